//! The payload's odometry, and what happens when it stops.

use nalgebra::Vector3;
use r2r::nav_msgs::msg::Odometry;

use super::context::Context;
use super::repeats::LastStamp;
use super::twist::TwistCheck;
use crate::fleet::{BodyState, Motion};
use crate::ros::frames::Frames;
use crate::ros::node::{Inbox, Node};
use crate::ros::{Error, convert, topics};

pub struct OdometryInput {
    inbox: Inbox<Odometry>,
    stamp: LastStamp,
    pub frames: Frames,
    /// It forgets odometry that is lost.
    twist: TwistCheck,
    /// In the world, unless the odometry is lost or its twist is unknown or upside down.
    pub velocity: Option<Vector3<f64>>,
}

impl OdometryInput {
    pub fn new(node: &mut Node, frames: Frames) -> Result<Self, Error> {
        Ok(Self {
            inbox: node.subscribe(topics::ODOMETRY)?,
            stamp: LastStamp::default(),
            frames,
            twist: TwistCheck::default(),
            velocity: None,
        })
    }

    pub fn is_present(&self) -> bool {
        self.twist.last.is_some()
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
        if self
            .twist
            .last
            .take_if(|(arrived, _)| clock.uptime() - *arrived > config.odometry_timeout)
            .is_some()
        {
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
        self.velocity = self.twist.passes(message, &body, arrived).then_some(body.velocity);
        let believed = if self.velocity.is_some() { body } else { BodyState::at_rest(&body.pose()) };
        // A speed that is out of range costs the vehicles a pose, and the fallback nothing.
        context.allocator.observe_payload(context.clock.time_of(&message.header.stamp), believed).ok();
        context.allocator.set_motion(body.motion)?;
        Ok(())
    }
}
