//! Every key that a fleet file may have. See `docs/fleet-file.md`.
//!
//! It is private, so that it can grow. The public [`FleetFile`] has the keys of the first release.

use std::collections::{BTreeMap, HashSet};

use serde::Deserialize;

use super::{
    ARMS, Actuation, Arm, FleetFile, Inertia, Joint, MountEntry, MountKind, PayloadEntry, RotorSet, Sphere,
    VehicleType,
};
use crate::input::{InputError, OneOrTwo, within};

/// A longer lag (s) was written in milliseconds.
const LONGEST_LAG: f64 = 2.0;

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a fleet file's keys, starting with `version: 1`")]
pub struct Document {
    pub version: u32,
    pub gravity: Option<f64>,
    pub actuator_bandwidth: Option<f64>,
    #[serde(default)]
    pub vehicle_types: BTreeMap<String, TypeEntry>,
    pub payload: Option<PayloadEntry>,
    pub sphere: Option<SphereEntry>,
    pub vehicles: Option<Vec<VehicleEntry>>,
}

impl From<FleetFile> for Document {
    fn from(file: FleetFile) -> Self {
        let FleetFile { version, gravity, actuator_bandwidth, vehicle_types, payload, sphere, vehicles } =
            file;
        let vehicle_types = vehicle_types.into_iter().map(|(name, kind)| (name, kind.into())).collect();
        let (sphere, vehicles) =
            (sphere.map(Into::into), vehicles.map(|list| list.into_iter().map(Into::into).collect()));
        Self { version, gravity, actuator_bandwidth, vehicle_types, payload, sphere, vehicles }
    }
}

/// A [`MountKind`], or a pad.
#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Hold {
    Rigid,
    PushOnly,
    Pad,
}

/// A [`Sphere`] with any kind of mount.
#[derive(Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a sphere's keys")]
pub struct SphereEntry {
    pub fleet_size: usize,
    #[serde(rename = "type")]
    pub vehicle_type: Option<String>,
    pub radius: Option<f64>,
    pub thickness: f64,
    pub density: f64,
    pub standoff: f64,
    pub min_push: f64,
    pub mount: Hold,
    pub friction: Option<f64>,
}

impl Default for SphereEntry {
    fn default() -> Self {
        Sphere::default().into()
    }
}

impl From<Sphere> for SphereEntry {
    fn from(
        Sphere { fleet_size, vehicle_type, radius, thickness, density, standoff, min_push }: Sphere,
    ) -> Self {
        Self {
            fleet_size,
            vehicle_type,
            radius,
            thickness,
            density,
            standoff,
            min_push,
            mount: Hold::PushOnly,
            friction: None,
        }
    }
}

/// A [`MountEntry`] with any kind of mount.
#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a vehicle such as {position: [0, 0, 0], mount: rigid}")]
pub struct VehicleEntry {
    pub name: Option<String>,
    #[serde(rename = "type")]
    pub vehicle_type: Option<String>,
    pub position: [f64; 3],
    #[serde(default)]
    pub rpy_deg: [f64; 3],
    pub mount: Hold,
    pub normal: Option<[f64; 3]>,
    pub min_push: Option<f64>,
    pub friction: Option<f64>,
    pub standoff: Option<f64>,
    pub effort_weight: Option<f64>,
}

impl From<MountEntry> for VehicleEntry {
    fn from(entry: MountEntry) -> Self {
        let MountEntry { name, vehicle_type, position, rpy_deg, mount, normal, min_push, effort_weight } =
            entry;
        let mount = if mount == MountKind::Rigid { Hold::Rigid } else { Hold::PushOnly };
        Self {
            name,
            vehicle_type,
            position,
            rpy_deg,
            mount,
            normal,
            min_push,
            friction: None,
            standoff: None,
            effort_weight,
        }
    }
}

/// A [`VehicleType`] and its [`Actuation`].
#[derive(Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a vehicle type's keys")]
pub struct TypeEntry {
    mass: f64,
    inertia: Inertia,
    arms: Vec<Arm>,
    max_thrust: f64,
    thrust_coefficient: f64,
    drag_ratio: OneOrTwo,
    tilt_rate: f64,
    thrust_slew: f64,
    tilt_hold_thrust: f64,
    rotors_per_arm: usize,
    rotor_lag: Option<OneOrTwo>,
    tilt_lag: Option<f64>,
    tilt_range_deg: Option<[f64; 2]>,
    idle_speed: f64,
    rotor_joints: Option<Vec<String>>,
    tilt_joints: Option<Vec<String>>,
}

