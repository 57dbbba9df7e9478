//! A block's channels, with their plans for states.

use fearless_simd::prelude::*;

use crate::fleet::allocator::command::reach::{Reach, StoredReach};
use crate::fleet::allocator::command::targets::reframed;
use crate::fleet::allocator::dual::Channels;
use crate::fleet::allocator::layout::{Precision, Projection};
use crate::fleet::allocator::signals::ChannelEstimate;
use crate::fleet::allocator::simd::{Lanes, V, Vector, clamp, converted, load, only, resized};

/// Narrow boxes often leave a pad no way to keep its limits in one tick, so they give more here.
pub const PAD_SOFTNESS: f64 = 1e-4;

pub struct Plans<'a> {
    pub estimates: &'a [ChannelEstimate],
    pub reaches: &'a [StoredReach],
    pub contact_ceiling: &'a Lanes<f32>,
}

/// Pads take them in double precision.
impl<S: Simd, T: Precision, const P: usize> Channels<S, T, P> for Plans<'_> {
    /// Only a small part of a plan is carried out in one tick.
    const CONTACT_TOLERANCE: f64 = 1e-4;
    const SOFTNESS: f64 = PAD_SOFTNESS;

    #[inline(always)]
    fn contact_ceiling(&self, simd: S) -> V<S, T> {
        Vector::from_single(self.contact_ceiling.get(simd))
    }

    #[inline(always)]
    fn reframed(&self, simd: S, index: usize, state: [V<S, T>; P]) -> [V<S, T>; P] {
        reframed(converted(load(simd, &self.estimates[index].direction)), state)
    }

    #[inline(always)]
    fn reframed_slopes(&self, simd: S, index: usize, mut slopes: [[V<S, T>; P]; P]) -> [[V<S, T>; P]; P] {
        if P == 2 {
            let [sin, cos]: [V<S, T>; 2] = converted(load(simd, &self.estimates[index].direction));
            let (along, across) = (slopes[0][0], slopes[P - 1][P - 1]);
            let (sin_squared, cos_squared, mixed) = (sin * sin, cos * cos, (along - across) * (sin * cos));
            slopes[0] = resized([along.mul_add(sin_squared, across * cos_squared), mixed]);
            slopes[P - 1] = resized([mixed, along.mul_add(cos_squared, across * sin_squared)]);
        }
        slopes
    }

    #[inline(always)]
    fn shifted(&self, simd: S, index: usize, mut shift: [V<S, T>; P]) -> [V<S, T>; P] {
        let ideal: [V<S, T>; 2] = converted(Reach::<S, P>::load(simd, &self.reaches[index]).ideal);
        for part in 0..P {
            shift[part] += ideal[part];
        }
        shift
    }

    #[inline(always)]
    fn project(&self, simd: S, index: usize, plan: [V<S, T>; P]) -> Projection<S, T, P> {
        let (zero, one) = (V::<S, T>::constant(simd, 0.0), V::<S, T>::constant(simd, 1.0));
        let reach = Reach::<S, P>::load(simd, &self.reaches[index]);
        let (mut possible, mut slopes) = (plan, [[zero; P]; P]);
        for part in 0..P {
            possible[part] = clamp(plan[part], converted([reach.along, reach.across][part]));
            slopes[part][part] = only(possible[part].simd_eq(plan[part]), one);
        }
        (possible, slopes)
    }

    #[inline(always)]
    fn slope_along(slopes: &[[V<S, T>; P]; P], direction: [V<S, T>; P]) -> V<S, T> {
        let mut slope = direction[0] * direction[0] * slopes[0][0];
        for part in 1..P {
            slope += direction[part] * direction[part] * slopes[part][part];
        }
        slope
    }
}
