//! A checked fleet, and the mechanics of vehicles and payload as one rigid body.

use nalgebra::{Isometry3, Matrix3, Matrix6, Rotation3, SVectorView, Vector3};

use super::body::AccelerationField;
use super::vehicle::WrenchMatrix;
use super::{
    Acceleration, Actuation, ActuatorModel, Attachment, Body, Geometry, Pad, STATES, VehicleType, Wrench,
    join, split,
};
use crate::input::InputError;

/// The rule that keeps a push-only vehicle on the payload.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Contact {
    /// The unit vector along which the vehicle pushes.
    pub normal: Vector3<f64>,
    /// The least force along it (N).
    pub min_push: f64,
}

/// One vehicle and its place on the payload.
#[derive(Clone, Debug, PartialEq)]
pub struct Mount {
    /// Its ROS namespace.
    pub name: String,
    /// An index into [`Fleet::types`].
    pub vehicle_type: usize,
    /// Of its centre (m).
    pub position: Vector3<f64>,
    /// The rotation from its frame to the payload's.
    pub orientation: Rotation3<f64>,
    /// `None` for a rigid mount. [`Fleet::attachments`] tells a pad from a push-only mount.
    pub contact: Option<Contact>,
    /// The factor on its share of the cost.
    pub effort_weight: f64,
}

impl Mount {
    /// The vehicle's place on the payload.
    pub fn seat(&self) -> Isometry3<f64> {
        Isometry3::from_parts(self.position.into(), self.orientation.into())
    }

    /// A `wrench` about the vehicle's centre, in its frame, as one on the payload.
    pub(crate) fn on_payload(&self, wrench: &Wrench) -> Wrench {
        let (force, torque) = split(wrench);
        let force = self.orientation * force;
        join(force, self.orientation * torque + self.position.cross(&force))
    }

    /// The matrix that takes a wrench about the vehicle's centre, in its frame, to the payload's.
    pub fn transform(&self) -> Matrix6<f64> {
        let rotation = self.orientation.matrix();
        let mut transform = Matrix6::zeros();
        transform.fixed_view_mut::<3, 3>(0, 0).copy_from(rotation);
        transform.fixed_view_mut::<3, 3>(3, 0).copy_from(&(self.position.cross_matrix() * rotation));
        transform.fixed_view_mut::<3, 3>(3, 3).copy_from(rotation);
        transform
    }
}

/// How the viewer draws a payload.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shape {
    /// By its radius (m).
    Sphere(f64),
    /// By its edges (m).
    Box(Vector3<f64>),
}

/// What an actuator state does to the payload.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Measurement {
    /// The wrench on the payload, gravity aside. With no payload, the rotors' total wrench.
    pub wrench: Wrench,
    /// The least push of any push-only vehicle (N), and that vehicle.
    pub least_push: Option<(f64, usize)>,
    /// The largest load on any rotor, as a part of its limit.
    pub peak_load: f64,
    /// The number of rotors at their limit.
    pub saturated_rotors: usize,
}

/// Vehicles fixed around a payload. Make one with [`Fleet::sphere`], [`Fleet::load`] or
/// [`FleetFile::build`](super::FleetFile::build).
#[derive(Clone, Debug, PartialEq)]
pub struct Fleet {
    types: Vec<(String, VehicleType)>,
    actuations: Vec<Actuation>,
    wrench_matrices: Vec<WrenchMatrix>,
    inertias: Vec<Matrix3<f64>>,
    mounts: Vec<Mount>,
    attachments: Vec<Attachment>,
    payload: Option<(Body, Shape)>,
    gravity: f64,
    bandwidth: f64,
    total: Body,
    total_inverse: Matrix6<f64>,
    /// The body that a wrench reference acts on: the payload, or everything if there is none.
    subject: Body,
    subject_inverse: Matrix6<f64>,
    amplification: Matrix6<f64>,
}

