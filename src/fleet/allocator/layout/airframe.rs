//! What a vehicle's working rotors can do, one vehicle type and set of failures at a time.

use nalgebra::{Matrix6, Vector6};

use crate::fleet::joints::IDLE_THRUST;
use crate::fleet::vehicle::WrenchMatrix;
use crate::fleet::{Actuation, ActuatorModel, Fleet, Mount, RotorSet, STATES, VehicleType};

/// Keeps targets this far inside their limits, so that rounding leaves them there.
const ROUNDING: f64 = 1e-10;
/// The most thrust of a target, as a part of the maximum.
pub const FULL_THRUST: f64 = 1.0 - ROUNDING;

/// A vehicle type with some set of working rotors.
#[derive(Clone, Debug)]
pub struct Airframe {
    pub kind: VehicleType,
    pub actuation: Actuation,
    pub working: RotorSet,
    /// Of a rising rotor, a falling rotor and a tilt (s).
    pub lags: [f64; 3],
    /// `A`, with zero columns for failed rotors. Real rotors of one arm share tilt and thrust, so
    /// each gets the mean of their columns.
    pub columns: WrenchMatrix,
    /// `A Aᵀ`, over the directions in which the rotors can point.
    pub gram: Matrix6<f64>,
}

impl Airframe {
    pub fn new(fleet: &Fleet, mount: &Mount, failed: RotorSet, model: ActuatorModel) -> Self {
        let (kind, actuation) = (fleet.type_of(mount).clone(), fleet.actuation(mount).clone());
        let (own, working) = (kind.wrench_matrix(), actuation.rotors.without(failed));
        let columns = WrenchMatrix::from_fn(|row, state| {
            let partner = (state + STATES / 2) % STATES;
            match (working.contains(state / 2), working.contains(partner / 2), model) {
                (false, ..) => 0.0,
                (true, true, ActuatorModel::Rotors) => f64::midpoint(own[(row, state)], own[(row, partner)]),
                (true, ..) => own[(row, state)],
            }
        });
        let usable = actuation.fixed_tilt().map(f64::sin_cos).map_or(columns, |(sin, cos)| {
            let along_axis =
                |row, rotor| sin * columns[(row, 2 * rotor)] + cos * columns[(row, 2 * rotor + 1)];
            WrenchMatrix::from_fn(|row, state| along_axis(row, state / 2) * [sin, cos][state % 2])
        });
        let default_lag = fleet.actuator_bandwidth().recip();
        let [rising, falling] = actuation.rotor_lag.unwrap_or([default_lag; 2]);
        let lags = [rising, falling, actuation.tilt_lag.unwrap_or(default_lag)];
        Self { kind, actuation, working, lags, columns, gram: usable * usable.transpose() }
    }

    /// The diagonal of `A Aᵀ` if every working rotor could push in every direction: a scale
    /// that stays positive when rank is lost.
    pub fn ideal_gram(&self) -> Vector6<f64> {
        let force = (self.working.count() as f64).max(1e-6) * self.kind.max_thrust.powi(2);
        let torque = force * self.kind.arms.iter().map(|arm| arm.length.powi(2)).fold(0.0, f64::max);
        Vector6::new(force, force, force, torque, torque, torque)
    }

    /// The least thrust of a working rotor's target, as a part of the maximum.
    pub fn least_thrust(&self) -> f64 {
        (self.actuation.idle_thrust + ROUNDING).max(IDLE_THRUST)
    }

    /// The least and the most tilt of a target (rad), if there are stops.
    pub fn stops(&self) -> Option<[f64; 2]> {
        self.stops_less(ROUNDING)
    }

    /// The tilts that keep a `margin` (rad) from the stops, as far as there is room.
    pub fn stops_less(&self, margin: f64) -> Option<[f64; 2]> {
        let [least, most] = self.actuation.tilt_range?;
        let margin = margin.min((most - least) / 2.0);
        Some([least + margin, (most - margin).max(least + margin)])
    }

    /// The nearest values to a rotor's `[sin, cos]` that respect the idle speed and the stops.
    pub fn confine(&self, [sin, cos]: [f64; 2]) -> [f64; 2] {
        if self.actuation.idle_thrust == 0.0 && self.actuation.tilt_range.is_none() {
            return [sin, cos];
        }
        let (thrust, angle) = (sin.hypot(cos), sin.atan2(cos));
        let tilt = self.actuation.reachable_tilt(if thrust < 1e-6 { 0.0 } else { angle }, 0.0);
        let tilt = self.stops().map_or(tilt, |[least, most]| tilt.clamp(least, most));
        let thrust = (thrust * (tilt - angle).cos()).clamp(self.least_thrust(), FULL_THRUST);
        [thrust * tilt.sin(), thrust * tilt.cos()]
    }
}
