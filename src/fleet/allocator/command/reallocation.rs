//! A block in the reallocation, whose unknowns are the arms' commands.

use fearless_simd::prelude::*;

use super::arm::{Arm, StoredArm, gather, scatter};
use crate::fleet::ARMS;
use crate::fleet::allocator::dual::{Channels, EvaluationSum, evaluate_block};
use crate::fleet::allocator::layout::Block;
use crate::fleet::allocator::signals::Targets;
use crate::fleet::allocator::simd::{
    BlockValues, Lanes, V, add_scaled, combine, dot, load, only, splat, store,
};
use crate::fleet::allocator::timing::Timing;
use crate::fleet::body::AccelerationField;

/// The part of its ideal change of thrust that an arm prefers here. A thrust that suits the target
/// does not suit an arm that still points elsewhere, so the multipliers decide the rest.
const THRUST_PREFERENCE: f64 = 0.1;
/// A group that costs a vehicle less push than this (N) is not held back.
const NEGLIGIBLE_PUSH: f64 = 0.01;

/// What the reallocation keeps per block. Forces are along the contact normals (N).
#[derive(Clone, Debug, Default)]
pub struct RateLimitedBlock {
    arms: [StoredArm; ARMS],
    multipliers: [Lanes; 6],
    contact_multiplier: Lanes,
    /// The rotors' force now, and the most that they can be commanded.
    force: Lanes,
    most_force: Lanes,
    /// What to command beyond the least push, so that a lost push returns at the law's own rate.
    recovery: Lanes,
    /// What is left of `most_force` for accelerating with the payload.
    margin: Lanes,
}

impl RateLimitedBlock {
    /// Linearises the arms at the block's state. Returns the wrench on the payload of that state and of the ideal
    /// commands.
    #[inline(always)]
    pub fn linearise<S: Simd>(
        &mut self,
        simd: S,
        block: &Block,
        targets: &Targets,
        state: &BlockValues,
        timing: &Timing,
    ) -> [[V<S>; 6]; 2] {
        let zero = splat(simd, 0.0);
        let (values, normal) = (gather(simd, block, state), load(simd, &block.normal));
        let (mut now, mut ideal, mut most_force) = ([zero; 6], [zero; 6], zero);
        for index in 0..ARMS {
            let mut arm = Arm::new(simd, block, targets, index, &values, timing);
            let (weight, columns) =
                (block.airframes.channels[index].weight.get(simd), columns(simd, block, index, &arm));
            add_scaled(&mut now, weight * arm.thrust, &columns[0]);
            add_scaled(&mut ideal, weight, &combine(arm.ideal, &columns));

            let [[ax, ay, az, ..], [bx, by, bz, ..]] = columns;
            let pushing = [dot(&[ax, ay, az], &normal), dot(&[bx, by, bz], &normal)];
            let hardest = arm.project([pushing[0] * 1e30, pushing[1] * 1e30]);
            most_force = weight.mul_add(dot(&pushing, &hardest), most_force);

            arm.ideal[0] = (arm.ideal[0] - arm.thrust).mul_add(THRUST_PREFERENCE, arm.thrust);
            arm.store(&mut self.arms[index]);
        }
        self.force.set(dot(&[now[0], now[1], now[2]], &normal));
        self.most_force.set(most_force);
        [block.on_payload(simd, now), block.on_payload(simd, ideal)]
    }

    /// Works out the force margin, given the payload's present acceleration.
    #[inline(always)]
    pub fn find_contact_margin<S: Simd>(
        &mut self,
        simd: S,
        block: &Block,
        now: &AccelerationField,
        timing: &Timing,
    ) {
        let needed = block.needed_force(simd, now);
        let margin = (self.most_force.get(simd) - needed).max(0.0);
        let recovery = ((needed - self.force.get(simd)) * (timing.lead - 1.0).max(0.0)).max(0.0).min(margin);
        self.recovery.set(recovery);
        // A vehicle that already pulls has probably failed unannounced. Waiting for it would drop the payload.
        let pulling = self.force.get(simd).simd_lt(needed - block.min_push.get(simd));
        self.margin.set(pulling.select(splat(simd, 1e30), margin - recovery));
    }

