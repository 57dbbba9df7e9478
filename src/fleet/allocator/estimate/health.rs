//! What is known of the joints of a block's vehicles, and the review that keeps it up.

use std::ops::Range;

use fearless_simd::prelude::*;

use super::monitor::{Monitor, Standing};
use super::tuning::*;
use super::watch::{Comparison, Quantity, Watch};
use crate::fleet::allocator::signals::{Corrections, Findings};
use crate::fleet::allocator::simd::{LANES, LaneSet, Lanes, V, lane_set, members, signed_root};
use crate::fleet::{FaultKind, JOINTS, ROTORS, RotorSet};

type Biases = [Lanes<f32>; JOINTS];
/// Those of the joints that have an open monitor.
type Comparisons = [Option<Comparison>; JOINTS];

/// The trials of a block's speeds, or of its tilts. They begin and end together.
#[derive(Clone, Copy, Debug, Default)]
pub struct Round {
    slots: u16,
    /// Those of the last two slots, the newer first.
    probes: [f32; 2],
}

/// Arrays are by [`Joint::index`](crate::fleet::Joint::index).
#[derive(Clone, Debug)]
pub struct Health {
    /// Where a joint has had a reading, and where its monitor has something to remember.
    pub heard: [LaneSet; JOINTS],
    pub open: [LaneSet; JOINTS],
    /// The time of the last review, and of the last that had a reading (s).
    reviewed_at: f64,
    heard_at: f64,
    pub rounds: [Option<Round>; 2],
    /// Per vehicle: the time since any speed, and since any tilt, was seen to move (s).
    pub quiet_for: [[f32; LANES]; 2],
    /// These end with the last joint that any of the vehicles has.
    pub watches: Box<[Watch]>,
    pub monitors: Box<[[Monitor; LANES]]>,
}

impl Health {
    /// For vehicles with up to so many `tilts`.
    pub fn new(tilts: usize) -> Self {
        Self {
            heard: Default::default(),
            open: Default::default(),
            reviewed_at: 0.0,
            heard_at: 0.0,
            rounds: Default::default(),
            quiet_for: Default::default(),
            watches: vec![Watch::default(); ROTORS + tilts].into(),
            monitors: vec![Default::default(); ROTORS + tilts].into(),
        }
    }

    /// The joints that are read as speeds, and those that are read as tilts.
    pub fn kinds(&self) -> [(Quantity, Range<usize>); 2] {
        [(Quantity::Speed, 0..ROTORS), (Quantity::Tilt, ROTORS..self.watches.len())]
    }

    pub fn is_open(&self) -> bool {
        self.open != [0; JOINTS]
    }

    pub fn is_on_trial(&self) -> bool {
        self.rounds.iter().any(Option::is_some)
    }

    /// The probe to ask for. All blocks share its sign, so that two cannot answer for each other. That
    /// skips every fourth change, which a late reading cannot match. It is zero once nothing reports.
    pub fn probe(&self) -> f32 {
        let (slot, listening) =
            ((self.reviewed_at / SLOT) as u64, self.reviewed_at - self.heard_at < f64::from(PATIENCE));
        f32::from(listening) * if (slot + slot / 4).is_multiple_of(2) { PROBE } else { -PROBE }
    }

    pub fn report(&mut self, joint: usize, lane: usize, kind: FaultKind) {
        self.open[joint] |= 1 << lane;
        self.monitors[joint][lane].report(kind);
    }

    /// A rotor that is restored afterwards starts from rest.
    pub fn forget(&mut self, joint: usize, lane: usize, findings: &mut Findings) {
        self.monitors[joint][lane] = Monitor::default();
        findings.silent[lane] = findings.silent[lane].without(RotorSet::rotor(joint).unwrap_or_default());
        (findings.bias[joint].0[lane], self.watches[joint].expected.0[lane]) = (0.0, 0.0);
    }

    /// Goes on to the time `now` (s). Returns the time that counts as passed, and whether a slot has ended.
    pub fn wait(&mut self, now: f64) -> (f32, bool) {
        let before = std::mem::replace(&mut self.reviewed_at, now);
        // A long gap may be a wrong stamp, which puts the model ahead of the actuators.
        let dt = (now - before).min(SMOOTHING.into()) as f32;
        for (open, monitors) in self.open.iter_mut().zip(&mut self.monitors) {
            *open = members(*open).filter(|&lane| monitors[lane].wait(dt)).map(|lane| 1 << lane).sum();
        }
        (dt, (now / SLOT) as u64 != (before / SLOT) as u64)
    }

