//! What the fleet file says of a vehicle with a pad.

use nalgebra::{Isometry3, Matrix3, Translation3, Vector3, Vector6};

use crate::fleet::{Fleet, Mount, Pad, Wrench, join, split};

/// All is in the vehicle's frame, unless stated.
#[derive(Clone, Debug)]
pub struct Body {
    pub mass: f64,
    inertia: Matrix3<f64>,
    /// The inverses of its inertia about its centre, and about the contact point.
    pub mobility: [Matrix3<f64>; 2],
    pub normal: Vector3<f64>,
    /// From its centre to the contact point (m).
    pub lever: Vector3<f64>,
    /// Its place on the payload, in the payload's frame.
    pub seat: Isometry3<f64>,
    /// What its pad adds to the push that is needed (N).
    pub reserve: f64,
}

impl Body {
    pub fn new(fleet: &Fleet, mount: &Mount, pad: &Pad, reserve: f64) -> Self {
        let (mass, to_vehicle) = (fleet.type_of(mount).mass, mount.orientation.inverse());
        let (inertia, normal) =
            (to_vehicle * fleet.inertia_of(mount) * mount.orientation, to_vehicle * pad.contact.normal);
        let lever = pad.standoff * normal;
        let about_contact = inertia - mass * lever.cross_matrix() * lever.cross_matrix();
        Self {
            mass,
            inertia,
            mobility: [inertia, about_contact].map(|inertia| inertia.try_inverse().unwrap_or_default()),
            normal,
            lever,
            seat: mount.seat(),
            reserve,
        }
    }

    /// Its place this `gap` (m) behind its seat, in the payload's frame.
    pub fn behind_seat(&self, gap: f64) -> Isometry3<f64> {
        self.seat * Translation3::from(-gap * self.normal)
    }

    /// The wrench that an `acceleration` takes.
    #[inline]
    pub fn wrench_for(&self, acceleration: &Vector6<f64>) -> Wrench {
        let (linear, angular) = split(acceleration);
        join(self.mass * linear, self.inertia * angular)
    }

    /// How far a small `offset` of the vehicle moves its contact point (m).
    #[inline]
    pub fn at_contact(&self, offset: &Vector6<f64>) -> Vector3<f64> {
        let (linear, angular) = split(offset);
        linear + angular.cross(&self.lever)
    }
}
