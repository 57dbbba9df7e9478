//! Where the floor is.

use nalgebra::Vector3;

use super::{BodyState, Flight};
use crate::fleet::{Fleet, Shape};

/// Half the edges of the box with which a vehicle touches the floor (m).
pub(super) const HULL: Vector3<f64> = Vector3::new(0.1, 0.1, 0.04);
/// In a fetch, its legs reach this far under its centre (m). A pad reaches this far from its middle.
pub(super) const LEGS: f64 = 0.15;
pub(super) const PAD_REACH: f64 = 0.125;

impl Flight {
    /// The height of the floor (m) that the fleet rests on, if this flight has a waypoint on it.
    pub fn floor(&self, fleet: &Fleet) -> Option<f64> {
        self.resting_pose().map(|body| lowest_point(fleet, &body))
    }
}

/// The height of the lowest point of the payload and the vehicles' hulls (m).
pub(super) fn lowest_point(fleet: &Fleet, body: &BodyState) -> f64 {
    let up = body.motion.up();
    let payload = fleet.payload().map(|(_, shape)| match shape {
        Shape::Sphere(radius) => -radius,
        Shape::Box(size) => -size.dot(&up.abs()) / 2.0,
    });
    let hulls = fleet
        .mounts()
        .iter()
        .map(|mount| mount.position.dot(&up) - HULL.dot(&(mount.orientation.inverse() * up).abs()));
    body.position.z + hulls.chain(payload).fold(f64::INFINITY, f64::min)
}
