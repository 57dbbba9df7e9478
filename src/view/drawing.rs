//! What all parts of the scene draw with.

use nalgebra::{Isometry3, Point3, UnitQuaternion, Vector3};

use crate::fleet::Fleet;

pub const WORLD: &str = "world";
pub const BODY: &str = "world/payload";
pub const WHITE: [u8; 3] = [225, 225, 225];
/// A larger fleet is thinned out to about this many vehicles.
const MOST_VEHICLES: usize = 1000;

pub fn point(vector: &Vector3<f64>) -> [f32; 3] {
    vector.cast().into()
}

pub fn shifted(shift: &Isometry3<f64>, place: &Vector3<f64>) -> [f32; 3] {
    point(&(shift * Point3::from(*place)).coords)
}

pub fn quaternion(rotation: &UnitQuaternion<f64>) -> rerun::Quaternion {
    rerun::Quaternion::from_xyzw(rotation.coords.cast().into())
}

/// The vehicles that are drawn.
pub fn drawn(fleet: &Fleet) -> impl Iterator<Item = usize> + Clone + use<> {
    (0..fleet.size()).step_by(fleet.size().div_ceil(MOST_VEHICLES))
}
