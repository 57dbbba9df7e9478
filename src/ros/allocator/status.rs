//! The status of each tick, and `/diagnostics`.

use std::time::{Duration, Instant};

use r2r::Publisher;
use r2r::dcc_fleet::msg::AllocationStatus;
use r2r::diagnostic_msgs::msg::{DiagnosticArray, DiagnosticStatus, KeyValue};
use r2r::std_msgs::msg::Header;

use super::interface::{Context, Tick};
use crate::fleet::Allocator;
use crate::ros::convert::{self, PAYLOAD_FRAME};
use crate::ros::node::Node;
use crate::ros::{Error, topics};

/// Diagnostics go out this often, and sooner (down to the second figure) when their summary changes.
const DIAGNOSTICS_PERIOD: [Duration; 2] = [Duration::from_secs(1), Duration::from_millis(50)];

pub struct StatusPublisher {
    statuses: Publisher<AllocationStatus>,
    diagnostics: Publisher<DiagnosticArray>,
    status: Option<AllocationStatus>,
    /// When the last diagnostics went out, and their message.
    diagnosed: (Instant, &'static str),
}

impl StatusPublisher {
    pub fn new(node: &mut Node) -> Result<Self, Error> {
        Ok(Self {
            statuses: node.publisher(topics::STATUS, 10)?,
            diagnostics: node.publisher("/diagnostics", 10)?,
            status: None,
            diagnosed: (Instant::now(), ""),
        })
    }

    pub fn report(&mut self, tick: Tick, Context { node, allocator, .. }: &mut Context) {
        let status = status(tick, allocator);
        node.publish(&self.statuses, &status);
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

    pub fn diagnose(&mut self, Context { node, clock, .. }: &mut Context) {
        let (level, message) = summary(self.status.as_ref());
        if self.diagnosed.0.elapsed() < DIAGNOSTICS_PERIOD[usize::from(message != self.diagnosed.1)] {
            return;
        }
        self.diagnosed = (Instant::now(), message);
        let figures = self.status.iter().flat_map(|status| {
            [
                ("least push (N)", status.least_push),
                ("peak load", status.peak_load),
                ("compute time (s)", status.compute_time),
                ("tick (s)", status.dt),
                ("delay (ticks)", status.delay_ticks.into()),
                ("controlled axes", status.controlled_axes.into()),
                ("failed rotors", status.failed_rotors.into()),
                ("silent vehicles", status.silent_vehicles.len() as f64),
            ]
        });
        let status = DiagnosticStatus {
            level,
            name: format!("{}: allocation", node.full_name().trim_start_matches('/')),
            message: message.into(),
            hardware_id: "dcc_fleet".into(),
            values: figures
                .map(|(key, value)| KeyValue { key: key.into(), value: (value as f32).to_string() })
                .collect(),
        };
        node.publish(
            &self.diagnostics,
            &DiagnosticArray { header: convert::header(clock.now(), ""), status: vec![status] },
        );
    }
}

fn status(tick: Tick, allocator: &Allocator) -> AllocationStatus {
    let Tick { stamp, state, outcome, compute_time, reference_stale, state_stale, silent_vehicles } = tick;
    let measured = allocator.fleet().measure(
        allocator.settings().actuator_model,
        state,
        &allocator.motion().angular_velocity,
    );
    let (reference, limited) = (allocator.reference(), outcome.is_some_and(|outcome| outcome.limited));
    let mode = match () {
        () if state_stale => AllocationStatus::STATE_LOST as u8,
        () if reference_stale => AllocationStatus::REFERENCE_LOST as u8,
        () if limited => AllocationStatus::LIMITED as u8,
        () if reference.is_some() => AllocationStatus::TRACKING as u8,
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
        least_push: measured.least_push.map_or(0.0, |(push, _)| push),
        least_push_vehicle: measured.least_push.map_or(-1, |(_, vehicle)| vehicle as i32),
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

fn summary(status: Option<&AllocationStatus>) -> (u8, &'static str) {
    let [ok, warn, error] =
        [DiagnosticStatus::OK as u8, DiagnosticStatus::WARN as u8, DiagnosticStatus::ERROR as u8];
    match status {
        None => (warn, "waiting for the actuator state"),
        Some(status) if status.state_stale => (error, "the actuator state timed out"),
        Some(status) if status.reference_stale => (error, "the wrench reference timed out"),
        Some(status) if status.mode == AllocationStatus::WAITING as u8 => {
            (warn, "waiting for the wrench reference")
        }
        Some(status) if status.controlled_axes < 6 => (error, "some wrench axes cannot be controlled"),
        Some(status) if status.limited => (warn, "the wrench is unattainable"),
        Some(status) if status.failed_rotors > 0 => (warn, "some rotors have failed"),
        Some(status) if status.least_push < 0.0 => (warn, "a push-only vehicle is pulling"),
        Some(_) => (ok, "tracking"),
    }
}
