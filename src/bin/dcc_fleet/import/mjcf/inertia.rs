//! The masses of a body's `<inertial>` and of its geoms, as MuJoCo computes them.

use std::f64::consts::PI;

use nalgebra::{Isometry3, Matrix3, Vector3};

use super::document::Styled;
use crate::import::Result;
use crate::import::airframe::Masses;

/// MuJoCo's default (kg/m³).
const WATER: f64 = 1000.0;

pub fn add_inertial(masses: &mut Masses, inertial: &Styled, pose: &Isometry3<f64>) -> Result<()> {
    let mass = inertial.number("mass")?.filter(|&mass| mass >= 0.0);
    let mass = mass.ok_or_else(|| inertial.element.error("needs a mass of 0 or more"))?;
    let key = if inertial.text("fullinertia").is_some() { "fullinertia" } else { "diaginertia" };
    let [xx, yy, zz, xy, xz, yz] = inertial.numbers(key, [0.0; 6])?;
    masses.add(mass, pose, &Matrix3::new(xx, xy, xz, xy, yy, yz, xz, yz, zz));
    Ok(())
}

pub fn add_geom(masses: &mut Masses, geom: &Styled, pose: &Isometry3<f64>) -> Result<()> {
    let (mass, density) = (geom.number("mass")?, geom.number("density")?.unwrap_or(WATER));
    let unread = || {
        format!(
            "{} on line {} is a mesh or a shell, which is not read",
            geom.element.label(),
            geom.element.place.line
        )
    };
    match (mass.unwrap_or(density), solid(geom)?) {
        (..0.0, _) => return Err(geom.element.error("its mass or density is negative")),
        (0.0, _) => {}
        (_, Some((volume, gyration))) => {
            let mass = mass.unwrap_or(density * volume);
            masses.add(mass, pose, &Matrix3::from_diagonal(&(mass * gyration)));
        }
        (given, None) if mass.is_some() => {
            masses.add(given, pose, &Matrix3::zeros());
            masses.lacks_inertia.get_or_insert_with(unread);
        }
        (_, None) => {
            _ = masses.lacks_mass.get_or_insert_with(|| format!("the mass is unknown: {}", unread()))
        }
    }
    Ok(())
}

/// The volume of a `geom` that is a plain solid, and its principal moments per mass.
fn solid(geom: &Styled) -> Result<Option<(f64, Vector3<f64>)>> {
    if geom.text("mesh").is_some() || geom.text("shellinertia") == Some("true") {
        return Ok(None);
    }
    let [a, mut b, mut c] = geom.numbers("size", [0.0; 3])?;
    let mut half_length = b;
    if let Some([from, to]) = geom.ends()? {
        half_length = (to - from).norm() / 2.0;
        (b, c) = (a, half_length);
    }
    let spread = |a: f64, b: f64, c: f64| Vector3::new(b * b + c * c, a * a + c * c, a * a + b * b);
    let round = |across: f64, along: f64| Vector3::new(across, across, along);
    let (ball, rod) = (4.0 / 3.0 * PI * a.powi(3), 2.0 * PI * a * a * half_length);
    let of_rod = round(a * a / 4.0 + half_length.powi(2) / 3.0, a * a / 2.0);
    Ok(Some(match geom.text("type").unwrap_or("sphere") {
        "sphere" => (ball, spread(a, a, a) / 5.0),
        "ellipsoid" => (4.0 / 3.0 * PI * a * b * c, spread(a, b, c) / 5.0),
        "box" => (8.0 * a * b * c, spread(a, b, c) / 3.0),
        "cylinder" => (rod, of_rod),
        "capsule" => {
            let of_caps = round(0.4 * a * a + half_length * (half_length + 0.75 * a), 0.4 * a * a);
            (ball + rod, (ball * of_caps + rod * of_rod) / (ball + rod).max(f64::MIN_POSITIVE))
        }
        _ => return Ok(None),
    }))
}
