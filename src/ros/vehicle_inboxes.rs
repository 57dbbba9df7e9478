//! One topic in the namespace of each vehicle with a pad.

use r2r::WrappedTypesupport;

use super::node::{Inbox, Node};
use crate::fleet::Fleet;

/// Each subscription slows every wait. So a node listens to this many vehicles past the last that it has heard.
const AHEAD: usize = 64;

pub struct VehicleInboxes<T> {
    /// Each such vehicle's index and topic, and the inboxes of the first ones.
    topics: Vec<(usize, String)>,
    inboxes: Vec<Inbox<T>>,
}

impl<T: WrappedTypesupport + 'static> VehicleInboxes<T> {
    pub fn new(node: &mut Node, fleet: &Fleet, topic: &str) -> Self {
        let topics = fleet
            .vehicles_with_pads()
            .map(|vehicle| (vehicle, format!("{}/{topic}", fleet.mounts()[vehicle].name)));
        let mut inboxes = Self { topics: topics.collect(), inboxes: Vec::new() };
        inboxes.listen_to(node, AHEAD);
        inboxes
    }

    /// The newest message of each vehicle that has sent one.
    pub fn newest(&mut self, node: &mut Node) -> Vec<(usize, T)> {
        let (mut messages, mut heard) = (Vec::new(), 0);
        for (place, inbox) in self.inboxes.iter_mut().enumerate() {
            if let Some(message) = inbox.newest() {
                messages.push((self.topics[place].0, message));
                heard = place + 1;
            }
        }
        self.listen_to(node, heard + AHEAD);
        messages
    }

    /// Listens to as many vehicles as the `other` does.
    pub fn keep_up_with<U>(&mut self, node: &mut Node, other: &VehicleInboxes<U>) {
        self.listen_to(node, other.inboxes.len());
    }

    fn listen_to(&mut self, node: &mut Node, count: usize) {
        while let Some((_, topic)) =
            self.topics.get(self.inboxes.len()).filter(|_| self.inboxes.len() < count)
        {
            match node.subscribe(topic) {
                Ok(inbox) => self.inboxes.push(inbox),
                // A name that ROS refuses is no reason to ground a fleet that needs no such topic.
                Err(cause) => {
                    node.warn(cause);
                    self.topics.remove(self.inboxes.len());
                }
            }
        }
    }
}
