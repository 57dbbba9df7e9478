//! The estimate stage: measurements in, the actuators' state and health out.
//!
//! The estimate is a model of the actuators that the commands advance. Measurements start it, and
//! after that only correct it slowly, refine the delay, and are judged by it.

mod delay;
mod model;
mod monitor;
mod screen;
mod vehicle;

use nalgebra::{SVector, Vector3};

use self::delay::DelayEstimator;
pub use self::delay::MAX_DELAY_TICKS;
use self::screen::screen;
use self::vehicle::{Health, Use, Vehicle};
use super::setup::Setup;
use super::signals::{Commands, Correction, Estimate, Targets};
use super::simd::{LANES, Lanes, with_simd};
use super::timing::Timing;
use crate::dcc::Law;
use crate::fleet::{ARMS, Fault, Joint, ROTORS, RotorSet, STATES};

/// Each vehicle's part of the whole measured states is learnt from this often (s), in turn.
const REVIEW_PERIOD: f64 = 0.04;
/// The most of an estimated delay that the reference is extrapolated over (s). A pose controller's
/// damping feeds the acceleration back into the reference's slope, and much more would make that ring.
const LONGEST_COMPENSATION: f64 = 0.012;
/// A gap in the ticks that is longer than this (s) may be a wrong stamp, which puts the model ahead
/// of the actuators. Nothing is learnt for so many ticks after it, or after the start.
const LONG_GAP: f64 = 0.02;
const TICKS_AFTER_GAP: usize = 20;
/// A start from rest is gentle for this many lags.
const SPIN_UP_LAGS: f64 = 5.0;

#[derive(Clone, Debug)]
pub struct Estimator {
    estimate: Estimate,
    health: Vec<Health>,
    /// The sum of the ticks' lengths (s).
    now: f64,
    /// Whether the model runs. Until it does, every reading becomes the estimate.
    running: bool,
    /// Whether every joint has been read or assumed.
    complete: bool,
    first_reading: bool,
    /// The times until which some arm spins up, and some fault is reported (s).
    spin_up_until: Option<f64>,
    faulty_until: f64,
    /// With real actuators: the last measured state.
    last_state: Vec<f64>,
    suspects: Vec<usize>,
    /// The next vehicle to learn from, and the part of a vehicle that is overdue.
    review: (usize, f64),
    /// The ticks until learning resumes after a gap.
    pause: usize,
    delay: DelayEstimator,
    /// The vehicle that the delay is estimated from, and its values if they are new in this tick.
    probe: usize,
    probe_reading: Option<ProbeReading>,
}

#[derive(Clone, Copy, Debug)]
enum ProbeReading {
    Values([f64; STATES]),
    /// Its monitors have them.
    Joints,
}

impl Estimator {
    pub fn new(setup: &Setup) -> Self {
        let (estimate, size) = (Estimate::at_rest(setup), setup.fleet.size());
        Self {
            last_state: vec![0.0; if estimate.values.is_empty() { setup.fleet.states() } else { 0 }],
            estimate,
            health: vec![Health::default(); size],
            now: 0.0,
            running: false,
            complete: false,
            first_reading: false,
            spin_up_until: None,
            faulty_until: 0.0,
            suspects: Vec::with_capacity(size),
            review: (0, 0.0),
            pause: 0,
            delay: DelayEstimator::default(),
            probe: probe(setup),
            probe_reading: None,
        }
    }

    pub fn estimate(&self) -> &Estimate {
        &self.estimate
    }

    pub fn delay_ticks(&self) -> usize {
        self.delay.ticks
    }

    /// How long after its state a command is taken to act (s).
    pub fn delay(&self, setup: &Setup, timing: &Timing) -> f64 {
        let delay = self.delay.ticks as f64 * timing.dt;
        if setup.settings.delay_ticks.is_some() { delay } else { delay.min(LONGEST_COMPENSATION) }
    }

    pub fn faults(&self) -> impl Iterator<Item = Fault> {
        let vehicles = if self.now < self.faulty_until { &self.health[..] } else { &[] };
        let faulty = vehicles.iter().enumerate().filter(|(_, health)| self.now < health.faulty_until);
        faulty.flat_map(|(vehicle, health)| {
            health.faults(self.now).map(move |(joint, kind)| Fault { vehicle, joint, kind })
        })
    }

