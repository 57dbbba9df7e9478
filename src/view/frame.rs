//! What one picture shows.

use std::collections::BTreeMap;

use nalgebra::{Isometry3, Vector3};

use crate::fleet::{Mount, Wrench};
use crate::sim::BodyState;

/// One instant.
#[derive(Clone, Debug, Default)]
pub struct Frame {
    /// Since the first frame (s).
    pub time: f64,
    pub state: Vec<f64>,
    pub body: BodyState,
    pub setpoint: Option<Vector3<f64>>,
    pub figures: Option<Figures>,
    /// The outside wrench, and per vehicle a bit for each failed rotor.
    pub external: Wrench,
    pub failed: Vec<u16>,
    /// Those of the vehicles that have sent one.
    pub poses: BTreeMap<usize, Isometry3<f64>>,
    /// Per vehicle, or empty.
    pub parts: Vec<Part>,
}

impl Frame {
    /// What takes a `vehicle` from the place of its `mount` to where it is, in the payload's frame.
    pub fn shift(&self, vehicle: usize, mount: &Mount) -> Isometry3<f64> {
        let seat = mount.seat();
        self.poses
            .get(&vehicle)
            .map_or_else(Isometry3::identity, |pose| self.body.pose().inv_mul(pose) * seat.inverse())
    }
}

/// A vehicle's part in carrying.
#[derive(Clone, Copy, Debug)]
pub struct Part {
    /// As `CarryStatus` numbers it.
    pub phase: u8,
    pub touches: bool,
    pub has_pose: bool,
    /// In m.
    pub slip: f64,
    pub thrust_scale: f64,
}

/// The allocator's status, with the worst push, mode and time since the last frame.
#[derive(Clone, Copy, Debug)]
pub struct Figures {
    pub achieved: Wrench,
    pub reference: Wrench,
    pub least_push: Option<f64>,
    pub mode: u8,
    /// In s.
    pub compute_time: f64,
}
