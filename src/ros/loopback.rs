//! The `loopback` node: sends each state back as the command, to measure the middleware alone.

use std::process::ExitCode;

use r2r::dcc_fleet::msg::FleetActuators;

use super::node::{IDLE, Node};
use super::parameters::{FLEET_SIZE, Parameters, USE_SIM_TIME};
use super::process;
use super::{Error, topics};

/// Runs the node until a signal ends it.
pub fn main() -> ExitCode {
    process::main("loopback", &[FLEET_SIZE, USE_SIM_TIME], run)
}

fn run(node: &mut Node, parameters: Parameters) -> Result<(), Error> {
    // A bare echo does not even wait on the parameter services.
    drop(parameters);
    let mut states = node.subscribe::<FleetActuators>(topics::STATE)?;
    let commands = node.publisher(topics::COMMAND, 1)?;
    while node.spin(IDLE) {
        if let Some(state) = states.newest() {
            node.publish(&commands, &state);
        }
    }
    Ok(())
}
