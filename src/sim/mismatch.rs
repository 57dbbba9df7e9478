//! How a simulated fleet differs from its fleet file. See `docs/simulator.md` for the plant file.

use std::fmt;
use std::path::Path;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::pose_errors::PoseErrors;
use crate::fleet::{ActuatorModel, Fleet, Joint, check_lags};
use crate::input::{InputError, OneOrEach, OneOrTwo, expect_version, parse_yaml, read_yaml, within};

const VERSION: u32 = 1;

/// What is true of the plant, whatever the fleet file says. The default differs in nothing.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
#[serde(remote = "Self", deny_unknown_fields, expecting = "a plant file's keys, starting with `version: 1`")]
#[non_exhaustive]
pub struct Mismatch {
    version: u32,
    /// The time constants of every rotor's speed, rising and falling (s).
    #[serde(default, deserialize_with = "one_or_two")]
    pub rotor_lag: Option<[f64; 2]>,
    /// The time constant of every tilt (s).
    pub tilt_lag: Option<f64>,
    /// From a command to its effect (s).
    #[serde(default)]
    pub delay: f64,
    /// The standard deviation of measured speeds, as a part of full speed.
    #[serde(default)]
    pub speed_noise: f64,
    /// The resolution of measured tilts (rad).
    #[serde(default)]
    pub tilt_step: f64,
    /// The factor on every vehicle's thrust at any speed. No sensor shows it.
    #[serde(skip, default = "one")]
    pub thrust_scale: f64,
    /// The file's key of that name. Only a list, with a further factor per vehicle, stays here.
    #[serde(default, rename = "thrust_scale")]
    thrust_scales: Option<OneOrEach>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    battery_sag: Option<Sag>,
    #[serde(default)]
    pub(super) poses: PoseErrors,
    /// The factor on the payload's mass and inertia.
    #[serde(default = "one")]
    pub payload_mass_scale: f64,
    /// Where the payload's centre of mass really is, in its frame (m).
    #[serde(default)]
    pub payload_offset: [f64; 3],
    /// The true friction of every pad, in MuJoCo. By default it is 4/3 of the fleet file's.
    pub friction: Option<f64>,
    /// Of the noise.
    #[serde(default)]
    pub seed: u64,
    #[serde(default)]
    pub(super) faults: Vec<InjectedFault>,
}

/// Every thrust falls steadily by a `part` of itself over the first `time` (s).
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields, expecting = "a sag such as {part: 0.15, time: 20}")]
struct Sag {
    part: f64,
    time: f64,
}

/// A weak or stuck actuator. With neither `rotor` nor `tilt`, it is every rotor of the vehicle.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields, expecting = "a fault such as {vehicle: 0, tilt: 2, stuck: true}")]
pub(super) struct InjectedFault {
    pub vehicle: usize,
    rotor: Option<usize>,
    tilt: Option<usize>,
    /// When it begins (s).
    #[serde(default)]
    pub time: f64,
    /// The part of the commanded thrust that a weak rotor gives.
    pub thrust: Option<f64>,
    #[serde(default)]
    pub stuck: bool,
}

fn one() -> f64 {
    1.0
}

fn one_or_two<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<[f64; 2]>, D::Error> {
    OneOrTwo::deserialize(deserializer).map(|OneOrTwo(pair)| Some(pair))
}

impl<'de> Deserialize<'de> for Mismatch {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::deserialize(deserializer).map(|mismatch| match mismatch.thrust_scales {
            Some(OneOrEach::One(thrust_scale)) => Self { thrust_scale, thrust_scales: None, ..mismatch },
            _ => mismatch,
        })
    }
}

impl Serialize for Mismatch {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let thrust_scales = match self.each_scale() {
            [] => OneOrEach::One(self.thrust_scale),
            each => OneOrEach::Each(each.iter().map(|scale| scale * self.thrust_scale).collect()),
        };
        Self::serialize(&Self { thrust_scales: Some(thrust_scales), ..self.clone() }, serializer)
    }
}

