//! The O(n) allocator. `docs/method.md` derives it.

// See `lanes` for why the vector code indexes where other code would iterate.
#![allow(clippy::needless_range_loop)]

mod airframe;
mod arm;
mod block;
mod bounds;
mod cadence;
mod delay;
mod drive;
mod drive_rotors;
mod drive_virtual;
mod hurried;
mod lanes;
mod layout;
mod multipliers;
mod paper;
mod priority;
mod reference;
mod response;
mod saturating;
mod search;
mod settings;
mod target;

pub use delay::MAX_DELAY_TICKS;
pub use lanes::InstructionSet;
pub use priority::Priority;
pub use reference::Frame;
pub use settings::{ActuatorModel, Settings};

use nalgebra::UnitQuaternion;

use self::cadence::Cadence;
use self::delay::Delay;
use self::drive::{Buffers, Pace};
use self::drive_rotors::RotorDrive;
use self::layout::Layout;
use self::multipliers::Multipliers;
use self::reference::Reference;
use super::body::rotate;
use super::{Fleet, Motion, RotorSet, Wrench};
use crate::dcc::{Law, progress};
use crate::input::InputError;

/// A larger reference (N, N m) is cut to this, so that its squares cannot overflow.
const LARGEST_WRENCH: f64 = 1e15;
/// A faster spin (rad/s) is a broken measurement.
const LARGEST_SPIN: f64 = 1e3;

