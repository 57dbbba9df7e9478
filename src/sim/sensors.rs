//! Simulated feedback: noisy speeds and quantised tilts.

use std::f64::consts::TAU;

use super::Mismatch;
use crate::fleet::{Fleet, Geometry, JointValues, signed_sqrt, signed_square};

#[derive(Clone, Debug)]
pub(super) struct Sensors {
    speed_noise: f64,
    tilt_step: f64,
    rng: fastrand::Rng,
}

impl Sensors {
    /// `None` if they are perfect.
    pub fn new(&Mismatch { speed_noise, tilt_step, seed, .. }: &Mismatch) -> Option<Self> {
        (speed_noise > 0.0 || tilt_step > 0.0).then(|| Self {
            speed_noise,
            tilt_step,
            rng: fastrand::Rng::with_seed(seed),
        })
    }

    /// One reading of every vehicle's `joints`.
    pub fn read_fleet(&mut self, fleet: &Fleet, joints: &[JointValues]) -> Vec<JointValues> {
        joints
            .iter()
            .zip(fleet.mounts())
            .map(|(joints, mount)| self.read(*joints, fleet.geometry(mount)))
            .collect()
    }

    fn read(&mut self, mut joints: JointValues, geometry: &Geometry) -> JointValues {
        for (index, rotor) in geometry.rotors() {
            let speed = signed_sqrt(joints.thrust[index]) + self.speed_noise * normal(&mut self.rng);
            joints.thrust[index] = if rotor.is_reversible() { signed_square(speed) } else { speed.powi(2) };
        }
        if self.tilt_step > 0.0 {
            joints.tilt = joints.tilt.map(|tilt| (tilt / self.tilt_step).round() * self.tilt_step);
        }
        joints
    }
}

/// A draw from the normal distribution, by Box and Muller's transform.
pub(super) fn normal(rng: &mut fastrand::Rng) -> f64 {
    (-2.0 * (1.0 - rng.f64()).ln()).sqrt() * (TAU * rng.f64()).cos()
}
