//! The fleet laid out for a tick: blocks of eight vehicles, each number across the lanes.

use std::sync::Arc;

use fearless_simd::prelude::*;
use nalgebra::{Matrix6, Vector3, Vector6};

use super::{Airframe, Airframes, Pads, load_matrix};
use crate::fleet::allocator::simd::{
    Lanes, V, add_cross, add_scaled, broadcast, dot, halves, joined, load, plus, scaled, set_lane, times,
};
use crate::fleet::body::AccelerationField;
use crate::fleet::{Attachment, Contact, Fleet, Mount, join};

/// A contact is left to itself when the vehicle has less than this part of its ideal authority
/// (squared) along the normal. Keeping it would take full thrust for next to no push.
pub const LEAST_CONTACT_AUTHORITY: f64 = 4e-3;

/// The contact rule of `mount`, if its working rotors can keep it, with the normal in the
/// vehicle's frame.
pub fn enforceable_contact(mount: &Mount, airframe: &Airframe) -> Option<(Contact, Vector6<f64>)> {
    let contact = mount.contact?;
    let normal = join(mount.orientation.inverse() * contact.normal, Vector3::zeros());
    let authority = normal.dot(&(airframe.gram * normal)) / airframe.ideal_gram()[0];
    (authority > LEAST_CONTACT_AUTHORITY).then_some((contact, normal))
}

/// Eight vehicles. Lanes with no contact to keep have zeros in the contact's fields.
#[derive(Clone, Debug)]
#[repr(C)] // Keeps the fields in the order in which a pass reads them.
pub struct Block {
    pub airframes: Arc<Airframes>,
    /// Their index in the layout.
    pub table: usize,
    /// The rows of the rotation from each vehicle's frame to the payload's, unless none is turned.
    pub rotation: Option<Box<[[Lanes; 3]; 3]>>,
    pub pads: Option<Box<Pads>>,
    pub position: [Lanes; 3],
    /// The contact's normal in the payload's frame, times the vehicle's mass.
    pub inertial_normal: [Lanes; 3],
    pub min_push: Lanes,
    /// The wrench on the payload per unit of contact multiplier while no rotor saturates. It is also the
    /// push per unit of the fleet's multipliers.
    pub contact_column: [Lanes; 6],
    /// The contact multiplier per newton of push while no rotor saturates.
    pub contact_stiffness: Lanes,
    /// The contact's normal in the vehicle's frame.
    pub normal: [Lanes; 3],
    /// The block's part of `H R⁻¹ Hᵀ` with no limit active.
    pub gram: Matrix6<f64>,
}

impl Block {
    pub fn new<'a>(
        fleet: &Fleet,
        members: impl Iterator<Item = ((&'a Mount, &'a Airframe), &'a Attachment)>,
        table: usize,
        airframes: Arc<Airframes>,
    ) -> Self {
        let mut block = Self {
            airframes,
            table,
            rotation: None,
            pads: None,
            position: Default::default(),
            inertial_normal: Default::default(),
            min_push: Lanes::default(),
            contact_column: Default::default(),
            contact_stiffness: Lanes::default(),
            normal: Default::default(),
            gram: Matrix6::zeros(),
        };
        let (mut rotation, mut turned) = (<[[Lanes; 3]; 3]>::default(), false);
        let mut mixed = false;
        for (lane, ((mount, airframe), attachment)) in members.enumerate() {
            // A vehicle that cannot keep the limits of its pad still keeps its push, if it can.
            match attachment.pad().filter(|_| Pads::can_hold(airframe)) {
                Some(pad) => block.pads.get_or_insert_default().fill(lane, fleet, mount, &pad, airframe),
                None => mixed = true,
            }
            let (transform, gram) = (mount.transform(), airframe.gram / mount.effort_weight);
            block.gram += transform * gram * transform.transpose();
            set_lane(&mut block.position, lane, &mount.position);
            set_lane(rotation.as_flattened_mut(), lane, &mount.orientation.matrix().transpose());
            turned |= !mount.orientation.matrix().is_identity(0.0);
            if let Some((contact, normal)) = enforceable_contact(mount, airframe) {
                set_lane(&mut block.inertial_normal, lane, &(airframe.kind.mass * contact.normal));
                set_lane(&mut block.contact_column, lane, &(transform * gram * normal));
                set_lane(&mut block.normal, lane, &normal);
                block.min_push.0[lane] = contact.min_push;
                block.contact_stiffness.0[lane] = normal.dot(&(gram * normal)).recip();
            }
        }
        block.pads.iter_mut().for_each(|pads| pads.mixed = mixed);
        block.rotation = turned.then(|| Box::new(rotation));
        block
    }

