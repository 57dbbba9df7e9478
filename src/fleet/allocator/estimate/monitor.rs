//! Judging one joint's readings against its model, and learning how the two differ, on eight vehicles at once.
//!
//! The true lag and delay are never known exactly, so a healthy joint may be anywhere that the
//! model has lately been. Only the distance of a reading from that *envelope* counts as an error.
//! A wrong lag therefore causes no correction, and the correction cannot ring with it.

use fearless_simd::prelude::*;

use super::findings::Findings;
use super::nominal::{Nominal, Quantity};
use crate::fleet::FaultKind;
use crate::fleet::allocator::simd::{
    LaneSet, Lanes, Mask, V, Vector, lane_set, load, mask, members, only, splat, splat32,
};

/// The rate at which a correction is learnt (1/s). It is well damped with a lag of 0.1 s and a delay of 30 ms.
const LEARNING_RATE: f32 = 6.0;
/// The time constant of the filter on the readings that show whether a joint moves (s).
const SMOOTHING: f32 = 0.1;
/// A filtered reading has moved once it changes by this much (of full speed, or rad).
const MOVED: f32 = 0.01;
/// The same for a stuck joint, which noise must not release.
const FREED: f32 = 0.025;
/// A joint is stuck if its command moves by this much and it does not follow within the time.
const STUCK_DISTANCE: f32 = 0.03;
const STUCK_TIME: f32 = 0.3;
/// A larger correction is reported.
const NOTABLE: f32 = 0.05;
/// No single reading counts for more than this time (s).
const LONGEST_STEP: f32 = 0.05;

/// Under this part of its full speed, a rotor's readings teach nothing.
const LEAST_SPEED: f32 = 0.15;

/// Each method changes only the `lanes` that it is given. `now` is in s.
#[derive(Clone, Debug)]
#[repr(C)] // Keeps the findings, which are seldom read, at the end.
pub struct Monitor {
    /// When it was last updated (s).
    time: Lanes,
    /// The newest reading, and the credible ones filtered.
    pub reading: Lanes<f32>,
    pub smooth: Lanes<f32>,
    /// Where the joint last moved to, or NaN, and the range of commands that explain its staying there.
    rest: Lanes<f32>,
    rest_commands: [Lanes<f32>; 2],
    /// For how long the command has been well outside that range (s).
    ignored_for: Lanes<f32>,
    last_error: Lanes<f32>,
    learnt: Lanes<f32>,
    /// What is applied of `learnt`: all or nothing.
    pub correction: Lanes<f32>,
    pub stuck: LaneSet,
    pub findings: Findings,
}

impl Default for Monitor {
    fn default() -> Self {
        let (zero, none) = (Lanes::default(), Lanes::all(f64::NAN));
        Self {
            time: Lanes::default(),
            reading: none,
            smooth: zero,
            rest: none,
            rest_commands: [zero; 2],
            ignored_for: zero,
            last_error: zero,
            learnt: zero,
            correction: zero,
            stuck: 0,
            findings: Findings::NONE,
        }
    }
}

impl Monitor {
    /// Forgets all but the filtered reading.
    #[inline(always)]
    pub fn forget<S: Simd>(&mut self, simd: S, lanes: LaneSet, now: f64) {
        let (these, zero, none) = (mask::<S, f32>(simd, lanes), splat32(simd, 0.0), splat32(simd, f32::NAN));
        self.time.set_where(mask::<S, f64>(simd, lanes), splat(simd, now));
        self.reading.set_where(these, none);
        self.rest.set_where(these, none);
        for field in [&mut self.ignored_for, &mut self.last_error, &mut self.learnt, &mut self.correction] {
            field.set_where(these, zero);
        }
        (self.stuck, self.findings.lanes) = (self.stuck & !lanes, self.findings.lanes & !lanes);
    }

