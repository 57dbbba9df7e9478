//! The simulated fleet: actuators that move a rigid body.

use std::borrow::Cow;
use std::collections::VecDeque;

use nalgebra::Vector3;

use super::sensors::Sensors;
use super::simulation::{WholeCommand, converted, state_of};
use super::{Actuators, BodyState, Command, Flight, Mismatch, Simulation};
use crate::dcc::progress;
use crate::fleet::{
    ActuatorModel, AllocationError, Allocator, Fleet, Frame, JointValues, Joints, Measurement, Motion,
    RotorSet, STATES, Settings, Wrench, join,
};
use crate::input::InputError;

/// Times that differ by less than this (s) are the same.
const INSTANT: f64 = 1e-9;

/// What the allocator controls in a simulation.
#[derive(Clone, Debug)]
pub struct Plant {
    /// The actuators, whose failures and bandwidth a test may change.
    pub actuators: Actuators,
    /// The payload's pose and velocity.
    pub body: BodyState,
    fleet: Fleet,
    rotor_wrench: Wrench,
    /// The payload's height when it rests on the floor (m), and the floor's wrench on it.
    resting_height: f64,
    floor_wrench: Wrench,
    sensors: Option<Sensors>,
    mismatch: Mismatch,
    /// In s.
    time: f64,
    /// The command in effect, and those on their way with their times of arrival.
    command: WholeCommand,
    on_their_way: VecDeque<(f64, WholeCommand)>,
}

impl Plant {
    /// The fleet with its actuators at the optimum that holds `body` against gravity.
    ///
    /// # Errors
    /// The attitude is not finite, or the fleet does not suit the `model`.
    pub fn hovering(fleet: &Fleet, model: ActuatorModel, body: BodyState) -> Result<Self, AllocationError> {
        let state = hover_state(fleet, model, &body, 0.0)?;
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
        Self::starting(fleet, model, body, 0.0, mismatch)
    }

    /// Like [`Plant::mismatched`], at the start of a `flight` and with its floor. That floor holds the
    /// payload still for as long as it bears any weight.
    ///
    /// # Errors
    /// As for [`Plant::mismatched`].
    pub fn for_flight(
        fleet: &Fleet,
        model: ActuatorModel,
        flight: &Flight,
        mismatch: &Mismatch,
    ) -> Result<Self, InputError> {
        let plant = Self::starting(fleet, model, flight.at(0.0).body, flight.floor_share(0.0), mismatch)?;
        Ok(Self {
            resting_height: flight.resting_pose().map_or(f64::NEG_INFINITY, |body| body.position.z),
            ..plant
        })
    }