    /// Starts again from the next readings, after commands that the model has not seen.
    pub fn restart(&mut self) {
        if self.running {
            self.stop();
            self.health.fill(Health::default());
            self.complete = false;
        }
    }

    /// Lets every reading become the estimate again, until the next [`Estimator::completed`].
    pub fn stop(&mut self) {
        if std::mem::take(&mut self.running) {
            self.health.iter_mut().for_each(Health::forget_corrections);
            for arms in &mut self.estimate.arms {
                (arms.corrected, arms.corrections) = (false, [Correction::default(); ARMS]);
            }
        }
    }

    /// Whether a joint has had its first reading since the last call.
    pub fn take_first_reading(&mut self) -> bool {
        std::mem::take(&mut self.first_reading)
    }

    /// Notes that these `rotors` of `vehicle` were marked as failed, or restored.
    pub fn forget_rotors(&mut self, setup: &Setup, vehicle: usize, rotors: RotorSet) {
        for rotor in (0..ROTORS).filter(|&rotor| rotors.contains(rotor)) {
            self.with_vehicle(setup, vehicle, |vehicle| vehicle.forget_rotor(rotor));
        }
        self.probe = probe(setup);
        self.delay.restart();
    }

    /// Takes one joint's `reading`: a speed as a part of the full speed, or a tilt (rad).
    pub fn observe_joint(&mut self, setup: &Setup, vehicle: usize, joint: Joint, reading: f64) {
        let usage = self.usage();
        self.with_vehicle(setup, vehicle, |vehicle| vehicle.observe(joint, reading, usage));
        if vehicle == self.probe {
            self.probe_reading = Some(ProbeReading::Joints);
        }
    }

    /// Takes a whole `measured` state, `dt` (s) after the last. Says whether all of it is finite.
    pub fn observe_state(&mut self, setup: &Setup, measured: &[f64], dt: f64) -> bool {
        let (vehicles, mut suspects) = (measured.as_chunks().0, std::mem::take(&mut self.suspects));
        let remember = self.estimate.values.is_empty();
        let expected = if remember { &mut self.last_state } else { self.estimate.values.as_flattened_mut() };
        with_simd!(setup.settings.instruction_set, simd => screen(simd, measured, expected, remember, &mut suspects));
        let finite =
            suspects.iter().flat_map(|&vehicle| &vehicles[vehicle]).all(|value: &f64| value.abs() < 1e100);

        let (running, (next, overdue), size) = (self.running, self.review, vehicles.len());
        let due =
            if running { (overdue + size as f64 * dt / REVIEW_PERIOD).min(size as f64) } else { size as f64 };
        self.review = ((next + due as usize) % size, due.fract());
        let usage = self.usage();
        let in_turn = (next..next + due as usize).map(|vehicle| (vehicle % size, usage));
        for (index, usage) in
            suspects.drain(..).filter(|_| running).map(|vehicle| (vehicle, Use::Judge)).chain(in_turn)
        {
            self.with_vehicle(setup, index, |vehicle| vehicle.observe_values(&vehicles[index], usage));
        }
        (self.suspects, self.probe_reading) = (suspects, Some(ProbeReading::Values(vehicles[self.probe])));
        finite
    }

    /// Brings the estimate up to this tick, over lost ones in which the `last` commands stood.
    pub fn update(&mut self, setup: &Setup, timing: &Timing, last: &Commands) {
        let lost_ticks = (timing.elapsed / timing.dt - 0.5) as usize;
        let long_gap = lost_ticks > 1 && timing.elapsed > LONG_GAP;
        self.pause = if long_gap || !self.running { TICKS_AFTER_GAP } else { self.pause.saturating_sub(1) };
        if self.running && lost_ticks > 0 {
            self.advance_by(setup, timing, last, lost_ticks);
        }
        let measured = self.probe_reading.take().map(|reading| match reading {
            ProbeReading::Values(values) => values,
            ProbeReading::Joints => self.probe_values(setup),
        });
        // A faulty vehicle's readings would pass for a delay.
        let usable = measured.filter(|_| self.running && self.now >= self.health[self.probe].faulty_until);
        match (setup.settings.delay_ticks, usable.map(|values| self.probe_force(setup, values))) {
            (Some(ticks), _) => self.delay.ticks = ticks,
            (None, Some(force)) if force.norm() < 1e3 => self.delay.update(&force, timing.dt),
            _ => {}
        }
        if self.spin_up_until.take_if(|until| self.now > *until).is_some() {
            for arms in &mut self.estimate.arms {
                arms.corrections.iter_mut().for_each(|correction| correction.spinning_up = Lanes::default());
                arms.corrected = arms.corrections != [Correction::default(); ARMS];
            }
        }
    }

