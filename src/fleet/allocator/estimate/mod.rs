//! The estimate stage: measurements in, the actuators' state and findings out.
//!
//! The estimate is a model of healthy actuators, which the commands advance. Readings start it, and
//! after that are only compared with it. `docs/feedback.md` has the rules for what they may do.

mod delay;
mod findings;
mod health;
mod model;
mod monitor;
mod readings;
mod start;
mod trial;
mod tuning;
mod watch;

use std::f64::consts::TAU;
use std::mem::take;

use fearless_simd::Fallback;

use self::delay::DelayEstimator;
pub use self::delay::MAX_DELAY_TICKS;
use self::health::Health;
use self::readings::{JUMP, is_bounded, is_near};
use self::start::Start;
use self::tuning::REVIEW_PERIOD;
use super::setup::Setup;
use super::signals::{Commands, Estimate, Findings, Targets};
use super::simd::{BlockValues, LANES, Lanes, members, splat32, with_simd};
use super::timing::Timing;
use super::tuning::budget::MAX_OUT_OF_TURN;
use crate::dcc::Law;
use crate::fleet::{Fault, JOINTS, Joint, ROTORS, RotorSet, STATES};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Phase {
    /// Nothing has been aimed at yet. Every reading becomes the estimate.
    Starting,
    /// The same, while disarmed after a start or under the paper's law.
    Reading,
    /// The commands advance the model.
    Running,
}

#[derive(Clone, Debug)]
pub struct Estimator {
    estimate: Estimate,
    /// Per block.
    health: Vec<Health>,
    phase: Phase,
    /// The sum of the ticks' lengths (s).
    now: f64,
    /// With real actuators, per block: the last measured state, and whether a jump in it awaits its review.
    last_state: Vec<BlockValues>,
    postponed: Vec<bool>,
    /// The blocks to review in the next tick, how far their turn has come, and one that is on trial.
    due: Vec<usize>,
    turn: f64,
    on_trial: usize,
    delay: DelayEstimator,
}

impl Estimator {
    pub fn new(setup: &Setup) -> Self {
        let blocks = setup.layout.blocks.len();
        Self {
            estimate: Estimate::at_rest(setup),
            health: setup
                .layout
                .blocks
                .iter()
                .map(|block| Health::new(block.airframes.wiring.tilts))
                .collect(),
            phase: Phase::Starting,
            now: 0.0,
            last_state: vec![Default::default(); blocks - setup.virtual_blocks()],
            postponed: vec![false; blocks - setup.virtual_blocks()],
            due: Vec::with_capacity(blocks),
            turn: 0.0,
            on_trial: 0,
            delay: DelayEstimator::new(setup, 0),
        }
    }

    pub fn estimate(&self) -> &Estimate {
        &self.estimate
    }

    pub fn delay(&self) -> &DelayEstimator {
        &self.delay
    }

    pub fn faults(&self) -> impl Iterator<Item = Fault> {
        let open = (0..self.health.len()).filter(|&block| self.health[block].is_open());
        open.flat_map(|block| LANES * block..LANES * (block + 1)).flat_map(|vehicle| self.faults_of(vehicle))
    }

    /// Whether a working rotor last read under this part of its full speed.
    pub fn any_rotor_reads_under(&self, setup: &Setup, speed: f32) -> bool {
        self.health.iter().zip(&setup.layout.blocks).any(|(health, block)| {
            let reporting =
                |rotor: usize| members(health.heard[rotor] & block.airframes.wiring.working[rotor]);
            (0..ROTORS)
                .any(|rotor| reporting(rotor).any(|lane| health.watches[rotor].reading.0[lane].abs() < speed))
        })
    }

    /// Starts again from the next readings, after commands that the model has not seen.
    pub fn restart(&mut self) {
        if self.phase == Phase::Running {
            self.stop();
            self.health.iter_mut().for_each(|health| health.heard = [0; JOINTS]);
            self.phase = Phase::Starting;
        }
    }

    /// Forgets what was learnt, and lets every reading become the estimate again.
    pub fn stop(&mut self) {
        if self.phase == Phase::Running {
            for (health, block) in self.health.iter_mut().zip(&mut self.estimate.blocks) {
                health.rounds = Default::default();
                health.monitors.fill(Default::default());
                block.findings = Findings::default();
            }
            self.phase = Phase::Reading;
        }
    }

