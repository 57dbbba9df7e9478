//! A block in the reallocation, whose unknowns are the arms' plans.

use fearless_simd::prelude::*;

use super::BlockInputs;
use super::arm::{Arm, StoredArm};
use crate::fleet::ARMS;
use crate::fleet::allocator::dual::{Channels, EvaluationSum, evaluate_block};
use crate::fleet::allocator::layout::{Block, Projection};
use crate::fleet::allocator::signals::ArmCommands;
use crate::fleet::allocator::simd::{Lanes, V, add_scaled, combine, dot, load, only, splat, store};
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
    /// The rotors' force now, and the most that a plan can have.
    force: Lanes,
    most_force: Lanes,
    /// What to plan beyond the least push, so that a lost push returns at the law's own rate.
    recovery: Lanes,
    /// What is left of `most_force` for accelerating with the payload.
    margin: Lanes,
}

impl RateLimitedBlock {
    /// Linearises the arms at the block's state. Returns the wrench on the payload of that state and of the ideal
    /// plans.
    #[inline(always)]
    pub fn linearise<S: Simd>(&mut self, simd: S, inputs: &BlockInputs) -> [[V<S>; 6]; 2] {
        let (block, zero) = (inputs.block, splat(simd, 0.0));
        let normal = load(simd, &block.normal);
        let (mut now, mut ideal, mut most_force) = ([zero; 6], [zero; 6], zero);
        for index in 0..ARMS {
            let mut arm = Arm::new(simd, inputs, index);
            let (weight, columns) =
                (block.airframes.channels[index].weight.get(simd), columns(simd, inputs, index));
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
        let recovery = ((needed - self.force.get(simd)) * (timing.progress * timing.horizon - 1.0).max(0.0))
            .max(0.0)
            .min(margin);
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
        inputs: &BlockInputs,
        zeta: &[V<S>; 6],
        field: &AccelerationField,
        sums: &mut EvaluationSum<S>,
    ) {
        let block = inputs.block;
        let needed = block.needed_force(simd, field) + self.recovery.get(simd);
        let (contact_multiplier, multipliers) = evaluate_block(
            simd,
            block,
            &Arms(inputs, &self.arms),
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
    pub fn command<S: Simd>(&self, simd: S, inputs: &BlockInputs, commands: &mut ArmCommands) {
        for index in 0..ARMS {
            let plan = Arms(inputs, &self.arms).unconstrained(simd, index, &load(simd, &self.multipliers));
            let [thrust, tilt] = Arm::load(simd, &self.arms[index]).command(simd, inputs, index, plan);
            commands.thrust[index].set(thrust);
            commands.tilt[index].set(tilt);
        }
    }
}

/// An arm's columns of effectiveness in its own frame.
#[inline(always)]
fn columns<S: Simd>(simd: S, inputs: &BlockInputs, index: usize) -> [[V<S>; 6]; 2] {
    let [sin, cos] = load(simd, &inputs.estimate.direction[index]);
    let columns = inputs.block.airframes.channels[index].columns(simd);
    [combine([sin, cos], &columns), combine([cos, -sin], &columns)]
}

/// A block's arms as channels whose states are their plans.
struct Arms<'a>(&'a BlockInputs<'a>, &'a [StoredArm; ARMS]);

impl<S: Simd> Channels<S> for Arms<'_> {
    const COUNT: usize = ARMS;
    const BOX: bool = true;

    #[inline(always)]
    fn columns(&self, simd: S, index: usize) -> [[V<S>; 6]; 2] {
        columns(simd, self.0, index)
    }

    #[inline(always)]
    fn unconstrained(&self, simd: S, index: usize, multipliers: &[V<S>; 6]) -> [V<S>; 2] {
        let (ideal, [sin, cos]) =
            (Arm::load(simd, &self.1[index]).ideal, load(simd, &self.0.estimate.direction[index]));
        let shift = self.0.block.airframes.channels[index].unconstrained(simd, multipliers);
        [ideal[0] + dot(&shift, &[sin, cos]), ideal[1] + dot(&shift, &[cos, -sin])]
    }

    #[inline(always)]
    fn project(&self, simd: S, index: usize, plan: [V<S>; 2]) -> Projection<S> {
        let (zero, one) = (splat(simd, 0.0), splat(simd, 1.0));
        let possible = Arm::load(simd, &self.1[index]).project(plan);
        let free = [only(possible[0].simd_eq(plan[0]), one), only(possible[1].simd_eq(plan[1]), one)];
        (possible, [[free[0], zero], [zero, free[1]]])
    }
}
