//! A block in the reallocation.

use fearless_simd::prelude::*;

use super::margin::Margin;
use super::plans::Plans;
use crate::fleet::allocator::command::inputs::{BlockInputs, PresentSum};
use crate::fleet::allocator::command::reach::{Reach, StoredReach};
use crate::fleet::allocator::command::targets::{Pair, Targeting, reframed};
use crate::fleet::allocator::dual::{Channels, Contacts, EvaluationSum};
use crate::fleet::allocator::layout::{Block, Bounds, Disc, with_states};
use crate::fleet::allocator::signals::ChannelCommand;
use crate::fleet::allocator::simd::{Lanes, V, dot, halves, load, only, resized, splat32, store};
use crate::fleet::allocator::tuning::reallocation::THRUST_PREFERENCE;

/// What the reallocation keeps per block.
#[derive(Clone, Debug)]
#[repr(C)] // Keeps the fields in the order in which a pass reads them.
pub struct RateLimitedBlock {
    /// Of the least push, and of the whole wrench in each vehicle's frame.
    push: Lanes<f32>,
    multipliers: [Lanes<f32>; 6],
    reaches: Box<[StoredReach]>,
}

impl RateLimitedBlock {
    pub fn new(block: &Block) -> Self {
        Self {
            push: Lanes::default(),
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
        sum: &mut PresentSum<S>,
    ) where
        Disc: Bounds<P>,
    {
        let (block, zero, targeting) = (inputs.block, splat32(simd, 0.0), Targeting::new(simd, inputs));
        let normal = load(simd, &block.single.normal);
        let (mut most_force, mut excess) = (zero, zero);
        for index in 0..block.channels() {
            let mut reach =
                Reach::<S, P>::new(simd, inputs, index, targeting.target::<P>(inputs, index, &mut sum.peak));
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

            reach.prefer_turning_round(inputs.planning);
            reach.ideal[0] = (reach.ideal[0] - reach.thrust).mul_add(THRUST_PREFERENCE, reach.thrust);
            reach.store(&mut self.reaches[index]);
        }
        let wrench = inputs.estimated_wrench::<S, P>(simd);
        margin.force.set(dot(&halves(wrench)[0], &normal));
        margin.most_force.set(most_force);
        sum.add(block, wrench, excess);
    }

    /// Adds the block's part of a pass to `sums`.
    #[inline(always)]
    pub fn evaluate<S: Simd>(
        &mut self,
        simd: S,
        inputs: &BlockInputs,
        margin: &Margin,
        (contacts, sums): (&mut Contacts<S, f32>, &mut EvaluationSum<S, f32>),
    ) {
        let plans = Plans {
            estimates: &inputs.estimate.channels,
            reaches: &self.reaches,
            contact_ceiling: &margin.contact_ceiling,
        };
        let (channels, limits) = ((inputs.block, &plans), [margin.recovery.get(simd), splat32(simd, 1.0)]);
        let multipliers = with_states!(inputs.block, P => sums.add_block::<_, P>(simd, channels, contacts, limits, &mut self.push));
        store(multipliers, &mut self.multipliers);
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
