//! A real arm in one tick: where its lags, rate limits and stops let it go, and the command for that.
//!
//! A *plan* is the point that the arm's thrust vector would reach by [`Timing::horizon`], at this
//! tick's rate. It is given in the arm's own frame: along its present thrust, then across it toward
//! a larger tilt. In that frame, the possible plans form a box.

use fearless_simd::prelude::*;

use super::BlockInputs;
use crate::fleet::allocator::layout::{Bounds, Disc, FULL_THRUST};
use crate::fleet::allocator::simd::{Lanes, V, clamp, dot, load, only, scaled, splat, store};

/// The most that a commanded tilt leads the estimated one (rad). It lets a servo with a lag of
/// 0.12 s turn at 10 rad/s, and leaves no doubt about which way round is meant.
const MAX_TILT_LEAD: f64 = 1.2;
/// No rotor is commanded more than this many times the largest target in the fleet, now or lately.
/// That is enough for two arms to stand in for six, and it keeps a small demand from causing a large effort.
const MAX_EFFORT: f64 = 3.0;
/// An arm at its rate limit may turn further than planned by this part of the maximum thrust.
const TURN_SLACK: f64 = 3e-5;
/// On a vehicle that must push, no target is weak that is this part of the largest in the fleet.
const WEAK: f64 = 0.25;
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
    /// The thrust at which `across` stands for the limits of its turn.
    radius: V<S>,
    /// The most thrust that it can have after this tick.
    highest: V<S>,
}

/// An [`Arm`] in memory.
pub type StoredArm = [Lanes; 9];

/// The target of arm `index` in its own frame, and how much of its tilt rate it may use. That falls
/// to zero for a target that is too weak to have a clear direction.
#[inline(always)]
pub fn target<S: Simd>(simd: S, inputs: &BlockInputs, index: usize) -> ([V<S>; 2], V<S>) {
    let airframes = &*inputs.block.airframes;
    let mut target = airframes.channels[index].unconstrained(simd, &load(simd, &inputs.targets.multipliers));
    if !inputs.targets.within_bounds {
        (target, _) = Disc::project(simd, airframes, target);
    }
    // A least push has a clear direction however small it is, so beside the fleet's largest target it is not weak.
    let beside_peak = only(
        inputs.block.min_push.get(simd).simd_gt(0.0),
        splat(simd, (WEAK * inputs.effort.peak + 1e-6).powi(-2)),
    );
    let strength =
        (dot(&target, &target) * airframes.dynamics.tilt_hold_gain.get(simd).max(beside_peak)).min(1.0);
    let [sin, cos] = load(simd, &inputs.estimate.direction[index]);
    ([dot(&target, &[sin, cos]), dot(&target, &[cos, -sin])], strength * strength)
}

impl<S: Simd> Arm<S> {
    /// Arm `index` of a block. Raises `peak` to the square of its target thrust.
    #[inline(always)]
    pub fn new(simd: S, inputs: &BlockInputs, index: usize, peak: &mut V<S>) -> Self {
        let &BlockInputs { block, estimate, response, timing, .. } = inputs;
        let dynamics = &block.airframes.dynamics;
        let (target, activity) = target(simd, inputs, index);
        let (nominal, tilt) = (estimate.nominal_thrust[index].get(simd), estimate.tilt[index].get(simd));

        let (mut thrust, mut gain) = (nominal, splat(simd, 1.0));
        let (idle, squared) = (dynamics.idle_thrust.get(simd), dot(&target, &target));
        *peak = peak.max(squared);
        // The stake is from the last tick, so after a jump the arm's own target sets the limit.
        let mut full =
            (target[0].abs().max(target[1].abs()) * MAX_EFFORT).max(MAX_EFFORT * inputs.effort.stake);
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
            gain = correction.thrust_gain.get(simd);
            turn = [turn[0] * correction.turns.get(simd), turn[1] * correction.turns.get(simd)];
            let unled = squared.sqrt().max(nominal);
            full = correction.spinning_up.get(simd).simd_gt(0.0).select(unled, full)
                / correction.thrust_gain.get(simd).max(0.3);
        }
        let full = clamp(full, [idle, splat(simd, FULL_THRUST)]);

