//! The `pilot` node: odometry in, wrenches out. Users replace it with their own controller.

use std::collections::VecDeque;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use r2r::dcc_fleet::msg::AllocationStatus;
use r2r::geometry_msgs::msg::{PoseStamped, WrenchStamped};
use r2r::nav_msgs::msg::Odometry;
use r2r::std_srvs::srv::SetBool;

use super::convert::{self, PAYLOAD_FRAME, WORLD_FRAME};
use super::frames::Frames;
use super::node::{self, IDLE, Node};
use super::parameters::{
    ACTUATOR_MODEL, FLEET_FILE, FLEET_SIZE, FLIGHT_FILE, Kind, LOCKSTEP, Parameters, Spec, USE_SIM_TIME,
};
use super::process;
use super::{Error, topics};
use crate::fleet::Wrench;
use crate::sim::{Autopilot, BodyState, Steering};

/// The time between two setpoints for the viewer (s).
const SETPOINT_PERIOD: f64 = 0.01;
/// How many poses wait for the allocator's status of their time.
const REMEMBERED: usize = 256;
/// In lockstep, a status that has not come after this long is lost.
const STATUS_WAIT: Duration = Duration::from_secs(2);

const PARAMETERS: &[Spec] = &[
    FLEET_SIZE,
    FLEET_FILE,
    ACTUATOR_MODEL,
    FLIGHT_FILE,
    Spec::live(
        "bandwidth",
        Kind::Real(0.0, 1000.0, "rad/s"),
        "16",
        "The natural frequency of the pose feedback.",
    ),
    LOCKSTEP,
    USE_SIM_TIME,
];

/// Runs the node until a signal ends it.
pub fn main() -> ExitCode {
    process::main("pilot", PARAMETERS, run)
}

fn run(mut node: Node, mut parameters: Parameters) -> Result<(), Error> {
    let (fleet, flight) = (parameters.values.fleet()?, parameters.values.flight()?);
    let mut autopilot = Autopilot::new(fleet.clone(), parameters.values.actuator_model(), flight.clone())?;
    let mut odometry = node.subscribe::<Odometry>(topics::ODOMETRY)?;
    let mut frames = Frames::default();
    let references = node.publisher(topics::REFERENCE, 1)?;
    let setpoints = node.publisher(topics::SETPOINT, 1)?;
    let externals = node.publisher(topics::EXTERNAL, 1)?;
    let mut statuses = node.subscribe::<AllocationStatus>(topics::STATUS)?;
    let arm = node.client::<SetBool::Service>(topics::ARM)?;
    // Stamp, time in the flight, pose and the outside wrench that was sent, newest first.
    let mut history = VecDeque::<(i64, f64, BodyState, Wrench)>::new();
    let (mut armed, lockstep) = (true, parameters.values.flag("lockstep"));
    // The stamp of the newest status, and when a pose began to wait for that of the pose before.
    let (mut reported, mut waiting_since) = (None, None);
    let (mut start, mut last_setpoint) = (None, f64::NEG_INFINITY);

    while node.spin(IDLE) {
        parameters.serve(&mut node, |_| Ok(()));
        autopilot.pilot.bandwidth = parameters.values.real("bandwidth");
        if let Some(status) = statuses.newest() {
            armed = status.mode != AllocationStatus::WAITING as u8;
            let (stamp, achieved) =
                (convert::nanoseconds(&status.header.stamp), convert::wrench(&status.achieved_wrench));
            reported = Some(stamp);
            let then = history.iter().find(|(known, ..)| *known <= stamp);
            if let Some((_, time, body, external)) = then.filter(|_| armed && achieved.norm().is_finite()) {
                let balance = fleet.balance(&body.motion.angular_velocity, external);
                autopilot.observe(*time, body, &balance.rotor_wrench_for(&achieved));
            }
        }
        if let Some(pose) = odometry.peek().filter(|_| lockstep) {
            let stamp = convert::nanoseconds(&pose.header.stamp);
            let before = history.iter().map(|&(known, ..)| known).find(|&known| known < stamp).unwrap_or(0);
            if reported < Some(before)
                && waiting_since.get_or_insert_with(Instant::now).elapsed() < STATUS_WAIT
            {
                continue;
            }
        }
        let Some(message) = odometry.newest() else { continue };
        waiting_since = None;
        let body = match frames.body_state(&message) {
            Ok(body) => body,
            Err(cause) => {
                node.warn(format_args!("dropped {}: {cause}", topics::ODOMETRY));
                continue;
            }
        };
        // The flight starts with the first stamp. The simulator sends zero stamps until all nodes are up.
        let stamp = convert::nanoseconds(&message.header.stamp);
        start = start.or(Some(stamp)).filter(|_| stamp != 0);
        let time = start.map_or(0.0, |start| convert::seconds(stamp - start));

        // Without the floor's wrench, the reference would let the vehicles fall.
        if flight.floor_share(time) > 0.0 && node::subscribers(&externals) == 0 {
            continue;
        }
        let Steering { reference, external } = autopilot.steer(time, &body);
        history.truncate(REMEMBERED);
        history.push_front((stamp, time, body, external));
        for (publisher, wrench) in [(&externals, external), (&references, reference)] {
            let (header, wrench) = (convert::header(stamp, PAYLOAD_FRAME), convert::wrench_message(&wrench));
            node.publish(publisher, &WrenchStamped { header, wrench });
        }
        if (time - last_setpoint).abs() >= SETPOINT_PERIOD {
            let pose = convert::pose_message(&flight.at(time).body);
            node.publish(&setpoints, &PoseStamped { header: convert::header(stamp, WORLD_FRAME), pose });
            last_setpoint = time;
            // The status tells when it has worked, so the reply is not awaited.
            if armed && flight.is_disarmed(time) && arm.request(&SetBool::Request { data: false }).is_err() {
                node.warn("could not ask the allocator to disarm");
            }
        }
    }
    Ok(())
}
