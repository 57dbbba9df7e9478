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

/// The frame whose axes a wrench reference uses. The torque is always about the payload's centre.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Frame {
    /// The payload's own.
    Payload,
    /// The world's, which needs the payload's attitude.
    World,
}

/// The quantities that come as samples of a wrench.
#[derive(Clone, Copy)]
pub enum Input {
    Reference,
    External,
}

/// The wrench reference, the outside wrench and the payload's motion, as far as they have been given.
#[derive(Clone, Debug, Default)]
pub struct Reference {
    /// Per [`Input`].
    samples: [Option<(Frame, Filter)>; 2],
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
        input: Input,
        (stamp, wrench, frame): (f64, Wrench, Frame),
        period: f64,
        noise_bandwidth: f64,
    ) -> Result<(), AllocationError> {
        let wrench = bounded(&wrench).filter(|_| stamp.is_finite()).ok_or(input.not_finite())?;
        if frame == Frame::World && self.motion.is_none() {
            return Err(AllocationError::NoAttitude);
        }
        match &mut self.samples[input as usize] {
            Some((known, filter)) if *known == frame => filter.push(stamp, wrench, noise_bandwidth),
            other => *other = Some((frame, Filter::new(stamp, wrench, period))),
        }
        Ok(())
    }

    /// Forgets every sample of `input`.
    pub fn forget(&mut self, input: Input) {
        self.samples[input as usize] = None;
    }

    /// A constant `wrench` in the payload's frame, in the present circumstances.
    pub fn constant(&self, wrench: &Wrench) -> Result<Aim, AllocationError> {
        let wrench = bounded(wrench).ok_or(Input::Reference.not_finite())?;
        let external = self.sample(Input::External).unwrap_or_default();
        Ok(Aim { wrench, motion: self.motion(), external, own: Wrench::zeros() })
    }

    /// The newest sample of `input` as it came, in the payload's frame.
    pub fn sample(&self, input: Input) -> Option<Wrench> {
        let (frame, filter) = self.samples[input as usize].as_ref()?;
        Some(in_payload_frame(filter.sample, *frame, &self.motion(), 0.0))
    }

    /// The newest reference as it came, if there is one.
    pub fn newest(&self) -> Option<Aim> {
        self.constant(&self.sample(Input::Reference)?).ok()
    }

    /// The reference as it will be when this tick's command has taken effect, `delay` (s) late.
    pub fn aim(&mut self, timing: &Timing, delay: f64) -> Option<Aim> {
        let (motion, lead) = (self.motion(), delay + timing.dt / timing.progress);
        let ahead = |samples: &mut Option<(Frame, Filter)>| {
            samples
                .as_mut()
                .map(|(frame, filter)| in_payload_frame(filter.aim(timing, delay), *frame, &motion, lead))
        };
        let [reference, external] = &mut self.samples;
        Some(Aim {
            external: ahead(external).unwrap_or_default(),
            wrench: ahead(reference)?,
            motion,
            own: Wrench::zeros(),
        })
    }
}

impl Input {
    fn not_finite(self) -> AllocationError {
        AllocationError::NotFinite(if let Self::Reference = self {
            "the wrench reference"
        } else {
            "the external wrench"
        })
    }
}

/// `wrench` in the frame that the payload will have `lead` seconds from now.
fn in_payload_frame(wrench: Wrench, frame: Frame, motion: &Motion, lead: f64) -> Wrench {
    if frame == Frame::Payload {
        return wrench;
    }
    rotate(
        &(motion.attitude * UnitQuaternion::from_scaled_axis(lead * motion.angular_velocity)).inverse(),
        &wrench,
    )
}

fn bounded(wrench: &Wrench) -> Option<Wrench> {
    wrench
        .iter()
        .all(|part| part.is_finite())
        .then(|| wrench.map(|part| part.clamp(-LARGEST_WRENCH, LARGEST_WRENCH)))
}
