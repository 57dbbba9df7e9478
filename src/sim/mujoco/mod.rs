//! A fleet in MuJoCo. `plant.py` runs it in a process of its own, and describes what the two exchange.

mod mjcf;

use std::io;

use nalgebra::{Quaternion, UnitQuaternion, Vector3};

pub use self::mjcf::export_mjcf;
use super::floor::lowest_point;
use super::python::Script;
use super::sensors::Sensors;
use super::{BodyState, Command, Flight, Mismatch, Plant, Simulation};
use crate::fleet::{ARMS, ActuatorModel, Fleet, Joints, Measurement, Motion, ROTORS, RotorSet};

/// A flight that never touches the floor has it this far below its lowest waypoint (m).
const CLEARANCE: f64 = 2.0;
/// The numbers in a reply: first of the payload, and then per vehicle.
const OF_PAYLOAD: usize = 14;
const PER_VEHICLE: usize = ROTORS + ARMS + 3;

/// A [`Simulation`] in which pads are free bodies in contact. It needs a Python with `mujoco`:
/// the one that `DCC_FLEET_PYTHON` names, or `python3`.
#[derive(Debug)]
pub struct Mujoco {
    script: Script,
    fleet: Fleet,
    sensors: Option<Sensors>,
    command: Vec<Joints>,
    failed: Vec<RotorSet>,
    reply: Vec<f64>,
}

impl Mujoco {
    /// Starts with real rotors as [`Plant::for_flight`] does, and with every pad in place.
    ///
    /// # Errors
    /// The mismatch does not suit the fleet, or MuJoCo does not start.
    pub fn start(fleet: &Fleet, flight: &Flight, mismatch: &Mismatch) -> io::Result<Self> {
        let start =
            Plant::for_flight(fleet, ActuatorModel::Rotors, flight, mismatch).map_err(io::Error::other)?;
        let (fleet, command) = (start.fleet().clone(), start.actuators.joints().to_vec());
        let heights = flight.waypoint_times().map(|time| lowest_point(&fleet, &flight.at(time).body));
        let floor = flight.floor(&fleet).or(heights.reduce(f64::min).map(|lowest| lowest - CLEARANCE));
        let setup = serde_json::json!({
            "mjcf": mjcf::scene(&fleet, mismatch, &start.body, floor),
            "mismatch": mismatch,
            "names": fleet.mounts().iter().map(|mount| &mount.name).collect::<Vec<_>>(),
            "joints": command.iter().map(|joints| [&joints.thrust[..], &joints.tilt].concat()).collect::<Vec<_>>(),
        });

        let python = std::env::var_os("DCC_FLEET_PYTHON").unwrap_or("python3".into());
        let script = Script::start(&python, "MuJoCo", include_str!("plant.py"), &setup)?;
        let (failed, reply) =
            (vec![RotorSet::NONE; fleet.size()], vec![0.0; OF_PAYLOAD + PER_VEHICLE * fleet.size()]);
        let mut mujoco = Self { script, fleet, sensors: Sensors::new(mismatch), command, failed, reply };
        mujoco.script.exchange([], &mut mujoco.reply)?;
        Ok(mujoco)
    }

    /// Each vehicle's joints, and its force on the payload in the world (N).
    fn vehicles(&self) -> impl Iterator<Item = (Joints, Vector3<f64>)> {
        self.reply[OF_PAYLOAD..].chunks(PER_VEHICLE).map(|values| {
            let (thrust, tilt) =
                (std::array::from_fn(|rotor| values[rotor]), std::array::from_fn(|arm| values[ROTORS + arm]));
            (Joints { thrust, tilt }, Vector3::from_column_slice(&values[ROTORS + ARMS..]))
        })
    }
}

impl Simulation for Mujoco {
    fn fleet(&self) -> &Fleet {
        &self.fleet
    }

    fn body(&self) -> BodyState {
        let vector = |first| Vector3::from_column_slice(&self.reply[first..first + 3]);
        let attitude = UnitQuaternion::from_quaternion(Quaternion::from_parts(self.reply[3], vector(4)));
        BodyState {
            position: vector(0),
            velocity: vector(7),
            motion: Motion { attitude, angular_velocity: vector(10) },
        }
    }

    fn sense_joints(&mut self) -> Vec<Joints> {
        let joints: Vec<Joints> = self.vehicles().map(|(joints, _)| joints).collect();
        self.sensors.as_mut().map(|sensors| sensors.read_fleet(&self.fleet, &joints)).unwrap_or(joints)
    }

    fn failed(&mut self) -> &mut [RotorSet] {
        &mut self.failed
    }

    /// The pushes are MuJoCo's. The wrench is what the actuators would give a rigid fleet.
    fn measure(&self) -> Measurement {
        let (motion, state) =
            (self.body().motion, self.vehicles().flat_map(|(joints, _)| joints.values()).collect::<Vec<_>>());
        let pushes = self.vehicles().zip(self.fleet.mounts()).enumerate().filter_map(
            |(index, ((_, force), mount))| {
                Some((force.dot(&(motion.attitude * mount.contact?.normal)), index))
            },
        );
        Measurement {
            least_push: pushes.min_by(|a, b| a.0.total_cmp(&b.0)),
            ..self.fleet.measure(ActuatorModel::Rotors, &state, &motion.angular_velocity)
        }
    }

    fn slip(&self) -> Option<f64> {
        self.fleet.has_pads().then(|| self.reply[OF_PAYLOAD - 1])
    }

    fn run(&mut self, command: Option<Command>, dt: f64) -> io::Result<()> {
        match command {
            Some(Command::Joints(joints)) => self.command = joints,
            Some(Command::Values(values)) => {
                let vehicles = self.vehicles().zip(values.as_chunks().0).zip(self.fleet.mounts());
                self.command = vehicles
                    .map(|(((joints, _), values), mount)| {
                        joints.toward_within(values, self.fleet.actuation(mount))
                    })
                    .collect();
            }
            None => {}
        }
        let vehicles = self.command.iter().zip(&self.failed).flat_map(|(joints, failed)| {
            joints
                .thrust
                .into_iter()
                .chain(joints.tilt)
                .chain((0..ROTORS).map(|rotor| f64::from(failed.contains(rotor))))
        });
        self.script.exchange([dt].into_iter().chain(vehicles), &mut self.reply)
    }
}