    /// Notes that these `rotors` of `vehicle` were marked as failed, or restored.
    pub fn forget_rotors(&mut self, setup: &Setup, vehicle: usize, rotors: RotorSet) {
        let (health, airframe) = (&mut self.health[vehicle / LANES], setup.layout.airframe(vehicle));
        let findings = &mut self.estimate.blocks[vehicle / LANES].findings;
        for (index, rotor) in airframe.geometry().rotors().filter(|&(index, _)| rotors.contains(index)) {
            health.forget(index, vehicle % LANES, findings);
            if let Some(tilt) = rotor.tilt.filter(|&tilt| airframe.channels[tilt].working == RotorSet::NONE) {
                health.forget(ROTORS + tilt, vehicle % LANES, findings);
            }
        }
        self.delay = DelayEstimator::new(setup, self.delay.ticks);
    }

    /// Takes one joint's `reading`: a speed as a part of the full speed, or a tilt (rad).
    pub fn observe_joint(&mut self, setup: &Setup, vehicle: usize, joint: Joint, reading: f64) {
        let (block, lane, index) = (vehicle / LANES, vehicle % LANES, joint.index());
        let wiring = &setup.layout.blocks[block].airframes.wiring;
        let (in_use, value) = match joint {
            Joint::Rotor(rotor) => (wiring.working[rotor], reading),
            Joint::Tilt(tilt) => (
                wiring.tilting[tilt],
                if reading.abs() < 1e9 { reading - TAU * (reading / TAU).round() } else { f64::NAN },
            ),
        };
        if vehicle == self.delay.vehicle {
            self.delay.read_joint(setup, joint, reading);
        }
        if in_use >> lane & 1 == 0 {
            return;
        }
        let health = &mut self.health[block];
        let calm = (value as f32 - health.watches[index].reading.0[lane]).abs() <= JUMP;
        health.watches[index].read(splat32(Fallback::new(), value as f32), 1 << lane);
        if self.phase != Phase::Running || health.heard[index] >> lane & 1 == 0 {
            let mut start = Start { setup, estimate: &mut self.estimate, health, vehicle };
            match joint {
                Joint::Rotor(rotor) => drop(start.rotor(rotor)),
                Joint::Tilt(tilt) => start.tilt(tilt, reading),
            }
        }
        enlist(&mut self.due, block, !calm);
    }

    /// Takes a whole `measured` state. Says whether all of it is finite.
    pub fn observe_state(&mut self, setup: &Setup, measured: &[f64], spooling_up: bool) -> bool {
        let (set, running, mut finite) = (setup.settings.instruction_set, self.phase == Phase::Running, true);
        let of_block = |block: usize| {
            &measured[LANES * STATES * block..measured.len().min(LANES * STATES * (block + 1))]
        };
        let mut out_of_turn = 0;
        with_simd!(set, simd => for block in 0..self.health.len() {
            let ordinary = match self.last_state.get_mut(block) {
                Some(last) => is_near::<_, true>(simd, of_block(block), last, JUMP) & !take(&mut self.postponed[block]),
                None => is_bounded(simd, of_block(block)),
            };
            if !(ordinary && running) {
                finite &= of_block(block).iter().fold(true, |all, value| all & (value.abs() < 1e100));
                out_of_turn += 1;
                match self.postponed.get_mut(block).filter(|_| running && out_of_turn > MAX_OUT_OF_TURN) {
                    Some(postponed) => *postponed = true,
                    None => enlist(&mut self.due, block, true),
                }
            }
        });
        // Virtual actuators have no sensors of their own, and mostly are just where their model is.
        // That needs no review, unless the spool-up waits for their readings.
        self.due.retain(|&block| {
            let busy = self.health[block].is_open() || self.estimate.blocks[block].corrected;
            let calm = running && !spooling_up && !busy;
            let Some(model) = self.estimate.values.get_mut(block).filter(|_| calm) else { return true };
            !with_simd!(set, simd => is_near::<_, false>(simd, of_block(block), model, 1e-4))
        });
        for &block in &self.due {
            let (health, wiring) = (&mut self.health[block], &setup.layout.blocks[block].airframes.wiring);
            with_simd!(set, simd => health.read_values(simd, wiring, of_block(block), setup.virtual_blocks() == 0));
            let starting = if running { &[] } else { of_block(block).as_chunks().0 };
            for (vehicle, values) in (LANES * block..).zip(starting) {
                Start { setup, estimate: &mut self.estimate, health, vehicle }.values(values);
            }
        }
        self.delay.read_values(measured.as_chunks().0[self.delay.vehicle]);
        finite
    }

