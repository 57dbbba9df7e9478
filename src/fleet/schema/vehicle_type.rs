//! The keys of a vehicle type.

use std::collections::HashSet;

use indexmap::IndexMap;
use serde::Deserialize;

use super::rotors::{self, Defaults, RotorEntry, TiltEntry};
use crate::fleet::{ARMS, Actuation, Arm, Geometry, Inertia, Joint, RotorSet, VehicleType};
use crate::input::{InputError, OneOrTwo, within};

/// A longer lag (s) was written in milliseconds.
const LONGEST_LAG: f64 = 2.0;
/// With `rotors`, the default `tilt_hold_thrust` is this part of the weakest one's maximum.
const HOLD_THRUST: f64 = 0.01;

/// A [`VehicleType`] and its [`Actuation`].
#[derive(Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a vehicle type's keys")]
pub struct TypeEntry {
    mass: f64,
    inertia: Inertia,
    arms: Option<Vec<Arm>>,
    rotors: Option<Vec<RotorEntry>>,
    tilts: Option<IndexMap<String, TiltEntry>>,
    max_thrust: f64,
    thrust_coefficient: f64,
    drag_ratio: OneOrTwo,
    tilt_rate: f64,
    thrust_slew: f64,
    tilt_hold_thrust: Option<f64>,
    rotors_per_arm: Option<usize>,
    rotor_lag: Option<OneOrTwo>,
    tilt_lag: Option<f64>,
    tilt_range_deg: Option<[f64; 2]>,
    idle_speed: f64,
    rotor_joints: Option<Vec<String>>,
    tilt_joints: Option<Vec<String>>,
}

impl Default for TypeEntry {
    fn default() -> Self {
        let voliro_x = Self::from(VehicleType::default());
        Self { arms: None, tilt_hold_thrust: None, ..voliro_x }
    }
}

impl From<VehicleType> for TypeEntry {
    fn from(kind: VehicleType) -> Self {
        Self {
            mass: kind.mass,
            inertia: kind.inertia,
            arms: Some(kind.arms),
            rotors: None,
            tilts: None,
            max_thrust: kind.max_thrust,
            thrust_coefficient: kind.thrust_coefficient,
            drag_ratio: OneOrTwo(kind.drag_ratio),
            tilt_rate: kind.tilt_rate,
            thrust_slew: kind.thrust_slew,
            tilt_hold_thrust: Some(kind.tilt_hold_thrust),
            rotors_per_arm: None,
            rotor_lag: None,
            tilt_lag: None,
            tilt_range_deg: None,
            idle_speed: 0.0,
            rotor_joints: None,
            tilt_joints: None,
        }
    }
}

impl TypeEntry {
    pub fn build(&self) -> Result<(VehicleType, Actuation), InputError> {
        let mut kind = VehicleType {
            mass: self.mass,
            inertia: self.inertia.clone(),
            arms: Vec::new(),
            max_thrust: self.max_thrust,
            thrust_coefficient: self.thrust_coefficient,
            drag_ratio: self.drag_ratio.0,
            tilt_rate: self.tilt_rate,
            thrust_slew: self.thrust_slew,
            tilt_hold_thrust: 0.0,
        };
        kind.validate()?;
        let rotor_lag = self.rotor_lag.map(|OneOrTwo(lags)| lags);
        check_lags(rotor_lag, self.tilt_lag)?;
        let tilt_range = rotors::range("tilt_range_deg", self.tilt_range_deg)?;
        let geometry = match &self.rotors {
            Some(rotors) => self.read_rotors(rotors, &mut kind, tilt_range)?,
            None => self.read_arms(&mut kind, tilt_range)?,
        };
        let speeds = geometry.rotors().map(|(_, rotor)| rotor.speed_at(1.0));
        within(
            "idle_speed",
            self.idle_speed,
            0.0..=(0.9 * speeds.fold(f64::MAX, f64::min)).floor(),
            "rad/s",
        )?;
        kind.validate()?;

        let actuation = Actuation {
            rotors: RotorSet::of(geometry.rotors().map(|(index, _)| index)),
            rotor_lag,
            tilt_lag: self.tilt_lag,
            tilt_range,
            idle_thrust: (self.idle_speed / kind.max_speed()).powi(2),
            joints: self.joints(&geometry)?,
            geometry,
        };
        Ok((kind, actuation))
    }

