//! A block's arms as channels whose states are their plans.

use fearless_simd::prelude::*;

use crate::fleet::ARMS;
use crate::fleet::allocator::command::arm::{Arm, StoredArm, reframed};
use crate::fleet::allocator::dual::Channels;
use crate::fleet::allocator::layout::{Precision, Projection};
use crate::fleet::allocator::signals::ArmEstimates;
use crate::fleet::allocator::simd::{Lanes, V, Vector, clamp, converted, load, only};

/// Narrow boxes often leave a pad no way to keep its limits in one tick, so they give more here.
pub const PAD_SOFTNESS: f64 = 1e-4;

pub struct Plans<'a> {
    pub estimate: &'a ArmEstimates,
    pub arms: &'a [StoredArm; ARMS],
    pub contact_ceiling: &'a Lanes<f32>,
}

/// Pads take them in double precision.
impl<S: Simd, T: Precision> Channels<S, T, ARMS> for Plans<'_> {
    /// Only a small part of a plan is carried out in one tick.
    const CONTACT_TOLERANCE: f64 = 1e-4;
    const SOFTNESS: f64 = PAD_SOFTNESS;

    #[inline(always)]
    fn contact_ceiling(&self, simd: S) -> V<S, T> {
        Vector::from_single(self.contact_ceiling.get(simd))
    }

    #[inline(always)]
    fn reframed(&self, simd: S, index: usize, pair: [V<S, T>; 2]) -> [V<S, T>; 2] {
        reframed(converted(load(simd, &self.estimate.direction[index])), pair)
    }

    #[inline(always)]
    fn reframed_slopes(&self, simd: S, index: usize, slopes: [[V<S, T>; 2]; 2]) -> [[V<S, T>; 2]; 2] {
        let [sin, cos]: [V<S, T>; 2] = converted(load(simd, &self.estimate.direction[index]));
        let ([along, _], [_, across]) = (slopes[0], slopes[1]);
        let (sin_squared, cos_squared, mixed) = (sin * sin, cos * cos, (along - across) * (sin * cos));
        [
            [along.times_plus(sin_squared, across * cos_squared), mixed],
            [mixed, along.times_plus(cos_squared, across * sin_squared)],
        ]
    }

    #[inline(always)]
    fn shifted(&self, simd: S, index: usize, shift: [V<S, T>; 2]) -> [V<S, T>; 2] {
        let ideal: [V<S, T>; 2] = converted(Arm::load(simd, &self.arms[index]).ideal);
        [ideal[0] + shift[0], ideal[1] + shift[1]]
    }

    #[inline(always)]
    fn project(&self, simd: S, index: usize, plan: [V<S, T>; 2]) -> Projection<S, T> {
        let (zero, one) = (V::<S, T>::constant(simd, 0.0), V::<S, T>::constant(simd, 1.0));
        let arm = Arm::load(simd, &self.arms[index]);
        let possible = [clamp(plan[0], converted(arm.along)), clamp(plan[1], converted(arm.across))];
        let free = [only(possible[0].simd_eq(plan[0]), one), only(possible[1].simd_eq(plan[1]), one)];
        (possible, [[free[0], zero], [zero, free[1]]])
    }

    #[inline(always)]
    fn slope_along(slopes: &[[V<S, T>; 2]; 2], [along, across]: [V<S, T>; 2]) -> V<S, T> {
        (along * along).times_plus(slopes[0][0], across * across * slopes[1][1])
    }
}
