//! The pilot of the `pilot` node, which suits itself to the fleet.

use super::leaning::ForceCone;
use super::observer::Observer;
use super::{BodyState, Flight, Pilot};
use crate::fleet::{ActuatorModel, Allocator, Fleet, Settings, Wrench};
use crate::input::InputError;

/// A fleet with pads gets this part of the pose feedback's bandwidth. With all of it, the noise and the
/// offsets of real poses shake the pads off their seats.
const ON_PADS: f64 = 0.5;

/// What an [`Autopilot`] gives the allocator, in the payload's frame.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Steering {
    /// What the vehicles should put on the payload.
    pub reference: Wrench,
    /// What the floor and steady disturbances put on it.
    pub external: Wrench,
}

/// A [`Pilot`] that cancels steady disturbances, lifts off and lands. It flies fleets with fixed
/// rotors or narrow tilt ranges by leaning.
#[derive(Clone, Debug)]
pub struct Autopilot {
    /// The pose feedback.
    pub pilot: Pilot,
    fleet: Fleet,
    flight: Flight,
    cone: Option<ForceCone>,
    observer: Observer,
}

impl Autopilot {
    /// The pilot for `flight`.
    ///
    /// # Errors
    /// The fleet does not suit the `model`.
    pub fn new(fleet: Fleet, model: ActuatorModel, flight: Flight) -> Result<Self, InputError> {
        let settings = Settings { actuator_model: model, priority: "fz".parse()?, ..Settings::default() };
        let allocator = Allocator::new(fleet.clone(), settings)?;
        Ok(Self {
            pilot: Pilot::new(model),
            fleet,
            flight,
            cone: ForceCone::of(&allocator),
            observer: Observer::default(),
        })
    }

    /// Learns disturbances from the `body` and the rotors' total wrench at `time` (s), while in the air.
    pub fn observe(&mut self, time: f64, body: &BodyState, rotor_wrench: &Wrench) {
        if self.flight.floor_share(time) == 0.0 {
            self.observer.update(&self.fleet, time, body, rotor_wrench);
        }
    }

    /// What keeps `body` on the flight at `time` (s).
    pub fn steer(&self, time: f64, body: &BodyState) -> Steering {
        let Self { pilot, fleet, flight, cone, observer } = self;
        let softening = if fleet.has_pads() { ON_PADS } else { 1.0 };
        let pilot = &Pilot { bandwidth: softening * pilot.bandwidth, ..*pilot };
        let net = match cone {
            Some(cone) => cone.reference(pilot, fleet, flight, time, body),
            None => pilot.reference(fleet, flight, time, body),
        };
        let (disturbance, share) = (observer.estimate(fleet, body), flight.floor_share(time));
        Steering {
            reference: (1.0 - share) * (net - disturbance),
            external: disturbance.lerp(&fleet.hover_reference(&body.motion.up()), share),
        }
    }
}