impl Default for TypeEntry {
    fn default() -> Self {
        VehicleType::default().into()
    }
}

impl From<VehicleType> for TypeEntry {
    fn from(kind: VehicleType) -> Self {
        Self {
            mass: kind.mass,
            inertia: kind.inertia,
            arms: kind.arms,
            max_thrust: kind.max_thrust,
            thrust_coefficient: kind.thrust_coefficient,
            drag_ratio: OneOrTwo(kind.drag_ratio),
            tilt_rate: kind.tilt_rate,
            thrust_slew: kind.thrust_slew,
            tilt_hold_thrust: kind.tilt_hold_thrust,
            rotors_per_arm: 2,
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
        let &Self { mass, max_thrust, thrust_coefficient, tilt_rate, thrust_slew, tilt_hold_thrust, .. } =
            self;
        let (inertia, arms, drag_ratio) = (self.inertia.clone(), self.arms.clone(), self.drag_ratio.0);
        let kind = VehicleType {
            mass,
            inertia,
            arms,
            max_thrust,
            thrust_coefficient,
            drag_ratio,
            tilt_rate,
            thrust_slew,
            tilt_hold_thrust,
        };
        kind.validate()?;

        within("rotors_per_arm", self.rotors_per_arm as f64, 1.0..=2.0, "")?;
        let rotor_lag = self.rotor_lag.map(|OneOrTwo(lags)| lags);
        check_lags(rotor_lag, self.tilt_lag)?;
        within("idle_speed", self.idle_speed, 0.0..=(0.9 * kind.max_speed()).floor(), "rad/s")?;
        let rotors = (0..self.rotors_per_arm)
            .flat_map(|level| (0..self.arms.len()).map(move |arm| ARMS * level + arm));
        let actuation = Actuation {
            rotors: rotors.clone().filter_map(RotorSet::rotor).fold(RotorSet::NONE, RotorSet::with),
            rotor_lag,
            tilt_lag: self.tilt_lag,
            tilt_range: self.tilt_range()?,
            idle_thrust: (self.idle_speed / kind.max_speed()).powi(2),
            joints: self.joints(rotors.collect())?,
        };
        Ok((kind, actuation))
    }

    fn tilt_range(&self) -> Result<Option<[f64; 2]>, InputError> {
        let Some(range @ [least, most]) = self.tilt_range_deg else { return Ok(None) };
        range.iter().try_for_each(|&stop| within("tilt_range_deg", stop, -3600.0..=3600.0, "degrees"))?;
        if least > most {
            return Err(InputError::new(
                "tilt_range_deg",
                format!("must be [least, most], such as [{most}, {least}]"),
            ));
        }
        Ok(Some(range.map(f64::to_radians)))
    }

    fn joints(&self, rotors: Vec<usize>) -> Result<Vec<(Joint, String)>, InputError> {
        let fixed = self.tilt_range_deg.is_some_and(|[least, most]| least == most);
        let servos = if fixed && self.tilt_joints.is_none() { 0 } else { self.arms.len() };
        let groups: [(_, _, Vec<_>); 2] = [
            (
                "rotor",
                &self.rotor_joints,
                rotors.into_iter().map(|rotor| (Joint::Rotor(rotor), rotor)).collect(),
            ),
            ("tilt", &self.tilt_joints, (0..servos).map(|arm| (Joint::Tilt(arm), arm)).collect()),
        ];
        let (mut named, mut taken) = (Vec::new(), HashSet::new());
        for (noun, names, joints) in groups {
            let refuse = |cause: String| Err(InputError::new(format!("{noun}_joints"), cause));
            let numbered = || joints.iter().map(|(_, number)| format!("{noun}_{number}")).collect();
            let names = names.clone().unwrap_or_else(numbered);
            if names.len() != joints.len() {
                return refuse(format!("has {} names for {} {noun}s", names.len(), joints.len()));
            }
            for (&(joint, _), name) in joints.iter().zip(names) {
                if name.is_empty() || name.contains(char::is_control) {
                    return refuse("has an empty or unprintable name".into());
                } else if !taken.insert(name.clone()) {
                    return refuse(format!("`{name}` names two joints"));
                }
                named.push((joint, name));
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
