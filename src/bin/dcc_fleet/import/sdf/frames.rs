//! SDF's named frames, each of which is placed relative to another.

use std::collections::HashMap;

use dcc_fleet::input::InputError;
use nalgebra::{Isometry3, Quaternion, UnitQuaternion, Vector3};

use crate::import::Result;
use crate::import::sources::Place;
use crate::import::xml::Element;

/// A longer chain of `relative_to` is taken for a circle.
const LONGEST_CHAIN: usize = 256;

/// What the names inside one model mean.
#[derive(Clone, Default)]
pub struct Scope {
    /// Such as `camera::`, for a nested model.
    pub prefix: String,
    /// The full name of the model's own frame. The outermost model's is empty.
    pub frame: String,
}

impl Scope {
    pub fn resolve(&self, name: &str) -> String {
        match name.strip_suffix("__model__") {
            Some("") => self.frame.clone(),
            Some(nested) => format!("{}{}", self.prefix, nested.trim_end_matches("::")),
            None => format!("{}{name}", self.prefix),
        }
    }
}

struct Frame {
    pose: Isometry3<f64>,
    relative_to: String,
    place: Place,
}

#[derive(Default)]
pub struct Frames(HashMap<String, Frame>);

impl Frames {
    /// Adds the frame `name` at the `<pose>` of an `element`, which is relative to `base` unless it says otherwise.
    pub fn add(&mut self, name: &str, element: &Element, scope: &Scope, base: &str) -> Result<()> {
        let relative_to = element.child("pose").and_then(|pose| pose.attribute("relative_to"));
        let relative_to = scope.resolve(relative_to.unwrap_or(base));
        let frame = Frame { pose: pose_of(element)?, relative_to, place: element.place.clone() };
        // Before SDF 1.7 a joint could have a link's name. The link comes first, and keeps it.
        self.0.entry(name.into()).or_insert(frame);
        Ok(())
    }

    /// The pose of the frame `name` in the outermost model. `user` is what asks for it.
    pub fn pose(&self, name: &str, user: &Place) -> Result<Isometry3<f64>> {
        let (mut pose, mut name, mut user) = (Isometry3::identity(), name, user);
        for _ in 0..LONGEST_CHAIN {
            if name.is_empty() {
                return Ok(pose);
            }
            let frame = self.0.get(name).ok_or_else(|| unknown(name, user))?;
            (pose, name, user) = (frame.pose * pose, &frame.relative_to, &frame.place);
        }
        Err(user.error(format!("`{name}`"), "is placed relative to itself"))
    }
}

fn unknown(name: &str, user: &Place) -> InputError {
    user.error(format!("`{name}`"), "the model has no link, joint or frame of this name")
}

/// The `<pose>` in an `element`.
pub fn pose_of(element: &Element) -> Result<Isometry3<f64>> {
    let Some(pose) = element.child("pose").filter(|pose| !pose.text().is_empty()) else {
        return Ok(Isometry3::identity());
    };
    let (position, rotation) = if pose.attribute("rotation_format") == Some("quat_xyzw") {
        let [x, y, z, i, j, k, w] = pose.exactly(pose.text())?;
        let rotation = UnitQuaternion::try_new(Quaternion::new(w, i, j, k), 1e-9);
        (Vector3::new(x, y, z), rotation.ok_or_else(|| pose.error("its quaternion is zero"))?)
    } else {
        let [x, y, z, roll, pitch, yaw] = pose.exactly(pose.text())?;
        let unit = if is_true(pose.attribute("degrees")) { 1.0_f64.to_radians() } else { 1.0 };
        (Vector3::new(x, y, z), UnitQuaternion::from_euler_angles(unit * roll, unit * pitch, unit * yaw))
    };
    Ok(Isometry3::from_parts(position.into(), rotation))
}

pub fn is_true(text: Option<&str>) -> bool {
    text.is_some_and(|text| text == "1" || text.eq_ignore_ascii_case("true"))
}
