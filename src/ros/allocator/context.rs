//! What all parts of the node share.

use r2r::builtin_interfaces::msg::Time;

use super::config::Config;
use super::repeats::{LastStamp, Repeats};
use super::resume::is_flying;
use super::self_test::SelfTest;
use super::time::Clock;
use crate::fleet::{Allocator, RotorSet, STATES};
use crate::ros::node::Node;

/// Everything that a tick works with.
pub struct Context<'a> {
    pub node: &'a mut Node,
    pub clock: Clock,
    pub config: Config,
    pub repeats: Repeats,
    pub allocator: Allocator,
    /// Per vehicle: the rotors that the service has marked as failed.
    pub marked: Vec<RotorSet>,
    /// Whether the first readings are still to decide if the node is armed. Until then it sends
    /// nothing, because zeros would drop a fleet that flies.
    pub undecided: bool,
    pub self_test: SelfTest,
}

impl Context<'_> {
    /// See [`Repeats::arrival`].
    pub fn arrival(&mut self, topic: &str, last: &mut LastStamp, stamp: &Time, timeout: f64) -> Option<f64> {
        self.repeats.arrival(topic, last, stamp, timeout, &self.config, self.clock.uptime())
    }

    /// Ends being `undecided` once some vehicles have `reported`: arms if their rotors carry them.
    pub fn decide(&mut self, reported: &[usize]) {
        if self.undecided && !reported.is_empty() {
            let flying = is_flying(&self.allocator, reported);
            self.allocator.set_armed(flying);
            self.undecided = false;
            self.node.info(if flying {
                "the rotors carry the fleet, so resuming"
            } else {
                "the fleet is not flying"
            });
        }
    }

    pub fn serve_self_test(&mut self) {
        let listening = self.config.feedback && !self.undecided;
        self.self_test.serve(self.node, &self.allocator, listening, self.clock.uptime());
    }

    /// Whether commands go on while no state comes. Zeros always do.
    pub fn commands_without_state(&self) -> bool {
        self.config.command_without_state || !self.config.feedback || !self.allocator.is_armed()
    }

    /// Whether the command only repeats the state, because no reference has come.
    pub fn is_holding(&self) -> bool {
        self.allocator.is_armed() && !self.allocator.has_aim()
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
