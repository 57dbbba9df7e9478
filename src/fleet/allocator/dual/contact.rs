//! Vehicles with no pad: one multiplier each, just large enough for the least push.

use fearless_simd::prelude::*;

use super::channels::{Channels, VehicleSums};
use crate::fleet::ROTORS;
use crate::fleet::allocator::layout::{Block, Precision};
use crate::fleet::allocator::simd::{Lanes, Mask, V, Vector, dot, load, only, plus, scaled};

/// A push is met when it is within this part of one rotor's maximum thrust.
const TOLERANCE: f64 = 1e-5;
const MAX_STEPS: usize = 40;

/// A channel's unconstrained state as a function of the contact multiplier: `base + multiplier · direction`.
#[derive(Clone, Copy)]
struct Line<F> {
    base: [F; 2],
    direction: [F; 2],
    weight: F,
}

/// The sums of the vehicles that are `counted` (1 or 0), given the `needed` force along each normal.
/// Finds the contacts' multipliers from the last ones in `push`, and adds them to `multipliers`.
#[inline(always)]
pub fn answer_with_contacts<S: Simd, T: Precision, C: Channels<S, T>>(
    simd: S,
    (block, channels): (&Block, &C),
    [needed, counted]: [V<S, T>; 2],
    multipliers: &mut [V<S, T>; 6],
    push: &mut Lanes<T>,
) -> VehicleSums<S, T> {
    let (zero, normal) = (V::<S, T>::constant(simd, 0.0), load(simd, &T::placement(block).normal));
    let mut lines = [Line { base: [zero; 2], direction: [zero; 2], weight: zero }; ROTORS];
    for index in 0..C::COUNT {
        let channel = &T::effectors(block).channels[index];
        lines[index] = Line {
            base: channels.unconstrained(simd, block, index, multipliers),
            direction: channels.reframed(simd, index, channel.along_force(simd, &normal)),
            weight: channel.weight.get(simd) * counted,
        };
    }
    let (multiplier, active) = search(simd, (block, channels), &lines, needed, push.get(simd));
    push.set(multiplier);
    T::placement(block).add_contact_multiplier(simd, multiplier, multipliers);

    let mut sums = VehicleSums::new(simd, multiplier * needed);
    for index in 0..C::COUNT {
        let Line { base, direction, weight } = lines[index];
        sums.add(simd, (block, channels, index), weight, plus(base, multiplier, &direction));
    }
    // An active contact holds the push fixed, which takes a rank-one term from the Jacobian.
    if active.any_true() {
        let (jacobian, mut column) = (&mut sums.jacobian, [zero; 6]);
        for row in 0..6 {
            column[row] = dot(&[jacobian.at(row, 0), jacobian.at(row, 1), jacobian.at(row, 2)], &normal);
        }
        let rounding = (jacobian.at(0, 0) + jacobian.at(1, 1) + jacobian.at(2, 2))
            .times_plus(T::nearest(4.0 * T::EPSILON), T::nearest(1e-30));
        let slope = dot(&[column[0], column[1], column[2]], &normal).max(zero) + rounding;
        jacobian.add_product(&scaled(only(active, V::<S, T>::constant(simd, -1.0) / slope), column), &column);
    }
    sums
}

/// The contact multiplier that gives the `needed` force along the normal, by Newton's method inside a
/// bracket. Also where the contact is active.
#[inline(always)]
fn search<S: Simd, T: Precision, C: Channels<S, T>>(
    simd: S,
    (block, channels): (&Block, &C),
    lines: &[Line<V<S, T>>; ROTORS],
    needed: V<S, T>,
    guess: V<S, T>,
) -> (V<S, T>, Mask<S, T>) {
    let (zero, effectors) = (V::<S, T>::constant(simd, 0.0), T::effectors(block));
    let saturating_multiplier = effectors.saturating_multiplier.get(simd);
    let ceiling = saturating_multiplier * channels.contact_ceiling(simd);
    let tolerance = effectors.max_thrust.get(simd) * T::nearest(TOLERANCE);
    // The bracket starts outside the range, whose ends are both possible answers.
    let (mut low, mut high) = (-ceiling, ceiling + ceiling);
    let (mut multiplier, mut step) = (guess.max(zero).min(ceiling), 0);
    loop {
        let (mut residual, mut slope) = (needed, zero);
        for index in 0..C::COUNT {
            let Line { base, direction, weight } = lines[index];
            let (state, slopes) = channels.project(simd, index, plus(base, multiplier, &direction));
            residual = (-weight).times_plus(dot(&direction, &state), residual);
            slope = weight.times_plus(C::slope_along(&slopes, direction), slope);
        }
        let short = residual.simd_gt(zero);
        let at_an_end = (multiplier.simd_eq(zero) & !short) | (multiplier.simd_eq(ceiling) & short);
        // A large multiplier moves in steps that can be coarser than the tolerance.
        let resolution = slope * multiplier * T::nearest(2.0 * T::EPSILON);
        let done = at_an_end | residual.abs().simd_le(tolerance + resolution);
        step += 1;
        if done.all_true() || step == MAX_STEPS {
            return (multiplier, !at_an_end);
        }
        (low, high) = (short.select(multiplier, low), short.select(high, multiplier));
        let farthest = multiplier.times_plus(T::nearest(4.0), saturating_multiplier).min(ceiling);
        let newton = (multiplier + residual / slope.max(T::nearest(1e-20))).max(zero).min(farthest);
        let (inside, middle) = (
            newton.simd_gt(low) & newton.simd_lt(high),
            (low.max(zero) + high.min(ceiling)) * T::nearest(0.5),
        );
        multiplier = done.select(multiplier, inside.select(newton, middle));
    }
}
