//! The default interface: one message with the whole fleet's state is one tick.

use r2r::Publisher;
use r2r::dcc_fleet::msg::FleetActuators;
use r2r::std_msgs::msg::Header;

use super::context::Context;
use super::interface::{Interface, Tick};
use super::reference::ReferenceInput;
use super::repeats::LastStamp;
use super::time::{StampOrder, Timer};
use crate::dcc::Law;
use crate::fleet::STATES;
use crate::ros::node::Inbox;
use crate::ros::{Error, convert, middleware, topics};

/// While disarmed, zeros go out by themselves once no state has come for this long (s).
const DISARMED_TIMEOUT: f64 = 0.1;

pub struct FleetInterface {
    /// `None` without feedback.
    states: Option<Inbox<FleetActuators>>,
    commands: Publisher<FleetActuators>,
    order: StampOrder,
    stamp: LastStamp,
    /// The last usable state, and the uptime at which it arrived.
    state: Vec<f64>,
    arrived: Option<f64>,
    command: FleetActuators,
    /// Paces the ticks while there is no state.
    timer: Timer,
}

impl FleetInterface {
    pub fn new(Context { node, allocator, config, .. }: &mut Context) -> Result<Self, Error> {
        if let Some(warning) = middleware::warning(allocator.fleet().size()) {
            node.warn(warning);
        }
        Ok(Self {
            states: config.feedback.then(|| node.subscribe(topics::STATE)).transpose()?,
            commands: node.publisher(topics::COMMAND, 1)?,
            order: StampOrder::default(),
            stamp: LastStamp::default(),
            state: vec![0.0; allocator.fleet().states()],
            arrived: None,
            command: FleetActuators { values: vec![0.0; allocator.fleet().states()], ..Default::default() },
            timer: Timer::new(allocator.settings().control_rate),
        })
    }

    fn answer(
        &mut self,
        FleetActuators { header, values }: FleetActuators,
        context: &mut Context,
        reference: &mut ReferenceInput,
    ) -> Result<Option<Tick>, Error> {
        let checked = convert::check_values(&values, self.state.len());
        let usable = |values: &[f64]| values.iter().copied().all(convert::is_believable);
        if values.len() != self.state.len() || !values.iter().copied().any(convert::is_believable) {
            checked.clone()?;
        }
        let Some(arrived) =
            context.arrival(topics::STATE, &mut self.stamp, &header.stamp, context.config.state_timeout)
        else {
            return Ok(None);
        };
        let time = self.order.admit(&header.stamp, &context.clock)?;
        if context.undecided {
            context.allocator.observe_state(&values).expect("its length was checked");
            let reported = (0..).zip(values.chunks(STATES)).filter(|(_, values)| usable(values));
            context.decide(&reported.map(|(vehicle, _)| vehicle).collect::<Vec<_>>());
            if context.undecided {
                return Ok(None);
            }
        }
        let tick = Tick::run(
            context,
            reference,
            time,
            header.stamp.clone(),
            &mut self.command.values,
            |allocator| {
                allocator.observe_state(&values).expect("its length was checked");
            },
        );
        if let Some(sequence) = &mut context.self_test.sequence {
            sequence.exchange_values(&values, &mut self.command.values);
        }
        // Until the first reference a command repeats the state, which must then be credible.
        if !context.is_holding() || context.misreporting().next().is_none() {
            self.command.header = header;
            context.node.publish(&self.commands, &self.command);
        }

        (self.state, self.arrived) = (values, Some(arrived));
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
        Ok(Some(tick))
    }

    fn tick_without_state(&mut self, context: &mut Context, reference: &mut ReferenceInput) -> Tick {
        let (stamp, state_stale) = (convert::stamp(context.clock.now()), context.config.feedback);
        let commanding = context.commands_without_state() && !context.is_holding();
        // The schedule's time has none of the jitter of waking up.
        let time = context.clock.time_at(self.timer.last);
        let tick = match (commanding, context.config.settings.law) {
            (false, _) => return Tick { state_stale, ..Tick::skipped(context, reference, time, stamp) },
            (true, Law::Predictive) => {
                // After the tick, the estimate would be a tick ahead of the stamp.
                context.substitute_estimate(0..context.marked.len(), &mut self.state);
                Tick::run(context, reference, time, stamp.clone(), &mut self.command.values, |_| {})
            }
            // The paper's law is state feedback, and has nothing to go on.
            (true, Law::Paper) => {
                let tick = Tick::skipped(context, reference, time, stamp.clone());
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
    fn lost_from(&self, Context { config, allocator, undecided, .. }: &Context) -> f64 {
        match (config.feedback, allocator.is_armed() || *undecided) {
            (false, _) => f64::NEG_INFINITY,
            (true, true) => self.arrived.map_or(f64::INFINITY, |arrived| arrived + config.state_timeout),
            (true, false) => self.arrived.unwrap_or(0.0) + config.state_timeout.min(DISARMED_TIMEOUT),
        }
    }
}

impl Interface for FleetInterface {
    fn due(&self, context: &Context) -> f64 {
        self.lost_from(context).max(self.timer.due)
    }

    fn poll(&mut self, context: &mut Context, reference: &mut ReferenceInput) -> Option<Tick> {
        match self
            .states
            .as_mut()
            .and_then(Inbox::newest)
            .map(|message| self.answer(message, context, reference))
        {
            Some(Ok(Some(tick))) => return Some(tick),
            Some(Err(cause)) => context.node.warn(format_args!("dropped {}: {cause}", topics::STATE)),
            Some(Ok(None)) | None => {}
        }
        let uptime = context.clock.uptime();
        (uptime > self.lost_from(context) && self.timer.ticks(uptime))
            .then(|| self.tick_without_state(context, reference))
    }

    fn send_last(&mut self, context: &mut Context, values: Vec<f64>) {
        let header = Header { stamp: convert::stamp(context.clock.now()), ..self.command.header.clone() };
        context.node.publish(&self.commands, &FleetActuators { header, values });
    }

    fn waiting_stamp(&mut self) -> Option<i64> {
        Some(convert::nanoseconds(&self.states.as_mut()?.peek()?.header.stamp))
    }

    fn repeat(&mut self, context: &mut Context) {
        self.states.as_mut().and_then(Inbox::newest);
        context.node.publish(&self.commands, &self.command);
    }

    fn command_topics(&self) -> Vec<String> {
        vec![topics::COMMAND.into()]
    }

    fn state(&self) -> &[f64] {
        &self.state
    }
}