impl Default for Mismatch {
    fn default() -> Self {
        Self {
            version: VERSION,
            rotor_lag: None,
            tilt_lag: None,
            delay: 0.0,
            speed_noise: 0.0,
            tilt_step: 0.0,
            thrust_scale: 1.0,
            thrust_scales: None,
            battery_sag: None,
            poses: PoseErrors::default(),
            payload_mass_scale: 1.0,
            payload_offset: [0.0; 3],
            friction: None,
            seed: 0,
            faults: Vec::new(),
        }
    }
}

impl Mismatch {
    /// The mismatch of a plant `file` for this fleet, or none.
    ///
    /// # Errors
    /// The file is unreadable or wrong, or does not suit the fleet.
    pub fn load(file: Option<&Path>, fleet: &Fleet, model: ActuatorModel) -> Result<Self, InputError> {
        let check = |mismatch: Self| mismatch.validate(fleet, model).map(|()| mismatch);
        file.map_or_else(|| Ok(Self::default()), |path| read_yaml(path, check))
    }

    /// The mismatch that the `text` of a plant file describes. A plant checks it against its fleet.
    ///
    /// # Errors
    /// The text is no plant file.
    pub fn from_yaml(text: &str) -> Result<Self, InputError> {
        parse_yaml(text, Ok)
    }

    /// The true thrust of a `vehicle` at `time` (s), over the fleet file's.
    pub fn thrust_at(&self, vehicle: usize, time: f64) -> f64 {
        self.thrust_scale * self.strength(vehicle, time)
    }

    /// The same without the factor that all share, which a plant has in its fleet.
    pub(super) fn strength(&self, vehicle: usize, time: f64) -> f64 {
        let sag = self.battery_sag.map_or(0.0, |sag| sag.part * (time / sag.time).min(1.0));
        self.each_scale().get(vehicle).unwrap_or(&1.0) * (1.0 - sag)
    }

    /// Whether that is always 1.
    pub(super) fn is_even(&self) -> bool {
        self.battery_sag.is_none() && self.thrust_scales.is_none()
    }

    fn each_scale(&self) -> &[f64] {
        if let Some(OneOrEach::Each(scales)) = &self.thrust_scales { scales } else { &[] }
    }

    pub(super) fn validate(&self, fleet: &Fleet, model: ActuatorModel) -> Result<(), InputError> {
        expect_version(self.version, VERSION)?;
        check_lags(self.rotor_lag, self.tilt_lag)?;
        self.friction.map_or(Ok(()), |friction| within("friction", friction, 0.01..=10.0, ""))?;
        within("delay", self.delay, 0.0..=0.5, "s")?;
        within("speed_noise", self.speed_noise, 0.0..=0.2, "of full speed")?;
        within("tilt_step", self.tilt_step, 0.0..=0.2, "rad")?;
        for &scale in self.each_scale().iter().chain([&self.thrust_scale]) {
            within("thrust_scale", scale, 0.1..=10.0, "")?;
        }
        if self.thrust_scales.is_some() && self.each_scale().len() != fleet.size() {
            let cause = format!("lists {} factors for a fleet of {}", self.each_scale().len(), fleet.size());
            return Err(InputError::new("thrust_scale", cause));
        }
        if let Some(Sag { part, time }) = self.battery_sag {
            within("battery_sag.part", part, 0.0..=0.9, "of the thrust")?;
            within("battery_sag.time", time, 1e-3..=1e6, "s")?;
        }
        self.poses.validate().map_err(|error| error.inside("poses"))?;
        within("payload_mass_scale", self.payload_mass_scale, 0.1..=10.0, "")?;
        self.payload_offset.iter().try_for_each(|&part| within("payload_offset", part, -10.0..=10.0, "m"))?;
        for (index, fault) in self.faults.iter().enumerate() {
            fault.validate(fleet).map_err(|error| error.inside(format_args!("faults[{index}]")))?;
        }
        let of_joints = [
            ("rotor_lag", self.rotor_lag.is_some()),
            ("tilt_lag", self.tilt_lag.is_some()),
            ("speed_noise", self.speed_noise > 0.0),
            ("tilt_step", self.tilt_step > 0.0),
            ("faults", !self.faults.is_empty()),
        ];
        match of_joints.iter().find(|(_, given)| *given && model == ActuatorModel::Virtual) {
            Some((key, _)) => Err(InputError::new(
                *key,
                "needs actuator_model rotors, because virtual states have no joints",
            )),
            None => Ok(()),
        }
    }
}

