//! The stops of a channel's tilt, as a limit on its two states.

use fearless_simd::prelude::*;

use crate::fleet::allocator::simd::{Lanes, Real, V, Vector, clamp, dot, load, only, set_lane};

/// A projected state, and the rows of its derivative in the unconstrained one.
pub type Projection<S, T, const P: usize = 2> = ([V<S, T>; P], [[V<S, T>; P]; P]);

/// Tilt ranges of at most half a turn, which are convex. A wider range is not, so the optimum
/// treats it as the whole disc and leaves its stops to the command stage.
#[derive(Clone, Debug, Default)]
pub struct Sectors<T: Real> {
    /// 1 for the vehicles that have such a range.
    applies: Lanes<T>,
    /// The sine and cosine of the range's middle, and of half its width.
    middle: [Lanes<T>; 2],
    half_width: [Lanes<T>; 2],
}

impl<T: Real> Sectors<T> {
    pub fn fill(&mut self, lane: usize, [least, most]: [f64; 2]) {
        self.applies.set_lane(lane, 1.0);
        set_lane(&mut self.middle, lane, &<[f64; 2]>::from(f64::midpoint(least, most).sin_cos()));
        set_lane(&mut self.half_width, lane, &<[f64; 2]>::from(((most - least) / 2.0).sin_cos()));
    }

    /// Replaces the projection `on_disc` by that on the nearer edge, where `state` points outside.
    /// The thrust along an edge is at least the `floor`.
    #[inline(always)]
    pub fn project<S: Simd>(
        &self,
        simd: S,
        state: [V<S, T>; 2],
        floor: V<S, T>,
        on_disc: Projection<S, T>,
    ) -> Projection<S, T> {
        let ([sin, cos], [half_sin, half_cos]) = (load(simd, &self.middle), load(simd, &self.half_width));
        let (along, across) = (dot(&state, &[sin, cos]), dot(&state, &[cos, -sin]));
        let outside = (across.abs() * half_cos).simd_ge(along * half_sin)
            & self.applies.get(simd).simd_gt(T::default());
        let side = half_sin.copysign(across);
        let edge = [half_cos.mul_add(sin, side * cos), half_cos * cos - side * sin];
        let length = dot(&state, &edge);
        let thrust = clamp(length, [floor, Vector::constant(simd, 1.0)]);

        let (mut projected, mut rows) = on_disc;
        for i in 0..2 {
            projected[i] = outside.select(thrust * edge[i], projected[i]);
            for j in 0..2 {
                rows[i][j] = outside.select(only(thrust.simd_eq(length), edge[i] * edge[j]), rows[i][j]);
            }
        }
        (projected, rows)
    }
}