impl Fleet {
    pub(super) fn assemble(
        (types, actuations): (Vec<(String, VehicleType)>, Vec<Actuation>),
        (mut mounts, mut attachments): (Vec<Mount>, Vec<Attachment>),
        payload: Option<(Body, Shape)>,
        gravity: f64,
        bandwidth: f64,
    ) -> Result<Self, InputError> {
        mounts.shrink_to_fit();
        attachments.shrink_to_fit();
        let mut total = payload.map_or_else(Body::default, |(body, _)| body);
        let inertias = types.iter().map(|(_, kind)| kind.inertia.matrix()).collect::<Result<Vec<_>, _>>()?;
        for mount in &mounts {
            let (_, kind) = &types[mount.vehicle_type];
            let inertia = mount.orientation * inertias[mount.vehicle_type] * mount.orientation.inverse();
            total = total + Body::new(kind.mass, mount.position, inertia);
        }
        let subject = payload.map_or(total, |(body, _)| body);
        let invert = |body: &Body| {
            let singular =
                || InputError::new("", "the inertias are too small beside the masses and distances");
            body.mass_matrix().cholesky().map(|factor| factor.inverse()).ok_or_else(singular)
        };
        let subject_inverse = invert(&subject)?;
        Ok(Self {
            wrench_matrices: actuations.iter().map(|actuation| actuation.geometry.wrench_matrix()).collect(),
            total_inverse: invert(&total)?,
            amplification: total.mass_matrix() * subject_inverse,
            types,
            actuations,
            inertias,
            mounts,
            attachments,
            payload,
            gravity,
            bandwidth,
            total,
            subject,
            subject_inverse,
        })
    }

    /// The same fleet with every thrust, and the payload's mass and inertia, times these factors,
    /// and the payload's centre of mass at `centre` (m).
    pub(crate) fn scaled(
        &self,
        thrust: f64,
        payload_mass: f64,
        centre: Vector3<f64>,
    ) -> Result<Self, InputError> {
        let (mut types, mut actuations) = (self.types.clone(), self.actuations.clone());
        actuations.iter_mut().for_each(|actuation| actuation.geometry.scale_thrust(thrust));
        for (_, kind) in &mut types {
            kind.max_thrust *= thrust;
            kind.thrust_coefficient *= thrust;
            kind.thrust_slew *= thrust;
        }
        let payload = self.payload.map(|(body, shape)| {
            (Body::new(payload_mass * body.mass, centre, payload_mass * body.inertia), shape)
        });
        Self::assemble(
            (types, actuations),
            (self.mounts.clone(), self.attachments.clone()),
            payload,
            self.gravity,
            self.bandwidth,
        )
    }

    /// The number of vehicles.
    pub fn size(&self) -> usize {
        self.mounts.len()
    }

    /// The length of a state or a command.
    pub fn states(&self) -> usize {
        STATES * self.size()
    }

    /// The kinds of vehicle, with their names.
    pub fn types(&self) -> &[(String, VehicleType)] {
        &self.types
    }

    /// The vehicles, in the order of the state vector.
    pub fn mounts(&self) -> &[Mount] {
        &self.mounts
    }

    /// How each of [`Fleet::mounts`] holds the payload.
    pub fn attachments(&self) -> &[Attachment] {
        &self.attachments
    }

    /// Whether any vehicle holds the payload by a pad.
    pub fn has_pads(&self) -> bool {
        self.vehicles_with_pads().next().is_some()
    }

    /// The indices of those that do.
    pub(crate) fn vehicles_with_pads(&self) -> impl Iterator<Item = usize> {
        (0..self.size()).filter(|&vehicle| self.attachments[vehicle].pad().is_some())
    }

    /// The point of the payload that is nearest to `point`, in the payload's frame.
    pub(crate) fn nearest_on_payload(&self, point: &Vector3<f64>) -> Vector3<f64> {
        match self.payload() {
            Some((_, Shape::Sphere(radius))) => point.cap_magnitude(*radius),
            Some((_, Shape::Box(size))) => point.sup(&(-size / 2.0)).inf(&(size / 2.0)),
            None => Vector3::zeros(),
        }
    }

    /// The same fleet with this `friction` at every pad, or with rigid mounts in their place.
    pub fn with_friction(&self, friction: Option<f64>) -> Self {
        let mut fleet = self.clone();
        for (mount, attachment) in fleet.mounts.iter_mut().zip(&mut fleet.attachments) {
            if let Attachment::Pad(pad) = *attachment {
                *attachment =
                    friction.map_or(Attachment::Rigid, |friction| Attachment::Pad(Pad { friction, ..pad }));
                mount.contact = attachment.contact();
            }
        }
        fleet
    }

    /// The inertia of the vehicle on `mount` about its centre, in the payload's axes (kg m²).
    pub(crate) fn inertia_of(&self, mount: &Mount) -> Matrix3<f64> {
        mount.orientation * self.inertias[mount.vehicle_type] * mount.orientation.inverse()
    }

