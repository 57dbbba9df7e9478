//! A block in the reallocation, whose unknowns are the arms' plans.

use fearless_simd::prelude::*;

use super::BlockInputs;
use super::arm::{Arm, StoredArm};
use crate::fleet::ARMS;
use crate::fleet::allocator::dual::{
    Channels, EvaluationSum, HARD_CONTACT, MountMultipliers, evaluate_block,
};
use crate::fleet::allocator::layout::{Block, Projection};
use crate::fleet::allocator::signals::ArmCommands;
use crate::fleet::allocator::simd::{Lanes, V, add_scaled, combine, dot, halves, load, only, splat, store};
use crate::fleet::allocator::timing::Timing;
use crate::fleet::body::AccelerationField;

/// The part of its ideal change of thrust that an arm prefers here. A thrust that suits the target
/// does not suit an arm that still points elsewhere, so the multipliers decide the rest.
const THRUST_PREFERENCE: f64 = 0.1;
/// The ceiling of a contact that cannot be kept, in saturating multipliers. It is under every group's.
const SOFT_CONTACT: f64 = 1.0;
/// Narrow boxes often leave a pad no way to keep its limits in one tick, so they give more here.
const PAD_SOFTNESS: f64 = 1e-4;
/// A group that costs a vehicle less push than this (N) is not held back.
const NEGLIGIBLE_PUSH: f64 = 0.01;

/// What the reallocation keeps per block. Forces are along the contact normals (N).
#[derive(Clone, Debug, Default)]
pub struct RateLimitedBlock {
    boxes: Boxes,
    multipliers: [Lanes; 6],
    mounts: MountMultipliers,
    /// The rotors' force now, and the most that a plan can have.
    force: Lanes,
    most_force: Lanes,
    /// What to plan beyond the least push, so that a lost push returns at the law's own rate.
    recovery: Lanes,
    /// What is left of `most_force` for accelerating with the payload.
    margin: Lanes,
}

/// The limits that a pass reads.
#[derive(Clone, Debug, Default)]
struct Boxes {
    arms: [StoredArm; ARMS],
    contact_ceiling: Lanes,
}

impl RateLimitedBlock {
    pub fn new(with_pads: bool) -> Self {
        Self { mounts: MountMultipliers::new(with_pads), ..Self::default() }
    }

    /// Linearises the arms at the block's state. Returns the wrench on the payload of that state and of the ideal
    /// plans.
    #[inline(always)]
    pub fn linearise<S: Simd>(&mut self, simd: S, inputs: &BlockInputs, peak: &mut V<S>) -> [[V<S>; 6]; 2] {
        let (block, zero) = (inputs.block, splat(simd, 0.0));
        let normal = load(simd, &block.normal);
        let (mut now, mut ideal, mut most_force) = ([zero; 6], [zero; 6], zero);
        for index in 0..ARMS {
            let mut arm = Arm::new(simd, inputs, index, peak);
            let (weight, columns) =
                (block.airframes.channels[index].weight.get(simd), columns(simd, inputs, index));
            add_scaled(&mut now, weight * arm.thrust, &columns[0]);
            add_scaled(&mut ideal, weight, &combine(arm.ideal, &columns));

            let [[ax, ay, az, ..], [bx, by, bz, ..]] = columns;
            let pushing = [dot(&[ax, ay, az], &normal), dot(&[bx, by, bz], &normal)];
            let hardest = arm.project([pushing[0] * 1e30, pushing[1] * 1e30]);
            most_force = weight.mul_add(dot(&pushing, &hardest), most_force);

            let reversal = (arm.ideal[0] - arm.thrust)
                .mul_add((inputs.timing.progress * inputs.timing.horizon).recip(), arm.thrust);
            arm.ideal[0] = (arm.ideal[0] - arm.thrust).mul_add(THRUST_PREFERENCE, arm.thrust);
            // An arm that is asked for negative thrust prefers to turn round, even if that lies on neither side.
            arm.ideal[1] = arm.ideal[1].abs().max(-reversal).copysign(arm.ideal[1]);
            arm.store(&mut self.boxes.arms[index]);
        }
        self.force.set(dot(&[now[0], now[1], now[2]], &normal));
        self.most_force.set(most_force);
        [block.on_payload(simd, now), block.on_payload(simd, ideal)]
    }

