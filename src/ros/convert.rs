//! Between messages and the library's types.

use std::time::{SystemTime, UNIX_EPOCH};

use nalgebra::Vector3;
use r2r::builtin_interfaces::msg::Time;
use r2r::geometry_msgs::msg as geometry;
use r2r::nav_msgs::msg::Odometry;
use r2r::std_msgs::msg::Header;

use crate::fleet::{Wrench, join, split};
use crate::sim::BodyState;

pub const PAYLOAD_FRAME: &str = "payload";
pub const WORLD_FRAME: &str = "world";
const BILLION: i64 = 1_000_000_000;

pub fn nanoseconds(stamp: &Time) -> i64 {
    i64::from(stamp.sec) * BILLION + i64::from(stamp.nanosec)
}

pub fn seconds(nanoseconds: i64) -> f64 {
    nanoseconds as f64 / 1e9
}

pub fn stamp(nanoseconds: i64) -> Time {
    Time { sec: nanoseconds.div_euclid(BILLION) as i32, nanosec: nanoseconds.rem_euclid(BILLION) as u32 }
}

pub fn header(nanoseconds: i64, frame: &str) -> Header {
    Header { stamp: stamp(nanoseconds), frame_id: frame.into() }
}

/// The system's time in nanoseconds.
pub fn wall_time() -> i64 {
    SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |since| since.as_nanos() as i64)
}

pub fn vector(message: &geometry::Vector3) -> Vector3<f64> {
    Vector3::new(message.x, message.y, message.z)
}

fn vector_message(vector: Vector3<f64>) -> geometry::Vector3 {
    geometry::Vector3 { x: vector.x, y: vector.y, z: vector.z }
}

pub fn wrench(message: &geometry::Wrench) -> Wrench {
    join(vector(&message.force), vector(&message.torque))
}

pub fn wrench_message(wrench: &Wrench) -> geometry::Wrench {
    let (force, torque) = split(wrench);
    geometry::Wrench { force: vector_message(force), torque: vector_message(torque) }
}

pub fn point(message: &geometry::Point) -> Vector3<f64> {
    Vector3::new(message.x, message.y, message.z)
}

pub fn pose_message(body: &BodyState) -> geometry::Pose {
    let (position, attitude) = (body.position, body.motion.attitude);
    geometry::Pose {
        position: geometry::Point { x: position.x, y: position.y, z: position.z },
        orientation: geometry::Quaternion { x: attitude.i, y: attitude.j, z: attitude.k, w: attitude.w },
    }
}

/// By ROS convention, the twist is in the `child` frame: the body's.
pub fn odometry_message(nanoseconds: i64, child: &str, body: &BodyState) -> Odometry {
    let mut message = Odometry {
        header: header(nanoseconds, WORLD_FRAME),
        child_frame_id: child.into(),
        ..Odometry::default()
    };
    message.pose.pose = pose_message(body);
    message.twist.twist.linear = vector_message(body.motion.attitude.inverse() * body.velocity);
    message.twist.twist.angular = vector_message(body.motion.angular_velocity);
    message
}

/// Actuator values are parts of a maximum, so a thousand is a broken sensor or another unit.
pub fn is_believable(value: f64) -> bool {
    value.abs() <= 1e3
}

/// Refuses actuator values that do not fit a fleet of `states` states.
pub fn check_values(values: &[f64], states: usize) -> Result<(), String> {
    if values.len() != states {
        return Err(format!("expected {states} values (24 per vehicle), found {}", values.len()));
    }
    // The fold has no early exit, which lets it vectorise.
    if values.iter().fold(true, |all, value| all & is_believable(*value)) {
        return Ok(());
    }
    let index = values.iter().take_while(|value| is_believable(**value)).count();
    Err(format!("value {index} is {:e}: not finite, or far outside -1 to 1", values[index]))
}
