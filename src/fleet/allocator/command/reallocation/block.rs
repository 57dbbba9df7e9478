//! A block in the reallocation.

use fearless_simd::prelude::*;

use super::margin::Margin;
use super::plans::{PAD_SOFTNESS, Plans};
use crate::fleet::allocator::command::inputs::BlockInputs;
use crate::fleet::allocator::command::reach::{Reach, StoredReach};
use crate::fleet::allocator::command::targets::{Pair, Targeting, reframed};
use crate::fleet::allocator::dual::{Channels, Contacts, EvaluationSum, MountMultipliers};
use crate::fleet::allocator::layout::{Block, Bounds, Disc};
use crate::fleet::allocator::signals::{ChannelCommand, Own};
use crate::fleet::allocator::simd::{
    Lanes, V, dot, halves, load, only, resized, scaled, splat, splat32, store,
};

/// The part of its ideal change of thrust that a channel prefers here. A thrust that suits the target
/// does not suit a channel that still points elsewhere, so the multipliers decide the rest.
const THRUST_PREFERENCE: f32 = 0.1;

/// What the reallocation keeps per block.
#[derive(Clone, Debug)]
#[repr(C)] // Keeps the fields in the order in which a pass reads them.
pub struct RateLimitedBlock {
    mounts: MountMultipliers<f32>,
    multipliers: [Lanes<f32>; 6],
    reaches: Box<[StoredReach]>,
}

/// What linearising a block shows.
pub struct Linearised<S: Simd> {
    /// The rotor wrench of the estimate, in each vehicle's frame.
    pub wrench: [V<S, f32>; 6],
    /// The sum of the working channels' [`Reach::excess`].
    pub excess: V<S, f32>,
}

impl RateLimitedBlock {
    pub fn new(block: &Block, with_pads: bool) -> Self {
        Self {
            mounts: MountMultipliers::new(with_pads),
            multipliers: Default::default(),
            reaches: vec![StoredReach::default(); block.channels()].into(),
        }
    }

    /// Linearises the channels at the estimate, and writes the forces of the `margin`.
    #[inline(always)]
    pub fn linearise<S: Simd, const P: usize>(
        &mut self,
        simd: S,
        inputs: &BlockInputs,
        margin: &mut Margin,
        peak: &mut V<S, f32>,
    ) -> Linearised<S>
    where
        Disc: Bounds<P>,
    {
        let (block, zero, targeting) = (inputs.block, splat32(simd, 0.0), Targeting::new(simd, inputs));
        let (normal, per_lead) = (load(simd, &block.single.normal), inputs.planning.lead.recip());
        let (mut most_force, mut excess) = (zero, zero);
        for index in 0..block.channels() {
            let mut reach =
                Reach::<S, P>::new(simd, inputs, index, targeting.target::<P>(inputs, index, peak));
            let channel = &block.airframes.single.channels[index];
            let (weight, direction) =
                (channel.weight.get(simd), load(simd, &inputs.estimate.channels[index].direction));
            excess += only(weight.simd_gt(0.0), reach.excess());

            let (pushes, mut hardest) =
                (reframed(direction, channel.along_force::<S, P>(simd, &normal)), zero);
            for part in 0..P {
                let [least, most] = [reach.along, reach.across][part];
                hardest += (pushes[part] * least).max(pushes[part] * most);
            }
            most_force = weight.mul_add(hardest, most_force);

            let change = reach.ideal[0] - reach.thrust;
            reach.ideal[0] = change.mul_add(THRUST_PREFERENCE, reach.thrust);
            // A joint that is asked for negative thrust prefers to turn round, even if that lies on neither side.
            let reversal = change.mul_add(-per_lead, -reach.thrust);
            reach.ideal[1] = reach.ideal[1].abs().max(reversal).copysign(reach.ideal[1]);
            reach.store(&mut self.reaches[index]);
        }
        let wrench = estimated_wrench::<S, P>(simd, inputs);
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
        (contacts, sums): (&mut Contacts<S, f32>, &mut EvaluationSum<S, f32>),
    ) {
        let plans = Plans {
            estimates: &inputs.estimate.channels,
            reaches: &self.reaches,
            contact_ceiling: &margin.contact_ceiling,
        };
        let (channels, recovery) = ((inputs.block, &plans), margin.recovery.get(simd));
        let multipliers = if inputs.block.fixed {
            sums.add_fixed_block(simd, channels, contacts, recovery, &mut self.mounts)
        } else {
            sums.add_block(simd, channels, contacts, recovery, (own, &mut self.mounts))
        };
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
        let squared = of_force * dot(&force, &force).mul_add(of_force, dot(&torque, &torque) * of_torque);
        squared.sqrt() * PAD_SOFTNESS / block.airframes.double.max_thrust.get(simd)
    }

