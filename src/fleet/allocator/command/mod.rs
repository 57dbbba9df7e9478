//! The command stage: estimate and targets in, commands within rate and range out.

mod arm;
mod correction;
mod effort;
mod hold_back;
mod holds;
mod inputs;
mod output;
mod rate_limit;
mod reallocation;
mod spool_up;
mod unwinding;
mod virtual_actuators;

use fearless_simd::Fallback;

use self::effort::Effort;
use self::inputs::{Inputs, Planning, Unwinding};
use self::rate_limit::RateLimiter;
use self::spool_up::SpoolUp;
use self::virtual_actuators::{Sink, command_each, straight_step};
use super::setup::Setup;
use super::signals::{Aim, ArmCommands, Commands, Corrections, Estimate, Solution};
use super::simd::{LANES, Lanes, TRACE, store, with_simd};
use super::timing::Timing;
use crate::dcc::Law;
use crate::fleet::{ARMS, ActuatorModel, Joints, Outcome};

/// The actuators hold still for up to this many ticks while the search for their targets goes on.
const MAX_HOLD_TICKS: usize = 3;

#[derive(Clone, Debug)]
pub struct Commander {
    commands: Commands,
    rate_limiter: RateLimiter,
    /// Per block, or empty if no arm can ever need to.
    unwinding: Vec<Unwinding>,
    unconverged_ticks: usize,
    spool_up: SpoolUp,
    /// Whether the tilts have been commanded at all.
    has_commanded: bool,
}

impl Commander {
    pub fn new(setup: &Setup) -> Self {
        let real_blocks = setup.layout.blocks.len() - setup.virtual_blocks();
        let may_unwind = setup.layout.tables().any(|table| table.dynamics.unwinding_threshold.is_some());
        Self {
            commands: Commands {
                arms: vec![ArmCommands::default(); real_blocks],
                values: vec![Default::default(); setup.virtual_blocks()],
                corrections: vec![Corrections::default(); setup.layout.blocks.len()],
            },
            rate_limiter: RateLimiter::new(real_blocks, setup.fleet.has_pads()),
            unwinding: vec![Unwinding::default(); if may_unwind { real_blocks } else { 0 }],
            unconverged_ticks: 0,
            spool_up: SpoolUp::DONE,
            has_commanded: false,
        }
    }

    /// Those of the last tick.
    pub fn commands(&self) -> &Commands {
        &self.commands
    }

    /// The same, for [`Commands::values`] to be taken.
    pub fn commands_mut(&mut self) -> &mut Commands {
        &mut self.commands
    }

    /// One vehicle's part of those with its corrections, for real actuators.
    pub fn joints(&self, setup: &Setup, estimate: &Estimate, vehicle: usize) -> Option<Joints> {
        let (block, lane) = (vehicle / LANES, vehicle % LANES);
        let (arms, working) = (self.commands.arms.get(block)?, setup.layout.airframe(vehicle).working);
        let mut joints = Joints {
            thrust: std::array::from_fn(|rotor| {
                if working.contains(rotor) { arms.thrust[rotor % ARMS].lane(lane) } else { 0.0 }
            }),
            tilt: arms.tilt.map(|tilt| tilt.0[lane]),
        };
        if estimate.arms[block].corrected {
            let (tilts, factors) = output::corrected(
                Fallback::new(),
                &setup.layout.blocks[block],
                arms,
                &self.commands.corrections[block],
            );
            joints.tilt = tilts.map(|tilt| tilt[lane]);
            joints.thrust.iter_mut().zip(factors).for_each(|(thrust, factor)| *thrust *= factor.lane(lane));
        }
        Some(joints)
    }

    /// Commands the arms to stay where the `estimate` and the corrections have them, and drops those.
    pub fn hold_tilts(&mut self, setup: &Setup, estimate: &Estimate) {
        for (index, commands) in self.commands.arms.iter_mut().enumerate() {
            commands.tilt = estimate.arms[index].tilt;
            let (block, corrections) = (&setup.layout.blocks[index], &self.commands.corrections[index]);
            store(output::corrected(Fallback::new(), block, commands, corrections).0, &mut commands.tilt);
        }
        self.commands.corrections.fill(Corrections::default());
    }

    /// Whether the rotors were stopped, and have not spooled up since.
    pub fn is_spooling_up(&self) -> bool {
        self.spool_up.is_under_way()
    }

