//! The length of a tick, and the constants that follow from it.

use super::period::Cadence;
use super::setup::Setup;
use crate::dcc::progress;

/// Learns the length of a tick from the ticks' times.
#[derive(Clone, Debug)]
pub struct Clock {
    cadence: Cadence,
    pace: Pace,
}

impl Clock {
    pub fn new(control_rate: f64) -> Self {
        Self { cadence: Cadence::new(control_rate.recip()), pace: Pace::default() }
    }

    /// In s.
    pub fn period(&self) -> f64 {
        self.cadence.period()
    }

    /// Makes the next tick work out its constants again, after a change of the settings.
    pub fn invalidate(&mut self) {
        self.pace = Pace::default();
    }

    /// Starts the tick at `time` (s).
    pub fn tick(&mut self, time: f64, setup: &Setup) -> Pace {
        let elapsed = self.cadence.observe(time);
        let dt = self.cadence.period();
        if dt != self.pace.dt {
            let response = progress(setup.fleet.actuator_bandwidth(), dt);
            let progress = progress(setup.settings.gain, dt);
            self.pace =
                Pace { dt, response, progress, lead: progress / response, reach: dt / response, ..self.pace };
        }
        Pace { time, elapsed, ..self.pace }
    }
}

/// One tick's timing.
#[derive(Clone, Copy, Debug, Default)]
pub struct Pace {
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

impl Pace {
    /// The same tick with another factor on the step.
    pub fn with_lead(self, lead: f64) -> Self {
        Self { lead, progress: lead * self.response, ..self }
    }
}
