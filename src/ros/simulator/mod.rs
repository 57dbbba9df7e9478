//! The `simulator` node: commands in; actuator state, odometry and the clock out.

mod interface;
mod poses;

use std::collections::VecDeque;
use std::fs::OpenOptions;
use std::io::Write;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use r2r::Publisher;
use r2r::dcc_fleet::msg::AllocationStatus;
use r2r::geometry_msgs::msg::WrenchStamped;
use r2r::rosgraph_msgs::msg::Clock;

use self::interface::Interface;
use self::poses::Poses;
use super::convert;
use super::failures::FailureService;
use super::node::{Inbox, Node};
use super::parameters::{
    ACTUATOR_MODEL, FEEDBACK, FLEET_FILE, FLEET_SIZE, FLIGHT_FILE, Kind, Parameters, Spec, USE_SIM_TIME,
    located,
};
use super::process;
use super::{Error, topics};
use crate::fleet::ActuatorModel;
use crate::sim::{Flight, Logbook, Mishap, Mismatch, Mujoco, Plant, Simulation};

/// In lockstep, a message that has no answer after this long is sent again.
const RESEND: Duration = Duration::from_millis(100);
/// In lockstep with an allocator that ticks on the clock, a tick is missed after this long.
const TIMED_WAIT: Duration = Duration::from_secs(1);
/// After this long without an answer, the simulator says what it waits for and stops waiting for a viewer.
const WARN_AFTER: Duration = Duration::from_secs(5);
/// A flight that has lost its payload goes on for this long (s), to show what the vehicles do then.
const AFTERMATH: f64 = 1.5;
/// How many states are remembered, to time the commands that come late.
const MAX_PENDING: usize = 256;

const PARAMETERS: &[Spec] = &[
    FLEET_SIZE,
    FLEET_FILE,
    ACTUATOR_MODEL,
    FLIGHT_FILE,
    Spec::fixed(
        "simulator",
        Kind::Choice(&["builtin", "mujoco"]),
        "builtin",
        "What moves the fleet. In MuJoCo, pads can slip.",
    ),
    Spec::fixed(
        "plant_file",
        Kind::Text,
        "",
        "A plant file, which says how the plant differs from the fleet file.",
    ),
    Spec::fixed(
        "interface",
        Kind::Choice(&["fleet", "joint_states"]),
        "fleet",
        "One topic pair for the fleet, or one per vehicle.",
    ),
    FEEDBACK,
    Spec::fixed("control_rate", Kind::Real(1.0, 1e5, "Hz"), "1000", "The rate of ticks in simulated time."),
    Spec::fixed(
        "realtime",
        Kind::Flag,
        "false",
        "Tick on the wall clock, instead of waiting for each command.",
    ),
    Spec::fixed(
        "piloted",
        Kind::Flag,
        "false",
        "Wait for the pilot too, and end with the flight. Otherwise run until stopped.",
    ),
    Spec::fixed(
        "wait_for_viewer",
        Kind::Flag,
        "false",
        "Give the viewer up to 5 s to subscribe before the start.",
    ),
    Spec::fixed("report", Kind::Text, "", "A JSON file for the summary."),
    USE_SIM_TIME,
];

/// Runs the node until the flight or a signal ends it.
pub fn main() -> ExitCode {
    process::main("simulator", PARAMETERS, run)
}

fn run(node: &mut Node, parameters: Parameters) -> Result<(), Error> {
    let report_path = parameters.values.path("report").map(ToOwned::to_owned);
    let unwritable = |error| {
        format!("report: cannot write {}: {error}", report_path.clone().unwrap_or_default().display())
    };
    let mut simulator = Simulator::new(node, parameters)?;
    // Find out before the flight, and keep an earlier report until there is a new one.
    report_path
        .iter()
        .try_for_each(|path| OpenOptions::new().create(true).append(true).open(path).map(drop))
        .map_err(unwritable)?;

    // A flight that a signal cut short gets its report too.
    let ending = simulator.wait_for_others().and_then(|()| simulator.fly());
    let report = simulator.logbook.grip_report(&*simulator.plant);
    if let Some(path) = &report_path {
        std::fs::write(path, serde_json::to_string_pretty(&report)? + "\n").map_err(unwritable)?;
    }
    // Leaving the ROS graph takes a moment, and the summary should be the last word.
    drop(simulator);
    if report.report.ticks > 0 {
        writeln!(std::io::stdout(), "{report}")?;
    }
    match ending {
        Err(Stopped::Broken(error)) => Err(error.into()),
        Err(Stopped::Failed(mishap)) => Err(mishap.to_string().into()),
        Err(Stopped::Signal) | Ok(()) => Ok(()),
    }
}

