//! Feedback in and findings out, for callers that do not have one whole state per tick.

use super::simd::LANES;
use super::{AllocationError, Allocator, Fault};
use crate::fleet::{ActuatorModel, Joint, JointValues, Joints, STATES};
use crate::input::{InputError, within};

impl Allocator {
    /// Gives the measured `state` for the next [`tick`](Self::tick). Values that the actuators
    /// cannot have produced are set aside, and show in [`faults`](Self::faults).
    ///
    /// # Errors
    /// `state` has the wrong length.
    pub fn observe_state(&mut self, state: &[f64]) -> Result<(), AllocationError> {
        self.check_length(state.len())?;
        self.estimator.observe_state(&self.setup, state, self.commander.is_spooling_up());
        Ok(())
    }

    /// Gives one joint's `reading` as it arrives: a rotor's speed (rad/s) or a tilt (rad). It is judged
    /// like a value of [`observe_state`](Self::observe_state). A speed's sign counts only if the rotor can reverse.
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
        let geometry = self.setup.layout.airframe(vehicle).geometry();
        let reading = match joint {
            Joint::Rotor(rotor) => geometry.rotor(rotor).map(|rotor| rotor.normalised_speed(reading)),
            Joint::Tilt(tilt) => geometry.tilts().get(tilt).map(|_| reading),
        };
        let reading = reading.ok_or(AllocationError::NoSuchJoint(vehicle, joint))?;
        self.estimator.observe_joint(&self.setup, vehicle, joint, reading);
        Ok(())
    }

    /// The last tick's command for one vehicle. Its tilts run on past ±π, and keep to their range.
    ///
    /// # Errors
    /// There is no such vehicle, or the actuators are virtual.
    pub fn commanded_joint_values(&self, vehicle: usize) -> Result<JointValues, AllocationError> {
        self.check_joints(vehicle)?;
        self.commander
            .joints(&self.setup, self.estimator.estimate(), vehicle)
            .ok_or(AllocationError::NeedsRotors)
    }

    /// The same with the first six tilts alone.
    ///
    /// # Errors
    /// There is no such vehicle, or the actuators are virtual.
    pub fn commanded_joints(&self, vehicle: usize) -> Result<Joints, AllocationError> {
        self.commanded_joint_values(vehicle).map(Joints::from)
    }

    /// Where one vehicle's actuators are estimated to be once they have followed the last tick's command.
    /// It includes what the readings that count show and no correction makes up for.
    ///
    /// # Errors
    /// There is no such vehicle.
    pub fn estimated_state(&self, vehicle: usize) -> Result<[f64; STATES], AllocationError> {
        self.check_vehicle(vehicle)?;
        let mut state = self.estimator.estimate().state(&self.setup, vehicle);
        for (index, rotor) in self.setup.layout.airframe(vehicle).geometry().rotors() {
            let [sin, cos] = &mut state.as_chunks_mut().0[index];
            let thrust = 1.0 + self.deviation(vehicle, Joint::Rotor(index));
            let (across, along) =
                rotor.tilt.map_or(0.0, |tilt| self.deviation(vehicle, Joint::Tilt(tilt))).sin_cos();
            [*sin, *cos] =
                [*sin * along + *cos * across, *cos * along - *sin * across].map(|part| thrust * part);
        }
        Ok(state)
    }

    /// What a joint's readings show that is not made up for: a part of the thrust, or rad.
    pub(crate) fn deviation(&self, vehicle: usize, joint: Joint) -> f64 {
        let (block, lane) = (vehicle / LANES, vehicle % LANES);
        let bias = self.estimator.estimate().blocks[block].findings.bias[joint.index()].lane(lane);
        let made_up = self.commander.commands().corrections[block].made_up[joint.index()].lane(lane);
        match joint {
            Joint::Rotor(_) => (1.0 + bias).powi(2) * (1.0 + made_up) - 1.0,
            Joint::Tilt(_) => bias + made_up,
        }
    }

    /// The most that corrections from readings may move the wrench, as a part of the demand. It starts at 0.3.
    pub fn feedback_authority(&self) -> f64 {
        self.setup.feedback_authority
    }

    /// Sets the [`feedback_authority`](Self::feedback_authority). A large value lifts the bound.
    ///
    /// # Errors
    /// It is negative or not a number.
    pub fn set_feedback_authority(&mut self, authority: f64) -> Result<(), InputError> {
        within("feedback_authority", authority, 0.0..=f64::INFINITY, "of the demand")?;
        self.setup.feedback_authority = authority.min(1e9);
        Ok(())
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
