//! Smoothing and extrapolating the samples of a wrench reference.
//!
//! The law drives the actuators several times faster than they move by themselves, so whatever is
//! rough in the reference would be rougher in the commands. Three cases are told apart:
//!
//! - A reference at about the tick rate is extrapolated along its slope. A step has none.
//! - A slower one is joined up by ramps, in place of stairs.
//! - Noise, recognised by slopes that keep changing sign, is filtered.

use crate::dcc::minmod;
use crate::fleet::Wrench;
use crate::fleet::allocator::period::PeriodEstimator;
use crate::fleet::allocator::timing::Timing;

/// A reference with a period over this many ticks is slow.
const SLOW: f64 = 2.5;
/// The longest ramp between two slow samples (s).
const LONGEST_RAMP: f64 = 0.025;
/// A slope is trusted for this many periods after its sample.
const SLOPE_LIFE: f64 = 4.0;
/// The filter may stray this many times the noise level from a sample.
const NOISE_BAND: f64 = 5.0;
/// Noise up to this part of the reference is recognised at once. More takes some samples.
const LEAST_NOISE: f64 = 0.02;
/// The next sample is overdue after this many periods.
const OVERDUE: f64 = 1.5;

/// The recent history of a reference in one frame.
#[derive(Clone, Debug)]
pub struct Filter {
    /// The newest sample, and its change from the one before.
    pub sample: Wrench,
    change: Wrench,
    stamp: f64,
    period_estimator: PeriodEstimator,
    /// The time since the first tick that saw the sample (s).
    age: Option<f64>,
    /// Per axis: the typical size of a change that the next one reverses.
    noise: Wrench,
    /// Of the filter (1/s).
    bandwidth: f64,
    /// The sample less its noise, with its last slope and the slope that is safe to follow (1/s).
    value: Wrench,
    last_slope: Wrench,
    slope: Wrench,
    /// Where a slow reference's ramp to `value` starts, and where it should be after this tick.
    ramp_start: Wrench,
    ramp: Wrench,
}

impl Filter {
    pub fn new(stamp: f64, sample: Wrench, period: f64) -> Self {
        let (mut period_estimator, zero) = (PeriodEstimator::new(period), Wrench::zeros());
        period_estimator.observe(stamp);
        Self {
            sample,
            change: zero,
            stamp,
            period_estimator,
            age: None,
            noise: zero,
            bandwidth: 0.0,
            value: sample,
            last_slope: zero,
            slope: zero,
            ramp_start: sample,
            ramp: sample,
        }
    }

    pub fn push(&mut self, stamp: f64, sample: Wrench, noise_bandwidth: f64) {
        // Samples that arrive in a burst may carry stamps that are too close for a slope.
        let interval = self.period_estimator.observe(stamp).max(self.period_estimator.period() / 2.0);
        let change = sample - self.sample;
        let reversed = change.zip_map(&self.change, |now, before| minmod(now, -before).abs());
        let least_noise = LEAST_NOISE * sample.amax();
        self.noise.zip_apply(&reversed, |noise, reversed| {
            // A single outlier reverses too, and must not pass for noise of its own size.
            let reversed = reversed.min(NOISE_BAND * *noise + least_noise);
            // Quick to rise and slow to fall.
            *noise += (reversed - *noise) * if reversed > *noise { 0.125 } else { 0.02 };
        });

        let mut value = sample;
        if noise_bandwidth > 0.0 && self.noise.norm_squared() > 1e-14 * sample.norm_squared() {
            let filtered = self.value.lerp(&sample, passed(noise_bandwidth, interval));
            value =
                filtered.sup(&(sample - NOISE_BAND * self.noise)).inf(&(sample + NOISE_BAND * self.noise));
        } else {
            self.noise = Wrench::zeros();
        }
        let slope = (value - self.value) * interval.recip();
        self.slope = slope.zip_map(&self.last_slope, minmod);
        (self.sample, self.change, self.value, self.last_slope) = (sample, change, value, slope);
        (self.stamp, self.age, self.ramp_start) = (stamp, None, self.ramp);
        self.bandwidth = noise_bandwidth;
    }

    /// The wrench to aim at in a tick whose command takes effect `delay` (s) later.
    pub fn aim(&mut self, timing: &Timing, delay: f64) -> Wrench {
        let age = *self.age.insert(self.age.map_or(0.0, |age| age + timing.elapsed));
        let period = self.period_estimator.period();
        if age > OVERDUE * period.max(timing.dt) {
            // The last sample stands, so the filter goes on toward it.
            let passed = passed(self.bandwidth, timing.elapsed);
            (self.value, self.noise) = (self.value.lerp(&self.sample, passed), self.noise * (1.0 - passed));
        }
        if period > SLOW * timing.dt {
            let now = self.ramp;
            self.ramp =
                self.ramp_start.lerp(&self.value, ((age + timing.dt) / period.min(LONGEST_RAMP)).min(1.0));
            return now + (self.ramp - now) / timing.progress;
        }
        self.ramp = self.value;
        // Stamps tell a sample's age better than its arrival does, if they are from the ticks' clock.
        let stamped_age = timing.time - self.stamp;
        let age = if (stamped_age - age).abs() <= SLOPE_LIFE * timing.dt { stamped_age } else { age };
        if age > SLOPE_LIFE * period.max(timing.dt) {
            return self.value;
        }
        self.value + self.slope * (age + delay + timing.dt / timing.progress)
    }
}

/// The part of a change that a filter of `bandwidth` (1/s) passes in `dt` (s).
fn passed(bandwidth: f64, dt: f64) -> f64 {
    1.0 - 1.0 / (1.0 + bandwidth * dt)
}
