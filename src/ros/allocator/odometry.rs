//! The payload's odometry, and what happens when it stops.

use nalgebra::Vector3;
use r2r::nav_msgs::msg::Odometry;

use super::context::Context;
use super::repeats::LastStamp;
use crate::fleet::Motion;
use crate::ros::frames::Frames;
use crate::ros::node::{Inbox, Node};
use crate::ros::{Error, topics};

pub struct OdometryInput {
    inbox: Inbox<Odometry>,
    stamp: LastStamp,
    pub frames: Frames,
    /// The uptime at which the last usable one arrived, and its position. Lost odometry is forgotten.
    last: Option<(f64, Vector3<f64>)>,
    /// In the world, unless the odometry is lost or has no twist.
    pub velocity: Option<Vector3<f64>>,
}

impl OdometryInput {
    pub fn new(node: &mut Node, frames: Frames) -> Result<Self, Error> {
        Ok(Self {
            inbox: node.subscribe(topics::ODOMETRY)?,
            stamp: LastStamp::default(),
            frames,
            last: None,
            velocity: None,
        })
    }

    pub fn is_present(&self) -> bool {
        self.last.is_some()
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
        // Odometry that was made from a pose alone moves with a twist of exactly zero.
        let moved =
            self.last.replace((arrived, body.position)).is_some_and(|(_, before)| before != body.position);
        self.velocity = (!moved || body.velocity != Vector3::zeros()).then_some(body.velocity);
        Ok(())
    }
}
