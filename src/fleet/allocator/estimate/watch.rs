//! Comparing one joint's readings with its model, on eight vehicles at once.
//!
//! The true lag and delay are never known exactly, so a healthy joint may be anywhere that the
//! model has lately been. Only the distance of a reading from that *envelope* counts against it.

use std::f32::consts::TAU;

use fearless_simd::prelude::*;

use super::tuning::*;
use crate::fleet::FaultKind;
use crate::fleet::allocator::simd::{
    LaneSet, Lanes, TRACE, V, clamp, lane_set, load, mask, only, scaled, store,
};

#[derive(Clone, Copy, PartialEq)]
pub enum Quantity {
    /// A part of the full speed, which is negative in reverse.
    Speed,
    /// In rad, give or take whole turns.
    Tilt,
}

impl Quantity {
    #[inline(always)]
    fn difference<S: Simd>(self, a: V<S, f32>, b: V<S, f32>) -> V<S, f32> {
        let plain = a - b;
        if self == Self::Tilt { plain - (plain * TAU.recip()).round_ties_even() * TAU } else { plain }
    }

    /// What is wrong with an implausible `reading`.
    pub fn fault(self, reading: f32, expected: f32) -> FaultKind {
        match self {
            _ if !reading.is_finite() => FaultKind::NotFinite,
            Self::Speed if (reading - expected) * expected < 0.0 => FaultKind::TooSlow,
            Self::Speed => FaultKind::TooFast,
            Self::Tilt => FaultKind::Astray,
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Watch {
    pub reading: Lanes<f32>,
    /// Where a reading has come since the last comparison, and where that was not a repeat.
    pub fresh: LaneSet,
    pub news: LaneSet,
    /// The plausible readings, filtered, and the mean change from one reading to the next.
    steady: Lanes<f32>,
    noise: Lanes<f32>,
    /// What it should have read at the last comparison, and the envelope around that.
    pub expected: Lanes<f32>,
    envelope: [Lanes<f32>; 2],
    /// Where it last moved to, what was expected then, and for how long it has been told to leave (s).
    pub rest: Lanes<f32>,
    expected_at_rest: Lanes<f32>,
    told_for: Lanes<f32>,
}

/// What a comparison shows. Sizes are parts of the expected speed, or in rad.
#[derive(Default)]
pub struct Comparison {
    /// The reading less the expected value, the same filtered, and the envelope in those terms.
    pub gap: Lanes<f32>,
    pub steady_gap: Lanes<f32>,
    pub envelope: [Lanes<f32>; 2],
    pub noise: Lanes<f32>,
    /// No joint gives such a reading under these commands.
    pub implausible: LaneSet,
    /// It lies outside the envelope by more than its noise.
    pub departs: LaneSet,
    /// It has stayed at rest although it was told to move, or it has just moved.
    pub stays: LaneSet,
    pub moved: LaneSet,
}

impl Watch {
    #[inline(always)]
    pub fn read<S: Simd>(&mut self, reading: V<S, f32>, lanes: LaneSet) {
        let (simd, noise) = (reading.simd, self.noise.get(reading.simd));
        let change = (reading - self.reading.get(simd)).abs();
        let (news, measurable) = (lanes & !lane_set(change.simd_eq(0.0)), change.is_finite());
        (self.fresh, self.news) = (self.fresh | lanes, self.news | news);
        self.reading.set_where(mask::<S, f32>(simd, lanes), reading);
        // The cap keeps an outlier or a step from passing for noise.
        let noise = (change.min(least_move(noise)) - noise).mul_add(NOISE_WEIGHT, noise);
        self.noise.set_where(mask::<S, f32>(simd, news) & measurable, noise);
    }

    /// Starts from the newest reading. A servo may be jammed from the start, but a speed that
    /// differs from its first command is as likely misread, so its rest is found later.
    pub fn start(&mut self, quantity: Quantity, lane: usize) {
        let reading = self.reading.0[lane];
        for field in [&mut self.steady, &mut self.expected, &mut self.expected_at_rest] {
            field.0[lane] = reading;
        }
        self.rest.0[lane] = if quantity == Quantity::Tilt { reading } else { f32::NAN };
        [self.envelope[0].0[lane], self.envelope[1].0[lane], self.told_for.0[lane]] = [0.0; 3];
    }

    /// Whether it is a speed that reads half of what the weakest rotor would, or less.
    pub fn is_silent(&self, quantity: Quantity, lane: usize) -> bool {
        quantity == Quantity::Speed
            && self.reading.0[lane].abs() < self.expected.0[lane].abs() * LEAST_RATIO / 2.0
    }

    /// Compares the fresh readings with the `expected` ones, which have the `bias` in them, `dt` (s)
    /// after the last comparison.
    #[inline(always)]
    pub fn compare<S: Simd>(
        &mut self,
        quantity: Quantity,
        expected: V<S, f32>,
        bias: V<S, f32>,
        dt: f32,
    ) -> Comparison {
        let simd = expected.simd;
        let (fresh, reading) = (mask::<S, f32>(simd, self.fresh), self.reading.get(simd));
        let envelope = self.widen_envelope(quantity, expected, dt);
        let gap = quantity.difference(reading, expected);
        let outside = gap - clamp(gap, envelope);
        let (per_scale, plausible) = if quantity == Quantity::Speed {
            let (least, most) =
                ((expected + envelope[0]) / (bias + 1.0), (expected + envelope[1]) / (bias + 1.0));
            let plausible = reading.simd_ge(-fastest(-least)) & reading.simd_le(fastest(most));
            (expected.abs().max(LEAST_SPEED).recip(), plausible)
        } else {
            (V::<S, f32>::splat(simd, 1.0), (outside + bias).abs().simd_le(LARGEST_OFFSET))
        };

        let (noise, rest) = (self.noise.get(simd), self.rest.get(simd));
        let least_move = least_move(noise);
        let resting = quantity.difference(reading, rest).abs().simd_le(least_move * 3.0);
        let (usable, steady) = (fresh & (plausible | resting), self.steady.get(simd));
        let steady = steady + only(usable, quantity.difference(reading, steady) * (dt / (dt + SMOOTHING)));
        let steady_gap = quantity.difference(steady, expected);
        let steady_outside = steady_gap - clamp(steady_gap, envelope);
        self.steady.set(steady);

        // A servo may jam on its way to a command. A rotor that settles short of one is weak.
        let moved = usable & !quantity.difference(steady, rest).abs().simd_le(least_move);
        let explained = if quantity == Quantity::Tilt { steady - steady_outside } else { expected };
        let settling = only(usable, quantity.difference(steady, rest) * (dt / (2.0 * PATIENCE)));
        self.rest.set(moved.select(steady, rest + settling));
        self.expected_at_rest.set_where(moved, explained);
        let sent = quantity.difference(expected, self.expected_at_rest.get(simd)).abs();
        let told = resting & !moved & ((sent - least_move) * per_scale).simd_gt(NOTABLE);
        let told_for = only(told, self.told_for.get(simd) + dt);
        self.told_for.set(told_for);
        // A repeat shows that there is no noise only once the joint is told to move.
        self.noise
            .set_where(told & mask::<S, f32>(simd, self.fresh & !self.news), noise * (1.0 - NOISE_WEIGHT));
        let overdue = told_for.simd_gt(PATIENCE);
        // A reading that rests is late or stuck, unless it is that of a rotor that does not turn.
        let stopped =
            overdue & reading.abs().simd_lt(if quantity == Quantity::Speed { LEAST_SPEED } else { f32::MIN });

        let mut comparison = Comparison {
            implausible: lane_set(fresh & !plausible & (!told | stopped)),
            departs: lane_set(((steady_outside.abs() - noise) * per_scale).simd_gt(RESOLUTION)),
            stays: lane_set(least_move.simd_lt(NOTABLE / 2.0))
                & lane_set(fresh & overdue & !stopped & (steady_outside.abs() * per_scale).simd_gt(NOTABLE)),
            moved: lane_set(moved | (fresh & !resting)),
            ..Comparison::default()
        };
        comparison.noise.set(noise * per_scale);
        // In reverse, a rotor that reads more is slower.
        let per_scale = if quantity == Quantity::Speed { per_scale.copysign(expected) } else { per_scale };
        comparison.gap.set(gap * per_scale);
        comparison.steady_gap.set(steady_gap * per_scale);
        let [first, second] = scaled(per_scale, envelope);
        store([first.min(second), first.max(second)], &mut comparison.envelope);
        comparison
    }

    /// Lets the envelope close for `dt` (s) and then take in the `expected` value. Returns it with its margins.
    #[inline(always)]
    fn widen_envelope<S: Simd>(
        &mut self,
        quantity: Quantity,
        expected: V<S, f32>,
        dt: f32,
    ) -> [V<S, f32>; 2] {
        let step = quantity.difference(expected, self.expected.get(expected.simd));
        let ([low, high], kept) = (load(expected.simd, &self.envelope), ENVELOPE_LAG / (ENVELOPE_LAG + dt));
        let (low, high) = ((low * kept - step).min(-TRACE), (high * kept - step).max(TRACE));
        store([low, high], &mut self.envelope);
        self.expected.set(expected);
        let margin = (high - low) * ENVELOPE_MARGIN;
        [low - margin, high + margin]
    }
}

/// The highest reading that is plausible for a rotor that should have this `speed`.
#[inline(always)]
fn fastest<S: Simd>(speed: V<S, f32>) -> V<S, f32> {
    speed.simd_gt(0.0).select(speed / LEAST_RATIO + SPEED_SLACK[1], speed * LEAST_RATIO + SPEED_SLACK[0])
}

/// The change of a filtered reading that its `noise` cannot explain.
#[inline(always)]
fn least_move<S: Simd>(noise: V<S, f32>) -> V<S, f32> {
    noise.mul_add(2.0, RESOLUTION / 2.0)
}

impl Comparison {
    /// How far a `gap` lies outside the envelope.
    pub fn outside(&self, lane: usize, gap: f32) -> f32 {
        gap - gap.max(self.envelope[0].0[lane]).min(self.envelope[1].0[lane])
    }

    pub fn width(&self, lane: usize) -> f32 {
        self.envelope[1].0[lane] - self.envelope[0].0[lane]
    }
}
