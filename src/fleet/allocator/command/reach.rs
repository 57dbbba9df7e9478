//! A real channel in one tick: where its lags, rate limits and stops let it go, and the command for that.
//!
//! A *plan* is the point that the channel's thrust vector would reach by [`Planning::horizon`], at this
//! tick's rate. It is given in the channel's own frame: along its present thrust, then across it toward
//! a larger tilt. In that frame, the possible plans form a box. With `P` = 1 state, there is no across.

use fearless_simd::prelude::*;

use super::holds::Holds;
use super::inputs::{BlockInputs, MAX_EFFORT, Planning};
use super::targets::{Pair, Target};
use crate::fleet::allocator::layout::HIGHEST_COMMAND;
use crate::fleet::allocator::signals::{ChannelCommand, Findings};
use crate::fleet::allocator::simd::{
    LaneSet, Lanes, V, Vector, clamp, dot, load, mask, only, resized, scaled, splat32, store, wrapped,
};

/// The most that a commanded tilt leads the estimated one (rad). It lets a servo with a lag of
/// 0.12 s turn at 10 rad/s, and leaves no doubt about which way round is meant.
const MAX_TILT_LEAD: f32 = 1.2;
/// A joint at its rate limit may turn further than planned by this part of the maximum thrust.
const TURN_SLACK: f32 = 3e-5;
/// A channel with less thrust than this over its idle is idling, as a part of the maximum.
const IDLING: f32 = 0.01;
/// A held thrust is at most this many times its target, so that it goes down with the others.
const MAX_HELD_THRUST: f32 = 2.0;

#[derive(Clone, Copy)]
pub struct Reach<S: Simd, const P: usize> {
    /// The plan that it would follow if it had no limits.
    pub ideal: Pair<S>,
    /// The box: the least and the most of a plan along the thrust, and across it.
    pub along: Pair<S>,
    pub across: Pair<S>,
    /// The mean of its working rotors, as a part of their maximum.
    pub thrust: V<S, f32>,
    /// The least and the most that it can turn in this tick (rad).
    turn: Pair<S>,
    /// The most thrust that it can have after this tick.
    highest: V<S, f32>,
}

/// A [`Reach`] in memory: five numbers per state.
pub type StoredReach = [[Lanes<f32>; 5]; 2];

/// How a channel follows a plan in this tick.
#[derive(Clone, Copy)]
pub struct Movement<S: Simd> {
    /// Its next thrust along the present direction.
    along: V<S, f32>,
    /// In rad.
    turn: V<S, f32>,
    /// What turning takes from the present direction, so that the thrust must have it on top.
    turning_loss: V<S, f32>,
    /// How far it ends from the plan, because its box is exact only at the present thrust.
    pub miss: V<S, f32>,
}

impl<S: Simd, const P: usize> Reach<S, P> {
    /// That of channel `index` in a block.
    #[inline(always)]
    pub fn new(
        simd: S,
        inputs: &BlockInputs,
        index: usize,
        Target { state: target, activity }: Target<S>,
    ) -> Self {
        let &BlockInputs { estimate, response, planning: Planning { horizon, lead, .. }, .. } = inputs;
        let (thrust, limits) = (estimate.channels[index].thrust.get(simd), inputs.limits(index));
        // The allowance is from the last tick, so after a jump the channel's own target sets the limit.
        let full = (target[0].abs().max(target[1].abs()) * MAX_EFFORT).max(inputs.planning.allowed_thrust);
        let full = clamp(full, [limits.idle_thrust.get(simd), splat32(simd, HIGHEST_COMMAND)]);
        let [least, most] = limits.thrusts(full, inputs.side(simd, index));
        let mut change =
            [response.thrust_change(index, thrust, least), response.thrust_change(index, thrust, most)];
        let mut turn = if P == 2 {
            Self::turn_limits(simd, inputs, index, (target, activity))
        } else {
            [splat32(simd, 0.0); 2]
        };
        if estimate.corrected {
            Self::obey_corrections(inputs, index, target, &mut change, &mut turn);
        }
        let [fall, rise] = change;
        Self {
            ideal: [(target[0] - thrust).mul_add(lead, thrust), target[1] * lead],
            along: [fall.mul_add(horizon, thrust), rise.mul_add(horizon, thrust)],
            across: scaled(thrust * horizon, turn),
            thrust,
            turn,
            highest: thrust + rise,
        }
    }

