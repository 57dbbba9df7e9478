//! From a fleet file's contents to a checked fleet.

use std::collections::HashSet;
use std::f64::consts::PI;
use std::path::Path;

use nalgebra::{Matrix3, Rotation3, Vector3};

use super::file::VERSION;
use super::schema::{Document, Hold, SphereEntry, TypeEntry, VehicleEntry};
use super::{
    Attachment, Body, Contact, Fleet, FleetFile, Inertia, MAX_FLEET_SIZE, Mount, Pad, PayloadEntry, Shape,
};
use crate::input::{InputError, expect_version, parse_yaml, read_yaml, suggestion, within};

const DEFAULT_FRICTION: f64 = 0.6;

type Mounts = (Vec<Mount>, Vec<Attachment>);

impl Fleet {
    /// The paper's fleet of `fleet_size` VoliroX vehicles around an aluminium shell.
    ///
    /// # Errors
    /// No such fleet can fly.
    pub fn sphere(fleet_size: usize) -> Result<Self, InputError> {
        Self::load(None, Some(fleet_size))
    }

    /// The fleet of `file`, or the paper's. A `fleet_size` replaces a sphere's, and must agree
    /// with a list of vehicles.
    ///
    /// # Errors
    /// The file is unreadable or wrong, or no such fleet can fly.
    pub fn load(file: Option<&Path>, fleet_size: Option<usize>) -> Result<Self, InputError> {
        let build = |document: Document| document.build(fleet_size);
        file.map_or_else(|| build(FleetFile::default().into()), |path| read_yaml(path, build))
    }

    /// The fleet that the `text` of a fleet file describes. `fleet_size` is as for [`Fleet::load`].
    ///
    /// # Errors
    /// The text is wrong, or no such fleet can fly.
    pub fn from_yaml(text: &str, fleet_size: Option<usize>) -> Result<Self, InputError> {
        parse_yaml(text, |document: Document| document.build(fleet_size))
    }
}

impl FleetFile {
    /// Checks the description and makes the fleet. `fleet_size` is as for [`Fleet::load`].
    ///
    /// # Errors
    /// A value is out of range, or no such fleet can fly.
    pub fn build(self, fleet_size: Option<usize>) -> Result<Fleet, InputError> {
        Document::from(self).build(fleet_size)
    }
}

impl Document {
    fn build(mut self, fleet_size: Option<usize>) -> Result<Fleet, InputError> {
        expect_version(self.version, VERSION)?;
        let gravity = self.gravity.unwrap_or(9.81);
        let bandwidth = self.actuator_bandwidth.unwrap_or(100.0);
        within("gravity", gravity, 0.0..=1e3, "m/s^2")?;
        within("actuator_bandwidth", bandwidth, 0.1..=1e5, "1/s")?;
        if self.vehicle_types.is_empty() {
            self.vehicle_types.insert("voliro_x".into(), TypeEntry::default());
        }
        let mut types = Vec::new();
        for (name, entry) in &self.vehicle_types {
            let (kind, actuation) =
                entry.build().map_err(|e| e.inside(format_args!("vehicle_types.{name}")))?;
            types.push(((name.clone(), kind), actuation));
        }
        let payload =
            self.payload.as_ref().map(PayloadEntry::build).transpose().map_err(|e| e.inside("payload"))?;
        let (mounts, payload) = match (&self.sphere, &self.vehicles) {
            (Some(sphere), None) => {
                fleet_size.map_or(Ok(()), |count| sphere.check_size(count))?;
                let count = fleet_size.unwrap_or(sphere.fleet_size);
                let (mounts, shell, shape) = self.spread(sphere, count).map_err(|e| e.inside("sphere"))?;
                (mounts, Some((payload.map_or(shell, |(body, _)| body), shape)))
            }
            (None, Some(entries)) => (self.list(entries, fleet_size)?, payload),
            (Some(_), Some(_)) => return Err(InputError::new("sphere", "cannot stand beside `vehicles`")),
            (None, None) => return Err(InputError::new("", "missing key `vehicles` or `sphere`")),
        };
        Fleet::assemble(types.into_iter().unzip(), mounts, payload, gravity, bandwidth)
    }

    fn type_index(&self, name: Option<&str>) -> Result<usize, InputError> {
        let names = || self.vehicle_types.keys().map(String::as_str);
        match name {
            None if self.vehicle_types.len() == 1 => Ok(0),
            None => Err(InputError::new("type", "is needed, because there are several vehicle types")),
            Some(name) => names().position(|known| known == name).ok_or_else(|| {
                InputError::new(
                    "type",
                    format!("unknown vehicle type `{name}`; {}", suggestion(name, names())),
                )
            }),
        }
    }

