//! The spring that pulls a vehicle to its place, and the gate on what it listens to.

use nalgebra::Vector6;

use super::tuning::*;
use crate::fleet::body::capped;
use crate::fleet::split;

/// A pose may have drifted at this many [`JUMP`]s per second while none came, up to three in all.
const DRIFT: f64 = 20.0;

/// Six-vectors are in the vehicle's frame.
#[derive(Clone, Debug, Default)]
pub struct Spring {
    /// The last believed way from the vehicle to its place, and its rate.
    pub offset: Vector6<f64>,
    pub rate: Vector6<f64>,
    /// Whether there has been one, so that the next can be told from a jump.
    stretched: bool,
    /// The time since that, and since any was offered (s).
    pub age: f64,
    silence: f64,
    /// The acceleration that it asks for, the same smoothed, and its mean.
    wanted: Vector6<f64>,
    pub acceleration: Vector6<f64>,
    mean: Vector6<f64>,
}

impl Spring {
    /// Starts again with a new place, from the present acceleration.
    pub fn relax(&mut self) {
        *self = Self { acceleration: self.acceleration, ..Self::default() };
    }

    /// Takes a new `offset` with its `rate`, unless it has jumped by more than poses with this
    /// `scatter` (m) do. Returns the time since the last that it took (s).
    pub fn stretch(&mut self, (offset, rate): (Vector6<f64>, Vector6<f64>), scatter: f64) -> Option<f64> {
        let silence = std::mem::take(&mut self.silence);
        let led_to = self.offset + self.rate * self.age.min(LONGEST_LEAD);
        let slack = (1.0 + DRIFT * (silence - LONGEST_LEAD).max(0.0)).min(3.0) + 3.0 * scatter / JUMP[0];
        let is_within = |change: Vector6<f64>, bounds: [f64; 2]| {
            let (linear, angular) = split(&change);
            linear.norm() <= slack * bounds[0] && angular.norm() <= slack * bounds[1]
        };
        if self.stretched && !(is_within(offset - led_to, JUMP) && is_within(rate - self.rate, TWIST_JUMP)) {
            return None;
        }
        self.wanted = capped(&(BANDWIDTH * (BANDWIDTH * offset + 2.0 * DAMPING * rate)), STRONGEST_SPRING);
        (self.offset, self.rate, self.stretched) = (offset, rate, true);
        let dt = std::mem::take(&mut self.age).min(TIMEOUT);
        self.mean += (self.wanted - self.mean) * (dt / (dt + MEMORY));
        Some(dt)
    }

    /// Lets `dt` (s) pass. A pose that is overdue gives way to the mean.
    pub fn advance(&mut self, dt: f64) {
        (self.age, self.silence) = (self.age + dt, self.silence + dt);
        let wanted = if self.age > 2.0 * LONGEST_LEAD { self.mean } else { self.wanted };
        self.acceleration += (wanted - self.acceleration) * (dt / (dt + SMOOTHING));
    }

    #[inline]
    pub fn is_blind(&self) -> bool {
        self.age > TIMEOUT
    }
}
