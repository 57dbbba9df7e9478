//! The fleet file of the first release, as types that a program can fill in.

use std::collections::BTreeMap;

use serde::Deserialize;

use super::VehicleType;

/// The most vehicles in a fleet.
pub const MAX_FLEET_SIZE: usize = 100_000;
const DEFAULT_FLEET_SIZE: usize = 16;
pub(super) const VERSION: u32 = 1;

/// A fleet as its file describes it. The default is the paper's: VoliroX vehicles around a sphere.
///
/// It has the keys of the first release alone. [`Fleet::load`](super::Fleet::load) and
/// [`Fleet::from_yaml`](super::Fleet::from_yaml) read every key.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a fleet file's keys, starting with `version: 1`")]
pub struct FleetFile {
    /// The version of the format.
    pub version: u32,
    /// In m/s². By default 9.81.
    pub gravity: Option<f64>,
    /// `w` in the actuators' response `ẋ = w (u − x)` (1/s). By default 100.
    pub actuator_bandwidth: Option<f64>,
    /// The kinds of vehicle, by name. With none, there is the VoliroX as `voliro_x`.
    #[serde(default)]
    pub vehicle_types: BTreeMap<String, VehicleType>,
    /// The load. Listed vehicles without one fly alone; a sphere without one is an empty shell.
    pub payload: Option<PayloadEntry>,
    /// Vehicles spread over a sphere. It stands in place of `vehicles`.
    pub sphere: Option<Sphere>,
    /// Every vehicle's place, in the order of the state vector.
    pub vehicles: Option<Vec<MountEntry>>,
}

/// `[xx, yy, zz]` or `[xx, yy, zz, xy, xz, yz]` of an inertia matrix (kg m²).
#[derive(Clone, Debug, PartialEq, Deserialize)]
pub struct Inertia(pub Vec<f64>);

/// A payload. Its centre of mass is the origin of its frame.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a payload's mass and inertia")]
pub struct PayloadEntry {
    /// In kg.
    pub mass: f64,
    /// About the centre of mass.
    pub inertia: Inertia,
    /// The edges of the box that the viewer draws (m).
    pub size: Option<[f64; 3]>,
}

/// A spherical shell with push-only vehicles on a Fibonacci lattice.
#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a sphere's keys")]
pub struct Sphere {
    /// The number of vehicles `n`.
    pub fleet_size: usize,
    /// A name from `vehicle_types`, needed only when there are several.
    #[serde(rename = "type")]
    pub vehicle_type: Option<String>,
    /// In m. By default `√n / 4`.
    pub radius: Option<f64>,
    /// Of the shell (m).
    pub thickness: f64,
    /// Of the shell (kg/m³).
    pub density: f64,
    /// From the surface to a vehicle's centre (m).
    pub standoff: f64,
    /// The least force along the inward normal (N).
    pub min_push: f64,
}

/// How a vehicle is joined to the payload.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum MountKind {
    /// It may push and pull.
    Rigid,
    /// It must keep pushing along its `normal`.
    PushOnly,
}

/// One vehicle of a list.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a vehicle such as {position: [0, 0, 0], mount: rigid}")]
pub struct MountEntry {
    /// Its ROS namespace. By default `vehicle_` and its index.
    pub name: Option<String>,
    /// A name from `vehicle_types`, needed only when there are several.
    #[serde(rename = "type")]
    pub vehicle_type: Option<String>,
    /// Of its centre (m).
    pub position: [f64; 3],
    /// Roll, pitch and yaw of its frame, about the payload's fixed axes (degrees).
    #[serde(default)]
    pub rpy_deg: [f64; 3],
    /// How it is joined.
    pub mount: MountKind,
    /// Push-only: the direction of the push. By default toward the payload's centre.
    pub normal: Option<[f64; 3]>,
    /// Push-only: the least push (N). By default 1.
    pub min_push: Option<f64>,
    /// The factor on its share of the cost. A vehicle with weight 2 works about half as hard.
    pub effort_weight: Option<f64>,
}

impl Default for FleetFile {
    fn default() -> Self {
        Self {
            version: VERSION,
            gravity: None,
            actuator_bandwidth: None,
            vehicle_types: BTreeMap::new(),
            payload: None,
            sphere: Some(Sphere::default()),
            vehicles: None,
        }
    }
}

impl Default for Sphere {
    fn default() -> Self {
        Self {
            fleet_size: DEFAULT_FLEET_SIZE,
            vehicle_type: None,
            radius: None,
            thickness: 1e-3,
            density: 2700.0,
            standoff: 0.4,
            min_push: 1.0,
        }
    }
}
