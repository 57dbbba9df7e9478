//! Where the payload's markers are, from a start at a known place on the floor.

use nalgebra::Isometry3;

use super::{BodyState, Flight};

/// A payload that is seen further than this from its place (m, rad) is really somewhere else.
const LARGEST_OFFSET: [f64; 2] = [0.01, 0.05];

/// Takes the offset of motion capture out of the payload's poses. A pilot that believed it would
/// set the payload down on one edge.
#[derive(Clone, Debug, Default)]
pub struct Markers {
    /// The payload's frame in that of its markers, and the number of poses that this is the mean of.
    offset: Isometry3<f64>,
    poses: u32,
    lifted: bool,
}

impl Markers {
    /// The payload, as `seen` at `time` (s) of a `flight`. It learns until the weight first leaves the floor.
    pub fn correct(&mut self, flight: &Flight, time: f64, seen: &BodyState) -> BodyState {
        self.lifted |= flight.floor_share(time) < 1.0;
        if !self.lifted {
            self.learn(flight, time, seen);
        }
        if self.poses == 0 { *seen } else { seen.carrying(&self.offset) }
    }

    fn learn(&mut self, flight: &Flight, time: f64, seen: &BodyState) {
        let offset = seen.pose().inv_mul(&flight.at(time).body.pose());
        let is_small = offset.translation.vector.norm() < LARGEST_OFFSET[0]
            && offset.rotation.angle() < LARGEST_OFFSET[1];
        if is_small {
            // Poses before the start count as one, however many there are.
            self.poses = if time > 0.0 { self.poses + 1 } else { 1 };
            self.offset = if self.poses == 1 {
                offset
            } else {
                self.offset.lerp_slerp(&offset, f64::from(self.poses).recip())
            };
        }
    }
}
