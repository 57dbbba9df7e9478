//! One vehicle's joints as a `JointState`: speeds of rotors and positions of tilts, matched by name.

use r2r::sensor_msgs::msg::JointState;

use super::convert;
use crate::fleet::{Fleet, Geometry, Joint, JointValues, Mount, Rotor};

pub struct JointCodec {
    /// In the order of `message.name`.
    pub joints: Vec<Joint>,
    message: JointState,
    pub geometry: Geometry,
}

impl JointCodec {
    pub fn new(fleet: &Fleet, mount: &Mount) -> Self {
        let (joints, name): (Vec<_>, Vec<_>) = fleet.actuation(mount).joints.iter().cloned().unzip();
        let zeros = vec![0.0; joints.len()];
        let message = JointState { name, position: zeros.clone(), velocity: zeros, ..Default::default() };
        Self { joints, message, geometry: fleet.geometry(mount).clone() }
    }

    /// The name of the joint at this place in [`JointCodec::joints`].
    pub fn name(&self, place: usize) -> &str {
        &self.message.name[place]
    }

    /// The place and the value (rad/s or rad) of each of our joints in `message`. A missing value is NaN.
    pub fn decode(&self, message: &JointState) -> impl Iterator<Item = (usize, f64)> {
        message.name.iter().enumerate().filter_map(|(index, name)| {
            let place = self.message.name.iter().position(|known| known == name)?;
            let values =
                if let Joint::Rotor(_) = self.joints[place] { &message.velocity } else { &message.position };
            Some((place, values.get(index).copied().unwrap_or(f64::NAN)))
        })
    }

    /// A `value` from [`JointCodec::decode`] as a part of the full speed, or in rad.
    pub fn normalised(&self, place: usize, value: f64) -> f64 {
        if let Joint::Rotor(rotor) = self.joints[place] {
            self.rotor(rotor).normalised_speed(value)
        } else {
            value
        }
    }

    /// Stores a `value` from [`JointCodec::decode`] in `joints`, unless it is unusable.
    pub fn store(&self, place: usize, value: f64, joints: &mut JointValues) -> Result<(), String> {
        let unusable = |field| {
            Err(format!("the {field} of {} is missing, not finite or far out of range", self.name(place)))
        };
        match self.joints[place] {
            Joint::Rotor(rotor) if value.abs() <= 30.0 * self.rotor(rotor).speed_at(1.0) => {
                joints.thrust[rotor] = self.rotor(rotor).thrust_at(value)
            }
            Joint::Tilt(tilt) if value.abs() <= 1e9 => joints.tilt[tilt] = value,
            Joint::Rotor(_) => return unusable("velocity"),
            Joint::Tilt(_) => return unusable("position"),
        }
        Ok(())
    }

    /// The message for `joints`, with a `stamp` in ns.
    pub fn encode(&mut self, joints: &JointValues, stamp: i64) -> &JointState {
        for (place, joint) in self.joints.iter().enumerate() {
            match *joint {
                Joint::Rotor(rotor) => {
                    self.message.velocity[place] = self.rotor(rotor).speed_at(joints.thrust[rotor])
                }
                Joint::Tilt(tilt) => self.message.position[place] = joints.tilt[tilt],
            }
        }
        self.message.header.stamp = convert::stamp(stamp);
        &self.message
    }

    fn rotor(&self, index: usize) -> &Rotor {
        self.geometry.rotor(index).expect("its joints are those of its geometry")
    }
}
