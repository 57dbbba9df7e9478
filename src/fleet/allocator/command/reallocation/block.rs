//! A block in the reallocation.

use fearless_simd::prelude::*;

use super::margin::Margin;
use super::plans::{PAD_SOFTNESS, Plans};
use crate::fleet::ARMS;
use crate::fleet::allocator::command::arm::{Arm, Pair, StoredArm, per_arm, reframed, targets};
use crate::fleet::allocator::command::inputs::BlockInputs;
use crate::fleet::allocator::dual::{Channels, Contacts, EvaluationSum, MountMultipliers};
use crate::fleet::allocator::layout::Block;
use crate::fleet::allocator::signals::{ArmCommands, Own};
use crate::fleet::allocator::simd::{
    Lanes, V, Vector, dot, halves, load, only, scaled, splat, splat32, store,
};

/// The part of its ideal change of thrust that an arm prefers here. A thrust that suits the target
/// does not suit an arm that still points elsewhere, so the multipliers decide the rest.
const THRUST_PREFERENCE: f32 = 0.1;

/// What the reallocation keeps per block.
#[derive(Clone, Debug, Default)]
#[repr(C)] // Keeps the fields in the order in which a pass reads them.
pub struct RateLimitedBlock {
    mounts: MountMultipliers<f32>,
    multipliers: [Lanes<f32>; 6],
    arms: [StoredArm; ARMS],
}

/// What linearising a block shows.
pub struct Linearised<S: Simd> {
    /// The rotor wrench of the estimate, in each vehicle's frame.
    pub wrench: [V<S, f32>; 6],
    /// The sum of the working arms' [`Arm::excess`].
    pub excess: V<S, f32>,
}

impl RateLimitedBlock {
    pub fn new(with_pads: bool) -> Self {
        Self { mounts: MountMultipliers::new(with_pads), ..Self::default() }
    }

    /// Linearises the arms at the estimate, and writes the forces of the `margin`.
    #[inline(always)]
    pub fn linearise<S: Simd>(
        &mut self,
        simd: S,
        inputs: &BlockInputs,
        margin: &mut Margin,
        peak: &mut V<S, f32>,
    ) -> Linearised<S> {
        let (block, zero, targets) = (inputs.block, splat32(simd, 0.0), targets(simd, inputs, peak));
        let (normal, per_lead) = (load(simd, &block.single.normal), inputs.planning.lead.recip());
        let (mut wrench, mut most_force, mut excess) = ([zero; 6], zero, zero);
        for index in 0..ARMS {
            let mut arm = Arm::new(simd, inputs, index, targets[index]);
            let channel = &block.airframes.single.channels[index];
            let (weight, direction) =
                (channel.weight.get(simd), load(simd, &inputs.estimate.direction[index]));
            channel.add_wrench(simd, scaled(weight * arm.thrust, direction), &mut wrench);
            excess += only(weight.simd_gt(0.0), arm.excess());

            let [along, across] = reframed(direction, channel.along_force(simd, &normal));
            let hardest = (along * arm.along[0]).max(along * arm.along[1])
                + (across * arm.across[0]).max(across * arm.across[1]);
            most_force = weight.times_plus(hardest, most_force);

            let change = arm.ideal[0] - arm.thrust;
            arm.ideal[0] = change.times_plus(THRUST_PREFERENCE, arm.thrust);
            // An arm that is asked for negative thrust prefers to turn round, even if that lies on neither side.
            let reversal = change.times_plus(-per_lead, -arm.thrust);
            arm.ideal[1] = arm.ideal[1].abs().max(reversal).copysign(arm.ideal[1]);
            arm.store(&mut self.arms[index]);
        }
        margin.force.set(dot(&halves(wrench)[0], &normal));
        margin.most_force.set(most_force);
        Linearised { wrench, excess }
    }

    /// Adds the block's part of a pass to `sums`.
    #[inline(always)]
    pub fn evaluate<S: Simd>(
        &mut self,
        simd: S,
        inputs: &BlockInputs,
        (margin, own): (&Margin, Option<&Own>),
        (contacts, sums): (&mut Contacts<S, f32, ARMS>, &mut EvaluationSum<S, f32>),
    ) {
        let plans =
            Plans { estimate: inputs.estimate, arms: &self.arms, contact_ceiling: &margin.contact_ceiling };
        let multipliers = sums.add_block(
            simd,
            (inputs.block, &plans),
            contacts,
            margin.recovery.get(simd),
            (own, &mut self.mounts),
        );
        store(multipliers, &mut self.multipliers);
    }

    /// By how much the plans of the last pass leave a pad's limits, as a part of one rotor's thrust.
    #[inline(always)]
    pub fn pad_violation<S: Simd>(&self, simd: S, block: &Block) -> V<S> {
        let (Some(pads), Some(multipliers)) = (&block.pads, &self.mounts.pads) else {
            return splat(simd, 0.0);
        };
        let ([force, torque], [of_force, of_torque]) =
            (halves(load(simd, multipliers)), load(simd, &pads.ideal));
        let squared = of_force * dot(&force, &force).times_plus(of_force, dot(&torque, &torque) * of_torque);
        squared.sqrt() * PAD_SOFTNESS / block.airframes.double.max_thrust.get(simd)
    }

    /// Writes the commands for this `part` of the plans of the last pass. Returns the most that an
    /// arm misses its plan by.
    #[inline(always)]
    pub fn command<S: Simd>(
        &self,
        simd: S,
        inputs: &BlockInputs,
        part: f32,
        commands: &mut ArmCommands,
    ) -> V<S, f32> {
        let (plans, mut miss) = (self.plans(simd, inputs), splat32(simd, 0.0));
        for index in 0..ARMS {
            let (arm, mut plan) = (Arm::load(simd, &self.arms[index]), plans[index]);
            if part < 1.0 {
                let [along, across] = arm.project(plan);
                plan = [(along - arm.thrust).times_plus(part, arm.thrust), across * part];
            }
            let movement = arm.movement(plan, inputs.planning);
            miss = miss.max(movement.miss);
            arm.command(simd, inputs, index, &movement, commands);
        }
        miss
    }

    /// Fits the boxes to the plans of the last pass.
    #[inline(always)]
    pub fn narrow<S: Simd>(&mut self, simd: S, inputs: &BlockInputs) {
        let plans = self.plans(simd, inputs);
        for index in 0..ARMS {
            let mut arm = Arm::load(simd, &self.arms[index]);
            arm.narrow(&arm.movement(plans[index], inputs.planning), inputs.planning);
            arm.store(&mut self.arms[index]);
        }
    }

    /// The plans of the last pass, before the boxes cut them.
    #[inline(always)]
    fn plans<S: Simd>(&self, simd: S, inputs: &BlockInputs) -> [Pair<S>; ARMS] {
        let channels =
            Plans { estimate: inputs.estimate, arms: &self.arms, contact_ceiling: &Lanes::default() };
        let multipliers = load(simd, &self.multipliers);
        per_arm!(|index| Channels::<S, f32, ARMS>::unconstrained(
            &channels,
            simd,
            inputs.block,
            index,
            &multipliers
        ))
    }
}
