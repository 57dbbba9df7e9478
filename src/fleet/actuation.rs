//! How a vehicle type's rotors and servos respond, where they stop, and what they are called.

use super::geometry::{fixed_angle, reachable_tilt};
use super::{ARMS, Geometry, ROTORS, RotorSet};

/// The most joints of a vehicle: its rotors, and a tilt for each.
pub(crate) const JOINTS: usize = 2 * ROTORS;

/// One of a vehicle's actuators.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Joint {
    /// A rotor, from 0 to 11. Its value is a speed.
    Rotor(usize),
    /// A servo, by its place in the type's `arms` or `tilts`. Its value is a tilt.
    Tilt(usize),
}

impl Joint {
    /// The arm that it is on, in a type with `arms`.
    pub fn arm(self) -> usize {
        match self {
            Self::Rotor(rotor) => rotor % ARMS,
            Self::Tilt(arm) => arm,
        }
    }

    /// Its place among a vehicle's [`JOINTS`], rotors first.
    pub(crate) fn index(self) -> usize {
        match self {
            Self::Rotor(rotor) => rotor,
            Self::Tilt(tilt) => ROTORS + tilt,
        }
    }

    /// The inverse of [`Joint::index`].
    pub(crate) fn at(index: usize) -> Self {
        index.checked_sub(ROTORS).map_or(Self::Rotor(index), Self::Tilt)
    }
}

/// The actuators of a [`VehicleType`](super::VehicleType). [`Fleet::actuation`](super::Fleet::actuation)
/// gives it, and `docs/fleet-file.md` has the keys.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Actuation {
    /// The rotors that the type has. With one per arm, these are the upper ones.
    pub rotors: RotorSet,
    /// The time constants of a rotor's speed, rising and falling (s). With `None`, its thrust lags
    /// by the fleet's actuator bandwidth.
    pub rotor_lag: Option<[f64; 2]>,
    /// The time constant of a tilt (s). With `None`, it lags by the fleet's actuator bandwidth.
    pub tilt_lag: Option<f64>,
    /// The type's `tilt_range_deg` (rad). Each joint's own range is in the geometry.
    pub tilt_range: Option<[f64; 2]>,
    /// The thrust at the type's idle speed, as a part of its maximum. Each rotor's own is in the geometry.
    pub idle_thrust: f64,
    /// The joints with their names, rotors first. Fixed arms have none unless they are named.
    pub joints: Vec<(Joint, String)>,
    pub(super) geometry: Geometry,
}

impl Actuation {
    /// The tilt of arms that cannot turn.
    pub fn fixed_tilt(&self) -> Option<f64> {
        fixed_angle(self.tilt_range)
    }

    /// The name of `joint`, if the type has it.
    pub fn joint_name(&self, joint: Joint) -> Option<&str> {
        self.joints.iter().find(|(known, _)| *known == joint).map(|(_, name)| name.as_str())
    }

    /// The tilt within the range that points as nearly as possible in the direction `angle` (rad).
    /// Where several turns do, it is the one nearest to `near`.
    pub fn reachable_tilt(&self, angle: f64, near: f64) -> f64 {
        reachable_tilt(self.tilt_range, angle, near)
    }

    /// Its rotors and tilt joints.
    pub fn geometry(&self) -> &Geometry {
        &self.geometry
    }
}
