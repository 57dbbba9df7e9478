//! One vehicle's monitors, and how their findings enter the estimate.

use std::f64::consts::TAU;

use super::model::closing;
use super::monitor::{IMPOSSIBLE_SPEED, Monitor, Nominal, Quantity, REPORT_TIME};
use crate::fleet::allocator::layout::Airframe;
use crate::fleet::allocator::signals::{ArmEstimates, Correction};
use crate::fleet::allocator::simd::{Lanes, set_lane};
use crate::fleet::joints::IDLE_THRUST;
use crate::fleet::{ARMS, FaultKind, Joint, Joints, ROTORS, STATES};

const JOINTS: usize = ROTORS + ARMS;
/// The envelope is widened on each side by this part of its width, for the delay and for a joint
/// that is quicker than its model.
const ENVELOPE_MARGIN: f64 = 0.3;
/// A first reading under this part of the maximum thrust is one of rest, or a tenth of the speed.
const AT_REST: f64 = 0.011;

/// What is kept of one vehicle's feedback.
#[derive(Clone, Debug)]
pub struct Health {
    monitors: [Monitor; JOINTS],
    /// Per joint: whether it has had a reading since the start.
    heard: [bool; JOINTS],
    /// Per arm: whether its thrust, and whether its tilt, has been read or assumed.
    pub known: [[bool; 2]; ARMS],
    /// When its values were last looked at, when any reading last changed, and until when it has a
    /// fault to report (s).
    sampled_at: f64,
    changed_at: f64,
    pub faulty_until: f64,
}

impl Default for Health {
    fn default() -> Self {
        Self {
            monitors: [Monitor::new(0.0, 0.0); JOINTS],
            heard: [false; JOINTS],
            known: [[false; 2]; ARMS],
            sampled_at: 0.0,
            changed_at: 0.0,
            faulty_until: 0.0,
        }
    }
}

impl Health {
    pub fn faults(&self, now: f64) -> impl Iterator<Item = (Joint, FaultKind)> {
        let joints = (0..ROTORS).map(Joint::Rotor).chain((0..ARMS).map(Joint::Tilt));
        joints.zip(&self.monitors).filter_map(move |(joint, monitor)| Some((joint, monitor.fault(now)?)))
    }

    pub fn forget_corrections(&mut self) {
        self.monitors = self.monitors.map(|monitor| Monitor::new(monitor.smooth, self.sampled_at));
    }

    /// The newest readings, with NaN for a joint that has none.
    pub fn readings(&self) -> Joints {
        let reading = |joint: Joint| self.monitors[joint.index()].reading;
        Joints {
            thrust: std::array::from_fn(|rotor| reading(Joint::Rotor(rotor)).powi(2)),
            tilt: std::array::from_fn(|arm| reading(Joint::Tilt(arm))),
        }
    }
}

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

/// One vehicle's part of the estimator, at the time `now` (s).
pub struct Vehicle<'a> {
    pub health: &'a mut Health,
    pub airframe: &'a Airframe,
    pub arms: &'a mut ArmEstimates,
    pub lane: usize,
    /// The estimate of virtual actuators, which have speeds to judge but no tilts.
    pub values: Option<&'a mut [f64; STATES]>,
    pub now: f64,
    /// Whether a start from rest is to be gentle, and whether one has just begun.
    pub may_spin_up: bool,
    pub began_spin_up: bool,
}

