//! A real arm in one tick: which commands its tilt rate and thrust slew allow.
//!
//! Pairs of numbers here are in the arm's own frame: along its present thrust, then across it
//! toward a larger tilt. In that frame, the allowed commands form a box.

use fearless_simd::prelude::*;

use crate::fleet::allocator::layout::{Block, Bounds, Disc};
use crate::fleet::allocator::signals::Targets;
use crate::fleet::allocator::simd::{
    BlockValues, LANES, Lanes, V, dot, load, only, read, splat, store, transpose, write,
};
use crate::fleet::allocator::timing::Timing;
use crate::fleet::joints::IDLE_THRUST;
use crate::fleet::{ARMS, STATES};

/// The most that a commanded tilt leads the measured one (rad).
const MAX_TILT_LEAD: f64 = 0.5;

#[derive(Clone, Copy)]
pub struct Arm<S: Simd> {
    /// The sine and cosine of the tilt.
    pub direction: [V<S>; 2],
    /// The mean of its working rotors, as a part of their maximum.
    pub thrust: V<S>,
    /// The command that it would get if it had no limits.
    pub ideal: [V<S>; 2],
    /// The least and the most thrust that it may be commanded.
    pub thrust_range: [V<S>; 2],
    /// The most that its commanded tilt may lead (rad).
    pub max_lead: V<S>,
}

/// An [`Arm`] in memory.
pub type StoredArm = [Lanes; 8];

impl<S: Simd> Arm<S> {
    /// Arm `index` of a block, from the block's [`gather`]ed state and its targets.
    #[inline(always)]
    pub fn new(
        simd: S,
        block: &Block,
        targets: &Targets,
        index: usize,
        values: &[V<S>; STATES],
        timing: &Timing,
    ) -> Self {
        let (airframes, one) = (&*block.airframes, splat(simd, 1.0));
        let (upper, lower, share) = (2 * index, 2 * (index + ARMS), airframes.share[index].get(simd));
        let mut state =
            [(values[upper] + values[lower]) * share, (values[upper + 1] + values[lower + 1]) * share];
        let mut target = airframes.channels[index].unconstrained(simd, &load(simd, &targets.multipliers));
        if !targets.within_bounds {
            (target, _) = Disc::project(simd, target);
        }
        let activity = (dot(&target, &target) * airframes.tilt_hold_gain.get(simd)).min(one);

        let unknown = dot(&state, &state).simd_lt(1e-60);
        if unknown.any_true() {
            // A state of exactly zero hides the tilt. Assume the target's, or upright for a weak one.
            let active = activity.simd_eq(one);
            state[0] = unknown.select(only(active, target[0]) * IDLE_THRUST, state[0]);
            state[1] = unknown.select(active.select(target[1], one) * IDLE_THRUST, state[1]);
        }
        let thrust = dot(&state, &state).sqrt();
        let per_thrust = one / thrust;
        let [sin, cos] = [state[0] * per_thrust, state[1] * per_thrust];
        let (along, across) = (dot(&target, &[sin, cos]), target[0].mul_sub(cos, target[1] * sin));

        let slew = airframes.thrust_slew.get(simd) * timing.reach;
        // Just under 1, so that rounding leaves the norm within the limit.
        let most = (thrust + slew).min(1.0 - 1e-15);
        Self {
            direction: [sin, cos],
            thrust,
            ideal: [(along - thrust).mul_add(timing.lead, thrust), across * timing.lead],
            thrust_range: [(thrust - slew).max(IDLE_THRUST).min(most), most],
            max_lead: (airframes.tilt_rate.get(simd) * timing.reach).min(MAX_TILT_LEAD)
                * (activity * activity),
        }
    }

    #[inline(always)]
    pub fn load(simd: S, stored: &StoredArm) -> Self {
        let [sin, cos, thrust, along, across, least, most, max_lead] = load(simd, stored);
        Self { direction: [sin, cos], thrust, ideal: [along, across], thrust_range: [least, most], max_lead }
    }

    #[inline(always)]
    pub fn store(self, stored: &mut StoredArm) {
        let Self {
            direction: [sin, cos],
            thrust,
            ideal: [along, across],
            thrust_range: [least, most],
            max_lead,
        } = self;
        store([sin, cos, thrust, along, across, least, most, max_lead], stored);
    }

    /// The allowed command that is nearest to `unconstrained`.
    #[inline(always)]
    pub fn project(&self, [along, across]: [V<S>; 2]) -> [V<S>; 2] {
        let ([least, most], width) = (self.thrust_range, self.thrust * self.max_lead);
        [along.max(least).min(most), across.min(width).max(-width)]
    }

    /// The `sin` and `cos` values to send for `unconstrained`. The actuators follow in thrust and in tilt,
    /// so the straight move that `unconstrained` stands for is turned into those.
    #[inline(always)]
    pub fn command(&self, simd: S, unconstrained: [V<S>; 2], timing: &Timing) -> [V<S>; 2] {
        let [along, across] = self.project(unconstrained);
        let next_thrust = (along - self.thrust).mul_add(timing.response, self.thrust);
        // An arm that is asked for negative thrust turns round, even if its target lies on neither side.
        let reversing = unconstrained[1]
            .abs()
            .mul_add(4.0, unconstrained[0])
            .mul_add(timing.response, self.thrust)
            .simd_lt(0.0);
        let turning = reversing | !across.simd_eq(unconstrained[1]);
        let lead = turning.select(splat(simd, 1.0).copysign(unconstrained[1]), across / next_thrust);
        let lead = lead.min(self.max_lead).max(-self.max_lead);
        let squared = lead * lead;
        // Turning takes a little from the old direction, and this puts it back.
        let thrust = (squared * next_thrust).mul_add(0.5 * timing.response, along).min(self.thrust_range[1]);
        // These series for the cosine and sine have a norm of at most 1.
        let along = squared.mul_add(-0.5, 1.0) * thrust;
        let across = squared.mul_add(-1.0 / 6.0, 1.0) * (lead * thrust);
        let [sin, cos] = self.direction;
        [along.mul_add(sin, across * cos), along.mul_sub(cos, across * sin)]
    }
}

/// A block's state with the vehicles across the lanes, and zeros for failed rotors.
#[inline(always)]
pub fn gather<S: Simd>(simd: S, block: &Block, state: &BlockValues) -> [V<S>; STATES] {
    let mut values = [splat(simd, 0.0); STATES];
    for third in 0..3 {
        let mut rows = [splat(simd, 0.0); LANES];
        for lane in 0..LANES {
            rows[lane] = block.airframes.if_working(read(simd, state, lane, third), lane, third);
        }
        values[LANES * third..][..LANES].copy_from_slice(&transpose(rows));
    }
    values
}

/// Sends each arm's `sin` and `cos` to its working rotors.
#[inline(always)]
pub fn scatter<S: Simd>(block: &Block, arms: &[[V<S>; 2]; ARMS], command: &mut BlockValues) {
    let values = arms.as_flattened();
    for third in 0..3 {
        let mut rows = [values[0]; LANES];
        for value in 0..LANES {
            rows[value] = values[(LANES * third + value) % values.len()];
        }
        let rows = transpose(rows);
        for lane in 0..LANES {
            write(block.airframes.if_working(rows[lane], lane, third), command, lane, third);
        }
    }
}
