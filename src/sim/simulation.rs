//! What a flight needs of a simulated fleet.

use std::io;

use super::BodyState;
use crate::fleet::{Fleet, Joints, Measurement, RotorSet};

/// A command for a whole fleet.
#[derive(Clone, Debug)]
pub enum Command {
    /// 24 values per vehicle.
    Values(Vec<f64>),
    /// Each vehicle's joints. It needs real rotors.
    Joints(Vec<Joints>),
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

    /// A new reading of every vehicle's joints, as its sensors give it.
    fn sense_joints(&mut self) -> Vec<Joints>;

    /// A new reading of the actuator state, as the sensors give it.
    fn sense_state(&mut self) -> Vec<f64> {
        self.sense_joints().iter().flat_map(Joints::values).collect()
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
}
