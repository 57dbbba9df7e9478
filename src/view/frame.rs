//! What one picture shows.

use nalgebra::Vector3;

use crate::fleet::Wrench;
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