    /// Narrows the limits of a channel's `change` of thrust and of its `turn`. A rotor that is given more
    /// reaches its limit sooner, and a held joint has one way to go.
    #[inline(always)]
    fn obey_corrections(
        inputs: &BlockInputs,
        index: usize,
        target: Pair<S>,
        change: &mut Pair<S>,
        turn: &mut Pair<S>,
    ) {
        let (&BlockInputs { estimate, response, planning, .. }, simd) = (inputs, target[0].simd);
        let (Findings { held, firm, .. }, channel) = (&estimate.findings, &estimate.channels[index]);
        let (thrust, side) = (channel.thrust.get(simd), inputs.side(simd, index));
        let most_added = inputs.block.airframes.wiring.largest(simd, index, &inputs.corrections.added);
        let [least, most] = inputs.limits(index).thrusts(splat32(simd, HIGHEST_COMMAND), side);
        let shrink = (most_added + 1.0).recip();
        change[1] = clamp(response.thrust_change(index, thrust, most * shrink), *change);
        if side.is_some() {
            change[0] = clamp(response.thrust_change(index, thrust, least * shrink), *change);
        }

        let (held_thrust, held_tilt) = (held[0][index].get(simd), held[1][index].get(simd));
        let size = dot(&target, &target).sqrt();
        let wanted = match side {
            Some(side) => size.copysign(side),
            None => size,
        };
        let kept = mask::<S, f32>(simd, if planning.holds == Holds::Kept { LaneSet::MAX } else { *firm });
        let to_thrust = (kept & held_thrust.is_finite())
            .select(clamp(held_thrust, [size * -MAX_HELD_THRUST, size * MAX_HELD_THRUST]), wanted)
            - thrust;
        let to_tilt = wrapped(held_tilt.double() - channel.tilt.get(simd));
        let to_tilt = (kept & held_tilt.is_finite()).select(to_tilt, target[1] / size.max(1e-9));
        let full_turn = Self::full_turn(simd, inputs, index);
        let held_change = clamp(to_thrust * planning.hold_progress, *change);
        let held_turn = clamp(to_tilt * planning.hold_progress, [-full_turn, full_turn]);
        for end in 0..2 {
            if planning.holds != Holds::Dropped {
                change[end] = held_thrust.is_nan().select(change[end], held_change);
            }
            turn[end] = held_tilt.is_nan().select(turn[end], held_turn);
        }
    }

    /// The most that it can turn in a tick, its stops aside (rad).
    #[inline(always)]
    fn full_turn(simd: S, BlockInputs { response, .. }: &BlockInputs, index: usize) -> V<S, f32> {
        response.max_turn(simd, index).min(response.turn(splat32(simd, MAX_TILT_LEAD)))
    }

    #[inline(always)]
    fn turn_limits(
        simd: S,
        inputs: &BlockInputs,
        index: usize,
        (target, activity): (Pair<S>, V<S, f32>),
    ) -> Pair<S> {
        let (channel, limits) = (&inputs.estimate.channels[index], inputs.limits(index));
        let full_turn = Self::full_turn(simd, inputs, index);
        let free = [-full_turn * activity, full_turn * activity];
        let mut turn = free;
        if let Some(stops) = &limits.stops {
            for end in 0..2 {
                let room = (stops[end].get(simd) - channel.tilt.get(simd)).single();
                turn[end] = clamp(inputs.response.turn(room), free);
            }
        }
        // An idling channel that points away from its target must turn toward it. Left free, the
        // reallocation could settle with the others doing its work for good.
        let idling = channel.thrust.get(simd).simd_lt(limits.idle_thrust.get(simd) + IDLING);
        let astray = idling & target[0].simd_lt(0.0);
        if astray.any_true() {
            let toward = target[1].simd_lt(0.0).select(turn[0], turn[1]);
            turn = [astray.select(toward, turn[0]), astray.select(toward, turn[1])];
        }
        if let Some(unwinding) = inputs.unwinding {
            let way = unwinding[index].get(simd);
            for end in 0..2 {
                turn[end] = way.simd_eq(0.0).select(turn[end], way * full_turn);
            }
        }
        turn
    }

