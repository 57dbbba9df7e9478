//! What a vehicle's working rotors can do, one vehicle type and set of failures at a time.

use nalgebra::{Matrix6, Vector6};

use crate::fleet::geometry::{fixed_angle, reachable_tilt};
use crate::fleet::joints::IDLE_THRUST;
use crate::fleet::vehicle::WrenchMatrix;
use crate::fleet::{Actuation, ActuatorModel, Fleet, Geometry, Mount, Rotor, RotorSet, VehicleType};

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
    /// In the order of [`Geometry::channels`].
    pub channels: Vec<ChannelLimits>,
    /// `A`, with zero columns for failed rotors. Real rotors of one channel share tilt and thrust, so
    /// each gets the mean of their columns.
    pub columns: WrenchMatrix,
    /// `A Aᵀ`, over the directions in which the rotors can point.
    pub gram: Matrix6<f64>,
}

impl Airframe {
    pub fn new(fleet: &Fleet, mount: &Mount, failed: RotorSet, model: ActuatorModel) -> Self {
        let (kind, actuation) = (fleet.type_of(mount).clone(), fleet.actuation(mount).clone());
        let (geometry, working) = (actuation.geometry(), actuation.rotors.without(failed));
        let channels: Vec<_> = (0..geometry.channels().len())
            .map(|channel| ChannelLimits::new(geometry, channel, working))
            .collect();

        let (own, mut columns, mut gram) =
            (geometry.wrench_matrix(), WrenchMatrix::zeros(), Matrix6::zeros());
        for rotor in working.iter() {
            let channel = &channels[geometry.channel_of(rotor)];
            let alike = if model == ActuatorModel::Rotors { channel.working } else { RotorSet::of([rotor]) };
            let [sin, cos] = [0, 1].map(|part| {
                alike.iter().map(|other| own.column(2 * other + part).into_owned()).sum::<Vector6<f64>>()
                    / alike.count() as f64
            });
            columns.set_column(2 * rotor, &sin);
            columns.set_column(2 * rotor + 1, &cos);
            let usable = channel
                .fixed_tilt()
                .map_or([sin, cos], |tilt| [tilt.sin() * sin + tilt.cos() * cos, Vector6::zeros()]);
            gram += usable.iter().map(|column| column * column.transpose()).sum::<Matrix6<f64>>();
        }
        let default_lag = fleet.actuator_bandwidth().recip();
        let [rising, falling] = actuation.rotor_lag.unwrap_or([default_lag; 2]);
        let lags = [rising, falling, actuation.tilt_lag.unwrap_or(default_lag)];
        Self { kind, actuation, working, lags, channels, columns, gram }
    }

    pub fn geometry(&self) -> &Geometry {
        self.actuation.geometry()
    }

    /// The channel of a `rotor` that the type has.
    pub fn channel_of(&self, rotor: usize) -> &ChannelLimits {
        &self.channels[self.geometry().channel_of(rotor)]
    }

    pub fn working_rotors(&self) -> impl Iterator<Item = &Rotor> {
        self.working.iter().filter_map(|rotor| self.geometry().rotor(rotor))
    }

    /// The sum of their maximum thrusts (N).
    pub fn thrust(&self) -> f64 {
        self.working_rotors().map(|rotor| rotor.max_thrust).sum()
    }

    /// The diagonal of `A Aᵀ` if every working rotor could push in every direction: a scale
    /// that stays positive when rank is lost.
    pub fn ideal_gram(&self) -> Vector6<f64> {
        let force: f64 = self.working_rotors().map(|rotor| rotor.max_thrust.powi(2)).sum();
        let force = force.max(1e-6 * self.kind.max_thrust.powi(2));
        let torque = force * self.geometry().reach().powi(2);
        Vector6::new(force, force, force, torque, torque, torque)
    }
}

/// What one channel can do. Thrusts are parts of the maximum.
#[derive(Clone, Copy, Debug)]
pub struct ChannelLimits {
    pub working: RotorSet,
    /// Of its strongest rotor (N).
    pub max_thrust: f64,
    idle_thrust: f64,
    /// The most in reverse, or zero.
    pub reverse_thrust: f64,
    /// The least and the most tilt (rad), unless it turns without end.
    pub range: Option<[f64; 2]>,
    /// In rad/s.
    pub tilt_rate: f64,
}

impl ChannelLimits {
    fn new(geometry: &Geometry, channel: usize, working: RotorSet) -> Self {
        let rotors = geometry.channels()[channel];
        let largest = |of: fn(&Rotor) -> f64| {
            rotors.iter().filter_map(|rotor| geometry.rotor(rotor)).map(of).fold(0.0, f64::max)
        };
        Self {
            working: rotors.among(working),
            max_thrust: largest(|rotor| rotor.max_thrust),
            idle_thrust: largest(|rotor| rotor.idle_thrust / rotor.max_thrust),
            reverse_thrust: largest(|rotor| rotor.max_reverse_thrust / rotor.max_thrust),
            range: geometry.range_of(channel),
            tilt_rate: geometry.tilts().get(channel).map_or(0.0, |tilt| tilt.rate),
        }
    }

    /// Its tilt, if it cannot turn.
    pub fn fixed_tilt(&self) -> Option<f64> {
        fixed_angle(self.range)
    }

    /// The least thrust of a target, in either direction.
    pub fn least_thrust(&self) -> f64 {
        (self.idle_thrust + ROUNDING).max(IDLE_THRUST)
    }

    /// The lowest thrust that the optimum allows. The idle speed of a rotor that tilts or reverses would
    /// make a hole in its set of states, and is left to the command stage.
    pub fn floor(&self) -> f64 {
        let idles = self.fixed_tilt().is_some() && self.least_thrust() > IDLE_THRUST;
        if idles && self.reverse_thrust == 0.0 { self.least_thrust() } else { -self.reverse_thrust }
    }

    /// The least and the most tilt of a target (rad), if there are stops.
    pub fn stops(&self) -> Option<[f64; 2]> {
        self.stops_less(ROUNDING)
    }

    /// The tilts that keep a `margin` (rad) from the stops, as far as there is room.
    pub fn stops_less(&self, margin: f64) -> Option<[f64; 2]> {
        let [least, most] = self.range?;
        let margin = margin.min((most - least) / 2.0);
        Some([least + margin, (most - margin).max(least + margin)])
    }

    /// The nearest values to a rotor's `[sin, cos]` that respect the idle speed and the stops.
    pub fn confine(&self, [sin, cos]: [f64; 2]) -> [f64; 2] {
        if self.idle_thrust == 0.0 && self.range.is_none() {
            return [sin, cos];
        }
        if self.reverse_thrust > 0.0 && cos < 0.0 {
            return [0.0, cos.min(-self.least_thrust())];
        }
        let (thrust, angle) = (sin.hypot(cos), sin.atan2(cos));
        let tilt = reachable_tilt(self.range, if thrust < 1e-6 { 0.0 } else { angle }, 0.0);
        let tilt = self.stops().map_or(tilt, |[least, most]| tilt.clamp(least, most));
        let thrust = (thrust * (tilt - angle).cos()).clamp(self.least_thrust(), FULL_THRUST);
        [thrust * tilt.sin(), thrust * tilt.cos()]
    }
}