    /// The kind of the vehicle on `mount`.
    pub fn type_of(&self, mount: &Mount) -> &VehicleType {
        &self.types[mount.vehicle_type].1
    }

    /// The actuators of each of [`Fleet::types`].
    pub fn actuations(&self) -> &[Actuation] {
        &self.actuations
    }

    /// The actuators of the vehicle on `mount`.
    pub fn actuation(&self, mount: &Mount) -> &Actuation {
        &self.actuations[mount.vehicle_type]
    }

    /// The rotors and tilt joints of the vehicle on `mount`.
    pub fn geometry(&self, mount: &Mount) -> &Geometry {
        &self.actuation(mount).geometry
    }

    /// The payload, if there is one.
    pub fn payload(&self) -> Option<&(Body, Shape)> {
        self.payload.as_ref()
    }

    /// The payload and the vehicles together.
    pub fn total(&self) -> &Body {
        &self.total
    }

    /// In m/s².
    pub fn gravity(&self) -> f64 {
        self.gravity
    }

    /// `w` in the actuators' response `ẋ = w (u − x)` (1/s).
    pub fn actuator_bandwidth(&self) -> f64 {
        self.bandwidth
    }

    /// The wrench reference that gives `acceleration` at the angular velocity `spin` (rad/s).
    pub fn reference_for(&self, acceleration: &Acceleration, spin: &Vector3<f64>) -> Wrench {
        self.subject.mass_matrix() * acceleration + self.subject.spin_wrench(spin)
    }

    /// The wrench reference that carries the weight, `up` being the unit vector against gravity.
    pub fn hover_reference(&self, up: &Vector3<f64>) -> Wrench {
        self.reference_for(&join(self.gravity * up, Vector3::zeros()), &Vector3::zeros())
    }

    /// The total rotor wrench that a wrench `reference` takes at the angular velocity `spin` (rad/s).
    #[inline]
    pub fn rotor_wrench_for(&self, reference: &Wrench, spin: &Vector3<f64>) -> Wrench {
        if *spin == Vector3::zeros() {
            return self.amplification * reference;
        }
        self.amplification * (reference - self.subject.spin_wrench(spin)) + self.total.spin_wrench(spin)
    }

    /// The acceleration that a wrench `reference` implies at the angular velocity `spin` (rad/s).
    #[inline]
    pub(crate) fn field_implied_by(&self, reference: &Wrench, spin: &Vector3<f64>) -> AccelerationField {
        let net =
            if *spin == Vector3::zeros() { *reference } else { reference - self.subject.spin_wrench(spin) };
        AccelerationField::new(&(self.subject_inverse * net), spin)
    }

    /// The total rotor wrench per unit of wrench reference.
    pub(super) fn amplification(&self) -> &Matrix6<f64> {
        &self.amplification
    }

    /// The acceleration under a total `rotor_wrench` at the angular velocity `spin` (rad/s).
    pub fn acceleration(&self, rotor_wrench: &Wrench, spin: &Vector3<f64>) -> Acceleration {
        self.total_inverse * (rotor_wrench - self.total.spin_wrench(spin))
    }

    /// The total wrench of the rotors in `state`.
    pub fn rotor_wrench(&self, state: &[f64]) -> Wrench {
        self.vehicle_wrenches(state).map(|(mount, own)| mount.on_payload(&own)).sum()
    }

    /// What `state` does to the payload at the angular velocity `spin` (rad/s). `model` says
    /// whether a rotor's limit is on each of its two states or on their norm.
    pub fn measure(&self, model: ActuatorModel, state: &[f64], spin: &Vector3<f64>) -> Measurement {
        self.balance(spin, &Wrench::zeros()).measure(model, state)
    }

    /// Each vehicle with its rotors' wrench about its own centre, in its own frame.
    pub(super) fn vehicle_wrenches<'a>(
        &'a self,
        state: &'a [f64],
    ) -> impl Iterator<Item = (&'a Mount, Wrench)> {
        self.mounts.iter().zip(state.chunks_exact(STATES)).map(|(mount, values)| {
            let columns = self.wrench_matrices[mount.vehicle_type].column_iter();
            let values = SVectorView::<f64, STATES>::from_slice(values);
            (mount, columns.zip(&values).fold(Wrench::zeros(), |sum, (column, &value)| sum + column * value))
        })
    }
}
