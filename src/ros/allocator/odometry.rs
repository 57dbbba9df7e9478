//! The payload's odometry, and what happens when it stops.

use nalgebra::Vector3;
use r2r::nav_msgs::msg::Odometry;

use super::context::Context;
use super::repeats::LastStamp;
use crate::fleet::Motion;
use crate::ros::frames::Frames;
use crate::ros::node::{Inbox, Node};
use crate::ros::{Error, convert, topics};

/// The twist's climb and the pose's are compared over this time (s), once each is this far (m).
const CLIMB_MEMORY: f64 = 1.0;
const LEAST_CLIMB: f64 = 0.01;

pub struct OdometryInput {
    inbox: Inbox<Odometry>,
    stamp: LastStamp,
    pub frames: Frames,
    /// The uptime at which the last usable one arrived, and its position. Lost odometry is forgotten.
    last: Option<(f64, Vector3<f64>)>,
    /// The recent climb by the pose and by the twist (m).
    climbs: [f64; 2],
    /// In the world, unless the odometry is lost or its twist is unknown or upside down.
    pub velocity: Option<Vector3<f64>>,
}

impl OdometryInput {
    pub fn new(node: &mut Node, frames: Frames) -> Result<Self, Error> {
        Ok(Self {
            inbox: node.subscribe(topics::ODOMETRY)?,
            stamp: LastStamp::default(),
            frames,
            last: None,
            climbs: [0.0; 2],
            velocity: None,
        })
    }

    pub fn is_present(&self) -> bool {
        self.last.is_some()
    }

    pub fn waiting_stamp(&mut self) -> Option<i64> {
        Some(convert::nanoseconds(&self.inbox.peek()?.header.stamp))
    }

    /// Passes a new message on to the allocator.
    pub fn receive(&mut self, context: &mut Context) {
        if let Some(Err(cause)) = self.inbox.newest().map(|message| self.take(&message, context)) {
            context.node.warn(format_args!("dropped {}: {cause}", topics::ODOMETRY));
        }
        let Context { node, clock, config, allocator, .. } = context;
        if self.last.take_if(|(arrived, _)| clock.uptime() - *arrived > config.odometry_timeout).is_some() {
            node.warn(format_args!("{} stopped; keeping the last attitude", topics::ODOMETRY));
            let still = Motion { attitude: allocator.motion().attitude, ..Motion::default() };
            allocator.set_motion(still).expect("this attitude was accepted before");
            self.velocity = None;
        }
    }

    fn take(&mut self, message: &Odometry, context: &mut Context) -> Result<(), Error> {
        let timeout = context.config.odometry_timeout;
        let Some(arrived) =
            context.arrival(topics::ODOMETRY, &mut self.stamp, &message.header.stamp, timeout)
        else {
            return Ok(());
        };
        let body = self.frames.body_state(message)?;
        context.allocator.set_motion(body.motion)?;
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
        self.velocity = (!(upside_down || pose_alone || unknown)).then_some(body.velocity);
        Ok(())
    }
}
