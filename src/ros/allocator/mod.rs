//! The `allocator` node: wrench reference and actuator state in, actuator command out.

mod config;
mod diagnostics;
mod fleet_interface;
mod interface;
mod joint_interface;
mod realtime;
mod reference;
mod status;
mod time;

use std::process::ExitCode;

use self::config::{Config, PARAMETERS};
use self::diagnostics::Diagnostics;
use self::fleet_interface::FleetInterface;
use self::interface::{Context, Interface};
use self::joint_interface::JointInterface;
use self::reference::ReferenceInput;
use self::status::StatusPublisher;
use self::time::Clock;
use super::Error;
use super::failures::FailureService;
use super::node::{self, Node};
use super::parameters::Parameters;
use crate::fleet::{Allocator, RotorSet};

/// Runs the node until a signal ends it.
pub fn main() -> ExitCode {
    node::main("allocator", PARAMETERS, run)
}

fn run(mut node: Node, mut parameters: Parameters) -> Result<(), Error> {
    let values = &mut parameters.values;
    let (fleet, config) = (values.fleet()?, Config::new(values)?);
    let marked = vec![RotorSet::NONE; fleet.size()];
    let allocator = Allocator::new(fleet, config.settings)?;
    let (clock, reference) =
        (Clock::new(&mut node, values.flag("use_sim_time"))?, ReferenceInput::new(&mut node)?);
    let mut context = Context { node, clock, config, reference, allocator, marked };
    let mut interface: Box<dyn Interface> = match values.per_vehicle()? {
        true => Box::new(JointInterface::new(&mut context)?),
        false => Box::new(FleetInterface::new(&mut context)?),
    };
    let mut status = StatusPublisher::new(&mut context.node)?;
    let mut diagnostics = Diagnostics::new(&mut context)?;
    let mut failures = FailureService::new(&mut context.node, "set_failure")?;
    realtime::apply(&mut context.node, values)?;
    let (model, law, size) = (values.text("actuator_model"), values.text("law"), context.marked.len());
    context.node.info(format_args!("ready: fleet of {size}, {model} actuators, {law} law"));

    while context.node.spin(context.clock.wait_for(interface.due(&context.config))) {
        context.clock.update(&mut context.node);
        context.reference.receive(&mut context.node, &context.clock, &context.config, &mut context.allocator);
        if let Some(vehicle) = failures.serve(&mut context.node, &mut context.marked) {
            context.update_failures(vehicle, false);
        }
        // The command goes out first. Everything after it can wait.
        if let Some(tick) = interface.poll(&mut context) {
            status.report(tick, interface.state(), &mut context);
        }
        diagnostics.publish(status.last(), &mut context);
        parameters.serve(&mut context.node, |values| {
            let config = Config::new(values)?;
            context.allocator.set_settings(config.settings)?;
            context.config = config;
            Ok(())
        });
    }
    Ok(())
}
