//! The `pilot` node: odometry in, wrenches out. Users replace it with their own controller.

mod achieved;
mod orders;

use std::process::ExitCode;
use std::time::{Duration, Instant};

use r2r::geometry_msgs::msg::{PoseStamped, WrenchStamped};
use r2r::nav_msgs::msg::Odometry;

use self::achieved::Achieved;
use self::orders::Orders;
use super::convert::{self, PAYLOAD_FRAME, WORLD_FRAME};
use super::frames::Frames;
use super::node::{self, IDLE, Node};
use super::parameters::{
    ACTUATOR_MODEL, FLEET_FILE, FLEET_SIZE, FLIGHT_FILE, Kind, LOCKSTEP, Parameters, Spec, USE_SIM_TIME,
};
use super::process;
use super::{Error, topics};
use crate::sim::{Autopilot, BodyState, Markers};

/// The time between two setpoints for the viewer (s).
const SETPOINT_PERIOD: f64 = 0.01;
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
        "The natural frequency of the pose feedback. A fleet with pads gets half of it.",
    ),
    LOCKSTEP,
    USE_SIM_TIME,
];

/// A pose that was answered.
struct Answered {
    stamp: i64,
    /// In the flight (s).
    time: f64,
    body: BodyState,
}

/// Runs the node until a signal ends it.
pub fn main() -> ExitCode {
    process::main("pilot", PARAMETERS, run)
}

fn run(node: &mut Node, mut parameters: Parameters) -> Result<(), Error> {
    let (fleet, flight) = (parameters.values.fleet()?, parameters.values.flight()?);
    flight.check_fleet(&fleet)?;
    let mut autopilot = Autopilot::new(fleet.clone(), parameters.values.actuator_model(), flight.clone())?;
    let mut odometry = node.subscribe::<Odometry>(topics::ODOMETRY)?;
    let (mut frames, mut markers) = (Frames::default(), Markers::default());
    let references = node.publisher(topics::REFERENCE, 1)?;
    let setpoints = node.publisher(topics::SETPOINT, 1)?;
    let externals = node.publisher(topics::EXTERNAL, 1)?;
    let (mut achieved, mut orders) = (Achieved::new(node)?, Orders::new(node, &fleet, &flight)?);
    let (lockstep, mut waiting_since) = (parameters.values.flag("lockstep"), None);
    let (mut start, mut last, mut last_setpoint) = (None, None::<Answered>, f64::NEG_INFINITY);

    while node.spin(IDLE) {
        parameters.serve(node, |_| Ok(()));
        autopilot.pilot.bandwidth = parameters.values.real("bandwidth");
        achieved.receive();
        let Some(stamp) = odometry.peek().map(|pose| convert::nanoseconds(&pose.header.stamp)) else {
            continue;
        };
        // The flight starts with the first stamp. The simulator sends zero stamps until all nodes are up.
        start = start.or(Some(stamp)).filter(|_| stamp != 0);
        let time = start.map_or(0.0, |start| convert::seconds(stamp - start));
        let awaits_reply = orders.give(node, time);
        let awaits_status =
            last.as_ref().is_some_and(|last| last.stamp < stamp && !achieved.has_reached(last.stamp))
                && waiting_since.get_or_insert_with(Instant::now).elapsed() < STATUS_WAIT;
        if lockstep && (awaits_reply || awaits_status) {
            continue;
        }
        waiting_since = None;
        let body = match odometry.newest().map(|message| frames.body_state(&message)) {
            Some(Ok(body)) => markers.correct(&flight, time, &body),
            Some(Err(cause)) => {
                node.warn(format_args!("dropped {}: {cause}", topics::ODOMETRY));
                continue;
            }
            None => continue,
        };
        // Without the floor's wrench, the reference would let the vehicles fall.
        if flight.floor_share(time) > 0.0 && node::subscribers(&externals) == 0 {
            continue;
        }

        if let Some(last) = last.as_ref().filter(|last| last.stamp != 0 && last.stamp < stamp)
            && let Some(wrench) =
                achieved.rotor_wrench(&fleet, last.stamp, &last.body.motion.angular_velocity)
        {
            autopilot.observe(last.time, &last.body, &wrench);
        }
        if (time - last_setpoint).abs() >= SETPOINT_PERIOD {
            let pose = convert::pose_message(&flight.at(time).body);
            node.publish(&setpoints, &PoseStamped { header: convert::header(stamp, WORLD_FRAME), pose });
            orders.send_setpoints(node, &fleet, &flight, time, stamp);
            last_setpoint = time;
        }
        let steering = autopilot.steer(time, &body);
        achieved.note_sent(steering);
        last = Some(Answered { stamp, time, body });
        for (publisher, wrench) in [(&externals, steering.external), (&references, steering.reference)] {
            let (header, wrench) = (convert::header(stamp, PAYLOAD_FRAME), convert::wrench_message(&wrench));
            node.publish(publisher, &WrenchStamped { header, wrench });
        }
    }
    Ok(())
}
