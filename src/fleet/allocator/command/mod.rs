//! The command stage: estimate and targets in, commands within rate and range out.

mod arm;
mod rate_limit;
mod reallocation;
mod virtual_actuators;

use self::rate_limit::RateLimiter;
pub use self::virtual_actuators::clip_step;
use super::setup::Setup;
use super::signals::{Estimate, Solution};
use super::simd::Buffers;
use super::timing::Timing;
use crate::fleet::{ActuatorModel, AllocationError, Motion};

/// The actuators hold still for up to this many ticks while the search for their targets goes on.
const MAX_HOLD_TICKS: usize = 3;

#[derive(Clone, Debug)]
pub struct Commander {
    rotors: RateLimiter,
    unconverged_ticks: usize,
}

impl Commander {
    pub fn new(setup: &Setup) -> Self {
        Self { rotors: RateLimiter::new(setup.layout.blocks.len()), unconverged_ticks: 0 }
    }

    /// Writes the `command` that moves the actuators toward their targets. Returns the number of
    /// passes that this took.
    pub fn write(
        &mut self,
        setup: &Setup,
        timing: &Timing,
        motion: &Motion,
        estimate: &Estimate,
        solution: &Solution,
        command: &mut [f64],
    ) -> Result<usize, AllocationError> {
        self.unconverged_ticks =
            if solution.outcome.converged { 0 } else { self.unconverged_ticks.saturating_add(1) };
        let holding = (1..=MAX_HOLD_TICKS).contains(&self.unconverged_ticks);
        let timing = &if holding { timing.with_lead(0.0) } else { *timing };
        let (targets, buffers) = (solution.targets, &mut Buffers::new(estimate.state, command));
        match setup.settings.actuator_model {
            ActuatorModel::Rotors => self.rotors.write(setup, targets, buffers, motion, timing),
            ActuatorModel::Virtual => {
                virtual_actuators::write_commands(setup, targets, buffers, timing.lead).map(|()| 0)
            }
        }
    }
}
