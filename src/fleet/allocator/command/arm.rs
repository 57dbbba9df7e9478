//! A real arm in one tick: where its lags, rate limits and stops let it go, and the command for that.
//!
//! A *plan* is the point that the arm's thrust vector would reach by [`Planning::horizon`], at this
//! tick's rate. It is given in the arm's own frame: along its present thrust, then across it toward
//! a larger tilt. In that frame, the possible plans form a box.

use fearless_simd::prelude::*;

use super::holds::Holds;
use super::inputs::{BlockInputs, MAX_EFFORT, Planning};
use crate::fleet::ARMS;
use crate::fleet::allocator::layout::{Bounds, Disc, HIGHEST_COMMAND};
use crate::fleet::allocator::signals::{ArmCommands, Findings};
use crate::fleet::allocator::simd::{
    LaneSet, Lanes, V, Vector, clamp, converted, dot, load, mask, only, scaled, splat32, store, wrapped,
};

/// The most that a commanded tilt leads the estimated one (rad). It lets a servo with a lag of
/// 0.12 s turn at 10 rad/s, and leaves no doubt about which way round is meant.
const MAX_TILT_LEAD: f32 = 1.2;
/// An arm at its rate limit may turn further than planned by this part of the maximum thrust.
const TURN_SLACK: f32 = 3e-5;
/// An arm with less thrust than this over its idle is idling, as a part of the maximum.
const IDLING: f32 = 0.01;
/// A held thrust is at most this many times its target, so that it goes down with the others.
const MAX_HELD_THRUST: f32 = 2.0;

/// Along an arm's thrust and across it, or the least and the most of something.
pub type Pair<S> = [V<S, f32>; 2];

#[derive(Clone, Copy)]
pub struct Arm<S: Simd> {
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

/// An [`Arm`] in memory.
pub type StoredArm = [Lanes<f32>; 10];

/// How an arm follows a plan in this tick.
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

/// An array of `value` for each arm. Written out, the six can overlap in the processor.
macro_rules! per_arm {
    (|$index:ident| $value:expr) => { per_arm!($index, $value; 0 1 2 3 4 5) };
    ($index:ident, $value:expr; $($arm:literal)*) => { [$({ let $index: usize = $arm; $value }),*] };
}
pub(super) use per_arm;

/// A `pair` of `sin` and `cos` parts in the frame of an arm with this `direction`, or back.
#[inline(always)]
pub fn reframed<S: Simd, F: Vector<S>>([sin, cos]: [F; 2], pair: [F; 2]) -> [F; 2] {
    [pair[0].times_plus(sin, pair[1] * cos), pair[0].times_plus(cos, -(pair[1] * sin))]
}

/// An arm's target in its own frame.
#[derive(Clone, Copy)]
pub struct Target<S: Simd> {
    pub state: Pair<S>,
    /// How much of its tilt rate the arm may use. That falls to zero for a target that is too weak to
    /// have a clear direction.
    pub activity: V<S, f32>,
}

/// The targets of a block's arms. Raises `peak` to the square of the largest.
#[inline(always)]
pub fn targets<S: Simd>(simd: S, inputs: &BlockInputs, peak: &mut V<S, f32>) -> [Target<S>; ARMS] {
    let (airframes, multipliers) =
        (&*inputs.block.airframes, converted(load(simd, &inputs.targets.multipliers)));
    let mut states = per_arm!(|index| airframes.single.channels[index].unconstrained(simd, &multipliers));
    if !inputs.targets.within_bounds {
        for state in &mut states {
            (*state, _) = Disc::project(simd, &airframes.single, *state);
        }
    }
    // A least push has a clear direction however small it is, so beside the fleet's largest target it is not weak.
    let pushes = inputs.block.single.min_push.get(simd).simd_gt(0.0);
    let gain = only(pushes, splat32(simd, inputs.planning.weak_gain))
        .max(airframes.dynamics.tilt_hold_gain.get(simd));
    per_arm!(|index| {
        let squared = dot(&states[index], &states[index]);
        let strength = (squared * gain).min(1.0);
        *peak = peak.max(squared);
        Target {
            state: reframed(load(simd, &inputs.estimate.direction[index]), states[index]),
            activity: strength * strength,
        }
    })
}

impl<S: Simd> Arm<S> {
    /// Arm `index` of a block.
    #[inline(always)]
    pub fn new(
        simd: S,
        inputs: &BlockInputs,
        index: usize,
        Target { state: target, activity }: Target<S>,
    ) -> Self {
        let &BlockInputs { block, estimate, response, planning: Planning { horizon, lead, .. }, .. } = inputs;
        let (thrust, idle) =
            (estimate.thrust[index].get(simd), block.airframes.dynamics.idle_thrust.get(simd));
        // The allowance is from the last tick, so after a jump the arm's own target sets the limit.
        let full = (target[0].abs().max(target[1].abs()) * MAX_EFFORT).max(inputs.planning.allowed_thrust);
        let full = clamp(full, [idle, splat32(simd, HIGHEST_COMMAND)]);
        let mut turn = Self::turn_limits(simd, inputs, index, (target, activity));
        let mut change = [response.thrust_change(thrust, idle), response.thrust_change(thrust, full)];
        if estimate.corrected {
            Self::obey_corrections(inputs, index, target, &mut change, &mut turn);
        }
        let [fall, rise] = change;
        Self {
            ideal: [(target[0] - thrust).times_plus(lead, thrust), target[1] * lead],
            along: [fall.times_plus(horizon, thrust), rise.times_plus(horizon, thrust)],
            across: scaled(thrust * horizon, turn),
            thrust,
            turn,
            highest: thrust + rise,
        }
    }

