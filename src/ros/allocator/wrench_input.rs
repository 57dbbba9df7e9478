//! A topic of stamped wrenches.

use r2r::geometry_msgs::msg::WrenchStamped;

use super::context::Context;
use super::odometry::OdometryInput;
use super::repeats::LastStamp;
use super::time::StampOrder;
use crate::fleet::{AllocationError, Allocator, Frame, Wrench};
use crate::ros::node::{Inbox, Node};
use crate::ros::{Error, convert, topics};

/// How the allocator takes a sample.
type Setter = fn(&mut Allocator, f64, Wrench, Frame) -> Result<(), AllocationError>;

pub struct WrenchInput {
    topic: &'static str,
    set: Setter,
    inbox: Inbox<WrenchStamped>,
    order: StampOrder,
    stamp: LastStamp,
    /// The uptime at which the last usable one arrived.
    pub arrived: Option<f64>,
}

impl WrenchInput {
    pub fn new(node: &mut Node, topic: &'static str, set: Setter) -> Result<Self, Error> {
        let inbox = node.subscribe(topic)?;
        Ok(Self {
            topic,
            set,
            inbox,
            order: StampOrder::default(),
            stamp: LastStamp::default(),
            arrived: None,
        })
    }

    pub fn waiting_stamp(&mut self) -> Option<i64> {
        Some(convert::nanoseconds(&self.inbox.peek()?.header.stamp))
    }

    /// Passes a new message on to the allocator, and says whether there was a usable one.
    pub fn receive(&mut self, context: &mut Context, odometry: &OdometryInput) -> bool {
        let taken = self.inbox.newest().map_or(Ok(false), |message| self.take(&message, context, odometry));
        taken.map_err(|cause| context.node.warn(format_args!("dropped {}: {cause}", self.topic))) == Ok(true)
    }

    fn take(
        &mut self,
        message: &WrenchStamped,
        context: &mut Context,
        odometry: &OdometryInput,
    ) -> Result<bool, Error> {
        let (header, timeout) = (&message.header, context.config.reference_timeout);
        let Some(arrived) = context.arrival(self.topic, &mut self.stamp, &header.stamp, timeout) else {
            return Ok(false);
        };
        let (frame, wrench) = odometry.frames.wrench(&header.frame_id, &convert::wrench(&message.wrench))?;
        if frame == Frame::World && !odometry.is_present() {
            return Err(format!("a world frame needs odometry on {}", topics::ODOMETRY).into());
        }
        (self.set)(&mut context.allocator, self.order.admit(&header.stamp, &context.clock)?, wrench, frame)?;
        self.arrived = Some(arrived);
        Ok(true)
    }
}
