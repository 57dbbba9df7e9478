//! What real channels are commanded from.

use fearless_simd::Simd;

use super::effort::Effort;
use super::holds::{HOLD_LAG, Holds};
use crate::fleet::ROTORS;
use crate::fleet::allocator::layout::{Block, Limits, Response};
use crate::fleet::allocator::setup::Setup;
use crate::fleet::allocator::signals::{BlockEstimate, Corrections, Estimate, Solution, Targets};
use crate::fleet::allocator::simd::{Lanes, V};
use crate::fleet::allocator::timing::Timing;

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
