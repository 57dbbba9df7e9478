//! The keys `rotors` and `tilts`.

use indexmap::IndexMap;
use nalgebra::Vector3;
use serde::Deserialize;

use crate::fleet::vehicle::check_spin;
use crate::fleet::{Geometry, ROTORS, Rotor, Tilt, VehicleType};
use crate::input::{InputError, OneOrTwo, suggestion, within};

/// A line of thrust may miss a right angle with its joint's axis by this much (rad), and the axis
/// itself by this part of the vehicle's reach. That is what rounding a file's figures gives.
const MISALIGNMENT: f64 = 0.01;

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a rotor such as {position: [0.2, 0.2, 0], spin: 1}")]
pub struct RotorEntry {
    position: [f64; 3],
    axis: Option<[f64; 3]>,
    spin: f64,
    max_thrust: Option<f64>,
    #[serde(default)]
    min_thrust: f64,
    drag_ratio: Option<f64>,
    thrust_coefficient: Option<OneOrTwo>,
    tilt: Option<String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a joint such as {axis: [0, 1, 0], range_deg: [-30, 30]}")]
pub struct TiltEntry {
    position: Option<[f64; 3]>,
    axis: [f64; 3],
    range_deg: Option<[f64; 2]>,
    rate: Option<f64>,
}

/// What the type says of all its rotors and joints.
pub struct Defaults<'a> {
    pub kind: &'a VehicleType,
    pub tilt_range: Option<[f64; 2]>,
    pub idle_speed: f64,
}

pub fn build(
    rotor_entries: &[RotorEntry],
    tilt_entries: &IndexMap<String, TiltEntry>,
    defaults: &Defaults,
) -> Result<Geometry, InputError> {
    within("rotors", rotor_entries.len() as f64, 1.0..=ROTORS as f64, "rotors")?;
    let mut rotors = [None; ROTORS];
    for (index, entry) in rotor_entries.iter().enumerate() {
        rotors[index] = Some(entry.build(tilt_entries, defaults).map_err(in_rotor(index))?);
    }
    let mut tilts = Vec::new();
    for (index, (name, entry)) in tilt_entries.iter().enumerate() {
        let Some(first) = rotors.iter().flatten().find(|rotor| rotor.tilt == Some(index)) else {
            return Err(InputError::new(
                format!("tilts.{name}"),
                "carries no rotor; name it in a rotor's `tilt`",
            ));
        };
        tilts.push(entry.build(first, defaults).map_err(|error| error.inside(format_args!("tilts.{name}")))?);
    }
    let geometry = Geometry::new(rotors, tilts.clone());
    for (index, rotor) in geometry.rotors() {
        check_alignment(rotor, &geometry).map_err(in_rotor(index))?;
    }
    // Rotors share a thrust because they share a tilt. On a joint that stays at zero, they need not.
    let locked = geometry.channels().iter().zip(&tilts).filter(|(_, tilt)| tilt.fixed_angle() == Some(0.0));
    for index in locked.flat_map(|(rotors, _)| rotors.iter().skip(1)) {
        rotors[index] = rotors[index].map(|rotor| Rotor { tilt: None, ..rotor });
    }
    Ok(Geometry::new(rotors, tilts))
}

fn in_rotor(index: usize) -> impl Fn(InputError) -> InputError {
    move |error| error.inside(format_args!("rotors[{index}]"))
}

