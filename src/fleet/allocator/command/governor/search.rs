//! Each vehicle's plans for a wrench of its own: within their boxes, and near the ideal ones.

use fearless_simd::prelude::*;

use crate::fleet::allocator::command::inputs::BlockInputs;
use crate::fleet::allocator::command::reach::{Reach, StoredReach};
use crate::fleet::allocator::command::targets::{Pair, reframed, reframed_slopes};
use crate::fleet::allocator::simd::{
    Symmetric, V, Vector, add, choose, dot, halves, load, minus, only, scaled, splat32,
};
use crate::fleet::allocator::tuning::governor::{CAUTION, DAMPING, GOOD_ENOUGH, MAX_STEPS};

pub struct Search<'a> {
    pub inputs: &'a BlockInputs<'a>,
    pub reaches: &'a [StoredReach],
    /// The ideal plans are cut to this part.
    pub pace: f32,
}

/// The vehicles at some multipliers.
#[derive(Clone, Copy)]
struct Iterate<S: Simd> {
    multipliers: [V<S, f32>; 6],
    /// What their plans lack of the wanted wrench, and its size (N).
    residual: [V<S, f32>; 6],
    error: V<S, f32>,
}

impl Search<'_> {
    /// The best multipliers for a `wanted` wrench that some damped Newton steps find, and their error (N).
    #[inline(always)]
    pub fn solve<S: Simd>(
        &self,
        wanted: [V<S, f32>; 6],
        tolerance: V<S, f32>,
    ) -> ([V<S, f32>; 6], V<S, f32>) {
        let simd = tolerance.simd;
        let (scales, zero) = (self.response_scales(simd), splat32(simd, 0.0));
        let mut best =
            Iterate { multipliers: [zero; 6], residual: [zero; 6], error: splat32(simd, f32::MAX) };
        let (mut trial, mut damping) = (best.multipliers, splat32(simd, DAMPING));
        for step in 0..=MAX_STEPS {
            let tried = self.evaluate(trial, wanted, scales);
            let helped = tried.error.simd_le(best.error);
            best.multipliers = choose(helped, tried.multipliers, &best.multipliers);
            best.residual = choose(helped, tried.residual, &best.residual);
            best.error = helped.select(tried.error, best.error);
            damping = helped.select(damping, damping * CAUTION);
            if step == MAX_STEPS || best.error.simd_le(tolerance * GOOD_ENOUGH).all_true() {
                break;
            }
            trial = self.newton_step(&best, scaled(damping, scales));
        }
        (best.multipliers, best.error)
    }

    /// A channel's box, and its plan at these `multipliers` before that cuts it.
    #[inline(always)]
    pub fn plan<S: Simd>(&self, index: usize, multipliers: &[V<S, f32>; 6]) -> (Reach<S, 2>, Pair<S>) {
        let simd = multipliers[0].simd;
        let reach = Reach::<S, 2>::load(simd, &self.reaches[index]);
        let shift = self.inputs.block.airframes.single.channels[index].unconstrained(simd, multipliers);
        let [along, across] = reframed(load(simd, &self.inputs.estimate.channels[index].direction), shift);
        let ideal = (reach.ideal[0] - reach.thrust).mul_add(self.pace, reach.thrust);
        (reach, [ideal + along, reach.ideal[1].mul_add(self.pace, across)])
    }

    #[inline(always)]
    fn evaluate<S: Simd>(
        &self,
        multipliers: [V<S, f32>; 6],
        wanted: [V<S, f32>; 6],
        scales: Pair<S>,
    ) -> Iterate<S> {
        let (simd, inputs) = (scales[0].simd, self.inputs);
        let mut wrench = [splat32(simd, 0.0); 6];
        for index in 0..inputs.block.channels() {
            let (channel, (reach, plan)) =
                (&inputs.block.airframes.single.channels[index], self.plan(index, &multipliers));
            let state = reframed(load(simd, &inputs.estimate.channels[index].direction), reach.project(plan));
            channel.add_wrench(simd, scaled(channel.weight.get(simd), state), &mut wrench);
        }
        let residual = minus(wanted, &wrench);
        let [force, torque] = halves(residual);
        let error = dot(&torque, &torque).mul_add(scales[0] / scales[1], dot(&force, &force)).sqrt();
        Iterate { multipliers, residual, error }
    }

    /// The multipliers that would mend the residual if no channel met or left a limit. The `damping` is
    /// for those of force and of torque.
    #[inline(always)]
    fn newton_step<S: Simd>(&self, from: &Iterate<S>, damping: Pair<S>) -> [V<S, f32>; 6] {
        let (simd, inputs) = (damping[0].simd, self.inputs);
        let mut jacobian = Symmetric::<S, f32>::zeros(simd);
        for axis in 0..6 {
            jacobian.0[axis][axis] = damping[axis / 3];
        }
        for index in 0..inputs.block.channels() {
            let (channel, (reach, plan)) =
                (&inputs.block.airframes.single.channels[index], self.plan(index, &from.multipliers));
            let (possible, weight) = (reach.project(plan), channel.weight.get(simd));
            let slopes =
                [only(possible[0].simd_eq(plan[0]), weight), only(possible[1].simd_eq(plan[1]), weight)];
            let direction = load(simd, &inputs.estimate.channels[index].direction);
            channel.add_jacobian(simd, reframed_slopes(direction, slopes), &mut jacobian);
        }
        let mut multipliers = jacobian.solve(from.residual);
        add(&mut multipliers, &from.multipliers);
        multipliers
    }

    /// The force and the torque per unit of multiplier with no limits, each summed over its axes.
    #[inline(always)]
    fn response_scales<S: Simd>(&self, simd: S) -> Pair<S> {
        let mut scales = [splat32(simd, 1e-12); 2];
        for axis in 0..6 {
            scales[axis / 3] += self.inputs.block.airframes.gram[axis][axis].get(simd).single() * (1.0 / 3.0);
        }
        scales
    }
}