    /// Takes a first `reading`, which there is no model to judge by, where it is `possible` at all.
    #[inline(always)]
    pub fn start<S: Simd>(
        &mut self,
        quantity: Quantity,
        reading: V<S, f32>,
        [lanes, possible]: [LaneSet; 2],
        now: f64,
    ) {
        let these = mask::<S, f32>(reading.simd, possible);
        self.forget(reading.simd, possible, now);
        self.reading.set_where(these, reading);
        self.smooth.set_where(these, reading);
        // An arm may be jammed from the start. A speed that never changes is as likely wrong.
        if quantity == Quantity::Tilt {
            let [least, most] = &mut self.rest_commands;
            for field in [&mut self.rest, least, most] {
                field.set_where(these, reading);
            }
        }
        for lane in members(lanes & !possible) {
            self.reading.0[lane] = f32::NAN;
            self.findings.report(lane, quantity.excess(reading[lane]), now);
        }
    }

    /// Adds `shift` to every tilt that it keeps.
    #[inline(always)]
    pub fn shift<S: Simd>(&mut self, shift: V<S, f32>) {
        let [least, most] = &mut self.rest_commands;
        for field in [&mut self.reading, &mut self.smooth, &mut self.rest, least, most] {
            field.set(field.get(shift.simd) + shift);
        }
    }

    /// Reports a `reading` that the joint cannot have given. Returns where it is credible.
    #[inline(always)]
    pub fn judge<S: Simd>(
        &mut self,
        nominal: &Nominal<S>,
        reading: V<S, f32>,
        lanes: LaneSet,
        now: f64,
    ) -> Mask<S, f32> {
        let (simd, quantity) = (reading.simd, nominal.quantity);
        let ([least, most], [below, above]) = (quantity.bounds(), quantity.tolerances());
        let [low, high] = nominal.range([splat32(simd, least), splat32(simd, most)]);
        let resting = (reading - self.rest.get(simd)).abs().simd_lt(STUCK_DISTANCE);
        let credible = resting | (reading.simd_ge(low - below) & reading.simd_le(high + above));
        for lane in members(lanes & !lane_set(credible)) {
            let too_slow = quantity == Quantity::Speed && reading[lane] < low[lane];
            self.findings.report(
                lane,
                if too_slow { FaultKind::TooSlow } else { quantity.excess(reading[lane]) },
                now,
            );
        }
        credible & mask::<S, f32>(simd, lanes)
    }

    /// Learns from a `reading` that has been judged. `unchanged_for` is the time since any of the
    /// vehicle's readings last changed (s).
    #[inline(always)]
    pub fn learn<S: Simd>(
        &mut self,
        nominal: &Nominal<S>,
        (reading, credible): (V<S, f32>, Mask<S, f32>),
        lanes: LaneSet,
        (now, unchanged_for): (f64, V<S, f32>),
    ) {
        let (simd, quantity, these) = (reading.simd, nominal.quantity, mask::<S, f32>(reading.simd, lanes));
        let dt = (splat(simd, now) - self.time.get(simd)).single().min(LONGEST_STEP);
        self.time.set_where(mask::<S, f64>(simd, lanes), splat(simd, now));
        self.reading.set_where(these, reading);
        let smooth = self.smooth.get(simd);
        self.smooth.set_where(credible, smooth + (reading - smooth) * dt / (dt + SMOOTHING));
        let mut teaches = self.follows(nominal, credible, dt, (now, unchanged_for));
        if quantity == Quantity::Speed {
            teaches &= nominal.value.simd_ge(LEAST_SPEED);
        }

        let (correction, sensitivity) = (self.correction.get(simd), quantity.sensitivity(nominal.value));
        let ([low, high], [least, most]) = (nominal.range([correction; 2]), nominal.envelope);
        // A small correction fades as soon as the readings can do without it.
        let needless = correction.abs().simd_lt(NOTABLE) & reading.simd_ge(least) & reading.simd_le(most);
        let error = needless.select(-correction, (reading - reading.max(low).min(high)) / sensitivity);
        // Only what two readings in a row agree on counts, so that an outlier teaches nothing.
        let last_error = self.last_error.get(simd);
        let agreed = error.min(last_error).max(0.0) + error.max(last_error).min(0.0);
        self.last_error.set_where(these, only(teaches, error));
        // A sensor that is wrong now may have been wrong before, so its correction fades.
        let (observed, moves) =
            (only(teaches, correction + agreed), teaches | (these & !credible & reading.is_finite()));

        let ([least, most], [apply, drop], learnt) =
            (quantity.bounds(), quantity.thresholds(), self.learnt.get(simd));
        let learnt = (dt * LEARNING_RATE).times_plus(observed - learnt, learnt).max(least).min(most);
        let threshold = correction.simd_eq(0.0).select(splat32(simd, apply), splat32(simd, drop));
        let correction = only((learnt * sensitivity).abs().simd_gt(threshold), learnt);
        self.learnt.set_where(moves, learnt);
        self.correction.set_where(moves, correction);
        for lane in members(lane_set(moves & correction.abs().simd_gt(NOTABLE))) {
            if !self.findings.get(lane, now).is_some_and(FaultKind::is_set_aside) {
                let weak = quantity == Quantity::Speed && correction[lane] < 0.0;
                self.findings.report(lane, if weak { FaultKind::Weak } else { FaultKind::Biased }, now);
            }
        }
    }

