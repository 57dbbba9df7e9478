//! The `allocator` node: wrench reference and actuator state in, actuator command out.

mod config;
mod demand;
mod fleet_link;
mod joint_link;
mod link;
mod realtime;
mod status;
mod time;

use std::process::ExitCode;

use self::config::{Config, PARAMETERS};
use self::demand::Demand;
use self::fleet_link::FleetLink;
use self::joint_link::JointLink;
use self::link::{Context, Link};
use self::status::Reporter;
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
    let (clock, demand) = (Clock::new(&mut node, values.flag("use_sim_time"))?, Demand::new(&mut node)?);
    let mut context = Context { node, clock, config, demand, allocator, marked };
    let mut link: Box<dyn Link> = match values.text("interface") {
        "joint_states" => Box::new(JointLink::new(&mut context)?),
        _ => Box::new(FleetLink::new(&mut context)?),
    };
    let mut reporter = Reporter::new(&mut context.node)?;
    let mut failures = FailureService::new(&mut context.node, "set_failure")?;
    realtime::apply(&mut context.node, values)?;
    let (model, law, size) = (values.text("actuator_model"), values.text("law"), context.marked.len());
    context.node.info(format_args!("ready: fleet of {size}, {model} actuators, {law} law"));

    while context.node.spin(context.clock.wait_for(link.due(&context.config))) {
        context.clock.update(&mut context.node);
        context.demand.receive(&mut context.node, &context.clock, &context.config, &mut context.allocator);
        if let Some(vehicle) = failures.serve(&mut context.node, &mut context.marked) {
            context.update_failures(vehicle, false);
        }
        // The command goes out first. Everything after it can wait.
        if let Some(tick) = link.poll(&mut context) {
            reporter.report(tick, &mut context);
        }
        reporter.diagnose(&mut context);
        parameters.serve(&mut context.node, |values| {
            let config = Config::new(values)?;
            context.allocator.set_settings(config.settings)?;
            context.config = config;
            Ok(())
        });
    }
    Ok(())
}