    /// Narrows the limits of an arm's `change` of thrust and of its `turn`. A rotor that is given more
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
        let (Findings { held, firm, .. }, added) = (&estimate.findings, &inputs.corrections.added);
        let thrust = estimate.thrust[index].get(simd);
        let most_added = added[index].get(simd).max(added[index + ARMS].get(simd)).max(0.0);
        let ceiling = (most_added + 1.0).recip() * HIGHEST_COMMAND;
        change[1] = clamp(response.thrust_change(thrust, ceiling), *change);

        let (held_thrust, held_tilt) = (held[0][index].get(simd), held[1][index].get(simd));
        let wanted = dot(&target, &target).sqrt();
        let kept = mask::<S, f32>(simd, if planning.holds == Holds::Kept { LaneSet::MAX } else { *firm });
        let to_thrust = (kept & held_thrust.is_finite())
            .select(held_thrust.min(wanted * MAX_HELD_THRUST), wanted)
            - thrust;
        let to_tilt = wrapped(held_tilt.double() - estimate.tilt[index].get(simd));
        let to_tilt = (kept & held_tilt.is_finite()).select(to_tilt, target[1] / wanted.max(1e-9));
        let full_turn = response.max_turn.get(simd).min(response.turn(splat32(simd, MAX_TILT_LEAD)));
        let held_change = clamp(to_thrust * planning.hold_progress, *change);
        let held_turn = clamp(to_tilt * planning.hold_progress, [-full_turn, full_turn]);
        for side in 0..2 {
            if planning.holds != Holds::Dropped {
                change[side] = held_thrust.is_nan().select(change[side], held_change);
            }
            turn[side] = held_tilt.is_nan().select(turn[side], held_turn);
        }
    }

