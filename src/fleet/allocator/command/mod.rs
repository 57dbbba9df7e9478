//! The command stage: estimate and targets in, commands within rate and range out.

mod correction;
mod effort;
mod governor;
mod holds;
mod inputs;
mod output;
mod rate_limit;
mod reach;
mod reallocation;
mod reversal;
mod spool_up;
mod targets;
mod unwinding;
mod virtual_actuators;

use fearless_simd::Fallback;

use self::effort::Effort;
use self::inputs::{Inputs, Planning, Signs};
use self::rate_limit::RateLimiter;
use self::spool_up::SpoolUp;
use self::virtual_actuators::{Sink, command_each, straight_step};
use super::setup::Setup;
use super::signals::{Aim, ChannelCommand, Commands, Corrections, Estimate, Solution};
use super::simd::{LANES, Lanes, TRACE, with_simd};
use super::timing::Timing;
use super::tuning::optimum::MAX_UNCONVERGED;
use crate::dcc::Law;
use crate::fleet::{ActuatorModel, JointValues, Outcome};

#[derive(Clone, Debug)]
pub struct Commander {
    commands: Commands,
    rate_limiter: RateLimiter,
    /// Per block, or empty if no joint can ever need to, and if no rotor can reverse.
    unwinding: Vec<Signs>,
    sides: Vec<Signs>,
    spool_up: SpoolUp,
    /// Whether the tilts have been commanded at all.
    has_commanded: bool,
}

impl Commander {
    pub fn new(setup: &Setup) -> Self {
        let real_blocks = &setup.layout.blocks[setup.virtual_blocks()..];
        let signs = |needed: bool| vec![Signs::default(); if needed { real_blocks.len() } else { 0 }];
        Self {
            commands: Commands {
                blocks: real_blocks
                    .iter()
                    .map(|block| vec![ChannelCommand::default(); block.channels()].into())
                    .collect(),
                values: vec![Default::default(); setup.virtual_blocks()],
                corrections: vec![Corrections::default(); setup.layout.blocks.len()],
            },
            rate_limiter: RateLimiter::new(real_blocks, setup.fleet.has_pads()),
            unwinding: signs(setup.layout.tables().any(|table| table.dynamics.may_unwind())),
            sides: signs(setup.layout.tables().any(|table| table.dynamics.reversible)),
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
    pub fn joints(&self, setup: &Setup, estimate: &Estimate, vehicle: usize) -> Option<JointValues> {
        let (index, lane, airframe) = (vehicle / LANES, vehicle % LANES, setup.layout.airframe(vehicle));
        let (block, commands) = (&setup.layout.blocks[index], self.commands.blocks.get(index)?);
        let corrections = estimate.blocks[index].corrected.then(|| &self.commands.corrections[index]);
        let factors =
            corrections.map(|added| output::thrust_factors(Fallback::new(), block, commands, added));
        let mut joints = JointValues::default();
        for rotor in airframe.working.iter() {
            let thrust = commands[airframe.geometry().channel_of(rotor)].thrust.lane(lane);
            joints.thrust[rotor] = thrust * factors.as_ref().map_or(1.0, |factors| factors[rotor].lane(lane));
        }
        for (channel, command) in commands.iter().enumerate().take(airframe.geometry().tilts().len()) {
            let corrected =
                |added| output::corrected_tilt(Fallback::new(), (block, channel), command, added)[lane];
            joints.tilt[channel] = corrections.map_or(command.tilt.0[lane], corrected);
        }
        Some(joints)
    }

    /// Commands the tilts to stay where the `estimate` and the corrections have them, and drops those.
    pub fn hold_tilts(&mut self, setup: &Setup, estimate: &Estimate) {
        for (index, commands) in self.commands.blocks.iter_mut().enumerate() {
            let (block, corrections) = (&setup.layout.blocks[index], &self.commands.corrections[index]);
            for (channel, command) in commands.iter_mut().enumerate() {
                command.tilt = estimate.blocks[index].channels[channel].tilt;
                command.tilt.set(output::corrected_tilt(
                    Fallback::new(),
                    (block, channel),
                    command,
                    corrections,
                ));
            }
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
        self.sides.fill(Signs::default());
        let estimates = estimate.blocks.iter().flat_map(|block| &block.channels);
        for (command, estimate) in self.commands.blocks.iter_mut().flatten().zip(estimates) {
            let tilt = if self.has_commanded { command.tilt } else { estimate.tilt };
            *command = ChannelCommand { tilt, ..Default::default() };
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

    /// Commands every working real rotor to this `thrust`, at the tilt that it has.
    fn command_all(&mut self, setup: &Setup, estimate: &Estimate, thrust: f64) {
        let estimates = estimate.blocks.iter().flat_map(|block| &block.channels);
        let limits = setup.layout.blocks.iter().flat_map(|block| &block.airframes.dynamics.channels);
        for ((command, estimate), limits) in
            self.commands.blocks.iter_mut().flatten().zip(estimates).zip(limits)
        {
            let thrust = Lanes::from_fn(|lane| limits.idle_thrust.lane(lane).max(thrust));
            *command = ChannelCommand { thrust, tilt: estimate.tilt };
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
        let corrected = estimate.blocks.iter().any(|block| block.corrected);
        if corrected {
            with_simd!(setup.settings.instruction_set, simd => {
                correction::correct(simd, setup, estimate, &solution.wrench, timing.dt, &mut self.commands.corrections);
            });
        }
        // A fleet that was armed before its reference came spools up when that does.
        let holding =
            timing.progress == 0.0 || (1..=MAX_UNCONVERGED).contains(&solution.unconverged_searches);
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
                output::correct_values(&self.commands.corrections, &estimate.blocks, output);
            }
            return outcome;
        }
        match starting {
            Some(thrust) => self.command_all(setup, estimate, thrust),
            None => self.command_channels(setup, timing, estimate, &solution, aim, &mut outcome),
        }
        with_simd!(setup.settings.instruction_set, simd => {
            output::write_channels(simd, &setup.layout.blocks, &self.commands, &estimate.blocks, output);
        });
        outcome
    }

    fn command_channels(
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
        let inputs =
            Inputs { setup, timing, estimate, solution, corrections, unwinding: &[], sides: &[], planning };
        for (index, unwinding) in self.unwinding.iter_mut().enumerate() {
            *unwinding = if outcome.passes > 0 {
                with_simd!(set, simd => unwinding::plan(simd, &inputs.block(index), unwinding))
            } else {
                Signs::default()
            };
        }
        for (index, sides) in self.sides.iter_mut().enumerate() {
            with_simd!(set, simd => reversal::choose_sides(simd, &inputs.block(index), timing.progress > 0.0, sides));
        }
        let inputs = Inputs { unwinding: &self.unwinding, sides: &self.sides, ..inputs };
        self.rate_limiter.write(&inputs, aim, &mut self.commands.blocks, outcome);
    }
}
