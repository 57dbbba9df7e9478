//! The control effectiveness of a block's vehicles, each in its own frame.

use std::f64::consts::PI;

use fearless_simd::prelude::*;

use super::Airframe;
use super::bounds::Sectors;
use crate::fleet::allocator::simd::{Lanes, Real, Symmetric, V, Vector, for_lower_triangle, load, set_lane};
use crate::fleet::{ARMS, ActuatorModel, ROTORS};

/// Per state of a channel: the axes of the wrench that it moves. The `sin` column of `A` has no
/// vertical force and the `cos` column no horizontal one.
const MOVES: [[bool; 6]; 2] = [[true, true, false, true, true, true], [false, false, true, true, true, true]];

/// A pair of states that moves as one: a rotor in the virtual model, an arm in the real one.
#[derive(Clone, Debug, Default)]
pub struct Channel<T: Real> {
    /// The `sin` and the `cos` column of `A`, over the effort weight.
    pub effectiveness: [[Lanes<T>; 6]; 2],
    /// The effort weight times the number of working rotors. The channel's wrench is
    /// `weight · effectiveness · state`.
    pub weight: Lanes<T>,
}

impl<T: Real> Channel<T> {
    /// The optimal state for a vehicle's `multipliers`, limits aside.
    #[inline(always)]
    pub fn unconstrained<S: Simd>(&self, simd: S, multipliers: &[V<S, T>; 6]) -> [V<S, T>; 2] {
        let mut state = self.along_force(simd, &[multipliers[0], multipliers[1], multipliers[2]]);
        for axis in 3..6 {
            for part in 0..2 {
                state[part] =
                    self.effectiveness[part][axis].get(simd).times_plus(multipliers[axis], state[part]);
            }
        }
        state
    }

    /// The same for multipliers of `force` alone.
    #[inline(always)]
    pub fn along_force<S: Simd>(&self, simd: S, force: &[V<S, T>; 3]) -> [V<S, T>; 2] {
        let [sin, cos] = &self.effectiveness;
        [sin[0].get(simd).times_plus(force[0], sin[1].get(simd) * force[1]), cos[2].get(simd) * force[2]]
    }

    /// Adds the wrench of a `state` that has the weight in it.
    #[inline(always)]
    pub fn add_wrench<S: Simd>(&self, simd: S, state: [V<S, T>; 2], wrench: &mut [V<S, T>; 6]) {
        for part in 0..2 {
            for axis in 0..6 {
                if MOVES[part][axis] {
                    wrench[axis] =
                        self.effectiveness[part][axis].get(simd).times_plus(state[part], wrench[axis]);
                }
            }
        }
    }

    /// Adds that wrench's Jacobian, given the state's derivative in the unconstrained one.
    #[inline(always)]
    pub fn add_jacobian<S: Simd>(&self, simd: S, slopes: [[V<S, T>; 2]; 2], jacobian: &mut Symmetric<S, T>) {
        let columns = [load(simd, &self.effectiveness[0]), load(simd, &self.effectiveness[1])];
        let mut changes = columns;
        for part in 0..2 {
            for axis in 0..6 {
                let [sin, cos] = [slopes[part][0] * columns[0][axis], slopes[part][1] * columns[1][axis]];
                changes[part][axis] = match [MOVES[0][axis], MOVES[1][axis]] {
                    [true, true] => slopes[part][0].times_plus(columns[0][axis], cos),
                    [true, false] => sin,
                    [false, _] => cos,
                };
            }
        }
        for_lower_triangle!(|i, j| for part in 0..2 {
            if MOVES[part][j] {
                jacobian.0[i][j] = changes[part][i].times_plus(columns[part][j], jacobian.0[i][j]);
            }
        });
    }
}

/// What a pass needs of eight airframes. Unused lanes have no rotors.
#[derive(Clone, Debug)]
pub struct Effectors<T: Real> {
    /// The real model uses the first six.
    pub channels: [Channel<T>; ROTORS],
    /// The multiplier of force that asks a rotor for its maximum thrust.
    pub saturating_multiplier: Lanes<T>,
    /// Per rotor (N).
    pub max_thrust: Lanes<T>,
    /// Present if a vehicle's tilt range is at most half a turn.
    pub sectors: Option<Sectors<T>>,
}

impl<T: Real> Effectors<T> {
    /// From airframes with their effort weights.
    pub fn new(members: &[(&Airframe, f64)], model: ActuatorModel) -> Self {
        let mut effectors = Self {
            channels: Default::default(),
            saturating_multiplier: Lanes::all(1.0),
            max_thrust: Lanes::all(1.0),
            sectors: None,
        };
        for (lane, &(airframe, effort_weight)) in members.iter().enumerate() {
            for rotor in (0..ROTORS).filter(|&rotor| airframe.working.contains(rotor)) {
                let index = if model == ActuatorModel::Rotors { rotor % ARMS } else { rotor };
                let channel = &mut effectors.channels[index];
                channel.weight.0[lane] += T::nearest(effort_weight);
                for part in 0..2 {
                    let column = airframe.columns.column(2 * rotor + part) / effort_weight;
                    set_lane(&mut channel.effectiveness[part], lane, &column);
                }
            }
            effectors.saturating_multiplier.set_lane(lane, effort_weight / airframe.kind.max_thrust);
            effectors.max_thrust.set_lane(lane, airframe.kind.max_thrust);
            if let Some(stops) = airframe.stops().filter(|[least, most]| most - least <= PI) {
                effectors.sectors.get_or_insert_default().fill(lane, stops, airframe.least_thrust());
            }
        }
        effectors
    }
}
