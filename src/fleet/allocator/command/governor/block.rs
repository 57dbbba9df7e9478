//! A block under the governor. Wrenches are about each vehicle's centre, in its frame.

use fearless_simd::prelude::*;

use super::search::Search;
use crate::fleet::allocator::command::inputs::{BlockInputs, PresentSum};
use crate::fleet::allocator::command::reach::{Reach, StoredReach};
use crate::fleet::allocator::command::targets::{Targeting, reframed};
use crate::fleet::allocator::layout::Block;
use crate::fleet::allocator::signals::{ChannelCommand, Own};
use crate::fleet::allocator::simd::{
    LaneSet, Lanes, V, clamp, converted, lane_set, load, mask, minus, only, plus, scaled, splat32, store,
};
use crate::fleet::allocator::tuning::LONGEST_WAIT;
use crate::fleet::allocator::tuning::governor::{LEAST_PACE, PACE_FACTOR, TOLERANCE};

#[derive(Clone, Debug)]
pub struct GovernedBlock {
    reaches: Box<[StoredReach]>,
    /// Where each vehicle should be on its line, but for its own wrench, which waits for no other vehicle.
    nominal: [Lanes<f32>; 6],
    /// From there to its target.
    way: [Lanes<f32>; 6],
    /// The wrench of a plan that takes it back to its line, and no further.
    standstill: [Lanes<f32>; 6],
    /// Those of the last plans, and the vehicles that did not keep up with them.
    multipliers: [Lanes<f32>; 6],
    lagging: LaneSet,
    /// How far each one would miss its line at a standstill (N), once this tick has asked.
    miss_at_standstill: Option<Lanes<f32>>,
    /// Those that stop the fleet in this tick, and for how long each has (s), less the time since.
    stopping: LaneSet,
    waited_for: Lanes<f32>,
}

impl GovernedBlock {
    pub fn new(block: &Block) -> Self {
        Self {
            reaches: vec![StoredReach::default(); block.channels()].into(),
            nominal: Default::default(),
            way: Default::default(),
            standstill: Default::default(),
            multipliers: Default::default(),
            lagging: 0,
            miss_at_standstill: None,
            stopping: 0,
            waited_for: Lanes::default(),
        }
    }

    /// Gives each channel its box and each vehicle its line, which `starts` at its present wrench if told to.
    #[inline(always)]
    pub fn linearise<S: Simd>(
        &mut self,
        inputs: &BlockInputs,
        own: &Own,
        starts: bool,
        sum: &mut PresentSum<S>,
    ) {
        let simd = sum.peak.simd;
        let (targeting, zero) = (Targeting::new(simd, inputs), splat32(simd, 0.0));
        let (mut target, mut excess) = ([zero; 6], zero);
        for index in 0..inputs.block.channels() {
            let channel = &inputs.block.airframes.single.channels[index];
            let (weight, aim) =
                (channel.weight.get(simd), targeting.target::<2>(inputs, index, &mut sum.peak));
            let state = reframed(load(simd, &inputs.estimate.channels[index].direction), aim.state);
            channel.add_wrench(simd, scaled(weight, state), &mut target);
            let mut reach = Reach::<S, 2>::new(simd, inputs, index, aim);
            excess += only(weight.simd_gt(0.0), reach.excess());
            reach.prefer_turning_round(inputs.planning);
            reach.store(&mut self.reaches[index]);
        }
        let (present, own) = (inputs.estimated_wrench::<S, 2>(simd), converted(load(simd, &own.wrench)));
        sum.add(inputs.block, present, excess);
        if starts {
            store(minus(present, &own), &mut self.nominal);
            self.waited_for = Lanes::default();
        }
        let on_line = plus(load(simd, &self.nominal), splat32(simd, 1.0), &own);
        store(minus(target, &on_line), &mut self.way);
        store(
            plus(present, splat32(simd, inputs.planning.lead), &minus(on_line, &present)),
            &mut self.standstill,
        );
        (self.stopping, self.miss_at_standstill) = (0, None);
    }

    /// Finds the plans for a `pace`. Says whether no vehicle that is still waited for would gain by a lower one.
    #[inline(always)]
    pub fn plan<S: Simd>(&mut self, simd: S, inputs: &BlockInputs, pace: f32) -> bool {
        let tolerance = inputs.block.airframes.single.max_thrust.get(simd) * TOLERANCE;
        let (multipliers, miss) = self.search(inputs, pace, tolerance);
        store(multipliers, &mut self.multipliers);
        self.lagging = lane_set(miss.simd_gt(tolerance));
        self.stopping |= if pace < PACE_FACTOR * LEAST_PACE { self.lagging } else { 0 };
        let waited_for = self.lagging & !self.given_up(simd);
        if waited_for == 0 {
            return true;
        }
        // A saturated vehicle may have no room for its own wrench until the fleet has moved on.
        let at_standstill = match self.miss_at_standstill {
            Some(known) => known.get(simd),
            None => self.search(inputs, 0.0, tolerance).1,
        };
        self.miss_at_standstill.get_or_insert_default().set(at_standstill);
        waited_for & lane_set(miss.simd_gt(at_standstill)) == 0
    }

    /// The multipliers of the plans for a `pace`, and how far those miss their wrench (N).
    #[inline(never)]
    fn search<S: Simd>(
        &self,
        inputs: &BlockInputs,
        pace: f32,
        tolerance: V<S, f32>,
    ) -> ([V<S, f32>; 6], V<S, f32>) {
        let simd = tolerance.simd;
        simd.vectorize(
            #[inline(always)]
            || {
                let advance = splat32(simd, pace * inputs.planning.lead);
                let wanted = plus(load(simd, &self.standstill), advance, &load(simd, &self.way));
                Search { inputs, reaches: &self.reaches, pace }.solve(wanted, tolerance)
            },
        )
    }

    /// Writes the `commands` for the last plans, which were for this `pace`, and moves on by a tick of
    /// `dt` (s). Says whether every vehicle keeps up.
    #[inline(always)]
    pub fn follow_plans<S: Simd>(
        &mut self,
        simd: S,
        inputs: &BlockInputs,
        pace: f32,
        dt: f32,
        commands: &mut [ChannelCommand],
    ) -> bool {
        let (search, multipliers) =
            (Search { inputs, reaches: &self.reaches, pace }, load(simd, &self.multipliers));
        for index in 0..inputs.block.channels() {
            let (reach, plan) = search.plan(index, &multipliers);
            reach.command(simd, inputs, index, &reach.movement(plan, inputs.planning), &mut commands[index]);
        }
        let progress = splat32(simd, pace * inputs.planning.lead * inputs.planning.per_tick);
        store(plus(load(simd, &self.nominal), progress, &load(simd, &self.way)), &mut self.nominal);
        let waited: V<S, f32> =
            mask::<S, f32>(simd, self.stopping | self.lagging).select(splat32(simd, dt), splat32(simd, -dt));
        let bounds = [splat32(simd, 0.0), splat32(simd, 2.0 * LONGEST_WAIT as f32)];
        self.waited_for.set(clamp(self.waited_for.get(simd) + waited, bounds));
        self.lagging == 0
    }

    /// The vehicles that have stopped the fleet for too long. They do their best, and it goes on.
    #[inline(always)]
    fn given_up<S: Simd>(&self, simd: S) -> LaneSet {
        lane_set(self.waited_for.get(simd).simd_gt(LONGEST_WAIT as f32))
    }
}
