//! Commands for a fleet with pads, when some channel cannot follow its ideal plan.
//!
//! The pads' limits are convex in the vehicles' wrenches, and the targets keep them. So they hold all
//! the way if every vehicle covers the same part of the straight line to its target wrench. This is a
//! reference governor: it finds the largest such *pace* that all can keep, each by its own channels.
//! A search that ends early lowers the pace, and costs no grip.

mod block;
mod search;

use self::block::GovernedBlock;
use super::inputs::{Inputs, Present};
use crate::fleet::allocator::layout::Block;
use crate::fleet::allocator::signals::BlockCommands;
use crate::fleet::allocator::simd::with_simd;
use crate::fleet::allocator::tuning::governor::{LEAST_PACE, PACE_FACTOR};

#[derive(Clone, Debug)]
pub struct Governor {
    blocks: Vec<GovernedBlock>,
    /// The part of the law's own rate that the last tick went at, if it was governed.
    pace: Option<f32>,
}

impl Governor {
    pub fn new(blocks: &[Block]) -> Self {
        Self { blocks: blocks.iter().map(GovernedBlock::new).collect(), pace: None }
    }

    /// Whether the last tick needed it.
    pub fn is_active(&self) -> bool {
        self.pace.is_some()
    }

    /// Notes that this tick does not.
    pub fn rest(&mut self) {
        self.pace = None;
    }

    /// Gives each channel its box, and each vehicle its line.
    pub fn linearise(&mut self, inputs: &Inputs) -> Present {
        // Vehicles that are apart need no common pace, and their wrenches are all their own.
        let starts = self.pace.is_none() || inputs.solution.is_apart();
        with_simd!(inputs.setup.settings.instruction_set, simd => {
            let mut sum = Present::sum(simd);
            for index in 0..self.blocks.len() {
                self.blocks[index].linearise(&inputs.block(index), &inputs.solution.own[index], starts, &mut sum);
            }
            sum.total()
        })
    }

    /// Writes the `commands`. Says whether the fleet falls short of the law's own rate.
    pub fn command(&mut self, inputs: &Inputs, commands: &mut [BlockCommands]) -> bool {
        let mut pace = self.pace.map_or(1.0, |last| (PACE_FACTOR * last).clamp(LEAST_PACE, 1.0));
        let mut planned_too_fast = 0;
        for index in 0..self.blocks.len() {
            while !self.plan(inputs, index, pace) && pace > 0.0 && !inputs.solution.is_apart() {
                pace = if pace >= PACE_FACTOR * LEAST_PACE { pace / PACE_FACTOR } else { 0.0 };
                planned_too_fast = index;
            }
        }
        for index in 0..planned_too_fast {
            self.plan(inputs, index, pace);
        }
        self.pace = Some(pace);
        let all_keep_up = self.follow_plans(inputs, pace, commands);
        pace < 1.0 || !all_keep_up
    }

    /// Finds one block's plans for a `pace`. Says whether the fleet may go at it, for all that this block cares.
    fn plan(&mut self, inputs: &Inputs, index: usize, pace: f32) -> bool {
        with_simd!(inputs.setup.settings.instruction_set, simd => self.blocks[index].plan(simd, &inputs.block(index), pace))
    }

    fn follow_plans(&mut self, inputs: &Inputs, pace: f32, commands: &mut [BlockCommands]) -> bool {
        let (mut all_keep_up, dt) = (true, inputs.timing.dt as f32);
        with_simd!(inputs.setup.settings.instruction_set, simd => for index in 0..self.blocks.len() {
            all_keep_up &= self.blocks[index].follow_plans(simd, &inputs.block(index), pace, dt, &mut commands[index]);
        });
        all_keep_up
    }
}
