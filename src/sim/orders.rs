//! What a flight asks of the vehicles beside the wrench: to arm, grip, let go, park and disarm.

use nalgebra::{Isometry3, Translation3, Vector3};

use super::fetch::{BACKING, LANDING};
use super::floor::{LEGS, PAD_REACH};
use super::{BodyState, Flight};
use crate::fleet::{Allocator, Fleet, Settings};
use crate::input::InputError;

/// When a fetch arms, and when it sends the vehicles off (s).
const ARMING: f64 = 0.2;
const SETTING_OUT: f64 = 0.7;
/// A landing vehicle aims this far under the floor (m), since frames are never exact.
const FIRMLY: f64 = 0.005;
/// A seat must be this far above where its vehicle stands (m).
const HEADROOM: f64 = 0.05;

/// A request to the allocator.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Order {
    /// To arm, or to disarm.
    Arm(bool),
    /// To grip, or to let go.
    Grip(bool),
}

impl Flight {
    /// Whether the vehicles start and end on the floor, disarmed and away from the payload.
    pub fn is_fetch(&self) -> bool {
        self.fetch.is_some()
    }

    /// Its requests, in the order of their times (s).
    pub fn orders(&self) -> Vec<(f64, Order)> {
        let of_fetch = [
            (ARMING, Order::Arm(true)),
            (SETTING_OUT, Order::Grip(true)),
            (self.set_down_at(), Order::Grip(false)),
        ];
        let last = self.disarmed_from().map(|time| (time, Order::Arm(false)));
        of_fetch.into_iter().filter(|_| self.is_fetch()).chain(last).collect()
    }

    /// Whether the vehicles should have hold of the payload at `time` (s).
    pub fn is_holding(&self, time: f64) -> bool {
        match self.fetch {
            Some(fetch) => (fetch.coming()..self.set_down_at()).contains(&time),
            None => !self.is_disarmed(time),
        }
    }

    /// Where each vehicle is sent at `time` (s), once it has let go: away from its seat, and then down.
    pub fn vehicle_setpoints(&self, fleet: &Fleet, time: f64) -> Vec<Isometry3<f64>> {
        let Some(end) =
            self.disarmed_from().filter(|&end| (self.set_down_at() + BACKING..end).contains(&time))
        else {
            return Vec::new();
        };
        let (payload, mut places) = (self.at(end).body.pose(), self.parking(fleet, end));
        for (place, mount) in places.iter_mut().zip(fleet.mounts()) {
            let seat = payload.translation.vector + payload.rotation * mount.position;
            place.translation.z = if time < end - LANDING { seat.z } else { place.translation.z - FIRMLY };
        }
        places
    }

    /// Where each vehicle stands on the floor while the payload is where it should be at `time` (s).
    /// It is empty unless this is a fetch.
    pub fn parking(&self, fleet: &Fleet, time: f64) -> Vec<Isometry3<f64>> {
        let (Some(fetch), Some(floor)) = (self.fetch, self.floor(fleet)) else { return Vec::new() };
        let park = |(seat, normal): (Isometry3<f64>, Vector3<f64>)| {
            let away = -fetch.distance * normal.xy().try_normalize(0.0).unwrap_or_default();
            Translation3::from(away.push(floor + LEGS - seat.translation.z)) * seat
        };
        seats(fleet, &self.at(time).body).map(park).collect()
    }

    /// Checks that this `fleet` can fly it, which only a fetch is particular about.
    ///
    /// # Errors
    /// A vehicle cannot fly alone, stand on the floor, or reach its seat from the side.
    pub fn check_fleet(&self, fleet: &Fleet) -> Result<(), InputError> {
        let Some(floor) = self.floor(fleet).filter(|_| self.is_fetch()) else { return Ok(()) };
        let refusal = |cause: String| InputError::new("fetch", cause);
        Allocator::new(fleet.clone(), Settings::default())?
            .start_apart()
            .map_err(|cause| refusal(cause.describe(fleet)))?;
        for time in [0.0, self.duration()] {
            for (vehicle, (seat, normal)) in seats(fleet, &self.at(time).body).enumerate() {
                let standoff = fleet.attachments()[vehicle].pad().map_or(0.0, |pad| pad.standoff);
                let cause = match () {
                    () if (seat.rotation * Vector3::z()).z < 0.999 => {
                        "is not upright on its seat, so it cannot stand that way"
                    }
                    () if normal.z.abs() > 0.5 || PAD_REACH - standoff * normal.z > LEGS => {
                        "does not push from the side"
                    }
                    () if seat.translation.z < floor + LEGS + HEADROOM => {
                        "has its seat too near the floor to fly there"
                    }
                    () => continue,
                };
                return Err(refusal(format!("{} {cause}", fleet.mounts()[vehicle].name)));
            }
        }
        Ok(())
    }
}

/// Each vehicle's place on this `payload` and the direction of its push, in the world.
fn seats(fleet: &Fleet, payload: &BodyState) -> impl Iterator<Item = (Isometry3<f64>, Vector3<f64>)> {
    let payload = payload.pose();
    fleet.mounts().iter().map(move |mount| {
        let normal = mount.contact.map_or_else(Vector3::zeros, |contact| contact.normal);
        (payload * mount.seat(), payload.rotation * normal)
    })
}
