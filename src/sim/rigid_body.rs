//! The motion of payload and vehicles as one rigid body.

use nalgebra::{Quaternion, SVector, UnitQuaternion, Vector3};

use crate::fleet::{BodyState, Fleet, Motion, Wrench, split};

/// Position, velocity, angular velocity and attitude quaternion, for integration.
type Packed = SVector<f64, 13>;

impl BodyState {
    /// The state `dt` (s) later, by the classical Runge-Kutta method. `rotor_wrenches` are the
    /// totals at the start, the middle and the end of the step.
    pub fn advanced(&self, fleet: &Fleet, rotor_wrenches: [Wrench; 3], dt: f64) -> Self {
        let [start, middle, end] = rotor_wrenches;
        let x = self.pack();
        let k1 = rate(fleet, &x, &start);
        let k2 = rate(fleet, &(x + dt / 2.0 * k1), &middle);
        let k3 = rate(fleet, &(x + dt / 2.0 * k2), &middle);
        let k4 = rate(fleet, &(x + dt * k3), &end);
        Self::unpack(&(x + dt / 6.0 * (k1 + 2.0 * (k2 + k3) + k4)))
    }

    fn pack(&self) -> Packed {
        pack([self.position, self.velocity, self.motion.angular_velocity], &self.motion.attitude)
    }

    fn unpack(x: &Packed) -> Self {
        let [position, velocity, angular_velocity] =
            [0, 3, 6].map(|start| x.fixed_rows::<3>(start).into_owned());
        let attitude = UnitQuaternion::from_quaternion(quaternion(x));
        Self { position, velocity, motion: Motion { attitude, angular_velocity } }
    }
}

fn pack(vectors: [Vector3<f64>; 3], quaternion: &Quaternion<f64>) -> Packed {
    Packed::from_iterator(vectors.iter().flatten().chain(&quaternion.coords).copied())
}

fn quaternion(x: &Packed) -> Quaternion<f64> {
    Quaternion::from_vector(x.fixed_rows::<4>(9).into_owned())
}

fn rate(fleet: &Fleet, x: &Packed, rotor_wrench: &Wrench) -> Packed {
    let BodyState { velocity, motion: Motion { attitude, angular_velocity }, .. } = BodyState::unpack(x);
    let (felt, angular) = split(&fleet.acceleration(rotor_wrench, &angular_velocity));
    let turning = quaternion(x) * Quaternion::from_imag(angular_velocity / 2.0);
    pack([velocity, attitude * felt - fleet.gravity() * Vector3::z(), angular], &turning)
}
