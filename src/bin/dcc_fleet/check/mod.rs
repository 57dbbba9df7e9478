//! `dcc_fleet check`: what a fleet file or a flight file means.

use std::fmt;
use std::path::Path;

use dcc_fleet::eval::Error;
use dcc_fleet::fleet::{ActuatorModel, Allocator, Fleet, Settings};
use dcc_fleet::input::read_yaml;
use dcc_fleet::sim::Flight;
use nalgebra::Vector3;
use serde::Serialize;

use crate::Options;

/// The most vehicles that are listed one by one.
const LISTED: usize = 12;

pub fn run(options: &Options, file: &Path) -> Result<(), Error> {
    let is_flight = |top: serde_yaml::Value| {
        let has = |key| top.get(key).is_some();
        // A list of timed entries makes it a flight, so that a misspelt `waypoints` gets its hint.
        let timed =
            top.as_mapping().is_some_and(|map| map.values().any(|list| list[0].get("time").is_some()));
        Ok((timed || has("waypoints")) && !has("vehicles") && !has("sphere"))
    };
    if read_yaml(file, is_flight)? {
        options.print(&FlightSummary::new(&Flight::load(Some(file))?))
    } else {
        let fleet = Fleet::load(Some(file), options.fleet_size)?;
        options.print(&FleetSummary::new(fleet, options.settings(ActuatorModel::Rotors))?)
    }
}

#[derive(Serialize)]
struct FleetSummary {
    #[serde(skip)]
    fleet: Fleet,
    fleet_size: usize,
    payload_mass_kg: f64,
    total_mass_kg: f64,
    centre_of_mass_m: [f64; 3],
    /// All rotors' thrust over the weight.
    thrust_to_weight: f64,
    /// The most lift over the weight, while level and with every contact kept.
    usable_thrust_to_weight: f64,
    controlled_axes: usize,
    can_hover: bool,
    hover_peak_load: f64,
}

impl FleetSummary {
    fn new(fleet: Fleet, settings: Settings) -> Result<Self, Error> {
        let (total, hover) = (*fleet.total(), fleet.hover_reference(&Vector3::z()));
        let thrust_of =
            |mount| fleet.type_of(mount).max_thrust * fleet.actuation(mount).rotors.count() as f64;
        let thrust: f64 = fleet.mounts().iter().map(thrust_of).sum();
        let thrust_to_weight = thrust / (total.mass * fleet.gravity());

        let allocator = Allocator::new(fleet.clone(), settings)?;
        let result_of = |reference| {
            let (state, _) = allocator.optimum(&reference)?;
            Ok::<_, Error>(fleet.measure(settings.actuator_model, &state, &Vector3::zeros()))
        };
        let (hovering, climbing) = (result_of(hover)?, result_of(hover * thrust_to_weight.min(1e6))?);
        let in_contact = hovering.least_push.is_none_or(|(push, _)| push > -1e-3);
        Ok(Self {
            fleet_size: fleet.size(),
            payload_mass_kg: fleet.payload().map_or(0.0, |(body, _)| body.mass),
            total_mass_kg: total.mass,
            centre_of_mass_m: (total.moment / total.mass).into(),
            thrust_to_weight,
            usable_thrust_to_weight: climbing.wrench.z / hover.z,
            controlled_axes: allocator.rank(),
            can_hover: in_contact && (hovering.wrench - hover).norm() <= 1e-3 * (1.0 + hover.norm()),
            hover_peak_load: hovering.peak_load,
            fleet,
        })
    }
}

/// Three decimals, without the sign of a rounded zero.
fn rounded<const N: usize>(values: [f64; N]) -> [f64; N] {
    values.map(|value| (value * 1e3).round() / 1e3 + 0.0)
}

fn roll_pitch_yaw((roll, pitch, yaw): (f64, f64, f64)) -> [f64; 3] {
    rounded([roll, pitch, yaw].map(f64::to_degrees))
}

impl fmt::Display for FleetSummary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mounts = self.fleet.mounts();
        let pushing = mounts.iter().filter(|mount| mount.contact.is_some()).count();
        let noun = if mounts.len() == 1 { "vehicle" } else { "vehicles" };
        writeln!(
            f,
            "fleet             {} {noun}: {pushing} push-only, {} rigid",
            mounts.len(),
            mounts.len() - pushing
        )?;
        for (index, (name, kind)) in self.fleet.types().iter().enumerate() {
            let count = mounts.iter().filter(|mount| mount.vehicle_type == index).count();
            writeln!(
                f,
                "  {count} of type {name}: {} kg, {} rotors of {} N",
                kind.mass,
                self.fleet.actuations()[index].rotors.count(),
                kind.max_thrust
            )?;
        }
        for mount in mounts.iter().filter(|_| mounts.len() <= LISTED) {
            let (position, angles) =
                (rounded(mount.position.into()), roll_pitch_yaw(mount.orientation.euler_angles()));
            writeln!(f, "  {} at {position:?} m, turned {angles:?} degrees", mount.name)?;
        }
        writeln!(
            f,
            "mass              {:.2} kg, of which payload {:.2} kg",
            self.total_mass_kg, self.payload_mass_kg
        )?;
        writeln!(f, "centre of mass    {:?} m", rounded(self.centre_of_mass_m))?;
        if self.thrust_to_weight.is_finite() {
            let (installed, usable) = (self.thrust_to_weight, self.usable_thrust_to_weight);
            writeln!(
                f,
                "thrust to weight  {installed:.2} installed, {usable:.2} usable: a margin of {:.0} %",
                100.0 * (usable - 1.0)
            )?;
        }
        writeln!(f, "controlled axes   {} of 6", self.controlled_axes)?;
        match self.can_hover {
            true => {
                write!(f, "can hover         yes, with rotors at up to {:.0} %", 100.0 * self.hover_peak_load)
            }
            false => write!(f, "can hover         no"),
        }
    }
}

#[derive(Serialize)]
struct FlightSummary {
    duration_s: f64,
    waypoints: Vec<WaypointSummary>,
}

#[derive(Serialize)]
struct WaypointSummary {
    time: f64,
    position: [f64; 3],
    rpy_deg: [f64; 3],
}

impl FlightSummary {
    fn new(flight: &Flight) -> Self {
        let waypoint = |time| {
            let body = flight.at(time).body;
            WaypointSummary {
                time,
                position: body.position.into(),
                rpy_deg: roll_pitch_yaw(body.motion.attitude.euler_angles()),
            }
        };
        Self { duration_s: flight.duration(), waypoints: flight.waypoint_times().map(waypoint).collect() }
    }
}

impl fmt::Display for FlightSummary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "flight of {} s through {} waypoints", self.duration_s, self.waypoints.len())?;
        self.waypoints.iter().try_for_each(|WaypointSummary { time, position, rpy_deg }| {
            write!(f, "\n  {time} s: at {position:?} m, turned {rpy_deg:?} degrees")
        })
    }
}
