//! The O(n) allocator. `docs/method.md` derives it.

// See `simd` for why the vector code indexes where other code would iterate.
#![allow(clippy::needless_range_loop)]

mod command;
mod dual;
mod estimate;
mod layout;
mod optimum;
mod paper;
mod period;
mod priority;
mod reference;
mod settings;
mod simd;
mod targets;
mod tick;
mod timing;

pub use estimate::MAX_DELAY_TICKS;
pub use priority::Priority;
pub use reference::Frame;
pub use settings::{ActuatorModel, Settings};
pub use simd::InstructionSet;

use nalgebra::UnitQuaternion;

use self::command::RotorDrive;
use self::estimate::Delay;
use self::layout::Layout;
use self::optimum::Multipliers;
use self::period::Cadence;
use self::reference::Reference;
use self::timing::Pace;
use super::body::rotate;
use super::{Fleet, Motion, RotorSet, Wrench};
use crate::input::InputError;

/// A larger reference (N, N m) is cut to this, so that its squares cannot overflow.
const LARGEST_WRENCH: f64 = 1e15;
/// A faster spin (rad/s) is a broken measurement.
const LARGEST_SPIN: f64 = 1e3;

/// Why an input was refused. The allocator stays usable.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum AllocationError {
    /// A slice does not have 24 values per vehicle.
    #[error("expected {expected} values (24 per vehicle), found {found}")]
    Length {
        /// The fleet's number of states.
        expected: usize,
        /// The slice's length.
        found: usize,
    },
    /// The named input holds a NaN, an infinity or an absurdly large number.
    #[error("{0} is not finite, or far out of range")]
    NotFinite(&'static str),
    /// A world-frame reference came before any [`Allocator::set_motion`].
    #[error("a reference in the world frame needs odometry")]
    NoAttitude,
    /// The index is past the end of the fleet.
    #[error("there is no vehicle {0}")]
    NoSuchVehicle(usize),
}

/// How a tick went. [`Fleet::measure`] tells what the actuators achieve.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Outcome {
    /// The number of passes over the fleet. It is zero while there is no reference.
    pub passes: usize,
    /// Whether the search for the optimum ended within [`Settings::max_passes`]. If not, the next
    /// tick goes on with it.
    pub converged: bool,
    /// The wrench that the tick aimed at, after feed-forward and priorities.
    pub granted: Wrench,
    /// Whether part of the reference was given up as unattainable. The paper's law cannot tell.
    pub limited: bool,
}

/// Turns wrench references and actuator states into actuator commands.
///
/// ```
/// use dcc_fleet::fleet::{Allocator, Fleet, Frame, Settings};
/// use dcc_fleet::nalgebra::Vector3;
///
/// let fleet = Fleet::sphere(16)?;
/// let hover = fleet.hover_reference(&Vector3::z());
/// let state = vec![0.0; fleet.states()];
/// let mut command = state.clone();
///
/// let mut allocator = Allocator::new(fleet, Settings::default())?;
/// allocator.set_reference(0.0, hover, Frame::Payload)?;
/// let outcome = allocator.step(0.0, &state, &mut command)?;
/// assert!(outcome.converged && !outcome.limited);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// A tick ([`set_reference`](Self::set_reference), [`set_motion`](Self::set_motion) and
/// [`step`](Self::step)) takes time linear in the fleet's size and never allocates.
#[derive(Clone, Debug)]
pub struct Allocator {
    fleet: Fleet,
    settings: Settings,
    failed: Vec<RotorSet>,
    layout: Layout,
    multipliers: Multipliers,
    rotor_drive: RotorDrive,
    reference: Option<Reference>,
    motion: Option<Motion>,
    cadence: Cadence,
    pace: Pace,
    delay: Delay,
    unconverged_ticks: usize,
}

impl Allocator {
    /// The penalty stiffness `p₂²` of the paper's law, for bounds in maximum thrusts and pushes in
    /// newtons. The predictive law is its limit for infinite stiffness.
    pub const PAPER_STIFFNESS: f64 = paper::STIFFNESS;

    /// An allocator with no reference yet and no failures.
    ///
    /// # Errors
    /// A setting is out of range.
    pub fn new(fleet: Fleet, settings: Settings) -> Result<Self, InputError> {
        settings.validate()?;
        let failed = vec![RotorSet::NONE; fleet.size()];
        let layout = Layout::new(&fleet, &failed, settings.actuator_model);
        Ok(Self {
            multipliers: Multipliers::new(&layout.authority),
            rotor_drive: RotorDrive::new(layout.blocks.len()),
            reference: None,
            motion: None,
            cadence: Cadence::new(settings.control_rate.recip()),
            pace: Pace::default(),
            unconverged_ticks: 0,
            delay: Delay::new(fleet.states(), settings.actuator_model),
            fleet,
            settings,
            failed,
            layout,
        })
    }

