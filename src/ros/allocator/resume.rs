//! Whether a fleet is flying, by its rotors' first readings.

use crate::fleet::{Allocator, STATES};

/// Rotors carry a fleet if their force is within these parts of its weight. More is a misreading.
const CARRYING: [f64; 2] = [0.7, 2.0];

/// Whether the rotors of the vehicles that have `reported` give their share of what flying takes.
pub fn is_flying(allocator: &Allocator, reported: &[usize]) -> bool {
    let (fleet, mut state) = (allocator.fleet(), vec![0.0; allocator.fleet().states()]);
    for &vehicle in reported {
        state.as_chunks_mut::<STATES>().0[vehicle] =
            allocator.estimated_state(vehicle).expect("it is in the fleet");
    }
    let mass_of = |vehicle: usize| fleet.type_of(&fleet.mounts()[vehicle]).mass;
    let (own, total) = ((0..fleet.size()).map(mass_of).sum::<f64>(), fleet.total().mass);
    let share = reported.iter().copied().map(mass_of).sum::<f64>() / own;
    let carried = fleet.rotor_wrench(&state).xyz().norm() / (share * fleet.gravity());
    // Vehicles that only push may be hovering around a payload that rests.
    let least = if fleet.mounts().iter().all(|mount| mount.contact.is_some()) { own } else { total };
    (CARRYING[0] * least..=CARRYING[1] * total).contains(&carried)
}
