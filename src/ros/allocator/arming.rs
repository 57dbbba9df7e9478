//! The service `arm`, and the topic `armed`.

use r2r::Publisher;
use r2r::std_msgs::msg::Bool;
use r2r::std_srvs::srv::SetBool;

use super::context::Context;
use crate::ros::node::Service;
use crate::ros::{Error, topics};

pub struct Arming {
    service: Service<SetBool::Service>,
    state: Publisher<Bool>,
}

impl Arming {
    pub fn new(context: &mut Context, armed: bool) -> Result<Self, Error> {
        let arming = Self {
            service: context.node.service(topics::ARM)?,
            state: context.node.latched_publisher(topics::ARMED)?,
        };
        set(&arming.state, context, armed);
        Ok(arming)
    }

    pub fn serve(&mut self, context: &mut Context) {
        self.service.serve(|&SetBool::Request { data: armed }| {
            let message = if armed { "armed" } else { "disarmed" };
            set(&self.state, context, armed);
            context.node.info(message);
            SetBool::Response { success: true, message: message.into() }
        });
    }
}

fn set(state: &Publisher<Bool>, context: &mut Context, armed: bool) {
    context.allocator.set_armed(armed);
    context.node.publish(state, &Bool { data: armed });
}
