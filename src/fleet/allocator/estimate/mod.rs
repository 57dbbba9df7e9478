//! The estimate stage: measurements in, the actuators' state and health out.
//!
//! The estimate is a model of the actuators that the commands advance. Measurements start it, and
//! after that only correct it slowly, refine the delay, and are judged by it.

mod correction;
mod delay;
mod findings;
mod health;
mod model;
mod monitor;
mod nominal;
mod readings;
mod review;
mod screen;
mod start;

use nalgebra::{SVector, Vector3};

use self::delay::DelayEstimator;
pub use self::delay::MAX_DELAY_TICKS;
use self::health::Health;
use self::readings::Readings;
use self::review::{Review, Use};
use self::screen::is_ordinary;
use super::setup::Setup;
use super::signals::{Commands, Correction, Estimate, Targets};
use super::simd::{BlockValues, LANES, Lanes, members, with_simd};
use super::timing::Timing;
use crate::dcc::Law;
use crate::fleet::{ARMS, Fault, Joint, ROTORS, RotorSet, STATES};

/// Each block's part of the whole measured states is learnt from this often (s), in turn.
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
    /// Per block.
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
    last_state: Vec<BlockValues>,
    /// The blocks whose values need a closer look.
    suspects: Vec<usize>,
    /// The next block to learn from, and the part of a block that is overdue.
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
        let (estimate, size) = (Estimate::at_rest(setup), setup.layout.blocks.len());
        Self {
            last_state: vec![Default::default(); size - setup.virtual_blocks()],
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
        let vehicles = if self.now < self.faulty_until { LANES * self.health.len() } else { 0 };
        (0..vehicles).filter(|&vehicle| self.is_faulty(vehicle)).flat_map(|vehicle| {
            let faults = self.health[vehicle / LANES].faults(vehicle % LANES, self.now);
            faults.map(move |(joint, kind)| Fault { vehicle, joint, kind })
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
            self.with_block(setup, vehicle / LANES, |block| block.forget_rotor(vehicle % LANES, rotor));
        }
        self.probe = probe(setup);
        self.delay.restart();
    }

    /// Takes one joint's `reading`: a speed as a part of the full speed, or a tilt (rad).
    pub fn observe_joint(&mut self, setup: &Setup, vehicle: usize, joint: Joint, reading: f64) {
        let (readings, usage) = (Readings::of_joint(vehicle % LANES, joint, reading), self.usage());
        self.with_block(setup, vehicle / LANES, |block| observe(setup, block, &readings, usage));
        if vehicle == self.probe {
            self.probe_reading = Some(ProbeReading::Joints);
        }
    }

    /// Takes a whole `measured` state, `dt` (s) after the last. Says whether all of it is finite.
    pub fn observe_state(&mut self, setup: &Setup, measured: &[f64], dt: f64) -> bool {
        let (mut suspects, blocks) = (std::mem::take(&mut self.suspects), self.health.len());
        let of_block = |block: usize| {
            &measured[LANES * STATES * block..measured.len().min(LANES * STATES * (block + 1))]
        };
        with_simd!(setup.settings.instruction_set, simd => for block in 0..blocks {
            let ordinary = match self.estimate.values.get_mut(block) {
                Some(estimate) => is_ordinary::<_, false>(simd, of_block(block), estimate),
                None => is_ordinary::<_, true>(simd, of_block(block), &mut self.last_state[block]),
            };
            if !ordinary {
                suspects.push(block);
            }
        });
        let all_finite = |values: &[f64]| values.iter().fold(true, |all, value| all & (value.abs() < 1e100));
        let finite = suspects.iter().all(|&block| all_finite(of_block(block)));

        let (running, (next, overdue), usage) = (self.running, self.review, self.usage());
        let due = if running {
            (overdue + blocks as f64 * dt / REVIEW_PERIOD).min(blocks as f64)
        } else {
            blocks as f64
        };
        self.review = ((next + due as usize) % blocks, due - (due as usize) as f64);
        let in_turn = (next..next + due as usize).map(|block| (block % blocks, usage));
        for (block, usage) in
            suspects.drain(..).filter(|_| running).map(|block| (block, Use::Judge)).chain(in_turn)
        {
            self.with_block(setup, block, |review| {
                observe_values(setup, (block, review), of_block(block), usage)
            });
        }
        self.suspects = suspects;
        self.probe_reading = Some(ProbeReading::Values(measured.as_chunks().0[self.probe]));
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
        let usable = measured.filter(|_| self.running && !self.is_faulty(self.probe));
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
                let vehicles = LANES.min(setup.fleet.size() - LANES * block);
                self.with_block(setup, block, |review| {
                    if !review.knows_all(vehicles) {
                        let airframe_of = |lane| setup.layout.airframe(LANES * block + lane);
                        review.assume(&targets.state(setup, block).as_chunks().0[..vehicles], airframe_of);
                    }
                });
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
        let (mut joints, airframe) =
            (self.health[self.probe / LANES].readings(self.probe % LANES), setup.layout.airframe(self.probe));
        joints.tilt[airframe.kind.arms.len()..].fill(0.0);
        airframe.actuation.fixed_tilt().into_iter().for_each(|tilt| joints.tilt.fill(tilt));
        joints.values()
    }

    fn probe_force(&self, setup: &Setup, values: [f64; STATES]) -> Vector3<f64> {
        let airframe = setup.layout.airframe(self.probe);
        airframe.columns.fixed_rows::<3>(0) * SVector::from(values) / airframe.kind.max_thrust
    }

    fn is_faulty(&self, vehicle: usize) -> bool {
        self.now < self.health[vehicle / LANES].faulty_until.0[vehicle % LANES]
    }

    fn with_block(&mut self, setup: &Setup, block: usize, work: impl FnOnce(&mut Review)) {
        let mut review = Review {
            health: &mut self.health[block],
            airframes: &setup.layout.blocks[block].airframes,
            arms: &mut self.estimate.arms[block],
            values: self.estimate.values.get_mut(block),
            now: self.now,
            may_spin_up: setup.settings.law == Law::Predictive,
            began_spin_up: 0,
        };
        let known = review.health.known;
        work(&mut review);
        self.first_reading |= known != review.health.known;
        self.faulty_until = review.health.faulty_until.0.into_iter().fold(self.faulty_until, f64::max);
        for lane in members(review.began_spin_up) {
            let until = self.now + SPIN_UP_LAGS * setup.layout.airframe(LANES * block + lane).lags[0];
            self.spin_up_until = Some(self.spin_up_until.map_or(until, |other| other.max(until)));
        }
    }
}

fn observe(setup: &Setup, review: &mut Review, readings: &Readings, usage: Use) {
    with_simd!(setup.settings.instruction_set, simd => review.observe(simd, readings, usage));
}

fn observe_values(setup: &Setup, (block, review): (usize, &mut Review), measured: &[f64], usage: Use) {
    let mut readings = with_simd!(setup.settings.instruction_set, simd => {
        review.sample_virtual(simd);
        Readings::of_values(simd, review.airframes, measured, review.values.is_none())
    });
    let airframe_of = |lane| setup.layout.airframe(LANES * block + lane);
    review.prepare_start(measured.as_chunks().0, airframe_of, &mut readings, usage);
    observe(setup, review, &readings, usage);
    review.health.sampled_at = review.now;
}

/// The first vehicle with no failed rotor.
fn probe(setup: &Setup) -> usize {
    setup.failed.iter().position(|&failed| failed == RotorSet::NONE).unwrap_or(0)
}
