//! Commands for real channels, which lag and whose rates and ranges are limited.
//!
//! While every channel can follow its ideal plan, that is all. Otherwise some must cover for others.

use fearless_simd::prelude::*;

use super::effort::Effort;
use super::governor::Governor;
use super::holds::Yielding;
use super::inputs::{BlockInputs, Inputs, Planning, Present};
use super::reach::Reach;
use super::reallocation::Reallocation;
use super::targets::Targeting;
use crate::dcc::Law;
use crate::fleet::Outcome;
use crate::fleet::allocator::layout::{Block, Bounds, Disc, with_states};
use crate::fleet::allocator::signals::{Aim, BlockCommands, ChannelCommand};
use crate::fleet::allocator::simd::{V, only, splat32, with_simd};
use crate::fleet::allocator::tuning::{LASTING, NEGLIGIBLE};

/// How channels cover for each other.
#[derive(Clone, Debug)]
enum Cover {
    /// Across the fleet, whose mounts carry whatever that shifts.
    Reallocation(Box<Reallocation>),
    /// Within each vehicle, because pads do not.
    Governor(Governor),
}

impl Cover {
    fn is_active(&self) -> bool {
        match self {
            Self::Reallocation(reallocation) => reallocation.is_active(),
            Self::Governor(governor) => governor.is_active(),
        }
    }

    fn rest(&mut self) {
        match self {
            Self::Reallocation(reallocation) => reallocation.rest(),
            Self::Governor(governor) => governor.rest(),
        }
    }

    fn linearise(&mut self, inputs: &Inputs) -> Present {
        match self {
            Self::Reallocation(reallocation) => reallocation.linearise(inputs),
            Self::Governor(governor) => governor.linearise(inputs),
        }
    }
}

#[derive(Clone, Debug)]
pub struct RateLimiter {
    cover: Cover,
    /// For how long without a break the wrench has fallen short (s).
    fallen_short: f64,
    yielding: Yielding,
    effort: Effort,
}

impl RateLimiter {
    pub fn new(blocks: &[Block], with_pads: bool) -> Self {
        let cover = match with_pads {
            true => Cover::Governor(Governor::new(blocks)),
            false => Cover::Reallocation(Reallocation::new(blocks).into()),
        };
        Self { cover, fallen_short: 0.0, yielding: Yielding::default(), effort: Effort::default() }
    }

    /// Writes the `commands` that move the channels toward their targets. Adds its passes to `outcome`,
    /// and any lasting shortfall.
    pub fn write(
        &mut self,
        inputs: &Inputs,
        aim: &Aim,
        commands: &mut [BlockCommands],
        outcome: &mut Outcome,
    ) {
        let (setup, timing, authority) = (inputs.setup, inputs.timing, &inputs.setup.layout.authority);
        let (balance, may_cover) =
            (aim.balance(&setup.fleet), setup.settings.law == Law::Predictive && timing.progress > 0.0);
        let demand =
            authority.wrench_norm(&balance.rotor_wrench_for(&outcome.granted)) / authority.full_wrench;
        self.effort.advance(inputs.estimate, demand, timing.dt);
        self.yielding.advance(timing.dt);
        let effort = if may_cover { self.effort } else { Effort::UNLIMITED };
        let planning = Planning { holds: self.yielding.holds(), ..Planning::new(timing, effort) };
        let inputs = &Inputs { planning, ..*inputs };

        let Some(present) = self.command_if_ideal(inputs, may_cover, commands) else { return };
        if self.holds_give_more_way(inputs, &present, demand) {
            self.cover.rest();
            return self.write(inputs, aim, commands, outcome);
        }
        let falls_short = match &mut self.cover {
            Cover::Reallocation(reallocation) => {
                reallocation.command(inputs, (aim, &present, self.effort.stake), commands, outcome)
            }
            Cover::Governor(governor) => governor.command(inputs, commands) && !inputs.solution.is_apart(),
        };
        self.effort.record(present.peak);
        self.fallen_short = if falls_short { self.fallen_short + timing.dt } else { 0.0 };
        if self.fallen_short > LASTING {
            (outcome.limited, outcome.granted) = (true, balance.reference_met_by(&present.wrench));
        }
    }

