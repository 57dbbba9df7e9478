//! The last fault of one joint, on each of a block's vehicles.

use crate::fleet::FaultKind;
use crate::fleet::allocator::simd::{LANES, LaneSet, members};

/// A fault is reported for this long after it last showed (s).
pub const REPORT_TIME: f64 = 1.0;

#[derive(Clone, Copy, Debug)]
pub struct Findings {
    /// The vehicles that have one.
    pub lanes: LaneSet,
    kinds: [FaultKind; LANES],
    /// In s.
    shown_at: [f64; LANES],
}

impl Findings {
    pub const NONE: Self = Self { lanes: 0, kinds: [FaultKind::NotFinite; LANES], shown_at: [0.0; LANES] };

    pub fn report(&mut self, lane: usize, kind: FaultKind, now: f64) {
        (self.kinds[lane], self.shown_at[lane]) = (kind, now);
        self.lanes |= 1 << lane;
    }

    pub fn get(&self, lane: usize, now: f64) -> Option<FaultKind> {
        (self.lanes >> lane & 1 == 1 && now - self.shown_at[lane] < REPORT_TIME).then_some(self.kinds[lane])
    }

    /// Drops those that are no longer reported, and returns the vehicles that still have one.
    pub fn expire(&mut self, now: f64) -> LaneSet {
        self.lanes =
            members(self.lanes).filter(|&lane| self.get(lane, now).is_some()).map(|lane| 1 << lane).sum();
        self.lanes
    }
}
