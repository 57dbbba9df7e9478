//! The balance of forces on payload and vehicles as one body, with a spin and an outside wrench.

use nalgebra::Vector3;

use super::body::AccelerationField;
use super::{Acceleration, ActuatorModel, Fleet, Measurement, Mount, MountLoad, STATES, Wrench, split};

/// A vehicle counts as saturated from this part of its maximum thrust on.
const SATURATED: f64 = 0.999;

/// A fleet in one instant's circumstances, from [`Fleet::balance`]. All is in the payload's frame.
///
/// The payload accelerates by the wrench reference plus the outside wrench, and every vehicle with it.
#[derive(Clone, Copy, Debug)]
pub struct Balance<'a> {
    pub(crate) fleet: &'a Fleet,
    /// In rad/s.
    pub(crate) spin: Vector3<f64>,
    pub(crate) external: Wrench,
    /// What the vehicles need for themselves beside their weight and inertia: the sum, and each one's
    /// in its frame. No mount carries it. With no entries, they need nothing.
    pub(crate) own: (Wrench, &'a [Wrench]),
}

impl Fleet {
    /// This fleet at the angular velocity `spin` (rad/s), with an `external` wrench on the payload:
    /// what acts on it beside the vehicles and the weight in its file, such as a floor.
    pub fn balance(&self, spin: &Vector3<f64>, external: &Wrench) -> Balance<'_> {
        Balance { fleet: self, spin: *spin, external: *external, own: (Wrench::zeros(), &[]) }
    }
}

impl Balance<'_> {
    /// The total rotor wrench that a wrench `reference` takes.
    #[inline]
    pub fn rotor_wrench_for(&self, reference: &Wrench) -> Wrench {
        self.fleet.rotor_wrench_for(&(reference + self.external), &self.spin) - self.external + self.own.0
    }

    /// The wrench reference that a total `rotor_wrench` meets.
    pub fn reference_met_by(&self, rotor_wrench: &Wrench) -> Wrench {
        self.fleet.reference_for(&self.acceleration(rotor_wrench), &self.spin) - self.external
    }

    /// The acceleration that a wrench `reference` implies.
    #[inline]
    pub(crate) fn field_implied_by(&self, reference: &Wrench) -> AccelerationField {
        self.fleet.field_implied_by(&(reference + self.external), &self.spin)
    }

    /// The load on each mount under the actuator `state`.
    pub fn loads<'b>(&'b self, state: &'b [f64]) -> impl Iterator<Item = MountLoad> + 'b {
        let (fleet, field) = (
            self.fleet,
            AccelerationField::new(&self.acceleration(&self.fleet.rotor_wrench(state)), &self.spin),
        );
        self.spare_wrenches(state).zip(fleet.attachments()).map(move |((mount, spare), attachment)| {
            let ((force, torque), inertia) = (split(&spare), fleet.inertia_of(mount));
            let turning = inertia * field.angular + field.spin.cross(&(inertia * field.spin));
            let moving = fleet.type_of(mount).mass * field.at(&mount.position);
            MountLoad::new(
                attachment,
                mount.orientation * force - moving,
                mount.orientation * torque - turning,
            )
        })
    }

    /// What `state` does to the payload. `model` says whether a rotor's limit is on each of its two
    /// states or on their norm.
    pub fn measure(&self, model: ActuatorModel, state: &[f64]) -> Measurement {
        let (fleet, rotor_wrench) = (self.fleet, self.fleet.rotor_wrench(state));
        let field = AccelerationField::new(&self.acceleration(&rotor_wrench), &self.spin);
        let pushes = self.spare_wrenches(state).enumerate().filter_map(|(index, (mount, spare))| {
            let own_need = fleet.type_of(mount).mass * field.at(&mount.position);
            Some((mount.contact?.normal.dot(&(mount.orientation * spare.xyz() - own_need)), index))
        });
        let (mut peak, mut saturated_rotors) = (0.0, 0);
        for (mount, values) in fleet.mounts().iter().zip(state.chunks_exact(STATES)) {
            for (index, rotor) in fleet.geometry(mount).rotors() {
                let squared_load = rotor.squared_load(model, values.as_chunks().0[index]);
                if squared_load > peak {
                    peak = squared_load;
                }
                saturated_rotors += usize::from(squared_load >= SATURATED * SATURATED);
            }
        }
        Measurement {
            wrench: self.reference_met_by(&rotor_wrench),
            least_push: pushes.min_by(|a, b| a.0.total_cmp(&b.0)),
            peak_load: peak.sqrt(),
            saturated_rotors,
        }
    }

    /// Each vehicle with its rotors' wrench less its own, in its frame.
    fn spare_wrenches<'b>(&'b self, state: &'b [f64]) -> impl Iterator<Item = (&'b Mount, Wrench)> {
        let spare = |(index, (mount, rotors))| {
            (mount, self.own.1.get(index).map_or(rotors, |own: &Wrench| rotors - own))
        };
        self.fleet.vehicle_wrenches(state).enumerate().map(spare)
    }

    fn acceleration(&self, rotor_wrench: &Wrench) -> Acceleration {
        self.fleet.acceleration(&(rotor_wrench - self.own.0 + self.external), &self.spin)
    }
}
