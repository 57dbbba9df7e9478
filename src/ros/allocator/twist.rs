//! Whether the twist in a body's odometry can be believed.

use nalgebra::Vector3;
use r2r::nav_msgs::msg::Odometry;

use crate::fleet::BodyState;

/// The twist's climb and the pose's are compared over this time (s), once each is this far (m).
const CLIMB_MEMORY: f64 = 1.0;
const LEAST_CLIMB: f64 = 0.01;

#[derive(Clone, Default)]
pub struct TwistCheck {
    /// The uptime at which the last odometry arrived, and its position.
    pub last: Option<(f64, Vector3<f64>)>,
    /// The recent climb by the pose and by the twist (m).
    climbs: [f64; 2],
}

impl TwistCheck {
    /// Takes a `message` that `arrived` at this uptime, and its `body`. Says whether its twist is
    /// known and the right way up.
    pub fn passes(&mut self, message: &Odometry, body: &BodyState, arrived: f64) -> bool {
        let (then, before) = self.last.replace((arrived, body.position)).unwrap_or((arrived, body.position));
        let (dt, climbs) = (arrived - then, &mut self.climbs);
        for (climb, step) in climbs.iter_mut().zip([body.position.z - before.z, body.velocity.z * dt]) {
            *climb = *climb * CLIMB_MEMORY / (CLIMB_MEMORY + dt) + step;
        }
        let upside_down = climbs[0] * climbs[1] < 0.0 && climbs.iter().all(|climb| climb.abs() > LEAST_CLIMB);
        // Odometry that was made from a pose alone moves with a twist of exactly zero.
        let pose_alone = before != body.position && body.velocity == Vector3::zeros();
        // That is how ROS marks a quantity as unknown.
        let unknown =
            [&message.pose.covariance, &message.twist.covariance].iter().any(|matrix| matrix[0] < 0.0);
        !(upside_down || pose_alone || unknown)
    }
}