    #[inline(always)]
    pub fn load(simd: S, stored: &StoredReach) -> Self {
        let [along, least, most, thrust, highest] = load(simd, &stored[0]);
        let [across, left, right, back, on] =
            if P == 2 { load(simd, &stored[1]) } else { [splat32(simd, 0.0); 5] };
        Self {
            ideal: [along, across],
            along: [least, most],
            across: [left, right],
            thrust,
            turn: [back, on],
            highest,
        }
    }

    #[inline(always)]
    pub fn store(self, stored: &mut StoredReach) {
        let Self { ideal, along, across, thrust, turn, highest } = self;
        store([ideal[0], along[0], along[1], thrust, highest], &mut stored[0]);
        if P == 2 {
            store([ideal[1], across[0], across[1], turn[0], turn[1]], &mut stored[1]);
        }
    }

    /// A joint that is asked for negative thrust prefers to turn round, even if that lies on neither side.
    #[inline(always)]
    pub fn prefer_turning_round(&mut self, Planning { lead, .. }: Planning) {
        let reversal = (self.ideal[0] - self.thrust).mul_add(-lead.recip(), -self.thrust);
        self.ideal[1] = self.ideal[1].abs().max(reversal).copysign(self.ideal[1]);
    }

    /// The possible plan that is nearest to `plan`.
    #[inline(always)]
    pub fn project(&self, [along, across]: Pair<S>) -> Pair<S> {
        [clamp(along, self.along), clamp(across, self.across)]
    }

    /// The square of how far the ideal plan lies outside the box.
    #[inline(always)]
    pub fn excess(&self) -> V<S, f32> {
        let possible = self.project(self.ideal);
        let excess: [_; P] = resized([self.ideal[0] - possible[0], self.ideal[1] - possible[1]]);
        dot(&excess, &excess)
    }

    /// How the channel follows `plan`, or the nearest possible one.
    #[inline(always)]
    pub fn movement(&self, plan: Pair<S>, Planning { per_tick, .. }: Planning) -> Movement<S> {
        let ([along, across], zero) = (self.project(plan), splat32(self.thrust.simd, 0.0));
        let along = (along - self.thrust).mul_add(per_tick, self.thrust);
        if P == 1 {
            return Movement { along, turn: zero, turning_loss: zero, miss: zero };
        }
        // The plan is a straight move, and the joint follows it by turning. One with next to no thrust
        // has next to no box, and the slack lets it turn at full rate all the same.
        let slack = only(across.simd_ne(plan[1]), splat32(along.simd, TURN_SLACK).copysign(plan[1] - across));
        let sideways = across * per_tick;
        let turn = clamp((sideways + slack) / along.max(1e-20), self.turn);
        let (arc, half_turn) = (turn * along, turn * 0.5);
        let turning_loss = arc * half_turn;
        let miss = (arc - sideways).abs() + (along + turning_loss - self.highest).max(0.0);
        Movement { along, turn, turning_loss, miss }
    }

    /// Narrows the box for the thrust that the channel has after a `movement`.
    #[inline(always)]
    pub fn narrow(&mut self, movement: &Movement<S>, Planning { horizon, .. }: Planning) {
        for end in 0..2 {
            let width = self.turn[end].abs() * movement.along.max(0.0) * horizon;
            self.across[end] = clamp(self.across[end], [-width, width]);
        }
        let highest = self.highest - movement.turning_loss;
        self.along[1] = clamp((highest - self.thrust).mul_add(horizon, self.thrust), self.along);
    }

    /// Writes the thrust and the tilt that bring about a `movement`.
    #[inline(always)]
    pub fn command(
        &self,
        simd: S,
        inputs: &BlockInputs,
        index: usize,
        movement: &Movement<S>,
        command: &mut ChannelCommand,
    ) {
        let (&BlockInputs { estimate, response, .. }, limits) = (inputs, inputs.limits(index));
        let thrust =
            response.thrust_command(self.thrust, (movement.along + movement.turning_loss).min(self.highest));
        command
            .thrust
            .set(clamp(thrust, limits.thrusts(splat32(simd, HIGHEST_COMMAND), inputs.side(simd, index))));
        if P == 2 {
            let tilt = estimate.channels[index].tilt.get(simd) + response.tilt_lead(movement.turn).double();
            command.tilt.set(limits.within_stops(tilt));
        }
    }
}
