//! The pilot of the `pilot` node, which suits itself to the fleet.

use super::leaning::ForceCone;
use super::{BodyState, Flight, Pilot};
use crate::fleet::{ActuatorModel, Allocator, Fleet, Settings, Wrench};
use crate::input::InputError;

/// A [`Pilot`] that also flies fleets with fixed rotors or narrow tilt ranges, by leaning.
#[derive(Clone, Debug)]
pub struct Autopilot {
    /// The pose feedback.
    pub pilot: Pilot,
    fleet: Fleet,
    flight: Flight,
    cone: Option<ForceCone>,
}

impl Autopilot {
    /// The pilot for `flight`.
    ///
    /// # Errors
    /// The fleet does not suit the `model`.
    pub fn new(fleet: Fleet, model: ActuatorModel, flight: Flight) -> Result<Self, InputError> {
        let settings = Settings { actuator_model: model, priority: "fz".parse()?, ..Settings::default() };
        let allocator = Allocator::new(fleet.clone(), settings)?;
        Ok(Self { pilot: Pilot::new(model), fleet, flight, cone: ForceCone::of(&allocator) })
    }

    /// The wrench reference, in the payload's frame, that keeps `body` on the flight at `time` (s).
    pub fn reference(&mut self, time: f64, body: &BodyState) -> Wrench {
        match &self.cone {
            Some(cone) => cone.reference(&self.pilot, &self.fleet, &self.flight, time, body),
            None => self.pilot.reference(&self.fleet, &self.flight, time, body),
        }
    }
}
