//! What is kept of the feedback of a block's vehicles.

use fearless_simd::Fallback;

use super::monitor::Monitor;
use crate::fleet::allocator::simd::{LaneSet, Lanes};
use crate::fleet::{ARMS, FaultKind, Joint, Joints, ROTORS};

pub const JOINTS: usize = ROTORS + ARMS;

#[derive(Clone, Debug, Default)]
pub struct Health {
    /// By [`Joint::index`].
    pub monitors: [Monitor; JOINTS],
    /// Per arm: the whole turns that its monitor's tilts are counted from (rad), to keep them precise.
    pub tilt_origins: [Lanes; ARMS],
    /// Per joint: where it has had a reading since the start.
    pub heard: [LaneSet; JOINTS],
    /// Per arm: where its thrust, and where its tilt, has been read or assumed.
    pub known: [[LaneSet; 2]; ARMS],
    /// When the block's values were last looked at (s).
    pub sampled_at: f64,
    /// When any of a vehicle's readings last changed, and until when it may have a fault to report (s).
    pub changed_at: Lanes,
    pub faulty_until: Lanes,
}

impl Health {
    pub fn faults(&self, lane: usize, now: f64) -> impl Iterator<Item = (Joint, FaultKind)> {
        let joints = (0..ROTORS).map(Joint::Rotor).chain((0..ARMS).map(Joint::Tilt));
        joints
            .zip(&self.monitors)
            .filter_map(move |(joint, monitor)| Some((joint, monitor.findings.get(lane, now)?)))
    }

    pub fn forget_corrections(&mut self) {
        self.monitors
            .iter_mut()
            .for_each(|monitor| monitor.forget(Fallback::new(), LaneSet::MAX, self.sampled_at));
    }

    /// One vehicle's newest readings, with NaN for a joint that has none.
    pub fn readings(&self, lane: usize) -> Joints {
        let reading = |joint: Joint| self.monitors[joint.index()].reading.lane(lane);
        Joints {
            thrust: std::array::from_fn(|rotor| reading(Joint::Rotor(rotor)).powi(2)),
            tilt: std::array::from_fn(|arm| self.tilt_origins[arm].0[lane] + reading(Joint::Tilt(arm))),
        }
    }
}
