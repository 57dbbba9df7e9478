//! The length of a tick, and the constants that follow from it.

use super::layout::Response;
use super::period::PeriodEstimator;
use super::setup::Setup;
use super::tuning::budget::*;
use crate::dcc::progress;

/// The command stage plans with the state that an actuator would reach in about one over this time
/// (1/s), at the rate of this tick. That keeps its tolerances the same for slow and fast actuators.
const PLANNING_BANDWIDTH: f64 = 100.0;

/// How much the searches may do in a tick. See [`budget`](super::tuning::budget).
#[derive(Clone, Copy, Debug, Default)]
pub struct Budget {
    /// For the optimum.
    pub optimum: usize,
    /// For the reallocation, if the optimum takes all of its own.
    reallocation: usize,
}

impl Budget {
    fn new(setup: &Setup, dt: f64) -> Self {
        let share = (VEHICLE_RATE * dt / setup.fleet.size() as f64).clamp(LEAST_SHARE, 1.0);
        let passes = ((share * setup.settings.max_passes as f64).round() as usize).max(2);
        Self { optimum: passes, reallocation: passes }
    }

    /// The reallocation's work, after the optimum has made so many `passes`.
    pub fn left_after(&self, passes: usize) -> usize {
        self.reallocation + WORK_PER_PASS * self.optimum.saturating_sub(passes)
    }
}

/// One tick's timing.
#[derive(Clone, Copy, Debug, Default)]
pub struct Timing<'a> {
    /// When the tick's state was measured (s).
    pub time: f64,
    /// Since the last tick (s). It is longer than `dt` when ticks were lost.
    pub elapsed: f64,
    /// The length of the tick (s).
    pub dt: f64,
    /// `k`, the part of the way to its target that an actuator should cover in the tick.
    pub progress: f64,
    /// `a`, the part of the way to its command that a virtual actuator covers.
    pub virtual_response: f64,
    /// The same and more for real actuators, per table of the layout.
    pub responses: &'a [Response],
    /// How far ahead the command stage plans, in ticks.
    pub horizon: f64,
    pub budget: Budget,
}

/// Learns the length of a tick from the ticks' times.
#[derive(Clone, Debug)]
pub struct Clock {
    period_estimator: PeriodEstimator,
    constants: Timing<'static>,
    responses: Vec<Response>,
}

impl Clock {
    pub fn new(setup: &Setup) -> Self {
        let period_estimator = PeriodEstimator::new(setup.settings.control_rate.recip());
        let mut clock = Self { period_estimator, constants: Timing::default(), responses: Vec::new() };
        clock.discretise(setup);
        clock
    }

    /// In s.
    pub fn period(&self) -> f64 {
        self.period_estimator.period()
    }

    /// Works out the constants for the present period. Call it when the setup has changed.
    pub fn discretise(&mut self, setup: &Setup) {
        let dt = self.period();
        self.constants = Timing {
            dt,
            progress: progress(setup.settings.gain, dt),
            virtual_response: progress(setup.fleet.actuator_bandwidth(), dt),
            horizon: progress(PLANNING_BANDWIDTH, dt).recip(),
            budget: Budget::new(setup, dt),
            ..Timing::default()
        };
        self.responses.clear();
        self.responses.extend(setup.layout.tables().map(|table| table.dynamics.discretised(dt)));
    }

    /// Starts the tick at `time` (s).
    pub fn tick(&mut self, time: f64, setup: &Setup) -> Timing<'_> {
        let elapsed = self.period_estimator.observe(time);
        if self.period() != self.constants.dt {
            self.discretise(setup);
        }
        Timing { time, elapsed, responses: &self.responses, ..self.constants }
    }
}
