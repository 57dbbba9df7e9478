//! Feedback in and findings out, for callers that do not have one whole state per tick.

use super::{AllocationError, Allocator, Fault};
use crate::fleet::{ActuatorModel, Joint, Joints, STATES};

impl Allocator {
    /// Gives the measured `state` for the next [`tick`](Self::tick). Values that the actuators
    /// cannot have produced are set aside, and show in [`faults`](Self::faults).
    ///
    /// # Errors
    /// `state` has the wrong length.
    pub fn observe_state(&mut self, state: &[f64]) -> Result<(), AllocationError> {
        self.check_length(state.len())?;
        self.estimator.observe_state(&self.setup, state, self.clock.period());
        Ok(())
    }

    /// Gives one joint's `reading` as it arrives: a rotor's speed (rad/s, of either sign) or an arm's
    /// tilt (rad). It is judged like a value of [`observe_state`](Self::observe_state).
    ///
    /// # Errors
    /// There is no such vehicle or joint, or the actuators are virtual.
    pub fn observe_joint(
        &mut self,
        vehicle: usize,
        joint: Joint,
        reading: f64,
    ) -> Result<(), AllocationError> {
        self.check_joints(vehicle)?;
        let airframe = self.setup.layout.airframe(vehicle);
        let reading = match joint {
            Joint::Rotor(rotor) if airframe.actuation.rotors.contains(rotor) => {
                reading.abs() / airframe.kind.max_speed()
            }
            Joint::Tilt(arm) if arm < airframe.kind.arms.len() => reading,
            _ => return Err(AllocationError::NoSuchJoint(vehicle, joint)),
        };
        self.estimator.observe_joint(&self.setup, vehicle, joint, reading);
        Ok(())
    }

    /// The last tick's command for one vehicle. Its tilts run on past ±π, and keep to their range.
    ///
    /// # Errors
    /// There is no such vehicle, or the actuators are virtual.
    pub fn commanded_joints(&self, vehicle: usize) -> Result<Joints, AllocationError> {
        self.check_joints(vehicle)?;
        self.commander.joints(&self.setup, vehicle).ok_or(AllocationError::NeedsRotors)
    }

    /// Where one vehicle's actuators are estimated to be once they have followed the last tick's command.
    ///
    /// # Errors
    /// There is no such vehicle.
    pub fn estimated_state(&self, vehicle: usize) -> Result<[f64; STATES], AllocationError> {
        self.check_vehicle(vehicle)?;
        Ok(self.estimator.estimate().state(&self.setup, vehicle))
    }

    /// The faults that the feedback has shown within the last second, in the order of the vehicles.
    pub fn faults(&self) -> impl Iterator<Item = Fault> {
        self.estimator.faults()
    }

    pub(super) fn check_vehicle(&self, vehicle: usize) -> Result<(), AllocationError> {
        if vehicle < self.fleet().size() { Ok(()) } else { Err(AllocationError::NoSuchVehicle(vehicle)) }
    }

    fn check_joints(&self, vehicle: usize) -> Result<(), AllocationError> {
        self.check_vehicle(vehicle)?;
        if self.settings().actuator_model == ActuatorModel::Rotors {
            Ok(())
        } else {
            Err(AllocationError::NeedsRotors)
        }
    }
}