    fn spread(&self, sphere: &SphereEntry, count: usize) -> Result<(Mounts, Body, Shape), InputError> {
        sphere.check_size(count)?;
        let radius = sphere.radius.unwrap_or((count as f64).sqrt() / 4.0);
        within("radius", radius, 1e-2..=1e3, "m")?;
        within("thickness", sphere.thickness, 1e-6..=radius, "m")?;
        within("density", sphere.density, 1.0..=1e5, "kg/m^3")?;
        within("standoff", sphere.standoff, 0.0..=100.0, "m")?;
        within("min_push", sphere.min_push, 0.0..=1e6, "N")?;
        let vehicle_type = self.type_index(sphere.vehicle_type.as_deref())?;

        let mount = |index: usize| {
            let z = 1.0 - (2 * index + 1) as f64 / count as f64;
            let (sin, cos) = (index as f64 * PI * (3.0 - 5f64.sqrt())).sin_cos();
            let ring = (1.0 - z * z).sqrt();
            let outward = Vector3::new(ring * cos, ring * sin, z);
            let contact = || Ok(Contact { normal: -outward, min_push: sphere.min_push });
            let attachment = sphere.mount.attachment(contact, sphere.friction, sphere.standoff)?;
            let mount = Mount {
                name: format!("vehicle_{index}"),
                vehicle_type,
                position: (radius + sphere.standoff) * outward,
                orientation: Rotation3::identity(),
                contact: attachment.contact(),
                effort_weight: 1.0,
            };
            Ok((mount, attachment))
        };
        let inner = radius - sphere.thickness;
        let mass = sphere.density * 4.0 / 3.0 * PI * (radius.powi(3) - inner.powi(3));
        let inertia = sphere.density * 8.0 / 15.0 * PI * (radius.powi(5) - inner.powi(5));
        let shell = Body::new(mass, Vector3::zeros(), Matrix3::from_diagonal_element(inertia));
        Ok(((0..count).map(mount).collect::<Result<_, InputError>>()?, shell, Shape::Sphere(radius)))
    }

    fn list(&self, entries: &[VehicleEntry], fleet_size: Option<usize>) -> Result<Mounts, InputError> {
        let count = entries.len();
        check_size("vehicles", count, entries.iter().all(|entry| entry.mount != Hold::Rigid))?;
        if let Some(size) = fleet_size.filter(|&size| size != count) {
            return Err(InputError::new(
                "vehicles",
                format!("lists {count} vehicles, but fleet_size is {size}"),
            ));
        }
        let mut names = HashSet::new();
        let mut mount = |index: usize, entry: &VehicleEntry| {
            let (mount, attachment) = entry.build(index, self.type_index(entry.vehicle_type.as_deref())?)?;
            if mount.contact.is_some() && self.payload.is_none() {
                return Err(InputError::new("mount", "needs a `payload` to push on, unless it is rigid"));
            }
            if !names.insert(mount.name.clone()) {
                return Err(InputError::new("name", format!("`{}` is taken by another vehicle", mount.name)));
            }
            Ok((mount, attachment))
        };
        let located =
            |(index, entry)| mount(index, entry).map_err(|e| e.inside(format_args!("vehicles[{index}]")));
        entries.iter().enumerate().map(located).collect()
    }
}

impl SphereEntry {
    fn check_size(&self, count: usize) -> Result<(), InputError> {
        check_size("fleet_size", count, self.mount != Hold::Rigid)
    }
}

fn check_size(key: &str, count: usize, push_only: bool) -> Result<(), InputError> {
    let cause = match count {
        0 => "a fleet needs at least one vehicle".into(),
        1 if push_only => {
            "one vehicle alone cannot hold a payload by pushing; use two, or a rigid mount".into()
        }
        _ if count <= MAX_FLEET_SIZE => return Ok(()),
        _ => format!("{count} vehicles are more than the limit of {MAX_FLEET_SIZE}"),
    };
    Err(InputError::new(key, cause))
}

impl Inertia {
    /// The inertia of a body whose principal axes are those of its frame.
    pub fn diagonal(xx: f64, yy: f64, zz: f64) -> Self {
        Self(vec![xx, yy, zz])
    }