    /// Commands the ideal plans if the channels can follow them, or may not cover for each other. Otherwise
    /// it returns the fleet at its estimate, with the cover ready.
    fn command_if_ideal(
        &mut self,
        inputs: &Inputs,
        may_cover: bool,
        commands: &mut [BlockCommands],
    ) -> Option<Present> {
        // Most ticks are like the last, so that one's way is tried first.
        let present = (may_cover && self.cover.is_active()).then(|| self.cover.linearise(inputs));
        let at_limit = present.as_ref().is_some_and(|present| present.excess > NEGLIGIBLE);
        if !at_limit && let Some(peak) = command_ideally(inputs, commands, may_cover) {
            self.effort.record(peak);
            self.effort = if may_cover { self.effort } else { Effort::default() };
            self.cover.rest();
            self.fallen_short = 0.0;
            return None;
        }
        present.or_else(|| Some(self.cover.linearise(inputs)))
    }

    /// Whether held joints keep the wrench so far from its target, beside the `demand`, that they must yield.
    fn holds_give_more_way(&mut self, inputs: &Inputs, present: &Present, demand: f64) -> bool {
        let authority = &inputs.setup.layout.authority;
        let gap =
            || authority.wrench_norm(&(inputs.solution.wrench - present.wrench)) / authority.full_wrench;
        inputs.estimate.blocks.iter().any(|block| block.corrected && block.findings.has_holds())
            && self.yielding.note(gap() / demand)
    }
}

/// Commands the ideal plans, cut to the limits. With `stop_at_limit`, gives up at the
/// first block where the cut matters. Otherwise returns the largest target thrust.
fn command_ideally(inputs: &Inputs, commands: &mut [BlockCommands], stop_at_limit: bool) -> Option<f64> {
    with_simd!(inputs.setup.settings.instruction_set, simd => sweep_ideally(simd, inputs, commands, stop_at_limit))
}

#[inline(always)]
fn sweep_ideally<S: Simd>(
    simd: S,
    inputs: &Inputs,
    commands: &mut [BlockCommands],
    stop_at_limit: bool,
) -> Option<f64> {
    let mut peak = splat32(simd, 0.0);
    for block in 0..commands.len() {
        let inputs = &inputs.block(block);
        let excess =
            with_states!(inputs.block, P => command_block::<S, P>(inputs, &mut commands[block], &mut peak));
        if stop_at_limit && excess.simd_gt(NEGLIGIBLE * NEGLIGIBLE).any_true() {
            return None;
        }
    }
    Some(peak.reduce_max().sqrt().into())
}

/// Commands one block's ideal plans, and raises `peak`. Returns the sum of the working channels' [`Reach::excess`].
#[inline(always)]
fn command_block<S: Simd, const P: usize>(
    inputs: &BlockInputs,
    commands: &mut [ChannelCommand],
    peak: &mut V<S, f32>,
) -> V<S, f32>
where
    Disc: Bounds<P>,
{
    let simd = peak.simd;
    let (targeting, mut excess) = (Targeting::new(simd, inputs), splat32(simd, 0.0));
    for index in 0..inputs.block.channels() {
        let reach = Reach::<S, P>::new(simd, inputs, index, targeting.target::<P>(inputs, index, peak));
        let works = inputs.block.airframes.single.channels[index].weight.get(simd).simd_gt(0.0);
        excess += only(works, reach.excess());
        reach.command(
            simd,
            inputs,
            index,
            &reach.movement(reach.ideal, inputs.planning),
            &mut commands[index],
        );
    }
    excess
}
