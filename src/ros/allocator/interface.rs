//! What the two interfaces to the actuators have in common.

use std::time::{Duration, Instant};

use r2r::builtin_interfaces::msg::Time;

use super::config::Config;
use super::reference::ReferenceInput;
use super::repeats::{LastStamp, Repeats};
use super::time::Clock;
use crate::fleet::{Allocator, Outcome, RotorSet, STATES};
use crate::ros::node::Node;

/// Everything that a tick works with.
pub struct Context {
    pub node: Node,
    pub clock: Clock,
    pub config: Config,
    pub repeats: Repeats,
    pub allocator: Allocator,
    /// Per vehicle: the rotors that the service has marked as failed.
    pub marked: Vec<RotorSet>,
}

impl Context {
    /// See [`Repeats::arrival`].
    pub fn arrival(&mut self, topic: &str, last: &mut LastStamp, stamp: &Time, timeout: f64) -> Option<f64> {
        self.repeats.arrival(topic, last, stamp, timeout, &self.config, self.clock.uptime())
    }

    /// Whether commands go on while no state comes. Zeros always do.
    pub fn commands_without_state(&self) -> bool {
        self.config.command_without_state || !self.config.feedback || !self.allocator.is_armed()
    }

    /// Whether the command only repeats the state, because no reference has come.
    pub fn is_holding(&self) -> bool {
        self.allocator.is_armed() && self.allocator.reference().is_none()
    }

    /// The vehicles with a reading that is set aside, in order and with repeats.
    pub fn misreporting(&self) -> impl Iterator<Item = usize> {
        self.allocator.faults().filter(|fault| fault.kind.is_set_aside()).map(|fault| fault.vehicle)
    }

    /// Puts the estimate in place of the measured `state` of these `vehicles`.
    pub fn substitute_estimate(&self, vehicles: impl Iterator<Item = usize>, state: &mut [f64]) {
        for vehicle in vehicles {
            state.as_chunks_mut::<STATES>().0[vehicle] =
                self.allocator.estimated_state(vehicle).expect("it is in the fleet");
        }
    }

    /// Tells the allocator a vehicle's failed rotors: the marked ones, or all if it is `all_failed`.
    pub fn update_failures(&mut self, vehicle: usize, all_failed: bool) {
        let rotors = if all_failed { RotorSet::ALL } else { self.marked[vehicle] };
        self.allocator.set_failed(vehicle, rotors).expect("`marked` has an entry per vehicle");
    }
}

/// What a tick did, for the status.
pub struct Tick {
    pub stamp: Time,
    /// `None` if no command was computed.
    pub outcome: Option<Outcome>,
    pub compute_time: Duration,
    pub reference_stale: bool,
    pub state_stale: bool,
    pub silent_vehicles: Vec<u32>,
}

impl Tick {
    /// One tick of the allocator at `time` (s), after `observe` has given it any state.
    pub fn run(
        context: &mut Context,
        reference: &mut ReferenceInput,
        time: f64,
        stamp: Time,
        command: &mut [f64],
        observe: impl FnOnce(&mut Allocator),
    ) -> Self {
        let tick = Self::skipped(context, reference, time, stamp);
        let start = Instant::now();
        observe(&mut context.allocator);
        let outcome =
            context.allocator.tick(time, command).expect("stamps are finite, and the length is the fleet's");
        let compute_time = start.elapsed();
        reference.learn(&outcome.granted, &context.allocator);
        Self { outcome: Some(outcome), compute_time, ..tick }
    }

    /// A tick that computes no command.
    pub fn skipped(context: &mut Context, reference: &mut ReferenceInput, time: f64, stamp: Time) -> Self {
        let reference_stale = reference.fall_back(time, context);
        Self {
            stamp,
            outcome: None,
            compute_time: Duration::ZERO,
            reference_stale,
            state_stale: false,
            silent_vehicles: Vec::new(),
        }
    }
}

/// States in, commands out.
pub trait Interface {
    /// The uptime at which [`Interface::poll`] has work even if no message comes.
    fn due(&self, context: &Context) -> f64;

    /// Takes new states. If a tick is due, computes and publishes its command.
    fn poll(&mut self, context: &mut Context, reference: &mut ReferenceInput) -> Option<Tick>;

    /// Publishes a `command` that no tick of [`Interface::poll`] computed, as the allocator's last.
    fn send_last(&mut self, context: &mut Context, command: Vec<f64>);

    /// The state at the last tick: as measured or, where that is lost or set aside, as estimated.
    fn state(&self) -> &[f64];
}
