//! The estimate stage: measurements in, the actuators' state out.

mod delay;

use self::delay::Delay;
pub use self::delay::MAX_DELAY_TICKS;
use super::setup::Setup;
use super::signals::Estimate;
use super::timing::Timing;
use crate::fleet::RotorSet;

#[derive(Clone, Debug)]
pub struct Estimator {
    delay: Delay,
}

impl Estimator {
    pub fn new(setup: &Setup) -> Self {
        Self { delay: Delay::new(setup.fleet.states(), setup.settings.actuator_model) }
    }

    pub fn delay_ticks(&self) -> usize {
        self.delay.ticks
    }

    /// Forgets the past commands.
    pub fn restart(&mut self, setup: &Setup) {
        let intact = setup.failed.iter().position(|&failed| failed == RotorSet::NONE);
        self.delay.restart(intact.unwrap_or(0), setup.settings.actuator_model);
    }

    /// Advances the `measured` state through the commands that are still on their way.
    pub fn update<'a>(&'a mut self, setup: &Setup, timing: &Timing, measured: &'a [f64]) -> Estimate<'a> {
        let lost_ticks = (timing.elapsed / timing.dt - 0.5) as usize;
        self.delay.repeat(lost_ticks);
        match setup.settings.delay_ticks {
            Some(ticks) => self.delay.ticks = ticks,
            None if lost_ticks == 0 => self.delay.estimate(measured, timing.response),
            None => {}
        }
        Estimate {
            delay: self.delay.ticks as f64 * timing.dt,
            state: self.delay.advance(measured, timing.response),
        }
    }

    /// Notes the `command` that answers the `measured` state.
    pub fn record(&mut self, measured: &[f64], command: &[f64]) {
        self.delay.record(measured, command);
    }
}
