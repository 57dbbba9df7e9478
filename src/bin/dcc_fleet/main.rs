//! The `dcc_fleet` command: benchmarks, the paper's comparison and tools for files, without ROS.

mod bench;
mod check;
mod evaluate;
mod import;
mod sweep;

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::{Args, Parser, Subcommand};
use dcc_fleet::dcc::Law;
use dcc_fleet::eval::Error;
use dcc_fleet::fleet::{ActuatorModel, Fleet, Settings};
use dcc_fleet::sim::export_mjcf;

/// Control allocation for multirotors and their fleets by Dual Cost-Constraint projection (DCC)
#[derive(Parser)]
#[command(name = "dcc_fleet", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    options: Options,
}

#[derive(Args)]
struct Options {
    /// The number of vehicles [default: 16; for evaluate, the paper's eight sizes]
    #[arg(long, global = true, value_name = "N", allow_negative_numbers = true)]
    fleet_size: Option<usize>,
    /// What the actuators may do [default: for bench, both; for evaluate, virtual, as in the paper; for check, rotors]
    #[arg(long, global = true, value_enum)]
    actuator_model: Option<ActuatorModel>,
    /// The variant of DCC
    #[arg(long, global = true, value_enum, default_value_t)]
    law: Law,
    /// Print JSON instead of text
    #[arg(long, global = true)]
    json: bool,
}

#[derive(Subcommand)]
enum Command {
    /// Time a tick of the paper's flight, beside general solvers
    Bench {
        /// A fleet file [default: the paper's fleet]
        #[arg(long, value_name = "FILE")]
        fleet_file: Option<PathBuf>,
        /// Pull near the fleet's limit instead, with many rotors saturated
        #[arg(long)]
        saturated: bool,
        /// Leave the solvers out, as is done anyway above 1000 vehicles
        #[arg(long)]
        no_peers: bool,
    },
    /// Score both laws and a delayed online solver against the optimum, as the paper does
    Evaluate {
        /// A fleet file [default: the paper's fleet]
        #[arg(long, value_name = "FILE")]
        fleet_file: Option<PathBuf>,
        /// The folder for the JSON and the plots
        #[arg(long, value_name = "DIR", default_value = "evaluation")]
        output: PathBuf,
        /// Compare with the optimum at every this many ticks
        #[arg(long, value_name = "TICKS", default_value_t = 5)]
        #[arg(value_parser = clap::value_parser!(u16).range(1..=500))]
        stride: u16,
    },
    /// Fly plants that differ from the fleet file, with the allocator and with a static mixer
    Sweep {
        /// How many plants to draw
        #[arg(long, value_name = "N", default_value_t = 100)]
        #[arg(value_parser = clap::value_parser!(u16).range(1..))]
        plants: u16,
        /// The seed for drawing them
        #[arg(long, default_value_t = 0)]
        seed: u64,
        /// The folder for the JSON and the plot
        #[arg(long, value_name = "DIR", default_value = "evaluation")]
        output: PathBuf,
    },
    /// Say what a fleet, flight or plant file means, or what is wrong with it
    Check {
        /// The file
        file: PathBuf,
        /// The fleet that a plant file or a fetch is for [default: the paper's fleet]
        #[arg(long, value_name = "FILE")]
        fleet_file: Option<PathBuf>,
    },
    /// Print a fleet file for the vehicle in another program's file
    Import {
        /// A PX4 airframe script, a QGroundControl .params export, a Gazebo SDF model or a MuJoCo MJCF model
        file: PathBuf,
        #[command(flatten)]
        given: import::Given,
    },
    /// Print a fleet as a model for MuJoCo
    Export {
        /// A fleet file [default: the paper's fleet]
        file: Option<PathBuf>,
    },
}

impl Options {
    fn settings(&self, default_model: ActuatorModel) -> Settings {
        Settings {
            law: self.law,
            actuator_model: self.actuator_model.unwrap_or(default_model),
            ..Settings::default()
        }
    }

    fn print(&self, result: &(impl serde::Serialize + std::fmt::Display)) -> Result<(), Error> {
        print(if self.json { serde_json::to_string_pretty(result)? } else { result.to_string() })
    }
}

/// Prints a line. A reader that has left, such as `head`, is no error.
fn print(text: impl std::fmt::Display) -> Result<(), Error> {
    match writeln!(std::io::stdout(), "{text}") {
        Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => Err(error.into()),
        _ => Ok(()),
    }
}

/// Writes the file `name` in `folder`, which it makes if need be.
fn write_json(folder: &Path, name: &str, json: &str) -> Result<(), Error> {
    let written = std::fs::create_dir_all(folder).and_then(|()| std::fs::write(folder.join(name), json));
    Ok(written
        .map_err(|error| format!("cannot write to {}: {error}; choose another --output", folder.display()))?)
}

fn run(Cli { command, options }: Cli) -> Result<(), Error> {
    match command {
        Command::Bench { fleet_file, saturated, no_peers } => {
            bench::run(&options, fleet_file.as_deref(), saturated, no_peers)
        }
        Command::Evaluate { fleet_file, output, stride } => {
            evaluate::run(&options, fleet_file.as_deref(), &output, stride.into())
        }
        Command::Sweep { plants, seed, output } => sweep::run(&options, plants.into(), seed, &output),
        Command::Import { file, given } => import::run(&file, &given),
        Command::Export { file } => {
            let model = export_mjcf(&Fleet::load(file.as_deref(), options.fleet_size)?);
            if model.contains("<numeric") {
                eprintln!(
                    "warning: an inertia has one moment larger than the other two together, which MuJoCo \
                     refuses. It is cut in the model, and the <custom> section has the true moments"
                );
            }
            print(model)
        }
        Command::Check { file, fleet_file } => check::run(&options, &file, fleet_file.as_deref()),
    }
}

fn main() -> ExitCode {
    match run(Cli::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}