    /// Brings the estimate up to this tick, over lost ones in which the `last` commands stood.
    pub fn update(&mut self, setup: &Setup, timing: &Timing, last: &Commands) {
        let lost_ticks = (timing.elapsed / timing.dt - 0.5) as usize;
        if self.phase == Phase::Running && lost_ticks > 0 {
            self.estimate.catch_up(setup, timing, last, lost_ticks);
            self.pass(setup, timing.dt, lost_ticks);
        }
        self.review_due(setup, last);
        self.schedule(timing.dt);
        let vehicle = Some(self.delay.vehicle).filter(|vehicle| self.health[vehicle / LANES].is_open());
        let kinds = vehicle.into_iter().flat_map(|vehicle| self.faults_of(vehicle)).map(|fault| fault.kind);
        self.delay.update(setup, timing.dt, kinds.max_by_key(|kind| kind.is_set_aside()));
    }

    /// The estimate to command from. See [`Start::assume`] for the `targets`, and for `stopped`.
    pub fn completed(&mut self, setup: &Setup, targets: &[Targets], stopped: bool) -> &Estimate {
        for block in 0..if self.phase == Phase::Starting { self.health.len() } else { 0 } {
            let (health, mut state) = (&mut self.health[block], None);
            for vehicle in LANES * block..setup.fleet.size().min(LANES * (block + 1)) {
                let mut start = Start { setup, estimate: &mut self.estimate, health, vehicle };
                if !start.is_complete() {
                    let state = state.get_or_insert_with(|| targets[block].state(setup, block));
                    start.assume(&state.as_chunks().0[vehicle % LANES], stopped);
                }
            }
        }
        self.phase = if setup.settings.law == Law::Predictive { Phase::Running } else { Phase::Reading };
        &self.estimate
    }

    /// Ends the tick: the actuators follow its `commands`.
    pub fn advance(&mut self, setup: &Setup, timing: &Timing, commands: &mut Commands) {
        self.estimate.advance(setup, timing, commands);
        self.pass(setup, timing.dt, 1);
    }

    fn pass(&mut self, setup: &Setup, dt: f64, ticks: usize) {
        self.now += ticks as f64 * dt;
        if self.phase == Phase::Running {
            self.delay.record(setup, self.estimate.state(setup, self.delay.vehicle), ticks);
        } else {
            self.delay.restart();
        }
    }

    fn review_due(&mut self, setup: &Setup, last: &Commands) {
        let favoured = self.on_trial;
        for block in self.due.drain(..) {
            let (health, sent) = (&mut self.health[block], &last.corrections[block]);
            if self.phase == Phase::Running {
                with_simd!(setup.settings.instruction_set, simd => {
                    let model = self.estimate.joints(simd, setup, block);
                    health.review(simd, &model, sent, self.now, &mut self.estimate.blocks[block].findings.bias);
                });
            } else {
                health.wait(self.now);
                health.watches.iter_mut().for_each(|watch| watch.fresh = 0);
            }
            let estimate = &mut self.estimate.blocks[block];
            if health.is_open() || estimate.corrected {
                health.conclude(setup, block, &mut estimate.findings);
                estimate.corrected =
                    !estimate.findings.is_empty() || sent.added != [Lanes::default(); JOINTS];
            }
            self.on_trial = if health.is_on_trial() && block != favoured { block } else { self.on_trial };
        }
    }

    /// Chooses the blocks for the next tick: those whose turn it is, and one that is on trial, which
    /// the more readings help against noise.
    fn schedule(&mut self, dt: f64) {
        let (blocks, from) = (self.health.len(), self.turn as usize);
        self.turn += blocks as f64 * (dt / REVIEW_PERIOD).min(1.0);
        (from..self.turn as usize).for_each(|block| enlist(&mut self.due, block % blocks, true));
        self.turn %= blocks as f64;
        enlist(&mut self.due, self.on_trial, self.health[self.on_trial].is_on_trial());
    }

    fn faults_of(&self, vehicle: usize) -> impl Iterator<Item = Fault> {
        (0..).map(Joint::at).zip(&self.health[vehicle / LANES].monitors).filter_map(
            move |(joint, monitors)| Some(Fault { vehicle, joint, kind: monitors[vehicle % LANES].fault()? }),
        )
    }
}

/// Adds a `block` to a sorted `set`, if it is `wanted` there.
fn enlist(set: &mut Vec<usize>, block: usize, wanted: bool) {
    if wanted && let Err(place) = set.binary_search(&block) {
        set.insert(place, block);
    }
}