    fn starting(
        fleet: &Fleet,
        model: ActuatorModel,
        body: BodyState,
        floor_share: f64,
        mismatch: &Mismatch,
    ) -> Result<Self, InputError> {
        mismatch.validate(fleet, model)?;
        let state = hover_state(fleet, model, &body, floor_share)
            .map_err(|error| InputError::new("", error.to_string()))?;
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
            rotor_wrench: fleet.rotor_wrench(&effective(mismatch, &state, 0.0)),
            resting_height: f64::NEG_INFINITY,
            floor_wrench: Wrench::zeros(),
            command: WholeCommand::Values(state.clone()),
            actuators: Actuators::mismatched(&fleet, model, state, mismatch.clone()),
            body,
            fleet,
            sensors: Sensors::new(mismatch),
            mismatch: mismatch.clone(),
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

    /// A new reading of every vehicle's joints, as its sensors give it, with the first six tilts alone.
    pub fn sense_joints(&mut self) -> Vec<Joints> {
        converted(self.sense_joint_values())
    }

    /// A new reading of the actuator state, as the sensors give it.
    pub fn sense_state(&mut self) -> Vec<f64> {
        match self.sensors {
            Some(_) => {
                let joints = self.sense_joint_values();
                state_of(&self.fleet, &joints)
            }
            None => self.state().to_vec(),
        }
    }

    /// The wrench on the payload and the least push, now.
    pub fn measure(&self) -> Measurement {
        self.fleet
            .balance(&self.body.motion.angular_velocity, &self.floor_wrench)
            .measure(self.actuators.model(), &effective(&self.mismatch, self.state(), self.time))
    }

    /// Sends `command`, and lets `dt` (s) pass.
    pub fn advance(&mut self, command: &[f64], dt: f64) {
        self.pass_time(Some(WholeCommand::Values(command.to_vec())), dt);
    }

    /// Sends a command for each vehicle's joints, and lets `dt` (s) pass. It needs real rotors.
    pub fn advance_joints(&mut self, commands: &[Joints], dt: f64) {
        self.pass_time(Some(WholeCommand::Joints(converted(commands.iter().copied()))), dt);
    }

    fn pass_time(&mut self, command: Option<WholeCommand>, dt: f64) {
        self.on_their_way.extend(command.map(|command| (self.time + self.mismatch.delay, command)));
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
            WholeCommand::Values(values) => self.actuators.advance(&self.fleet, values, dt),
            WholeCommand::Joints(joints) => self.actuators.advance_joints(&self.fleet, joints, dt),
        }
        let (start, end) = (
            self.rotor_wrench,
            self.fleet.rotor_wrench(&effective(&self.mismatch, self.state(), self.time + dt)),
        );
        // Within the step, the wrench follows the actuators' exponential.
        let halfway = progress(self.actuators.bandwidth, dt / 2.0) / progress(self.actuators.bandwidth, dt);
        let free = self.body.advanced(&self.fleet, [start, start.lerp(&end, halfway), end], dt);
        (self.body, self.floor_wrench) = if free.position.z < self.resting_height {
            let motion = Motion { angular_velocity: Vector3::zeros(), ..self.body.motion };
            let weight =
                self.fleet.total().mass_matrix() * join(self.fleet.gravity() * motion.up(), Vector3::zeros());
            let position = self.body.position.xy().push(self.resting_height);
            (BodyState { position, velocity: Vector3::zeros(), motion }, weight - end)
        } else {
            (free, Wrench::zeros())
        };
        self.rotor_wrench = end;
    }
}

impl Simulation for Plant {
    fn fleet(&self) -> &Fleet {
        &self.fleet
    }

    fn body(&self) -> BodyState {
        self.body
    }

    fn sense_joints(&mut self) -> Vec<Joints> {
        self.sense_joints()
    }

    fn sense_joint_values(&mut self) -> Vec<JointValues> {
        let joints = self.actuators.joint_values();
        self.sensors
            .as_mut()
            .map_or_else(|| joints.to_vec(), |sensors| sensors.read_fleet(&self.fleet, joints))
    }

    fn sense_state(&mut self) -> Vec<f64> {
        self.sense_state()
    }

    fn failed(&mut self) -> &mut [RotorSet] {
        &mut self.actuators.failed
    }

    fn measure(&self) -> Measurement {
        self.measure()
    }

    fn run(&mut self, command: Option<Command>, dt: f64) -> std::io::Result<()> {
        self.pass_time(command.map(Into::into), dt);
        Ok(())
    }

    fn run_joints(&mut self, joints: &[JointValues], dt: f64) -> std::io::Result<()> {
        self.pass_time(Some(WholeCommand::Joints(joints.to_vec())), dt);
        Ok(())
    }
}

/// The state that would give the true thrusts at `time` (s), if all vehicles were equally strong.
pub(super) fn effective<'a>(mismatch: &Mismatch, state: &'a [f64], time: f64) -> Cow<'a, [f64]> {
    if mismatch.is_even() {
        return state.into();
    }
    state.iter().enumerate().map(|(index, value)| value * mismatch.strength(index / STATES, time)).collect()
}

fn hover_state(
    fleet: &Fleet,
    model: ActuatorModel,
    body: &BodyState,
    floor_share: f64,
) -> Result<Vec<f64>, AllocationError> {
    let settings = Settings { actuator_model: model, ..Settings::default() };
    // The other settings are the defaults, so only the model can be refused.
    let mut allocator = Allocator::new(fleet.clone(), settings).map_err(|_| AllocationError::NeedsRotors)?;
    allocator.set_motion(body.motion)?;
    let weight = fleet.hover_reference(&body.motion.up());
    allocator.set_external_wrench(0.0, floor_share * weight, Frame::Payload)?;
    Ok(allocator.optimum(&((1.0 - floor_share) * weight))?.0)
}
