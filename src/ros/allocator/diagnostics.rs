//! `/diagnostics`: the worst thing that is wrong, some figures, and every faulty joint and lost pose by name.

use std::time::{Duration, Instant};

use r2r::Publisher;
use r2r::dcc_fleet::msg::AllocationStatus;
use r2r::diagnostic_msgs::msg::{DiagnosticArray, DiagnosticStatus, KeyValue};

use super::carrying::untracked;
use super::context::Context;
use super::rivals::Rivals;
use crate::fleet::{Allocator, Fault, FaultKind, Joint, Tracking};
use crate::ros::{Error, convert};

/// Diagnostics go out this often, and are checked for a change of their summary this often.
const PERIOD: Duration = Duration::from_secs(1);
const CHECK_PERIOD: Duration = Duration::from_millis(50);
/// The most faults that are listed.
const LISTED: usize = 64;

const OK: u8 = DiagnosticStatus::OK as u8;
const WARN: u8 = DiagnosticStatus::WARN as u8;
const ERROR: u8 = DiagnosticStatus::ERROR as u8;

pub struct Diagnostics {
    publisher: Publisher<DiagnosticArray>,
    checked: Instant,
    /// When the last went out, and its summary.
    published: (Instant, String),
    /// The wrench directions that the fleet controls with nothing failed.
    intact_rank: usize,
    rivals: Rivals,
}

impl Diagnostics {
    pub fn new(
        Context { node, allocator, .. }: &mut Context,
        command_topics: Vec<String>,
    ) -> Result<Self, Error> {
        let (publisher, now) = (node.publisher("/diagnostics", 10)?, Instant::now());
        Ok(Self {
            publisher,
            checked: now,
            published: (now, String::new()),
            intact_rank: allocator.rank(),
            rivals: Rivals::new(command_topics),
        })
    }

    pub fn publish(
        &mut self,
        status: Option<&AllocationStatus>,
        Context { node, clock, allocator, repeats, .. }: &mut Context,
    ) {
        if self.checked.elapsed() < CHECK_PERIOD {
            return;
        }
        self.checked = Instant::now();
        let (faults, count) = (
            allocator.faults().take(LISTED).map(|fault| describe(allocator, &fault)),
            allocator.faults().count(),
        );
        // A rotor that reads too slow may have stopped, and nothing makes up for it.
        let worst = allocator
            .faults()
            .min_by_key(|fault| (fault.kind != FaultKind::TooSlow, !fault.kind.is_set_aside()));
        let worst = worst.map(|fault| {
            let KeyValue { key, value } = describe(allocator, &fault);
            let others =
                if count > 1 { format!(". {} more joints have faults", count - 1) } else { String::new() };
            node.warn(format_args!("joint {key} {value}{others}"));
            (if fault.kind == FaultKind::TooSlow { ERROR } else { WARN }, format!("{key} {value}{others}"))
        });
        let stuck = repeats.stuck(clock.uptime()).map(|topic| {
            node.warn(format_args!(
                "{topic} repeats one stamp. To count that as lost, set repeated_stamps to lost"
            ));
            (WARN, format!("{topic} repeats one stamp"))
        });
        let disarmed = (!allocator.is_armed()).then(|| (OK, "disarmed".into()));
        let rival = self.rivals.find(node).map(|rival| (ERROR, rival.to_owned()));
        rival.iter().for_each(|(_, rival)| node.warn(rival));
        let lost = allocator.is_payload_lost().then(|| (ERROR, "the payload is lost".into()));
        let setback = allocator.setback().map(|setback| (ERROR, setback.describe(allocator.fleet())));
        let name_it = |(name, tracking): (&String, Tracking)| KeyValue {
            key: name.clone(),
            value: tracking.to_string(),
        };
        let untracked: Vec<_> = untracked(allocator).take(LISTED).map(name_it).collect();
        let blind = untracked.first().map(|KeyValue { key, value }| (WARN, format!("{key} {value}")));
        let finding = [setback, blind, worst, stuck, disarmed]
            .into_iter()
            .flatten()
            .min_by_key(|(level, _)| ERROR - level);
        let (level, message) = rival.or(lost).unwrap_or_else(|| self.summary(status, finding));
        if message == self.published.1 && self.published.0.elapsed() < PERIOD {
            return;
        }

        self.published = (self.checked, message.clone());
        let figures = status.into_iter().flat_map(|status| {
            [
                ("least push (N)", status.least_push),
                ("peak load", status.peak_load),
                ("compute time (s)", status.compute_time),
                ("tick (s)", status.dt),
                ("delay (ticks)", status.delay_ticks.into()),
                ("controlled axes", status.controlled_axes.into()),
                ("failed rotors", status.failed_rotors.into()),
                ("silent vehicles", status.silent_vehicles.len() as f64),
                ("armed", allocator.is_armed().into()),
                ("faulty joints", count as f64),
            ]
        });
        let figures =
            figures.map(|(key, value)| KeyValue { key: key.into(), value: (value as f32).to_string() });
        let name = format!("{}: allocation", node.full_name().trim_start_matches('/'));
        let status = DiagnosticStatus {
            level,
            name,
            message,
            hardware_id: "dcc_fleet".into(),
            values: figures.chain(untracked).chain(faults).collect(),
        };
        let header = convert::header(clock.now(), "");
        node.publish(&self.publisher, &DiagnosticArray { header, status: vec![status] });
    }

    /// The gravest of what the `status` shows and of the worst other `finding`.
    fn summary(&self, status: Option<&AllocationStatus>, finding: Option<(u8, String)>) -> (u8, String) {
        let (level, message) = match status {
            None => (WARN, "waiting for the actuator state"),
            Some(status) if status.state_stale => (ERROR, "the actuator state timed out"),
            Some(status) if status.reference_stale => (ERROR, "the wrench reference timed out"),
            Some(status) if status.mode == AllocationStatus::WAITING as u8 => {
                (WARN, "waiting for the wrench reference")
            }
            Some(status) if usize::from(status.controlled_axes) < self.intact_rank => {
                (ERROR, "some wrench axes cannot be controlled")
            }
            Some(status) if status.limited => (WARN, "the wrench is unattainable"),
            Some(status) if status.failed_rotors > 0 => (WARN, "some rotors have failed"),
            Some(status) if status.least_push < 0.0 => (WARN, "a push-only vehicle is pulling"),
            Some(_) => (OK, "tracking"),
        };
        finding.filter(|_| level < ERROR).unwrap_or((level, message.into()))
    }
}

/// The vehicle and joint, and what is wrong and is done about it.
fn describe(allocator: &Allocator, fault: &Fault) -> KeyValue {
    let (fleet, mount) = (allocator.fleet(), &allocator.fleet().mounts()[fault.vehicle]);
    let joint = fleet.actuation(mount).joint_name(fault.joint).unwrap_or_default();
    let left = allocator.deviation(fault.vehicle, fault.joint);
    let remedy = match (fault.kind, fault.joint) {
        (kind, _) if kind.is_set_aside() => "set aside, and assumed to obey".into(),
        (FaultKind::Stuck, _) => "commanded to its reading, while others take over".into(),
        _ if left.abs() < 0.005 => "made up for".into(),
        (_, Joint::Rotor(_)) => format!("corrected in part; its thrust reads {:+.0} % off", 100.0 * left),
        (_, Joint::Tilt(_)) => format!("corrected in part; it reads {left:+.2} rad off"),
    };
    KeyValue { key: format!("{}/{joint}", mount.name), value: format!("{} ({remedy})", fault.kind) }
}
