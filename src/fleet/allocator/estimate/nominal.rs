//! What a healthy joint would read.

use fearless_simd::prelude::*;

use crate::fleet::FaultKind;
use crate::fleet::allocator::simd::{V, Vector, splat32};

/// The envelope is widened on each side by this part of its width, for the delay and for a joint
/// that is quicker than its model.
const ENVELOPE_MARGIN: f32 = 0.3;

/// What a joint's value is, which sets the form and the bounds of its correction.
#[derive(Clone, Copy, PartialEq)]
pub enum Quantity {
    /// A part of the full speed. The joint settles at `(1 + correction) · command`.
    Speed,
    /// In rad. The joint settles at `command + correction`.
    Tilt,
}

impl Quantity {
    /// The change of the value per unit of correction.
    #[inline(always)]
    pub fn sensitivity<S: Simd>(self, nominal: V<S, f32>) -> V<S, f32> {
        if self == Self::Speed { nominal } else { splat32(nominal.simd, 1.0) }
    }

    /// The command under which a joint with this `correction` settles at `value`.
    #[inline(always)]
    pub fn command<S: Simd>(self, value: V<S, f32>, correction: V<S, f32>) -> V<S, f32> {
        if self == Self::Speed { value / (correction + 1.0) } else { value - correction }
    }

    /// What is wrong with a `reading` that is too large.
    pub fn excess(self, reading: f32) -> FaultKind {
        match self {
            _ if !reading.is_finite() => FaultKind::NotFinite,
            Self::Speed => FaultKind::TooFast,
            Self::Tilt => FaultKind::Astray,
        }
    }

    /// The bounds of the correction. A rotor at half the speed is beyond them, because a wrong pole
    /// count reads so, while one at half the thrust is within them.
    pub fn bounds(self) -> [f32; 2] {
        if self == Self::Speed { [-0.4, 0.25] } else { [-0.1, 0.1] }
    }

    /// How far beyond those bounds a reading may lie, below and above. Rotors may have an idle
    /// speed that the fleet file does not mention.
    pub fn tolerances(self) -> [f32; 2] {
        if self == Self::Speed { [0.02, 0.1] } else { [0.05, 0.05] }
    }

    /// A correction is applied once it changes the value by the first of these, and until it falls
    /// under the second. So the noise of healthy joints never reaches the commands.
    pub fn thresholds(self) -> [f32; 2] {
        if self == Self::Speed { [0.008, 0.002] } else { [0.005, 0.002] }
    }
}

/// Where a joint that matched the fleet file would be, and where it would lately have been.
pub struct Nominal<S: Simd> {
    pub quantity: Quantity,
    pub value: V<S, f32>,
    pub envelope: [V<S, f32>; 2],
}

impl<S: Simd> Nominal<S> {
    /// From the model's `value` and envelope, of the thrust or the tilt.
    #[inline(always)]
    pub fn new(quantity: Quantity, value: V<S, f32>, [low, high]: [V<S, f32>; 2]) -> Self {
        let (low, high) = (low.min(value), high.max(value));
        let margin = (high - low) * ENVELOPE_MARGIN;
        let mut values = [value, low - margin, high + margin];
        if quantity == Quantity::Speed {
            for thrust in &mut values {
                *thrust = thrust.max(0.0).sqrt();
            }
        }
        Self { quantity, value: values[0], envelope: [values[1], values[2]] }
    }

    /// Everywhere that a joint with a correction between these two may be.
    #[inline(always)]
    pub fn range(&self, [least, most]: [V<S, f32>; 2]) -> [V<S, f32>; 2] {
        let [low, high] = self.envelope;
        [
            least.times_plus(self.quantity.sensitivity(low), low),
            most.times_plus(self.quantity.sensitivity(high), high),
        ]
    }
}
