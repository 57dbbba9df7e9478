//! Moving each joint a little, in turn, and noting which readings answer.
//!
//! All vehicles move the same joint at once. A few more steps, each with half of the vehicles, then
//! tell whose joints each vehicle's readings belong to.

use crate::fleet::{Allocator, Geometry, JOINTS, Joint, JointValues, ROTORS, STATES, signed_sqrt};

/// A rotor turns at this part of its full speed, or idles if that is faster, and a servo moves by this much (rad).
const SPEED: f64 = 0.1;
const TURN: f64 = 0.2;
/// A step lasts until the readings have come this part of the way, but at least and at most so long (s).
const ARRIVED: f64 = 0.8;
const STEP_TIME: [f64; 2] = [0.15, 1.2];
/// A reading that moves by less than this part of a command has not answered it.
pub const ANSWERED: f64 = 0.4;

/// What is known of one vehicle. Arrays are by [`Joint::index`], in parts of the full speed or in rad.
#[derive(Clone)]
pub struct Vehicle {
    geometry: Geometry,
    /// The joints that can move.
    pub tested: Vec<usize>,
    pub readings: [f64; JOINTS],
    /// The readings before the step.
    before: [f64; JOINTS],
    /// The commands at rest, and how far each goes in its step. It is NaN for a joint that stays.
    rest: [f64; JOINTS],
    moves: [f64; JOINTS],
    /// Per reading: the joint whose step moved it most, and by what part of that step.
    pub answers: [(usize, f64); JOINTS],
    /// Per speeds and tilts: the vehicle whose steps they answer.
    pub sources: [usize; 2],
}

#[derive(Clone, Copy, PartialEq)]
enum Step {
    /// Nothing moves, so that the readings can come and settle.
    Rest,
    /// This joint moves on every vehicle.
    Joint(usize),
    /// The first joint of a kind moves on the vehicles whose index has this bit.
    Vehicles { tilts: bool, bit: u32 },
}

pub struct Sequence {
    pub vehicles: Vec<Vehicle>,
    /// Those that are left, the present one last, and the uptime at which it began.
    steps: Vec<Step>,
    began: f64,
    /// Whether the servos have commands.
    with_tilts: bool,
}

impl Sequence {
    pub fn new(allocator: &Allocator, uptime: f64) -> Self {
        let fleet = allocator.fleet();
        let vehicles =
            fleet.mounts().iter().zip(allocator.failed()).map(|(mount, &failed)| {
                let (actuation, geometry) = (fleet.actuation(mount), fleet.geometry(mount));
                let at_rest = JointValues::at_rest(geometry);
                let can_move = |joint: &Joint| match *joint {
                    Joint::Rotor(rotor) => !failed.contains(rotor),
                    Joint::Tilt(tilt) => geometry.tilts()[tilt].fixed_angle().is_none(),
                };
                Vehicle {
                    geometry: geometry.clone(),
                    tested: actuation
                        .joints
                        .iter()
                        .map(|(joint, _)| *joint)
                        .filter(can_move)
                        .map(Joint::index)
                        .collect(),
                    readings: [f64::NAN; JOINTS],
                    before: [f64::NAN; JOINTS],
                    rest: std::array::from_fn(|joint| {
                        if joint < ROTORS { 0.0 } else { at_rest.tilt[joint - ROTORS] }
                    }),
                    moves: [f64::NAN; JOINTS],
                    answers: [(0, 0.0); JOINTS],
                    sources: [0; 2],
                }
            });
        let (vehicles, mut steps): (Vec<_>, _) = (vehicles.collect(), vec![Step::Rest]);
        for (tilts, joints) in [(false, 0..ROTORS), (true, ROTORS..JOINTS)] {
            let used = joints.filter(|joint| vehicles.iter().any(|vehicle| vehicle.tested.contains(joint)));
            let bits = (0..fleet.size().next_power_of_two().ilog2()).map(|bit| Step::Vehicles { tilts, bit });
            steps.extend(used.map(Step::Joint).chain(bits).flat_map(|step| [step, Step::Rest]));
        }
        steps.reverse();
        Self { vehicles, steps, began: uptime, with_tilts: false }
    }

    /// Takes a `reading`: a part of the full speed, or rad.
    pub fn read(&mut self, vehicle: usize, joint: Joint, reading: f64) {
        self.vehicles[vehicle].readings[joint.index()] = reading;
    }

    /// One vehicle's command, and whether its tilts are part of it.
    pub fn command(&self, index: usize) -> (JointValues, bool) {
        let (vehicle, moving) = (&self.vehicles[index], self.moving(index));
        let value = |joint: usize| {
            vehicle.rest[joint] + if moving == Some(joint) { vehicle.moves[joint] } else { 0.0 }
        };
        let joints = JointValues {
            thrust: std::array::from_fn(|rotor| value(rotor).powi(2)),
            tilt: std::array::from_fn(|tilt| value(ROTORS + tilt)),
        };
        (joints, self.with_tilts && vehicle.moves[ROTORS..].iter().any(|turn| turn.is_finite()))
    }

