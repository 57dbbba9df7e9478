//! The attitudes at which a fleet can hover.

use std::f64::consts::TAU;
use std::fmt;

use dcc_fleet::eval::Error;
use nalgebra::{UnitQuaternion, Vector3};
use serde::Serialize;

use super::probe::Probe;
use crate::check::rounded;

/// How many directions of lean are tried, and in what steps (degrees) before the last is divided.
const DIRECTIONS: u32 = 12;
const STEP: u32 = 15;

#[derive(Serialize)]
pub struct Attitudes {
    /// The one that the leans count from. It is level, if the fleet hovers so.
    roll_pitch_deg: [f64; 2],
    /// How far it can lean from there and still hover, in the worst and in the best direction.
    lean_deg: [u32; 2],
    upside_down: bool,
}

impl Attitudes {
    /// Around the attitude that has `up` against gravity.
    pub fn new(probe: &Probe, up: &Vector3<f64>) -> Result<Self, Error> {
        let across = up.cross(&Vector3::ith(up.iamin(), 1.0)).normalize();
        let mut lean_deg = [180, 0];
        for direction in 0..DIRECTIONS {
            let axis = UnitQuaternion::new(up * TAU * f64::from(direction) / f64::from(DIRECTIONS)) * across;
            let lean = furthest(|degrees| {
                probe.hovers(&(UnitQuaternion::new(axis * f64::from(degrees).to_radians()) * up))
            })?;
            lean_deg = [lean_deg[0].min(lean), lean_deg[1].max(lean)];
        }
        let roll_pitch = [up.y.atan2(up.z), -up.x.atan2(up.yz().norm())];
        Ok(Self {
            roll_pitch_deg: rounded(roll_pitch.map(f64::to_degrees)),
            lean_deg,
            upside_down: probe.hovers(&-up)?,
        })
    }
}

/// The most degrees up to which it `hovers` all the way.
fn furthest(hovers: impl Fn(u32) -> Result<bool, Error>) -> Result<u32, Error> {
    let mut reached = 0;
    while reached < 180 && hovers(reached + STEP)? {
        reached += STEP;
    }
    let mut missed = (reached + STEP).min(180);
    while missed > reached + 1 {
        let middle = reached.midpoint(missed);
        *if hovers(middle)? { &mut reached } else { &mut missed } = middle;
    }
    Ok(reached)
}

impl fmt::Display for Attitudes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let centre = match self.roll_pitch_deg {
            [0.0, 0.0] => "level".into(),
            [roll, pitch] => format!("a roll of {roll:.1} and a pitch of {pitch:.1} degrees"),
        };
        match self.lean_deg {
            [180, _] => return write!(f, "any, upside down too"),
            [_, 0] => write!(f, "only {centre}"),
            [worst, best] if worst == best => write!(f, "up to {worst} degrees from {centre}"),
            [worst, best] => {
                write!(f, "up to {worst} degrees from {centre}, and {best} in the best direction")
            }
        }?;
        write!(f, "{}", if self.upside_down { "; also upside down" } else { "" })
    }
}
