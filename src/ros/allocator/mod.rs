//! The `allocator` node: wrench reference and actuator state in, actuator command out.

mod arming;
mod carrying;
mod config;
mod context;
mod diagnostics;
mod fleet_interface;
mod interface;
mod joint_commands;
mod joint_interface;
mod lockstep;
mod odometry;
mod realtime;
mod reference;
mod repeats;
mod resume;
mod rivals;
mod self_test;
mod status;
mod time;
mod twist;
mod vehicle_input;
mod wrench_input;

use std::process::ExitCode;
use std::time::Duration;

use self::arming::Arming;
use self::carrying::Carrying;
use self::config::{Config, PARAMETERS};
use self::context::Context;
use self::diagnostics::Diagnostics;
use self::fleet_interface::FleetInterface;
use self::interface::Interface;
use self::joint_interface::JointInterface;
use self::lockstep::{Admitted, Lockstep};
use self::reference::ReferenceInput;
use self::repeats::Repeats;
use self::self_test::SelfTest;
use self::status::StatusPublisher;
use self::time::Clock;
use super::Error;
use super::failures::FailureService;
use super::frames::Frames;
use super::node::Node;
use super::parameters::{Parameters, Values};
use super::process;
use crate::fleet::{Allocator, Fleet, RotorSet, Wrench};

/// How long the node stays for its last command to arrive.
const LINGER: Duration = Duration::from_millis(100);

/// Runs the node until a signal ends it.
pub fn main() -> ExitCode {
    process::main("allocator", PARAMETERS, run)
}

fn run(node: &mut Node, mut parameters: Parameters) -> Result<(), Error> {
    let values = &mut parameters.values;
    let (fleet, config) = (values.fleet()?, Config::new(values)?);
    let marked = vec![RotorSet::NONE; fleet.size()];
    let allocator = first_allocator(fleet, &config, values)?;
    let undecided = values.flag("resume_in_flight") && config.feedback && !allocator.is_armed();
    let frames = Frames::new(values.text("world_frame"), values.text("payload_frame"))?;
    let (clock, mut reference) = (
        Clock::new(node, values.flag("use_sim_time"))?,
        ReferenceInput::new(node, allocator.fleet(), frames)?,
    );
    let self_test = SelfTest::new(node)?;
    let mut context =
        Context { node, clock, config, repeats: Repeats::default(), allocator, marked, undecided, self_test };
    let mut interface: Box<dyn Interface> = match values.per_vehicle()? {
        true => Box::new(JointInterface::new(&mut context, values.text("interface") == "ros2_control")?),
        false => Box::new(FleetInterface::new(&mut context)?),
    };
    let mut arming = Arming::new(&mut context)?;
    let mut carrying = Carrying::new(&mut context)?;
    let mut status = StatusPublisher::new(context.node)?;
    let mut diagnostics = Diagnostics::new(&mut context, interface.command_topics())?;
    let mut failures = FailureService::new(context.node, "set_failure", context.allocator.fleet())?;
    let state_driven = context.config.feedback && !values.per_vehicle()?;
    let mut lockstep = (values.flag("lockstep") && state_driven).then(|| Lockstep::new(&context));
    realtime::apply(context.node, values)?;
    let (model, law, size) = (values.text("actuator_model"), values.text("law"), context.marked.len());
    context.node.info(format_args!("ready: fleet of {size}, {model} actuators, {law} law"));

    while context.node.spin(context.clock.wait_for(interface.due(&context))) {
        context.clock.update(context.node);
        arming.serve(&mut context);
        carrying.serve(&mut context);
        context.serve_self_test();
        if let Some(vehicle) = failures.serve(context.node, &mut context.marked) {
            context.update_failures(vehicle, false);
        }
        let admitted = (lockstep.as_mut())
            .map_or(Admitted::All, |lockstep| lockstep.admits(&mut context, &mut *interface, &mut reference));
        if admitted == Admitted::All {
            reference.receive(&mut context);
        }
        // The command goes out first. Everything after it can wait.
        if admitted != Admitted::Nothing
            && let Some(tick) = interface.poll(&mut context, &mut reference)
        {
            let stamp = tick.stamp.clone();
            status.report(tick, interface.state(), &mut context);
            carrying.report(&stamp, &mut context);
        }
        diagnostics.publish(status.last(), &mut context);
        parameters.serve(context.node, |values| {
            let config = Config::new(values)?;
            config.apply(&mut context.allocator)?;
            context.config = config;
            Ok(())
        });
    }

    context.self_test.end(context.node, false, "stopped, because the node ends");
    // The last command stands for good, so it must not be one that leads a manoeuvre.
    let disarmed = (!context.allocator.is_armed()).then(Wrench::zeros);
    if let Some(wrench) =
        disarmed.or_else(|| reference.last_resort(&context)).filter(|_| status.last().is_some())
    {
        let mut command = vec![0.0; context.allocator.fleet().states()];
        context.allocator.settle(&wrench, &mut command)?;
        interface.send_last(&mut context, command);
        std::thread::sleep(LINGER);
    }
    Ok(())
}

/// The allocator as the parameters say that the fleet starts.
fn first_allocator(fleet: Fleet, config: &Config, values: &Values) -> Result<Allocator, Error> {
    let (flight, mut allocator) = (values.flight()?, Allocator::new(fleet, config.settings)?);
    flight.check_fleet(allocator.fleet())?;
    config.apply(&mut allocator)?;
    if flight.is_fetch() || !values.flag("start_gripping") {
        let refused = allocator.start_apart();
        refused.map_err(|hindrance| format!("start_gripping: {}", hindrance.describe(allocator.fleet())))?;
    }
    allocator.set_armed(values.flag("start_armed") && !flight.is_fetch());
    Ok(allocator)
}
