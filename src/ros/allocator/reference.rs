//! The wrench reference and the odometry, and what happens when they stop.

use r2r::geometry_msgs::msg::WrenchStamped;
use r2r::nav_msgs::msg::Odometry;

use super::config::Config;
use super::time::{Clock, StampOrder};
use crate::fleet::{Allocator, Frame, Motion, Wrench};
use crate::ros::convert::{self, PAYLOAD_FRAME, WORLD_FRAME};
use crate::ros::node::{Inbox, Node};
use crate::ros::{Error, topics};

pub struct ReferenceInput {
    references: Inbox<WrenchStamped>,
    odometry: Inbox<Odometry>,
    order: StampOrder,
    /// The uptimes at which the last usable ones arrived. Lost odometry is forgotten.
    reference_arrived: Option<f64>,
    odometry_arrived: Option<f64>,
    /// Whether the last reference was zero. A fleet that was switched off must not take off by itself.
    switched_off: bool,
}

impl ReferenceInput {
    pub fn new(node: &mut Node) -> Result<Self, Error> {
        Ok(Self {
            references: node.subscribe(topics::REFERENCE)?,
            odometry: node.subscribe(topics::ODOMETRY)?,
            order: StampOrder::default(),
            reference_arrived: None,
            odometry_arrived: None,
            switched_off: false,
        })
    }

    /// Passes new messages on to the allocator.
    pub fn receive(&mut self, node: &mut Node, clock: &Clock, config: &Config, allocator: &mut Allocator) {
        if let Some(message) = self.odometry.newest() {
            match convert::body_state(&message)
                .map_err(Error::from)
                .and_then(|body| Ok(allocator.set_motion(body.motion)?))
            {
                Ok(()) => self.odometry_arrived = Some(clock.uptime()),
                Err(cause) => node.warn(format_args!("dropped {}: {cause}", topics::ODOMETRY)),
            }
        }
        if self
            .odometry_arrived
            .take_if(|arrived| clock.uptime() - *arrived > config.odometry_timeout)
            .is_some()
        {
            node.warn(format_args!("{} stopped; keeping the last attitude", topics::ODOMETRY));
            let still = Motion { attitude: allocator.motion().attitude, ..Motion::default() };
            allocator.set_motion(still).expect("this attitude was accepted before");
        }
        if let Some(message) = self.references.newest()
            && let Err(cause) = self.take_reference(&message, clock, allocator)
        {
            node.warn(format_args!("dropped {}: {cause}", topics::REFERENCE));
        }
    }

    /// Call before each tick at `time` (s). Says whether the reference is lost, and applies its fallback.
    pub fn fall_back(&self, time: f64, clock: &Clock, config: &Config, allocator: &mut Allocator) -> bool {
        let lost =
            self.reference_arrived.is_some_and(|arrived| clock.uptime() - arrived > config.reference_timeout);
        if lost && config.hover_without_reference && !self.switched_off {
            let hover = allocator.fleet().hover_reference(&allocator.motion().up());
            allocator.set_reference(time, hover, Frame::Payload).expect("a weight is finite");
        }
        lost
    }

    fn take_reference(
        &mut self,
        message: &WrenchStamped,
        clock: &Clock,
        allocator: &mut Allocator,
    ) -> Result<(), Error> {
        let frame = match message.header.frame_id.as_str() {
            "" | PAYLOAD_FRAME => Frame::Payload,
            WORLD_FRAME if self.odometry_arrived.is_some() => Frame::World,
            WORLD_FRAME => {
                return Err(format!("the frame `world` needs odometry on {}", topics::ODOMETRY).into());
            }
            other => return Err(format!("unknown frame `{other:.80}`; use `payload` or `world`").into()),
        };
        let wrench = convert::wrench(&message.wrench);
        allocator.set_reference(self.order.admit(&message.header.stamp, clock)?, wrench, frame)?;
        (self.reference_arrived, self.switched_off) = (Some(clock.uptime()), wrench == Wrench::zeros());
        Ok(())
    }
}
