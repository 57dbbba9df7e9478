//! What a flight needs of a simulated fleet.

use std::io;

use super::BodyState;
use crate::fleet::{Fleet, JointValues, Joints, Measurement, RotorSet};

/// A command for a whole fleet.
#[derive(Clone, Debug)]
pub enum Command {
    /// 24 values per vehicle.
    Values(Vec<f64>),
    /// Each vehicle's joints, with up to six tilts. It needs real rotors.
    Joints(Vec<Joints>),
}

/// A [`Command`] that has room for every tilt.
#[derive(Clone, Debug)]
pub(crate) enum WholeCommand {
    Values(Vec<f64>),
    Joints(Vec<JointValues>),
}

impl From<Command> for WholeCommand {
    fn from(command: Command) -> Self {
        match command {
            Command::Values(values) => Self::Values(values),
            Command::Joints(joints) => Self::Joints(converted(joints)),
        }
    }
}

/// From [`Joints`] to [`JointValues`], or back.
pub(super) fn converted<A: Into<B>, B>(joints: impl IntoIterator<Item = A>) -> Vec<B> {
    joints.into_iter().map(Into::into).collect()
}

/// The actuator state of a `fleet` with these `joints`.
pub(super) fn state_of(fleet: &Fleet, joints: &[JointValues]) -> Vec<f64> {
    joints
        .iter()
        .zip(fleet.mounts())
        .flat_map(|(joints, mount)| joints.values(fleet.geometry(mount)))
        .collect()
}

/// A fleet that takes commands: a [`Plant`](super::Plant), or [`Mujoco`](super::Mujoco).
pub trait Simulation {
    /// The fleet that it simulates, with its true thrust and mass.
    fn fleet(&self) -> &Fleet;

    /// The payload's pose and velocity.
    fn body(&self) -> BodyState;

    /// The vehicles that move by themselves, by their indices.
    fn free_bodies(&self) -> Vec<(usize, BodyState)> {
        Vec::new()
    }

    /// A new reading of every vehicle's joints, as its sensors give it, with the first six tilts alone.
    fn sense_joints(&mut self) -> Vec<Joints>;

    /// The same with every tilt.
    fn sense_joint_values(&mut self) -> Vec<JointValues> {
        converted(self.sense_joints())
    }

    /// A new reading of the actuator state, as the sensors give it.
    fn sense_state(&mut self) -> Vec<f64> {
        let joints = self.sense_joint_values();
        state_of(self.fleet(), &joints)
    }

    /// Per vehicle: the rotors that run down whatever their command.
    fn failed(&mut self) -> &mut [RotorSet];

    /// The wrench on the payload and the least push, now.
    fn measure(&self) -> Measurement;

    /// How far any pad is from its seat (m), if there are pads and they can slip.
    fn slip(&self) -> Option<f64> {
        None
    }

    /// Sends a new `command` or lets the last one stand, and lets `dt` (s) pass.
    ///
    /// # Errors
    /// The simulation has broken down.
    fn run(&mut self, command: Option<Command>, dt: f64) -> io::Result<()>;

    /// The same for a command of each vehicle's `joints`, with every tilt.
    ///
    /// # Errors
    /// The simulation has broken down.
    fn run_joints(&mut self, joints: &[JointValues], dt: f64) -> io::Result<()> {
        self.run(Some(Command::Joints(converted(joints.iter().copied()))), dt)
    }
}
