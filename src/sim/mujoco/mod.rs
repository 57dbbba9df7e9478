//! A fleet in MuJoCo. `plant.py` runs it in a process of its own, and describes what the two exchange.

mod mjcf;

use std::io;

use nalgebra::{Quaternion, UnitQuaternion, Vector3};

pub use self::mjcf::export_mjcf;
use super::floor::lowest_point;
use super::judge::pad_offsets;
use super::plant::effective;
use super::python::Script;
use super::sensors::Sensors;
use super::simulation::{converted, state_of};
use super::{BodyState, Command, Flight, Mismatch, Plant, Simulation};
use crate::fleet::{
    ActuatorModel, Fleet, JOINTS, JointValues, Joints, Measurement, Motion, ROTORS, RotorSet,
};

/// A flight that never touches the floor has it this far below its lowest waypoint (m).
const CLEARANCE: f64 = 2.0;
/// A pad's push is a mean over this time (s), because soft contacts open for single steps while the payload turns.
const CHATTER: f64 = 0.02;
/// The numbers in a reply: first a body's of the payload, and then per vehicle its joints, its force and a body's.
const OF_BODY: usize = 13;
const PER_VEHICLE: usize = JOINTS + 3 + OF_BODY;

/// A [`Simulation`] in which pads are free bodies in contact. It needs a Python with `mujoco`:
/// the one that `DCC_FLEET_PYTHON` names, or `python3`.
#[derive(Debug)]
pub struct Mujoco {
    script: Script,
    fleet: Fleet,
    mismatch: Mismatch,
    /// In s.
    time: f64,
    sensors: Option<Sensors>,
    command: Vec<JointValues>,
    failed: Vec<RotorSet>,
    reply: Vec<f64>,
    /// Per vehicle: its push along its normal (N), unless its mount is rigid.
    pushes: Vec<Option<f64>>,
}

impl Mujoco {
    /// Starts with real rotors as [`Plant::for_flight`] does, and with every pad in place. In a fetch,
    /// the vehicles stand on the floor with their rotors off.
    ///
    /// # Errors
    /// The mismatch or the flight does not suit the fleet, or MuJoCo does not start.
    pub fn start(fleet: &Fleet, flight: &Flight, mismatch: &Mismatch) -> io::Result<Self> {
        let start =
            Plant::for_flight(fleet, ActuatorModel::Rotors, flight, mismatch).map_err(io::Error::other)?;
        flight.check_fleet(fleet).map_err(io::Error::other)?;
        let (fleet, mut command) = (start.fleet().clone(), start.actuators.joint_values().to_vec());
        if flight.is_fetch() {
            command.fill(JointValues::default());
        }
        let heights = flight.waypoint_times().map(|time| lowest_point(&fleet, &flight.at(time).body));
        let floor = flight.floor(&fleet).or(heights.reduce(f64::min).map(|lowest| lowest - CLEARANCE));
        let setup = serde_json::json!({
            "mjcf": mjcf::scene(&fleet, mismatch, &start.body, floor, &flight.parking(&fleet, 0.0)),
            "mismatch": mismatch,
            "strengths": (0..fleet.size()).map(|vehicle| mismatch.strength(vehicle, 0.0)).collect::<Vec<_>>(),
            "names": fleet.mounts().iter().map(|mount| &mount.name).collect::<Vec<_>>(),
            "joints": command.iter().map(|joints| [&joints.thrust[..], &joints.tilt].concat()).collect::<Vec<_>>(),
        });

        let python = std::env::var_os("DCC_FLEET_PYTHON").unwrap_or("python3".into());
        let script = Script::start(&python, "MuJoCo", include_str!("plant.py"), &setup)?;
        let (failed, reply) =
            (vec![RotorSet::NONE; fleet.size()], vec![0.0; OF_BODY + PER_VEHICLE * fleet.size()]);
        let (sensors, mismatch) = (Sensors::new(mismatch), mismatch.clone());
        let pushes = vec![None; fleet.size()];
        let mut mujoco = Self { script, fleet, mismatch, time: 0.0, sensors, command, failed, reply, pushes };
        mujoco.script.exchange([], &mut mujoco.reply)?;
        mujoco.feel_pushes(0.0);
        Ok(mujoco)
    }

