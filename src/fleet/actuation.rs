//! How a vehicle type's rotors and servos respond, where they stop, and what they are called.

use std::f64::consts::TAU;

use super::{ARMS, ROTORS, RotorSet};

/// One of a vehicle's actuators.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Joint {
    /// A rotor, from 0 to 11. Its value is a speed.
    Rotor(usize),
    /// The servo of an arm, from 0 to 5. Its value is a tilt.
    Tilt(usize),
}

impl Joint {
    /// The arm that it is on.
    pub fn arm(self) -> usize {
        match self {
            Self::Rotor(rotor) => rotor % ARMS,
            Self::Tilt(arm) => arm,
        }
    }

    /// Its place among a vehicle's 18 joints, rotors first.
    pub(crate) fn index(self) -> usize {
        match self {
            Self::Rotor(rotor) => rotor,
            Self::Tilt(arm) => ROTORS + arm,
        }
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
    /// The least and the most tilt (rad), unless the arms turn without end.
    pub tilt_range: Option<[f64; 2]>,
    /// The thrust at the idle speed, as a part of the maximum.
    pub idle_thrust: f64,
    /// The joints with their names, rotors first. Fixed arms have none unless they are named.
    pub joints: Vec<(Joint, String)>,
}

impl Actuation {
    /// The tilt of rotors that cannot turn.
    pub fn fixed_tilt(&self) -> Option<f64> {
        self.tilt_range.filter(|[least, most]| least == most).map(|[tilt, _]| tilt)
    }

    /// The name of `joint`, if the type has it.
    pub fn joint_name(&self, joint: Joint) -> Option<&str> {
        self.joints.iter().find(|(known, _)| *known == joint).map(|(_, name)| name.as_str())
    }

    /// The tilt within the range that points as nearly as possible in the direction `angle` (rad).
    /// Where several turns do, it is the one nearest to `near`.
    pub fn reachable_tilt(&self, angle: f64, near: f64) -> f64 {
        let turn_nearest = |to: f64| angle + TAU * ((to - angle) / TAU).round();
        let Some([least, most]) = self.tilt_range else { return turn_nearest(near) };
        // The middle of the range settles which side of a gap is nearer.
        let reach = ((most - least - TAU) / 2.0).max(0.0);
        let middle = f64::midpoint(least, most);
        turn_nearest(near.clamp(middle - reach, middle + reach)).clamp(least, most)
    }
}
