//! A rig whose sensors and drives can be wrong in any way, joint by joint.

use std::collections::VecDeque;
use std::f64::consts::{PI, TAU};

use dcc_fleet::fleet::{Allocator, FaultKind, Frame, Joint, Joints, Wrench};
use dcc_fleet::sim::BodyState;

use crate::rig::*;

/// How readings reach the allocator.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Path {
    State,
    Joints,
    /// As with `feedback:=false`.
    None,
}

pub const PATHS: [Path; 2] = [Path::State, Path::Joints];
/// The keys of a plant whose lags and sensors are not those of the default file.
pub const REAL: &str = "rotor_lag: [0.0125, 0.025], tilt_lag: 0.04, speed_noise: 0.005, tilt_step: 0.0015";
/// A reading that is not sent. In a whole state it is a NaN.
pub const MISSING: f64 = f64::INFINITY;

impl Rig {
    /// One tick with the payload clamped. `misread` changes the readings, and `misdrive` the
    /// commands. Returns the true wrench's error as a part of the weight.
    pub fn tick_wired(
        &mut self,
        path: Path,
        wanted: Wrench,
        misread: impl FnOnce(&mut [Joints]),
        misdrive: impl FnOnce(&mut [Joints]),
    ) -> f64 {
        let mut readings = self.plant.sense_joints();
        misread(&mut readings);
        observe(&mut self.allocator, path, &readings);
        self.allocator.set_reference(self.time, wanted, Frame::Payload).unwrap();
        self.outcome = Some(self.allocator.tick(self.time, &mut self.command).unwrap());
        assert_safe(&self.allocator, &self.command);
        let mut commands: Vec<_> =
            (0..readings.len()).map(|vehicle| self.allocator.commanded_joints(vehicle).unwrap()).collect();
        // Whole states hide the turns of an arm, so their commands have none either.
        if path == Path::State {
            let (fleet, joints) = (self.plant.fleet(), self.plant.actuators.joints());
            for (vehicle, values) in self.command.as_chunks().0.iter().enumerate() {
                commands[vehicle] =
                    joints[vehicle].toward_within(values, fleet.actuation(&fleet.mounts()[vehicle]));
            }
        }
        misdrive(&mut commands);
        self.plant.body = BodyState::default();
        self.plant.advance_joints(&commands, self.dt);
        self.time += self.dt;
        (self.achieved() - wanted).norm() / self.hover().z
    }

    pub fn faults(&self) -> Vec<(usize, Joint, FaultKind)> {
        self.allocator.faults().map(|fault| (fault.vehicle, fault.joint, fault.kind)).collect()
    }
}

fn observe(allocator: &mut Allocator, path: Path, readings: &[Joints]) {
    match path {
        Path::State => {
            // `Joints::values` would turn a NaN into its least thrust.
            let mut state: Vec<f64> = readings.iter().flat_map(Joints::values).collect();
            let broken = |value: &usize| !readings[value / 24].thrust[value % 24 / 2].is_finite();
            (0..state.len()).filter(broken).for_each(|value| state[value] = f64::NAN);
            allocator.observe_state(&state).unwrap();
        }
        Path::Joints => {
            for (vehicle, joints) in readings.iter().enumerate() {
                let (fleet, mount) = (allocator.fleet(), &allocator.fleet().mounts()[vehicle]);
                let reading = |&(joint, _): &(Joint, String)| match joint {
                    Joint::Rotor(rotor) => {
                        (joint, joints.thrust[rotor].sqrt() * fleet.type_of(mount).max_speed())
                    }
                    Joint::Tilt(arm) => (joint, joints.tilt[arm]),
                };
                let message: Vec<_> = fleet.actuation(mount).joints.iter().map(reading).collect();
                for (joint, reading) in message.into_iter().filter(|&(_, reading)| reading != MISSING) {
                    allocator.observe_joint(vehicle, joint, reading).unwrap();
                }
            }
        }
        Path::None => {}
    }
}

/// A way in which some sensors are wrong. Times are in s.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Lie {
    /// Each reads the joint that is so many places further on in their list. Two are then swapped.
    Shifted(usize),
    /// They are refreshed in turn, each with this period.
    Stale(f64),
    Frozen,
    Late(f64),
    /// This part of the readings is lost.
    Dropped(f64),
    /// Tilts read from 0 to 2π.
    Wrapped,
    /// With this standard deviation, in rad or of the full speed.
    Noisy(f64),
    Offset(f64),
    Scaled(f64),
}

