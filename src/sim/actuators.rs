//! Simulated actuators: first-order lags, with the limits of their model.

use super::Mismatch;
use crate::dcc::progress;
use crate::fleet::{
    ActuatorModel, Fleet, Joint, JointValues, Joints, RotorSet, STATES, signed_sqrt, signed_square,
};

/// The actuators of a whole fleet.
#[derive(Clone, Debug)]
pub struct Actuators {
    /// `w` in the response `ẋ = w (u − x)` (1/s), where no lag is given. It starts as the fleet's.
    pub bandwidth: f64,
    /// Per vehicle: the rotors that run down whatever their command.
    pub failed: Vec<RotorSet>,
    model: ActuatorModel,
    mismatch: Mismatch,
    /// Since the start (s).
    time: f64,
    /// The real model's actuators per vehicle, from which the next two follow.
    joint_values: Vec<JointValues>,
    joints: Vec<Joints>,
    state: Vec<f64>,
}

impl Actuators {
    /// Actuators at rest in `state`.
    pub fn new(fleet: &Fleet, model: ActuatorModel, state: Vec<f64>) -> Self {
        Self::mismatched(fleet, model, state, Mismatch::default())
    }

    pub(super) fn mismatched(
        fleet: &Fleet,
        model: ActuatorModel,
        state: Vec<f64>,
        mismatch: Mismatch,
    ) -> Self {
        let vehicles = fleet.mounts().iter().zip(state.as_chunks().0);
        let joint_values: Vec<_> = vehicles
            .map(|(mount, values)| JointValues::default().toward(values, fleet.geometry(mount)))
            .collect();
        Self {
            bandwidth: fleet.actuator_bandwidth(),
            failed: vec![RotorSet::NONE; fleet.size()],
            model,
            mismatch,
            time: 0.0,
            joints: joint_values.iter().map(|&joints| joints.into()).collect(),
            joint_values,
            state,
        }
    }

    /// The state, 24 values per vehicle.
    pub fn state(&self) -> &[f64] {
        &self.state
    }

    /// Each vehicle's thrusts and tilts. The virtual model leaves them as they started.
    pub fn joint_values(&self) -> &[JointValues] {
        &self.joint_values
    }

    /// The same with the first six tilts alone.
    pub fn joints(&self) -> &[Joints] {
        &self.joints
    }

    /// The model whose limits apply.
    pub fn model(&self) -> ActuatorModel {
        self.model
    }

    /// Follows `command` for `dt` (s).
    pub fn advance(&mut self, fleet: &Fleet, command: &[f64], dt: f64) {
        let response = progress(self.bandwidth, dt);
        for (vehicle, (mount, command)) in
            fleet.mounts().iter().zip(command.as_chunks::<STATES>().0).enumerate()
        {
            let actuation = fleet.actuation(mount);
            let working = actuation.rotors.without(self.failed[vehicle]);
            let command =
                std::array::from_fn(|value| if working.contains(value / 2) { command[value] } else { 0.0 });
            match self.model {
                ActuatorModel::Virtual => {
                    let state = self.state[STATES * vehicle..].iter_mut();
                    state.zip(command).for_each(|(x, u)| *x += response * (u.clamp(-1.0, 1.0) - *x));
                }
                ActuatorModel::Rotors => {
                    let command = self.joint_values[vehicle].toward(&command, actuation.geometry());
                    self.follow(fleet, vehicle, &command, dt);
                }
            }
        }
        self.time += dt;
    }

    /// Follows each vehicle's joint `commands` for `dt` (s), with the real model.
    pub(super) fn advance_joints(&mut self, fleet: &Fleet, commands: &[JointValues], dt: f64) {
        for (vehicle, command) in commands.iter().enumerate() {
            self.follow(fleet, vehicle, command, dt);
        }
        self.time += dt;
    }

    fn follow(&mut self, fleet: &Fleet, vehicle: usize, command: &JointValues, dt: f64) {
        let mount = &fleet.mounts()[vehicle];
        let (kind, actuation, joints) =
            (fleet.type_of(mount), fleet.actuation(mount), &mut self.joint_values[vehicle]);
        let faults = |joint| {
            let begun = self
                .mismatch
                .faults
                .iter()
                .filter(|fault| fault.vehicle == vehicle && fault.time <= self.time);
            begun.filter(move |fault| fault.covers(joint))
        };
        let moves = |joint| !faults(joint).any(|fault| fault.stuck);
        let (response, by_bandwidth) = (|lag: f64| progress(lag.recip(), dt), progress(self.bandwidth, dt));

        let tilt_response = self.mismatch.tilt_lag.or(actuation.tilt_lag).map_or(by_bandwidth, response);
        let geometry = actuation.geometry();
        for (index, tilt) in
            geometry.tilts().iter().enumerate().filter(|&(index, _)| moves(Joint::Tilt(index)))
        {
            let ([least, most], max_turn) = (tilt.range.unwrap_or([f64::MIN, f64::MAX]), tilt.rate * dt);
            let turn =
                (tilt_response * (command.tilt[index] - joints.tilt[index])).clamp(-max_turn, max_turn);
            joints.tilt[index] = (joints.tilt[index] + turn).clamp(least, most);
        }

        let speed_responses = self.mismatch.rotor_lag.or(actuation.rotor_lag).map(|lags| lags.map(response));
        for (index, rotor) in geometry.rotors().filter(|&(index, _)| moves(Joint::Rotor(index))) {
            let strength: f64 = faults(Joint::Rotor(index)).filter_map(|fault| fault.thrust).product();
            let per_newton = rotor.max_thrust.recip();
            let possible = command.thrust[index].min(1.0).max(-rotor.max_reverse_thrust * per_newton);
            let wanted = if self.failed[vehicle].contains(index) { 0.0 } else { strength * possible };
            let (thrust, max_change) = (joints.thrust[index], kind.thrust_slew * per_newton * dt);
            let change = speed_responses.map_or(by_bandwidth * (wanted - thrust), |[up, down]| {
                let (speed, response) =
                    (signed_sqrt(thrust), if (wanted - thrust) * thrust >= 0.0 { up } else { down });
                signed_square(speed + response * (signed_sqrt(wanted) - speed)) - thrust
            });
            joints.thrust[index] += change.clamp(-max_change, max_change);
        }
        self.joints[vehicle] = (*joints).into();
        self.state[STATES * vehicle..][..STATES].copy_from_slice(&joints.values(geometry));
    }
}
