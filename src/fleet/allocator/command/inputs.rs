//! What real channels are commanded from.

use fearless_simd::prelude::*;

use super::effort::Effort;
use super::holds::{HOLD_LAG, Holds};
use crate::fleet::allocator::layout::{Block, Limits, Response};
use crate::fleet::allocator::setup::Setup;
use crate::fleet::allocator::signals::{BlockEstimate, Corrections, Estimate, Solution, Targets};
use crate::fleet::allocator::simd::{Lanes, V, add, converted, load, resized, scaled, splat, splat32, total};
use crate::fleet::allocator::timing::Timing;
use crate::fleet::{ROTORS, Wrench};

/// No rotor is commanded more than this many times the largest target in the fleet, now or lately.
/// That is enough for two channels to stand in for six, and it keeps a small demand from causing a large effort.
pub const MAX_EFFORT: f32 = 3.0;
/// On a vehicle that must push, no target is weak that is this part of the largest in the fleet.
const WEAK: f32 = 0.25;

/// Per channel of a block: 1, −1 or 0.
pub type Signs = [Lanes<f32>; ROTORS];

#[derive(Clone, Copy)]
pub struct Inputs<'a> {
    pub setup: &'a Setup,
    pub timing: &'a Timing<'a>,
    pub estimate: &'a Estimate,
    pub solution: &'a Solution<'a>,
    pub corrections: &'a [Corrections],
    /// Per block, or empty: the way in which each joint goes the long way round, and the side of each rotor.
    pub unwinding: &'a [Signs],
    pub sides: &'a [Signs],
    pub planning: Planning,
}

/// The numbers that all channels plan with in one tick.
#[derive(Clone, Copy)]
pub struct Planning {
    /// See [`Timing::horizon`]. The second is one over it.
    pub horizon: f32,
    pub per_tick: f32,
    /// The ideal plan goes this many times the way to the target.
    pub lead: f32,
    /// Any channel may be commanded this much thrust.
    pub allowed_thrust: f32,
    /// One over the square of a target that is weak beside the fleet's largest.
    pub weak_gain: f32,
    /// The part of its way that a channel covers toward a value that it is to keep.
    pub hold_progress: f32,
    pub holds: Holds,
}

impl Planning {
    pub fn new(timing: &Timing, effort: Effort) -> Self {
        Self {
            horizon: timing.horizon as f32,
            per_tick: timing.horizon.recip() as f32,
            lead: (timing.progress * timing.horizon) as f32,
            allowed_thrust: MAX_EFFORT * effort.stake.min(1.0) as f32,
            weak_gain: (WEAK * effort.peak as f32 + 1e-6).powi(-2),
            hold_progress: (timing.dt / (timing.dt + HOLD_LAG)).min(timing.progress) as f32,
            holds: Holds::Kept,
        }
    }
}

/// One block's part of the [`Inputs`].
pub struct BlockInputs<'a> {
    pub block: &'a Block,
    pub response: &'a Response,
    pub estimate: &'a BlockEstimate,
    pub targets: &'a Targets,
    pub corrections: &'a Corrections,
    pub unwinding: Option<&'a Signs>,
    sides: Option<&'a Signs>,
    pub planning: Planning,
}

impl<'a> Inputs<'a> {
    #[inline(always)]
    pub fn block(&self, index: usize) -> BlockInputs<'a> {
        let block = &self.setup.layout.blocks[index];
        BlockInputs {
            block,
            response: &self.timing.responses[block.table],
            estimate: &self.estimate.blocks[index],
            targets: &self.solution.targets[index],
            corrections: &self.corrections[index],
            unwinding: self.unwinding.get(index),
            sides: self.sides.get(index).filter(|_| block.airframes.dynamics.reversible),
            planning: self.planning,
        }
    }
}

impl BlockInputs<'_> {
    /// The rotor wrench of the estimate, in each vehicle's frame.
    #[inline(always)]
    pub fn estimated_wrench<S: Simd, const P: usize>(&self, simd: S) -> [V<S, f32>; 6] {
        let mut wrench = [splat32(simd, 0.0); 6];
        for (channel, estimate) in self.block.airframes.single.channels.iter().zip(&self.estimate.channels) {
            let thrust = channel.weight.get(simd) * estimate.thrust.get(simd);
            let state =
                if P == 2 { resized(scaled(thrust, load(simd, &estimate.direction))) } else { [thrust; P] };
            channel.add_wrench::<S, P>(simd, state, &mut wrench);
        }
        wrench
    }

    #[inline(always)]
    pub fn limits(&self, channel: usize) -> &Limits {
        &self.block.airframes.dynamics.channels[channel]
    }

    /// Where a `channel` runs forward (1) and where in reverse (−1), if any of the block's can reverse.
    #[inline(always)]
    pub fn side<S: Simd>(&self, simd: S, channel: usize) -> Option<V<S, f32>> {
        Some(self.sides?[channel].get(simd))
    }
}

/// The fleet at its estimate.
pub struct Present {
    /// The total rotor wrench.
    pub wrench: Wrench,
    /// The largest target thrust.
    pub peak: f64,
    /// The most that one vehicle's ideal plans lie outside their boxes.
    pub excess: f32,
}

/// A [`Present`] that is being added up. The last two are squared.
pub struct PresentSum<S: Simd> {
    wrench: [V<S>; 6],
    pub peak: V<S, f32>,
    excess: V<S, f32>,
}

impl Present {
    #[inline(always)]
    pub fn sum<S: Simd>(simd: S) -> PresentSum<S> {
        PresentSum { wrench: [splat(simd, 0.0); 6], peak: splat32(simd, 0.0), excess: splat32(simd, 0.0) }
    }
}

impl<S: Simd> PresentSum<S> {
    /// Adds a `block` with this estimated `wrench`, and this sum of its channels' squared `excess`.
    #[inline(always)]
    pub fn add(&mut self, block: &Block, wrench: [V<S, f32>; 6], excess: V<S, f32>) {
        add(&mut self.wrench, &converted(block.single.on_payload(excess.simd, wrench)));
        self.excess = self.excess.max(excess);
    }

    #[inline(always)]
    pub fn total(&self) -> Present {
        let (peak, excess) = (self.peak.reduce_max().sqrt().into(), self.excess.reduce_max().sqrt());
        Present { wrench: total(&self.wrench), peak, excess }
    }
}
