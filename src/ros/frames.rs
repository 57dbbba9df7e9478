//! Frame names, and the axes that REP 103's suffixes give them.

use std::f64::consts::FRAC_1_SQRT_2;

use nalgebra::{Isometry3, Quaternion, UnitQuaternion};
use r2r::geometry_msgs::msg::PoseStamped;
use r2r::nav_msgs::msg::Odometry;

use super::convert::{PAYLOAD_FRAME, WORLD_FRAME, point, vector};
use crate::fleet::{Frame, Motion, Wrench, join, split};
use crate::sim::BodyState;

#[derive(Clone, Copy, PartialEq)]
enum Axes {
    /// East, north and up, or forward, left and up.
    Standard,
    NorthEastDown,
    ForwardRightDown,
}

impl Axes {
    /// The rotation from these axes to the standard ones of `frame`.
    fn to_standard(self, frame: Frame) -> UnitQuaternion<f64> {
        let half_turn = |x, y| UnitQuaternion::new_unchecked(Quaternion::new(0.0, x, y, 0.0));
        match (self, frame) {
            (Self::Standard, _) => UnitQuaternion::identity(),
            (Self::NorthEastDown, Frame::World) => half_turn(FRAC_1_SQRT_2, FRAC_1_SQRT_2),
            // On a body, `_ned` is an old name for forward, right and down.
            _ => half_turn(1.0, 0.0),
        }
    }
}

/// A frame's name without its suffix, and its axes. A name that is no more than a suffix, such as `ned`, stays whole.
fn parse(name: &str) -> Result<(&str, Axes), String> {
    let name = name.trim_start_matches('/');
    if name.ends_with("_optical") || name.ends_with("_optical_frame") {
        return Err(format!("the frame `{name:.80}` is a camera's"));
    }
    let axes = match name.rsplit(['_', '/']).next().unwrap_or_default().to_ascii_lowercase().as_str() {
        "ned" => Axes::NorthEastDown,
        "frd" => Axes::ForwardRightDown,
        "enu" | "flu" => Axes::Standard,
        _ => return Ok((name, Axes::Standard)),
    };
    Ok((name[..name.len() - 3].strip_suffix('_').unwrap_or(name), axes))
}

/// The names that the world and the payload go by, beside `world` and `payload`.
#[derive(Default)]
pub struct Frames {
    /// Of each: as set, or empty, and as in the last odometry.
    world: [String; 2],
    payload: [String; 2],
}

impl Frames {
    pub fn new(world: &str, payload: &str) -> Result<Self, String> {
        let names = |key, name| {
            parse(name)
                .map(|(name, _)| [name.into(), String::new()])
                .map_err(|cause| format!("{key}: {cause}"))
        };
        let frames = Self { world: names("world_frame", world)?, payload: names("payload_frame", payload)? };
        if !world.is_empty() && frames.is(Frame::Payload, &frames.world[0])
            || frames.payload[0] == WORLD_FRAME
        {
            return Err("world_frame and payload_frame must name different frames".into());
        }
        Ok(frames)
    }

    /// The payload's state, in standard axes.
    pub fn body_state(&mut self, message: &Odometry) -> Result<BodyState, String> {
        let (world, child, body) = self.decode(message)?;
        let wanted = &self.payload[0];
        if !(wanted.is_empty() || ["", PAYLOAD_FRAME, wanted].contains(&child)) {
            return Err(format!("its child frame `{child:.80}` is not the payload_frame `{wanted}`"));
        }
        world.clone_into(&mut self.world[1]);
        child.clone_into(&mut self.payload[1]);
        Ok(body)
    }

    /// The state of the vehicle with this `name`, which must be in the payload's world.
    pub fn vehicle_state(&self, name: &str, message: &Odometry) -> Result<BodyState, String> {
        let (world, child, body) = self.decode(message)?;
        let within_name = child.strip_prefix(name).is_some_and(|rest| rest.starts_with('/'));
        if !(within_name || ["", name, "base_link"].contains(&child)) {
            return Err(format!("its child frame `{child:.80}` is not `{name}`"));
        }
        let payloads = &self.world[1];
        if !(world.is_empty() || payloads.is_empty() || self.is(Frame::World, world)) {
            return Err(format!(
                "its frame `{world:.80}` is not the payload's `{payloads}`; if they are one, set world_frame"
            ));
        }
        Ok(body)
    }

    /// A vehicle's pose, by the same rules.
    pub fn pose(&self, PoseStamped { header, pose }: PoseStamped) -> Result<Isometry3<f64>, String> {
        let mut message = Odometry { header, ..Odometry::default() };
        message.pose.pose = pose;
        Ok(self.vehicle_state("", &message)?.pose())
    }

    /// The names of the world and of the body, which may be empty, and the body's state in standard axes.
    fn decode<'a>(&self, message: &'a Odometry) -> Result<(&'a str, &'a str, BodyState), String> {
        let ((world, world_axes), (child, child_axes)) =
            (parse(&message.header.frame_id)?, parse(&message.child_frame_id)?);
        // Some estimators name the world as the child, to say that the twist is in its axes.
        let twist_in_world =
            !child.is_empty() && (child == world || child == WORLD_FRAME || child == self.world[0]);
        let (pose, twist) = (&message.pose.pose, &message.twist.twist);
        let quaternion =
            Quaternion::new(pose.orientation.w, pose.orientation.x, pose.orientation.y, pose.orientation.z);
        if !(0.9..1.1).contains(&quaternion.norm()) {
            return Err("its orientation is not a unit quaternion".into());
        }
        let vectors @ [position, linear, angular] =
            [point(&pose.position), vector(&twist.linear), vector(&twist.angular)];
        if !vectors.iter().flatten().all(|value| value.abs() < 1e12) {
            return Err("a value is not finite, or far out of range".into());
        }

        // A body that is not named has its z axis down if the world has.
        let body_axes = if twist_in_world || child.is_empty() { world_axes } else { child_axes };
        let (to_world, to_body) =
            (world_axes.to_standard(Frame::World), body_axes.to_standard(Frame::Payload));
        let attitude = to_world * UnitQuaternion::from_quaternion(quaternion) * to_body.inverse();
        let twist_to_body =
            if twist_in_world { attitude.inverse() * child_axes.to_standard(Frame::World) } else { to_body };
        let motion = Motion { attitude, angular_velocity: twist_to_body * angular };
        let body = BodyState {
            position: to_world * position,
            velocity: attitude * (twist_to_body * linear),
            motion,
        };
        Ok((world, if twist_in_world { "" } else { child }, body))
    }

    /// Which frame `name` stands for, and `wrench` in its standard axes.
    pub fn wrench(&self, name: &str, wrench: &Wrench) -> Result<(Frame, Wrench), String> {
        let (base, axes) = parse(name)?;
        let frame =
            [Frame::Payload, Frame::World].into_iter().find(|&frame| base.is_empty() || self.is(frame, base));
        let frame = frame.ok_or_else(|| {
            format!("unknown frame `{name:.80}`; use `payload`, `world` or a frame of the odometry, or set world_frame or payload_frame")
        })?;
        let (rotation, (force, torque)) = (axes.to_standard(frame), split(wrench));
        Ok((frame, if axes == Axes::Standard { *wrench } else { join(rotation * force, rotation * torque) }))
    }

    fn is(&self, frame: Frame, name: &str) -> bool {
        let (own, others) =
            if frame == Frame::World { (WORLD_FRAME, &self.world) } else { (PAYLOAD_FRAME, &self.payload) };
        name == own || others.iter().any(|other| other == name)
    }
}