    /// The fleet's multipliers as each vehicle sees them: about its centre, in its frame.
    #[inline(always)]
    pub fn local_multipliers<S: Simd>(&self, simd: S, &[fx, fy, fz, mx, my, mz]: &[V<S>; 6]) -> [V<S>; 6] {
        let force = add_cross([fx, fy, fz], &[mx, my, mz], &load(simd, &self.position));
        joined(self.to_vehicle(simd, force), self.to_vehicle(simd, [mx, my, mz]))
    }

    /// A vector in the payload's frame, in each vehicle's.
    #[inline(always)]
    pub fn to_vehicle<S: Simd>(&self, simd: S, vector: [V<S>; 3]) -> [V<S>; 3] {
        let Some(rows) = &self.rotation else { return vector };
        let mut turned = scaled(vector[0], load(simd, &rows[0]));
        add_scaled(&mut turned, vector[1], &load(simd, &rows[1]));
        plus(turned, vector[2], &load(simd, &rows[2]))
    }

    /// The inverse of [`Block::to_vehicle`].
    #[inline(always)]
    pub fn to_payload<S: Simd>(&self, simd: S, vector: [V<S>; 3]) -> [V<S>; 3] {
        match &self.rotation {
            Some(rows) => times(&load_matrix(simd, rows), &vector),
            None => vector,
        }
    }

    /// What an accelerometer at each vehicle's centre reads, in the payload's frame.
    #[inline(always)]
    pub fn acceleration<S: Simd>(&self, simd: S, field: &AccelerationField) -> [V<S>; 3] {
        let (position, mut acceleration) = (load(simd, &self.position), broadcast(simd, &field.origin));
        for row in 0..3 {
            for column in 0..3 {
                acceleration[row] =
                    position[column].mul_add(field.gradient[(row, column)], acceleration[row]);
            }
        }
        acceleration
    }

    /// A wrench about each vehicle's centre, in its frame, as one on the payload.
    #[inline(always)]
    pub fn on_payload<S: Simd>(&self, simd: S, wrench: [V<S>; 6]) -> [V<S>; 6] {
        let [force, torque] = halves(wrench);
        let force = self.to_payload(simd, force);
        joined(force, add_cross(self.to_payload(simd, torque), &load(simd, &self.position), &force))
    }

    /// The rotor force along each contact normal that gives the least push: the push itself, and
    /// what the vehicle needs for its own weight and inertia.
    #[inline(always)]
    pub fn needed_force<S: Simd>(&self, simd: S, field: &AccelerationField) -> V<S> {
        self.min_push.get(simd) + self.inertial_force(simd, field)
    }

    /// The second part of [`Block::needed_force`].
    #[inline(always)]
    pub fn inertial_force<S: Simd>(&self, simd: S, field: &AccelerationField) -> V<S> {
        dot(&load(simd, &self.inertial_normal), &self.acceleration(simd, field))
    }

    /// Raises each vehicle's multiplier of force along its contact normal.
    #[inline(always)]
    pub fn add_contact_multiplier<S: Simd>(
        &self,
        simd: S,
        contact_multiplier: V<S>,
        multipliers: &mut [V<S>; 6],
    ) {
        for axis in 0..3 {
            multipliers[axis] = self.normal[axis].get(simd).mul_add(contact_multiplier, multipliers[axis]);
        }
    }

    /// What the contacts marked in `lanes` take from [`Block::gram`] when they are active.
    pub fn contact_gram(&self, mut lanes: u8) -> Matrix6<f64> {
        let mut sum = Matrix6::zeros();
        while lanes != 0 {
            let lane = lanes.trailing_zeros() as usize;
            let contact_column = Vector6::from_fn(|axis, _| self.contact_column[axis].0[lane]);
            sum += (contact_column * self.contact_stiffness.0[lane]) * contact_column.transpose();
            lanes &= lanes - 1;
        }
        sum
    }
}
