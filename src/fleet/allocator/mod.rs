//! The O(n) allocator. `docs/method.md` derives it.

// See `simd` for why the vector code indexes where other code would iterate.
#![allow(clippy::needless_range_loop)]

mod carrying;
mod command;
mod dual;
mod estimate;
mod fault;
mod feedback;
mod layout;
mod optimum;
mod outcome;
mod period;
mod phase;
mod pose;
mod priority;
mod reference;
mod settings;
mod setup;
mod signals;
mod simd;
mod tick;
mod timing;
mod tuning;

pub use estimate::MAX_DELAY_TICKS;
pub use fault::{Fault, FaultKind};
pub use outcome::{AllocationError, Outcome};
pub use phase::{Hindrance, Phase, Tracking, VehicleStatus};
pub use priority::Priority;
pub use reference::Frame;
pub use settings::{ActuatorModel, Settings};
pub use simd::InstructionSet;

use self::command::Commander;
use self::estimate::Estimator;
use self::layout::Layout;
use self::optimum::Optimizer;
use self::pose::Poses;
use self::reference::{Input, Reference};
use self::setup::Setup;
use self::timing::Clock;
use super::{Balance, Fleet, Motion, RotorSet, Wrench};
use crate::input::InputError;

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
    setup: Setup,
    clock: Clock,
    estimator: Estimator,
    reference: Reference,
    poses: Poses,
    optimizer: Optimizer,
    commander: Commander,
    armed: bool,
}

impl Allocator {
    /// The penalty stiffness `p₂²` of the paper's law, for bounds in maximum thrusts and pushes in
    /// newtons. The predictive law is its limit for infinite stiffness.
    pub const PAPER_STIFFNESS: f64 = optimum::STIFFNESS;

    /// An allocator with no reference yet and no failures.
    ///
    /// # Errors
    /// A setting is out of range, or does not suit the fleet.
    pub fn new(fleet: Fleet, settings: Settings) -> Result<Self, InputError> {
        settings.validate_for(&fleet)?;
        let setup = Setup::new(fleet, settings);
        Ok(Self {
            clock: Clock::new(&setup),
            estimator: Estimator::new(&setup),
            reference: Reference::default(),
            poses: Poses::new(&setup),
            optimizer: Optimizer::new(&setup),
            commander: Commander::new(&setup),
            setup,
            armed: true,
        })
    }

    /// The fleet that it allocates for.
    pub fn fleet(&self) -> &Fleet {
        &self.setup.fleet
    }

    /// The settings in use.
    pub fn settings(&self) -> &Settings {
        &self.setup.settings
    }

    /// Changes the settings between two ticks. Only a new actuator model allocates.
    ///
    /// # Errors
    /// A setting is out of range. The old ones then stay.
    pub fn set_settings(&mut self, settings: Settings) -> Result<(), InputError> {
        settings.validate_for(self.fleet())?;
        let before = std::mem::replace(&mut self.setup.settings, settings);
        let setup = &mut self.setup;
        if before.actuator_model != settings.actuator_model {
            setup.layout = Layout::new(&setup.fleet, &setup.failed, settings.actuator_model);
            (self.estimator, self.optimizer) = (Estimator::new(setup), Optimizer::new(setup));
            self.commander = Commander::new(setup);
        } else if before.law != settings.law {
            self.estimator.restart();
        }
        self.optimizer.abandon();
        self.clock.discretise(setup);
        Ok(())
    }

    /// Per vehicle: the rotors that are marked as failed.
    pub fn failed(&self) -> &[RotorSet] {
        &self.setup.failed
    }

    /// Says which rotors of `vehicle` have failed; the others work. From the next tick on, failed
    /// rotors are commanded zero and the rest take over. This allocates, and takes about as long as a tick.
    ///
    /// # Errors
    /// There is no such vehicle.
    pub fn set_failed(&mut self, vehicle: usize, rotors: RotorSet) -> Result<(), AllocationError> {
        self.check_vehicle(vehicle)?;
        let before = std::mem::replace(&mut self.setup.failed[vehicle], rotors);
        if before != rotors {
            self.setup.layout.set_failed(&self.setup.fleet, vehicle, rotors);
            self.optimizer.refit(&self.setup.layout);
            self.clock.discretise(&self.setup);
            self.estimator.forget_rotors(
                &self.setup,
                vehicle,
                before.without(rotors).with(rotors.without(before)),
            );
        }
        Ok(())
    }

    /// Whether the rotors may turn. A new allocator is armed.
    pub fn is_armed(&self) -> bool {
        self.armed
    }