impl RotorEntry {
    fn build(&self, tilts: &IndexMap<String, TiltEntry>, defaults: &Defaults) -> Result<Rotor, InputError> {
        let max_thrust = self.max_thrust.unwrap_or(defaults.kind.max_thrust);
        let drag_ratio = self.drag_ratio.unwrap_or(defaults.kind.drag_ratio[0]);
        let thrust_coefficients =
            self.thrust_coefficient.map_or([defaults.kind.thrust_coefficient; 2], |pair| pair.0);
        check_spin(self.spin)?;
        within("max_thrust", max_thrust, 1e-3..=1e6, "N")?;
        within("min_thrust", self.min_thrust, -max_thrust..=0.8 * max_thrust, "N")?;
        within("drag_ratio", drag_ratio, 0.0..=1.0, "m")?;
        for coefficient in thrust_coefficients {
            within("thrust_coefficient", coefficient, 1e-12..=1e3, "N s^2/rad^2")?;
        }
        let rotor = Rotor {
            position: point(self.position)?,
            axis: direction(self.axis.unwrap_or([0.0, 0.0, 1.0]))?,
            spin: self.spin,
            max_thrust,
            max_reverse_thrust: (-self.min_thrust).max(0.0),
            idle_thrust: self.min_thrust.max(thrust_coefficients[0] * defaults.idle_speed.powi(2)),
            drag_ratio,
            thrust_coefficients,
            tilt: self.tilt.as_ref().map(|name| find_joint(name, tilts)).transpose()?,
        };
        let cause = match rotor.is_reversible() {
            true if rotor.tilt.is_some() => {
                "must be 0 or more on a tilt joint, where reverse thrust would read as half a turn"
            }
            true if rotor.max_reverse_thrust <= rotor.idle_thrust => {
                "is less reverse thrust than idle_speed gives"
            }
            _ => return Ok(rotor),
        };
        Err(InputError::new("min_thrust", cause))
    }
}

fn find_joint(name: &str, tilts: &IndexMap<String, TiltEntry>) -> Result<usize, InputError> {
    tilts.get_index_of(name).ok_or_else(|| {
        let known = tilts.keys().map(String::as_str);
        let help = if tilts.is_empty() { "the type has no `tilts`".into() } else { suggestion(name, known) };
        InputError::new("tilt", format!("unknown joint `{name}`; {help}"))
    })
}

impl TiltEntry {
    /// With the `first` rotor that it carries.
    fn build(&self, first: &Rotor, defaults: &Defaults) -> Result<Tilt, InputError> {
        let rate = self.rate.unwrap_or(defaults.kind.tilt_rate);
        within("rate", rate, 1e-2..=1e4, "rad/s")?;
        Ok(Tilt {
            position: self.position.map_or(Ok(first.position), point)?,
            axis: direction(self.axis)?,
            range: range("range_deg", self.range_deg)?.or(defaults.tilt_range),
            rate,
        })
    }
}

/// A rotor's wrench is linear in its two values only if its line of thrust crosses its joint's axis at a right angle.
fn check_alignment(rotor: &Rotor, geometry: &Geometry) -> Result<(), InputError> {
    let Some(tilt) = rotor.tilt.map(|joint| &geometry.tilts()[joint]) else { return Ok(()) };
    let miss = (rotor.position - tilt.position).dot(&tilt.axis.cross(&rotor.axis)).abs();
    if rotor.axis.dot(&tilt.axis).abs() > MISALIGNMENT {
        let angle = rotor.axis.angle(&tilt.axis).to_degrees();
        Err(InputError::new("axis", format!("must be at 90 degrees to its joint's axis, not at {angle:.1}")))
    } else if miss > MISALIGNMENT * geometry.reach() {
        let cause =
            format!("its line of thrust must cross its joint's axis, but passes {miss:.4} m beside it");
        Err(InputError::new("position", cause))
    } else {
        Ok(())
    }
}

/// The range of tilts (rad) that a `key` gives in degrees.
pub fn range(key: &str, degrees: Option<[f64; 2]>) -> Result<Option<[f64; 2]>, InputError> {
    let Some(range @ [least, most]) = degrees else { return Ok(None) };
    range.iter().try_for_each(|&stop| within(key, stop, -3600.0..=3600.0, "degrees"))?;
    if least > most {
        return Err(InputError::new(key, format!("must be [least, most], such as [{most}, {least}]")));
    }
    Ok(Some(range.map(f64::to_radians)))
}

fn point(position: [f64; 3]) -> Result<Vector3<f64>, InputError> {
    position.iter().try_for_each(|&part| within("position", part, -100.0..=100.0, "m"))?;
    Ok(position.into())
}

fn direction(axis: [f64; 3]) -> Result<Vector3<f64>, InputError> {
    axis.iter().try_for_each(|&part| within("axis", part, -1e3..=1e3, ""))?;
    Vector3::from(axis).try_normalize(1e-9).ok_or_else(|| InputError::new("axis", "has no direction"))
}
