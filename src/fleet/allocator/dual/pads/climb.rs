//! The search for the multipliers of pads whose rotors may be at their limits.

use fearless_simd::prelude::*;

use super::cone::{Compliance, Grip};
use super::{PadMultipliers, PadProblem, about_contact};
use crate::fleet::allocator::dual::channels::Answer;
use crate::fleet::allocator::dual::{Channels, EvaluationSum};
use crate::fleet::allocator::simd::{
    Mask, Symmetric, V, add_cross, choose, dot, halves, joined, load, minus, plus, scaled, splat, store,
};
use crate::fleet::allocator::tuning::pads::*;

/// The vehicles at some multipliers of their pads, all about the contact points.
#[derive(Clone, Copy)]
struct Iterate<S: Simd> {
    multipliers: [V<S>; 6],
    /// The rotors' wrench, and its Jacobian in the multipliers.
    wrench: [V<S>; 6],
    jacobian: Symmetric<S>,
    /// Each one's part of the dual function.
    value: V<S>,
}

/// How near an [`Iterate`] is to the end.
struct Verdict<S: Simd> {
    load_on_pad: [V<S>; 6],
    /// See [`PadProblem::error`] and [`PadProblem::size`].
    error: V<S>,
    size: V<S>,
    holds: Mask<S>,
    /// It holds, or never will.
    is_final: Mask<S>,
}

impl<S: Simd> Iterate<S> {
    /// Goes back to the `best` so far wherever the dual function has not risen. Says where it has.
    #[inline(always)]
    fn keep_better(&mut self, best: &Self) -> Mask<S> {
        let rose = self.value.simd_ge(best.value - best.value.abs() * 1e-13);
        self.multipliers = choose(rose, self.multipliers, &best.multipliers);
        self.wrench = choose(rose, self.wrench, &best.wrench);
        self.value = rose.select(self.value, best.value);
        for row in 0..6 {
            self.jacobian.0[row] = choose(rose, self.jacobian.0[row], &best.jacobian.0[row]);
        }
        rose
    }
}

