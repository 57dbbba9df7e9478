//! Simulated actuators: first-order lags, with the limits of their model.

use crate::dcc::progress;
use crate::fleet::{ActuatorModel, Fleet, Joints, RotorSet, STATES};

/// The actuators of a whole fleet.
#[derive(Clone, Debug)]
pub struct Actuators {
    /// `w` in the response `ẋ = w (u − x)` (1/s). It starts as the fleet's.
    pub bandwidth: f64,
    /// Per vehicle: the rotors that run down whatever their command.
    pub failed: Vec<RotorSet>,
    model: ActuatorModel,
    /// The real model's 18 actuators per vehicle, from which its `state` follows.
    joints: Vec<Joints>,
    state: Vec<f64>,
}

impl Actuators {
    /// Actuators at rest in `state`.
    pub fn new(fleet: &Fleet, model: ActuatorModel, state: Vec<f64>) -> Self {
        Self {
            bandwidth: fleet.actuator_bandwidth(),
            failed: vec![RotorSet::NONE; fleet.size()],
            model,
            joints: state.as_chunks().0.iter().map(|values| Joints::default().toward(values)).collect(),
            state,
        }
    }

    /// The state, 24 values per vehicle.
    pub fn state(&self) -> &[f64] {
        &self.state
    }

    /// Each vehicle's thrusts and tilts. The virtual model leaves them as they started.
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
        let vehicles = self.state.as_chunks_mut::<STATES>().0.iter_mut().zip(command.as_chunks::<STATES>().0);
        for (index, (state, command)) in vehicles.enumerate() {
            let kind = fleet.type_of(&fleet.mounts()[index]);
            let working = kind.rotors().without(self.failed[index]);
            let command =
                std::array::from_fn(|value| if working.contains(value / 2) { command[value] } else { 0.0 });
            match self.model {
                ActuatorModel::Virtual => {
                    state
                        .iter_mut()
                        .zip(command)
                        .for_each(|(x, u)| *x += response * (u.clamp(-1.0, 1.0) - *x));
                }
                ActuatorModel::Rotors => {
                    self.joints[index].follow(&command, kind, self.bandwidth, dt);
                    *state = self.joints[index].values();
                }
            }
        }
    }
}
