//! What each vehicle with a pad is doing, and what can stand in its way. See `docs/carrying.md`.

use std::fmt;

use crate::fleet::Fleet;

/// Where a vehicle is in the job of fetching a payload.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Phase {
    /// It stands on the floor, with its rotors off or idling.
    Parked,
    /// It hovers, or flies to its setpoint.
    Free,
    /// It flies to its seat.
    Approaching,
    /// It presses its pad flat on the payload.
    Squeezing,
    /// It gives its share of the wrench reference.
    Gripping,
    /// It sheds its load and backs away.
    Releasing,
}

/// What a vehicle's poses count for. Its text follows the vehicle's name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Tracking {
    /// They keep it in its place.
    Tracked,
    /// None has come.
    Unheard,
    /// No new one has come for 0.1 s.
    Stopped,
    /// They have jumped, and not come back.
    Jumped,
    /// It should be gripping, but is not seen near its seat.
    OffSeat,
    /// It grips, and the payload has no pose to compare with.
    NoPayload,
}

impl fmt::Display for Tracking {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Tracked => "is tracked",
            Self::Unheard => "has no pose",
            Self::Stopped => "has lost its pose, and keeps its last trim",
            Self::Jumped => "has a pose that jumped against its place, and keeps its last trim",
            Self::OffSeat => "should be gripping, but its pose is not at its seat",
            Self::NoPayload => "cannot find its seat without the payload's pose, and keeps its last trim",
        })
    }
}

/// One vehicle's part in carrying.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct VehicleStatus {
    /// What it is doing.
    pub phase: Phase,
    /// What its poses count for.
    pub tracking: Tracking,
    /// How far its pad was last seen from where it took hold (m). It is zero unless it holds.
    pub slip: f64,
    /// Its true thrust over the fleet file's, as learnt.
    pub thrust_scale: f64,
}

/// Why a request was refused, or an approach given up. Numbers are vehicles' indices.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Hindrance {
    /// The vehicle is fixed to the payload, or the fleet has no such vehicle.
    NoPad(usize),
    /// Its working rotors lack an axis, or the thrust to hover.
    CannotFlyAlone(usize),
    /// It has no pose that counts.
    NoPose(usize),
    /// The payload has none.
    NoPayloadPose,
    /// The fleet is disarmed.
    Disarmed,
    /// The payload is not at rest.
    PayloadMoves,
    /// The vehicles bear the payload's weight.
    Carrying,
    /// The two would come too near each other on the way to their seats.
    RoutesMeet(usize, usize),
    /// The payload lies between the vehicle and its seat.
    PayloadInTheWay(usize),
    /// It passed its seat and touched nothing.
    NoTouch(usize),
    /// It fell too far behind the place that it was flying to.
    CannotFollow(usize),
    /// It is busy with the payload, and so takes no setpoint.
    NotFree(usize),
}

impl Hindrance {
    /// A sentence with the names that the vehicles have in this `fleet`.
    pub fn describe(&self, fleet: &Fleet) -> String {
        self.text(|vehicle| {
            fleet.mounts().get(vehicle).map_or(format!("vehicle {vehicle}"), |mount| mount.name.clone())
        })
    }

    fn text(&self, name: impl Fn(usize) -> String) -> String {
        match *self {
            Self::NoPad(vehicle) => format!("{} has no pad, so it cannot leave the payload", name(vehicle)),
            Self::CannotFlyAlone(vehicle) => {
                format!("{} cannot hover by itself with all six axes under control", name(vehicle))
            }
            Self::NoPose(vehicle) => format!("{} has no usable pose", name(vehicle)),
            Self::NoPayloadPose => "the payload has no usable pose".into(),
            Self::Disarmed => "the fleet is disarmed".into(),
            Self::PayloadMoves => "the payload is moving".into(),
            Self::Carrying => {
                "the fleet is carrying the payload; set it down, and lower the wrench reference to zero"
                    .into()
            }
            Self::RoutesMeet(first, second) => format!(
                "{} and {} would meet on the way to their seats; bring them nearer with setpoints",
                name(first),
                name(second)
            ),
            Self::PayloadInTheWay(vehicle) => {
                format!(
                    "the payload lies between {} and its seat; take it round with setpoints",
                    name(vehicle)
                )
            }
            Self::NoTouch(vehicle) => format!("{} passed its seat and touched nothing", name(vehicle)),
            Self::CannotFollow(vehicle) => {
                format!("{} cannot follow its route; is it blocked, or too weak?", name(vehicle))
            }
            Self::NotFree(vehicle) => format!("{} is busy with the payload", name(vehicle)),
        }
    }
}

impl fmt::Display for Hindrance {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text(|vehicle| format!("vehicle {vehicle}")))
    }
}

impl std::error::Error for Hindrance {}
