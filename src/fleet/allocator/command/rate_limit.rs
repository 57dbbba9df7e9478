//! Commands for real arms, which lag and whose rates and ranges are limited.
//!
//! While every arm can follow its ideal plan, that is all. Otherwise the plans are *reallocated*:
//! as near to the ideal ones as the limits allow, with the same wrench and with every contact kept.
//! Arms that already point the right way then work for those that are still turning, stuck or weak.
//! Whatever wrench is out of reach in this tick gives way by priority.

use fearless_simd::prelude::*;
use nalgebra::{Vector3, Vector6};

use super::Inputs;
use super::arm::Arm;
use super::effort::Effort;
use super::reallocation::RateLimitedBlock;
use crate::dcc::Law;
use crate::fleet::allocator::dual::{Evaluation, EvaluationSum, PriorityGroups, Problem, TrustRegion};
use crate::fleet::allocator::layout::{Block, Layout};
use crate::fleet::allocator::setup::Setup;
use crate::fleet::allocator::signals::{Aim, ArmCommands};
use crate::fleet::allocator::simd::{add_scaled, broadcast, dot, only, splat, total, with_simd};
use crate::fleet::body::AccelerationField;
use crate::fleet::{ARMS, Fleet, Outcome, Wrench, join};

/// A plan may miss its ideal by this part of the maximum thrust before others make up for it.
const NEGLIGIBLE: f64 = 2e-3;
/// The last priority group's ceiling, in saturating multipliers. A higher one follows a fast
/// reference a little better, with thrusts that are much less even.
const LOWEST_CEILING: f64 = 2.0;
/// Keeps the multipliers small where the arms cannot make a wrench at all in this tick.
const DAMPING: f64 = 1e-5;
/// On the plans' wrench, as a part of the full thrust. At 1 kHz, a quarter of it reaches the state.
const TOLERANCE: f64 = 2e-4;
/// Under a force of this part of the stake, the damping and the tolerances shrink with it, so
/// that the errors of a large torque stay small beside a small lift.
const SMALL_FORCE: f64 = 0.1;
/// The longest that contacts may hold the wrench back (s): half a turn of a VoliroX arm. Without
/// it, one stuck arm could freeze the fleet.
const MAX_HOLD_BACK: f64 = 0.3;
/// In one tick an arm can change its thrust so much that the width of its
/// box is wrong. The boxes are then fitted to the plans and the search is repeated, for up to so
/// many rounds, until no arm misses its plan by more than this part of its maximum thrust.
const MAX_ROUNDS: usize = 6;
const MAX_MISS: f64 = 2e-4;
/// A plan may leave a pad's limits by this part of one rotor's maximum thrust.
const MAX_PAD_VIOLATION: f64 = 0.02;
/// Wrench that has been out of reach for this long (s) is not just waiting for the arms to turn.
const LASTING: f64 = 0.35;

/// The reallocation's memory.
#[derive(Clone, Debug)]
pub struct RateLimiter {
    limited_blocks: Vec<RateLimitedBlock>,
    /// `None` unless the last tick needed one.
    trust_region: Option<TrustRegion>,
    /// For how long contacts have held the wrench back, less the time since, and for how long without
    /// a break it has fallen short (s).
    held_back: f64,
    fallen_short: f64,
    effort: Effort,
}

impl RateLimiter {
    pub fn new(blocks: usize, with_pads: bool) -> Self {
        Self {
            limited_blocks: vec![RateLimitedBlock::new(with_pads); blocks],
            trust_region: None,
            held_back: 0.0,
            fallen_short: 0.0,
            effort: Effort::default(),
        }
    }