    fn read_arms(&self, kind: &mut VehicleType, range: Option<[f64; 2]>) -> Result<Geometry, InputError> {
        if self.tilts.is_some() {
            return Err(InputError::new("tilts", "needs `rotors` to carry; `arms` have joints of their own"));
        }
        let (voliro_x, rotors_per_arm) = (VehicleType::default(), self.rotors_per_arm.unwrap_or(2));
        kind.arms = self.arms.clone().unwrap_or(voliro_x.arms);
        kind.tilt_hold_thrust = self.tilt_hold_thrust.unwrap_or(voliro_x.tilt_hold_thrust);
        within("arms", kind.arms.len() as f64, 1.0..=ARMS as f64, "arms")?;
        within("rotors_per_arm", rotors_per_arm as f64, 1.0..=2.0, "")?;
        Ok(kind.geometry_of_arms(rotors_per_arm, range, self.thrust_coefficient * self.idle_speed.powi(2)))
    }

    fn read_rotors(
        &self,
        rotors: &[RotorEntry],
        kind: &mut VehicleType,
        tilt_range: Option<[f64; 2]>,
    ) -> Result<Geometry, InputError> {
        let of_arms = [
            ("arms", self.arms.is_some()),
            ("rotors_per_arm", self.rotors_per_arm.is_some()),
            ("tilt_joints", self.tilt_joints.is_some()),
        ];
        if let Some((key, _)) = of_arms.into_iter().find(|(_, given)| *given) {
            return Err(InputError::new(key, "cannot stand beside `rotors`, whose joints are in `tilts`"));
        }
        let defaults = Defaults { kind, tilt_range, idle_speed: self.idle_speed };
        let geometry = rotors::build(rotors, self.tilts.as_ref().unwrap_or(&IndexMap::new()), &defaults)?;
        let thrusts = geometry.rotors().map(|(_, rotor)| rotor.max_thrust);
        kind.max_thrust = thrusts.clone().fold(0.0, f64::max);
        kind.tilt_hold_thrust =
            self.tilt_hold_thrust.unwrap_or(HOLD_THRUST * thrusts.fold(f64::MAX, f64::min));
        Ok(geometry)
    }

    /// Every joint that takes a command, with its name.
    fn joints(&self, geometry: &Geometry) -> Result<Vec<(Joint, String)>, InputError> {
        let rotors: Vec<_> = geometry.rotors().map(|(index, _)| index).collect();
        let is_named = self.tilts.is_some() || self.tilt_joints.is_some();
        let tilts = geometry.tilts().iter().enumerate();
        let servos: Vec<_> = tilts
            .filter(|(_, tilt)| is_named || tilt.fixed_angle().is_none())
            .map(|(index, _)| index)
            .collect();
        let (tilt_key, tilt_names) = match &self.tilts {
            Some(tilts) => ("tilts", Some(tilts.keys().cloned().collect())),
            None => ("tilt_joints", self.tilt_joints.clone()),
        };
        let groups = [
            ("rotor", "rotor_joints", self.rotor_joints.clone(), rotors, Joint::Rotor as fn(usize) -> Joint),
            ("tilt", tilt_key, tilt_names, servos, Joint::Tilt),
        ];
        let (mut named, mut taken) = (Vec::new(), HashSet::new());
        for (noun, key, names, numbers, joint) in groups {
            let refuse = |cause: String| Err(InputError::new(key, cause));
            let names =
                names.unwrap_or_else(|| numbers.iter().map(|number| format!("{noun}_{number}")).collect());
            if names.len() != numbers.len() {
                return refuse(format!("has {} names for {} {noun}s", names.len(), numbers.len()));
            }
            for (number, name) in numbers.into_iter().zip(names) {
                if name.is_empty() || name.contains(char::is_control) {
                    return refuse("has an empty or unprintable name".into());
                } else if !taken.insert(name.clone()) {
                    return refuse(format!("`{name}` names two joints"));
                }
                named.push((joint(number), name));
            }
        }
        Ok(named)
    }
}

/// Checks the keys `rotor_lag` and `tilt_lag`, which the plant file has too.
pub(crate) fn check_lags(rotor_lag: Option<[f64; 2]>, tilt_lag: Option<f64>) -> Result<(), InputError> {
    rotor_lag.iter().flatten().try_for_each(|&lag| within("rotor_lag", lag, 0.0..=LONGEST_LAG, "s"))?;
    tilt_lag.map_or(Ok(()), |lag| within("tilt_lag", lag, 0.0..=LONGEST_LAG, "s"))
}