        let (fall, rise) = (response.thrust_change(nominal, idle), response.thrust_change(nominal, full));
        let (lead, radius) = (timing.progress * timing.horizon, thrust.max(1e-30));
        Self {
            thrust,
            ideal: [(target[0] - thrust).mul_add(lead, thrust), target[1] * lead],
            along: [fall.mul_add(gain * timing.horizon, thrust), rise.mul_add(gain * timing.horizon, thrust)],
            across: scaled(radius * timing.horizon, turn),
            radius,
            highest: rise.mul_add(gain, thrust),
        }
    }

    #[inline(always)]
    pub fn load(simd: S, stored: &StoredArm) -> Self {
        let [thrust, along, across, least, most, left, right, radius, highest] = load(simd, stored);
        Self { thrust, ideal: [along, across], along: [least, most], across: [left, right], radius, highest }
    }

    #[inline(always)]
    pub fn store(self, stored: &mut StoredArm) {
        let Self {
            thrust,
            ideal: [along, across],
            along: [least, most],
            across: [left, right],
            radius,
            highest,
        } = self;
        store([thrust, along, across, least, most, left, right, radius, highest], stored);
    }

    /// The possible plan that is nearest to `plan`.
    #[inline(always)]
    pub fn project(&self, [along, across]: [V<S>; 2]) -> [V<S>; 2] {
        [clamp(along, self.along), clamp(across, self.across)]
    }

    /// The box is exact only at the arm's present thrust. This narrows it for the thrust of
    /// `plan`, and returns how far the arm would have missed that plan.
    #[inline(always)]
    pub fn relinearise(&mut self, plan: [V<S>; 2], per_tick: f64) -> V<S> {
        let ([along, turn], [_, across]) = (self.movement(plan, per_tick), self.project(plan));
        let radius = along.min(self.radius);
        (self.across, self.radius) = (scaled(radius / self.radius, self.across), radius);
        // Turning at the highest thrust leaves less of it along the present direction.
        let highest = self.highest - turn * turn * along * 0.5;
        self.along[1] = clamp((highest - self.thrust) / per_tick + self.thrust, self.along);
        (turn * along - across * per_tick).abs() + (along - highest).max(0.0)
    }

    /// How the arm follows `plan`, or the nearest possible one: its next thrust along the present
    /// direction, and its turn (rad).
    #[inline(always)]
    fn movement(&self, plan: [V<S>; 2], per_tick: f64) -> [V<S>; 2] {
        let [along, across] = self.project(plan);
        let along = (along - self.thrust).mul_add(per_tick, self.thrust).max(1e-30);
        // The plan is a straight move, and the arm follows it by turning. One with next to no thrust
        // has next to no box, and the slack lets it turn at full rate all the same.
        let slack = only(
            !across.simd_eq(plan[1]),
            splat(along.simd, TURN_SLACK / per_tick).copysign(plan[1] - across),
        );
        let arc = clamp((across + slack) * self.radius / along, self.across);
        [along, arc * per_tick / self.radius]
    }

    /// The thrust and the tilt to command for `plan`, or for the nearest possible one.
    #[inline(always)]
    pub fn command(&self, simd: S, inputs: &BlockInputs, index: usize, plan: [V<S>; 2]) -> [V<S>; 2] {
        let &BlockInputs { block, estimate, response, timing, .. } = inputs;
        let (dynamics, per_tick) = (&block.airframes.dynamics, timing.horizon.recip());
        let [next_along, turn] = self.movement(plan, per_tick);
        // Turning takes a little from the old direction, and this puts it back.
        let next = (turn * turn * next_along).mul_add(0.5, next_along).min(self.highest);

        let nominal = estimate.nominal_thrust[index].get(simd);
        let mut tilt = estimate.tilt[index].get(simd) + response.tilt_lead(turn);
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
