//! `dcc_fleet check`: what a fleet, flight or plant file means.

mod capability;
mod fleet;
mod flight;
mod grip;
mod vehicle_type;

use std::path::Path;

use dcc_fleet::eval::Error;
use dcc_fleet::fleet::{ActuatorModel, Fleet};
use dcc_fleet::input::read_yaml;
use dcc_fleet::sim::{Flight, Mismatch};
use serde_yaml::Value;

use self::fleet::FleetSummary;
use self::flight::FlightSummary;
use crate::Options;

enum Kind {
    Fleet,
    Flight,
    Plant,
}

/// A plant file is checked against `fleet_file`, and so is a flight if that is given.
pub fn run(options: &Options, file: &Path, fleet_file: Option<&Path>) -> Result<(), Error> {
    let settings = options.settings(ActuatorModel::Rotors);
    match read_yaml(file, |top| Ok(kind(&top)))? {
        Kind::Fleet => {
            options.print(&FleetSummary::new(Fleet::load(Some(file), options.fleet_size)?, settings)?)
        }
        Kind::Flight => {
            let flight = Flight::load(Some(file))?;
            if fleet_file.is_some() {
                flight.check_fleet(&Fleet::load(fleet_file, options.fleet_size)?)?;
            }
            options.print(&FlightSummary::new(&flight))
        }
        Kind::Plant => options.print(&Mismatch::load(
            Some(file),
            &Fleet::load(fleet_file, options.fleet_size)?,
            settings.actuator_model,
        )?),
    }
}

fn kind(top: &Value) -> Kind {
    let has_any = |keys: &[&str]| keys.iter().any(|key| top.get(key).is_some());
    // A list of timed entries makes it a flight, so that a misspelt `waypoints` gets its hint.
    let timed = top.as_mapping().is_some_and(|map| map.values().any(|list| list[0].get("time").is_some()));
    let of_a_plant = [
        "rotor_lag",
        "tilt_lag",
        "delay",
        "speed_noise",
        "tilt_step",
        "thrust_scale",
        "battery_sag",
        "poses",
        "payload_mass_scale",
        "payload_offset",
        "friction",
        "faults",
    ];
    match () {
        () if has_any(&["vehicles", "sphere"]) => Kind::Fleet,
        () if has_any(&of_a_plant) => Kind::Plant,
        () if timed || has_any(&["waypoints"]) => Kind::Flight,
        () => Kind::Fleet,
    }
}

/// Three decimals, without the sign of a rounded zero.
fn rounded<const N: usize>(values: [f64; N]) -> [f64; N] {
    values.map(|value| (value * 1e3).round() / 1e3 + 0.0)
}

fn roll_pitch_yaw((roll, pitch, yaw): (f64, f64, f64)) -> [f64; 3] {
    rounded([roll, pitch, yaw].map(f64::to_degrees))
}
