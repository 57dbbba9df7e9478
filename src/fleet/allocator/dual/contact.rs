//! Vehicles with no pad: one multiplier each, just large enough for the least push.

use fearless_simd::prelude::*;

use super::channels::{Answer, Channels};
use crate::fleet::ROTORS;
use crate::fleet::allocator::layout::{Block, Precision};
use crate::fleet::allocator::simd::{Mask, Symmetric, V, Vector, dot, load, only, plus, resized, scaled};
use crate::fleet::allocator::tuning::contact::MAX_STEPS;

/// A channel's unconstrained state as a function of the contact multiplier: `base + multiplier · direction`.
#[derive(Clone, Copy)]
struct Line<F> {
    base: [F; 2],
    direction: [F; 2],
    weight: F,
}

impl<F> Line<F> {
    /// Its first `P` states at a `multiplier`.
    #[inline(always)]
    fn at<S: Simd, const P: usize>(&self, multiplier: F) -> [F; P]
    where
        F: Vector<S>,
    {
        plus(resized(self.base), multiplier, &resized(self.direction))
    }
}

/// Room for the channels of one block after another.
pub struct Contacts<S: Simd, T: Precision> {
    lines: [Line<V<S, T>>; ROTORS],
    multiplier: V<S, T>,
    active: Mask<S, T>,
    /// Those of all searches so far.
    pub steps: usize,
}

impl<S: Simd, T: Precision> Contacts<S, T> {
    #[inline(always)]
    pub fn new(simd: S) -> Self {
        let zero = V::<S, T>::constant(simd, 0.0);
        let lines = [Line { base: [zero; 2], direction: [zero; 2], weight: zero }; ROTORS];
        Self { lines, multiplier: zero, active: zero.simd_gt(zero), steps: 0 }
    }

    /// Finds the contacts' multipliers for the `needed` force along each normal, starting from a
    /// `guess`. Only the vehicles that are `counted` (1 or 0) take part.
    #[inline(always)]
    pub fn solve<C: Channels<S, T, P>, const P: usize>(
        &mut self,
        simd: S,
        (block, channels): (&Block, &C),
        multipliers: &[V<S, T>; 6],
        [needed, counted, guess]: [V<S, T>; 3],
    ) -> V<S, T> {
        let normal = load(simd, &T::placement(block).normal);
        for index in 0..block.channels() {
            let (channel, line) = (&T::effectors(block).channels[index], &mut self.lines[index]);
            line.base[..P].copy_from_slice(&channels.unconstrained(simd, block, index, multipliers));
            line.weight = channel.weight.get(simd) * counted;
            if block.has_contacts {
                let direction = channels.reframed(simd, index, channel.along_force(simd, &normal));
                line.direction[..P].copy_from_slice(&direction);
            }
        }
        if !block.has_contacts {
            self.multiplier = Vector::constant(simd, 0.0);
            self.active = self.multiplier.simd_gt(self.multiplier);
            return self.multiplier;
        }
        let steps;
        (self.multiplier, self.active, steps) = search(simd, (block, channels), &self.lines, needed, guess);
        self.steps += steps;
        self.multiplier
    }

    /// The vehicles' answer at the last solution.
    #[inline(always)]
    pub fn answer<C: Channels<S, T, P>, const P: usize>(
        &self,
        simd: S,
        (block, channels): (&Block, &C),
        needed: V<S, T>,
    ) -> Answer<S, T> {
        let mut answer = Answer::new(simd, self.multiplier * needed);
        for index in 0..block.channels() {
            let line = &self.lines[index];
            answer.add(simd, (block, channels, index), line.weight, line.at(self.multiplier));
        }
        answer
    }

    /// The Jacobian of that answer's wrench.
    #[inline(always)]
    pub fn jacobian<C: Channels<S, T, P>, const P: usize>(
        &self,
        simd: S,
        (block, channels): (&Block, &C),
    ) -> Symmetric<S, T> {
        let mut jacobian = Symmetric::zeros(simd);
        for index in 0..block.channels() {
            let line = &self.lines[index];
            channels.add_jacobian(simd, (block, index), line.weight, line.at(self.multiplier), &mut jacobian);
        }
        // An active contact holds the push fixed, which takes a rank-one term from the Jacobian.
        if self.active.any_true() {
            let (normal, mut column) = (load(simd, &T::placement(block).normal), [self.multiplier; 6]);
            for row in 0..6 {
                column[row] = dot(&[jacobian.at(row, 0), jacobian.at(row, 1), jacobian.at(row, 2)], &normal);
            }
            let rounding = (jacobian.at(0, 0) + jacobian.at(1, 1) + jacobian.at(2, 2))
                .mul_add(T::nearest(4.0 * T::EPSILON), T::nearest(1e-30));
            let slope = dot(&[column[0], column[1], column[2]], &normal).max(T::default()) + rounding;
            jacobian.add_product(&scaled(-only(self.active, slope.recip()), column), &column);
        }
        jacobian
    }
}

/// The contact multiplier that gives the `needed` force along the normal, by Newton's method inside a
/// bracket. Also where the contact is active, and the number of steps.
#[inline(always)]
fn search<S: Simd, T: Precision, C: Channels<S, T, P>, const P: usize>(
    simd: S,
    (block, channels): (&Block, &C),
    lines: &[Line<V<S, T>>; ROTORS],
    needed: V<S, T>,
    guess: V<S, T>,
) -> (V<S, T>, Mask<S, T>, usize) {
    let (zero, effectors) = (V::<S, T>::constant(simd, 0.0), T::effectors(block));
    let saturating_multiplier = effectors.saturating_multiplier.get(simd);
    let ceiling = saturating_multiplier * channels.contact_ceiling(simd);
    let tolerance = effectors.max_thrust.get(simd) * T::nearest(C::CONTACT_TOLERANCE);
    // The bracket starts outside the range, whose ends are both possible answers.
    let (mut low, mut high) = (-ceiling, ceiling + ceiling);
    let (mut multiplier, mut step) = (guess.max(zero).min(ceiling), 0);
    loop {
        let (mut residual, mut slope) = (needed, zero);
        for index in 0..block.channels() {
            let (direction, weight) = (resized(lines[index].direction), lines[index].weight);
            let (state, slopes) = channels.project(simd, index, lines[index].at(multiplier));
            residual = (-weight).mul_add(dot(&direction, &state), residual);
            slope = weight.mul_add(C::slope_along(&slopes, direction), slope);
        }
        let short = residual.simd_gt(zero);
        let at_an_end = (multiplier.simd_eq(zero) & !short) | (multiplier.simd_eq(ceiling) & short);
        // A large multiplier moves in steps that can be coarser than the tolerance.
        let resolution = slope * multiplier * T::nearest(2.0 * T::EPSILON);
        let done = at_an_end | residual.abs().simd_le(tolerance + resolution);
        step += 1;
        if done.all_true() || step == MAX_STEPS {
            return (multiplier, !at_an_end, step);
        }
        (low, high) = (short.select(multiplier, low), short.select(high, multiplier));
        let farthest = multiplier.mul_add(T::nearest(4.0), saturating_multiplier).min(ceiling);
        let newton = (multiplier + residual / slope.max(T::nearest(1e-20))).max(zero).min(farthest);
        let (inside, middle) = (
            newton.simd_gt(low) & newton.simd_lt(high),
            (low.max(zero) + high.min(ceiling)) * T::nearest(0.5),
        );
        multiplier = done.select(multiplier, inside.select(newton, middle));
    }
}
