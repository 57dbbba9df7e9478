//! The paper's three measures of real-time performance, and statistics of compute times.

use std::time::Duration;

use serde::Serialize;

/// How closely a trajectory follows the optimum.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Metrics {
    /// `|∫σ(x) / ∫σ(x*) − 1|`.
    pub cost_error_percent: f64,
    /// `∫‖y_ref − h(x)‖ / ∫‖y_ref‖`.
    pub task_violation_percent: f64,
    /// The mean of `|x − x*|` over time and states, in the state's own unit.
    pub state_error_percent: f64,
}

impl Metrics {
    /// Whether no figure exceeds its counterpart in `limits`.
    pub fn within(&self, limits: &Self) -> bool {
        self.cost_error_percent <= limits.cost_error_percent
            && self.task_violation_percent <= limits.task_violation_percent
            && self.state_error_percent <= limits.state_error_percent
    }
}

/// The three figures in columns nine wide.
impl std::fmt::Display for Metrics {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(
            f,
            "{:>9.4}{:>9.4}{:>9.4}",
            self.cost_error_percent, self.task_violation_percent, self.state_error_percent
        )
    }
}

/// The running sums behind [`Metrics`], for evenly spaced samples.
#[derive(Clone, Copy, Debug, Default)]
pub struct MetricsSum {
    cost: f64,
    optimal_cost: f64,
    violation: f64,
    reference: f64,
    distance: f64,
    states: f64,
}

impl MetricsSum {
    /// Adds an instant's `output` beside its `reference`.
    pub fn add_output(&mut self, output: &[f64], reference: &[f64]) {
        self.violation += output.iter().zip(reference).map(|(h, y)| (y - h).powi(2)).sum::<f64>().sqrt();
        self.reference += reference.iter().map(|y| y * y).sum::<f64>().sqrt();
    }

    /// Adds an instant's `state` beside its `optimum`, with that instant's `cost` function.
    pub fn add_state(&mut self, state: &[f64], optimum: &[f64], cost: impl Fn(&[f64]) -> f64) {
        self.cost += cost(state);
        self.optimal_cost += cost(optimum);
        self.distance += state.iter().zip(optimum).map(|(x, best)| (x - best).abs()).sum::<f64>();
        self.states += state.len() as f64;
    }

    /// The metrics so far.
    pub fn metrics(&self) -> Metrics {
        let percent = |error: f64, whole: f64| if error == 0.0 { 0.0 } else { 100.0 * error / whole };
        Metrics {
            cost_error_percent: percent((self.cost - self.optimal_cost).abs(), self.optimal_cost),
            task_violation_percent: percent(self.violation, self.reference),
            state_error_percent: percent(self.distance, self.states),
        }
    }
}

/// A histogram of durations. Its size is fixed, however many it counts.
#[derive(Clone, Debug)]
pub struct Timings(hdrhistogram::Histogram<u64>);

impl Default for Timings {
    fn default() -> Self {
        let hour = Duration::from_secs(3600).as_nanos() as u64;
        Self(hdrhistogram::Histogram::new_with_max(hour, 3).expect("these bounds are valid"))
    }
}

impl Timings {
    /// Counts one duration.
    pub fn add(&mut self, duration: Duration) {
        self.0.saturating_record(duration.as_nanos() as u64);
    }

    /// Runs `work` and counts the time that it takes.
    pub fn time<T>(&mut self, work: impl FnOnce() -> T) -> T {
        let start = std::time::Instant::now();
        let result = work();
        self.add(start.elapsed());
        result
    }

    /// The duration (µs) that the part `quantile` of all stay under. Zero if none was counted.
    pub fn quantile_us(&self, quantile: f64) -> f64 {
        self.0.value_at_quantile(quantile) as f64 / 1e3
    }

    /// The mean duration (µs).
    pub fn mean_us(&self) -> f64 {
        self.0.mean() / 1e3
    }
}
