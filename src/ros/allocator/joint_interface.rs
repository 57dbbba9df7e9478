//! The per-vehicle interface: `JointState` in and commands per vehicle out, with ticks at `control_rate`.

use r2r::sensor_msgs::msg::JointState;

use super::context::Context;
use super::interface::{Interface, Tick};
use super::joint_commands::JointCommands;
use super::reference::ReferenceInput;
use super::repeats::LastStamp;
use super::time::Timer;
use crate::fleet::JointValues;
use crate::ros::joints::JointCodec;
use crate::ros::node::Inbox;
use crate::ros::{Error, convert, topics};

/// Ticks begin when every vehicle has reported, or this long after the first did (s). Discovery
/// takes a while, and until then a vehicle keeps its last command.
const DISCOVERY_TIME: f64 = 2.0;
/// How many of a vehicle's messages may wait: three rounds of one per joint, and a few more.
const STATE_DEPTH: usize = 64;

struct Vehicle {
    /// That of its states.
    topic: String,
    codec: JointCodec,
    /// `None` without feedback.
    states: Option<Inbox<JointState>>,
    stamp: LastStamp,
    commands: JointCommands,
    /// How many of its joints are rotors. They come first.
    rotors: usize,
    /// Per joint: the uptime at which it was last received.
    received: Vec<f64>,
    /// The joints that have had no usable reading, as a bit for each place.
    unread: u32,
    /// The newest usable readings.
    measured: JointValues,
    /// Whether it has had a command while armed.
    has_flown: bool,
}

impl Vehicle {
    /// The joint that has been silent longest, and when it was received.
    fn oldest_joint(&self) -> (&str, f64) {
        let (place, time) = self
            .received
            .iter()
            .enumerate()
            .min_by(|a, b| a.1.total_cmp(b.1))
            .expect("a vehicle has a rotor");
        (self.codec.name(place), *time)
    }

    fn has_reported(&self) -> bool {
        self.oldest_joint().1.is_finite()
    }

    /// Passes each joint of the waiting messages on to the allocator. Says whether there was any message.
    fn receive(&mut self, index: usize, context: &mut Context) -> bool {
        let (timeout, mut any) = (context.config.state_timeout, false);
        while let Some(message) = self.states.as_mut().and_then(Inbox::next) {
            let Some(uptime) = context.arrival(&self.topic, &mut self.stamp, &message.header.stamp, timeout)
            else {
                continue;
            };
            let Context { node, allocator, self_test, .. } = context;
            any = true;
            for (place, value) in self.codec.decode(&message) {
                allocator
                    .observe_joint(index, self.codec.joints[place], value)
                    .expect("the codec has the fleet's joints");
                self.received[place] = uptime;
                if let Some(sequence) = &mut self_test.sequence {
                    sequence.read(index, self.codec.joints[place], self.codec.normalised(place, value));
                }
                match self.codec.store(place, value, &mut self.measured) {
                    Ok(()) => self.unread &= !(1 << place),
                    Err(cause) => node.warn(format_args!("set aside part of {}: {cause}", self.topic)),
                }
            }
        }
        any
    }
}

pub struct JointInterface {
    vehicles: Vec<Vehicle>,
    state: Vec<f64>,
    command: Vec<f64>,
    timer: Timer,
    /// The uptime at which the first message arrived.
    first_received: Option<f64>,
}

impl JointInterface {
    pub fn new(
        Context { node, allocator, config, .. }: &mut Context,
        ros2_control: bool,
    ) -> Result<Self, Error> {
        let (fleet, mut vehicles) = (allocator.fleet(), Vec::new());
        for mount in fleet.mounts() {
            let (codec, topic) =
                (JointCodec::new(fleet, mount), format!("{}/{}", mount.name, topics::JOINT_STATES));
            let rotors = fleet.actuation(mount).rotors.count();
            vehicles.push(Vehicle {
                states: config.feedback.then(|| node.subscribe_to_all(&topic, STATE_DEPTH)).transpose()?,
                topic,
                stamp: LastStamp::default(),
                commands: JointCommands::new(node, &mount.name, ros2_control, codec.joints.len() > rotors)?,
                rotors,
                received: vec![f64::NEG_INFINITY; codec.joints.len()],
                unread: (1 << codec.joints.len()) - 1,
                measured: JointValues::at_rest(&codec.geometry),
                codec,
                has_flown: false,
            });
        }
        Ok(Self {
            vehicles,
            state: vec![0.0; fleet.states()],
            command: vec![0.0; fleet.states()],
            timer: Timer::new(config.settings.control_rate),
            first_received: None,
        })
    }