/// Some joints' sensors, which tell a lie from a time on.
#[derive(Clone, Debug)]
pub struct Liar {
    pub lie: Lie,
    pub joints: Vec<(usize, Joint)>,
    pub from: f64,
    /// The true values with their times, newest first, and what was last told.
    history: VecDeque<(f64, Vec<f64>)>,
    told: Vec<f64>,
    rng: fastrand::Rng,
}

impl Liar {
    pub fn new(lie: Lie, joints: impl IntoIterator<Item = (usize, Joint)>, from: f64) -> Self {
        let (joints, rng) = (joints.into_iter().collect(), fastrand::Rng::with_seed(from.to_bits()));
        Self { lie, joints, from, history: VecDeque::new(), told: Vec::new(), rng }
    }

    /// Changes the `readings` of this `time`.
    pub fn misread(&mut self, time: f64, readings: &mut [Joints]) {
        let value = |&(vehicle, joint): &(usize, Joint)| match joint {
            Joint::Rotor(rotor) => readings[vehicle].thrust[rotor].sqrt(),
            Joint::Tilt(arm) => readings[vehicle].tilt[arm],
        };
        let truth: Vec<f64> = self.joints.iter().map(value).collect();
        let (before, count) = (self.history.front().map_or(time, |(time, _)| *time), truth.len());
        self.history.push_front((time, truth.clone()));
        if time < self.from || self.told.is_empty() {
            self.told.clone_from(&truth);
        }
        if time < self.from {
            return;
        }
        for (place, &(vehicle, joint)) in self.joints.iter().enumerate() {
            let (truth, last, rng) = (truth[place], self.told[place], &mut self.rng);
            let told = match self.lie {
                Lie::Shifted(places) => self.history[0].1[(place + places) % count],
                Lie::Stale(period) => {
                    let turn = |time: f64| (time / period + place as f64 / count as f64).floor();
                    if turn(time) == turn(before) { last } else { truth }
                }
                Lie::Frozen => last,
                Lie::Late(by) => {
                    let age = self.history.partition_point(|(then, _)| *then > time - by);
                    self.history[age.min(self.history.len() - 1)].1[place]
                }
                Lie::Dropped(part) => {
                    if rng.f64() < part {
                        MISSING
                    } else {
                        truth
                    }
                }
                Lie::Wrapped if truth.is_finite() => truth.rem_euclid(TAU),
                Lie::Wrapped => truth,
                Lie::Noisy(size) => {
                    truth + size * (-2.0 * (1.0 - rng.f64()).ln()).sqrt() * (PI * rng.f64()).cos()
                }
                Lie::Offset(offset) => truth + offset,
                Lie::Scaled(factor) => truth * factor,
            };
            self.told[place] = told;
            match joint {
                Joint::Rotor(rotor) => readings[vehicle].thrust[rotor] = told * told,
                Joint::Tilt(arm) => readings[vehicle].tilt[arm] = told,
            }
        }
    }
}

/// The rotors of the first vehicle.
pub fn rotors() -> impl Iterator<Item = (usize, Joint)> {
    (0..12).map(|rotor| (0, Joint::Rotor(rotor)))
}

/// Asks for what is `wanted` at each time, for a `duration` (s), while the `liars` read the joints.
/// Returns each true wrench's error.
pub fn errors(
    rig: &mut Rig,
    path: Path,
    duration: f64,
    wanted: impl Fn(f64) -> Wrench,
    liars: &mut [Liar],
) -> Vec<Wrench> {
    let ticks = (duration / rig.dt).round() as usize;
    let tick = |_| {
        let time = rig.time;
        let misread =
            |readings: &mut [Joints]| liars.iter_mut().for_each(|liar| liar.misread(time, readings));
        rig.tick_wired(path, wanted(time), misread, |_| {});
        rig.achieved() - wanted(time)
    };
    (0..ticks).map(tick).collect()
}

/// Per tick: by how much the `size` of an error `with` feedback exceeds the largest `without` that is
/// within so many `ticks` of it.
pub fn harms(with: &[Wrench], without: &[Wrench], ticks: usize, size: impl Fn(&Wrench) -> f64) -> Vec<f64> {
    let without: Vec<f64> = without.iter().map(&size).collect();
    let near = |tick: usize| {
        largest(without[tick.saturating_sub(ticks)..without.len().min(tick + ticks + 1)].iter().copied())
    };
    with.iter().enumerate().map(|(tick, error)| size(error) - near(tick)).collect()
}
