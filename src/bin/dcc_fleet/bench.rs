//! `dcc_fleet bench`.

use std::fmt;
use std::path::Path;

use dcc_fleet::eval::{Benchmark, Error, Peers, Scenario, SolverPython, benchmark_with};
use dcc_fleet::fleet::ActuatorModel::{self, Rotors, Virtual};
use dcc_fleet::fleet::Fleet;
use serde::Serialize;

use crate::Options;

/// The result when no model is named. Programs read the virtual model's figures at the top level.
#[derive(Serialize)]
struct BothModels {
    #[serde(flatten)]
    of_virtual: Benchmark,
    rotors: Benchmark,
}

impl fmt::Display for BothModels {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}\n\n{}", self.rotors, self.of_virtual)
    }
}

pub fn run(
    options: &Options,
    fleet_file: Option<&Path>,
    saturated: bool,
    no_peers: bool,
) -> Result<(), Error> {
    let fleet = Fleet::load(fleet_file, options.fleet_size)?;
    let peers = if no_peers || fleet.size() > 1000 { Peers::None } else { Peers::Preset };
    let find_python =
        || SolverPython::find().inspect_err(|error| eprintln!("without SCS and QOCO: {error}")).ok();
    let python = (peers != Peers::None).then(find_python).flatten();
    let run = |model: ActuatorModel| {
        let scenario = if saturated {
            Scenario::saturated(fleet.clone(), model)?
        } else {
            Scenario::paper(fleet.clone(), model)
        };
        benchmark_with(&scenario, options.settings(model), peers, python.as_ref())
    };
    if let Some(model) = options.actuator_model {
        return options.print(&run(model)?);
    }
    match (run(Rotors), run(Virtual)) {
        (Ok(rotors), Ok(of_virtual)) => options.print(&BothModels { of_virtual, rotors }),
        (Ok(result), Err(error)) | (Err(error), Ok(result)) => {
            eprintln!("without the other actuator model: {error}");
            options.print(&result)
        }
        (Err(error), Err(_)) => Err(error),
    }
}
