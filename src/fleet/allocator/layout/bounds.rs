//! The limits of a channel's state in the two actuator models.

use fearless_simd::prelude::*;

use super::Airframes;
use crate::fleet::allocator::simd::{Lanes, V, clamp, dot, load, only, splat};
use crate::fleet::joints::IDLE_THRUST;
use crate::fleet::{ARMS, ROTORS};

/// A projected state, and the rows of its derivative in the unconstrained one.
pub type Projection<S> = ([V<S>; 2], [[V<S>; 2]; 2]);

/// The set that a channel's state must stay in.
pub trait Bounds {
    /// Channels per vehicle.
    const CHANNELS: usize;
    /// Whether the set is a box, so that the derivative of [`Bounds::project`] is diagonal.
    const BOX: bool;

    /// The projection of `unconstrained` on the set.
    fn project<S: Simd>(simd: S, airframes: &Airframes, unconstrained: [V<S>; 2]) -> Projection<S>;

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
    fn project<S: Simd>(simd: S, _: &Airframes, [sin, cos]: [V<S>; 2]) -> Projection<S> {
        let (zero, one) = (splat(simd, 0.0), splat(simd, 1.0));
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
    const CHANNELS: usize = ARMS;
    const BOX: bool = false;

    #[inline(always)]
    fn project<S: Simd>(simd: S, airframes: &Airframes, unconstrained: [V<S>; 2]) -> Projection<S> {
        let on_disc = project_on_disc(simd, unconstrained);
        match &airframes.sectors {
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
fn project_on_disc<S: Simd>(simd: S, [sin, cos]: [V<S>; 2]) -> Projection<S> {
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
    ([sin, cos], [[(radial * sin).mul_add(sin, shrink), mixed], [mixed, (radial * cos).mul_add(cos, shrink)]])
}

/// Tilt ranges of at most half a turn, which are convex. A wider range is not, so the optimum
/// treats it as the whole disc and leaves its stops to the command stage.
#[derive(Clone, Debug, Default)]
pub struct Sectors {
    /// 1 for the vehicles that have such a range.
    applies: Lanes,
    /// The sine and cosine of the range's middle, and of half its width.
    middle: [Lanes; 2],
    half_width: [Lanes; 2],
    /// The idle thrust of fixed rotors. For turning ones, a floor would not be convex either.
    floor: Lanes,
}

impl Sectors {
    pub fn fill(&mut self, lane: usize, [least, most]: [f64; 2], idle_thrust: f64) {
        self.applies.0[lane] = 1.0;
        (self.middle[0].0[lane], self.middle[1].0[lane]) = f64::midpoint(least, most).sin_cos();
        (self.half_width[0].0[lane], self.half_width[1].0[lane]) = ((most - least) / 2.0).sin_cos();
        self.floor.0[lane] = if least == most && idle_thrust > IDLE_THRUST { idle_thrust } else { 0.0 };
    }

    /// Replaces the projection `on_disc` by that on the nearer edge, where `state` points outside.
    #[inline(always)]
    fn project<S: Simd>(&self, simd: S, state: [V<S>; 2], on_disc: Projection<S>) -> Projection<S> {
        let ([sin, cos], [half_sin, half_cos]) = (load(simd, &self.middle), load(simd, &self.half_width));
        let (along, across) = (dot(&state, &[sin, cos]), dot(&state, &[cos, -sin]));
        let outside =
            (across.abs() * half_cos).simd_ge(along * half_sin) & self.applies.get(simd).simd_gt(0.0);
        let side = half_sin.copysign(across);
        let edge = [half_cos.mul_add(sin, side * cos), half_cos.mul_sub(cos, side * sin)];
        let length = dot(&state, &edge);
        let thrust = clamp(length, [self.floor.get(simd), splat(simd, 1.0)]);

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