    /// Reads a whole `state`, and writes the whole `command`. A rotor at rest needs a trace of thrust
    /// in both, or its tilt is unknown.
    pub fn exchange_values(&mut self, state: &[f64], command: &mut [f64]) {
        let vehicles = state.as_chunks::<STATES>().0.iter().zip(command.as_chunks_mut::<STATES>().0);
        for (index, (state, command)) in vehicles.enumerate() {
            let vehicle = &mut self.vehicles[index];
            let measured = JointValues::default().toward_freely(state, &vehicle.geometry);
            for (tilt, rotors) in vehicle.geometry.channels().iter().enumerate() {
                let shown = rotors.iter().any(|rotor| measured.thrust[rotor] > 0.0);
                vehicle.readings[ROTORS + tilt] = if shown { measured.tilt[tilt] } else { f64::NAN };
            }
            vehicle.readings[..ROTORS].copy_from_slice(&measured.thrust.map(signed_sqrt));
            let (joints, with_tilts) = self.command(index);
            let vehicle = &self.vehicles[index];
            for (rotor, pair) in command.as_chunks_mut::<2>().0.iter_mut().enumerate() {
                let sent = vehicle.tested.contains(&rotor) && (with_tilts || joints.thrust[rotor] > 0.0);
                *pair = if sent { joints.values(&vehicle.geometry).as_chunks().0[rotor] } else { [0.0; 2] };
            }
        }
    }

    /// Goes on to the next step if this one is done. Says whether any is left.
    pub fn advance(&mut self, uptime: f64) -> bool {
        let time = uptime - self.began;
        if time > STEP_TIME[1]
            || time > STEP_TIME[0] && (0..self.vehicles.len()).all(|index| self.has_arrived(index))
        {
            self.note_answers();
            if self.steps.pop() == Some(Step::Rest) {
                self.with_tilts |= matches!(self.steps.last(), Some(Step::Joint(ROTORS..)));
                (0..self.vehicles.len()).for_each(|index| self.note_rest(index));
            }
            self.began = uptime;
        }
        !self.steps.is_empty()
    }

    /// The joint of a vehicle that this step moves.
    fn moving(&self, index: usize) -> Option<usize> {
        let vehicle = &self.vehicles[index];
        let joint = match *self.steps.last()? {
            Step::Joint(joint) => joint,
            Step::Vehicles { tilts, bit } if index >> bit & 1 == 1 => {
                *vehicle.tested.iter().find(|&&joint| (joint >= ROTORS) == tilts)?
            }
            _ => return None,
        };
        vehicle.moves[joint].is_finite().then_some(joint)
    }

    fn has_arrived(&self, index: usize) -> bool {
        let vehicle = &self.vehicles[index];
        let mut parts = vehicle.tested.iter().map(|&joint| vehicle.change(joint).abs());
        match self.steps.last() {
            // Before the first step there is nothing to come back to, and a reading may be missing.
            Some(Step::Rest) if vehicle.before.iter().all(|reading| reading.is_nan()) => {
                let is_still = |&joint: &usize| {
                    vehicle.readings[joint].abs() < if joint < ROTORS { SPEED / 4.0 } else { f64::MAX }
                };
                vehicle.tested.iter().all(is_still)
            }
            Some(Step::Rest) => !parts.any(|part| part > 1.0 - ARRIVED),
            _ => self.moving(index).is_none() || parts.any(|part| part > ARRIVED),
        }
    }

    fn note_answers(&mut self) {
        let Some(&step) = self.steps.last() else { return };
        for vehicle in &mut self.vehicles {
            for joint in vehicle.tested.clone() {
                let part = vehicle.change(joint);
                match step {
                    Step::Joint(moved) if (moved < ROTORS) == (joint < ROTORS) => {
                        // A rotor that runs down answers nothing.
                        let size = |part: f64| if joint < ROTORS { part } else { part.abs() };
                        let part = if vehicle.moves[moved] < 0.0 { -part } else { part };
                        if size(part) > size(vehicle.answers[joint].1) {
                            vehicle.answers[joint] = (moved, part);
                        }
                    }
                    Step::Vehicles { tilts, bit } if tilts == (joint >= ROTORS) && part.abs() > ANSWERED => {
                        vehicle.sources[usize::from(tilts)] |= 1 << bit;
                    }
                    _ => {}
                }
            }
        }
    }

    /// Takes the readings as those before a step. Before the servos have commands, they set those too.
    fn note_rest(&mut self, index: usize) {
        let vehicle = &mut self.vehicles[index];
        let first = vehicle.before.iter().all(|reading| reading.is_nan());
        vehicle.before = vehicle.readings;
        // A servo whose place is unknown cannot be told to stay there, so none of its vehicle's is moved.
        let placed =
            vehicle.tested.iter().all(|&joint| joint < ROTORS || vehicle.readings[joint].abs() < 1e3);
        for &joint in vehicle.tested.iter().filter(|_| first) {
            if let Some(rotor) = vehicle.geometry.rotor(joint) {
                vehicle.moves[joint] = SPEED.max((rotor.idle_thrust / rotor.max_thrust).sqrt());
            } else if placed {
                let [least, most] = vehicle.geometry.range_of(joint - ROTORS).unwrap_or([f64::MIN, f64::MAX]);
                let rest = vehicle.readings[joint].clamp(least, most);
                let turn = if most - rest >= TURN.min(rest - least) { TURN } else { -TURN };
                (vehicle.rest[joint], vehicle.moves[joint]) = (rest, (rest + turn).clamp(least, most) - rest);
            }
        }
    }
}

impl Vehicle {
    /// Whether the joint was moved at all.
    pub fn was_moved(&self, joint: usize) -> bool {
        self.moves[joint].is_finite()
    }

    /// How far a reading has moved in this step, as a part of its joint's own move.
    fn change(&self, joint: usize) -> f64 {
        let change = self.readings[joint] - self.before[joint];
        let within_a_turn = if joint < ROTORS { change } else { change.sin().atan2(change.cos()) };
        within_a_turn / self.moves[joint].abs()
    }
}
