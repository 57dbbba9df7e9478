//! Commands for real arms, whose tilt rate and thrust slew are limited.
//!
//! While every arm can follow its ideal command, that is all. Otherwise the commands are allocated
//! a second time: as near to the ideal ones as the limits allow, with the same wrench and with
//! every contact kept. Arms that already point the right way then work for those still turning.
//! Whatever wrench is out of reach in this tick gives way by priority.

use fearless_simd::prelude::*;
use nalgebra::{Vector3, Vector6};

use super::arm::{Arm, gather, scatter};
use super::reallocation::RateLimitedBlock;
use crate::dcc::Law;
use crate::fleet::allocator::dual::{Evaluation, EvaluationSum, PriorityGroups, Problem, TrustRegion};
use crate::fleet::allocator::layout::{Block, Layout};
use crate::fleet::allocator::setup::Setup;
use crate::fleet::allocator::signals::Targets;
use crate::fleet::allocator::simd::{Buffers, add_scaled, broadcast, dot, splat, total, with_simd};
use crate::fleet::allocator::timing::Timing;
use crate::fleet::body::AccelerationField;
use crate::fleet::{ARMS, AllocationError, Fleet, Motion, Wrench};

/// A command may miss its ideal by this part of the maximum thrust before others make up for it.
const NEGLIGIBLE: f64 = 2e-3;
/// The last priority group's ceiling, in saturating multipliers. A higher one follows a fast
/// reference a little better, with thrusts that are much less even.
const LOWEST_CEILING: f64 = 2.0;
/// Keeps the multipliers small where the arms cannot make a wrench at all in this tick.
const DAMPING: f64 = 1e-5;
/// On the commands' wrench, as a part of the full thrust. The actuators' lag passes on a quarter.
const TOLERANCE: f64 = 2e-4;
/// The longest that contacts may hold the wrench back (s): half a turn of a VoliroX arm. Without
/// it, one stuck arm could freeze the fleet.
const MAX_HOLD_BACK: f64 = 0.3;

/// The reallocation's memory.
#[derive(Clone, Debug)]
pub struct RateLimiter {
    limited_blocks: Vec<RateLimitedBlock>,
    /// `None` unless the last tick needed one.
    trust_region: Option<TrustRegion>,
    /// For how long contacts have held the wrench back without a break (s).
    held_back: f64,
}

impl RateLimiter {
    pub fn new(blocks: usize) -> Self {
        Self { limited_blocks: vec![RateLimitedBlock::default(); blocks], trust_region: None, held_back: 0.0 }
    }

    /// Writes the commands that move the state toward the `targets`. Returns the number
    /// of passes that the reallocation took.
    pub fn write(
        &mut self,
        setup: &Setup,
        targets: &[Targets],
        buffers: &mut Buffers,
        motion: &Motion,
        timing: &Timing,
    ) -> Result<usize, AllocationError> {
        let Setup { fleet, settings, layout: Layout { blocks, authority, .. }, .. } = setup;
        let set = settings.instruction_set;
        let may_reallocate = settings.law == Law::Predictive && timing.lead > 0.0;
        let (warm_start, held_back) = (self.trust_region.take(), std::mem::take(&mut self.held_back));
        if with_simd!(set, simd => command_ideally(simd, blocks, targets, buffers, timing, may_reallocate))? {
            return Ok(0);
        }

        let (limited_blocks, spin) = (&mut self.limited_blocks[..], motion.angular_velocity);
        let wrenches =
            with_simd!(set, simd => linearise(simd, blocks, targets, limited_blocks, buffers, timing));
        if !wrenches.iter().all(|wrench| wrench.norm_squared().is_finite()) {
            return Err(AllocationError::NotFinite("the actuator state"));
        }
        let ends = wrenches.map(|wrench| fleet.reference_met_by(&wrench, &spin));
        let mut groups =
            PriorityGroups::new(ends, LOWEST_CEILING, motion, settings.priority, fleet, authority);
        let demanded = with_simd!(set, simd => contact_safe_amounts(simd, blocks, limited_blocks, fleet, &groups, &spin, timing));
        self.held_back = if demanded == groups.demanded { 0.0 } else { held_back + timing.dt };
        if self.held_back <= MAX_HOLD_BACK {
            groups.demanded = demanded;
        }

        let problem = Problem {
            fleet,
            authority,
            spin,
            groups,
            damping: authority.damping + DAMPING * authority.ideal,
            tolerance: TOLERANCE * authority.full_wrench,
            max_passes: settings.max_passes,
        };
        let trust_region = self.trust_region.insert(warm_start.unwrap_or_default());
        let outcome = trust_region.solve(
            &problem,
            |zeta, field| with_simd!(set, simd => pass(simd, blocks, limited_blocks, zeta, field)),
        );
        with_simd!(set, simd => command(simd, blocks, limited_blocks, buffers, timing));
        Ok(outcome.passes)
    }
}

