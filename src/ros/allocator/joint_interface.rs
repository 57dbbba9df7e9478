//! The per-vehicle interface: `JointState` in and out, with ticks at `control_rate`.

use std::time::Instant;

use r2r::Publisher;
use r2r::sensor_msgs::msg::JointState;

use super::config::Config;
use super::interface::{Context, Interface, Tick};
use super::time::Timer;
use crate::fleet::{ARMS, ActuatorModel, Joints, ROTORS, STATES, VehicleType};
use crate::ros::node::{Inbox, Node};
use crate::ros::{Error, convert};

/// Ticks begin when every vehicle has reported, or this long after the first was (s). Discovery
/// takes a while, and until then a vehicle keeps its last command.
const DISCOVERY_TIME: f64 = 2.0;

#[derive(Clone, Copy)]
enum Joint {
    Rotor(usize),
    Tilt(usize),
}

struct Vehicle {
    name: String,
    kind: VehicleType,
    states: Inbox<JointState>,
    commands: Publisher<JointState>,
    /// The joints, with the uptime at which each was last received, in the order of `message.name`.
    received: Vec<(Joint, f64)>,
    message: JointState,
    /// As last received, and since then following the commands.
    joints: Joints,
    /// The last command, from which the next one's tilts run on. `None` starts from the measured tilts.
    commanded: Option<Joints>,
}

impl Vehicle {
    fn new(node: &mut Node, name: &str, kind: &VehicleType) -> Result<Self, Error> {
        let rotors = (0..ROTORS)
            .filter(|&rotor| kind.rotors().contains(rotor))
            .map(|r| (format!("rotor_{r}"), Joint::Rotor(r)));
        let tilts = (0..ARMS.min(kind.arms.len())).map(|arm| (format!("tilt_{arm}"), Joint::Tilt(arm)));
        let (names, received): (Vec<_>, Vec<_>) =
            rotors.chain(tilts).map(|(name, joint)| (name, (joint, f64::NEG_INFINITY))).unzip();
        let zeros = vec![0.0; names.len()];
        Ok(Self {
            name: name.into(),
            kind: kind.clone(),
            states: node.subscribe(&format!("{name}/joint_states"))?,
            commands: node.publisher(&format!("{name}/joint_commands"), 1)?,
            received,
            message: JointState {
                name: names,
                position: zeros.clone(),
                velocity: zeros,
                ..Default::default()
            },
            joints: Joints::default(),
            commanded: None,
        })
    }

    /// The joint that has been silent longest, and when it was received.
    fn oldest_joint(&self) -> (&str, f64) {
        let times =
            self.message.name.iter().zip(&self.received).map(|(name, (_, time))| (name.as_str(), *time));
        times.min_by(|a, b| a.1.total_cmp(&b.1)).expect("a vehicle has at least one arm")
    }

    /// Takes the joints that `message` names, or none if one of them is unusable.
    fn receive(&mut self, message: &JointState, uptime: f64) -> Result<(), String> {
        let (mut joints, mut received) = (self.joints, self.received.clone());
        for (index, name) in message.name.iter().enumerate() {
            let Some(known) = self.message.name.iter().position(|known| known == name) else { continue };
            let read = |values: &[f64], field, limit: f64| {
                let value = values.get(index).filter(|value| value.abs() <= limit);
                value.copied().ok_or_else(|| {
                    format!("the {field} of {name} is missing, not finite or far out of range")
                })
            };
            let max_speed = self.kind.max_speed();
            match received[known].0 {
                Joint::Rotor(rotor) => {
                    joints.thrust[rotor] =
                        (read(&message.velocity, "velocity", 30.0 * max_speed)? / max_speed).powi(2)
                }
                Joint::Tilt(arm) => joints.tilt[arm] = read(&message.position, "position", 1e9)?,
            }
            received[known].1 = uptime;
        }
        (self.joints, self.received) = (joints, received);
        Ok(())
    }

