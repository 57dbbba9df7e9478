//! Poses in, and requests to grip, to let go and to fly apart. See `docs/carrying.md`.

use nalgebra::Isometry3;

use super::layout::Pads;
use super::{AllocationError, Allocator, Hindrance, VehicleStatus};
use crate::fleet::{BodyState, RotorSet};

/// A vehicle needs this many times its weight in thrust to fly alone.
const LEAST_THRUST: f64 = 1.2;
/// A farther place (m) or a higher speed (m/s, rad/s) is a broken measurement.
const LARGEST_DISTANCE: f64 = 1e12;
const LARGEST_SPEED: f64 = 1e3;

impl Allocator {
    /// Gives the payload's pose and twist, measured at `stamp` (s). It includes
    /// [`set_motion`](Self::set_motion). A twist of exactly zero is worked out from the poses.
    ///
    /// # Errors
    /// A value is not finite, or far out of range.
    pub fn observe_payload(&mut self, stamp: f64, body: BodyState) -> Result<(), AllocationError> {
        self.set_motion(body.motion)?;
        check(stamp, &body, "the payload's pose")?;
        self.poses.observe_payload(stamp, body);
        Ok(())
    }

    /// The same for a `vehicle`. From then on the ticks keep it on its seat, or fly it to its setpoint.
    /// Only vehicles with pads use their poses.
    ///
    /// # Errors
    /// There is no such vehicle, or a value is not finite or far out of range.
    pub fn observe_vehicle(
        &mut self,
        vehicle: usize,
        stamp: f64,
        body: BodyState,
    ) -> Result<(), AllocationError> {
        self.check_vehicle(vehicle)?;
        check(stamp, &body, "the vehicle's pose")?;
        self.poses.observe_vehicle(vehicle, stamp, body);
        Ok(())
    }

    /// Says that the vehicles are not on the payload, as a new allocator takes them to be. They stay
    /// parked until they are sent somewhere, unless they turn out to be in the air.
    ///
    /// # Errors
    /// A vehicle cannot fly alone.
    pub fn start_apart(&mut self) -> Result<(), Hindrance> {
        self.check_flying_alone()?;
        self.poses.park();
        Ok(())
    }

    /// Sends a free or parked `vehicle` to a `pose` in the world. A parked one takes off only for a pose above it.
    ///
    /// # Errors
    /// The vehicle is not free, has no pose or is disarmed, or `pose` is not finite.
    pub fn set_vehicle_setpoint(&mut self, vehicle: usize, pose: Isometry3<f64>) -> Result<(), Hindrance> {
        self.fleet()
            .attachments()
            .get(vehicle)
            .and_then(|held| held.pad())
            .ok_or(Hindrance::NoPad(vehicle))?;
        check(0.0, &BodyState::at_rest(&pose), "").map_err(|_| Hindrance::CannotFollow(vehicle))?;
        self.armed.then_some(()).ok_or(Hindrance::Disarmed)?;
        self.poses.send(vehicle, pose)
    }

    /// Sends the vehicles to their seats, to squeeze the payload and then to follow the references that
    /// come after this call. [`vehicle_status`](Self::vehicle_status) tells how far they are.
    ///
    /// # Errors
    /// They cannot do that now, and nothing changes.
    pub fn grip(&mut self) -> Result<(), Hindrance> {
        if self.poses.is_apart() {
            self.check_flying_alone()?;
            self.armed.then_some(()).ok_or(Hindrance::Disarmed)?;
        }
        if self.poses.grip(&self.setup)? {
            self.forget_reference();
        }
        Ok(())
    }

    /// Lets go of a payload that has been set down, or gives up an approach. The vehicles back away and hover.
    ///
    /// # Errors
    /// They cannot do that now, and nothing changes.
    pub fn release(&mut self) -> Result<(), Hindrance> {
        if !self.poses.is_apart() {
            self.check_flying_alone()?;
        }
        if self.armed {
            return self.poses.release(&self.setup, self.reference());
        }
        self.poses.park();
        Ok(())
    }

    /// Whether the vehicles fly by themselves, so that the wrench reference has no effect.
    pub fn is_apart(&self) -> bool {
        self.poses.is_apart()
    }

    /// Whether the ticks have something to aim at: a reference, or places for the vehicles to keep.
    pub fn has_aim(&self) -> bool {
        self.poses.has_aim() || self.reference().is_some()
    }

    /// Whether the payload has left the grip, since the last [`grip`](Self::grip). The vehicles then hover.
    pub fn is_payload_lost(&self) -> bool {
        self.poses.is_payload_lost()
    }

    /// What the vehicles have had to give up for, since the last request.
    pub fn setback(&self) -> Option<Hindrance> {
        self.poses.setback()
    }

    /// What a `vehicle` is doing, if it has a pad.
    pub fn vehicle_status(&self, vehicle: usize) -> Option<VehicleStatus> {
        self.poses.status(vehicle)
    }

    /// The vehicles with rotors that read zero and whose loss they have felt. Mark those with
    /// [`set_failed`](Self::set_failed), which a tick cannot do because it allocates.
    pub fn stopped_rotors(&self) -> impl Iterator<Item = (usize, RotorSet)> {
        self.poses.stopped_rotors()
    }

    fn check_flying_alone(&self) -> Result<(), Hindrance> {
        self.fleet().attachments().iter().enumerate().try_for_each(|(vehicle, attachment)| {
            attachment.pad().ok_or(Hindrance::NoPad(vehicle))?;
            let airframe = self.setup.layout.airframe(vehicle);
            let able = Pads::can_hold(airframe)
                && airframe.thrust() > LEAST_THRUST * airframe.kind.mass * self.fleet().gravity();
            able.then_some(()).ok_or(Hindrance::CannotFlyAlone(vehicle))
        })
    }
}

fn check(stamp: f64, body: &BodyState, name: &'static str) -> Result<(), AllocationError> {
    let believable = stamp.is_finite()
        && body.position.norm() < LARGEST_DISTANCE
        && body.twist().norm() < LARGEST_SPEED
        && (body.motion.attitude.norm() - 1.0).abs() < 1e-6;
    believable.then_some(()).ok_or(AllocationError::NotFinite(name))
}