    pub(super) fn matrix(&self) -> Result<Matrix3<f64>, InputError> {
        let matrix = match self.0[..] {
            [xx, yy, zz] => Matrix3::from_diagonal(&Vector3::new(xx, yy, zz)),
            [xx, yy, zz, xy, xz, yz] => Matrix3::new(xx, xy, xz, xy, yy, yz, xz, yz, zz),
            _ => return Err(InputError::new("inertia", "must be [xx, yy, zz] or [xx, yy, zz, xy, xz, yz]")),
        };
        matrix.diagonal().iter().try_for_each(|&moment| within("inertia", moment, 1e-9..=1e12, "kg m^2"))?;
        matrix
            .cholesky()
            .map(|_| matrix)
            .ok_or_else(|| InputError::new("inertia", "must be positive definite"))
    }
}

impl PayloadEntry {
    fn build(&self) -> Result<(Body, Shape), InputError> {
        within("mass", self.mass, 1e-3..=1e9, "kg")?;
        let inertia = self.inertia.matrix()?;
        self.size.iter().flatten().try_for_each(|&edge| within("size", edge, 1e-3..=1e4, "m"))?;
        // Without a size, draw the solid box that has this inertia.
        let edge = |moment: f64| (6.0 * (inertia.trace() - 2.0 * moment) / self.mass).max(1e-4).sqrt();
        let size = self.size.map_or_else(|| inertia.diagonal().map(edge), Vector3::from);
        Ok((Body::new(self.mass, Vector3::zeros(), inertia), Shape::Box(size)))
    }
}

impl VehicleEntry {
    fn build(&self, index: usize, vehicle_type: usize) -> Result<(Mount, Attachment), InputError> {
        let name = self.name.clone().unwrap_or_else(|| format!("vehicle_{index}"));
        let is_word = name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
        if !is_word || !name.starts_with(|c: char| c.is_ascii_alphabetic()) {
            return Err(InputError::new(
                "name",
                "must be letters, digits and underscores, starting with a letter",
            ));
        }
        self.position.iter().try_for_each(|&part| within("position", part, -1e3..=1e3, "m"))?;
        self.rpy_deg.iter().try_for_each(|&angle| within("rpy_deg", angle, -360.0..=360.0, "degrees"))?;
        let effort_weight = self.effort_weight.unwrap_or(1.0);
        within("effort_weight", effort_weight, 0.01..=100.0, "")?;
        let [roll, pitch, yaw] = self.rpy_deg.map(f64::to_radians);
        let attachment = self.attachment()?;
        let mount = Mount {
            name,
            vehicle_type,
            position: self.position.into(),
            orientation: Rotation3::from_euler_angles(roll, pitch, yaw),
            contact: attachment.contact(),
            effort_weight,
        };
        Ok((mount, attachment))
    }

    fn attachment(&self) -> Result<Attachment, InputError> {
        if self.mount != Hold::Pad && self.standoff.is_some() {
            return Err(InputError::new("standoff", "applies to pads alone"));
        }
        let stray = self.normal.map(|_| "normal").or(self.min_push.map(|_| "min_push"));
        if let Some(key) = stray.filter(|_| self.mount == Hold::Rigid) {
            return Err(InputError::new(key, "applies to push_only mounts and pads alone"));
        }
        let contact = || {
            let direction = self.normal.map_or(-Vector3::from(self.position), Vector3::from);
            direction.iter().try_for_each(|&part| within("normal", part, -1e3..=1e3, ""))?;
            let normal =
                direction.try_normalize(1e-9).ok_or_else(|| InputError::new("normal", "has no direction"))?;
            Ok(Contact { normal, min_push: self.min_push.unwrap_or(1.0) })
        };
        self.mount.attachment(
            contact,
            self.friction,
            self.standoff.unwrap_or(SphereEntry::default().standoff),
        )
    }
}

impl Hold {
    fn attachment(
        self,
        contact: impl Fn() -> Result<Contact, InputError>,
        friction: Option<f64>,
        standoff: f64,
    ) -> Result<Attachment, InputError> {
        if self != Self::Pad && friction.is_some() {
            return Err(InputError::new("friction", "applies to pads alone"));
        }
        if self == Self::Rigid {
            return Ok(Attachment::Rigid);
        }
        let (contact, friction) = (contact()?, friction.unwrap_or(DEFAULT_FRICTION));
        within("min_push", contact.min_push, 0.0..=1e6, "N")?;
        within("friction", friction, 0.01..=10.0, "")?;
        within("standoff", standoff, 0.0..=100.0, "m")?;
        Ok(if self == Self::Pad {
            Attachment::Pad(Pad { contact, friction, standoff })
        } else {
            Attachment::PushOnly(contact)
        })
    }
}
