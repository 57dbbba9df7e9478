//! Commands for real arms, whose tilt rate and thrust slew are limited.
//!
//! While every arm can follow its ideal command, that is all. Otherwise the commands are allocated
//! a second time: as near to the ideal ones as the limits allow, with the same wrench and with
//! every contact kept. Arms that already point the right way then work for those still turning.
//! Whatever wrench is out of reach in this tick gives way by priority.

use fearless_simd::prelude::*;
use nalgebra::{Vector3, Vector6};

use super::arm::{Arm, gather, scatter};
use super::reallocation::Hurried;
use crate::dcc::Law;
use crate::fleet::allocator::dual::{Goal, Rays, Reply, Search, Sums};
use crate::fleet::allocator::layout::{Block, Layout};
use crate::fleet::allocator::setup::Setup;
use crate::fleet::allocator::signals::Targets;
use crate::fleet::allocator::simd::{Buffers, add_scaled, broadcast, dot, splat, total, with_simd};
use crate::fleet::allocator::timing::Pace;
use crate::fleet::body::AccelerationField;
use crate::fleet::{ARMS, AllocationError, Fleet, Motion, Wrench};

/// A command may miss its ideal by this part of the maximum thrust before others make up for it.
const NEGLIGIBLE: f64 = 2e-3;
/// The price ceiling of the last priority group, in full prices. A higher one follows a fast
/// reference a little better, with thrusts that are much less even.
const LOWEST_CEILING: f64 = 2.0;
/// Keeps the multipliers small where the arms cannot make a wrench at all in this tick.
const DAMPING: f64 = 1e-5;
/// On the commands' wrench, as a part of the full thrust. The actuators' lag passes on a quarter.
const TOLERANCE: f64 = 2e-4;
/// The longest that contacts may hold the wrench back (s): half a turn of a VoliroX arm. Without
/// it, one stuck arm could freeze the fleet.
const LONGEST_WAIT: f64 = 0.3;

/// The second allocation's memory.
#[derive(Clone, Debug)]
pub struct RotorDrive {
    hurried: Vec<Hurried>,
    /// `None` unless the last tick needed one.
    search: Option<Search>,
    /// For how long contacts have held the wrench back without a break (s).
    waited: f64,
}

impl RotorDrive {
    pub fn new(blocks: usize) -> Self {
        Self { hurried: vec![Hurried::default(); blocks], search: None, waited: 0.0 }
    }

    /// Writes the commands that move the state toward the `targets`. Returns the number
    /// of passes that the second allocation took.
    pub fn drive(
        &mut self,
        setup: &Setup,
        targets: &[Targets],
        buffers: &mut Buffers,
        motion: &Motion,
        pace: &Pace,
    ) -> Result<usize, AllocationError> {
        let Setup { fleet, settings, layout: Layout { blocks, authority, .. }, .. } = setup;
        let set = settings.instruction_set;
        let may_make_up = settings.law == Law::Predictive && pace.lead > 0.0;
        let (last_search, waited) = (self.search.take(), std::mem::take(&mut self.waited));
        if with_simd!(set, simd => command_ideally(simd, blocks, targets, buffers, pace, may_make_up))? {
            return Ok(0);
        }

        let (hurried, spin) = (&mut self.hurried[..], motion.angular_velocity);
        let wrenches = with_simd!(set, simd => prepare(simd, blocks, targets, hurried, buffers, pace));
        if !wrenches.iter().all(|wrench| wrench.norm_squared().is_finite()) {
            return Err(AllocationError::NotFinite("the actuator state"));
        }
        let ends = wrenches.map(|wrench| fleet.reference_met_by(&wrench, &spin));
        let mut rays = Rays::new(ends, LOWEST_CEILING, motion, settings.priority, fleet, authority);
        let lengths = with_simd!(set, simd => safe_lengths(simd, blocks, hurried, fleet, &rays, &spin, pace));
        self.waited = if lengths == rays.lengths { 0.0 } else { waited + pace.dt };
        if self.waited <= LONGEST_WAIT {
            rays.lengths = lengths;
        }

        let goal = Goal {
            fleet,
            authority,
            spin,
            rays,
            damping: authority.damping + DAMPING * authority.ideal,
            tolerance: TOLERANCE * authority.full_wrench,
            max_passes: settings.max_passes,
        };
        let search = self.search.insert(last_search.unwrap_or_default());
        let outcome = search
            .run(&goal, |zeta, field| with_simd!(set, simd => pass(simd, blocks, hurried, zeta, field)));
        with_simd!(set, simd => command(simd, blocks, hurried, buffers, pace));
        Ok(outcome.passes)
    }
}

