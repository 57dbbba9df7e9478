//! The command stage: estimate and targets in, commands within rate and range out.

mod arm;
mod effort;
mod hold_back;
mod inputs;
mod output;
mod rate_limit;
mod reallocation;
mod unwinding;
mod virtual_actuators;

use self::effort::Effort;
use self::inputs::{Inputs, Planning, Unwinding};
use self::rate_limit::RateLimiter;
use super::setup::Setup;
use super::signals::{Aim, ArmCommands, Commands, Estimate, Solution};
use super::simd::{LANES, with_simd};
use super::timing::Timing;
use crate::dcc::Law;
use crate::fleet::{ARMS, ActuatorModel, Joints, Outcome};

/// The actuators hold still for up to this many ticks while the search for their targets goes on.
const MAX_HOLD_TICKS: usize = 3;

/// After arming, the rotors take this long to reach their targets (s).
const SPOOL_UP_TIME: f64 = 0.3;

#[derive(Clone, Debug)]
pub struct Commander {
    commands: Commands,
    rate_limiter: RateLimiter,
    /// Per block, or empty if no arm can ever need to.
    unwinding: Vec<Unwinding>,
    unconverged_ticks: usize,
    /// The time since arming (s).
    armed_for: f64,
}

impl Commander {
    pub fn new(setup: &Setup) -> Self {
        let real_blocks = setup.layout.blocks.len() - setup.virtual_blocks();
        let may_unwind = setup.layout.tables().any(|table| table.dynamics.unwinding_threshold.is_some());
        Self {
            commands: Commands {
                arms: vec![ArmCommands::default(); real_blocks],
                values: vec![Default::default(); setup.virtual_blocks()],
            },
            rate_limiter: RateLimiter::new(real_blocks, setup.fleet.has_pads()),
            unwinding: vec![Unwinding::default(); if may_unwind { real_blocks } else { 0 }],
            unconverged_ticks: 0,
            armed_for: f64::INFINITY,
        }
    }

    /// Those of the last tick.
    pub fn commands(&self) -> &Commands {
        &self.commands
    }

    /// One vehicle's part of those, with real actuators.
    pub fn joints(&self, setup: &Setup, vehicle: usize) -> Option<Joints> {
        let (arms, lane) = (self.commands.arms.get(vehicle / LANES)?, vehicle % LANES);
        let working = setup.layout.airframe(vehicle).working;
        Some(Joints {
            thrust: std::array::from_fn(|rotor| {
                if working.contains(rotor) { arms.thrust[rotor % ARMS].lane(lane) } else { 0.0 }
            }),
            tilt: arms.tilt.map(|tilt| tilt.0[lane]),
        })
    }

    /// Writes zero for every rotor to `output`. With `latch`, or in the first such tick, the tilts
    /// are held from now on where the `estimate` has them.
    pub fn write_off(&mut self, estimate: &Estimate, latch: bool, output: &mut [f64]) {
        let latch = std::mem::take(&mut self.armed_for) > 0.0 || latch;
        for (commands, estimate) in self.commands.arms.iter_mut().zip(&estimate.arms) {
            *commands =
                ArmCommands { tilt: if latch { estimate.tilt } else { commands.tilt }, ..Default::default() };
        }
        self.commands.values.fill(Default::default());
        output.fill(0.0);
    }

    /// This tick's progress. After arming it is limited, so that the way from the actuators' state
    /// to their targets is a smooth step.
    fn spool_up(&mut self, timing: &Timing) -> f64 {
        if timing.progress == 0.0 {
            // A fleet that was armed before its reference came spools up when that does.
            self.armed_for = self.armed_for.max(f64::MIN_POSITIVE);
            return 0.0;
        }
        let times = [self.armed_for, self.armed_for + timing.dt];
        let [before, after] = times
            .map(|time| (1.0 - time / SPOOL_UP_TIME).max(0.0))
            .map(|left| left * left * (3.0 - 2.0 * left));
        self.armed_for = times[1];
        if after > 0.0 { timing.progress.min(1.0 - after / before) } else { timing.progress }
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
        let (Solution { targets, mut outcome, .. }, set) = (solution, setup.settings.instruction_set);
        self.unconverged_ticks =
            if solution.converged { 0 } else { self.unconverged_ticks.saturating_add(1) };
        let holding = (1..=MAX_HOLD_TICKS).contains(&self.unconverged_ticks);
        let timing = &Timing { progress: if holding { 0.0 } else { self.spool_up(timing) }, ..*timing };

        if setup.settings.actuator_model == ActuatorModel::Virtual {
            let (lead, commands) = (timing.progress / timing.virtual_response, &mut self.commands.values);
            if setup.settings.law == Law::Paper && lead > 0.0 {
                virtual_actuators::clip_step(setup, &estimate.values, output, lead, commands);
            } else {
                virtual_actuators::straight_step(setup, &estimate.values, targets, lead, commands);
            }
            with_simd!(set, simd => output::write_values(simd, commands, &estimate.arms, output));
            return outcome;
        }

        let planning = Planning::new(timing, Effort::UNLIMITED);
        let inputs = Inputs { setup, timing, estimate, solution: &solution, unwinding: &[], planning };
        for (index, unwinding) in self.unwinding.iter_mut().enumerate() {
            *unwinding = if outcome.passes > 0 {
                with_simd!(set, simd => unwinding::plan(simd, &inputs.block(index), unwinding))
            } else {
                Unwinding::default()
            };
        }
        let inputs = Inputs { unwinding: &self.unwinding, ..inputs };
        self.rate_limiter.write(&inputs, aim, &mut self.commands.arms, &mut outcome);
        with_simd!(set, simd => output::write_arms(simd, &setup.layout.blocks, &self.commands.arms, output));
        outcome
    }
}
