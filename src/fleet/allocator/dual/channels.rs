//! A block's channels, and the wrench with which they answer a vehicle's multipliers.

use fearless_simd::prelude::*;

use crate::fleet::allocator::layout::{Block, Precision, Projection, SOFTNESS};
use crate::fleet::allocator::simd::{Symmetric, V, Vector, dot, scaled};

/// See [`Channels::contact_ceiling`].
pub const HARD_CONTACT: f64 = 1e3;

/// A block's `N` channels per vehicle, each with two states in some convex set. A channel may have a frame of its
/// own, in which that set is simple.
pub trait Channels<S: Simd, T: Precision, const N: usize> {
    /// A push is met when it is within this part of one rotor's maximum thrust.
    const CONTACT_TOLERANCE: f64 = 1e-5;
    /// By how much the pads' limits give. See [`SOFTNESS`].
    const SOFTNESS: f64 = SOFTNESS;

    /// A vehicle that cannot push hard enough stops at this many times its saturating multiplier. It
    /// is far above every priority group's ceiling, so that the wrench gives way first.
    #[inline(always)]
    fn contact_ceiling(&self, simd: S) -> V<S, T> {
        Vector::constant(simd, HARD_CONTACT)
    }

    /// A `pair` in the vehicle's frame, in the channel's. Doing so twice undoes it.
    #[inline(always)]
    fn reframed(&self, _simd: S, _index: usize, pair: [V<S, T>; 2]) -> [V<S, T>; 2] {
        pair
    }

    /// The `slopes` of a projection, in the vehicle's frame.
    #[inline(always)]
    fn reframed_slopes(&self, _simd: S, _index: usize, slopes: [[V<S, T>; 2]; 2]) -> [[V<S, T>; 2]; 2] {
        slopes
    }

    /// The optimal state with no limits, when the multipliers `shift` it from the one that costs nothing.
    #[inline(always)]
    fn shifted(&self, _simd: S, _index: usize, shift: [V<S, T>; 2]) -> [V<S, T>; 2] {
        shift
    }

    /// The projection of `unconstrained` on the set.
    fn project(&self, simd: S, index: usize, unconstrained: [V<S, T>; 2]) -> Projection<S, T>;

    /// How far a projection with these `slopes` follows a step in `direction`, along that direction.
    #[inline(always)]
    fn slope_along(slopes: &[[V<S, T>; 2]; 2], [a, b]: [V<S, T>; 2]) -> V<S, T> {
        (a * a).times_plus(slopes[0][0], b * b.times_plus(slopes[1][1], (a + a) * slopes[0][1]))
    }

    /// The optimal state for the vehicle's `multipliers`, limits aside.
    #[inline(always)]
    fn unconstrained(
        &self,
        simd: S,
        block: &Block,
        index: usize,
        multipliers: &[V<S, T>; 6],
    ) -> [V<S, T>; 2] {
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
        unconstrained: [V<S, T>; 2],
        jacobian: &mut Symmetric<S, T>,
    ) {
        let (_, slopes) = self.project(simd, index, unconstrained);
        let slopes =
            self.reframed_slopes(simd, index, [scaled(weight, slopes[0]), scaled(weight, slopes[1])]);
        T::effectors(block).channels[index].add_jacobian(simd, slopes, jacobian);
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
    pub fn add<C: Channels<S, T, N>, const N: usize>(
        &mut self,
        simd: S,
        (block, channels, index): (&Block, &C, usize),
        weight: V<S, T>,
        unconstrained: [V<S, T>; 2],
    ) {
        let (state, _) = channels.project(simd, index, unconstrained);
        let (weighted, half) = (scaled(weight, state), T::nearest(0.5));
        self.value += dot(
            &[state[0].times_plus(half, -unconstrained[0]), state[1].times_plus(half, -unconstrained[1])],
            &weighted,
        );
        T::effectors(block).channels[index].add_wrench(
            simd,
            channels.reframed(simd, index, weighted),
            &mut self.wrench,
        );
    }
}