/// Sends the ideal commands, cut to the limits. With `stop_at_limit`, stops and returns false at the
/// first block where the cut matters.
#[inline(always)]
fn command_ideally<S: Simd>(
    simd: S,
    blocks: &[Block],
    targets: &[Targets],
    buffers: &mut Buffers,
    timing: &Timing,
    stop_at_limit: bool,
) -> Result<bool, AllocationError> {
    let zero = splat(simd, 0.0);
    for index in 0..blocks.len() {
        let (block, targets, (state, command)) = (&blocks[index], &targets[index], buffers.block(index));
        let values = gather(simd, block, state);
        let (mut commands, mut missed) = ([[zero; 2]; ARMS], zero);
        for index in 0..ARMS {
            let arm = Arm::new(simd, block, targets, index, &values, timing);
            let allowed = arm.project(arm.ideal);
            let miss = [arm.ideal[0] - allowed[0], arm.ideal[1] - allowed[1]];
            missed += dot(&miss, &miss);
            commands[index] = arm.command(simd, arm.ideal, timing);
        }
        if !missed.simd_le(NEGLIGIBLE * NEGLIGIBLE).all_true() {
            if !missed.is_finite().all_true() {
                return Err(AllocationError::NotFinite("the actuator state"));
            } else if stop_at_limit {
                return Ok(false);
            }
        }
        scatter(block, &commands, command);
    }
    Ok(true)
}

/// Linearises the arms at the state. Returns the total rotor wrench of that state and of the ideal commands.
#[inline(always)]
fn linearise<S: Simd>(
    simd: S,
    blocks: &[Block],
    targets: &[Targets],
    limited_blocks: &mut [RateLimitedBlock],
    buffers: &mut Buffers,
    timing: &Timing,
) -> [Wrench; 2] {
    let mut sums = [[splat(simd, 0.0); 6]; 2];
    for index in 0..blocks.len() {
        let [now, ideal] = limited_blocks[index].linearise(
            simd,
            &blocks[index],
            &targets[index],
            buffers.block(index).0,
            timing,
        );
        add_scaled(&mut sums[0], splat(simd, 1.0), &now);
        add_scaled(&mut sums[1], splat(simd, 1.0), &ideal);
    }
    [total(&sums[0]), total(&sums[1])]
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
    spin: &Vector3<f64>,
    timing: &Timing,
) -> Vector6<f64> {
    let now = fleet.field_implied_by(&groups.origin, spin);
    for index in 0..blocks.len() {
        limited_blocks[index].find_contact_margin(simd, &blocks[index], &now, timing);
    }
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
    blocks: &[Block],
    limited_blocks: &mut [RateLimitedBlock],
    zeta: &Wrench,
    field: &AccelerationField,
) -> Evaluation {
    let (zeta, mut sums) = (broadcast(simd, zeta), EvaluationSum::new(simd));
    for index in 0..blocks.len() {
        limited_blocks[index].evaluate(simd, &blocks[index], &zeta, field, &mut sums);
    }
    sums.total()
}

#[inline(always)]
fn command<S: Simd>(
    simd: S,
    blocks: &[Block],
    limited_blocks: &[RateLimitedBlock],
    buffers: &mut Buffers,
    timing: &Timing,
) {
    for index in 0..blocks.len() {
        limited_blocks[index].command(simd, &blocks[index], buffers.block(index).1, timing);
    }
}
