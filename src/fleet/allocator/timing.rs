//! The length of a tick, and the constants that follow from it.

use super::period::PeriodEstimator;
use super::setup::Setup;
use crate::dcc::progress;

/// Learns the length of a tick from the ticks' times.
#[derive(Clone, Debug)]
pub struct Clock {
    period_estimator: PeriodEstimator,
    timing: Timing,
}

impl Clock {
    pub fn new(control_rate: f64) -> Self {
        Self { period_estimator: PeriodEstimator::new(control_rate.recip()), timing: Timing::default() }
    }

    /// In s.
    pub fn period(&self) -> f64 {
        self.period_estimator.period()
    }

    /// Makes the next tick work out its constants again, after a change of the settings.
    pub fn invalidate(&mut self) {
        self.timing = Timing::default();
    }

    /// Starts the tick at `time` (s).
    pub fn tick(&mut self, time: f64, setup: &Setup) -> Timing {
        let elapsed = self.period_estimator.observe(time);
        let dt = self.period_estimator.period();
        if dt != self.timing.dt {
            let response = progress(setup.fleet.actuator_bandwidth(), dt);
            let progress = progress(setup.settings.gain, dt);
            self.timing = Timing {
                dt,
                response,
                progress,
                lead: progress / response,
                reach: dt / response,
                ..self.timing
            };
        }
        Timing { time, elapsed, ..self.timing }
    }
}

/// One tick's timing.
#[derive(Clone, Copy, Debug, Default)]
pub struct Timing {
    /// When the tick's state was measured (s).
    pub time: f64,
    /// Since the last tick (s). It is longer than `dt` when ticks were lost.
    pub elapsed: f64,
    /// The length of the tick (s).
    pub dt: f64,
    /// `a`, the part of the way to its command that an actuator covers in the tick.
    pub response: f64,
    /// `k`, the part of the way to its target that it should cover.
    pub progress: f64,
    /// `k / a`, the factor from the step `η` to the command's lead over the state.
    pub lead: f64,
    /// `dt / a`, the lead (per unit of rate) that moves an actuator at a given rate (s).
    pub reach: f64,
}

impl Timing {
    /// The same tick with another factor on the step.
    pub fn with_lead(self, lead: f64) -> Self {
        Self { lead, progress: lead * self.response, ..self }
    }
}
