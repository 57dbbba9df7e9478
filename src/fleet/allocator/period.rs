//! The period of a stream of time stamps, whatever is wrong with single ones.

/// The range of believable periods (s).
const SHORTEST: f64 = 1e-5;
const LONGEST: f64 = 1.0;

/// The median of the last five intervals between stamps.
#[derive(Clone, Debug)]
pub struct PeriodEstimator {
    last: Option<f64>,
    intervals: Option<[f64; 5]>,
    period: f64,
}

impl PeriodEstimator {
    /// With the `period` (s) to assume until two stamps have been seen.
    pub fn new(period: f64) -> Self {
        Self { last: None, intervals: None, period }
    }

    /// In s.
    pub fn period(&self) -> f64 {
        self.period
    }

    /// Takes a stamp and returns the time since the last one (s). A stamp that repeats, goes back
    /// or leaps ahead counts as one period, and teaches nothing.
    pub fn observe(&mut self, stamp: f64) -> f64 {
        let interval = self.last.replace(stamp).map(|last| stamp - last);
        let Some(interval) = interval.filter(|interval| (SHORTEST / 2.0..=2.0 * LONGEST).contains(interval))
        else {
            return self.period;
        };
        // The first interval outvotes the assumed period, and the second can outvote the first.
        let [a, b, c, d, _] = self.intervals.unwrap_or([interval, interval, self.period, self.period, 0.0]);
        let mut intervals = [interval, a, b, c, d];
        self.intervals = Some(intervals);
        // Small differences are rounding, and following them would recompute the tick's constants.
        if (interval - self.period).abs() > 1e-3 * self.period {
            intervals.sort_unstable_by(f64::total_cmp);
            self.period = intervals[2].clamp(SHORTEST, LONGEST);
        }
        interval
    }
}
