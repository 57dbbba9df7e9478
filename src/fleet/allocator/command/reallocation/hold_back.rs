//! For how long contacts may hold the wrench back while the channels turn.

use crate::fleet::Wrench;
use crate::fleet::allocator::layout::Authority;
use crate::fleet::allocator::tuning::LONGEST_WAIT;

/// A wrench that has changed by this part of its size is a new manoeuvre, for which the channels turn anew.
const NEW_MANOEUVRE: f64 = 0.5;
/// A smaller wrench than this part of the full one counts as that large.
const LEAST_SIZE: f64 = 0.02;

#[derive(Clone, Debug, Default)]
pub struct HoldBack {
    /// For how long it has been held back, less the time since (s).
    time: f64,
    /// The rotor wrench that was needed when that count began.
    manoeuvre: Wrench,
}

impl HoldBack {
    /// Whether the way to this `needed` rotor wrench may still be held back.
    pub fn is_allowed(&mut self, needed: &Wrench, authority: &Authority) -> bool {
        let size = authority
            .wrench_norm(needed)
            .max(authority.wrench_norm(&self.manoeuvre))
            .max(LEAST_SIZE * authority.full_wrench);
        if self.time == 0.0 || authority.wrench_norm(&(needed - self.manoeuvre)) > NEW_MANOEUVRE * size {
            *self = Self { time: 0.0, manoeuvre: *needed };
        }
        self.time <= LONGEST_WAIT
    }

    /// Counts a tick of length `dt` (s), in which a contact `held` the wrench back or would have.
    pub fn count(&mut self, held: bool, dt: f64) {
        self.time = (self.time + if held { dt } else { -dt }).clamp(0.0, 2.0 * LONGEST_WAIT);
    }
}