impl Vehicle<'_> {
    /// Takes the vehicle's measured 24 `values`.
    pub fn observe_values(&mut self, values: &[f64; STATES], usage: Use) {
        let (rotors, working) = (values.as_chunks::<2>().0, self.airframe.working);
        for arm in 0..self.airframe.kind.arms.len() {
            self.sample_virtual(arm);
            let mut direction = [0.0; 2];
            for rotor in [arm, arm + ARMS].into_iter().filter(|&rotor| working.contains(rotor)) {
                let [sin, cos] = rotors[rotor];
                let (speed, starts) =
                    ((sin * sin + cos * cos).sqrt().sqrt(), self.starts(Joint::Rotor(rotor), usage));
                if let Some(estimate) = self.values.as_mut().filter(|_| starts && speed <= IMPOSSIBLE_SPEED) {
                    estimate[2 * rotor..][..2].copy_from_slice(&[sin, cos]);
                }
                self.observe(Joint::Rotor(rotor), speed, usage);
                if speed.is_finite() {
                    direction = [direction[0] + sin, direction[1] + cos];
                }
            }
            // Values of exactly zero hide the tilt.
            if self.values.is_none() && direction != [0.0; 2] {
                let (angle, actuation) = (direction[0].atan2(direction[1]), &self.airframe.actuation);
                let near = self.arms.tilt[arm].0[self.lane];
                let tilt = if self.starts(Joint::Tilt(arm), usage) {
                    actuation.reachable_tilt(angle, near)
                } else {
                    angle
                };
                self.observe(Joint::Tilt(arm), tilt, usage);
            }
        }
        self.health.sampled_at = self.now;
    }

    /// Takes one `reading`: a speed as a part of the full speed, or a tilt (rad).
    pub fn observe(&mut self, joint: Joint, reading: f64, usage: Use) {
        let (arm, working) = (joint.arm(), self.airframe.working);
        let (quantity, in_use) = match joint {
            Joint::Rotor(rotor) => (Quantity::Speed, working.contains(rotor)),
            Joint::Tilt(_) => (
                Quantity::Tilt,
                self.airframe.actuation.fixed_tilt().is_none() && self.rotors(arm).next().is_some(),
            ),
        };
        if !in_use {
            return;
        }
        if self.starts(joint, usage) {
            self.start(joint, quantity, reading);
        } else {
            let (nominal, before) = (self.nominal(joint), self.health.monitors[joint.index()]);
            // A driver may wrap its angles.
            let turns =
                if quantity == Quantity::Tilt { ((nominal.value - reading) / TAU).round() } else { 0.0 };
            let (reading, monitor) = (reading + TAU * turns, &mut self.health.monitors[joint.index()]);
            if usage == Use::Judge {
                monitor.judge(&nominal, reading, self.now);
            } else {
                if (reading - before.reading).abs() > 1e-12 {
                    self.health.changed_at = self.now;
                }
                monitor.update(&nominal, reading, self.now, self.health.changed_at);
                if monitor.stuck || before.stuck || monitor.correction != before.correction {
                    self.correct(joint, before.stuck);
                }
            }
        }
        if self.health.monitors[joint.index()].fault(self.now).is_some() {
            self.health.faulty_until = self.now + REPORT_TIME;
        }
    }

    /// Takes whatever has had no usable reading to be at its `target` values already. The first
    /// commands are then the targets themselves, which is safe wherever the actuators are.
    pub fn assume(&mut self, target: &[f64; STATES]) {
        let joints = Joints::default().toward_within(target, &self.airframe.actuation);
        let hold_thrust = self.airframe.kind.tilt_hold_thrust / self.airframe.kind.max_thrust;
        for arm in 0..ARMS {
            let thrust = joints.thrust[arm].max(joints.thrust[arm + ARMS]);
            let [thrust_known, tilt_known] = std::mem::replace(&mut self.health.known[arm], [true; 2]);
            if !thrust_known {
                self.arms.nominal_thrust[arm].0[self.lane] = thrust.max(IDLE_THRUST);
                for rotor in [arm, arm + ARMS] {
                    self.values.iter_mut().for_each(|values| {
                        values[2 * rotor..][..2].copy_from_slice(&target[2 * rotor..][..2])
                    });
                }
            }
            if !tilt_known {
                self.set_tilt(arm, if thrust > hold_thrust { joints.tilt[arm] } else { 0.0 });
            }
        }
    }

    /// Forgets what was learnt of the rotors that have been marked as failed or restored.
    pub fn forget_rotor(&mut self, rotor: usize) {
        self.health.monitors[rotor] = Monitor::new(0.0, self.now);
        self.arms.thrust_envelope[rotor % ARMS][0].0[self.lane] = 0.0;
        self.correct(Joint::Rotor(rotor), true);
    }

    fn starts(&self, joint: Joint, usage: Use) -> bool {
        usage == Use::Start || !self.health.heard[joint.index()]
    }

    fn start(&mut self, joint: Joint, quantity: Quantity, reading: f64) {
        self.health.heard[joint.index()] |= reading.is_finite();
        if !self.health.monitors[joint.index()].start(quantity, reading, self.now) {
            return;
        }
        let arm = joint.arm();
        self.health.known[arm][usize::from(quantity == Quantity::Tilt)] = true;
        if quantity == Quantity::Tilt {
            set_lane(&mut self.arms.tilt_envelope[arm], self.lane, &[reading; 2]);
            return self.set_tilt(arm, reading);
        }
        // The two rotors of an arm get one command, so one that reads far less is not believed.
        let thrusts =
            || self.rotors(arm).map(|rotor| rotor.reading.powi(2)).filter(|thrust| thrust.is_finite());
        let (least, most) = (thrusts().fold(f64::MAX, f64::min), thrusts().fold(IDLE_THRUST, f64::max));
        let thrust = if least < most / 3.0 { most } else { f64::midpoint(least, most) };
        self.arms.nominal_thrust[arm].0[self.lane] = thrust;
        set_lane(&mut self.arms.thrust_envelope[arm], self.lane, &[thrust; 2]);
        let spinning_up = self.may_spin_up && thrust < AT_REST;
        self.arms.corrections[arm].spinning_up.0[self.lane] = spinning_up.into();
        self.arms.corrected |= spinning_up;
        self.began_spin_up |= spinning_up;
    }

    fn nominal(&self, joint: Joint) -> Nominal {
        let (arm, lane, arms) = (joint.arm(), self.lane, &*self.arms);
        let enclosed = |value: &Lanes, [low, high]: &[Lanes; 2]| {
            let (value, low, high) =
                (value.0[lane], low.0[lane].min(value.0[lane]), high.0[lane].max(value.0[lane]));
            [value, low - ENVELOPE_MARGIN * (high - low), high + ENVELOPE_MARGIN * (high - low)]
        };
        let (quantity, [value, low, high]) = match joint {
            Joint::Rotor(_) => (
                Quantity::Speed,
                enclosed(&arms.nominal_thrust[arm], &arms.thrust_envelope[arm])
                    .map(|thrust| thrust.max(0.0).sqrt()),
            ),
            Joint::Tilt(_) => (
                Quantity::Tilt,
                enclosed(&arms.tilt[arm], &arms.tilt_envelope[arm])
                    .map(|tilt| tilt - arms.corrections[arm].tilt_offset.0[lane]),
            ),
        };
        Nominal { quantity, value, envelope: [low, high] }
    }

    /// A tick does not keep up the thrusts and envelopes of virtual arms. This does, for one arm.
    fn sample_virtual(&mut self, arm: usize) {
        let (Some(values), lane) = (&self.values, self.lane) else { return };
        let gain = self.arms.corrections[arm].thrust_gain.0[lane];
        let working = [arm, arm + ARMS].into_iter().filter(|&rotor| self.airframe.working.contains(rotor));
        let thrusts =
            working.map(|rotor| (values[2 * rotor].powi(2) + values[2 * rotor + 1].powi(2)).sqrt() / gain);
        let (least, most) =
            thrusts.fold((1.0_f64, 0.0_f64), |(least, most), thrust| (least.min(thrust), most.max(thrust)));
        let least = least.min(most);
        let (closing, [low, high]) =
            (closing(self.now - self.health.sampled_at), &mut self.arms.thrust_envelope[arm]);
        low.0[lane] = least.min(low.0[lane] + closing * (least - low.0[lane]));
        high.0[lane] = most.max(high.0[lane] + closing * (most - high.0[lane]));
        self.arms.nominal_thrust[arm].0[lane] = most;
    }

    /// Brings the estimate up to date with the joint's monitor.
    fn correct(&mut self, joint: Joint, was_stuck: bool) {
        let (arm, lane, monitor) = (joint.arm(), self.lane, self.health.monitors[joint.index()]);
        let mut correction = self.arms.corrections[arm];
        if let Joint::Tilt(_) = joint {
            (correction.tilt_offset.0[lane], correction.turns.0[lane]) =
                (monitor.correction, (!monitor.stuck).into());
            if monitor.stuck || was_stuck {
                self.set_tilt(arm, if monitor.stuck { monitor.smooth } else { monitor.reading });
            }
        } else {
            let (mut gain, mut offset, mut count) = (0.0, 0.0, 0.0);
            for rotor in self.rotors(arm) {
                // Nothing can make up for a stuck virtual rotor, so it is only reported.
                if rotor.stuck && self.values.is_none() {
                    offset += rotor.smooth.powi(2);
                } else {
                    gain += (1.0 + rotor.correction).powi(2);
                }
                count += 1.0;
            }
            let (gain, offset) = if count > 0.0 { (gain / count, offset / count) } else { (1.0, 0.0) };
            if !(monitor.stuck || was_stuck) {
                // The estimated thrust goes on smoothly, so that no lead amplifies the correction.
                let [low, high] = &mut self.arms.thrust_envelope[arm];
                for thrust in [&mut self.arms.nominal_thrust[arm], low, high].map(|lanes| &mut lanes.0[lane])
                {
                    *thrust =
                        (*thrust * correction.thrust_gain.0[lane] / gain).clamp(IDLE_THRUST, thrust.max(1.0));
                }
            }
            (correction.thrust_gain.0[lane], correction.thrust_offset.0[lane]) = (gain, offset);
        }
        self.arms.corrections[arm] = correction;
        self.arms.corrected = self.arms.corrections != [Correction::default(); ARMS];
    }

    fn set_tilt(&mut self, arm: usize, tilt: f64) {
        let tilt = self.airframe.stops().map_or(tilt, |[least, most]| tilt.clamp(least, most));
        let [sin, cos] = &mut self.arms.direction[arm];
        (self.arms.tilt[arm].0[self.lane], (sin.0[self.lane], cos.0[self.lane])) = (tilt, tilt.sin_cos());
    }

    /// The monitors of an arm's working rotors.
    fn rotors(&self, arm: usize) -> impl Iterator<Item = &Monitor> {
        [arm, arm + ARMS]
            .into_iter()
            .filter(|&rotor| self.airframe.working.contains(rotor))
            .map(|rotor| &self.health.monitors[rotor])
    }
}
