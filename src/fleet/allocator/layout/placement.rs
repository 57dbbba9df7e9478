//! Where a block's vehicles sit on the payload, and what their contacts need.

use fearless_simd::prelude::*;

use super::{Airframe, enforceable_contact};
use crate::fleet::Mount;
use crate::fleet::allocator::simd::{
    Lanes, Matrices, Real, Symmetric, V, add_cross, add_scaled, broadcast, dot, halves, joined, load,
    load_matrix, plus, scaled, set_lane, times,
};
use crate::fleet::body::AccelerationField;

/// Lanes with no contact to keep have zeros in the contact's fields.
#[derive(Clone, Debug, Default)]
#[repr(C)] // Keeps the fields in the order in which a pass reads them.
pub struct Placement<T: Real> {
    /// The rotation from each vehicle's frame to the payload's, unless none is turned.
    pub rotation: Option<Box<Matrices<T>>>,
    position: [Lanes<T>; 3],
    /// The contact's normal in the payload's frame, times the vehicle's mass.
    inertial_normal: [Lanes<T>; 3],
    pub min_push: Lanes<T>,
    /// The contact's normal in the vehicle's frame.
    pub normal: [Lanes<T>; 3],
}

impl<T: Real> Placement<T> {
    pub fn new<'a>(members: impl Iterator<Item = (&'a Mount, &'a Airframe)>) -> Self {
        let (mut placement, mut rotation, mut turned) = (Self::default(), Matrices::default(), false);
        for (lane, (mount, airframe)) in members.enumerate() {
            set_lane(&mut placement.position, lane, &mount.position);
            set_lane(rotation.as_flattened_mut(), lane, &mount.orientation.matrix().transpose());
            turned |= !mount.orientation.matrix().is_identity(0.0);
            if let Some((contact, normal)) = enforceable_contact(mount, airframe) {
                set_lane(&mut placement.inertial_normal, lane, &(airframe.kind.mass * contact.normal));
                set_lane(&mut placement.normal, lane, &normal);
                placement.min_push.set_lane(lane, contact.min_push);
            }
        }
        Self { rotation: turned.then(|| Box::new(rotation)), ..placement }
    }

    /// The fleet's multipliers as each vehicle sees them: about its centre, in its frame.
    #[inline(always)]
    pub fn local_multipliers<S: Simd>(&self, simd: S, zeta: &[V<S, T>; 6]) -> [V<S, T>; 6] {
        let [force, torque] = halves(*zeta);
        let force = add_cross(force, &torque, &load(simd, &self.position));
        joined(self.to_vehicle(simd, force), self.to_vehicle(simd, torque))
    }

    /// A vector in the payload's frame, in each vehicle's.
    #[inline(always)]
    pub fn to_vehicle<S: Simd>(&self, simd: S, vector: [V<S, T>; 3]) -> [V<S, T>; 3] {
        let Some(rows) = &self.rotation else { return vector };
        let mut turned = scaled(vector[0], load(simd, &rows[0]));
        add_scaled(&mut turned, vector[1], &load(simd, &rows[1]));
        plus(turned, vector[2], &load(simd, &rows[2]))
    }

    /// The inverse of [`Placement::to_vehicle`].
    #[inline(always)]
    pub fn to_payload<S: Simd>(&self, simd: S, vector: [V<S, T>; 3]) -> [V<S, T>; 3] {
        match &self.rotation {
            Some(rows) => times(&load_matrix(simd, rows), &vector),
            None => vector,
        }
    }

    /// A wrench about each vehicle's centre, in its frame, as one on the payload.
    #[inline(always)]
    pub fn on_payload<S: Simd>(&self, simd: S, wrench: [V<S, T>; 6]) -> [V<S, T>; 6] {
        let [force, torque] = halves(wrench);
        let force = self.to_payload(simd, force);
        joined(force, add_cross(self.to_payload(simd, torque), &load(simd, &self.position), &force))
    }

    /// The same for that wrench's `jacobian`.
    #[inline(always)]
    pub fn move_to_payload<S: Simd>(&self, simd: S, jacobian: &mut Symmetric<S, T>) {
        if let Some(rows) = &self.rotation {
            jacobian.rotate(&load_matrix(simd, rows));
        }
        jacobian.shift(&load(simd, &self.position));
    }

    /// What an accelerometer at each vehicle's centre reads, in the payload's frame.
    #[inline(always)]
    pub fn acceleration<S: Simd>(&self, simd: S, field: &Field<S, T>) -> [V<S, T>; 3] {
        let mut acceleration = field.origin;
        for axis in 0..3 {
            add_scaled(&mut acceleration, self.position[axis].get(simd), &field.gradient[axis]);
        }
        acceleration
    }

    /// The rotor force along each contact normal that gives the least push: the push itself, and
    /// what the vehicle needs for its own weight and inertia.
    #[inline(always)]
    pub fn needed_force<S: Simd>(&self, simd: S, field: &Field<S, T>) -> V<S, T> {
        self.min_push.get(simd) + self.inertial_force(simd, field)
    }

    /// The second part of [`Placement::needed_force`].
    #[inline(always)]
    pub fn inertial_force<S: Simd>(&self, simd: S, field: &Field<S, T>) -> V<S, T> {
        dot(&load(simd, &self.inertial_normal), &self.acceleration(simd, field))
    }

    /// Raises each vehicle's multiplier of force along its contact normal.
    #[inline(always)]
    pub fn add_contact_multiplier<S: Simd>(&self, simd: S, by: V<S, T>, multipliers: &mut [V<S, T>; 6]) {
        for axis in 0..3 {
            multipliers[axis] = self.normal[axis].get(simd).mul_add(by, multipliers[axis]);
        }
    }
}

/// The accelerometer readings of an [`AccelerationField`], in every lane.
pub struct Field<S: Simd, T: Real> {
    origin: [V<S, T>; 3],
    /// By columns.
    gradient: [[V<S, T>; 3]; 3],
}

impl<S: Simd, T: Real> Field<S, T> {
    #[inline(always)]
    pub fn new(simd: S, field: &AccelerationField) -> Self {
        let origin = broadcast(simd, &field.origin);
        let mut gradient = [origin; 3];
        for axis in 0..3 {
            gradient[axis] = broadcast(simd, &field.gradient.column(axis).into_owned());
        }
        Self { origin, gradient }
    }
}
