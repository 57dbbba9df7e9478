//! A disturbance observer: the outside wrench that explains how the fleet moves.

use nalgebra::Vector3;

use super::BodyState;
use crate::dcc::progress;
use crate::fleet::{Acceleration, Fleet, Wrench, join, split};

/// In 1/s. It is well under the pose feedback's, and far under the actuators'.
const BANDWIDTH: f64 = 3.0;
/// Samples that are further apart (s) say too little of what lay between them.
const LONGEST_GAP: f64 = 0.1;

/// The force is taken to be steady in the world, and the torque in the payload's frame.
#[derive(Clone, Debug, Default)]
pub(super) struct Observer {
    force: Vector3<f64>,
    torque: Vector3<f64>,
    /// The last sample's time, with its velocities and what the rotors alone make of their rates.
    last: Option<(f64, Acceleration, Acceleration)>,
}

impl Observer {
    /// Takes the `body` and the total `rotor_wrench` of one `time` (s).
    pub fn update(&mut self, fleet: &Fleet, time: f64, body: &BodyState, rotor_wrench: &Wrench) {
        let (attitude, spin) = (body.motion.attitude, body.motion.angular_velocity);
        let (felt, angular) = split(&fleet.acceleration(rotor_wrench, &spin));
        let (velocity, rate) =
            (join(body.velocity, spin), join(attitude * felt - fleet.gravity() * Vector3::z(), angular));
        let Some((before, last_velocity, last_rate)) = self.last.replace((time, velocity, rate)) else {
            return;
        };
        let dt = time - before;
        if dt > 0.0 && dt <= LONGEST_GAP {
            let (linear, angular) = split(&((velocity - last_velocity) / dt - (rate + last_rate) / 2.0));
            let (force, torque) =
                split(&(fleet.total().mass_matrix() * join(attitude.inverse() * linear, angular)));
            self.force = self.force.lerp(&(attitude * force), progress(BANDWIDTH, dt));
            self.torque = self.torque.lerp(&torque, progress(BANDWIDTH, dt));
        }
    }

    /// The estimate in the frame of `body`. No more than half the weight is cancelled, so that a fleet
    /// that is caught on something does not pull ever harder.
    pub fn estimate(&self, fleet: &Fleet, body: &BodyState) -> Wrench {
        let total = fleet.total();
        let (most, radius) =
            (total.mass * fleet.gravity() / 2.0, (total.inertia.trace() / (3.0 * total.mass)).sqrt());
        join(
            body.motion.attitude.inverse() * self.force.cap_magnitude(most),
            self.torque.cap_magnitude(most * radius),
        )
    }
}
