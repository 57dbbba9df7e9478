//! What the allocator says that it achieved, kept until the poses of that time have come.

use std::collections::VecDeque;

use nalgebra::Vector3;
use r2r::dcc_fleet::msg::AllocationStatus;

use crate::fleet::{Fleet, Wrench};
use crate::ros::node::{Inbox, Node};
use crate::ros::{Error, convert, topics};
use crate::sim::Steering;

/// How many statuses and steerings are kept, and how many statuses may wait.
const REMEMBERED: usize = 512;
const DEPTH: usize = 64;

pub struct Achieved {
    inbox: Inbox<AllocationStatus>,
    /// Both are newest first.
    statuses: VecDeque<AllocationStatus>,
    sent: VecDeque<Steering>,
}

impl Achieved {
    pub fn new(node: &mut Node) -> Result<Self, Error> {
        let inbox = node.subscribe_to_all(topics::STATUS, DEPTH)?;
        Ok(Self { inbox, statuses: VecDeque::new(), sent: VecDeque::new() })
    }

    pub fn receive(&mut self) {
        while let Some(status) = self.inbox.next() {
            self.statuses.truncate(REMEMBERED);
            self.statuses.push_front(status);
        }
    }

    pub fn note_sent(&mut self, steering: Steering) {
        self.sent.truncate(REMEMBERED);
        self.sent.push_front(steering);
    }

    /// Whether the status of this `stamp` or a later one has come.
    pub fn has_reached(&self, stamp: i64) -> bool {
        self.statuses.front().is_some_and(|status| convert::nanoseconds(&status.header.stamp) >= stamp)
    }

    /// The rotors' total wrench at this `stamp` and `spin`, if the allocator was at work.
    pub fn rotor_wrench(&self, fleet: &Fleet, stamp: i64, spin: &Vector3<f64>) -> Option<Wrench> {
        let status =
            self.statuses.iter().find(|status| convert::nanoseconds(&status.header.stamp) <= stamp)?;
        let achieved = convert::wrench(&status.achieved_wrench);
        // The status assumes the outside wrench that came with its reference. With late poses, that is not the last.
        let reference = achieved + convert::wrench(&status.unallocated_wrench);
        let is_its =
            |steering: &&Steering| (steering.reference - reference).norm() <= 1e-12 * reference.norm();
        let external = self.sent.iter().find(is_its).or(self.sent.front())?.external;
        let at_work = status.mode != AllocationStatus::WAITING as u8 && achieved.norm().is_finite();
        at_work.then(|| fleet.balance(spin, &external).rotor_wrench_for(&achieved))
    }
}
