//! Commands for real channels, which lag and whose rates and ranges are limited.
//!
//! While every channel can follow its ideal plan, that is all. Otherwise the plans are *reallocated*:
//! as near to the ideal ones as the limits allow, with the same wrench and with every contact kept.
//! Channels that already point the right way then work for those that are still turning, stuck or weak.
//! Whatever wrench is out of reach in this tick gives way by priority.

use fearless_simd::prelude::*;
use nalgebra::Vector3;

use super::effort::Effort;
use super::hold_back::HoldBack;
use super::holds::Yielding;
use super::inputs::{BlockInputs, Inputs, Planning};
use super::reach::Reach;
use super::reallocation::{Present, Reallocation};
use super::targets::Targeting;
use crate::dcc::Law;
use crate::fleet::allocator::dual::{PriorityGroups, Problem, TrustRegion};
use crate::fleet::allocator::layout::{Block, Bounds, Disc, Layout, with_states};
use crate::fleet::allocator::setup::Setup;
use crate::fleet::allocator::signals::{Aim, BlockCommands, ChannelCommand};
use crate::fleet::allocator::simd::{V, only, splat32, with_simd};
use crate::fleet::body::AccelerationField;
use crate::fleet::{Outcome, Wrench, join};

/// A plan may miss its ideal by this part of the maximum thrust before others make up for it.
const NEGLIGIBLE: f32 = 2e-3;
/// The last priority group's ceiling, in saturating multipliers. A higher one follows a fast
/// reference a little better, with thrusts that are much less even.
const LOWEST_CEILING: f64 = 2.0;
/// Keeps the multipliers small where the channels cannot make a wrench at all in this tick.
const DAMPING: f64 = 1e-5;
/// On the plans' wrench, as a part of the full thrust. At 1 kHz, a quarter of it reaches the state.
const TOLERANCE: f64 = 2e-4;
/// Under a force of this part of the stake, the damping and the tolerances shrink with it, so
/// that the errors of a large torque stay small beside a small lift.
const SMALL_FORCE: f64 = 0.1;
/// In one tick a channel can change its thrust so much that the width of its
/// box is wrong. The boxes are then fitted to the plans and the search is repeated, for up to so
/// many rounds, until no channel misses its plan by more than this part of its maximum thrust.
const MAX_ROUNDS: usize = 6;
const MAX_MISS: f64 = 2e-4;
/// A plan may leave a pad's limits by this part of one rotor's maximum thrust.
const MAX_PAD_VIOLATION: f64 = 0.02;
/// Wrench that has been out of reach for this long (s) is not just waiting for the channels to turn.
const LASTING: f64 = 0.35;

/// The reallocation's memory.
#[derive(Clone, Debug)]
pub struct RateLimiter {
    reallocation: Reallocation,
    /// `None` unless the last tick needed one.
    trust_region: Option<TrustRegion>,
    hold_back: HoldBack,
    /// For how long without a break the wrench has fallen short (s).
    fallen_short: f64,
    yielding: Yielding,
    effort: Effort,
}

impl RateLimiter {
    pub fn new(blocks: &[Block], with_pads: bool) -> Self {
        Self {
            reallocation: Reallocation::new(blocks, with_pads),
            trust_region: None,
            hold_back: HoldBack::default(),
            fallen_short: 0.0,
            yielding: Yielding::default(),
            effort: Effort::default(),
        }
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
        let (Setup { fleet, settings, layout: Layout { authority, .. }, .. }, timing) =
            (inputs.setup, inputs.timing);
        let may_reallocate = settings.law == Law::Predictive && timing.progress > 0.0;
        let needed = aim.balance(fleet).rotor_wrench_for(&outcome.granted);
        let demand = authority.wrench_norm(&needed) / authority.full_wrench;
        self.effort.advance(inputs.estimate, demand, timing.dt);
        let effort = if may_reallocate { self.effort } else { Effort::UNLIMITED };
        self.yielding.advance(timing.dt);
        let planning = Planning { holds: self.yielding.holds(), ..Planning::new(timing, effort) };
        let inputs = &Inputs { planning, ..*inputs };

        // Most ticks are like the last, so that one's way is tried first.
        let present =
            (may_reallocate && self.trust_region.is_some()).then(|| self.reallocation.linearise(inputs));
        let at_limit = present.as_ref().is_some_and(|present| present.excess > NEGLIGIBLE);
        if !at_limit && let Some(peak) = command_ideally(inputs, commands, may_reallocate) {
            self.effort.record(peak);
            self.effort = if may_reallocate { self.effort } else { Effort::default() };
            (self.trust_region, self.hold_back, self.fallen_short) = (None, HoldBack::default(), 0.0);
            return;
        }
        let present = present.unwrap_or_else(|| self.reallocation.linearise(inputs));
        let gap = authority.wrench_norm(&(inputs.solution.wrench - present.wrench)) / authority.full_wrench;
        let holding =
            inputs.estimate.blocks.iter().any(|block| block.corrected && block.findings.has_holds());
        if holding && self.yielding.note(gap / demand) {
            self.trust_region = None;
            return self.write(inputs, aim, commands, outcome);
        }
        let force = authority.wrench_norm(&join(needed.xyz(), Vector3::zeros())) / authority.full_wrench;
        let strictness = (force / (SMALL_FORCE * self.effort.stake)).clamp(0.05, 1.0);
        self.effort.record(present.peak);
        if inputs.solution.is_apart() {
            self.reallocate_apart(inputs, commands, outcome);
        } else {
            self.reallocate(inputs, (aim, &present, strictness), commands, outcome);
        }
    }

