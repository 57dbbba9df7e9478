//! The pads of a block. Vectors are in each vehicle's frame unless stated.

use nalgebra::{Matrix3, Matrix6, Vector3};

use super::{Airframe, LEAST_CONTACT_AUTHORITY};
use crate::fleet::allocator::simd::{Lanes, Matrices, set_lane};
use crate::fleet::allocator::tuning::pads::SOFTNESS;
use crate::fleet::{Fleet, Mount, Pad};

/// The least push of any pad, as a part of one rotor's thrust. At no push the cone has no direction.
const LEAST_PUSH: f64 = 1e-4;

/// Lanes with no pad have values that keep the arithmetic finite.
#[derive(Clone, Debug)]
pub struct Pads {
    /// 1 for the vehicles that have one.
    pub present: Lanes,
    /// Whether the block has vehicles without one.
    pub mixed: bool,
    pub normal: [Lanes; 3],
    /// A unit vector across the normal.
    pub tangent: [Lanes; 3],
    /// From the vehicle's centre to the contact point (m).
    pub lever: [Lanes; 3],
    /// The contact point in the payload's frame (m).
    pub point: [Lanes; 3],
    pub friction: Lanes,
    pub min_push: Lanes,
    pub mass: Lanes,
    pub inertia: Matrices,
    /// The force and the torque per unit of multiplier of a vehicle that could push in every direction.
    pub ideal: [Lanes; 2],
    /// With no rotor at its limit: the wrench about the contact point per unit of the multipliers there,
    /// in the three blocks of `Compliance`.
    pub unsaturated: [Matrices; 3],
}

impl Default for Pads {
    fn default() -> Self {
        let (zero, one) = (Lanes::default(), Lanes::all(1.0));
        let identity = [[one, zero, zero], [zero, one, zero], [zero, zero, one]];
        Self {
            present: zero,
            mixed: false,
            normal: identity[0],
            tangent: identity[1],
            lever: [zero; 3],
            point: [zero; 3],
            friction: one,
            min_push: Lanes::all(LEAST_PUSH),
            mass: zero,
            inertia: identity,
            ideal: [one; 2],
            unsaturated: [identity, Default::default(), identity],
        }
    }
}

impl Pads {
    /// Whether the working rotors can keep a pad's limits, which takes all six axes.
    pub fn can_hold(airframe: &Airframe) -> bool {
        let whiten = Matrix6::from_diagonal(&airframe.ideal_gram().map(|scale| scale.sqrt().recip()));
        (whiten * airframe.gram * whiten - Matrix6::from_diagonal_element(LEAST_CONTACT_AUTHORITY))
            .cholesky()
            .is_some()
    }

    pub fn fill(&mut self, lane: usize, fleet: &Fleet, mount: &Mount, pad: &Pad, airframe: &Airframe) {
        let to_vehicle = mount.orientation.inverse();
        let normal = to_vehicle * pad.contact.normal;
        let (lever, ideal) = (pad.standoff * normal, airframe.ideal_gram() / mount.effort_weight);
        set_lane(&mut self.normal, lane, &normal);
        set_lane(&mut self.tangent, lane, &normal.cross(&Vector3::ith(normal.iamin(), 1.0)).normalize());
        set_lane(&mut self.lever, lane, &lever);
        set_lane(&mut self.point, lane, &(mount.position + pad.standoff * pad.contact.normal));
        set_lane(
            self.inertia.as_flattened_mut(),
            lane,
            &(to_vehicle * fleet.inertia_of(mount) * mount.orientation),
        );
        set_lane(&mut self.ideal, lane, &[ideal[0], ideal[3]]);
        (self.present.0[lane], self.friction.0[lane], self.mass.0[lane]) =
            (1.0, pad.friction, airframe.kind.mass);
        self.min_push.0[lane] = pad.contact.min_push.max(LEAST_PUSH * airframe.kind.max_thrust);

        let mut shift = Matrix6::identity();
        shift.fixed_view_mut::<3, 3>(3, 0).copy_from(&-lever.cross_matrix());
        let gram = shift * airframe.gram * shift.transpose() / mount.effort_weight
            + Matrix6::from_diagonal(&(SOFTNESS * ideal));
        let part = |row, column| -> Matrix3<f64> { gram.fixed_view::<3, 3>(row, column).into() };
        let torque_stiffness = part(3, 3).try_inverse().unwrap_or_default();
        let coupling = part(0, 3) * torque_stiffness;
        for (stored, matrix) in
            self.unsaturated.iter_mut().zip([part(0, 0) - coupling * part(3, 0), coupling, torque_stiffness])
        {
            set_lane(stored.as_flattened_mut(), lane, &matrix.transpose());
        }
    }
}
