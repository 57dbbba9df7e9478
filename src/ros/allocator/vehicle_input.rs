//! Each vehicle's odometry and setpoint.

use r2r::geometry_msgs::msg::PoseStamped;
use r2r::nav_msgs::msg::Odometry;

use super::context::Context;
use super::twist::TwistCheck;
use crate::fleet::{BodyState, Fleet};
use crate::ros::frames::Frames;
use crate::ros::node::Node;
use crate::ros::vehicle_inboxes::VehicleInboxes;
use crate::ros::{Error, topics};

pub struct VehicleInput {
    odometry: VehicleInboxes<Odometry>,
    setpoints: VehicleInboxes<PoseStamped>,
    twists: Vec<TwistCheck>,
}

impl VehicleInput {
    pub fn new(node: &mut Node, fleet: &Fleet) -> Self {
        Self {
            odometry: VehicleInboxes::new(node, fleet, topics::VEHICLE_ODOMETRY),
            setpoints: VehicleInboxes::new(node, fleet, topics::VEHICLE_SETPOINT),
            twists: vec![TwistCheck::default(); fleet.size()],
        }
    }

    /// Passes new messages on to the allocator.
    pub fn receive(&mut self, context: &mut Context, frames: &Frames) {
        for (vehicle, message) in self.odometry.newest(context.node) {
            let taken = self.take_odometry(vehicle, &message, context, frames);
            warn_if_dropped(taken, vehicle, topics::VEHICLE_ODOMETRY, context);
        }
        self.setpoints.keep_up_with(context.node, &self.odometry);
        for (vehicle, message) in self.setpoints.newest(context.node) {
            let taken = take_setpoint(vehicle, message, context, frames);
            warn_if_dropped(taken, vehicle, topics::VEHICLE_SETPOINT, context);
        }
    }

    fn take_odometry(
        &mut self,
        vehicle: usize,
        message: &Odometry,
        Context { allocator, clock, .. }: &mut Context,
        frames: &Frames,
    ) -> Result<(), Error> {
        let body = frames.vehicle_state(&allocator.fleet().mounts()[vehicle].name, message)?;
        let has_twist = self.twists[vehicle].passes(message, &body, clock.uptime());
        let believed = if has_twist { body } else { BodyState::at_rest(&body.pose()) };
        Ok(allocator.observe_vehicle(vehicle, clock.time_of(&message.header.stamp), believed)?)
    }
}

fn take_setpoint(
    vehicle: usize,
    message: PoseStamped,
    Context { allocator, .. }: &mut Context,
    frames: &Frames,
) -> Result<(), Error> {
    let sent = allocator.set_vehicle_setpoint(vehicle, frames.pose(message)?);
    Ok(sent.map_err(|hindrance| hindrance.describe(allocator.fleet()))?)
}

fn warn_if_dropped(taken: Result<(), Error>, vehicle: usize, topic: &str, context: &mut Context) {
    if let Err(cause) = taken {
        let name = &context.allocator.fleet().mounts()[vehicle].name;
        context.node.warn(format_args!("dropped {name}/{topic}: {cause}"));
    }
}