    /// While disarmed, every rotor is commanded zero and the tilts hold. After arming, the rotors idle
    /// until all that report are turning, and then go to their targets in a smooth step of 0.3 s.
    pub fn set_armed(&mut self, armed: bool) {
        if std::mem::replace(&mut self.armed, armed) == armed {
            return;
        }
        self.poses.set_armed(armed);
        if !armed {
            self.commander.hold_tilts(&self.setup, self.estimator.estimate());
            self.estimator.stop();
            self.optimizer.abandon();
        }
    }

    /// The number of independent wrench directions that the working rotors control, at most 6.
    pub fn rank(&self) -> usize {
        self.setup.layout.authority.rank
    }

    /// The map from the total rotor wrench that a reference takes to the one that the working rotors
    /// give, while none is at a limit. At rank 6 it is the identity. Below that it shows which axes are
    /// given up, and which of them then follow others.
    pub fn wrench_response(&self) -> nalgebra::Matrix6<f64> {
        self.setup.layout.authority.response()
    }

    /// The delay from a state to the effect of its command, in ticks, as set or estimated.
    pub fn delay_ticks(&self) -> usize {
        self.estimator.delay().ticks
    }

    /// The length of a tick (s), as learnt from the ticks' times.
    pub fn period(&self) -> f64 {
        self.clock.period()
    }

    /// The payload's motion as last given, or level and at rest.
    pub fn motion(&self) -> Motion {
        self.reference.motion()
    }

    /// Gives the payload's attitude and spin. These add the centripetal terms, make the priority
    /// axes level, and allow references in the world frame.
    ///
    /// # Errors
    /// A value is not finite, or the spin is over 1000 rad/s.
    pub fn set_motion(&mut self, motion: Motion) -> Result<(), AllocationError> {
        self.reference.set_motion(motion)
    }

    /// The newest reference, in the payload's frame.
    pub fn reference(&self) -> Option<Wrench> {
        self.reference.sample(Input::Reference)
    }

    /// Gives a sample of the wrench reference, taken at `stamp` (s). It stands until the next one.
    ///
    /// The reference is the wrench that the vehicles put on the payload, so in hover it equals the
    /// payload's weight, upward. With no payload it is the rotors' total wrench.
    ///
    /// # Errors
    /// A value is not finite, or the frame is the world's and no motion was given yet.
    pub fn set_reference(&mut self, stamp: f64, wrench: Wrench, frame: Frame) -> Result<(), AllocationError> {
        self.reference.push(
            Input::Reference,
            (stamp, wrench, frame),
            self.clock.period(),
            self.setup.settings.noise_bandwidth,
        )
    }

    /// Gives a sample of the wrench that acts on the payload beside the vehicles and the weight in
    /// its file: a floor, the wind, or an error in that weight. It stands until the next one.
    ///
    /// The vehicles still put the reference on the payload, but they expect to accelerate by the sum
    /// of the two. On a floor that carries the whole weight, a zero reference thus keeps them hovering.
    ///
    /// # Errors
    /// As for [`set_reference`](Self::set_reference).
    pub fn set_external_wrench(
        &mut self,
        stamp: f64,
        wrench: Wrench,
        frame: Frame,
    ) -> Result<(), AllocationError> {
        self.reference.push(
            Input::External,
            (stamp, wrench, frame),
            self.clock.period(),
            self.setup.settings.noise_bandwidth,
        )
    }

    /// Goes back to having no outside wrench.
    pub fn clear_external_wrench(&mut self) {
        self.reference.forget(Input::External);
    }

    /// The newest outside wrench in the payload's frame, or zero. If none is given and the vehicles
    /// have poses, it is that of the floor under a payload that is seen to stand.
    pub fn external_wrench(&self) -> Wrench {
        let support = || self.poses.support(self.fleet(), &self.reference().unwrap_or_default());
        self.reference.sample(Input::External).or_else(support).unwrap_or_default()
    }

    /// The fleet at the present spin and outside wrench, and with what each vehicle needs to keep
    /// its place. It tells what a state achieves.
    pub fn balance(&self) -> Balance<'_> {
        let (spin, external) = if self.is_apart() {
            Default::default()
        } else {
            (self.motion().angular_velocity, self.external_wrench())
        };
        Balance { own: self.poses.own_wrenches(), ..self.fleet().balance(&spin, &external) }
    }

    fn forget_reference(&mut self) {
        self.reference.forget(Input::Reference);
    }
}
