//! The default interface: one message with the whole fleet's state is one tick.

use r2r::Publisher;
use r2r::dcc_fleet::msg::FleetActuators;

use super::config::Config;
use super::interface::{Context, Interface, Tick};
use super::time::{StampOrder, Timer};
use crate::dcc::Law;
use crate::fleet::STATES;
use crate::ros::node::Inbox;
use crate::ros::{Error, convert, topics};

/// Just under the size of Fast DDS's default shared-memory segment (bytes).
const LARGE_MESSAGE: usize = 500_000;

pub struct FleetInterface {
    /// `None` without feedback.
    states: Option<Inbox<FleetActuators>>,
    commands: Publisher<FleetActuators>,
    order: StampOrder,
    /// The last usable state, and the uptime at which it arrived.
    state: Vec<f64>,
    arrived: f64,
    command: FleetActuators,
    /// Paces the ticks while there is no state.
    timer: Timer,
}

impl FleetInterface {
    pub fn new(Context { node, allocator, config, .. }: &mut Context) -> Result<Self, Error> {
        if size_of::<f64>() * allocator.fleet().states() > LARGE_MESSAGE {
            node.warn("messages of this fleet exceed Fast DDS's default buffers, and many may be lost");
        }
        Ok(Self {
            states: config.feedback.then(|| node.subscribe(topics::STATE)).transpose()?,
            commands: node.publisher(topics::COMMAND, 1)?,
            order: StampOrder::default(),
            state: vec![0.0; allocator.fleet().states()],
            arrived: f64::INFINITY,
            command: FleetActuators { values: vec![0.0; allocator.fleet().states()], ..Default::default() },
            timer: Timer::new(allocator.settings().control_rate),
        })
    }

    fn answer(
        &mut self,
        FleetActuators { header, values }: FleetActuators,
        context: &mut Context,
    ) -> Result<Tick, Error> {
        let checked = convert::check_values(&values, self.state.len());
        let usable = |values: &[f64]| values.iter().copied().all(convert::is_believable);
        if values.len() != self.state.len() || !values.iter().copied().any(convert::is_believable) {
            checked.clone()?;
        }
        let time = self.order.admit(&header.stamp, &context.clock)?;
        let tick = context.tick(time, header.stamp.clone(), &mut self.command.values, |allocator| {
            allocator.observe_state(&values).expect("its length was checked");
        });
        // Until the first reference a command repeats the state, which must then be credible.
        if context.allocator.reference().is_some() || context.misreporting().next().is_none() {
            self.command.header = header;
            context.node.publish(&self.commands, &self.command);
        }

        (self.state, self.arrived) = (values, context.clock.uptime());
        if let Err(cause) = checked {
            context.node.warn(format_args!("set aside part of {}: {cause}", topics::STATE));
            let broken: Vec<_> = (0..)
                .zip(self.state.chunks(STATES))
                .filter(|(_, values)| !usable(values))
                .map(|(vehicle, _)| vehicle)
                .collect();
            context.substitute_estimate(broken.into_iter(), &mut self.state);
        }
        context.substitute_estimate(context.misreporting(), &mut self.state);
        Ok(tick)
    }

    fn tick_without_state(&mut self, context: &mut Context) -> Tick {
        let (stamp, config) = (convert::stamp(context.clock.now()), &context.config);
        let state_stale = config.feedback;
        let commanding =
            (config.command_without_state || !config.feedback) && context.allocator.reference().is_some();
        // The schedule's time has none of the jitter of waking up.
        let time = context.clock.time_at(self.timer.last);
        let tick = match (commanding, config.settings.law) {
            (false, _) => return Tick { state_stale, ..context.skip_tick(time, stamp) },
            (true, Law::Predictive) => {
                let tick = context.tick(time, stamp.clone(), &mut self.command.values, |_| {});
                context.substitute_estimate(0..context.marked.len(), &mut self.state);
                tick
            }
            // The paper's law is state feedback, and has nothing to go on.
            (true, Law::Paper) => {
                let tick = context.skip_tick(time, stamp.clone());
                let outcome = context
                    .allocator
                    .step_open_loop(&mut self.command.values)
                    .expect("the length is the fleet's");
                self.state.copy_from_slice(&self.command.values);
                Tick { outcome, ..tick }
            }
        };
        self.command.header.stamp = stamp;
        context.node.publish(&self.commands, &self.command);
        Tick { state_stale, ..tick }
    }

    /// The uptime from which ticks go on without a state.
    fn lost_from(&self, config: &Config) -> f64 {
        if config.feedback { self.arrived + config.state_timeout } else { f64::NEG_INFINITY }
    }
}

impl Interface for FleetInterface {
    fn due(&self, config: &Config) -> f64 {
        self.lost_from(config).max(self.timer.due)
    }

    fn poll(&mut self, context: &mut Context) -> Option<Tick> {
        match self.states.as_mut().and_then(Inbox::newest).map(|message| self.answer(message, context)) {
            Some(Ok(tick)) => return Some(tick),
            Some(Err(cause)) => context.node.warn(format_args!("dropped {}: {cause}", topics::STATE)),
            None => {}
        }
        let uptime = context.clock.uptime();
        (uptime > self.lost_from(&context.config) && self.timer.ticks(uptime))
            .then(|| self.tick_without_state(context))
    }

    fn state(&self) -> &[f64] {
        &self.state
    }
}
