//! Simulated poses: slow, late, noisy and offset, as a plant file says.

use std::collections::VecDeque;

use nalgebra::{Isometry3, UnitQuaternion, Vector3};

use super::pose_errors::PoseErrors;
use super::sensors::normal;
use super::{BodyState, Mismatch, Simulation};

/// Times that differ by less than this (s) are the same.
const INSTANT: f64 = 1e-9;

/// The poses of one instant.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Capture {
    /// When they were measured (s).
    pub time: f64,
    /// The payload's.
    pub payload: BodyState,
    /// Those of [`Simulation::free_bodies`].
    pub vehicles: Vec<(usize, BodyState)>,
}

/// Measures the payload, and the vehicles that move by themselves.
#[derive(Clone, Debug)]
pub struct MotionCapture {
    errors: PoseErrors,
    rng: fastrand::Rng,
    /// Where each body's markers are in its frame, the payload's first.
    markers: Vec<Isometry3<f64>>,
    /// When the next measurement is due (s).
    due: f64,
    on_their_way: VecDeque<Capture>,
}

impl MotionCapture {
    /// With the errors that this `mismatch` gives.
    pub fn new(mismatch: &Mismatch) -> Self {
        let rng = fastrand::Rng::with_seed(mismatch.seed).fork();
        Self { errors: mismatch.poses, rng, markers: Vec::new(), due: 0.0, on_their_way: VecDeque::new() }
    }

    /// Looks at the `plant` at `time` (s), and returns the newest poses that have arrived since the
    /// last call. Those of time zero come at once.
    pub fn watch(&mut self, time: f64, plant: &dyn Simulation) -> Option<Capture> {
        if time + INSTANT >= self.due {
            self.due += self.errors.rate.map_or(0.0, f64::recip);
            let payload = self.measure(0, plant.body());
            let vehicles = plant
                .free_bodies()
                .into_iter()
                .map(|(vehicle, body)| (vehicle, self.measure(1 + vehicle, body)))
                .collect();
            self.on_their_way.push_back(Capture { time, payload, vehicles });
        }
        let arrived =
            |capture: &mut Capture| capture.time == 0.0 || capture.time + self.errors.delay <= time + INSTANT;
        std::iter::from_fn(|| self.on_their_way.pop_front_if(arrived)).last()
    }

    fn measure(&mut self, index: usize, body: BodyState) -> BodyState {
        let Self { errors, rng, markers, .. } = self;
        if *errors == PoseErrors::default() {
            return body;
        }
        let mut draw = || Vector3::from_fn(|_, _| normal(rng));
        while markers.len() <= index {
            markers.push(Isometry3::new(
                errors.position_offset * draw().normalize(),
                errors.attitude_offset * draw().normalize(),
            ));
        }
        let mut seen = body.carrying(&markers[index]);
        seen.position += errors.position_noise * draw();
        seen.motion.attitude *= UnitQuaternion::from_scaled_axis(errors.attitude_noise * draw());
        seen.velocity += errors.velocity_noise * draw();
        seen.motion.angular_velocity += errors.spin_noise * draw();
        seen
    }
}
