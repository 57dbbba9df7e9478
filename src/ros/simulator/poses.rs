//! The simulated motion capture's topics: the payload's odometry, and that of each vehicle that moves by itself.

use r2r::Publisher;
use r2r::dcc_fleet::msg::CarryStatus;
use r2r::nav_msgs::msg::Odometry;

use crate::ros::convert::{self, PAYLOAD_FRAME};
use crate::ros::node::{Inbox, Node};
use crate::ros::{Error, topics};
use crate::sim::{Capture, Mismatch, MotionCapture, Simulation};

pub struct Poses {
    payload: Publisher<Odometry>,
    /// Each with its index and its name.
    vehicles: Vec<(usize, String, Publisher<Odometry>)>,
    statuses: Inbox<CarryStatus>,
    /// Those of the flight, and those that run until it begins, for a varying time.
    cameras: MotionCapture,
    warm_up: (MotionCapture, f64),
    /// The newest poses, and their stamp (ns).
    newest: Option<(i64, Capture)>,
}

impl Poses {
    pub fn new(node: &mut Node, plant: &dyn Simulation, mismatch: &Mismatch) -> Result<Self, Error> {
        let mut vehicles = Vec::new();
        for (vehicle, _) in plant.free_bodies() {
            let name = plant.fleet().mounts()[vehicle].name.clone();
            let publisher = node.publisher(&format!("{name}/{}", topics::VEHICLE_ODOMETRY), 1)?;
            vehicles.push((vehicle, name, publisher));
        }
        Ok(Self {
            payload: node.publisher(topics::ODOMETRY, 1)?,
            vehicles,
            statuses: node.subscribe(topics::CARRY_STATUS)?,
            cameras: MotionCapture::new(mismatch),
            warm_up: (MotionCapture::new(mismatch), 0.0),
            newest: None,
        })
    }

    /// Measures a `plant` that holds still, for poses with a zero stamp.
    pub fn watch_before_flight(&mut self, plant: &dyn Simulation) {
        let (cameras, time) = &mut self.warm_up;
        self.newest = cameras.watch(*time, plant).map(|capture| (0, capture));
        // A second is longer than any period or delay.
        *time += 1.0;
    }

    /// Measures the `plant` at this `stamp` of a flight that began at `start`. Returns the stamp of any new poses (ns).
    pub fn watch(&mut self, plant: &dyn Simulation, start: i64, stamp: i64) -> Option<i64> {
        let capture = self.cameras.watch(convert::seconds(stamp - start), plant)?;
        Some(self.newest.insert((start + (1e9 * capture.time).round() as i64, capture)).0)
    }

    /// Sends the newest poses. The payload's goes last, because the pilot answers it.
    pub fn send(&self, node: &mut Node) {
        let Some((stamp, capture)) = &self.newest else { return };
        for ((_, name, publisher), (_, body)) in self.vehicles.iter().zip(&capture.vehicles) {
            node.publish(publisher, &convert::odometry_message(*stamp, name, body));
        }
        node.publish(&self.payload, &convert::odometry_message(*stamp, PAYLOAD_FRAME, &capture.payload));
    }

    /// Whether the allocator says that it has every vehicle's pose.
    pub fn are_heard(&mut self) -> bool {
        let has_pose = self.statuses.peek().map_or(&[][..], |status| &status.has_pose);
        self.vehicles.iter().all(|(vehicle, ..)| has_pose.get(*vehicle) == Some(&true))
    }
}