    /// Writes the `commands` that move the arms toward their targets. Adds its passes to `outcome`,
    /// and any lasting shortfall.
    pub fn write(&mut self, inputs: &Inputs, aim: &Aim, commands: &mut [ArmCommands], outcome: &mut Outcome) {
        let (Setup { fleet, settings, layout: Layout { blocks, authority, .. }, .. }, timing) =
            (inputs.setup, inputs.timing);
        let (set, may_reallocate) =
            (settings.instruction_set, settings.law == Law::Predictive && timing.progress > 0.0);
        let balance = aim.balance(fleet);
        let needed = balance.rotor_wrench_for(&outcome.granted);
        let [demand, force] = [needed, join(needed.xyz(), Vector3::zeros())]
            .map(|part| authority.wrench_norm(&part) / authority.full_wrench);
        self.effort.advance(inputs.estimate, demand, timing.dt);
        let strictness = (force / (SMALL_FORCE * self.effort.stake)).clamp(0.05, 1.0);
        let inputs =
            &Inputs { effort: if may_reallocate { self.effort } else { Effort::UNLIMITED }, ..*inputs };
        if let Some(peak) = with_simd!(set, simd => command_ideally(simd, inputs, commands, may_reallocate)) {
            self.effort.record(peak);
            self.effort = if may_reallocate { self.effort } else { Effort::default() };
            (self.trust_region, self.held_back, self.fallen_short) = (None, 0.0, 0.0);
            return;
        }

        let limited_blocks = &mut self.limited_blocks[..];
        let (wrenches, peak) = with_simd!(set, simd => linearise(simd, inputs, limited_blocks));
        self.effort.record(peak);
        let ends @ [present, ideal] = wrenches.map(|wrench| balance.reference_met_by(&wrench));
        let mut groups =
            PriorityGroups::new(ends, LOWEST_CEILING, &aim.motion, settings.priority, fleet, authority);
        let (now, holding_back) = (balance.field_implied_by(&groups.origin), self.held_back <= MAX_HOLD_BACK);
        let demanded = with_simd!(set, simd => {
            for index in 0..blocks.len() {
                limited_blocks[index].find_contact_margin(simd, &blocks[index], &now, timing, holding_back);
            }
            contact_safe_amounts(simd, blocks, limited_blocks, fleet, &groups)
        });
        let mut held = demanded != groups.demanded;
        if holding_back {
            groups.demanded = demanded;
        }

        let mut problem = Problem {
            balance,
            authority,
            groups,
            damping: authority.damping + strictness * DAMPING * authority.ideal,
            tolerance: strictness * TOLERANCE * authority.full_wrench,
            max_passes: settings.max_passes,
        };
        let (trust_region, mut rounds) = (self.trust_region.get_or_insert_default(), 0);
        let found = loop {
            let pass = |zeta: &_, field: &_| with_simd!(set, simd => pass(simd, inputs, limited_blocks, zeta, field));
            let found = trust_region.solve(&problem, pass);
            (outcome.passes, rounds) = (outcome.passes + found.passes, rounds + 1);
            problem.max_passes = problem.max_passes.saturating_sub(found.passes);
            let may_repeat = rounds < MAX_ROUNDS && problem.max_passes > 2;
            // Grip comes first: while a pad would slip, less of the change of wrench is asked for.
            let slipping =
                with_simd!(set, simd => pad_violation(simd, blocks, limited_blocks)) > MAX_PAD_VIOLATION;
            held |= slipping;
            if slipping && holding_back && may_repeat {
                problem.groups.demanded *= 0.3;
            } else if !may_repeat
                || with_simd!(set, simd => relinearise(simd, inputs, limited_blocks)) < strictness * MAX_MISS
            {
                break found;
            }
        };
        self.held_back =
            (self.held_back + if held { timing.dt } else { -timing.dt }).clamp(0.0, 2.0 * MAX_HOLD_BACK);
        // Staying put keeps the present wrench, so an unfinished search is followed only in part.
        let part = if found.converged {
            1.0
        } else {
            problem.tolerance / trust_region.residual.max(problem.tolerance)
        };
        with_simd!(set, simd => command(simd, inputs, limited_blocks, part, commands));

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
#[inline(always)]
fn command_ideally<S: Simd>(
    simd: S,
    inputs: &Inputs,
    commands: &mut [ArmCommands],
    stop_at_limit: bool,
) -> Option<f64> {
    let mut peak = splat(simd, 0.0);
    for block in 0..commands.len() {
        let (inputs, commands, mut missed) = (&inputs.block(block), &mut commands[block], splat(simd, 0.0));
        for index in 0..ARMS {
            let arm = Arm::new(simd, inputs, index, &mut peak);
            let possible = arm.project(arm.ideal);
            let miss = [arm.ideal[0] - possible[0], arm.ideal[1] - possible[1]];
            missed +=
                only(inputs.block.airframes.channels[index].weight.get(simd).simd_gt(0.0), dot(&miss, &miss));
            let [thrust, tilt] = arm.command(simd, inputs, index, arm.ideal);
            commands.thrust[index].set(thrust);
            commands.tilt[index].set(tilt);
        }
        if stop_at_limit && missed.simd_gt(NEGLIGIBLE * NEGLIGIBLE).any_true() {
            return None;
        }
    }
    Some(peak.reduce_max().sqrt())
}

/// Linearises the arms at the estimate. Returns the total rotor wrench of that and of the ideal
/// plans, and the largest target thrust.
#[inline(always)]
fn linearise<S: Simd>(
    simd: S,
    inputs: &Inputs,
    limited_blocks: &mut [RateLimitedBlock],
) -> ([Wrench; 2], f64) {
    let (mut sums, mut peak) = ([[splat(simd, 0.0); 6]; 2], splat(simd, 0.0));
    for index in 0..limited_blocks.len() {
        let [now, ideal] = limited_blocks[index].linearise(simd, &inputs.block(index), &mut peak);
        add_scaled(&mut sums[0], splat(simd, 1.0), &now);
        add_scaled(&mut sums[1], splat(simd, 1.0), &ideal);
    }
    ([total(&sums[0]), total(&sums[1])], peak.reduce_max().sqrt())
}

#[inline(always)]
fn pad_violation<S: Simd>(simd: S, blocks: &[Block], limited_blocks: &[RateLimitedBlock]) -> f64 {
    let mut violation = splat(simd, 0.0);
    for index in 0..blocks.len() {
        violation = violation.max(limited_blocks[index].pad_violation(simd, &blocks[index]));
    }
    violation.reduce_max()
}

#[inline(always)]
fn relinearise<S: Simd>(simd: S, inputs: &Inputs, limited_blocks: &mut [RateLimitedBlock]) -> f64 {
    let mut miss = splat(simd, 0.0);
    for index in 0..limited_blocks.len() {
        miss = miss.max(limited_blocks[index].relinearise(simd, &inputs.block(index)));
    }
    miss.reduce_max()
}

/// How much of each group can be granted, in order of priority, before the payload accelerates away
/// from a vehicle whose arms are still turning.
#[inline(always)]
fn contact_safe_amounts<S: Simd>(
    simd: S,
    blocks: &[Block],
    limited_blocks: &mut [RateLimitedBlock],
    fleet: &Fleet,
    groups: &PriorityGroups,
) -> Vector6<f64> {
    let mut demanded = groups.demanded;
    for group in (0..6).filter(|&group| groups.demanded[group] > 0.0) {
        let per_unit = fleet.field_implied_by(&groups.direction.column(group).into(), &Vector3::zeros());
        let mut allowed = splat(simd, demanded[group]);
        for index in 0..blocks.len() {
            allowed = limited_blocks[index].within_margin(simd, &blocks[index], &per_unit, allowed);
        }
        demanded[group] = allowed.reduce_min();
        for index in 0..blocks.len() {
            limited_blocks[index].reserve_margin(simd, &blocks[index], &per_unit, demanded[group]);
        }
    }
    demanded
}

#[inline(always)]
fn pass<S: Simd>(
    simd: S,
    inputs: &Inputs,
    limited_blocks: &mut [RateLimitedBlock],
    zeta: &Wrench,
    field: &AccelerationField,
) -> Evaluation {
    let (zeta, mut sums) = (broadcast(simd, zeta), EvaluationSum::new(simd));
    for index in 0..limited_blocks.len() {
        limited_blocks[index].evaluate(simd, &inputs.block(index), &zeta, field, &mut sums);
    }
    sums.total()
}

#[inline(always)]
fn command<S: Simd>(
    simd: S,
    inputs: &Inputs,
    limited_blocks: &[RateLimitedBlock],
    part: f64,
    commands: &mut [ArmCommands],
) {
    for index in 0..limited_blocks.len() {
        limited_blocks[index].command(simd, &inputs.block(index), part, &mut commands[index]);
    }
}