    /// The fleet that it allocates for.
    pub fn fleet(&self) -> &Fleet {
        &self.fleet
    }

    /// The settings in use.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// Changes the settings between two ticks. A new law or actuator model allocates.
    ///
    /// # Errors
    /// A setting is out of range. The old ones then stay.
    pub fn set_settings(&mut self, settings: Settings) -> Result<(), InputError> {
        settings.validate()?;
        let before = std::mem::replace(&mut self.settings, settings);
        self.pace = Pace::default();
        if (before.law, before.actuator_model) != (settings.law, settings.actuator_model) {
            self.rebuild();
        }
        Ok(())
    }

    /// Per vehicle: the rotors that are marked as failed.
    pub fn failed(&self) -> &[RotorSet] {
        &self.failed
    }

    /// Says which rotors of `vehicle` have failed; the others work. From the next tick on, failed
    /// rotors are commanded zero and the rest take over. This allocates, and takes O(n).
    ///
    /// # Errors
    /// There is no such vehicle.
    pub fn set_failed(&mut self, vehicle: usize, rotors: RotorSet) -> Result<(), AllocationError> {
        let failed = self.failed.get_mut(vehicle).ok_or(AllocationError::NoSuchVehicle(vehicle))?;
        if std::mem::replace(failed, rotors) != rotors {
            self.rebuild();
        }
        Ok(())
    }

    /// The number of independent wrench directions that the working rotors control, at most 6.
    pub fn rank(&self) -> usize {
        self.layout.authority.rank
    }

    /// The ticks of delay that are being compensated.
    pub fn delay_ticks(&self) -> usize {
        self.delay.ticks
    }

    /// The length of a tick (s), as learnt from the ticks' times.
    pub fn period(&self) -> f64 {
        self.cadence.period()
    }

    /// The payload's motion as last given, or level and at rest.
    pub fn motion(&self) -> Motion {
        self.motion.unwrap_or_default()
    }

    /// Gives the payload's attitude and spin. These add the centripetal terms, make the priority
    /// axes level, and allow references in the world frame.
    ///
    /// # Errors
    /// A value is not finite, or the spin is over 1000 rad/s.
    pub fn set_motion(&mut self, motion: Motion) -> Result<(), AllocationError> {
        let believable =
            (motion.attitude.norm() - 1.0).abs() < 1e-6 && motion.angular_velocity.norm() <= LARGEST_SPIN;
        believable
            .then(|| self.motion = Some(motion))
            .ok_or(AllocationError::NotFinite("the payload's motion"))
    }

    /// The newest reference, in the payload's frame.
    pub fn reference(&self) -> Option<Wrench> {
        let reference = self.reference.as_ref()?;
        Some(self.in_payload_frame(&reference.sample, reference.frame, 0.0))
    }

    /// Gives a sample of the wrench reference, taken at `stamp` (s). It stands until the next one.
    ///
    /// The reference is the wrench that the vehicles put on the payload, so in hover it equals the
    /// payload's weight, upward. With no payload it is the rotors' total wrench.
    ///
    /// # Errors
    /// A value is not finite, or the frame is the world's and no motion was given yet.
    pub fn set_reference(&mut self, stamp: f64, wrench: Wrench, frame: Frame) -> Result<(), AllocationError> {
        if !(stamp.is_finite() && wrench.iter().all(|part| part.is_finite())) {
            return Err(AllocationError::NotFinite("the wrench reference"));
        }
        if frame == Frame::World && self.motion.is_none() {
            return Err(AllocationError::NoAttitude);
        }
        let wrench = wrench.map(|part| part.clamp(-LARGEST_WRENCH, LARGEST_WRENCH));
        match &mut self.reference {
            Some(known) if known.frame == frame => known.push(stamp, wrench, self.settings.noise_bandwidth),
            other => *other = Some(Reference::new(stamp, wrench, frame, self.cadence.period())),
        }
        Ok(())
    }

    /// `wrench` in the frame that the payload will have `lead` seconds from now.
    fn in_payload_frame(&self, wrench: &Wrench, frame: Frame, lead: f64) -> Wrench {
        if frame == Frame::Payload {
            return *wrench;
        }
        let Motion { attitude, angular_velocity } = self.motion();
        rotate(&(attitude * UnitQuaternion::from_scaled_axis(lead * angular_velocity)).inverse(), wrench)
    }

    fn watched_vehicle(&self) -> usize {
        self.failed.iter().position(|&failed| failed == RotorSet::NONE).unwrap_or(0)
    }

    fn rebuild(&mut self) {
        self.layout = Layout::new(&self.fleet, &self.failed, self.settings.actuator_model);
        self.multipliers = Multipliers::new(&self.layout.authority);
        self.delay.restart(self.watched_vehicle(), self.settings.actuator_model);
    }
}