    /// The estimate to command from. Joints with no usable reading yet are taken to be at their `targets`.
    pub fn completed(&mut self, setup: &Setup, targets: &[Targets]) -> &Estimate {
        if !std::mem::replace(&mut self.complete, true) {
            for (block, targets) in targets.iter().enumerate() {
                let state = targets.state(setup, block);
                for (index, target) in (LANES * block..setup.fleet.size()).zip(state.as_chunks().0) {
                    self.with_vehicle(setup, index, |vehicle| vehicle.assume(target));
                }
            }
        }
        self.running = setup.settings.law == Law::Predictive;
        &self.estimate
    }

    /// Ends the tick: the actuators follow its `commands`.
    pub fn advance(&mut self, setup: &Setup, timing: &Timing, commands: &Commands) {
        self.advance_by(setup, timing, commands, 1);
    }

    fn usage(&self) -> Use {
        match (self.running, self.pause) {
            (false, _) => Use::Start,
            (true, 0) => Use::Learn,
            (true, _) => Use::Judge,
        }
    }

    fn advance_by(&mut self, setup: &Setup, timing: &Timing, commands: &Commands, ticks: usize) {
        self.estimate.advance(setup, timing, commands, ticks);
        self.now += ticks as f64 * timing.dt;
        if self.running {
            self.delay.record(&self.probe_force(setup, self.estimate.state(setup, self.probe)), ticks);
        } else {
            self.delay.restart();
        }
    }

    /// The probe's values by its joints' readings. Absent rotors and fixed arms have none.
    fn probe_values(&self, setup: &Setup) -> [f64; STATES] {
        let (mut joints, airframe) = (self.health[self.probe].readings(), setup.layout.airframe(self.probe));
        joints.tilt[airframe.kind.arms.len()..].fill(0.0);
        airframe.actuation.fixed_tilt().into_iter().for_each(|tilt| joints.tilt.fill(tilt));
        joints.values()
    }

    fn probe_force(&self, setup: &Setup, values: [f64; STATES]) -> Vector3<f64> {
        let airframe = setup.layout.airframe(self.probe);
        airframe.columns.fixed_rows::<3>(0) * SVector::from(values) / airframe.kind.max_thrust
    }

    fn with_vehicle(&mut self, setup: &Setup, index: usize, work: impl FnOnce(&mut Vehicle)) {
        let (block, lane, airframe) = (index / LANES, index % LANES, setup.layout.airframe(index));
        let mut vehicle = Vehicle {
            health: &mut self.health[index],
            airframe,
            arms: &mut self.estimate.arms[block],
            lane,
            values: self.estimate.values.get_mut(block).map(|values| &mut values.as_chunks_mut().0[lane]),
            now: self.now,
            may_spin_up: setup.settings.law == Law::Predictive,
            began_spin_up: false,
        };
        let known = vehicle.health.known;
        work(&mut vehicle);
        self.first_reading |= known != vehicle.health.known;
        self.faulty_until = self.faulty_until.max(vehicle.health.faulty_until);
        if vehicle.began_spin_up {
            let until = self.now + SPIN_UP_LAGS * airframe.lags[0];
            self.spin_up_until = Some(self.spin_up_until.map_or(until, |other| other.max(until)));
        }
    }
}

/// The first vehicle with no failed rotor.
fn probe(setup: &Setup) -> usize {
    setup.failed.iter().position(|&failed| failed == RotorSet::NONE).unwrap_or(0)
}
