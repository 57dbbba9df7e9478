//! The reference stage: samples in, the wrench to aim at out.

mod filter;

use nalgebra::UnitQuaternion;

use self::filter::Filter;
use super::signals::Aim;
use super::timing::Timing;
use crate::fleet::body::rotate;
use crate::fleet::{AllocationError, Motion, Wrench};

/// A larger reference (N, N m) is cut to this, so that its squares cannot overflow.
const LARGEST_WRENCH: f64 = 1e15;
/// A faster spin (rad/s) is a broken measurement.
const LARGEST_SPIN: f64 = 1e3;
const NOT_FINITE: AllocationError = AllocationError::NotFinite("the wrench reference");

/// The frame whose axes a wrench reference uses. The torque is always about the payload's centre.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Frame {
    /// The payload's own.
    Payload,
    /// The world's, which needs the payload's attitude.
    World,
}

/// The wrench reference and the payload's motion, as far as they have been given.
#[derive(Clone, Debug, Default)]
pub struct Reference {
    samples: Option<(Frame, Filter)>,
    motion: Option<Motion>,
}

impl Reference {
    /// As last given, or level and at rest.
    pub fn motion(&self) -> Motion {
        self.motion.unwrap_or_default()
    }

    pub fn set_motion(&mut self, motion: Motion) -> Result<(), AllocationError> {
        let believable =
            (motion.attitude.norm() - 1.0).abs() < 1e-6 && motion.angular_velocity.norm() <= LARGEST_SPIN;
        believable
            .then(|| self.motion = Some(motion))
            .ok_or(AllocationError::NotFinite("the payload's motion"))
    }

    /// Takes a sample. A first one is assumed to be followed by another in `period` (s).
    pub fn push(
        &mut self,
        stamp: f64,
        wrench: Wrench,
        frame: Frame,
        period: f64,
        noise_bandwidth: f64,
    ) -> Result<(), AllocationError> {
        if !stamp.is_finite() {
            return Err(NOT_FINITE);
        }
        let wrench = bounded(&wrench)?;
        if frame == Frame::World && self.motion.is_none() {
            return Err(AllocationError::NoAttitude);
        }
        match &mut self.samples {
            Some((known, filter)) if *known == frame => filter.push(stamp, wrench, noise_bandwidth),
            other => *other = Some((frame, Filter::new(stamp, wrench, period))),
        }
        Ok(())
    }

    /// Forgets every sample.
    pub fn forget(&mut self) {
        self.samples = None;
    }

    /// A constant `wrench` in the payload's frame, at the present motion.
    pub fn constant(&self, wrench: &Wrench) -> Result<Aim, AllocationError> {
        Ok(Aim { wrench: bounded(wrench)?, motion: self.motion() })
    }

    /// The newest sample as it came, if there is one.
    pub fn newest(&self) -> Option<Aim> {
        let (frame, filter) = self.samples.as_ref()?;
        Some(self.in_payload_frame(filter.sample, *frame, 0.0))
    }

    /// The reference as it will be when this tick's command has taken effect, `delay` (s) late.
    pub fn aim(&mut self, timing: &Timing, delay: f64) -> Option<Aim> {
        let (frame, filter) = self.samples.as_mut()?;
        let (wrench, frame) = (filter.aim(timing, delay), *frame);
        Some(self.in_payload_frame(wrench, frame, delay + timing.dt / timing.progress))
    }

    /// `wrench` in the frame that the payload will have `lead` seconds from now.
    fn in_payload_frame(&self, wrench: Wrench, frame: Frame, lead: f64) -> Aim {
        let motion @ Motion { attitude, angular_velocity } = self.motion();
        if frame == Frame::Payload {
            return Aim { wrench, motion };
        }
        let attitude = attitude * UnitQuaternion::from_scaled_axis(lead * angular_velocity);
        Aim { wrench: rotate(&attitude.inverse(), &wrench), motion }
    }
}

fn bounded(wrench: &Wrench) -> Result<Wrench, AllocationError> {
    let finite = wrench.iter().all(|part| part.is_finite());
    finite.then(|| wrench.map(|part| part.clamp(-LARGEST_WRENCH, LARGEST_WRENCH))).ok_or(NOT_FINITE)
}
