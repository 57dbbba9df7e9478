//! Comparing a block's readings with the estimate.

use std::f64::consts::TAU;

use fearless_simd::prelude::*;

use super::findings::REPORT_TIME;
use super::health::{Health, JOINTS};
use super::model::{closing, enclose};
use super::nominal::{Nominal, Quantity};
use super::readings::Readings;
use crate::fleet::allocator::layout::Airframes;
use crate::fleet::allocator::signals::{ArmEstimates, Correction};
use crate::fleet::allocator::simd::{
    BlockValues, LaneSet, V, Vector, by_rotor, dot, lane_set, load, mask, members, only, splat, splat32,
};
use crate::fleet::{ARMS, ROTORS};

/// The origin of a monitor's tilts moves in steps of this (rad).
const ORIGIN_STEP: f64 = 4.0 * TAU;

/// What a reading is used for.
#[derive(Clone, Copy, PartialEq)]
pub enum Use {
    /// It becomes the estimate.
    Start,
    /// It is reported if it is incredible, and nothing more.
    Judge,
    /// It is judged, and corrects the estimate.
    Learn,
}

/// One block's part of the estimator, at the time `now` (s).
pub struct Review<'a> {
    pub health: &'a mut Health,
    pub airframes: &'a Airframes,
    pub arms: &'a mut ArmEstimates,
    /// The estimate of virtual actuators, which have speeds to judge but no tilts.
    pub values: Option<&'a mut BlockValues>,
    pub now: f64,
    /// Whether a start from rest is to be gentle, and where one has just begun.
    pub may_spin_up: bool,
    pub began_spin_up: LaneSet,
}

impl Review<'_> {
    /// The vehicles on which a reading of the joint with this `index` would become the estimate.
    pub fn starting(&self, index: usize, usage: Use) -> LaneSet {
        if usage == Use::Start { LaneSet::MAX } else { !self.health.heard[index] }
    }

    /// The vehicles on which that joint works.
    pub fn in_use(&self, index: usize) -> LaneSet {
        let (working, arm) = (&self.airframes.working, index % ARMS);
        if index < ROTORS {
            working[index]
        } else {
            self.airframes.tilting & (working[arm] | working[arm + ARMS])
        }
    }

    #[inline(always)]
    pub fn observe<S: Simd>(&mut self, simd: S, readings: &Readings, usage: Use) {
        let mut unchanged_for = (splat(simd, self.now) - self.health.changed_at.get(simd)).single();
        let (mut changed, mut corrected, mut faulty) = (0, false, 0);
        for index in 0..JOINTS {
            let (present, arm) = (readings.present[index] & self.in_use(index), index % ARMS);
            let (starting, lanes) =
                (present & self.starting(index, usage), present & !self.starting(index, usage));
            if starting != 0 {
                self.start(simd, index, readings, starting);
            }
            if lanes != 0 {
                let (nominal, reading) = if index < ROTORS {
                    let (thrust, envelope) = (
                        self.arms.nominal_thrust[arm].get(simd),
                        load(simd, &self.arms.thrust_envelope[arm]),
                    );
                    (Nominal::new(Quantity::Speed, thrust, envelope), readings.speeds[index].get(simd))
                } else {
                    self.tilt_and_nominal(arm, readings.tilts[arm].get(simd))
                };
                let monitor = &mut self.health.monitors[index];
                let credible = monitor.judge(&nominal, reading, lanes, self.now);
                if usage == Use::Learn {
                    let differs = lanes & lane_set((reading - monitor.reading.get(simd)).abs().simd_gt(0.0));
                    (changed, unchanged_for) =
                        (changed | differs, only(mask::<S, f32>(simd, !differs), unchanged_for));
                    let (was_stuck, before) = (monitor.stuck, monitor.correction.get(simd));
                    monitor.learn(&nominal, (reading, credible), lanes, (self.now, unchanged_for));
                    let jumps = lanes & (was_stuck | monitor.stuck);
                    if jumps != 0 || monitor.correction.get(simd).simd_ne(before).any_true() {
                        self.correct(simd, index, jumps);
                        corrected = true;
                    }
                }
            }
            if present != 0 && self.health.monitors[index].findings.lanes != 0 {
                faulty |= self.health.monitors[index].findings.expire(self.now);
            }
        }
        self.health.changed_at.set_where(mask::<S, f64>(simd, changed), splat(simd, self.now));
        members(faulty).for_each(|lane| self.health.faulty_until.0[lane] = self.now + REPORT_TIME);
        if corrected {
            self.arms.corrected = self.arms.corrections != [Correction::default(); ARMS];
        }
    }

    /// A tick does not keep up the thrusts and envelopes of virtual arms. This does.
    #[inline(always)]
    pub fn sample_virtual<S: Simd>(&mut self, simd: S) {
        let Some(values) = &self.values else { return };
        let (rotors, closing) = (by_rotor(simd, values), closing(self.now - self.health.sampled_at));
        for arm in 0..ARMS {
            let per_gain = self.arms.corrections[arm].thrust_gain.get(simd).recip();
            let (mut least, mut most) = (splat32(simd, 1.0), splat32(simd, 0.0));
            for rotor in [arm, arm + ARMS] {
                let thrust = dot(&rotors[rotor], &rotors[rotor]).sqrt() * per_gain;
                let works = mask::<S, f32>(simd, self.airframes.working[rotor]);
                (least, most) =
                    (works.select(least.min(thrust), least), works.select(most.max(thrust), most));
            }
            enclose(&mut self.arms.thrust_envelope[arm], [least.min(most), most], closing);
            self.arms.nominal_thrust[arm].set(most);
        }
    }

    /// The origin of an arm's monitor, after moving it near the estimated tilt.
    #[inline(always)]
    pub fn tilt_origin<S: Simd>(&mut self, simd: S, arm: usize) -> V<S> {
        let origin = (self.arms.tilt[arm].get(simd) * ORIGIN_STEP.recip()).round_ties_even() * ORIGIN_STEP;
        let shift = self.health.tilt_origins[arm].get(simd) - origin;
        if shift.simd_ne(0.0).any_true() {
            self.health.monitors[ROTORS + arm].shift(shift.single());
            self.health.tilt_origins[arm].set(origin);
        }
        origin
    }

    /// An arm's model and its `reading`, both from the monitor's origin.
    #[inline(always)]
    fn tilt_and_nominal<S: Simd>(&mut self, arm: usize, reading: V<S>) -> (Nominal<S>, V<S, f32>) {
        let (simd, origin) = (reading.simd, self.tilt_origin(reading.simd, arm));
        let (tilt, [low, high]) = (self.arms.tilt[arm].get(simd), load(simd, &self.arms.tilt_envelope[arm]));
        let value = (tilt - origin).single() - self.arms.corrections[arm].tilt_offset.get(simd);
        // A driver may wrap its angles.
        let turns = ((tilt - reading) * TAU.recip()).round_ties_even();
        (
            Nominal::new(Quantity::Tilt, value, [value + low, value + high]),
            (turns * TAU + reading - origin).single(),
        )
    }
}