    /// As much of `amount` times the acceleration `per_unit` as each vehicle can keep up with.
    #[inline(always)]
    pub fn within_margin<S: Simd>(
        &self,
        simd: S,
        block: &Block,
        per_unit: &AccelerationField,
        amount: V<S>,
    ) -> V<S> {
        let (cost, margin) = (block.inertial_force(simd, per_unit), self.margin.get(simd));
        let too_much = (cost * amount).simd_gt(margin + NEGLIGIBLE_PUSH);
        if too_much.any_true() { too_much.select(margin / cost, amount) } else { amount }
    }

    /// Sets aside the force for `amount` times the acceleration `per_unit`.
    #[inline(always)]
    pub fn reserve_margin<S: Simd>(
        &mut self,
        simd: S,
        block: &Block,
        per_unit: &AccelerationField,
        amount: f64,
    ) {
        let cost = block.inertial_force(simd, per_unit).max(0.0);
        self.margin.set(cost.mul_add(-amount, self.margin.get(simd)).max(0.0));
    }

    /// Adds the block's part of the pass at `zeta` to `sums`.
    #[inline(always)]
    pub fn evaluate<S: Simd>(
        &mut self,
        simd: S,
        block: &Block,
        zeta: &[V<S>; 6],
        field: &AccelerationField,
        sums: &mut EvaluationSum<S>,
    ) {
        let needed = block.needed_force(simd, field) + self.recovery.get(simd);
        let (contact_multiplier, multipliers) = evaluate_block(
            simd,
            block,
            &Arms(block, &self.arms),
            zeta,
            needed,
            self.contact_multiplier.get(simd),
            sums,
        );
        self.contact_multiplier.set(contact_multiplier);
        store(multipliers, &mut self.multipliers);
    }

    /// Writes the commands of the last pass.
    #[inline(always)]
    pub fn command<S: Simd>(&self, simd: S, block: &Block, command: &mut BlockValues, timing: &Timing) {
        let mut commands = [[splat(simd, 0.0); 2]; ARMS];
        for index in 0..ARMS {
            let unconstrained =
                Arms(block, &self.arms).unconstrained(simd, index, &load(simd, &self.multipliers));
            commands[index] = Arm::load(simd, &self.arms[index]).command(simd, unconstrained, timing);
        }
        scatter(block, &commands, command);
    }
}

/// An arm's steering columns in its own frame.
#[inline(always)]
fn columns<S: Simd>(simd: S, block: &Block, index: usize, arm: &Arm<S>) -> [[V<S>; 6]; 2] {
    let ([sin, cos], columns) = (arm.direction, block.airframes.channels[index].columns(simd));
    [combine([sin, cos], &columns), combine([cos, -sin], &columns)]
}

/// A block's arms as channels whose states are their commands.
struct Arms<'a>(&'a Block, &'a [StoredArm; ARMS]);

impl<S: Simd> Channels<S> for Arms<'_> {
    const COUNT: usize = ARMS;
    const BOX: bool = true;

    #[inline(always)]
    fn columns(&self, simd: S, index: usize) -> [[V<S>; 6]; 2] {
        columns(simd, self.0, index, &Arm::load(simd, &self.1[index]))
    }

    #[inline(always)]
    fn unconstrained(&self, simd: S, index: usize, multipliers: &[V<S>; 6]) -> [V<S>; 2] {
        let Arm { direction: [sin, cos], ideal, .. } = Arm::load(simd, &self.1[index]);
        let shift = self.0.airframes.channels[index].unconstrained(simd, multipliers);
        [ideal[0] + dot(&shift, &[sin, cos]), ideal[1] + dot(&shift, &[cos, -sin])]
    }

    #[inline(always)]
    fn project(&self, simd: S, index: usize, unconstrained: [V<S>; 2]) -> ([V<S>; 2], [[V<S>; 2]; 2]) {
        let (zero, one) = (splat(simd, 0.0), splat(simd, 1.0));
        let allowed = Arm::load(simd, &self.1[index]).project(unconstrained);
        let free = [
            only(allowed[0].simd_eq(unconstrained[0]), one),
            only(allowed[1].simd_eq(unconstrained[1]), one),
        ];
        (allowed, [[free[0], zero], [zero, free[1]]])
    }
}
