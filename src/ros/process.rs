//! A node as a process: its arguments, its start and its exit status.

use std::process::ExitCode;

use super::node::Node;
use super::parameters::{Overrides, Parameters, Spec, Values, markdown_table};
use super::{Error, middleware};

/// The nodes that publish a whole fleet's values. Only a sender needs room for them.
const FLEET_PUBLISHERS: [&str; 3] = ["allocator", "simulator", "loopback"];

type Work = fn(&mut Node, Parameters) -> Result<(), Error>;

/// Starts the node `name` with the parameters `specs`, and runs `work` in it.
///
/// An error ends the process with one line and status 1, and goes to `/rosout` if ROS has started.
/// `--help` lists the parameters.
pub fn main(name: &str, specs: &'static [Spec], work: Work) -> ExitCode {
    if std::env::args_os().nth(1).is_some_and(|argument| argument == "--help" || argument == "-h") {
        println!(
            "usage: {name} [--ros-args -p NAME:=VALUE ... --params-file FILE]\n\n{}",
            markdown_table(specs)
        );
        return ExitCode::SUCCESS;
    }
    let fail = |error: &Error| {
        eprintln!("{name}: error: {error}");
        ExitCode::FAILURE
    };
    let (mut node, overrides) = match start(name) {
        Ok(started) => started,
        Err(error) => return fail(&error),
    };
    let result = read_parameters(&mut node, name, specs, &overrides)
        .and_then(|parameters| work(&mut node, parameters));
    let Err(error) = result else { return ExitCode::SUCCESS };
    let status = fail(&error);
    node.end_with(error);
    status
}

fn start(name: &str) -> Result<(Node, Overrides), Error> {
    let overrides = Overrides::from_arguments()?;
    let warnings =
        middleware::configure(if FLEET_PUBLISHERS.contains(&name) { overrides.largest_fleet() } else { 0 });
    let node = Node::new(name)?;
    warnings.into_iter().for_each(|warning| node.warn_always(warning));
    Ok((node, overrides))
}

fn read_parameters(
    node: &mut Node,
    name: &str,
    specs: &'static [Spec],
    overrides: &Overrides,
) -> Result<Parameters, Error> {
    let (values, warnings) = Values::new(specs, overrides, &node.full_name(), name == "allocator")?;
    warnings.into_iter().for_each(|warning| node.warn_always(warning));
    Parameters::new(node, values)
}
