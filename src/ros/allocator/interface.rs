//! What the two interfaces to the actuators have in common.

use std::time::{Duration, Instant};

use r2r::builtin_interfaces::msg::Time;

use super::config::Config;
use super::reference::ReferenceInput;
use super::time::Clock;
use crate::fleet::{Allocator, Outcome, RotorSet, STATES};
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
    /// One tick of the allocator at `time` (s), after `observe` has given it any state. `stamp` is
    /// for the status.
    pub fn tick(
        &mut self,
        time: f64,
        stamp: Time,
        command: &mut [f64],
        observe: impl FnOnce(&mut Allocator),
    ) -> Tick {
        let mut tick = self.skip_tick(time, stamp);
        let start = Instant::now();
        observe(&mut self.allocator);
        tick.outcome = Some(
            self.allocator.tick(time, command).expect("stamps are finite, and the length is the fleet's"),
        );
        Tick { compute_time: start.elapsed(), ..tick }
    }

    /// A tick that computes no command.
    pub fn skip_tick(&mut self, time: f64, stamp: Time) -> Tick {
        let reference_stale = self.reference.fall_back(time, &self.clock, &self.config, &mut self.allocator);
        Tick {
            stamp,
            outcome: None,
            compute_time: Duration::ZERO,
            reference_stale,
            state_stale: false,
            silent_vehicles: Vec::new(),
        }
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

/// States in, commands out.
pub trait Interface {
    /// The uptime at which [`Interface::poll`] has work even if no message comes.
    fn due(&self, config: &Config) -> f64;

    /// Takes new states. If a tick is due, computes and publishes its command.
    fn poll(&mut self, context: &mut Context) -> Option<Tick>;

    /// The state at the last tick: as measured or, where that is lost or set aside, as estimated.
    fn state(&self) -> &[f64];
}