    /// Finds the silent vehicles, and gives up on them if so configured and others are left.
    fn find_silent(&self, context: &mut Context, uptime: f64) -> Vec<u32> {
        let timeout = context.config.state_timeout.min(f64::MAX);
        let is_silent =
            |vehicle: &Vehicle| vehicle.states.is_some() && uptime - vehicle.oldest_joint().1 > timeout;
        let fail_silent = context.config.fail_silent_vehicles && !self.vehicles.iter().all(is_silent);
        let mut silent = Vec::new();
        for (index, vehicle) in self.vehicles.iter().enumerate() {
            context.update_failures(index, fail_silent && is_silent(vehicle));
            if is_silent(vehicle) {
                context.node.warn(format_args!(
                    "{} is silent on {}",
                    vehicle.topic,
                    vehicle.oldest_joint().0
                ));
                silent.push(index as u32);
            }
        }
        silent
    }

    fn send(&mut self, context: &mut Context) {
        let (now, holding, armed) = (context.clock.now(), context.is_holding(), context.allocator.is_armed());
        // Until the first reference a command repeats the state, which must then be known and credible.
        let misreporting: Vec<_> = context.misreporting().take_while(|_| holding).collect();
        for (index, vehicle) in self.vehicles.iter_mut().enumerate() {
            // A vehicle that should report and never has may be anywhere. It can be told to stop, and no more.
            let known =
                if vehicle.states.is_some() { vehicle.has_reported() } else { context.allocator.has_aim() };
            if !armed || (known && misreporting.binary_search(&index).is_err()) {
                // While disarmed, tilts only keep a command that they had. One from a reading could move them.
                vehicle.has_flown |= armed;
                let (joints, with_tilts) = match &context.self_test.sequence {
                    Some(sequence) => sequence.command(index),
                    None => (
                        context
                            .allocator
                            .commanded_joint_values(index)
                            .expect("it is in the fleet, and real"),
                        vehicle.has_flown,
                    ),
                };
                vehicle.commands.send(
                    context.node,
                    vehicle.codec.encode(&joints, now),
                    vehicle.rotors,
                    with_tilts,
                );
            }
        }
    }
}

impl Interface for JointInterface {
    fn due(&self, _: &Context) -> f64 {
        self.timer.due
    }

    fn poll(&mut self, context: &mut Context, reference: &mut ReferenceInput) -> Option<Tick> {
        let (uptime, now, feedback) = (context.clock.uptime(), context.clock.now(), context.config.feedback);
        for (index, vehicle) in self.vehicles.iter_mut().enumerate() {
            if vehicle.receive(index, context) {
                self.first_received.get_or_insert(uptime);
            }
        }
        let waited_enough = self.first_received.is_some_and(|first| uptime - first > DISCOVERY_TIME);
        if context.undecided {
            // A joint that stays unusable must not hold the decision up for good.
            let missing = |vehicle: usize| self.vehicles[vehicle].unread.count_ones() as usize;
            let may_miss = |vehicle: usize| if waited_enough { self.vehicles[vehicle].rotors / 2 } else { 0 };
            let reported: Vec<_> =
                (0..self.vehicles.len()).filter(|&index| missing(index) <= may_miss(index)).collect();
            if waited_enough || reported.len() == self.vehicles.len() {
                context.decide(&reported);
            }
        }
        let discovery_over = !(feedback && context.allocator.is_armed()) || waited_enough;
        let ready = !context.undecided && (discovery_over || self.vehicles.iter().all(Vehicle::has_reported));
        if !(self.timer.ticks(uptime) && ready) {
            return None;
        }

        let silent_vehicles = self.find_silent(context, uptime);
        // After the tick, the estimate would be a tick ahead of the stamp.
        for (values, vehicle) in self.state.as_chunks_mut().0.iter_mut().zip(&self.vehicles) {
            *values = vehicle.measured.values(&vehicle.codec.geometry);
        }
        let unreported = (0..self.vehicles.len()).take_while(|_| !feedback);
        let silent = silent_vehicles.iter().map(|&vehicle| vehicle as usize);
        context.substitute_estimate(unreported.chain(silent).chain(context.misreporting()), &mut self.state);

        // The schedule's time has none of the jitter of waking up.
        let (time, stamp) = (context.clock.time_at(self.timer.last), convert::stamp(now));
        let tick = if context.commands_without_state() || silent_vehicles.len() < self.vehicles.len() {
            let tick = Tick::run(context, reference, time, stamp, &mut self.command, |_| {});
            self.send(context);
            tick
        } else {
            Tick::skipped(context, reference, time, stamp)
        };
        Some(Tick { state_stale: !silent_vehicles.is_empty(), silent_vehicles, ..tick })
    }

    fn send_last(&mut self, context: &mut Context, _: Vec<f64>) {
        self.send(context);
    }

    fn command_topics(&self) -> Vec<String> {
        let of_vehicle = |vehicle: &Vehicle| {
            format!(
                "{}{}",
                vehicle.topic.trim_end_matches(topics::JOINT_STATES),
                vehicle.commands.rotor_topic()
            )
        };
        self.vehicles.iter().map(of_vehicle).collect()
    }

    fn state(&self) -> &[f64] {
        &self.state
    }
}