/// Why a flight ended early.
enum Stopped {
    Signal,
    Failed(Mishap),
    Broken(std::io::Error),
}

struct Simulator<'a> {
    node: &'a mut Node,
    parameters: Parameters,
    plant: Box<dyn Simulation>,
    flight: Flight,
    logbook: Logbook,
    /// Whether the allocator ticks on its clock, instead of on each state.
    timed: bool,
    /// How far the clock ran for such an allocator before the flight (ns).
    waited: i64,
    /// The stamps of the newest command and reference, and whether the allocator has a reference.
    answered: Option<i64>,
    referenced: Option<i64>,
    allocating: bool,
    /// The stamps of the states that await a command, and when each was sent.
    sent: VecDeque<(i64, Instant)>,

    interface: Interface,
    references: Inbox<WrenchStamped>,
    statuses: Inbox<AllocationStatus>,
    failures: FailureService,
    poses: Poses,
    /// In lockstep.
    clock: Option<Publisher<Clock>>,
}

impl<'a> Simulator<'a> {
    fn new(node: &'a mut Node, mut parameters: Parameters) -> Result<Self, Error> {
        let values = &mut parameters.values;
        let (fleet, flight) = (values.fleet()?, values.flight()?);
        let (model, per_vehicle) = (values.actuator_model(), values.per_vehicle()?);
        let timed = per_vehicle || !values.flag("feedback");
        if timed {
            values.inherit("control_rate")?;
        }
        let mismatch = Mismatch::load(values.path("plant_file"), &fleet, model)
            .map_err(|error| located("plant_file", error))?;
        flight.check_fleet(&fleet)?;
        let mut plant: Box<dyn Simulation> = match (values.text("simulator"), model) {
            ("builtin", _) if flight.is_fetch() => {
                return Err(
                    "simulator: a fetch needs mujoco, because the built-in fleet is one rigid body".into()
                );
            }
            ("builtin", _) => Box::new(Plant::for_flight(&fleet, model, &flight, &mismatch)?),
            (_, ActuatorModel::Rotors) => Box::new(Mujoco::start(&fleet, &flight, &mismatch)?),
            _ => return Err("simulator: mujoco needs actuator_model rotors".into()),
        };
        Ok(Self {
            interface: Interface::new(node, &mut *plant, per_vehicle)?,
            poses: Poses::new(node, &*plant, &mismatch)?,
            timed,
            waited: 0,
            failures: FailureService::new(node, "inject_failure", plant.fleet())?,
            plant,
            flight,
            logbook: Logbook::default(),
            answered: None,
            referenced: None,
            allocating: false,
            sent: VecDeque::new(),
            references: node.subscribe(topics::REFERENCE)?,
            statuses: node.subscribe(topics::STATUS)?,
            clock: (!values.flag("realtime")).then(|| node.publisher(topics::CLOCK, 1)).transpose()?,
            node,
            parameters,
        })
    }

    /// Holds still, with zero stamps, until the other nodes answer.
    fn wait_for_others(&mut self) -> Result<(), Stopped> {
        let (piloted, watched) =
            (self.parameters.values.flag("piloted"), self.parameters.values.flag("wait_for_viewer"));
        let begun = Instant::now();
        loop {
            self.waited += if self.timed { self.period().as_nanos() as i64 } else { 0 };
            self.poses.watch_before_flight(&*self.plant);
            self.send_poses();
            self.send_state(0);
            self.receive_until(Instant::now() + RESEND / 5, |_| false)?;
            // A fetch starts disarmed, so its allocator has no use for a reference yet.
            let steered = self.referenced.is_some() && (self.allocating || self.flight.is_fetch());
            let missing = match () {
                () if self.answered.is_none() => self.interface.command_topic(),
                () if piloted && !steered => topics::REFERENCE,
                () if piloted && !self.poses.are_heard() && begun.elapsed() < WARN_AFTER => {
                    topics::CARRY_STATUS
                }
                () if watched
                    && self.interface.state_subscribers() < 2 - usize::from(self.timed)
                    && begun.elapsed() < WARN_AFTER =>
                {
                    "the viewer"
                }
                () => return Ok(()),
            };
            self.warn_if_overdue(begun, missing);
        }
    }