impl<S: Simd> PadProblem<'_, S> {
    /// Finds the pads' multipliers, starting from the `last`, and adds the vehicles to `sums`. Returns
    /// the multipliers at each vehicle's centre, and the number of steps.
    #[inline(never)]
    pub fn solve(
        &self,
        simd: S,
        channels: &impl Channels<S, f64, 2>,
        last: &mut PadMultipliers,
        sums: &mut EvaluationSum<S, f64>,
    ) -> ([V<S>; 6], usize) {
        simd.vectorize(
            #[inline(always)]
            || self.climb(simd, channels, last, sums),
        )
    }

    #[inline(always)]
    fn climb(
        &self,
        simd: S,
        channels: &impl Channels<S, f64, 2>,
        last: &mut PadMultipliers,
        sums: &mut EvaluationSum<S, f64>,
    ) -> ([V<S>; 6], usize) {
        let (mut trial, mut best) = (self.start(simd, last), None);
        let (mut caution, mut steps) = (splat(simd, FIRST_CAUTION), 0);
        loop {
            let mut current = self.evaluate(simd, channels, trial);
            if let Some(best) = &best {
                caution *= current
                    .keep_better(best)
                    .select(splat(simd, CAUTION_FACTORS[0]), splat(simd, CAUTION_FACTORS[1]));
            }
            let verdict = self.judge(simd, &current);
            let grip = self.damped_step(simd, &current, &verdict, caution);
            steps += 1;
            if (steps > 1 && verdict.is_final.all_true()) || steps == MAX_STEPS {
                let present = self.pads.present.get(simd).simd_gt(0.0);
                let of_pads = choose(present, current.multipliers, &[splat(simd, 0.0); 6]);
                let of_vehicles = self.at_centre(simd, &of_pads);
                store(choose(verdict.holds, of_pads, &load(simd, &last.of_pads)), &mut last.of_pads);
                store(
                    choose(verdict.holds, of_vehicles, &load(simd, &last.of_vehicles)),
                    &mut last.of_vehicles,
                );
                self.add(simd, current.wrench, current.value, &grip, sums);
                sums.holds &= verdict.holds.all_true();
                return (of_vehicles, steps);
            }
            // The start may lie outside the cone of multipliers, where the dual function has no value.
            best = (steps > 1).then_some(current);
            trial = if steps > 1 {
                choose(verdict.is_final, current.multipliers, &grip.multipliers)
            } else {
                grip.multipliers
            };
        }
    }

    /// The multipliers that leave each vehicle's rotors as they `last` were, however the fleet's have
    /// changed.
    #[inline(always)]
    fn start(&self, simd: S, last: &PadMultipliers) -> [V<S>; 6] {
        let [force, torque] = halves(minus(load(simd, &last.of_vehicles), &self.local));
        joined(add_cross(force, &torque, &load(simd, &self.pads.lever)), torque)
    }

    #[inline(always)]
    fn ceiling(&self, simd: S) -> V<S> {
        self.block.airframes.double.saturating_multiplier.get(simd) * CEILING
    }

    #[inline(always)]
    fn judge(&self, simd: S, Iterate { multipliers, wrench, .. }: &Iterate<S>) -> Verdict<S> {
        let load_on_pad =
            minus(plus(*wrench, splat(simd, 1.0), &self.give(simd, multipliers)), &self.own_need);
        let (error, size) = (self.error(simd, load_on_pad, multipliers), self.size(simd, multipliers));
        let tolerance = self.block.airframes.double.max_thrust.get(simd) * TOLERANCE;
        let holds = self.pads.present.get(simd).simd_eq(0.0) | error.simd_le(tolerance);
        Verdict { load_on_pad, error, size, holds, is_final: holds | size.simd_ge(self.ceiling(simd)) }
    }

    /// The grip that the vehicles would have if they answered linearly, and a little more readily.
    #[inline(always)]
    fn damped_step(&self, simd: S, from: &Iterate<S>, verdict: &Verdict<S>, caution: V<S>) -> Grip<S> {
        let (ideal, saturating) =
            (load(simd, &self.pads.ideal), self.block.airframes.double.saturating_multiplier.get(simd));
        let damping = caution * verdict.error / (ideal[0] * (saturating + verdict.size));
        let compliance = Compliance::new(&from.jacobian, scaled(damping + SOFTNESS, ideal));
        compliance.grip(
            simd,
            self.cones(),
            verdict.load_on_pad,
            from.multipliers,
            halves(from.multipliers)[0],
        )
    }

    #[inline(always)]
    fn evaluate<C: Channels<S, f64, 2>>(&self, simd: S, channels: &C, multipliers: [V<S>; 6]) -> Iterate<S> {
        let (block, at_centre) = (self.block, self.at_centre(simd, &multipliers));
        let mut answer = Answer::new(simd, self.support(simd, &multipliers));
        let mut jacobian = Symmetric::zeros(simd);
        for index in 0..block.channels() {
            let weight = block.airframes.double.channels[index].weight.get(simd);
            let unconstrained = channels.unconstrained(simd, block, index, &at_centre);
            answer.add(simd, (block, channels, index), weight, unconstrained);
            channels.add_jacobian(simd, (block, index), weight, unconstrained, &mut jacobian);
        }
        let Answer { wrench, value } = answer;
        jacobian.shift(&scaled(splat(simd, -1.0), load(simd, &self.pads.lever)));
        Iterate { multipliers, wrench: about_contact(simd, self.pads, wrench), jacobian, value }
    }

    /// The size of the pads' `multipliers`, as one of force.
    #[inline(always)]
    fn size(&self, simd: S, multipliers: &[V<S>; 6]) -> V<S> {
        let ([force, torque], ideal) = (halves(*multipliers), load(simd, &self.pads.ideal));
        dot(&torque, &torque).mul_add(ideal[1] / ideal[0], dot(&force, &force)).sqrt()
    }

    /// How far a `load` and its `multipliers` are from the optimality conditions (N). At the optimum,
    /// the load is the nearest one within the limits to the load less the multipliers' effect.
    #[inline(always)]
    fn error(&self, simd: S, load_on_pad: [V<S>; 6], multipliers: &[V<S>; 6]) -> V<S> {
        let ([force, torque], ideal) = (halves(load_on_pad), load(simd, &self.pads.ideal));
        let released = plus(force, -ideal[0], &halves(*multipliers)[0]);
        self.length(simd, joined(minus(force, &self.nearest_force(simd, released)), torque))
    }

    /// The force within the limits that is nearest to this one.
    #[inline(always)]
    fn nearest_force(&self, simd: S, force: [V<S>; 3]) -> [V<S>; 3] {
        if self.apart {
            return [splat(simd, 0.0); 3];
        }
        let (normal, friction) = (load(simd, &self.pads.normal), self.pads.friction.get(simd));
        let push = dot(&force, &normal);
        let across = plus(force, -push, &normal);
        let shear = dot(&across, &across).sqrt().max(1e-100);
        let on_edge = friction.mul_add(shear, push) / friction.mul_add(friction, 1.0);
        let push = push.max(on_edge).max(self.pads.min_push.get(simd));
        plus(scaled(push, normal), (friction * push / shear).min(1.0), &across)
    }

    /// The size of a `wrench`, as that of a force (N).
    #[inline(always)]
    fn length(&self, simd: S, wrench: [V<S>; 6]) -> V<S> {
        let ([force, torque], ideal) = (halves(wrench), load(simd, &self.pads.ideal));
        dot(&torque, &torque).mul_add(ideal[0] / ideal[1], dot(&force, &force)).sqrt()
    }
}