    fn send(&mut self, node: &mut Node, command: &[f64; STATES], now: i64) {
        let commanded = self.commanded.insert(self.commanded.unwrap_or(self.joints).toward(command));
        for (index, (joint, _)) in self.received.iter().enumerate() {
            match *joint {
                Joint::Rotor(rotor) => {
                    self.message.velocity[index] = commanded.thrust[rotor].sqrt() * self.kind.max_speed()
                }
                Joint::Tilt(arm) => self.message.position[index] = commanded.tilt[arm],
            }
        }
        self.message.header.stamp = convert::stamp(now);
        node.publish(&self.commands, &self.message);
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
    pub fn new(Context { node, allocator, .. }: &mut Context) -> Result<Self, Error> {
        let (fleet, settings) = (allocator.fleet(), allocator.settings());
        if settings.actuator_model != ActuatorModel::Rotors {
            return Err(
                "interface: joint_states needs actuator_model rotors, because virtual states have no joints"
                    .into(),
            );
        }
        let vehicles =
            fleet.mounts().iter().map(|mount| Vehicle::new(node, &mount.name, fleet.type_of(mount)));
        Ok(Self {
            vehicles: vehicles.collect::<Result<_, _>>()?,
            state: vec![0.0; fleet.states()],
            command: vec![0.0; fleet.states()],
            timer: Timer::new(settings.control_rate),
            first_received: None,
        })
    }

    fn receive(&mut self, node: &mut Node, uptime: f64) {
        for vehicle in &mut self.vehicles {
            while let Some(message) = vehicle.states.next() {
                self.first_received.get_or_insert(uptime);
                if let Err(cause) = vehicle.receive(&message, uptime) {
                    node.warn(format_args!("dropped {}/joint_states: {cause}", vehicle.name));
                }
            }
        }
    }

    /// Finds the silent vehicles, and gives up on them if so configured and others are left.
    fn find_silent(&self, context: &mut Context, uptime: f64) -> Vec<u32> {
        let timeout = context.config.state_timeout.min(f64::MAX);
        let is_silent = |vehicle: &Vehicle| uptime - vehicle.oldest_joint().1 > timeout;
        let fail_silent = context.config.fail_silent_vehicles && !self.vehicles.iter().all(is_silent);
        let mut silent = Vec::new();
        for (index, vehicle) in self.vehicles.iter().enumerate() {
            context.update_failures(index, fail_silent && is_silent(vehicle));
            if is_silent(vehicle) {
                context.node.warn(format_args!(
                    "{}/joint_states is silent on {}",
                    vehicle.name,
                    vehicle.oldest_joint().0
                ));
                silent.push(index as u32);
            }
        }
        silent
    }
}

impl Interface for JointInterface {
    fn due(&self, _: &Config) -> f64 {
        self.timer.due
    }

    fn poll(&mut self, context: &mut Context) -> Option<Tick<'_>> {
        let (uptime, now) = (context.clock.uptime(), context.clock.now());
        self.receive(&mut context.node, uptime);
        let is_known = |vehicle: &Vehicle| vehicle.oldest_joint().1.is_finite();
        let discovery_over = self.first_received.is_some_and(|first| uptime - first > DISCOVERY_TIME);
        if !(self.timer.ticks(uptime) && (discovery_over || self.vehicles.iter().all(is_known))) {
            return None;
        }

        let silent_vehicles = self.find_silent(context, uptime);
        // The schedule's time has none of the jitter of waking up.
        let time = self.timer.due;
        let reference_stale = context.fall_back(time);
        self.state
            .as_chunks_mut()
            .0
            .iter_mut()
            .zip(&self.vehicles)
            .for_each(|(values, vehicle)| *values = vehicle.joints.values());
        let start = Instant::now();
        let commanding = context.config.command_without_state || silent_vehicles.len() < self.vehicles.len();
        let outcome =
            commanding.then(|| context.allocator.step(time, &self.state, &mut self.command).ok()).flatten();
        let compute_time = start.elapsed();

        let (bandwidth, dt) = (context.allocator.fleet().actuator_bandwidth(), context.allocator.period());
        for (vehicle, command) in
            self.vehicles.iter_mut().zip(self.command.as_chunks().0).filter(|_| outcome.is_some())
        {
            // A vehicle that never reported gets no command, because its tilts are unknown.
            if is_known(vehicle) {
                vehicle.send(&mut context.node, command, now);
            }
            vehicle.joints.follow(command, &vehicle.kind, bandwidth, dt);
        }
        let state_stale = !silent_vehicles.is_empty();
        Some(Tick {
            stamp: convert::stamp(now),
            state: &self.state,
            outcome,
            compute_time,
            reference_stale,
            state_stale,
            silent_vehicles,
        })
    }
}