    /// Works out the force margin, given the payload's present acceleration and whether the wrench
    /// may still be held back for it.
    #[inline(always)]
    pub fn find_contact_margin<S: Simd>(
        &mut self,
        simd: S,
        block: &Block,
        now: &AccelerationField,
        timing: &Timing,
        holding_back: bool,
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
        // A contact that the wrench does not wait for must not fight it, or the search would not end.
        let kept = self.force.get(simd).simd_ge(block.min_push.get(simd).mul_add(-0.25, needed));
        let hard = kept & self.most_force.get(simd).simd_ge(needed);
        let ceiling = splat(simd, if holding_back { HARD_CONTACT } else { SOFT_CONTACT });
        self.boxes.contact_ceiling.set(hard.select(ceiling, splat(simd, SOFT_CONTACT)));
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
        let (arms, recovery) = (Arms(inputs, &self.boxes), self.recovery.get(simd));
        store(
            evaluate_block(simd, inputs.block, &arms, (zeta, field), recovery, &mut self.mounts, sums),
            &mut self.multipliers,
        );
    }

    /// By how much the plans of the last pass leave a pad's limits, as a part of one rotor's thrust.
    #[inline(always)]
    pub fn pad_violation<S: Simd>(&self, simd: S, block: &Block) -> V<S> {
        let (Some(pads), Some(multipliers)) = (&block.pads, &self.mounts.pads) else {
            return splat(simd, 0.0);
        };
        let ([force, torque], [of_force, of_torque]) =
            (halves(load(simd, multipliers)), load(simd, &pads.ideal));
        let squared = of_force * dot(&force, &force).mul_add(of_force, dot(&torque, &torque) * of_torque);
        squared.sqrt() * PAD_SOFTNESS / block.airframes.max_thrust.get(simd)
    }

    /// Fits the boxes to the plans of the last pass. Returns the most that an arm would have missed by.
    #[inline(always)]
    pub fn relinearise<S: Simd>(&mut self, simd: S, inputs: &BlockInputs) -> V<S> {
        let mut miss = splat(simd, 0.0);
        for index in 0..ARMS {
            let plan = Arms(inputs, &self.boxes).unconstrained(simd, index, &load(simd, &self.multipliers));
            let mut arm = Arm::load(simd, &self.boxes.arms[index]);
            miss = miss.max(arm.relinearise(plan, inputs.timing.horizon.recip()));
            arm.store(&mut self.boxes.arms[index]);
        }
        miss
    }

    /// Writes the commands for this `part` of the plans of the last pass.
    #[inline(always)]
    pub fn command<S: Simd>(&self, simd: S, inputs: &BlockInputs, part: f64, commands: &mut ArmCommands) {
        for index in 0..ARMS {
            let plan = Arms(inputs, &self.boxes).unconstrained(simd, index, &load(simd, &self.multipliers));
            let arm = Arm::load(simd, &self.boxes.arms[index]);
            let [along, across] = arm.project(plan);
            let plan = if part < 1.0 {
                [(along - arm.thrust).mul_add(part, arm.thrust), across * part]
            } else {
                plan
            };
            let [thrust, tilt] = arm.command(simd, inputs, index, plan);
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
struct Arms<'a>(&'a BlockInputs<'a>, &'a Boxes);

impl<S: Simd> Channels<S> for Arms<'_> {
    const COUNT: usize = ARMS;
    const BOX: bool = true;

    #[inline(always)]
    fn softness(&self) -> f64 {
        PAD_SOFTNESS
    }

    #[inline(always)]
    fn contact_ceiling(&self, simd: S) -> V<S> {
        self.1.contact_ceiling.get(simd)
    }

    #[inline(always)]
    fn columns(&self, simd: S, index: usize) -> [[V<S>; 6]; 2] {
        columns(simd, self.0, index)
    }

    #[inline(always)]
    fn unconstrained(&self, simd: S, index: usize, multipliers: &[V<S>; 6]) -> [V<S>; 2] {
        let (ideal, [sin, cos]) =
            (Arm::load(simd, &self.1.arms[index]).ideal, load(simd, &self.0.estimate.direction[index]));
        let shift = self.0.block.airframes.channels[index].unconstrained(simd, multipliers);
        [ideal[0] + dot(&shift, &[sin, cos]), ideal[1] + dot(&shift, &[cos, -sin])]
    }

    #[inline(always)]
    fn project(&self, simd: S, index: usize, plan: [V<S>; 2]) -> Projection<S> {
        let (zero, one) = (splat(simd, 0.0), splat(simd, 1.0));
        let possible = Arm::load(simd, &self.1.arms[index]).project(plan);
        let free = [only(possible[0].simd_eq(plan[0]), one), only(possible[1].simd_eq(plan[1]), one)];
        (possible, [[free[0], zero], [zero, free[1]]])
    }
}