    /// Writes zero for every rotor to `output`. The tilts keep their commands, or follow the
    /// `estimate` if they have had none.
    pub fn write_off(&mut self, timing: &Timing, estimate: &Estimate, output: &mut [f64]) {
        self.spool_up = SpoolUp::Starting(0.0);
        for (commands, estimate) in self.commands.arms.iter_mut().zip(&estimate.arms) {
            let tilt = if self.has_commanded { commands.tilt } else { estimate.tilt };
            *commands = ArmCommands { tilt, ..Default::default() };
        }
        let parts = self.commands.values.as_flattened_mut().iter_mut().zip(estimate.values.as_flattened());
        for (next, state) in parts {
            *next = Lanes::from_fn(|index| {
                (1.0 - timing.virtual_response) * state.lane(index) + f64::from(TRACE)
            });
        }
        output.fill(0.0);
    }

    /// See [`SpoolUp::wait_for_rotors`].
    pub fn wait_for_rotors(&mut self, reads_under: impl FnOnce(f32) -> bool) {
        self.spool_up.wait_for_rotors(reads_under);
    }

    /// Commands every working real rotor to this `thrust` where its arm is.
    fn command_all(&mut self, setup: &Setup, estimate: &Estimate, thrust: f64) {
        for ((commands, arms), block) in
            self.commands.arms.iter_mut().zip(&estimate.arms).zip(&setup.layout.blocks)
        {
            let thrust = Lanes::from_fn(|lane| block.airframes.dynamics.idle_thrust.lane(lane).max(thrust));
            *commands = ArmCommands { thrust: [thrust; ARMS], tilt: arms.tilt };
        }
    }

    /// Writes the command that moves the actuators toward their targets to `output`, and returns
    /// the tick's outcome. Under the paper's law with virtual actuators, `output` has the targets.
    pub fn write(
        &mut self,
        setup: &Setup,
        timing: &Timing,
        aim: &Aim,
        estimate: &Estimate,
        solution: Solution,
        output: &mut [f64],
    ) -> Outcome {
        let mut outcome = solution.outcome;
        self.has_commanded = true;
        let corrected = estimate.arms.iter().any(|arms| arms.corrected);
        if corrected {
            with_simd!(setup.settings.instruction_set, simd => {
                correction::correct(simd, setup, estimate, &solution.wrench, timing.dt, &mut self.commands.corrections);
            });
        }
        self.unconverged_ticks =
            if solution.converged { 0 } else { self.unconverged_ticks.saturating_add(1) };
        // A fleet that was armed before its reference came spools up when that does.
        let holding = timing.progress == 0.0 || (1..=MAX_HOLD_TICKS).contains(&self.unconverged_ticks);
        let starting = if holding { None } else { self.spool_up.starting_thrust(timing) };
        let timing =
            &Timing { progress: if holding { 0.0 } else { self.spool_up.progress(timing) }, ..*timing };

        if setup.settings.actuator_model == ActuatorModel::Virtual {
            let (state, lead) = (&estimate.values, timing.progress / timing.virtual_response);
            let (next, response) = (&mut self.commands.values[..], timing.virtual_response as f32);
            let sink = Sink { output: output.as_chunks_mut().0, next, response };
            match starting {
                Some(thrust) => command_each(setup, state, sink, |index, _, _| thrust * (index % 2) as f64),
                // As published: `x + lead · η`, with each value clipped alone.
                None if setup.settings.law == Law::Paper && lead > 0.0 => {
                    command_each(setup, state, sink, |_, target, x| x + lead * (target - x));
                }
                None => straight_step(setup, state, solution.targets, lead, sink),
            }
            if corrected {
                output::correct_values(&self.commands.corrections, &estimate.arms, output);
            }
            return outcome;
        }
        match starting {
            Some(thrust) => self.command_all(setup, estimate, thrust),
            None => self.command_arms(setup, timing, estimate, &solution, aim, &mut outcome),
        }
        with_simd!(setup.settings.instruction_set, simd => {
            output::write_arms(simd, &setup.layout.blocks, &self.commands, &estimate.arms, output);
        });
        outcome
    }

    fn command_arms(
        &mut self,
        setup: &Setup,
        timing: &Timing,
        estimate: &Estimate,
        solution: &Solution,
        aim: &Aim,
        outcome: &mut Outcome,
    ) {
        let (set, planning) = (setup.settings.instruction_set, Planning::new(timing, Effort::UNLIMITED));
        let corrections = &self.commands.corrections;
        let inputs = Inputs { setup, timing, estimate, solution, corrections, unwinding: &[], planning };
        for (index, unwinding) in self.unwinding.iter_mut().enumerate() {
            *unwinding = if outcome.passes > 0 {
                with_simd!(set, simd => unwinding::plan(simd, &inputs.block(index), unwinding))
            } else {
                Unwinding::default()
            };
        }
        let inputs = Inputs { unwinding: &self.unwinding, ..inputs };
        self.rate_limiter.write(&inputs, aim, &mut self.commands.arms, outcome);
    }
}