    /// Each vehicle's channels work for one another, and the fleet has nothing to search for.
    fn reallocate_apart(&mut self, inputs: &Inputs, commands: &mut [BlockCommands], outcome: &mut Outcome) {
        self.trust_region = None;
        for _ in 0..MAX_ROUNDS {
            self.reallocation.pass(inputs, &Wrench::zeros(), &AccelerationField::default(), false);
            outcome.passes += 1;
            if self.reallocation.command(inputs, 1.0, commands) < MAX_MISS {
                break;
            }
            self.reallocation.narrow(inputs);
        }
    }

    fn reallocate(
        &mut self,
        inputs: &Inputs,
        (aim, present, strictness): (&Aim, &Present, f64),
        commands: &mut [BlockCommands],
        outcome: &mut Outcome,
    ) {
        let (Setup { fleet, settings, layout: Layout { authority, .. }, .. }, timing) =
            (inputs.setup, inputs.timing);
        let (balance, reallocation) = (aim.balance(fleet), &mut self.reallocation);
        // The ideal plans are linear in the targets, and so is their wrench.
        let ideal = present.wrench.lerp(&inputs.solution.wrench, timing.progress * timing.horizon);
        let ends @ [present, ideal] = [present.wrench, ideal].map(|wrench| balance.reference_met_by(&wrench));
        let mut groups =
            PriorityGroups::new(ends, LOWEST_CEILING, &aim.motion, settings.priority, fleet, authority);
        let holding_back = self.hold_back.is_allowed(&inputs.solution.wrench, authority);
        let now = balance.field_implied_by(&present);
        reallocation.forgive_pads(inputs, &now);
        let safe = reallocation.contact_safe_amounts(inputs, &now, &groups, holding_back);
        let mut held = safe != groups.demanded;
        if holding_back {
            groups.demanded = safe;
        }

        let mut problem = Problem {
            balance,
            authority,
            groups,
            damping: authority.damping + strictness * DAMPING * authority.ideal,
            tolerance: strictness * TOLERANCE * authority.full_wrench,
            max_passes: settings.max_passes.min(timing.budget.left_after(outcome.passes)),
        };
        let (trust_region, mut rounds) = (self.trust_region.get_or_insert_default(), 0);
        trust_region.follow_trend();
        let found = loop {
            let found = trust_region.solve(&problem, |zeta, field, with_jacobian| {
                reallocation.pass(inputs, zeta, field, with_jacobian)
            });
            (outcome.passes, rounds) = (outcome.passes + found.passes, rounds + 1);
            problem.max_passes = problem.max_passes.saturating_sub(found.passes);
            let may_repeat = rounds < MAX_ROUNDS && problem.max_passes > 2;
            // Grip comes first: while a pad would slip, less of the change of wrench is asked for.
            let slipping = reallocation.pad_violation(inputs) > MAX_PAD_VIOLATION;
            held |= slipping;
            if slipping && holding_back && may_repeat {
                problem.groups.demanded *= 0.3;
                continue;
            }
            // Staying put keeps the present wrench, so an unfinished search is followed only in part.
            let residual = if found.converged { 0.0 } else { trust_region.residual };
            let part = problem.tolerance / residual.max(problem.tolerance);
            let miss = reallocation.command(inputs, part, commands) / (strictness * MAX_MISS);
            if miss < 1.0 || rounds == MAX_ROUNDS {
                break found;
            }
            if !may_repeat {
                // So are plans whose boxes there is no time to fit. A miss grows as the square of a move.
                reallocation.command(inputs, part / miss.sqrt(), commands);
                break found;
            }
            reallocation.narrow(inputs);
        };
        self.hold_back.count(held, timing.dt);

        let shortfall = authority.wrench_norm(&(fleet.amplification() * (ideal - found.granted)));
        self.fallen_short = if shortfall > 10.0 * TOLERANCE * authority.full_wrench {
            self.fallen_short + timing.dt
        } else {
            0.0
        };
        if self.fallen_short > LASTING {
            (outcome.limited, outcome.granted) = (true, present);
        }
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
