//! The wrench reference, and what happens when it stops.

use r2r::geometry_msgs::msg::WrenchStamped;

use super::interface::Context;
use super::odometry::OdometryInput;
use super::repeats::LastStamp;
use super::time::StampOrder;
use crate::fleet::{Allocator, Frame, Hover, Trim, Wrench};
use crate::ros::frames::Frames;
use crate::ros::node::{Inbox, Node};
use crate::ros::{Error, convert, topics};

pub struct ReferenceInput {
    inbox: Inbox<WrenchStamped>,
    odometry: OdometryInput,
    order: StampOrder,
    stamp: LastStamp,
    /// The uptime at which the last usable one arrived.
    arrived: Option<f64>,
    trim: Trim,
    /// What stands in for the reference until the next one, once that has been decided.
    fallback: Option<Hover>,
}

impl ReferenceInput {
    pub fn new(node: &mut Node, frames: Frames) -> Result<Self, Error> {
        Ok(Self {
            inbox: node.subscribe(topics::REFERENCE)?,
            odometry: OdometryInput::new(node, frames)?,
            order: StampOrder::default(),
            stamp: LastStamp::default(),
            arrived: None,
            trim: Trim::default(),
            fallback: None,
        })
    }

    /// Passes new messages on to the allocator.
    pub fn receive(&mut self, context: &mut Context) {
        self.odometry.receive(context);
        if let Some(Err(cause)) = self.inbox.newest().map(|message| self.take(&message, context)) {
            context.node.warn(format_args!("dropped {}: {cause}", topics::REFERENCE));
        }
        if !context.allocator.is_armed() {
            self.trim = Trim::default();
            // Arming must not bring back a reference that has timed out.
            self.fallback = self.is_lost(context).then(Hover::default);
        }
    }

    /// Call before each tick at `time` (s). Says whether the reference is lost, and applies its fallback.
    pub fn fall_back(&mut self, time: f64, context: &mut Context) -> bool {
        let lost = self.is_lost(context);
        if let Some(wrench) = lost.then(|| self.substitute(context)).flatten() {
            context.allocator.set_reference(time, wrench, Frame::Payload).expect("a weight is finite");
        }
        lost
    }

    /// Call after each tick, with the wrench that it granted.
    pub fn learn(&mut self, granted: &Wrench, allocator: &Allocator) {
        if self.fallback.is_none() && self.arrived.is_some() && allocator.is_armed() {
            self.trim.update(
                allocator.fleet(),
                granted,
                &allocator.motion(),
                self.odometry.velocity,
                allocator.period(),
            );
        }
    }

    /// The reference that would stand if the last one were lost, unless there has been none.
    pub fn last_resort(&mut self, context: &Context) -> Option<Wrench> {
        self.substitute(context).or(context.allocator.reference())
    }

    fn is_lost(&self, Context { clock, config, .. }: &Context) -> bool {
        self.arrived.is_some_and(|arrived| clock.uptime() - arrived > config.reference_timeout)
    }

    /// What replaces a lost reference, unless it is to be held.
    fn substitute(&mut self, Context { allocator, config, .. }: &Context) -> Option<Wrench> {
        let (fleet, up, last) = (allocator.fleet(), allocator.motion().up(), allocator.reference()?);
        if config.hover_without_reference && self.fallback.is_none() {
            // This counts only if no tick has followed the reference.
            self.trim.update(fleet, &last, &allocator.motion(), self.odometry.velocity, 1e-6);
            self.fallback = Some(self.trim.fallback(fleet, &last, &up));
        }
        self.fallback.map(|hover| hover.reference(fleet, &up))
    }

    fn take(&mut self, message: &WrenchStamped, context: &mut Context) -> Result<(), Error> {
        let (header, timeout) = (&message.header, context.config.reference_timeout);
        let Some(arrived) = context.arrival(topics::REFERENCE, &mut self.stamp, &header.stamp, timeout)
        else {
            return Ok(());
        };
        let (frame, wrench) =
            self.odometry.frames.wrench(&header.frame_id, &convert::wrench(&message.wrench))?;
        if frame == Frame::World && !self.odometry.is_present() {
            return Err(format!("a world frame needs odometry on {}", topics::ODOMETRY).into());
        }
        context.allocator.set_reference(self.order.admit(&header.stamp, &context.clock)?, wrench, frame)?;
        if self.fallback.take().is_some() {
            self.trim = Trim::default();
        }
        self.arrived = Some(arrived);
        Ok(())
    }
}