/// The actuators hold still for up to this many ticks while the search for their targets goes on.
const PATIENCE: usize = 3;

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
/// use nalgebra::Vector3;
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

    /// One tick: writes the `command` that answers the actuator `state` measured at `time` (s).
    /// Until there is a reference, the command holds the state as it is.
    ///
    /// # Errors
    /// A slice has the wrong length, and `command` is untouched. Or the time or the state is not
    /// finite, and `command` holds the last targets, which are finite and within limits.
    pub fn step(
        &mut self,
        time: f64,
        state: &[f64],
        command: &mut [f64],
    ) -> Result<Outcome, AllocationError> {
        self.check_length(state.len())?;
        self.check_length(command.len())?;
        let result = match (time.is_finite(), self.settings.law, &self.reference) {
            (false, ..) => Err(AllocationError::NotFinite("the time")),
            (_, _, None) => self.hold(time, state, command),
            (_, Law::Predictive, _) => self.step_predictive(time, state, command),
            (_, Law::Paper, _) => self.step_paper(time, state, command),
        };
        if result.is_err() {
            target::write_targets(&self.layout.blocks, self.settings.actuator_model, command);
        }
        result
    }

    /// A tick without a state: writes the optimum for the newest reference as the `command`, so
    /// that the actuators approach it at their own speed. With no reference it writes nothing and
    /// returns `None`.
    ///
    /// # Errors
    /// `command` has the wrong length.
    pub fn step_open_loop(&mut self, command: &mut [f64]) -> Result<Option<Outcome>, AllocationError> {
        self.check_length(command.len())?;
        self.delay.restart(self.watched_vehicle(), self.settings.actuator_model);
        Ok(self.reference().map(|wanted| self.settle(&wanted, self.settings.max_passes, command)))
    }

    /// The state at which the law comes to rest under a constant `reference` in the payload's
    /// frame. This is for set-up and analysis: it allocates, and leaves the ticks undisturbed.
    ///
    /// # Errors
    /// The reference is not finite.
    pub fn optimum(&self, reference: &Wrench) -> Result<(Vec<f64>, Outcome), AllocationError> {
        let mut copy = self.clone();
        copy.reference = None;
        copy.set_reference(0.0, *reference, Frame::Payload)?;
        let wanted = copy.reference().unwrap_or(*reference);
        let mut state = vec![0.0; self.fleet.states()];
        let mut outcome = copy.settle(&wanted, 1000, &mut state);
        // Each further search starts with the step that the one before left over.
        for _ in 0..3 {
            outcome = copy.settle(&wanted, 1000, &mut state);
        }
        Ok((state, outcome))
    }

    fn step_predictive(
        &mut self,
        time: f64,
        state: &[f64],
        command: &mut [f64],
    ) -> Result<Outcome, AllocationError> {
        let elapsed = self.keep_time(time);
        let pace = self.pace;
        let lost_ticks = (elapsed / pace.dt - 0.5) as usize;
        self.delay.repeat(lost_ticks);
        match self.settings.delay_ticks {
            Some(ticks) => self.delay.ticks = ticks,
            None if lost_ticks == 0 => self.delay.estimate(state, pace.response),
            None => {}
        }

        let wanted = self.aim(time, elapsed);
        let mut outcome = self.multipliers.find(
            &self.fleet,
            &mut self.layout,
            &wanted,
            &self.motion.unwrap_or_default(),
            &self.settings,
        );
        self.unconverged_ticks = if outcome.converged { 0 } else { self.unconverged_ticks.saturating_add(1) };
        let waiting = (1..=PATIENCE).contains(&self.unconverged_ticks);
        outcome.passes += self.drive(state, command, &if waiting { pace.with_lead(0.0) } else { pace })?;
        self.delay.record(state, command);
        Ok(outcome)
    }

    fn step_paper(
        &mut self,
        time: f64,
        state: &[f64],
        command: &mut [f64],
    ) -> Result<Outcome, AllocationError> {
        if !state.iter().all(|value| value.abs() < 1e100) {
            return Err(AllocationError::NotFinite("the actuator state"));
        }
        self.keep_time(time);
        let (wanted, spin) = (self.reference().unwrap_or_default(), self.motion().angular_velocity);
        let lead = self.settings.gain / self.fleet.actuator_bandwidth();
        if self.settings.actuator_model == ActuatorModel::Virtual {
            paper::allocate(&self.fleet, &mut self.layout, &wanted, &spin, state, Some((command, lead)));
        } else {
            paper::allocate(&self.fleet, &mut self.layout, &wanted, &spin, state, None);
            self.drive(state, command, &self.pace.with_lead(lead))?;
        }
        Ok(Outcome { passes: 1, converged: true, granted: wanted, limited: false })
    }

    fn hold(&mut self, time: f64, state: &[f64], command: &mut [f64]) -> Result<Outcome, AllocationError> {
        self.keep_time(time);
        self.drive(state, command, &self.pace.with_lead(0.0))?;
        Ok(Outcome { passes: 0, converged: true, granted: Wrench::zeros(), limited: false })
    }

    /// Writes the commands for the targets in the layout, and returns the passes that this took.
    fn drive(&mut self, state: &[f64], command: &mut [f64], pace: &Pace) -> Result<usize, AllocationError> {
        let (fleet, layout, settings) = (&self.fleet, &self.layout, &self.settings);
        let motion = self.motion.unwrap_or_default();
        let mut buffers = Buffers::new(self.delay.advance(state, pace.response), command);
        match settings.actuator_model {
            ActuatorModel::Rotors => {
                self.rotor_drive.drive(fleet, layout, &mut buffers, &motion, pace, settings)
            }
            ActuatorModel::Virtual => {
                drive_virtual::drive(&layout.blocks, &mut buffers, pace.lead, settings.instruction_set)
                    .map(|()| 0)
            }
        }
    }

    fn settle(&mut self, wanted: &Wrench, max_passes: usize, state: &mut [f64]) -> Outcome {
        let (settings, motion) = (Settings { max_passes, ..self.settings }, self.motion());
        let outcome = self.multipliers.find(&self.fleet, &mut self.layout, wanted, &motion, &settings);
        target::write_targets(&self.layout.blocks, settings.actuator_model, state);
        outcome
    }

    /// Updates the tick's constants, and returns the time since the last tick (s).
    fn keep_time(&mut self, time: f64) -> f64 {
        let elapsed = self.cadence.observe(time);
        let dt = self.cadence.period();
        if dt != self.pace.dt {
            let response = progress(self.fleet.actuator_bandwidth(), dt);
            self.pace = Pace::new(dt, response, progress(self.settings.gain, dt));
        }
        elapsed
    }

    /// The reference as it will be when this tick's command has taken effect.
    fn aim(&mut self, time: f64, elapsed: f64) -> Wrench {
        let Some(reference) = &mut self.reference else { return Wrench::zeros() };
        let delay = self.delay.ticks as f64 * self.pace.dt;
        let (aim, frame) = (reference.aim(time, elapsed, delay, &self.pace), reference.frame);
        self.in_payload_frame(&aim, frame, delay + self.pace.dt / self.pace.progress)
    }

    /// `wrench` in the frame that the payload will have `lead` seconds from now.
    fn in_payload_frame(&self, wrench: &Wrench, frame: Frame, lead: f64) -> Wrench {
        if frame == Frame::Payload {
            return *wrench;
        }
        let Motion { attitude, angular_velocity } = self.motion();
        rotate(&(attitude * UnitQuaternion::from_scaled_axis(lead * angular_velocity)).inverse(), wrench)
    }

    fn check_length(&self, found: usize) -> Result<(), AllocationError> {
        let expected = self.fleet.states();
        if found == expected { Ok(()) } else { Err(AllocationError::Length { expected, found }) }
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
