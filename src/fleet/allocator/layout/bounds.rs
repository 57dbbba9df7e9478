//! The limits of a channel's state in the two actuator models.

use fearless_simd::prelude::*;

use crate::fleet::allocator::simd::{V, splat};
use crate::fleet::{ARMS, ROTORS};

/// The set that a channel's state must stay in.
pub trait Bounds {
    /// Channels per vehicle.
    const CHANNELS: usize;
    /// Whether the set is a box, so that the derivative of [`Bounds::project`] is diagonal.
    const BOX: bool;

    /// The projection of `unconstrained` on the set, and the rows of its derivative.
    fn project<S: Simd>(simd: S, unconstrained: [V<S>; 2]) -> ([V<S>; 2], [[V<S>; 2]; 2]);

    /// The squared size of a state, in the measure in which the set has size 1, from the squares
    /// of its two parts.
    fn squared_size<S: Simd>(sin_squared: V<S>, cos_squared: V<S>) -> V<S>;
}

/// The virtual model: each state from −1 to 1.
pub struct Square;

impl Bounds for Square {
    const CHANNELS: usize = ROTORS;
    const BOX: bool = true;

    #[inline(always)]
    fn project<S: Simd>(simd: S, [sin, cos]: [V<S>; 2]) -> ([V<S>; 2], [[V<S>; 2]; 2]) {
        let (zero, one) = (splat(simd, 0.0), splat(simd, 1.0));
        let free = [sin.abs().simd_lt(one).select(one, zero), cos.abs().simd_lt(one).select(one, zero)];
        ([sin.min(one).max(-one), cos.min(one).max(-one)], [[free[0], zero], [zero, free[1]]])
    }

    #[inline(always)]
    fn squared_size<S: Simd>(sin_squared: V<S>, cos_squared: V<S>) -> V<S> {
        sin_squared.max(cos_squared)
    }
}

/// The real model: thrust up to 1 at any tilt.
pub struct Disc;

impl Bounds for Disc {
    const CHANNELS: usize = ARMS;
    const BOX: bool = false;

    #[inline(always)]
    fn project<S: Simd>(simd: S, [sin, cos]: [V<S>; 2]) -> ([V<S>; 2], [[V<S>; 2]; 2]) {
        let (zero, one) = (splat(simd, 0.0), splat(simd, 1.0));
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
        (
            [sin, cos],
            [[(radial * sin).mul_add(sin, shrink), mixed], [mixed, (radial * cos).mul_add(cos, shrink)]],
        )
    }

    #[inline(always)]
    fn squared_size<S: Simd>(sin_squared: V<S>, cos_squared: V<S>) -> V<S> {
        sin_squared + cos_squared
    }
}
