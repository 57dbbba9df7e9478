//! The simulated fleet: actuators that move a rigid body.

use super::{Actuators, BodyState};
use crate::dcc::progress;
use crate::fleet::{ActuatorModel, AllocationError, Allocator, Fleet, Measurement, Settings, Wrench};

/// What the allocator controls in a simulation.
#[derive(Clone, Debug)]
pub struct Plant {
    /// The actuators, whose failures and bandwidth a test may change.
    pub actuators: Actuators,
    /// The payload's pose and velocity.
    pub body: BodyState,
    fleet: Fleet,
    rotor_wrench: Wrench,
}

impl Plant {
    /// The fleet with its actuators at the optimum that holds `body` against gravity.
    ///
    /// # Errors
    /// The attitude is not finite.
    pub fn hovering(fleet: &Fleet, model: ActuatorModel, body: BodyState) -> Result<Self, AllocationError> {
        let settings = Settings { actuator_model: model, ..Settings::default() };
        let mut allocator = Allocator::new(fleet.clone(), settings).expect("the default settings are valid");
        allocator.set_motion(body.motion)?;
        let (state, _) = allocator.optimum(&fleet.hover_reference(&body.motion.up()))?;
        let rotor_wrench = fleet.rotor_wrench(&state);
        Ok(Self { actuators: Actuators::new(fleet, model, state), body, fleet: fleet.clone(), rotor_wrench })
    }

    /// The fleet that it simulates.
    pub fn fleet(&self) -> &Fleet {
        &self.fleet
    }

    /// The actuator state, 24 values per vehicle.
    pub fn state(&self) -> &[f64] {
        self.actuators.state()
    }

    /// The wrench on the payload and the least push, now.
    pub fn measure(&self) -> Measurement {
        self.fleet.measure(self.actuators.model(), self.state(), &self.body.motion.angular_velocity)
    }

    /// Holds `command` for `dt` (s).
    pub fn advance(&mut self, command: &[f64], dt: f64) {
        self.actuators.advance(&self.fleet, command, dt);
        let (start, end) = (self.rotor_wrench, self.fleet.rotor_wrench(self.state()));
        // Within the step, the wrench follows the actuators' exponential.
        let halfway = progress(self.actuators.bandwidth, dt / 2.0) / progress(self.actuators.bandwidth, dt);
        self.body = self.body.advanced(&self.fleet, [start, start.lerp(&end, halfway), end], dt);
        self.rotor_wrench = end;
    }
}
