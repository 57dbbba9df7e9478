//! The poses of one body, as they arrive.

use nalgebra::Vector6;

use super::tuning::*;
use crate::fleet::{BodyState, split};

/// Two stamps that are further apart (s) are not from one clock.
const OTHER_CLOCK: f64 = 0.25;
/// Poses have noise, and so never repeat, if so many in a row miss their predictions by this much (m).
const NOISY: (u32, f64) = (10, 1e-5);

#[derive(Clone, Debug, Default)]
pub struct Track {
    /// The newest pose as it came, and with a twist that was worked out if it had none.
    raw: BodyState,
    pub body: BodyState,
    pub stamp: f64,
    /// How many poses were news.
    pub count: u64,
    /// The time since the newest arrived (s).
    silence: f64,
    /// The mean distance from a pose to where the one before it led (m).
    pub scatter: f64,
    /// How many in a row have missed that.
    misses: u32,
}

impl Track {
    pub fn observe(&mut self, stamp: f64, raw: BodyState) {
        let (first, has_twist) = (self.count == 0, raw.twist() != Vector6::zeros());
        let repeats = (raw.position, raw.motion.attitude) == (self.raw.position, self.raw.motion.attitude);
        // A driver that has lost sight of its body may go on sending the last pose.
        if !first && repeats && (has_twist || self.misses >= NOISY.0) {
            return;
        }
        let stamped = stamp - self.stamp;
        let dt = if stamped > 0.0 && stamped < OTHER_CLOCK { stamped } else { self.silence.max(1e-3) };
        let mut body = raw;
        if !first && dt < TIMEOUT {
            let (miss, _) = self.body.after(dt).offset_to(&raw);
            let (distance, angle) = (split(&miss).0.norm(), split(&miss).1.norm());
            self.scatter += (distance.min(JUMP[0]) - self.scatter) * dt / (dt + MEMORY);
            self.misses = if distance > NOISY.1 { self.misses.saturating_add(1) } else { 0 };
            if !has_twist {
                let jumped = distance > 4.0 * JUMP[0] || angle > 4.0 * JUMP[1];
                let change = if jumped { Vector6::zeros() } else { miss / (dt + DIFFERENCING) };
                body = raw.with_twist(self.body.twist() + raw.twist_from_own_frame(&change));
            }
        }
        *self = Self { raw, body, stamp, count: self.count + 1, silence: 0.0, ..*self };
    }

    /// Lets `dt` (s) pass.
    #[inline]
    pub fn wait(&mut self, dt: f64) {
        self.silence += dt;
    }

    #[inline]
    pub fn is_fresh(&self) -> bool {
        self.count > 0 && self.silence <= TIMEOUT
    }

    /// The newest pose, carried to the `time` of another stamp (s).
    #[inline]
    pub fn at(&self, time: f64) -> BodyState {
        let lead = time - self.stamp;
        if lead == 0.0 || lead.abs() > OTHER_CLOCK {
            return self.body;
        }
        self.body.after(lead.clamp(-LONGEST_LEAD, LONGEST_LEAD))
    }
}