impl fmt::Display for Mismatch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let as_filed = || "as in the fleet file".to_owned();
        let rotor_lag =
            self.rotor_lag.map_or_else(as_filed, |[up, down]| format!("{up} s up, {down} s down"));
        writeln!(f, "rotor lag     {rotor_lag}")?;
        writeln!(f, "tilt lag      {}", self.tilt_lag.map_or_else(as_filed, |lag| format!("{lag} s")))?;
        writeln!(f, "delay         {} s", self.delay)?;
        writeln!(
            f,
            "sensors       noise of {} of full speed, steps of {} rad",
            self.speed_noise, self.tilt_step
        )?;
        write!(
            f,
            "scales        {} on thrust, {} on the payload's mass",
            self.thrust_scale, self.payload_mass_scale
        )?;
        if self.thrust_scales.is_some() {
            write!(f, "\nby vehicle    {:?} on thrust", self.each_scale())?;
        }
        if let Some(Sag { part, time }) = self.battery_sag {
            write!(f, "\nbattery       sags by {part} of the thrust in {time} s")?;
        }
        if self.poses != PoseErrors::default() {
            write!(f, "\nposes         {}", self.poses)?;
        }
        write!(f, "\ncentre        {:?} m off", self.payload_offset)?;
        self.friction.map_or(Ok(()), |friction| write!(f, "\nfriction      {friction}"))?;
        self.faults.iter().try_for_each(|fault| {
            let joint =
                fault.joint().map_or("every rotor".into(), |joint| format!("{joint:?}").to_lowercase());
            let what =
                fault.thrust.map_or("is stuck".into(), |thrust| format!("gives {thrust} of its thrust"));
            write!(f, "\nfrom {} s      {joint} of vehicle {} {what}", fault.time, fault.vehicle)
        })
    }
}

impl InjectedFault {
    /// Whether it affects `joint` of its vehicle.
    pub fn covers(&self, joint: Joint) -> bool {
        self.joint().map_or(matches!(joint, Joint::Rotor(_)), |own| own == joint)
    }

    fn joint(&self) -> Option<Joint> {
        self.rotor.map(Joint::Rotor).or(self.tilt.map(Joint::Tilt))
    }

    fn validate(&self, fleet: &Fleet) -> Result<(), InputError> {
        within("vehicle", self.vehicle as f64, 0.0..=(fleet.size() - 1) as f64, "")?;
        within("time", self.time, 0.0..=1e6, "s")?;
        self.thrust
            .map_or(Ok(()), |thrust| within("thrust", thrust, 0.0..=1.0, "of the commanded thrust"))?;
        let actuation = fleet.actuation(&fleet.mounts()[self.vehicle]);
        let (key, cause) = match self.joint() {
            _ if self.rotor.is_some() && self.tilt.is_some() => {
                ("tilt", "cannot stand beside `rotor`; list two faults")
            }
            _ if self.stuck == self.thrust.is_some() => ("stuck", "give either `stuck: true` or `thrust`"),
            Some(Joint::Tilt(_)) if !self.stuck => ("thrust", "applies to rotors alone"),
            Some(joint) if actuation.joint_name(joint).is_none() => {
                (if self.rotor.is_some() { "rotor" } else { "tilt" }, "this vehicle has no such joint")
            }
            _ => return Ok(()),
        };
        Err(InputError::new(key, cause))
    }
}
