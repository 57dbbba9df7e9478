//! The service `self_test`, which finds wiring faults on the ground.

mod findings;
mod sequence;

use r2r::ServiceRequest;
use r2r::std_srvs::srv::Trigger;

pub use self::sequence::Sequence;
use crate::fleet::{ActuatorModel, Allocator};
use crate::ros::node::{Node, Service};
use crate::ros::{Error, topics};

/// The most joints that an answer names.
const LISTED: usize = 200;

pub struct SelfTest {
    service: Service<Trigger::Service>,
    /// Those who wait for the running test.
    callers: Vec<ServiceRequest<Trigger::Service>>,
    /// While it runs, its commands replace the allocator's zeros.
    pub sequence: Option<Sequence>,
}

impl SelfTest {
    pub fn new(node: &mut Node) -> Result<Self, Error> {
        Ok(Self { service: node.service(topics::SELF_TEST)?, callers: Vec::new(), sequence: None })
    }

    /// Starts a test that is asked for, and answers when it has ended. `listening` says whether readings can come.
    pub fn serve(&mut self, node: &mut Node, allocator: &Allocator, listening: bool, uptime: f64) {
        if let Some(caller) = self.service.next_request() {
            self.callers.push(caller);
            match () {
                () if allocator.is_armed() => self.end(node, false, "refused while armed"),
                () if !listening => self.end(node, false, "refused, because it needs the joints' readings"),
                () if allocator.settings().actuator_model == ActuatorModel::Virtual => {
                    self.end(node, false, "refused, because virtual actuators have no joints");
                }
                () if self.sequence.is_none() => {
                    node.info("self test: moving each joint a little. Disarm to stop it");
                    self.sequence = Some(Sequence::new(allocator, uptime));
                }
                () => {}
            }
        }
        if let Some(sequence) = self.sequence.take_if(|sequence| !sequence.advance(uptime)) {
            let mut lines = findings::findings(&sequence, allocator.fleet());
            let (faulty, tested) =
                (lines.len(), sequence.vehicles.iter().map(|vehicle| vehicle.tested.len()).sum::<usize>());
            lines.truncate(LISTED);
            let message = match faulty {
                0 => format!("all {tested} joints follow their commands"),
                _ => {
                    format!("{faulty} of {tested} joints do not follow their commands:\n{}", lines.join("\n"))
                }
            };
            self.end(node, faulty == 0, &message);
        }
    }

    /// Stops any test, and gives its callers the `message`.
    pub fn end(&mut self, node: &mut Node, success: bool, message: &str) {
        self.sequence = None;
        if !self.callers.is_empty() {
            node.info(format_args!("self test: {message}"));
        }
        for caller in self.callers.drain(..) {
            self.service.answer(caller, Trigger::Response { success, message: message.into() });
        }
    }
}
