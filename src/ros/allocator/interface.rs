//! What the two interfaces to the actuators have in common.

use std::time::Duration;

use r2r::builtin_interfaces::msg::Time;

use super::config::Config;
use super::reference::ReferenceInput;
use super::time::Clock;
use crate::fleet::{Allocator, Outcome, RotorSet};
use crate::ros::node::Node;

/// Everything that a tick works with.
pub struct Context {
    pub node: Node,
    pub clock: Clock,
    pub config: Config,
    pub reference: ReferenceInput,
    pub allocator: Allocator,
    /// Per vehicle: the rotors that the service has marked as failed.
    pub marked: Vec<RotorSet>,
}

impl Context {
    /// See [`ReferenceInput::fall_back`].
    pub fn fall_back(&mut self, time: f64) -> bool {
        self.reference.fall_back(time, &self.clock, &self.config, &mut self.allocator)
    }

    /// Tells the allocator a vehicle's failed rotors: the marked ones, or all if it is `all_failed`.
    pub fn update_failures(&mut self, vehicle: usize, all_failed: bool) {
        let rotors = if all_failed { RotorSet::ALL } else { self.marked[vehicle] };
        self.allocator.set_failed(vehicle, rotors).expect("`marked` has an entry per vehicle");
    }
}

/// What a tick did, for the status.
pub struct Tick<'a> {
    pub stamp: Time,
    /// As measured or, where that is lost, as commanded.
    pub state: &'a [f64],
    /// `None` if no command was computed.
    pub outcome: Option<Outcome>,
    pub compute_time: Duration,
    pub reference_stale: bool,
    pub state_stale: bool,
    pub silent_vehicles: Vec<u32>,
}

/// States in, commands out.
pub trait Interface {
    /// The uptime at which [`Interface::poll`] has work even if no message comes.
    fn due(&self, config: &Config) -> f64;

    /// Takes new states. If a tick is due, computes and publishes its command.
    fn poll(&mut self, context: &mut Context) -> Option<Tick<'_>>;
}
