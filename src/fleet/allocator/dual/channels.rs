//! A block's channels, and the wrench with which they answer a vehicle's multipliers.

use fearless_simd::prelude::*;

use crate::fleet::allocator::layout::{Block, Precision, Projection};
use crate::fleet::allocator::simd::{Symmetric, V, Vector, dot, scaled};
use crate::fleet::allocator::tuning::contact;

/// See [`Channels::contact_ceiling`].
pub const HARD_CONTACT: f64 = 1e3;

/// A block's channels, each with `P` states in some convex set. A channel may have a frame of its
/// own, in which that set is simple.
pub trait Channels<S: Simd, T: Precision, const P: usize> {
    /// A push is met when it is within this part of one rotor's maximum thrust.
    const CONTACT_TOLERANCE: f64 = contact::TOLERANCE;

    /// A vehicle that cannot push hard enough stops at this many times its saturating multiplier. It
    /// is far above every priority group's ceiling, so that the wrench gives way first.
    #[inline(always)]
    fn contact_ceiling(&self, simd: S) -> V<S, T> {
        Vector::constant(simd, HARD_CONTACT)
    }

    /// A `pair` in the vehicle's frame, in the channel's. Doing so twice undoes it.
    #[inline(always)]
    fn reframed(&self, _simd: S, _index: usize, pair: [V<S, T>; P]) -> [V<S, T>; P] {
        pair
    }

    /// The `slopes` of a projection, in the vehicle's frame.
    #[inline(always)]
    fn reframed_slopes(&self, _simd: S, _index: usize, slopes: [[V<S, T>; P]; P]) -> [[V<S, T>; P]; P] {
        slopes
    }

    /// The optimal state with no limits, when the multipliers `shift` it from the one that costs nothing.
    #[inline(always)]
    fn shifted(&self, _simd: S, _index: usize, shift: [V<S, T>; P]) -> [V<S, T>; P] {
        shift
    }

    /// The projection of `unconstrained` on the set.
    fn project(&self, simd: S, index: usize, unconstrained: [V<S, T>; P]) -> Projection<S, T, P>;

    /// How far a projection with these `slopes` follows a step in `direction`, along that direction.
    #[inline(always)]
    fn slope_along(slopes: &[[V<S, T>; P]; P], direction: [V<S, T>; P]) -> V<S, T> {
        let (a, b) = (direction[0], direction[P - 1]);
        if P == 1 {
            return a * a * slopes[0][0];
        }
        (a * a).mul_add(slopes[0][0], b * b.mul_add(slopes[P - 1][P - 1], (a + a) * slopes[0][P - 1]))
    }

    /// The optimal state for the vehicle's `multipliers`, limits aside.
    #[inline(always)]
    fn unconstrained(
        &self,
        simd: S,
        block: &Block,
        index: usize,
        multipliers: &[V<S, T>; 6],
    ) -> [V<S, T>; P] {
        let shift = T::effectors(block).channels[index].unconstrained(simd, multipliers);
        self.shifted(simd, index, self.reframed(simd, index, shift))
    }

    /// Adds a channel of this `weight` to a vehicle's `jacobian`, at the projection of its `unconstrained` state.
    #[inline(always)]
    fn add_jacobian(
        &self,
        simd: S,
        (block, index): (&Block, usize),
        weight: V<S, T>,
        unconstrained: [V<S, T>; P],
        jacobian: &mut Symmetric<S, T>,
    ) {
        let (_, mut slopes) = self.project(simd, index, unconstrained);
        for row in &mut slopes {
            *row = scaled(weight, *row);
        }
        T::effectors(block).channels[index].add_jacobian(
            simd,
            self.reframed_slopes(simd, index, slopes),
            jacobian,
        );
    }
}

/// Each vehicle's answer to its multipliers.
pub struct Answer<S: Simd, T: Precision> {
    /// In its frame, and about its centre.
    pub wrench: [V<S, T>; 6],
    /// Its part of the dual function.
    pub value: V<S, T>,
}

impl<S: Simd, T: Precision> Answer<S, T> {
    /// With the `value` of the mounts' limits, and no channel yet.
    #[inline(always)]
    pub fn new(simd: S, value: V<S, T>) -> Self {
        Self { wrench: [Vector::constant(simd, 0.0); 6], value }
    }

    /// Adds a channel of this `weight`, at the projection of its `unconstrained` state.
    #[inline(always)]
    pub fn add<C: Channels<S, T, P>, const P: usize>(
        &mut self,
        simd: S,
        (block, channels, index): (&Block, &C, usize),
        weight: V<S, T>,
        unconstrained: [V<S, T>; P],
    ) {
        let (state, _) = channels.project(simd, index, unconstrained);
        let (weighted, mut cost_rate) = (scaled(weight, state), state);
        for part in 0..P {
            cost_rate[part] = state[part].mul_add(T::nearest(0.5), -unconstrained[part]);
        }
        self.value += dot(&cost_rate, &weighted);
        T::effectors(block).channels[index].add_wrench(
            simd,
            channels.reframed(simd, index, weighted),
            &mut self.wrench,
        );
    }
}