    fn fly(&mut self) -> Result<(), Stopped> {
        let piloted = self.parameters.values.flag("piloted");
        let period = self.period();
        let (dt, step) = (period.as_secs_f64(), period.as_nanos() as i64);
        // A zero stamp would mean "now", so simulated time starts one tick in.
        let mut stamp = if self.clock.is_some() { self.waited + step } else { convert::wall_time() };
        let (start, mut due) = (stamp, Instant::now());
        (self.logbook, self.answered, self.referenced) = (Logbook::default(), None, None);
        loop {
            let is_answered = |this: &Self| this.answered == Some(stamp);
            let posed = self.poses.watch(&*self.plant, start, stamp);
            if posed.is_some() {
                self.send_poses();
            }
            if self.clock.is_some() {
                let is_referenced = |this: &Self| !piloted || posed.is_none() || this.referenced == posed;
                self.receive_until(Instant::now() + RESEND, is_referenced)?;
                self.resend_until(Self::send_poses, is_referenced, topics::REFERENCE)?;
                if self.timed {
                    // Sending the same time again would start no tick.
                    self.send_state(stamp);
                    self.receive_until(Instant::now() + TIMED_WAIT, is_answered)?;
                } else {
                    self.send_state(stamp);
                    self.receive_until(Instant::now() + RESEND, is_answered)?;
                    // The allocator may be waiting for any message of the tick.
                    let send_all = |this: &mut Self| {
                        this.send_poses();
                        this.send_state(stamp);
                    };
                    self.resend_until(send_all, is_answered, topics::COMMAND)?;
                }
            } else {
                self.send_state(stamp);
                // The allocator gets a whole period even when this node runs late and catches up.
                self.receive_until(Instant::now() + period, is_answered)?;
            }
            let answered = is_answered(self);
            self.interface.run(&mut *self.plant, dt).map_err(Stopped::Broken)?;
            stamp += step;
            let time = convert::seconds(stamp - start);
            self.logbook.note_simulation(&self.flight, time, &*self.plant, answered);
            let (mishap, end) = (self.logbook.mishap(), self.flight.duration());
            let end = match mishap {
                Some(Mishap::PayloadLost(lost)) => end.min(lost + AFTERMATH),
                Some(_) => time,
                None => end,
            };
            if piloted && time >= end - 1e-9 {
                return mishap.map_or(Ok(()), |mishap| Err(Stopped::Failed(mishap)));
            }
            if self.clock.is_none() {
                due += period;
                self.receive_until(due, |_| false)?;
            }
        }
    }

    /// Sends until `answered`, however long that takes.
    fn resend_until(
        &mut self,
        send: impl Fn(&mut Self),
        answered: impl Fn(&Self) -> bool,
        awaited: &str,
    ) -> Result<(), Stopped> {
        let begun = Instant::now();
        while !answered(self) {
            self.warn_if_overdue(begun, awaited);
            send(self);
            self.receive_until(Instant::now() + RESEND, &answered)?;
        }
        Ok(())
    }

    fn warn_if_overdue(&mut self, begun: Instant, awaited: &str) {
        if begun.elapsed() > WARN_AFTER {
            self.node.warn(format_args!("still waiting for {awaited}"));
        }
    }

    fn send_poses(&mut self) {
        self.poses.send(self.node);
    }

    /// The clock goes last, because it may start the allocator's tick.
    fn send_state(&mut self, stamp: i64) {
        self.sent.truncate(MAX_PENDING - 1);
        self.sent.push_front((stamp, Instant::now()));
        self.interface.send_state(self.node, &mut *self.plant, stamp);
        if let Some(clock) = &self.clock {
            self.node.publish(clock, &Clock { clock: convert::stamp(stamp.max(self.waited)) });
        }
    }

    fn period(&self) -> Duration {
        Duration::from_secs_f64(self.parameters.values.real("control_rate").recip())
    }

    fn receive_until(&mut self, deadline: Instant, done: impl Fn(&Self) -> bool) -> Result<(), Stopped> {
        while !done(self) && Instant::now() < deadline {
            if !self.node.spin(deadline.saturating_duration_since(Instant::now())) {
                return Err(Stopped::Signal);
            }
            if let Some(stamp) = self.interface.receive(self.node) {
                self.note_answer(stamp);
            }
            if let Some(reference) = self.references.newest() {
                self.referenced = Some(convert::nanoseconds(&reference.header.stamp));
            }
            if let Some(status) = self.statuses.newest() {
                self.allocating = status.mode != AllocationStatus::WAITING as u8;
                self.logbook
                    .compute_times
                    .add(Duration::try_from_secs_f64(status.compute_time).unwrap_or_default());
            }
            self.failures.serve(self.node, self.plant.failed());
            self.parameters.serve(self.node, |_| Ok(()));
        }
        Ok(())
    }

    fn note_answer(&mut self, stamp: i64) {
        if let Some(index) = self.sent.iter().position(|&(sent, _)| sent == stamp) {
            self.logbook.round_trips.add(self.sent[index].1.elapsed());
            self.sent.truncate(index);
        }
        self.answered = Some(stamp);
    }
}
