//! The `pilot` node: odometry in, wrench reference out. Users replace it with their own controller.

use std::process::ExitCode;

use r2r::geometry_msgs::msg::{PoseStamped, WrenchStamped};
use r2r::nav_msgs::msg::Odometry;

use super::convert::{self, PAYLOAD_FRAME, WORLD_FRAME};
use super::frames::Frames;
use super::node::{self, IDLE, Node};
use super::parameters::{
    ACTUATOR_MODEL, FLEET_FILE, FLEET_SIZE, FLIGHT_FILE, Kind, Parameters, Spec, USE_SIM_TIME,
};
use super::{Error, topics};
use crate::sim::Autopilot;

/// The time between two setpoints for the viewer (s).
const SETPOINT_PERIOD: f64 = 0.01;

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
    USE_SIM_TIME,
];

/// Runs the node until a signal ends it.
pub fn main() -> ExitCode {
    node::main("pilot", PARAMETERS, run)
}

fn run(mut node: Node, mut parameters: Parameters) -> Result<(), Error> {
    let (fleet, flight) = (parameters.values.fleet()?, parameters.values.flight()?);
    let mut autopilot = Autopilot::new(fleet, parameters.values.actuator_model(), flight.clone())?;
    let mut odometry = node.subscribe::<Odometry>(topics::ODOMETRY)?;
    let mut frames = Frames::default();
    let references = node.publisher(topics::REFERENCE, 1)?;
    let setpoints = node.publisher(topics::SETPOINT, 1)?;
    let (mut start, mut last_setpoint) = (None, f64::NEG_INFINITY);

    while node.spin(IDLE) {
        parameters.serve(&mut node, |_| Ok(()));
        autopilot.pilot.bandwidth = parameters.values.real("bandwidth");
        let Some(message) = odometry.newest() else { continue };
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

        let wrench = convert::wrench_message(&autopilot.reference(time, &body));
        node.publish(&references, &WrenchStamped { header: convert::header(stamp, PAYLOAD_FRAME), wrench });
        if (time - last_setpoint).abs() >= SETPOINT_PERIOD {
            let pose = convert::pose_message(&flight.at(time).body);
            node.publish(&setpoints, &PoseStamped { header: convert::header(stamp, WORLD_FRAME), pose });
            last_setpoint = time;
        }
    }
    Ok(())
}
