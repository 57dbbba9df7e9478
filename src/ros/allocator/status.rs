//! The status of each tick.

use r2r::Publisher;
use r2r::dcc_fleet::msg::{AllocationStatus, GripStatus};
use r2r::std_msgs::msg::Header;

use super::context::Context;
use super::interface::Tick;
use crate::fleet::{Allocator, ROTORS, RotorSet};
use crate::ros::convert::{self, PAYLOAD_FRAME};
use crate::ros::node::{self, Node};
use crate::ros::{Error, topics};

pub struct StatusPublisher {
    statuses: Publisher<AllocationStatus>,
    grips: Publisher<GripStatus>,
    status: Option<AllocationStatus>,
}

impl StatusPublisher {
    pub fn new(node: &mut Node) -> Result<Self, Error> {
        Ok(Self {
            statuses: node.publisher(topics::STATUS, 10)?,
            grips: node.publisher(topics::GRIP_STATUS, 10)?,
            status: None,
        })
    }

    pub fn report(&mut self, tick: Tick, state: &[f64], Context { node, allocator, .. }: &mut Context) {
        let status = status(tick, state, allocator);
        node.publish(&self.statuses, &status);
        if node::subscribers(&self.grips) > 0 {
            node.publish(&self.grips, &grip(status.header.clone(), state, allocator));
        }
        let before =
            self.status.as_ref().map_or((false, false), |last| (last.reference_stale, last.state_stale));
        for (topic, was_stale, is_stale) in [
            (topics::REFERENCE, before.0, status.reference_stale),
            (topics::STATE, before.1, status.state_stale),
        ] {
            if is_stale && !was_stale {
                node.warn(format_args!("{topic} timed out; its fallback applies until it resumes"));
            }
        }
        self.status = Some(status);
    }

    pub fn last(&self) -> Option<&AllocationStatus> {
        self.status.as_ref()
    }
}

fn grip(header: Header, state: &[f64], allocator: &Allocator) -> GripStatus {
    let balance = allocator.balance();
    let pads = balance
        .loads(state)
        .zip(0..)
        .filter_map(|(load, vehicle)| Some((load.grip_margin?, vehicle, load.torque.norm())));
    let worst =
        pads.reduce(|a, b| if b.0 < a.0 { (b.0, b.1, a.2.max(b.2)) } else { (a.0, a.1, a.2.max(b.2)) });
    let (grip_margin, grip_margin_vehicle, pad_torque) = worst.unwrap_or((0.0, -1, 0.0));
    let bits = |rotors: &RotorSet| (0..ROTORS).map(|rotor| u16::from(rotors.contains(rotor)) << rotor).sum();
    GripStatus {
        header,
        grip_margin,
        grip_margin_vehicle,
        pad_torque,
        external_wrench: convert::wrench_message(&allocator.external_wrench()),
        armed: allocator.is_armed(),
        failed_rotors: allocator.failed().iter().map(bits).collect(),
    }
}

fn status(tick: Tick, state: &[f64], allocator: &Allocator) -> AllocationStatus {
    let Tick { stamp, outcome, compute_time, reference_stale, state_stale, silent_vehicles } = tick;
    let measured = allocator.balance().measure(allocator.settings().actuator_model, state);
    let reference = allocator.reference().filter(|_| !allocator.is_apart());
    let least_push = measured.least_push.filter(|_| !allocator.is_apart());
    let limited = outcome.is_some_and(|outcome| outcome.limited);
    let mode = match () {
        () if state_stale => AllocationStatus::STATE_LOST as u8,
        () if reference_stale => AllocationStatus::REFERENCE_LOST as u8,
        () if !allocator.is_armed() => AllocationStatus::WAITING as u8,
        () if limited => AllocationStatus::LIMITED as u8,
        () if allocator.has_aim() => AllocationStatus::TRACKING as u8,
        () => AllocationStatus::WAITING as u8,
    };
    AllocationStatus {
        header: Header { stamp, frame_id: PAYLOAD_FRAME.into() },
        mode,
        limited,
        reference_stale,
        state_stale,
        achieved_wrench: convert::wrench_message(&measured.wrench),
        unallocated_wrench: convert::wrench_message(
            &(reference.unwrap_or(measured.wrench) - measured.wrench),
        ),
        saturation: measured.saturated_rotors as f64 / (state.len() / 2) as f64,
        peak_load: measured.peak_load,
        least_push: least_push.map_or(0.0, |(push, _)| push),
        least_push_vehicle: least_push.map_or(-1, |(_, vehicle)| vehicle as i32),
        compute_time: compute_time.as_secs_f64(),
        dt: allocator.period(),
        delay_ticks: allocator.delay_ticks() as u8,
        passes: outcome.map_or(0, |outcome| outcome.passes as u16),
        converged: outcome.is_none_or(|outcome| outcome.converged),
        controlled_axes: allocator.rank() as u8,
        failed_rotors: allocator.failed().iter().map(|rotors| rotors.count() as u32).sum(),
        silent_vehicles,
    }
}
