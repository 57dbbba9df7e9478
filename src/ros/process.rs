//! A node as a process: its arguments, its start and its exit status.

use std::process::ExitCode;

use super::node::Node;
use super::parameters::{Overrides, Parameters, Spec, Values, markdown_table};
use super::{Error, middleware};

/// The nodes that publish a whole fleet's values. Only a sender needs room for them.
const FLEET_PUBLISHERS: [&str; 3] = ["allocator", "simulator", "loopback"];

/// Starts the node `name` with the parameters `specs`, and runs `work` in it.
///
/// An error ends the process with one line and status 1. `--help` lists the parameters.
pub fn main(name: &str, specs: &'static [Spec], work: fn(Node, Parameters) -> Result<(), Error>) -> ExitCode {
    if std::env::args_os().nth(1).is_some_and(|argument| argument == "--help" || argument == "-h") {
        println!(
            "usage: {name} [--ros-args -p NAME:=VALUE ... --params-file FILE]\n\n{}",
            markdown_table(specs)
        );
        return ExitCode::SUCCESS;
    }
    match start(name, specs).and_then(|(node, parameters)| work(node, parameters)) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("{name}: error: {error}");
            ExitCode::FAILURE
        }
    }
}

fn start(name: &str, specs: &'static [Spec]) -> Result<(Node, Parameters), Error> {
    let overrides = Overrides::from_arguments()?;
    middleware::configure(if FLEET_PUBLISHERS.contains(&name) { overrides.largest_fleet() } else { 0 });
    let mut node = Node::new(name)?;
    let (values, warnings) = Values::new(specs, &overrides, &node.full_name(), name == "allocator")?;
    warnings.into_iter().for_each(|warning| node.warn_always(warning));
    let parameters = Parameters::new(&mut node, values)?;
    Ok((node, parameters))
}
