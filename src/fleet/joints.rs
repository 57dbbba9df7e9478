//! A vehicle's 18 real actuators, and their form as 24 states.

use std::f64::consts::TAU;

use super::{ARMS, Actuation, ROTORS, STATES, VehicleType};
use crate::dcc::progress;

/// The least thrust in a state or command of a working rotor, as a part of its maximum.
///
/// The two states of a rotor with no thrust at all would say nothing of its tilt.
pub(super) const IDLE_THRUST: f64 = 1e-9;

/// Thrusts and tilts of one vehicle.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Joints {
    /// Per rotor, as a part of the maximum.
    pub thrust: [f64; ROTORS],
    /// Per arm (rad), from straight up. It runs on past ±π.
    pub tilt: [f64; ARMS],
}

impl Joints {
    /// The joints for a vehicle's 24 values. Each tilt is the one within half a turn of this one's,
    /// and stays as it is on an arm whose values are zero.
    pub fn toward(&self, values: &[f64; STATES]) -> Self {
        let (rotors, _) = values.as_chunks::<2>();
        let mut joints = Self {
            thrust: std::array::from_fn(|r| (rotors[r][0].powi(2) + rotors[r][1].powi(2)).sqrt()),
            ..*self
        };
        for (arm, tilt) in joints.tilt.iter_mut().enumerate() {
            let [sin, cos] = [0, 1].map(|part| rotors[arm][part] + rotors[arm + ARMS][part]);
            if sin != 0.0 || cos != 0.0 {
                let angle = sin.atan2(cos);
                *tilt = angle + TAU * ((*tilt - angle) / TAU).round();
            }
        }
        joints
    }

    /// Like [`Joints::toward`], with each tilt on a turn that lies within the range of `actuation`.
    pub fn toward_within(&self, values: &[f64; STATES], actuation: &Actuation) -> Self {
        let mut joints = self.toward(values);
        if actuation.tilt_range.is_some() {
            joints.tilt = joints.tilt.map(|tilt| actuation.reachable_tilt(tilt, tilt));
        }
        joints
    }

    /// Follows `command` for `dt` (s) as a lag of `bandwidth` (1/s), within the limits of `kind`.
    pub fn follow(&mut self, command: &[f64; STATES], kind: &VehicleType, bandwidth: f64, dt: f64) {
        let (wanted, response) = (self.toward(command), progress(bandwidth, dt));
        let (max_turn, max_change) = (kind.tilt_rate * dt, kind.thrust_slew / kind.max_thrust * dt);
        for (tilt, wanted) in self.tilt.iter_mut().zip(wanted.tilt) {
            *tilt += (response * (wanted - *tilt)).clamp(-max_turn, max_turn);
        }
        for (thrust, wanted) in self.thrust.iter_mut().zip(wanted.thrust) {
            *thrust += (response * (wanted.min(1.0) - *thrust)).clamp(-max_change, max_change);
        }
    }

    /// The vehicle's 24 values. A rotor at rest gets a trace of thrust, which keeps its tilt readable.
    pub fn values(&self) -> [f64; STATES] {
        let mut values = [0.0; STATES];
        for (arm, tilt) in self.tilt.iter().enumerate() {
            let (sin, cos) = tilt.sin_cos();
            for rotor in [arm, arm + ARMS] {
                let thrust = self.thrust[rotor].max(IDLE_THRUST);
                (values[2 * rotor], values[2 * rotor + 1]) = (thrust * sin, thrust * cos);
            }
        }
        values
    }
}
