//! A vehicle's real actuators, and their form as 24 values.

use std::sync::LazyLock;

use super::geometry::reachable_tilt;
use super::{ARMS, Actuation, Geometry, ROTORS, STATES, VehicleType};
use crate::dcc::progress;

/// The least thrust in a state or command of a working rotor, as a part of its maximum.
///
/// The two states of a rotor with no thrust at all would say nothing of its tilt.
pub(super) const IDLE_THRUST: f64 = 1e-9;

/// Thrusts and tilts of any vehicle.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct JointValues {
    /// Per rotor, as a part of its maximum. It is negative in reverse.
    pub thrust: [f64; ROTORS],
    /// Per tilt joint (rad). It runs on past ±π.
    pub tilt: [f64; ROTORS],
}

impl JointValues {
    /// No thrust, and no tilt but that of joints that are fixed.
    pub fn at_rest(geometry: &Geometry) -> Self {
        let fixed = |joint| geometry.tilts().get(joint).and_then(|tilt: &super::Tilt| tilt.fixed_angle());
        Self { tilt: std::array::from_fn(|joint| fixed(joint).unwrap_or(0.0)), ..Self::default() }
    }

    /// The joints for a vehicle's 24 values. Each tilt is on the turn within its range that is nearest
    /// to this one's, and stays as it is if its rotors' values are zero.
    pub fn toward(&self, values: &[f64; STATES], geometry: &Geometry) -> Self {
        let mut joints = self.toward_freely(values, geometry);
        for (angle, tilt) in
            joints.tilt.iter_mut().zip(geometry.tilts()).filter(|(_, tilt)| tilt.range.is_some())
        {
            *angle = reachable_tilt(tilt.range, *angle, *angle);
        }
        joints
    }

    /// The same, whatever the ranges.
    pub(crate) fn toward_freely(&self, values: &[f64; STATES], geometry: &Geometry) -> Self {
        let (mut joints, mut directions) = (Self { thrust: [0.0; ROTORS], ..*self }, [[0.0; 2]; ROTORS]);
        for (index, rotor) in geometry.rotors() {
            let [sin, cos] = values.as_chunks().0[index];
            joints.thrust[index] = if rotor.tilt.is_some() { (sin * sin + cos * cos).sqrt() } else { cos };
            if let Some([across, along]) = rotor.tilt.map(|joint| &mut directions[joint]) {
                (*across, *along) = (*across + sin, *along + cos);
            }
        }
        for (tilt, [sin, cos]) in joints.tilt.iter_mut().zip(directions) {
            if sin != 0.0 || cos != 0.0 {
                *tilt = reachable_tilt(None, sin.atan2(cos), *tilt);
            }
        }
        joints
    }

    /// The vehicle's 24 values. A rotor at rest on a joint gets a trace of thrust, which keeps its tilt readable.
    pub fn values(&self, geometry: &Geometry) -> [f64; STATES] {
        let mut values = [0.0; STATES];
        for (channel, rotors) in geometry.channels().iter().enumerate() {
            let direction = (channel < geometry.tilts().len()).then(|| self.tilt[channel].sin_cos());
            for rotor in rotors.iter() {
                let thrust = self.thrust[rotor];
                values.as_chunks_mut().0[rotor] = direction.map_or([0.0, thrust], |(sin, cos)| {
                    [sin, cos].map(|part| part * thrust.max(IDLE_THRUST))
                });
            }
        }
        values
    }
}

impl From<Joints> for JointValues {
    fn from(Joints { thrust, tilt }: Joints) -> Self {
        Self { thrust, tilt: std::array::from_fn(|joint| tilt.get(joint).copied().unwrap_or(0.0)) }
    }
}

/// It keeps the first six tilts.
impl From<JointValues> for Joints {
    fn from(JointValues { thrust, tilt }: JointValues) -> Self {
        Self { thrust, tilt: std::array::from_fn(|arm| tilt[arm]) }
    }
}

static SIX_ARMS: LazyLock<Geometry> = LazyLock::new(|| VehicleType::default().geometry_of_arms(2, None, 0.0));

/// Thrusts and tilts of a vehicle with `arms`. [`JointValues`] serves every vehicle.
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
        JointValues::from(*self).toward_freely(values, &SIX_ARMS).into()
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
        JointValues::from(*self).values(&SIX_ARMS)
    }
}
