//! Asking the allocator which wrenches it can hold.

use std::f64::consts::TAU;

use dcc_fleet::eval::Error;
use dcc_fleet::fleet::{Allocator, Fleet, RotorSet, STATES, Wrench, join, split};
use nalgebra::{Matrix6, Vector3};

use crate::check::grip::keeps_contacts;

/// A wrench counts as given if it is right to this part of all rotors' thrust, on the longest lever.
const TOLERANCE: f64 = 1e-4;
/// A limit is found to this part of itself.
const RESOLUTION: f64 = 2e-3;

/// Its wrenches are the rotors' total, about the centre of mass of the whole and along the payload's axes.
pub struct Probe {
    allocator: Allocator,
    /// From such a wrench to one about the payload's origin.
    to_origin: Matrix6<f64>,
    /// Per axis: the size of the largest wrench that the rotors could give.
    pub scale: Wrench,
    /// [`Allocator::wrench_response`], for such wrenches.
    pub response: Matrix6<f64>,
}

impl Probe {
    pub fn new(allocator: Allocator) -> Self {
        let fleet = allocator.fleet();
        let centre = fleet.total().moment / fleet.total().mass;
        let mut to_origin = Matrix6::identity();
        to_origin.fixed_view_mut::<3, 3>(3, 0).copy_from(&centre.cross_matrix());
        let rotors = fleet
            .mounts()
            .iter()
            .flat_map(|mount| fleet.geometry(mount).rotors().map(move |(_, rotor)| (mount, rotor)));
        let levers = rotors
            .map(|(mount, rotor)| (mount.position + mount.orientation * rotor.position - centre).norm());
        let (thrust, lever) = (installed_thrust(fleet), levers.fold(1e-3, f64::max));
        let scale = join(Vector3::repeat(thrust), Vector3::repeat(thrust * lever));
        let mut probe = Self { allocator, to_origin, scale, response: Matrix6::zeros() };
        probe.refit();
        probe
    }

    fn refit(&mut self) {
        self.response = self.to_centre() * self.allocator.wrench_response() * self.to_origin;
    }

    fn to_centre(&self) -> Matrix6<f64> {
        2.0 * Matrix6::identity() - self.to_origin
    }

    pub fn fleet(&self) -> &Fleet {
        self.allocator.fleet()
    }

    pub fn rank(&self) -> usize {
        self.allocator.rank()
    }

    pub fn set_failed(&mut self, vehicle: usize, rotors: RotorSet) -> Result<(), Error> {
        self.allocator.set_failed(vehicle, rotors)?;
        self.refit();
        Ok(())
    }

    /// The wrench that carries the weight, `up` being against gravity.
    pub fn weight(&self, up: &Vector3<f64>) -> Wrench {
        join(self.fleet().total().mass * self.fleet().gravity() * up, Vector3::zeros())
    }

    /// The optimal state for a `wanted` wrench.
    pub fn optimum(&self, wanted: &Wrench) -> Result<Vec<f64>, Error> {
        let (fleet, still) = (self.fleet(), Vector3::zeros());
        let reference = fleet.reference_for(&fleet.acceleration(&(self.to_origin * wanted), &still), &still);
        Ok(self.allocator.optimum(&reference)?.0)
    }

    /// What the rotors give for a `wanted` wrench, if they have its controlled part right and keep every limit.
    fn give(&self, wanted: &Wrench) -> Result<Option<Wrench>, Error> {
        let (fleet, state) = (self.fleet(), self.optimum(wanted)?);
        let given = self.to_centre() * fleet.rotor_wrench(&state);
        let is_right = self.is_small(&(self.response * (given - wanted)));
        Ok((is_right && keeps_stops(fleet, &state) && keeps_contacts(fleet, &state)).then_some(given))
    }

    fn is_small(&self, error: &Wrench) -> bool {
        error.component_div(&self.scale).amax() <= TOLERANCE
    }

    pub fn holds(&self, wanted: &Wrench) -> Result<bool, Error> {
        Ok(self.give(wanted)?.is_some())
    }

    /// Whether it hovers with `up` against gravity, with no error in the axes that it lacks either.
    pub fn hovers(&self, up: &Vector3<f64>) -> Result<bool, Error> {
        let weight = self.weight(up);
        Ok(self.give(&weight)?.is_some_and(|given| self.is_small(&(given - weight))))
    }

    /// Level if it hovers so, or else the direction that its rotors' force takes by itself.
    pub fn hover_direction(&self) -> Result<Option<Vector3<f64>>, Error> {
        let mut up = Vector3::z();
        for _ in 0..8 {
            if self.hovers(&up)? {
                return Ok(Some(up));
            }
            let (force, _) = split(&self.fleet().rotor_wrench(&self.optimum(&self.weight(&up))?));
            up = force.try_normalize(1e-12).unwrap_or(-up);
        }
        Ok(None)
    }

    /// The most that can be added to a `base` along an `axis`, in the direction of this `sign`.
    pub fn limit(&self, base: &Wrench, axis: usize, sign: f64) -> Result<f64, Error> {
        let (mut held, mut missed, mut given) = (0.0, 2.0 * self.scale[axis], 0.0);
        while missed - held > RESOLUTION * held + TOLERANCE * self.scale[axis] / 2.0 {
            let middle = f64::midpoint(held, missed);
            match self.give(&(base + Wrench::ith(axis, sign * middle)))? {
                Some(wrench) => (held, given) = (middle, wrench[axis] - base[axis]),
                None => missed = middle,
            }
        }
        Ok(if given.abs() > TOLERANCE * self.scale[axis] { given } else { 0.0 })
    }
}

/// Of all rotors together (N).
pub fn installed_thrust(fleet: &Fleet) -> f64 {
    fleet
        .mounts()
        .iter()
        .flat_map(|mount| fleet.geometry(mount).rotors())
        .map(|(_, rotor)| rotor.max_thrust)
        .sum()
}

/// The optimum does not know of the stops of a range that is wider than half a turn.
fn keeps_stops(fleet: &Fleet, state: &[f64]) -> bool {
    fleet.mounts().iter().zip(state.chunks(STATES)).all(|(mount, values)| {
        let geometry = fleet.geometry(mount);
        geometry.rotors().all(|(index, rotor)| {
            let Some([least, most]) = rotor.tilt.and_then(|joint| geometry.tilts()[joint].range) else {
                return true;
            };
            let (sin, cos) = (values[2 * index], values[2 * index + 1]);
            let beyond = (sin.atan2(cos) - least).rem_euclid(TAU) - (most - least);
            sin.hypot(cos) * beyond.min(TAU - (most - least) - beyond) <= TOLERANCE || beyond <= 0.0
        })
    })
}
