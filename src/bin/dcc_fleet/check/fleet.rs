//! What a fleet file means.

use std::fmt;

use dcc_fleet::eval::Error;
use dcc_fleet::fleet::{Allocator, Fleet, Settings};
use nalgebra::Vector3;
use serde::Serialize;

use super::capability::{Axes, Envelope, LARGEST_FLEET, Probe, installed_thrust};
use super::grip::{self, GripSummary};
use super::{roll_pitch_yaw, rounded, vehicle_type};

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
    #[serde(flatten)]
    axes: Axes,
    /// While level.
    can_hover: bool,
    hover_peak_load: f64,
    #[serde(flatten)]
    grip: GripSummary,
    #[serde(flatten)]
    envelope: Option<Envelope>,
}

impl FleetSummary {
    pub fn new(fleet: Fleet, settings: Settings) -> Result<Self, Error> {
        let (total, hover) = (*fleet.total(), fleet.hover_reference(&Vector3::z()));
        let thrust_to_weight = installed_thrust(&fleet) / (total.mass * fleet.gravity());

        let allocator = Allocator::new(fleet.clone(), settings)?;
        let result_of = |reference| {
            let (state, _) = allocator.optimum(&reference)?;
            Ok::<_, Error>(fleet.measure(settings.actuator_model, &state, &Vector3::zeros()))
        };
        let (hovering, climbing) = (result_of(hover)?, result_of(hover * thrust_to_weight.min(1e6))?);
        let mut probe = Probe::new(allocator);
        let axes = Axes::new(&probe);
        let envelope = if fleet.size() <= LARGEST_FLEET { Envelope::new(&mut probe, &axes)? } else { None };
        Ok(Self {
            fleet_size: fleet.size(),
            payload_mass_kg: fleet.payload().map_or(0.0, |(body, _)| body.mass),
            total_mass_kg: total.mass,
            centre_of_mass_m: (total.moment / total.mass).into(),
            thrust_to_weight,
            usable_thrust_to_weight: climbing.wrench.z / hover.z,
            controlled_axes: probe.rank(),
            axes,
            envelope,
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
            let actuation = &self.fleet.actuations()[index];
            writeln!(f, "  {count} of type {name}: {} kg, {}", kind.mass, vehicle_type::rotors(actuation))?;
            writeln!(f, "    {}", vehicle_type::actuators(&self.fleet, actuation))?;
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
        writeln!(f, "controlled axes   {} of 6{}", self.controlled_axes, self.axes)?;
        match self.can_hover {
            true => {
                write!(f, "can hover         yes, with rotors at up to {:.0} %", 100.0 * self.hover_peak_load)
            }
            false if self.envelope.is_some() => write!(f, "can hover         only at a lean"),
            false => write!(f, "can hover         no"),
        }?;
        write!(f, "{}", self.grip)?;
        match &self.envelope {
            Some(envelope) => write!(f, "{envelope}"),
            None if self.can_hover && self.fleet_size > LARGEST_FLEET => {
                write!(f, "\nlimits in hover   are found for up to {LARGEST_FLEET} vehicles")
            }
            None => Ok(()),
        }
    }
}
