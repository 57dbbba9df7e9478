//! The limits of a channel's state in the two actuator models.

use fearless_simd::prelude::*;

use super::effectors::Channel;
use super::sectors::Projection;
use crate::fleet::allocator::simd::{Real, V, Vector, clamp, only};

/// The set that a channel's `P` states must stay in.
pub trait Bounds<const P: usize> {
    /// The projection of `unconstrained` on the set.
    fn project<S: Simd, T: Real>(
        simd: S,
        channel: &Channel<T>,
        unconstrained: [V<S, T>; P],
    ) -> Projection<S, T, P>;
}

/// The bounds of two states in one of the actuator models.
pub trait ModelBounds: Bounds<2> {
    /// The squared size of a state, in the measure in which the set has size 1, from the squares
    /// of its two parts.
    fn squared_size<S: Simd>(sin_squared: V<S>, cos_squared: V<S>) -> V<S>;
}

/// The virtual model: each state from −1 to 1.
pub struct Square;

impl Bounds<2> for Square {
    #[inline(always)]
    fn project<S: Simd, T: Real>(simd: S, _: &Channel<T>, [sin, cos]: [V<S, T>; 2]) -> Projection<S, T> {
        let (zero, one) = (V::<S, T>::constant(simd, 0.0), V::<S, T>::constant(simd, 1.0));
        let free = [sin.abs().simd_lt(one).select(one, zero), cos.abs().simd_lt(one).select(one, zero)];
        ([sin.min(one).max(-one), cos.min(one).max(-one)], [[free[0], zero], [zero, free[1]]])
    }
}

impl ModelBounds for Square {
    #[inline(always)]
    fn squared_size<S: Simd>(sin_squared: V<S>, cos_squared: V<S>) -> V<S> {
        sin_squared.max(cos_squared)
    }
}

/// The real model: thrust up to 1, at any tilt or within a channel's sectors.
pub struct Disc;

impl Bounds<2> for Disc {
    #[inline(always)]
    fn project<S: Simd, T: Real>(
        simd: S,
        channel: &Channel<T>,
        unconstrained: [V<S, T>; 2],
    ) -> Projection<S, T> {
        let on_disc = project_on_disc::<S, T>(simd, unconstrained);
        match &channel.sectors {
            Some(sectors) => sectors.project(simd, unconstrained, channel.floor.get(simd), on_disc),
            None => on_disc,
        }
    }
}

impl Bounds<1> for Disc {
    #[inline(always)]
    fn project<S: Simd, T: Real>(
        simd: S,
        channel: &Channel<T>,
        [wanted]: [V<S, T>; 1],
    ) -> Projection<S, T, 1> {
        let one = V::<S, T>::constant(simd, 1.0);
        let thrust = clamp(wanted, [channel.floor.get(simd), one]);
        ([thrust], [[only(thrust.simd_eq(wanted), one)]])
    }
}

impl ModelBounds for Disc {
    #[inline(always)]
    fn squared_size<S: Simd>(sin_squared: V<S>, cos_squared: V<S>) -> V<S> {
        sin_squared + cos_squared
    }
}

#[inline(always)]
fn project_on_disc<S: Simd, T: Real>(simd: S, [sin, cos]: [V<S, T>; 2]) -> Projection<S, T> {
    let (zero, one) = (V::<S, T>::constant(simd, 0.0), V::<S, T>::constant(simd, 1.0));
    let squared = sin.mul_add(sin, cos * cos);
    let outside = squared.simd_gt(one);
    if !outside.any_true() {
        return ([sin, cos], [[one, zero], [zero, one]]);
    }
    let shrink = one / squared.max(one).sqrt();
    let (sin, cos) = (sin * shrink, cos * shrink);
    // On the rim, a change of the unconstrained state turns the thrust but cannot lengthen it.
    let radial = outside.select(-shrink, zero);
    let mixed = radial * sin * cos;
    ([sin, cos], [[(radial * sin).mul_add(sin, shrink), mixed], [mixed, (radial * cos).mul_add(cos, shrink)]])
}
