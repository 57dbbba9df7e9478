//! Every key that a fleet file may have. See `docs/fleet-file.md`.
//!
//! It is private, so that it can grow. The public [`FleetFile`] has the keys of the first release.

mod rotors;
mod vehicle_type;

use std::collections::BTreeMap;

use serde::Deserialize;

pub use self::vehicle_type::TypeEntry;
pub(crate) use self::vehicle_type::check_lags;
use super::{FleetFile, MountEntry, MountKind, PayloadEntry, Sphere};

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a fleet file's keys, starting with `version: 1`")]
pub struct Document {
    pub version: u32,
    pub gravity: Option<f64>,
    pub actuator_bandwidth: Option<f64>,
    #[serde(default)]
    pub vehicle_types: BTreeMap<String, TypeEntry>,
    pub payload: Option<PayloadEntry>,
    pub sphere: Option<SphereEntry>,
    pub vehicles: Option<Vec<VehicleEntry>>,
}

impl From<FleetFile> for Document {
    fn from(file: FleetFile) -> Self {
        let FleetFile { version, gravity, actuator_bandwidth, vehicle_types, payload, sphere, vehicles } =
            file;
        let vehicle_types = vehicle_types.into_iter().map(|(name, kind)| (name, kind.into())).collect();
        let (sphere, vehicles) =
            (sphere.map(Into::into), vehicles.map(|list| list.into_iter().map(Into::into).collect()));
        Self { version, gravity, actuator_bandwidth, vehicle_types, payload, sphere, vehicles }
    }
}

/// A [`MountKind`], or a pad.
#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Hold {
    Rigid,
    PushOnly,
    Pad,
}

/// A [`Sphere`] with any kind of mount.
#[derive(Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a sphere's keys")]
pub struct SphereEntry {
    pub fleet_size: usize,
    #[serde(rename = "type")]
    pub vehicle_type: Option<String>,
    pub radius: Option<f64>,
    pub thickness: f64,
    pub density: f64,
    pub standoff: f64,
    pub min_push: f64,
    pub mount: Hold,
    pub friction: Option<f64>,
}

impl Default for SphereEntry {
    fn default() -> Self {
        Sphere::default().into()
    }
}

impl From<Sphere> for SphereEntry {
    fn from(
        Sphere { fleet_size, vehicle_type, radius, thickness, density, standoff, min_push }: Sphere,
    ) -> Self {
        Self {
            fleet_size,
            vehicle_type,
            radius,
            thickness,
            density,
            standoff,
            min_push,
            mount: Hold::PushOnly,
            friction: None,
        }
    }
}

/// A [`MountEntry`] with any kind of mount.
#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a vehicle such as {position: [0, 0, 0], mount: rigid}")]
pub struct VehicleEntry {
    pub name: Option<String>,
    #[serde(rename = "type")]
    pub vehicle_type: Option<String>,
    pub position: [f64; 3],
    #[serde(default)]
    pub rpy_deg: [f64; 3],
    pub mount: Hold,
    pub normal: Option<[f64; 3]>,
    pub min_push: Option<f64>,
    pub friction: Option<f64>,
    pub standoff: Option<f64>,
    pub effort_weight: Option<f64>,
}

impl From<MountEntry> for VehicleEntry {
    fn from(entry: MountEntry) -> Self {
        let MountEntry { name, vehicle_type, position, rpy_deg, mount, normal, min_push, effort_weight } =
            entry;
        let mount = if mount == MountKind::Rigid { Hold::Rigid } else { Hold::PushOnly };
        Self {
            name,
            vehicle_type,
            position,
            rpy_deg,
            mount,
            normal,
            min_push,
            friction: None,
            standoff: None,
            effort_weight,
        }
    }
}
