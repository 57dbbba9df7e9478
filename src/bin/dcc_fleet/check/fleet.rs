//! What a fleet file means.

use std::fmt;

use dcc_fleet::eval::Error;
use dcc_fleet::fleet::{Actuation, Allocator, Fleet, Settings, VehicleType};
use nalgebra::Vector3;
use serde::Serialize;

use super::grip::{self, GripSummary};
use super::{roll_pitch_yaw, rounded};

/// The most vehicles that are listed one by one.
const LISTED: usize = 12;

#[derive(Serialize)]
pub struct FleetSummary {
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
    #[serde(flatten)]
    grip: GripSummary,
}

impl FleetSummary {
    pub fn new(fleet: Fleet, settings: Settings) -> Result<Self, Error> {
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
        Ok(Self {
            fleet_size: fleet.size(),
            payload_mass_kg: fleet.payload().map_or(0.0, |(body, _)| body.mass),
            total_mass_kg: total.mass,
            centre_of_mass_m: (total.moment / total.mass).into(),
            thrust_to_weight,
            usable_thrust_to_weight: climbing.wrench.z / hover.z,
            controlled_axes: allocator.rank(),
            can_hover: grip::hover(&fleet, settings)?.1,
            grip: GripSummary::new(&fleet, settings)?,
            hover_peak_load: hovering.peak_load,
            fleet,
        })
    }
}

impl fmt::Display for FleetSummary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mounts = self.fleet.mounts();
        let pushing = mounts.iter().filter(|mount| mount.contact.is_some()).count();
        let pads = self.fleet.attachments().iter().filter(|attachment| attachment.pad().is_some()).count();
        let with_pads = if pads > 0 { format!("{pads} with pads, ") } else { String::new() };
        let noun = if mounts.len() == 1 { "vehicle" } else { "vehicles" };
        writeln!(
            f,
            "fleet             {} {noun}: {with_pads}{} push-only, {} rigid",
            mounts.len(),
            pushing - pads,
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
            writeln!(f, "    {}", describe_actuators(&self.fleet, kind, &self.fleet.actuations()[index]))?;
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
        }?;
        write!(f, "{}", self.grip)
    }
}

fn describe_actuators(fleet: &Fleet, kind: &VehicleType, actuation: &Actuation) -> String {
    let (default_lag, ms) = (fleet.actuator_bandwidth().recip(), |lag: f64| rounded([1e3 * lag])[0]);
    let rotors = match actuation.rotor_lag {
        Some([up, down]) => format!("speed lags {} ms up and {} ms down", ms(up), ms(down)),
        None => format!("thrust lags {} ms", ms(default_lag)),
    };
    let tilt_lag = ms(actuation.tilt_lag.unwrap_or(default_lag));
    let tilts = match actuation.tilt_range.map(|range| rounded(range.map(f64::to_degrees))) {
        Some([least, most]) if least == most => format!("fixed at {least} degrees"),
        Some([least, most]) => format!("tilt lags {tilt_lag} ms, from {least} to {most} degrees"),
        None => format!("tilt lags {tilt_lag} ms, with no stops"),
    };
    format!(
        "{:.0} to {:.0} rad/s; {rotors}; {tilts}",
        actuation.idle_thrust.sqrt() * kind.max_speed(),
        kind.max_speed()
    )
}
