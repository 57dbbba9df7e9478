//! A real arm in one tick: where its lags, rate limits and stops let it go, and the command for that.
//!
//! A *plan* is the point that the arm's thrust vector would reach by [`Timing::horizon`], at this
//! tick's rate. It is given in the arm's own frame: along its present thrust, then across it toward
//! a larger tilt. In that frame, the possible plans form a box.

use fearless_simd::prelude::*;

use super::BlockInputs;
use crate::fleet::allocator::layout::{Bounds, Disc, FULL_THRUST};
use crate::fleet::allocator::simd::{Lanes, V, clamp, dot, load, only, splat, store};

/// The most that a commanded tilt leads the estimated one (rad). It lets a servo with a lag of
/// 0.12 s turn at 10 rad/s, and leaves no doubt about which way round is meant.
const MAX_TILT_LEAD: f64 = 1.2;
/// An arm with less thrust than this over its idle is idling, as a part of the maximum.
const IDLING: f64 = 0.01;
/// A stuck arm is commanded up to this far toward its target (rad), so that it shows when it is free.
const STUCK_PROBE: f64 = 0.1;

#[derive(Clone, Copy)]
pub struct Arm<S: Simd> {
    /// The mean of its working rotors, as a part of their maximum.
    pub thrust: V<S>,
    /// The plan that it would follow if it had no limits.
    pub ideal: [V<S>; 2],
    /// The box: the least and the most of a plan along the thrust, and across it.
    pub along: [V<S>; 2],
    pub across: [V<S>; 2],
}

/// An [`Arm`] in memory.
pub type StoredArm = [Lanes; 7];

/// The target of arm `index` in its own frame, and how much of its tilt rate it may use. That falls
/// to zero for a target that is too weak to have a clear direction.
#[inline(always)]
pub fn target<S: Simd>(simd: S, inputs: &BlockInputs, index: usize) -> ([V<S>; 2], V<S>) {
    let airframes = &*inputs.block.airframes;
    let mut target = airframes.channels[index].unconstrained(simd, &load(simd, &inputs.targets.multipliers));
    if !inputs.targets.within_bounds {
        (target, _) = Disc::project(simd, airframes, target);
    }
    let strength = (dot(&target, &target) * airframes.dynamics.tilt_hold_gain.get(simd)).min(1.0);
    let [sin, cos] = load(simd, &inputs.estimate.direction[index]);
    ([dot(&target, &[sin, cos]), dot(&target, &[cos, -sin])], strength * strength)
}

impl<S: Simd> Arm<S> {
    /// Arm `index` of a block.
    #[inline(always)]
    pub fn new(simd: S, inputs: &BlockInputs, index: usize) -> Self {
        let &BlockInputs { block, estimate, response, timing, .. } = inputs;
        let dynamics = &block.airframes.dynamics;
        let (target, activity) = target(simd, inputs, index);
        let (nominal, tilt) = (estimate.nominal_thrust[index].get(simd), estimate.tilt[index].get(simd));

        let (mut thrust, mut gain) = (nominal, splat(simd, timing.horizon));
        let (idle, mut full) = (dynamics.idle_thrust.get(simd), splat(simd, FULL_THRUST));
        let full_turn = response.max_turn.get(simd).min(response.turn(splat(simd, MAX_TILT_LEAD)));
        let max_turn = full_turn * activity;
        let mut turn = load(simd, &dynamics.stops);
        for side in 0..2 {
            turn[side] = clamp(response.turn(turn[side] - tilt), [-max_turn, max_turn]);
        }
        // An idling arm that points away from its target must turn toward it. Left free, the
        // reallocation could settle with the other arms doing its work for good.
        let astray = target[0].simd_lt(0.0) & nominal.simd_lt(idle + IDLING);
        let toward = target[1].simd_lt(0.0).select(turn[0], turn[1]);
        for side in 0..2 {
            turn[side] = astray.select(toward, turn[side]);
            if let Some(unwinding) = inputs.unwinding {
                let way = unwinding[index].get(simd);
                turn[side] = way.simd_eq(0.0).select(turn[side], way * full_turn);
            }
        }
        if estimate.corrected {
            let correction = &estimate.corrections[index];
            thrust = correction.thrust_gain.get(simd).mul_add(nominal, correction.thrust_offset.get(simd));
            gain *= correction.thrust_gain.get(simd);
            turn = [turn[0] * correction.turns.get(simd), turn[1] * correction.turns.get(simd)];
            let unled = clamp(dot(&target, &target).sqrt().max(nominal), [idle, full]);
            full = correction.spinning_up.get(simd).simd_gt(0.0).select(unled, full);
        }

        let (lead, radius) = (timing.progress * timing.horizon, thrust * timing.horizon);
        Self {
            thrust,
            ideal: [(target[0] - thrust).mul_add(lead, thrust), target[1] * lead],
            along: [
                response.thrust_change(nominal, idle).mul_add(gain, thrust),
                response.thrust_change(nominal, full).mul_add(gain, thrust),
            ],
            across: [turn[0] * radius, turn[1] * radius],
        }
    }

