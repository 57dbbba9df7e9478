//! The limits of a channel's state in the two actuator models.

use fearless_simd::prelude::*;

use super::Effectors;
use crate::fleet::allocator::simd::{Lanes, Real, V, Vector, clamp, dot, load, only, set_lane};
use crate::fleet::joints::IDLE_THRUST;

/// A projected state, and the rows of its derivative in the unconstrained one.
pub type Projection<S, T> = ([V<S, T>; 2], [[V<S, T>; 2]; 2]);

/// The set that a channel's state must stay in.
pub trait Bounds {
    /// The projection of `unconstrained` on the set.
    fn project<S: Simd, T: Real>(
        simd: S,
        effectors: &Effectors<T>,
        unconstrained: [V<S, T>; 2],
    ) -> Projection<S, T>;

    /// The squared size of a state, in the measure in which the set has size 1, from the squares
    /// of its two parts.
    fn squared_size<S: Simd>(sin_squared: V<S>, cos_squared: V<S>) -> V<S>;
}

/// The virtual model: each state from −1 to 1.
pub struct Square;

impl Bounds for Square {
    #[inline(always)]
    fn project<S: Simd, T: Real>(simd: S, _: &Effectors<T>, [sin, cos]: [V<S, T>; 2]) -> Projection<S, T> {
        let (zero, one) = (V::<S, T>::constant(simd, 0.0), V::<S, T>::constant(simd, 1.0));
        let free = [sin.abs().simd_lt(one).select(one, zero), cos.abs().simd_lt(one).select(one, zero)];
        ([sin.min(one).max(-one), cos.min(one).max(-one)], [[free[0], zero], [zero, free[1]]])
    }

    #[inline(always)]
    fn squared_size<S: Simd>(sin_squared: V<S>, cos_squared: V<S>) -> V<S> {
        sin_squared.max(cos_squared)
    }
}

/// The real model: thrust up to 1, at any tilt or within a vehicle's [`Sectors`].
pub struct Disc;

impl Bounds for Disc {
    #[inline(always)]
    fn project<S: Simd, T: Real>(
        simd: S,
        effectors: &Effectors<T>,
        unconstrained: [V<S, T>; 2],
    ) -> Projection<S, T> {
        let on_disc = project_on_disc::<S, T>(simd, unconstrained);
        match &effectors.sectors {
            Some(sectors) => sectors.project(simd, unconstrained, on_disc),
            None => on_disc,
        }
    }

    #[inline(always)]
    fn squared_size<S: Simd>(sin_squared: V<S>, cos_squared: V<S>) -> V<S> {
        sin_squared + cos_squared
    }
}

#[inline(always)]
fn project_on_disc<S: Simd, T: Real>(simd: S, [sin, cos]: [V<S, T>; 2]) -> Projection<S, T> {
    let (zero, one) = (V::<S, T>::constant(simd, 0.0), V::<S, T>::constant(simd, 1.0));
    let squared = sin.times_plus(sin, cos * cos);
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
        [[(radial * sin).times_plus(sin, shrink), mixed], [mixed, (radial * cos).times_plus(cos, shrink)]],
    )
}

/// Tilt ranges of at most half a turn, which are convex. A wider range is not, so the optimum
/// treats it as the whole disc and leaves its stops to the command stage.
#[derive(Clone, Debug, Default)]
pub struct Sectors<T: Real> {
    /// 1 for the vehicles that have such a range.
    applies: Lanes<T>,
    /// The sine and cosine of the range's middle, and of half its width.
    middle: [Lanes<T>; 2],
    half_width: [Lanes<T>; 2],
    /// The idle thrust of fixed rotors. For turning ones, a floor would not be convex either.
    floor: Lanes<T>,
}

impl<T: Real> Sectors<T> {
    pub fn fill(&mut self, lane: usize, [least, most]: [f64; 2], idle_thrust: f64) {
        self.applies.set_lane(lane, 1.0);
        set_lane(&mut self.middle, lane, &<[f64; 2]>::from(f64::midpoint(least, most).sin_cos()));
        set_lane(&mut self.half_width, lane, &<[f64; 2]>::from(((most - least) / 2.0).sin_cos()));
        self.floor.set_lane(lane, if least == most && idle_thrust > IDLE_THRUST { idle_thrust } else { 0.0 });
    }

    /// Replaces the projection `on_disc` by that on the nearer edge, where `state` points outside.
    #[inline(always)]
    fn project<S: Simd>(&self, simd: S, state: [V<S, T>; 2], on_disc: Projection<S, T>) -> Projection<S, T> {
        let ([sin, cos], [half_sin, half_cos]) = (load(simd, &self.middle), load(simd, &self.half_width));
        let (along, across) = (dot(&state, &[sin, cos]), dot(&state, &[cos, -sin]));
        let outside = (across.abs() * half_cos).simd_ge(along * half_sin)
            & self.applies.get(simd).simd_gt(T::default());
        let side = half_sin.copysign(across);
        let edge = [half_cos.times_plus(sin, side * cos), half_cos * cos - side * sin];
        let length = dot(&state, &edge);
        let thrust = clamp(length, [self.floor.get(simd), Vector::constant(simd, 1.0)]);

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