    /// Compares the fresh readings with the `model`: each rotor's thrust and each joint's tilt.
    #[inline(always)]
    pub fn review<S: Simd>(
        &mut self,
        simd: S,
        model: &[V<S, f32>; JOINTS],
        sent: &Corrections,
        now: f64,
        biases: &mut Biases,
    ) {
        let (dt, slot_ends) = self.wait(now);
        self.quiet_for.as_flattened_mut().iter_mut().for_each(|time| *time += dt);

        let mut comparisons = Comparisons::default();
        for joint in 0..self.watches.len() {
            self.heard[joint] |= self.watches[joint].fresh;
            if self.heard[joint] == 0 {
                continue;
            }
            let (bias, made_up) = (biases[joint].get(simd), sent.made_up[joint].get(simd));
            let (quantity, expected) = if joint < ROTORS {
                (Quantity::Speed, signed_root(model[joint] * (made_up + 1.0)) * (bias + 1.0))
            } else {
                (Quantity::Tilt, model[joint] + made_up + bias)
            };
            let comparison = self.watches[joint].compare(quantity, expected, bias, dt);
            let Watch { fresh, news, .. } = &mut self.watches[joint];
            let (fresh, news) = (std::mem::take(fresh), std::mem::take(news));
            self.heard_at = if fresh != 0 { now } else { self.heard_at };
            let unusual = comparison.implausible | comparison.departs | comparison.stays;
            self.open[joint] |= fresh & (unusual | lane_set(bias.simd_ne(0.0)));
            members(comparison.moved).for_each(|lane| self.quiet_for[quantity as usize][lane] = 0.0);
            if self.open[joint] != 0 {
                self.judge(quantity, joint, &comparison, [fresh, news], dt, &mut biases[joint]);
                comparisons[joint] = Some(comparison);
            }
        }
        if slot_ends {
            (0..self.rounds.len()).for_each(|kind| self.end_slot(kind, &comparisons, sent.probe, biases));
        }
    }

    fn judge(
        &mut self,
        quantity: Quantity,
        joint: usize,
        comparison: &Comparison,
        [fresh, news]: [LaneSet; 2],
        dt: f32,
        bias: &mut Lanes<f32>,
    ) {
        let (watch, settled) = (&self.watches[joint], (self.reviewed_at / SLOT).fract() >= 0.5);
        for lane in members(self.open[joint] & fresh) {
            let (monitor, bias) = (&mut self.monitors[joint][lane], &mut bias.0[lane]);
            if comparison.implausible >> lane & 1 == 1 {
                // A sensor that is wrong now may have been wrong before, so its bias fades.
                *bias -= bias.clamp(-dt, dt);
                monitor.set_aside(quantity.fault(watch.reading.0[lane], watch.expected.0[lane]));
                continue;
            }
            monitor.observe(quantity, comparison, lane, bias);
            if let Standing::OnTrial(trial) = &mut monitor.standing
                && settled
                && news >> lane & 1 == 1
            {
                trial.sample(comparison.gap.0[lane]);
            }
        }
    }

    /// Begins a round of trials, or weighs the slot that has ended and ends the round if it is decided.
    fn end_slot(&mut self, kind: usize, comparisons: &Comparisons, probe: f32, bias: &mut Biases) {
        let (quantity, joints) = self.kinds()[kind].clone();
        let Self { rounds, open, monitors, watches, .. } = self;
        let cases = joints.filter_map(|joint| Some((joint, comparisons[joint].as_ref()?)));
        let cases = || {
            cases.clone().flat_map(|(joint, seen)| members(open[joint]).map(move |lane| (joint, lane, seen)))
        };

        let Some(Round { slots, probes }) = rounds[kind] else {
            for (joint, lane, seen) in cases() {
                let teaches =
                    quantity == Quantity::Tilt || watches[joint].expected.0[lane].abs() > LEAST_SPEED;
                if teaches && monitors[joint][lane].begin_trial(seen, lane, &mut bias[joint].0[lane]) {
                    rounds[kind] = Some(Round::default());
                }
            }
            return;
        };
        let (mut fair, mut decided) = (true, true);
        for (joint, lane, seen) in cases() {
            if let Standing::OnTrial(trial) = &mut monitors[joint][lane].standing {
                trial.end_slot(slots, [probe, probes[0], probes[1]], seen, lane);
                fair &= trial.verdict() != Some(false);
                decided &= trial.verdict().is_some();
            }
        }
        rounds[kind] = Some(Round { slots: slots + 1, probes: [probe, probes[0]] });
        if !fair || decided || f32::from(slots) * SLOT as f32 > TRIAL_TIME {
            rounds[kind] = None;
            for (joint, lane, seen) in cases() {
                monitors[joint][lane].end_trial(quantity, fair, seen, lane, &mut bias[joint].0[lane]);
            }
        }
    }
}
