//! The simulated fleet: actuators that move a rigid body.

use std::collections::VecDeque;

use super::sensors::Sensors;
use super::{Actuators, BodyState, Mismatch};
use crate::dcc::progress;
use crate::fleet::{ActuatorModel, AllocationError, Allocator, Fleet, Joints, Measurement, Settings, Wrench};
use crate::input::InputError;

/// Times that differ by less than this (s) are the same.
const INSTANT: f64 = 1e-9;

#[derive(Clone, Debug)]
enum Command {
    Values(Vec<f64>),
    Joints(Vec<Joints>),
}

/// What the allocator controls in a simulation.
#[derive(Clone, Debug)]
pub struct Plant {
    /// The actuators, whose failures and bandwidth a test may change.
    pub actuators: Actuators,
    /// The payload's pose and velocity.
    pub body: BodyState,
    fleet: Fleet,
    rotor_wrench: Wrench,
    sensors: Option<Sensors>,
    /// In s.
    delay: f64,
    time: f64,
    /// The command in effect, and those on their way with their times of arrival.
    command: Command,
    on_their_way: VecDeque<(f64, Command)>,
}

impl Plant {
    /// The fleet with its actuators at the optimum that holds `body` against gravity.
    ///
    /// # Errors
    /// The attitude is not finite, or the fleet does not suit the `model`.
    pub fn hovering(fleet: &Fleet, model: ActuatorModel, body: BodyState) -> Result<Self, AllocationError> {
        let state = hover_state(fleet, model, &body)?;
        Ok(Self::new(fleet.clone(), model, body, state, &Mismatch::default()))
    }

    /// A plant that differs from `fleet` by `mismatch`. Its actuators start where the allocator
    /// would have them in hover, so a wrong thrust or mass starts it moving.
    ///
    /// # Errors
    /// The mismatch is out of range, or as for [`Plant::hovering`].
    pub fn mismatched(
        fleet: &Fleet,
        model: ActuatorModel,
        body: BodyState,
        mismatch: &Mismatch,
    ) -> Result<Self, InputError> {
        mismatch.validate(fleet, model)?;
        let state =
            hover_state(fleet, model, &body).map_err(|error| InputError::new("", error.to_string()))?;
        let actual = fleet.scaled(
            mismatch.thrust_scale,
            mismatch.payload_mass_scale,
            mismatch.payload_offset.into(),
        )?;
        Ok(Self::new(actual, model, body, state, mismatch))
    }

    fn new(
        fleet: Fleet,
        model: ActuatorModel,
        body: BodyState,
        state: Vec<f64>,
        mismatch: &Mismatch,
    ) -> Self {
        Self {
            rotor_wrench: fleet.rotor_wrench(&state),
            command: Command::Values(state.clone()),
            actuators: Actuators::mismatched(&fleet, model, state, mismatch.clone()),
            body,
            fleet,
            sensors: Sensors::new(mismatch),
            delay: mismatch.delay,
            time: 0.0,
            on_their_way: VecDeque::new(),
        }
    }

    /// The fleet that it simulates, with its true thrust and mass.
    pub fn fleet(&self) -> &Fleet {
        &self.fleet
    }

    /// The true actuator state, 24 values per vehicle.
    pub fn state(&self) -> &[f64] {
        self.actuators.state()
    }

    /// A new reading of every vehicle's joints, as its sensors give it.
    pub fn sense_joints(&mut self) -> Vec<Joints> {
        let Some(sensors) = &mut self.sensors else { return self.actuators.joints().to_vec() };
        let vehicles = self.actuators.joints().iter().zip(self.fleet.mounts());
        vehicles.map(|(joints, mount)| sensors.read(*joints, self.fleet.actuation(mount).rotors)).collect()
    }

    /// A new reading of the actuator state, as the sensors give it.
    pub fn sense_state(&mut self) -> Vec<f64> {
        match self.sensors {
            Some(_) => self.sense_joints().iter().flat_map(Joints::values).collect(),
            None => self.state().to_vec(),
        }
    }

    /// The wrench on the payload and the least push, now.
    pub fn measure(&self) -> Measurement {
        self.fleet.measure(self.actuators.model(), self.state(), &self.body.motion.angular_velocity)
    }

    /// Sends `command`, and lets `dt` (s) pass.
    pub fn advance(&mut self, command: &[f64], dt: f64) {
        self.run(Command::Values(command.to_vec()), dt);
    }

    /// Sends a command for each vehicle's joints, and lets `dt` (s) pass. It needs real rotors.
    pub fn advance_joints(&mut self, commands: &[Joints], dt: f64) {
        self.run(Command::Joints(commands.to_vec()), dt);
    }

    fn run(&mut self, command: Command, dt: f64) {
        self.on_their_way.push_back((self.time + self.delay, command));
        let mut left = dt;
        while left > 0.0 {
            while let Some((_, command)) =
                self.on_their_way.pop_front_if(|(arrival, _)| *arrival < self.time + INSTANT)
            {
                self.command = command;
            }
            let next_arrival = self.on_their_way.front().map(|(arrival, _)| arrival - self.time);
            let step = next_arrival.filter(|&wait| wait < left - INSTANT).unwrap_or(left);
            self.integrate(step);
            (self.time, left) = (self.time + step, left - step);
        }
    }

    fn integrate(&mut self, dt: f64) {
        match &self.command {
            Command::Values(values) => self.actuators.advance(&self.fleet, values, dt),
            Command::Joints(joints) => self.actuators.advance_joints(&self.fleet, joints, dt),
        }
        let (start, end) = (self.rotor_wrench, self.fleet.rotor_wrench(self.state()));
        // Within the step, the wrench follows the actuators' exponential.
        let halfway = progress(self.actuators.bandwidth, dt / 2.0) / progress(self.actuators.bandwidth, dt);
        self.body = self.body.advanced(&self.fleet, [start, start.lerp(&end, halfway), end], dt);
        self.rotor_wrench = end;
    }
}

fn hover_state(fleet: &Fleet, model: ActuatorModel, body: &BodyState) -> Result<Vec<f64>, AllocationError> {
    let settings = Settings { actuator_model: model, ..Settings::default() };
    // The other settings are the defaults, so only the model can be refused.
    let mut allocator = Allocator::new(fleet.clone(), settings).map_err(|_| AllocationError::NeedsRotors)?;
    allocator.set_motion(body.motion)?;
    Ok(allocator.optimum(&fleet.hover_reference(&body.motion.up()))?.0)
}
