//! The wrench reference, the outside wrench and the poses, and what happens when they stop.

use super::context::Context;
use super::odometry::OdometryInput;
use super::vehicle_input::VehicleInput;
use super::wrench_input::WrenchInput;
use crate::fleet::{Allocator, Fleet, Frame, Hover, Trim, Wrench};
use crate::ros::frames::Frames;
use crate::ros::node::Node;
use crate::ros::{Error, topics};

pub struct ReferenceInput {
    reference: WrenchInput,
    external: WrenchInput,
    odometry: OdometryInput,
    vehicles: VehicleInput,
    trim: Trim,
    /// What stands in for the reference until the next one, once that has been decided.
    fallback: Option<Hover>,
}

impl ReferenceInput {
    pub fn new(node: &mut Node, fleet: &Fleet, frames: Frames) -> Result<Self, Error> {
        Ok(Self {
            reference: WrenchInput::new(node, topics::REFERENCE, Allocator::set_reference)?,
            external: WrenchInput::new(node, topics::EXTERNAL, Allocator::set_external_wrench)?,
            odometry: OdometryInput::new(node, frames)?,
            vehicles: VehicleInput::new(node, fleet),
            trim: Trim::default(),
            fallback: None,
        })
    }

    /// The stamps of the messages that wait on its three topics (ns).
    pub fn waiting_stamps(&mut self) -> [Option<i64>; 3] {
        [self.reference.waiting_stamp(), self.external.waiting_stamp(), self.odometry.waiting_stamp()]
    }

    /// Passes new messages on to the allocator.
    pub fn receive(&mut self, context: &mut Context) {
        self.odometry.receive(context);
        self.vehicles.receive(context, &self.odometry.frames);
        self.external.receive(context, &self.odometry);
        if self.reference.receive(context, &self.odometry) && self.fallback.take().is_some() {
            self.trim = Trim::default();
        }
        // An outside wrench stands while the reference is lost too: the floor is still there.
        let outlived = |external: &mut f64| {
            self.reference
                .arrived
                .is_some_and(|reference| reference - *external > context.config.reference_timeout)
        };
        if self.external.arrived.take_if(outlived).is_some() {
            context.allocator.clear_external_wrench();
            context.node.warn(format_args!("{} stopped; taking it as zero", topics::EXTERNAL));
        }
        if !context.allocator.is_armed() || context.allocator.is_apart() {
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
        if self.fallback.is_none() && self.reference.arrived.is_some() && allocator.is_armed() {
            self.trim.update(
                allocator.fleet(),
                &(granted + allocator.external_wrench()),
                &allocator.motion(),
                self.odometry.velocity,
                allocator.period(),
            );
        }
    }

    /// The reference that would stand if the last one were lost, unless there has been none.
    pub fn last_resort(&mut self, context: &Context) -> Option<Wrench> {
        let unneeded = context.allocator.has_aim().then(Wrench::zeros);
        self.substitute(context).or(context.allocator.reference()).or(unneeded)
    }

    /// Vehicles that are apart need none, and a new grip forgets the last.
    fn is_lost(&self, Context { clock, config, allocator, .. }: &Context) -> bool {
        self.reference.arrived.is_some_and(|arrived| clock.uptime() - arrived > config.reference_timeout)
            && !allocator.is_apart()
            && allocator.reference().is_some()
    }

    /// What replaces a lost reference, unless it is to be held.
    fn substitute(&mut self, Context { allocator, config, .. }: &Context) -> Option<Wrench> {
        let external = allocator.external_wrench();
        let (fleet, up, last) =
            (allocator.fleet(), allocator.motion().up(), allocator.reference()? + external);
        if config.hover_without_reference && self.fallback.is_none() {
            // This counts only if no tick has followed the reference.
            self.trim.update(fleet, &last, &allocator.motion(), self.odometry.velocity, 1e-6);
            self.fallback = Some(self.trim.fallback(fleet, &last, &up));
        }
        self.fallback.map(|hover| hover.reference(fleet, &up) - external)
    }
}