    /// Writes the commands for this `part` of the plans of the last pass. Returns the most that a
    /// channel misses its plan by.
    #[inline(always)]
    pub fn command<S: Simd, const P: usize>(
        &self,
        simd: S,
        inputs: &BlockInputs,
        part: f32,
        commands: &mut [ChannelCommand],
    ) -> V<S, f32> {
        let (multipliers, mut miss) = (load(simd, &self.multipliers), splat32(simd, 0.0));
        for index in 0..inputs.block.channels() {
            let reach = Reach::<S, P>::load(simd, &self.reaches[index]);
            let mut plan = self.plan::<S, P>(inputs, index, &multipliers);
            if part < 1.0 {
                let [along, across] = reach.project(plan);
                plan = [(along - reach.thrust).mul_add(part, reach.thrust), across * part];
            }
            let movement = reach.movement(plan, inputs.planning);
            miss = miss.max(movement.miss);
            reach.command(simd, inputs, index, &movement, &mut commands[index]);
        }
        miss
    }

    /// Fits the boxes to the plans of the last pass. Those of fixed rotors are exact already.
    #[inline(always)]
    pub fn narrow<S: Simd>(&mut self, simd: S, inputs: &BlockInputs) {
        let multipliers = load(simd, &self.multipliers);
        for index in 0..if inputs.block.fixed { 0 } else { inputs.block.channels() } {
            let mut reach = Reach::<S, 2>::load(simd, &self.reaches[index]);
            let plan = self.plan::<S, 2>(inputs, index, &multipliers);
            reach.narrow(&reach.movement(plan, inputs.planning), inputs.planning);
            reach.store(&mut self.reaches[index]);
        }
    }

    /// A channel's plan at these `multipliers`, before its box cuts it.
    #[inline(always)]
    fn plan<S: Simd, const P: usize>(
        &self,
        inputs: &BlockInputs,
        index: usize,
        multipliers: &[V<S, f32>; 6],
    ) -> Pair<S> {
        let plans = Plans {
            estimates: &inputs.estimate.channels,
            reaches: &self.reaches,
            contact_ceiling: &Lanes::default(),
        };
        resized(Channels::<S, f32, P>::unconstrained(
            &plans,
            multipliers[0].simd,
            inputs.block,
            index,
            multipliers,
        ))
    }
}

/// The rotor wrench of a block's estimate, in each vehicle's frame.
#[inline(always)]
fn estimated_wrench<S: Simd, const P: usize>(simd: S, inputs: &BlockInputs) -> [V<S, f32>; 6] {
    let mut wrench = [splat32(simd, 0.0); 6];
    for (channel, estimate) in inputs.block.airframes.single.channels.iter().zip(&inputs.estimate.channels) {
        let thrust = channel.weight.get(simd) * estimate.thrust.get(simd);
        let state =
            if P == 2 { resized(scaled(thrust, load(simd, &estimate.direction))) } else { [thrust; P] };
        channel.add_wrench::<S, P>(simd, state, &mut wrench);
    }
    wrench
}
