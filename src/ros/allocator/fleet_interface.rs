//! The default interface: one message with the whole fleet's state is one tick.

use std::time::Instant;

use r2r::Publisher;
use r2r::dcc_fleet::msg::FleetActuators;

use super::config::Config;
use super::interface::{Context, Interface, Tick};
use super::time::{StampOrder, Timer};
use crate::ros::node::Inbox;
use crate::ros::{Error, convert, topics};

/// Just under the size of Fast DDS's default shared-memory segment (bytes).
const LARGE_MESSAGE: usize = 500_000;

pub struct FleetInterface {
    states: Inbox<FleetActuators>,
    commands: Publisher<FleetActuators>,
    order: StampOrder,
    /// The last usable state, and the uptime at which it arrived.
    state: Vec<f64>,
    arrived: f64,
    command: FleetActuators,
    /// Paces the ticks while the state is lost.
    timer: Timer,
}

impl FleetInterface {
    pub fn new(Context { node, allocator, .. }: &mut Context) -> Result<Self, Error> {
        if size_of::<f64>() * allocator.fleet().states() > LARGE_MESSAGE {
            node.warn("messages of this fleet exceed Fast DDS's default buffers, and many may be lost");
        }
        Ok(Self {
            states: node.subscribe(topics::STATE)?,
            commands: node.publisher(topics::COMMAND, 1)?,
            order: StampOrder::default(),
            state: Vec::new(),
            arrived: f64::INFINITY,
            command: FleetActuators { values: vec![0.0; allocator.fleet().states()], ..Default::default() },
            timer: Timer::new(allocator.settings().control_rate),
        })
    }

    fn answer(&mut self, message: FleetActuators, context: &mut Context) -> Result<Tick<'static>, Error> {
        convert::check_values(&message.values, self.command.values.len())?;
        let time = self.order.admit(&message.header.stamp, &context.clock)?;
        let reference_stale = context.fall_back(time);
        let start = Instant::now();
        let outcome = Some(context.allocator.step(time, &message.values, &mut self.command.values)?);
        let compute_time = start.elapsed();
        self.command.header = message.header;
        context.node.publish(&self.commands, &self.command);

        (self.state, self.arrived) = (message.values, context.clock.uptime());
        let stamp = self.command.header.stamp.clone();
        Ok(Tick {
            stamp,
            state: &[],
            outcome,
            compute_time,
            reference_stale,
            state_stale: false,
            silent_vehicles: Vec::new(),
        })
    }

    fn tick_without_state(&mut self, context: &mut Context) -> Tick<'_> {
        let now = context.clock.now();
        let reference_stale = context.fall_back(convert::seconds(now));
        let start = Instant::now();
        let step = || {
            context
                .allocator
                .step_open_loop(&mut self.command.values)
                .expect("the command has the fleet's length")
        };
        let outcome = context.config.command_without_state.then(step).flatten();
        let compute_time = start.elapsed();
        if outcome.is_some() {
            self.command.header.stamp = convert::stamp(now);
            context.node.publish(&self.commands, &self.command);
        }
        let (stamp, state) = (convert::stamp(now), &self.command.values);
        Tick {
            stamp,
            state,
            outcome,
            compute_time,
            reference_stale,
            state_stale: true,
            silent_vehicles: Vec::new(),
        }
    }
}

impl Interface for FleetInterface {
    fn due(&self, config: &Config) -> f64 {
        (self.arrived + config.state_timeout).max(self.timer.due)
    }

    fn poll(&mut self, context: &mut Context) -> Option<Tick<'_>> {
        match self.states.newest().map(|message| self.answer(message, context)) {
            Some(Ok(tick)) => return Some(Tick { state: &self.state, ..tick }),
            Some(Err(cause)) => context.node.warn(format_args!("dropped {}: {cause}", topics::STATE)),
            None => {}
        }
        let uptime = context.clock.uptime();
        let lost = uptime - self.arrived > context.config.state_timeout;
        (lost && self.timer.ticks(uptime)).then(|| self.tick_without_state(context))
    }
}
