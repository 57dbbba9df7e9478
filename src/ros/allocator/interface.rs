//! What the two interfaces to the actuators have in common.

use std::time::{Duration, Instant};

use r2r::builtin_interfaces::msg::Time;

use super::context::Context;
use super::reference::ReferenceInput;
use crate::fleet::{Allocator, Outcome};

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

    /// The stamp of a state that waits to start a tick (ns).
    fn waiting_stamp(&mut self) -> Option<i64> {
        None
    }

    /// Answers that state with the last command.
    fn repeat(&mut self, _: &mut Context) {}

    /// The topics of its rotors' commands.
    fn command_topics(&self) -> Vec<String>;

    /// The state at the last tick: as measured or, where that is lost or set aside, as estimated.
    fn state(&self) -> &[f64];
}
