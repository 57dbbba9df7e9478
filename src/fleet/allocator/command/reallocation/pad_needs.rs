//! What a block's pads are held to in this tick.
//!
//! A pad may be far outside its limits, as when its vehicle's own wrench has jumped or a rotor has failed. No plan
//! could then keep them, and the search would not end. So the plans need only bring it back at a pace that channels can keep.

use fearless_simd::prelude::*;

use crate::fleet::Wrench;
use crate::fleet::allocator::dual::PadProblem;
use crate::fleet::allocator::layout::Block;
use crate::fleet::allocator::signals::Own;
use crate::fleet::allocator::simd::{Lanes, V, converted, dot, halves, load, plus, splat, store};
use crate::fleet::body::AccelerationField;

/// A plan brings a pad back by this part of its vehicle's force and of one rotor's maximum thrust.
const PACE: f64 = 0.05;

#[derive(Clone, Debug, Default)]
pub struct PadNeeds {
    /// Each vehicle's rotor wrench now, in its frame.
    present: [Lanes; 6],
    /// Its own wrench, with whatever its pad is forgiven.
    pub own: Own,
}

impl PadNeeds {
    #[inline(always)]
    pub fn start<S: Simd>(&mut self, own: &Own, present: [V<S, f32>; 6]) {
        let present: [V<S>; 6] = converted(present);
        store(present, &mut self.present);
        self.own = *own;
    }

    /// Forgives what is out of reach, given the payload's acceleration `now`.
    #[inline(always)]
    pub fn forgive<S: Simd>(&mut self, simd: S, block: &Block, now: &AccelerationField) {
        let Some(pads) = &block.pads else { return };
        let (present, zeta) = (load(simd, &self.present), Wrench::zeros());
        let force = halves(present)[0];
        let allowed = (dot(&force, &force).sqrt() + block.airframes.double.max_thrust.get(simd)) * PACE;
        let excess =
            PadProblem::new(simd, block, (pads, &self.own), (&zeta, now)).excess(simd, present, allowed);
        store(plus(load(simd, &self.own.wrench), splat(simd, 1.0), &excess), &mut self.own.wrench);
    }
}
