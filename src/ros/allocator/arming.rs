//! The service `arm`, and the topic `armed`.

use r2r::Publisher;
use r2r::std_msgs::msg::Bool;
use r2r::std_srvs::srv::SetBool;

use super::context::Context;
use crate::fleet::{Allocator, Tracking};
use crate::ros::node::Service;
use crate::ros::{Error, topics};

pub struct Arming {
    service: Service<SetBool::Service>,
    state: Publisher<Bool>,
    /// What the topic last said, unless it is due again.
    published: Option<bool>,
}

impl Arming {
    pub fn new(context: &mut Context) -> Result<Self, Error> {
        Ok(Self {
            service: context.node.service(topics::ARM)?,
            state: context.node.latched_publisher(topics::ARMED)?,
            published: None,
        })
    }

    pub fn serve(&mut self, context: &mut Context) {
        self.service.serve(|&SetBool::Request { data: armed }| {
            if armed && context.self_test.sequence.is_some() {
                let message = "refused while the self test runs; disarm to stop that".into();
                return SetBool::Response { success: false, message };
            }
            if let Some(message) = off_seat(&context.allocator).filter(|_| armed) {
                return SetBool::Response { success: false, message };
            }
            context.self_test.end(context.node, false, "stopped by disarming");
            if std::mem::take(&mut context.undecided) {
                // A fleet that is not known to fly must spool up, which takes a disarmed tick.
                let mut unsent = vec![0.0; context.allocator.fleet().states()];
                context.allocator.tick(0.0, &mut unsent).expect("the length is the fleet's");
            }
            let message = if armed { "armed" } else { "disarmed" };
            context.allocator.set_armed(armed);
            context.node.info(message);
            self.published = None;
            SetBool::Response { success: true, message: message.into() }
        });
        let armed = context.allocator.is_armed();
        if !context.undecided && self.published.replace(armed) != Some(armed) {
            context.node.publish(&self.state, &Bool { data: armed });
        }
    }
}

/// Why a disarmed fleet must stay so: a vehicle would push against a payload that is not there.
fn off_seat(allocator: &Allocator) -> Option<String> {
    let is_off = |vehicle| {
        allocator.vehicle_status(vehicle).is_some_and(|status| status.tracking == Tracking::OffSeat)
    };
    let vehicle = (0..allocator.fleet().size()).find(|&vehicle| !allocator.is_armed() && is_off(vehicle))?;
    let name = &allocator.fleet().mounts()[vehicle].name;
    Some(format!(
        "refused: {name} {}. If the vehicles stand apart, call grip with false first",
        Tracking::OffSeat
    ))
}