    #[inline(always)]
    fn turn_limits(
        simd: S,
        inputs: &BlockInputs,
        index: usize,
        (target, activity): (Pair<S>, V<S, f32>),
    ) -> Pair<S> {
        let (&BlockInputs { estimate, response, .. }, dynamics) = (inputs, &inputs.block.airframes.dynamics);
        let full_turn = response.max_turn.get(simd).min(response.turn(splat32(simd, MAX_TILT_LEAD)));
        let free = [-full_turn * activity, full_turn * activity];
        let mut turn = free;
        if let Some(stops) = &dynamics.stops {
            for side in 0..2 {
                let room = (stops[side].get(simd) - estimate.tilt[index].get(simd)).single();
                turn[side] = clamp(response.turn(room), free);
            }
        }
        // An idling arm that points away from its target must turn toward it. Left free, the
        // reallocation could settle with the other arms doing its work for good.
        let idling = estimate.thrust[index].get(simd).simd_lt(dynamics.idle_thrust.get(simd) + IDLING);
        let astray = idling & target[0].simd_lt(0.0);
        if astray.any_true() {
            let toward = target[1].simd_lt(0.0).select(turn[0], turn[1]);
            turn = [astray.select(toward, turn[0]), astray.select(toward, turn[1])];
        }
        if let Some(unwinding) = inputs.unwinding {
            let way = unwinding[index].get(simd);
            for side in 0..2 {
                turn[side] = way.simd_eq(0.0).select(turn[side], way * full_turn);
            }
        }
        turn
    }

    #[inline(always)]
    pub fn load(simd: S, stored: &StoredArm) -> Self {
        let [along, across, least, most, left, right, thrust, back, on, highest] = load(simd, stored);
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
    pub fn store(self, stored: &mut StoredArm) {
        let Self {
            ideal: [along, across],
            along: [least, most],
            across: [left, right],
            turn: [back, on],
            ..
        } = self;
        store([along, across, least, most, left, right, self.thrust, back, on, self.highest], stored);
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
        let excess = [self.ideal[0] - possible[0], self.ideal[1] - possible[1]];
        dot(&excess, &excess)
    }

    /// How the arm follows `plan`, or the nearest possible one.
    #[inline(always)]
    pub fn movement(&self, plan: Pair<S>, Planning { per_tick, .. }: Planning) -> Movement<S> {
        let [along, across] = self.project(plan);
        let along = (along - self.thrust).times_plus(per_tick, self.thrust).max(1e-20);
        // The plan is a straight move, and the arm follows it by turning. One with next to no thrust
        // has next to no box, and the slack lets it turn at full rate all the same.
        let slack = only(across.simd_ne(plan[1]), splat32(along.simd, TURN_SLACK).copysign(plan[1] - across));
        let sideways = across * per_tick;
        let turn = clamp((sideways + slack) / along, self.turn);
        let (arc, half_turn) = (turn * along, turn * 0.5);
        let turning_loss = arc * half_turn;
        let miss = (arc - sideways).abs() + (along + turning_loss - self.highest).max(0.0);
        Movement { along, turn, turning_loss, miss }
    }

    /// Narrows the box for the thrust that the arm has after a `movement`.
    #[inline(always)]
    pub fn narrow(&mut self, movement: &Movement<S>, Planning { horizon, .. }: Planning) {
        for side in 0..2 {
            let reach = self.turn[side].abs() * movement.along * horizon;
            self.across[side] = clamp(self.across[side], [-reach, reach]);
        }
        let highest = self.highest - movement.turning_loss;
        self.along[1] = clamp((highest - self.thrust).times_plus(horizon, self.thrust), self.along);
    }

    /// Writes the thrust and the tilt that bring about a `movement`.
    #[inline(always)]
    pub fn command(
        &self,
        simd: S,
        inputs: &BlockInputs,
        index: usize,
        movement: &Movement<S>,
        commands: &mut ArmCommands,
    ) {
        let &BlockInputs { block, estimate, response, .. } = inputs;
        let dynamics = &block.airframes.dynamics;
        let thrust =
            response.thrust_command(self.thrust, (movement.along + movement.turning_loss).min(self.highest));
        let tilt_lead = response.tilt_lead(movement.turn);
        commands.thrust[index].set(thrust.max(dynamics.idle_thrust.get(simd)).min(HIGHEST_COMMAND));
        let tilt = estimate.tilt[index].get(simd) + tilt_lead.double();
        commands.tilt[index].set(dynamics.within_stops(tilt));
    }
}