    #[inline(always)]
    pub fn load(simd: S, stored: &StoredArm) -> Self {
        let [thrust, along, across, least, most, left, right] = load(simd, stored);
        Self { thrust, ideal: [along, across], along: [least, most], across: [left, right] }
    }

    #[inline(always)]
    pub fn store(self, stored: &mut StoredArm) {
        let Self { thrust, ideal: [along, across], along: [least, most], across: [left, right] } = self;
        store([thrust, along, across, least, most, left, right], stored);
    }

    /// The possible plan that is nearest to `plan`.
    #[inline(always)]
    pub fn project(&self, [along, across]: [V<S>; 2]) -> [V<S>; 2] {
        [clamp(along, self.along), clamp(across, self.across)]
    }

    /// The thrust and the tilt to command for `plan`, or for the nearest possible one.
    #[inline(always)]
    pub fn command(&self, simd: S, inputs: &BlockInputs, index: usize, plan: [V<S>; 2]) -> [V<S>; 2] {
        let &BlockInputs { block, estimate, response, timing, .. } = inputs;
        let (dynamics, per_tick) = (&block.airframes.dynamics, timing.horizon.recip());
        let [along, across] = self.project(plan);
        let next_along = (along - self.thrust).mul_add(per_tick, self.thrust).max(1e-30);

        // The plan is a straight move, and the arm follows it by turning. At a limit it turns as fast
        // as it may. So does one that is asked for negative thrust, even if that lies on neither side.
        let reversing = plan[1].abs().mul_add(4.0, plan[0]).mul_add(per_tick, self.thrust).simd_lt(0.0);
        let at_limit = !across.simd_eq(plan[1]);
        let flat_out = splat(simd, 1e30).copysign(at_limit.select(plan[1] - across, plan[1]));
        let arc = (reversing | at_limit).select(flat_out, across * self.thrust / next_along);
        let turn = clamp(arc, self.across) * per_tick / self.thrust.max(1e-30);
        // Turning takes a little from the old direction, and this puts it back.
        let mut next = (turn * turn * next_along).mul_add(0.5, next_along);

        let nominal = estimate.nominal_thrust[index].get(simd);
        let mut tilt = estimate.tilt[index].get(simd) + response.tilt_lead(turn);
        next = next.min((self.along[1] - self.thrust).mul_add(per_tick, self.thrust));
        let thrust = if estimate.corrected {
            let (correction, (target, activity)) =
                (&estimate.corrections[index], target(simd, inputs, index));
            let probe =
                clamp(target[1] / target[0].max(1e-9), [splat(simd, -STUCK_PROBE), splat(simd, STUCK_PROBE)]);
            tilt += only(correction.turns.get(simd).simd_eq(0.0), probe * activity)
                - correction.tilt_offset.get(simd);
            // Stuck rotors get their target, so that they show when they are free.
            let gain = correction.thrust_gain.get(simd);
            let next = (next - correction.thrust_offset.get(simd)) / gain.max(1e-9);
            gain.simd_gt(0.0).select(response.thrust_command(nominal, next), target[0])
        } else {
            response.thrust_command(nominal, next)
        };
        [
            clamp(thrust, [dynamics.idle_thrust.get(simd), splat(simd, FULL_THRUST)]),
            clamp(tilt, load(simd, &dynamics.stops)),
        ]
    }
}
