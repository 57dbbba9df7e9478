//! A flight's requests to the allocator, each in its turn, and the setpoints that park the vehicles.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use futures::FutureExt;
use futures::future::LocalBoxFuture;
use r2r::dcc_fleet::msg::CarryStatus;
use r2r::geometry_msgs::msg::PoseStamped;
use r2r::std_srvs::srv::SetBool;
use r2r::{Client, Publisher};

use crate::fleet::{BodyState, Fleet};
use crate::ros::convert::{self, WORLD_FRAME};
use crate::ros::node::{Inbox, Node};
use crate::ros::{Error, topics};
use crate::sim::{Flight, Order};

/// A request that has no answer after this long is sent again, up to so many times in all.
const RESEND: Duration = Duration::from_millis(500);
const ATTEMPTS: u32 = 10;

struct Request {
    reply: LocalBoxFuture<'static, r2r::Result<SetBool::Response>>,
    sent: Instant,
    attempts: u32,
}

pub struct Orders {
    /// Those that are still to be carried out, with their times (s), and the first one's request.
    left: VecDeque<(f64, Order)>,
    request: Option<Request>,
    arm: Client<SetBool::Service>,
    grip: Client<SetBool::Service>,
    statuses: Inbox<CarryStatus>,
    /// Per vehicle, in a fetch.
    setpoints: Vec<Publisher<PoseStamped>>,
}

impl Orders {
    pub fn new(node: &mut Node, fleet: &Fleet, flight: &Flight) -> Result<Self, Error> {
        let names = fleet.mounts().iter().filter(|_| flight.is_fetch()).map(|mount| &mount.name);
        let setpoints = names.map(|name| node.publisher(&format!("{name}/{}", topics::VEHICLE_SETPOINT), 1));
        Ok(Self {
            setpoints: setpoints.collect::<Result<_, _>>()?,
            left: flight.orders().into(),
            request: None,
            arm: node.client(topics::ARM)?,
            grip: node.client(topics::GRIP)?,
            statuses: node.subscribe(topics::CARRY_STATUS)?,
        })
    }

    /// Gives the orders that are due at `time` (s). Says whether one still awaits its answer.
    ///
    /// After any trouble it gives no more, because the last would disarm vehicles that are in the air.
    pub fn give(&mut self, node: &mut Node, time: f64) -> bool {
        self.advance(time).unwrap_or_else(|trouble| {
            node.warn_always(format!("the flight is given up, and the vehicles stay as they are: {trouble}"));
            (self.left, self.request) = Default::default();
            false
        })
    }

    /// Tells the vehicles of a fetch where to go, once they have let go.
    pub fn send_setpoints(&self, node: &mut Node, fleet: &Fleet, flight: &Flight, time: f64, stamp: i64) {
        if matches!(self.left.front(), Some((_, Order::Arm(false)))) {
            for (publisher, pose) in self.setpoints.iter().zip(flight.vehicle_setpoints(fleet, time)) {
                let pose = convert::pose_message(&BodyState::at_rest(&pose));
                node.publish(publisher, &PoseStamped { header: convert::header(stamp, WORLD_FRAME), pose });
            }
        }
    }

    fn advance(&mut self, time: f64) -> Result<bool, Error> {
        match self.statuses.newest().filter(|_| !self.left.is_empty()) {
            Some(status) if status.payload_lost => return Err("the payload is lost".into()),
            Some(status) if !status.setback.is_empty() => return Err(status.setback.into()),
            _ => {}
        }
        let Some(&(_, order)) = self.left.front().filter(|(due, _)| *due <= time) else { return Ok(false) };
        let (client, name, data) = match order {
            Order::Arm(data) => (&self.arm, topics::ARM, data),
            Order::Grip(data) => (&self.grip, topics::GRIP, data),
        };
        if let Some(reply) = self.request.as_mut().and_then(|request| (&mut request.reply).now_or_never()) {
            self.request = None;
            self.left.pop_front();
            let SetBool::Response { success, message } = reply?;
            return if success { Ok(false) } else { Err(format!("{name} {message}").into()) };
        }
        if self.request.as_ref().is_none_or(|request| request.sent.elapsed() > RESEND) {
            let attempts = self.request.as_ref().map_or(0, |request| request.attempts) + 1;
            if attempts > ATTEMPTS {
                return Err(format!("the service {name} does not answer").into());
            }
            let reply = client.request(&SetBool::Request { data })?.boxed_local();
            self.request = Some(Request { reply, sent: Instant::now(), attempts });
        }
        Ok(true)
    }
}
