//! Pose control: from a setpoint and the measured pose to a wrench reference.

use nalgebra::Vector3;

use super::{BodyState, Flight, Setpoint};
use crate::fleet::{ActuatorModel, Fleet, Wrench};

/// The number of shifted copies of a flight that are averaged to round its corners.
const COPIES: i32 = 25;

/// Inverse dynamics with critically damped feedback on position and attitude.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pilot {
    /// The natural frequency of the feedback (rad/s). Zero flies open loop.
    pub bandwidth: f64,
    /// The path is averaged over this long before and after each instant (s). A minimum-jerk move
    /// starts and ends with its largest jerk, which tilting arms cannot follow.
    pub rounding: f64,
}

impl Pilot {
    /// The pilot that suits actuators of this `model`.
    pub fn new(model: ActuatorModel) -> Self {
        Self { bandwidth: 16.0, rounding: if model == ActuatorModel::Rotors { 0.07 } else { 0.0 } }
    }

    /// The wrench reference, in the payload's frame, that keeps `body` on `flight` at `time` (s).
    pub fn reference(&self, fleet: &Fleet, flight: &Flight, time: f64, body: &BodyState) -> Wrench {
        let setpoint = self.rounded(flight, time);
        self.wrench(fleet, &setpoint, corrected_acceleration(&setpoint, body, self.bandwidth), body)
    }

    /// The wrench that gives `acceleration` in the world, and turns `body` toward the `setpoint`'s attitude.
    pub(super) fn wrench(
        &self,
        fleet: &Fleet,
        setpoint: &Setpoint,
        acceleration: Vector3<f64>,
        body: &BodyState,
    ) -> Wrench {
        let (wanted, motion) = (&setpoint.body, &body.motion);
        let misalignment = motion.attitude.inverse() * wanted.motion.attitude;
        let spin_error = misalignment * wanted.motion.angular_velocity - motion.angular_velocity;
        let corrected = Setpoint {
            body: *body,
            acceleration,
            angular_acceleration: misalignment * setpoint.angular_acceleration
                + feedback(self.bandwidth, misalignment.scaled_axis(), spin_error),
        };
        fleet.reference_for(&corrected.felt_acceleration(fleet.gravity()), &motion.angular_velocity)
    }

    pub(super) fn rounded(&self, flight: &Flight, time: f64) -> Setpoint {
        let mut setpoint = flight.at(time);
        let mut sums = [Vector3::zeros(); 3];
        for copy in -COPIES / 2..=COPIES / 2 {
            let Setpoint { body, acceleration, .. } =
                flight.at(time + self.rounding * f64::from(2 * copy) / f64::from(COPIES));
            sums = [sums[0] + body.position, sums[1] + body.velocity, sums[2] + acceleration];
        }
        [setpoint.body.position, setpoint.body.velocity, setpoint.acceleration] =
            sums.map(|sum| sum / f64::from(COPIES));
        setpoint
    }
}

/// The `setpoint`'s acceleration, with feedback of this `bandwidth` (rad/s) on the position of `body`.
pub(super) fn corrected_acceleration(setpoint: &Setpoint, body: &BodyState, bandwidth: f64) -> Vector3<f64> {
    let wanted = &setpoint.body;
    setpoint.acceleration
        + feedback(bandwidth, wanted.position - body.position, wanted.velocity - body.velocity)
}

fn feedback(bandwidth: f64, error: Vector3<f64>, rate_error: Vector3<f64>) -> Vector3<f64> {
    bandwidth.powi(2) * error + 2.0 * bandwidth * rate_error
}