    /// Where the joint moves when it is told to. After [`STUCK_TIME`] of not doing so, it is stuck.
    #[inline(always)]
    fn follows<S: Simd>(
        &mut self,
        nominal: &Nominal<S>,
        credible: Mask<S, f32>,
        dt: V<S, f32>,
        (now, unchanged_for): (f64, V<S, f32>),
    ) -> Mask<S, f32> {
        let (simd, stuck, rest) = (dt.simd, mask::<S, f32>(dt.simd, self.stuck), self.rest.get(dt.simd));
        let moved = stuck.select(splat32(simd, FREED), splat32(simd, MOVED));
        let resting = credible & (self.smooth.get(simd) - rest).abs().simd_le(moved);
        let ([low, high], moving) = (load(simd, &self.rest_commands), credible & !resting);
        if moving.any_true() {
            self.note_new_rest(nominal, moving);
            self.stuck &= !lane_set(moving);
        }
        let told_to_move = resting
            & (nominal.value.simd_lt(low - STUCK_DISTANCE) | nominal.value.simd_gt(high + STUCK_DISTANCE));
        let ignores = told_to_move & (self.reading.get(simd) - rest).abs().simd_lt(STUCK_DISTANCE);
        let ignored_for = only(ignores, self.ignored_for.get(simd) + dt);
        self.ignored_for.set_where(credible, ignored_for);
        for lane in members(lane_set(resting & (stuck | ignored_for.simd_gt(STUCK_TIME)))) {
            // If no other joint has answered its command either, the feed has stopped instead.
            self.stuck |= u8::from(unchanged_for[lane] < ignored_for[lane] - LONGEST_STEP) << lane;
            (self.ignored_for.0[lane], self.learnt.0[lane], self.correction.0[lane]) = (0.0, 0.0, 0.0);
            self.findings.report(
                lane,
                if self.stuck >> lane & 1 == 1 { FaultKind::Stuck } else { FaultKind::Frozen },
                now,
            );
        }
        credible & !(stuck & resting | told_to_move)
    }

    #[inline(always)]
    fn note_new_rest<S: Simd>(&mut self, nominal: &Nominal<S>, moving: Mask<S, f32>) {
        let &Nominal { quantity, value, envelope: [low, high] } = nominal;
        let (simd, smooth) = (value.simd, self.smooth.get(value.simd));
        // The command of now, the one that gives this reading by the correction, and the one that
        // gives it by the newest reading, which the filtered one trails.
        let observed = (self.reading.get(simd) - value) / quantity.sensitivity(value).max(LEAST_SPEED);
        let by_correction = quantity.command(smooth, self.correction.get(simd));
        let by_reading = quantity.command(smooth, observed);
        self.rest_commands[0].set_where(moving, by_reading.min_precise(by_correction).min(value));
        self.rest_commands[1].set_where(moving, by_reading.max_precise(by_correction).max(value));
        // A first rest is taken only once the envelope is narrow enough to vouch for it.
        let mut usable = !self.rest.get(simd).is_nan() | (high - low).simd_lt(STUCK_DISTANCE);
        if quantity == Quantity::Speed {
            usable &= smooth.simd_gt(LEAST_SPEED);
        }
        self.rest.set_where(moving, usable.select(smooth, splat32(simd, f32::NAN)));
    }
}