/// Sends the ideal commands, cut to the limits. With `give_up`, stops and returns false at the
/// first block where the cut matters.
#[inline(always)]
fn command_ideally<S: Simd>(
    simd: S,
    blocks: &[Block],
    targets: &[Targets],
    buffers: &mut Buffers,
    pace: &Pace,
    give_up: bool,
) -> Result<bool, AllocationError> {
    let zero = splat(simd, 0.0);
    for index in 0..blocks.len() {
        let (block, targets, (state, command)) = (&blocks[index], &targets[index], buffers.block(index));
        let values = gather(simd, block, state);
        let (mut commands, mut missed) = ([[zero; 2]; ARMS], zero);
        for index in 0..ARMS {
            let arm = Arm::new(simd, block, targets, index, &values, pace);
            let allowed = arm.nearest(arm.ideal);
            let miss = [arm.ideal[0] - allowed[0], arm.ideal[1] - allowed[1]];
            missed += dot(&miss, &miss);
            commands[index] = arm.command(simd, arm.ideal, pace);
        }
        if !missed.simd_le(NEGLIGIBLE * NEGLIGIBLE).all_true() {
            if !missed.is_finite().all_true() {
                return Err(AllocationError::NotFinite("the actuator state"));
            } else if give_up {
                return Ok(false);
            }
        }
        scatter(block, &commands, command);
    }
    Ok(true)
}

/// Takes in the state. Returns the total rotor wrench of that state and of the ideal commands.
#[inline(always)]
fn prepare<S: Simd>(
    simd: S,
    blocks: &[Block],
    targets: &[Targets],
    hurried: &mut [Hurried],
    buffers: &mut Buffers,
    pace: &Pace,
) -> [Wrench; 2] {
    let mut sums = [[splat(simd, 0.0); 6]; 2];
    for index in 0..blocks.len() {
        let [now, ideal] =
            hurried[index].prepare(simd, &blocks[index], &targets[index], buffers.block(index).0, pace);
        add_scaled(&mut sums[0], splat(simd, 1.0), &now);
        add_scaled(&mut sums[1], splat(simd, 1.0), &ideal);
    }
    [total(&sums[0]), total(&sums[1])]
}

/// How much of each ray can be granted, in order of priority, before the payload accelerates away
/// from a vehicle whose arms are still turning.
#[inline(always)]
fn safe_lengths<S: Simd>(
    simd: S,
    blocks: &[Block],
    hurried: &mut [Hurried],
    fleet: &Fleet,
    rays: &Rays,
    spin: &Vector3<f64>,
    pace: &Pace,
) -> Vector6<f64> {
    let now = fleet.field_implied_by(&rays.origin, spin);
    for index in 0..blocks.len() {
        hurried[index].take_stock(simd, &blocks[index], &now, pace);
    }
    let mut lengths = rays.lengths;
    for group in (0..6).filter(|&group| rays.lengths[group] > 0.0) {
        let per_unit = fleet.field_implied_by(&rays.reference.column(group).into(), &Vector3::zeros());
        let mut length = splat(simd, lengths[group]);
        for index in 0..blocks.len() {
            length = hurried[index].affordable(simd, &blocks[index], &per_unit, length);
        }
        lengths[group] = length.reduce_min();
        for index in 0..blocks.len() {
            hurried[index].spend(simd, &blocks[index], &per_unit, lengths[group]);
        }
    }
    lengths
}

#[inline(always)]
fn pass<S: Simd>(
    simd: S,
    blocks: &[Block],
    hurried: &mut [Hurried],
    zeta: &Wrench,
    field: &AccelerationField,
) -> Reply {
    let (zeta, mut sums) = (broadcast(simd, zeta), Sums::new(simd));
    for index in 0..blocks.len() {
        hurried[index].respond(simd, &blocks[index], &zeta, field, &mut sums);
    }
    sums.reply()
}

#[inline(always)]
fn command<S: Simd>(simd: S, blocks: &[Block], hurried: &[Hurried], buffers: &mut Buffers, pace: &Pace) {
    for index in 0..blocks.len() {
        hurried[index].command(simd, &blocks[index], buffers.block(index).1, pace);
    }
}
