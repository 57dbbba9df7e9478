//! Whether the payload was gripped, lifted and kept, by the simulation's true poses.

use std::fmt;

use nalgebra::{Point3, Vector3};

use super::{Flight, Simulation};

/// A pad that is this far from where it took hold has left the payload (m). It is five times what a grip may slip.
const LOST_SLIP: f64 = 0.1;
/// A pad that is this far from the payload's surface has not taken hold (m).
const GAP: f64 = 0.005;
/// A payload has been lifted once it has risen by this much (m), or by half of what its flight asks.
const LIFTED: f64 = 0.05;

/// How a flight failed.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Mishap {
    /// A pad was not on the payload when it should have been.
    NeverGripped,
    /// The payload stayed on the floor.
    NeverLifted,
    /// A pad came off it, at this time (s).
    PayloadLost(f64),
}

impl fmt::Display for Mishap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NeverGripped => f.write_str("the vehicles never gripped the payload"),
            Self::NeverLifted => f.write_str("the payload never left the floor"),
            Self::PayloadLost(time) => write!(f, "the payload was lost at {time:.2} s: a pad came off it"),
        }
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Judge {
    /// Where each pad took hold, from its seat and in the payload's frame (m).
    holds: Option<Vec<Vector3<f64>>>,
    pub max_slip: Option<f64>,
    /// How far the payload has risen (m).
    rise: f64,
    pub mishap: Option<Mishap>,
}

impl Judge {
    /// Looks at the `plant` at `time` (s).
    pub fn note(&mut self, flight: &Flight, time: f64, plant: &dyn Simulation) {
        if self.mishap.is_none() && flight.is_holding(time) {
            self.note_pads(flight, time, plant);
        }
        let Some(rest) = flight.resting_pose().map(|body| body.position.z) else { return };
        self.rise = self.rise.max(plant.body().position.z - rest);
        if time >= flight.duration() - 1e-9 {
            let asked = flight
                .waypoint_times()
                .map(|time| flight.at(time).body.position.z - rest)
                .fold(0.0, f64::max);
            self.mishap =
                self.mishap.or((self.rise < LIFTED.min(asked / 2.0)).then_some(Mishap::NeverLifted));
        }
    }

    fn note_pads(&mut self, flight: &Flight, time: f64, plant: &dyn Simulation) {
        let slip = if flight.is_fetch() {
            let (offsets, gaps): (Vec<_>, Vec<_>) = pad_offsets(plant).unzip();
            if self.holds.is_none()
                && offsets.iter().zip(gaps).any(|(offset, gap)| gap > GAP || offset.norm() > LOST_SLIP)
            {
                self.mishap = Some(Mishap::NeverGripped);
                return;
            }
            let holds = self.holds.get_or_insert_with(|| offsets.clone());
            offsets.iter().zip(holds).map(|(offset, hold)| (offset - *hold).norm()).reduce(f64::max)
        } else {
            plant.slip()
        };
        self.max_slip = slip.map(|slip| slip.max(self.max_slip.unwrap_or(slip)));
        self.mishap = (slip > Some(LOST_SLIP)).then_some(Mishap::PayloadLost(time));
    }
}

/// Per free vehicle: the way from its seat to its pad in the payload's frame, and the gap between them (m).
pub(super) fn pad_offsets(plant: &dyn Simulation) -> impl Iterator<Item = (Vector3<f64>, f64)> {
    let (fleet, payload) = (plant.fleet(), plant.body().pose());
    plant.free_bodies().into_iter().filter_map(move |(vehicle, body)| {
        let (mount, attachment) = (&fleet.mounts()[vehicle], &fleet.attachments()[vehicle]);
        let seat = attachment.point(mount);
        let pad = body.pose() * Point3::from(mount.orientation.inverse() * (seat - mount.position));
        let offset = payload.inverse_transform_point(&pad).coords - seat;
        Some((offset, -offset.dot(&attachment.pad()?.contact.normal)))
    })
}