    /// Takes the pushes after a step of `dt` (s).
    fn feel_pushes(&mut self, dt: f64) {
        let (to_payload, mut pushes) =
            (self.body().motion.attitude.inverse(), std::mem::take(&mut self.pushes));
        for (vehicle, ((_, force), push)) in self.vehicles().zip(&mut pushes).enumerate() {
            let Some(contact) = self.fleet.mounts()[vehicle].contact else { continue };
            let (now, is_pad) = (
                (to_payload * force).dot(&contact.normal),
                self.fleet.attachments()[vehicle].pad().is_some(),
            );
            *push =
                Some(push.filter(|_| is_pad).map_or(now, |mean| mean + (now - mean) * dt / (dt + CHATTER)));
        }
        self.pushes = pushes;
    }

    fn joints(&self) -> Vec<JointValues> {
        self.vehicles().map(|(joints, _)| joints).collect()
    }

    /// Each vehicle's joints, and its force on the payload in the world (N).
    fn vehicles(&self) -> impl Iterator<Item = (JointValues, Vector3<f64>)> {
        self.reply[OF_BODY..].chunks(PER_VEHICLE).map(|values| {
            let (thrust, tilt) = (
                std::array::from_fn(|rotor| values[rotor]),
                std::array::from_fn(|tilt| values[ROTORS + tilt]),
            );
            (JointValues { thrust, tilt }, Vector3::from_column_slice(&values[JOINTS..][..3]))
        })
    }
}

impl Simulation for Mujoco {
    fn fleet(&self) -> &Fleet {
        &self.fleet
    }

    fn body(&self) -> BodyState {
        body_state(&self.reply)
    }

    fn free_bodies(&self) -> Vec<(usize, BodyState)> {
        let vehicles = self.reply[OF_BODY..].chunks(PER_VEHICLE).enumerate();
        let free = vehicles.filter(|&(vehicle, _)| self.fleet.attachments()[vehicle].pad().is_some());
        free.map(|(vehicle, values)| (vehicle, body_state(&values[PER_VEHICLE - OF_BODY..]))).collect()
    }

    fn sense_joints(&mut self) -> Vec<Joints> {
        converted(self.sense_joint_values())
    }

    fn sense_joint_values(&mut self) -> Vec<JointValues> {
        let joints = self.joints();
        self.sensors.as_mut().map(|sensors| sensors.read_fleet(&self.fleet, &joints)).unwrap_or(joints)
    }

    fn failed(&mut self) -> &mut [RotorSet] {
        &mut self.failed
    }

    /// The pushes are MuJoCo's. The wrench is what the actuators would give a rigid fleet.
    fn measure(&self) -> Measurement {
        let (motion, state) = (self.body().motion, state_of(&self.fleet, &self.joints()));
        let pushes = self.pushes.iter().zip(0..).filter_map(|(&push, vehicle)| Some((push?, vehicle)));
        Measurement {
            least_push: pushes.min_by(|a, b| a.0.total_cmp(&b.0)),
            ..self.fleet.measure(
                ActuatorModel::Rotors,
                &effective(&self.mismatch, &state, self.time),
                &motion.angular_velocity,
            )
        }
    }

    fn slip(&self) -> Option<f64> {
        pad_offsets(self).map(|(offset, _)| offset.norm()).reduce(f64::max)
    }

    fn run(&mut self, command: Option<Command>, dt: f64) -> io::Result<()> {
        match command {
            Some(Command::Joints(joints)) => self.command = converted(joints),
            Some(Command::Values(values)) => {
                let vehicles = self.vehicles().zip(values.as_chunks().0).zip(self.fleet.mounts());
                self.command = vehicles
                    .map(|(((joints, _), values), mount)| joints.toward(values, self.fleet.geometry(mount)))
                    .collect();
            }
            None => {}
        }
        let vehicles =
            self.command.iter().zip(&self.failed).enumerate().flat_map(|(vehicle, (joints, failed))| {
                joints
                    .thrust
                    .into_iter()
                    .chain(joints.tilt)
                    .chain((0..ROTORS).map(|rotor| f64::from(failed.contains(rotor))))
                    .chain([self.mismatch.strength(vehicle, self.time)])
            });
        self.script.exchange([dt].into_iter().chain(vehicles), &mut self.reply)?;
        self.time += dt;
        self.feel_pushes(dt);
        Ok(())
    }

    fn run_joints(&mut self, joints: &[JointValues], dt: f64) -> io::Result<()> {
        self.command = joints.to_vec();
        self.run(None, dt)
    }
}

/// From a free joint's position, quaternion, velocity and spin.
fn body_state(values: &[f64]) -> BodyState {
    let vector = |first| Vector3::from_column_slice(&values[first..first + 3]);
    let attitude = UnitQuaternion::from_quaternion(Quaternion::from_parts(values[3], vector(4)));
    BodyState {
        position: vector(0),
        velocity: vector(7),
        motion: Motion { attitude, angular_velocity: vector(10) },
    }
}
