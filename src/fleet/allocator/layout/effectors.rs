//! The control effectiveness of a block's vehicles, each in its own frame.

use std::f64::consts::PI;

use fearless_simd::prelude::*;

use super::sectors::Sectors;
use super::{Airframe, Wiring};
use crate::fleet::ROTORS;
use crate::fleet::allocator::simd::{Lanes, Real, Symmetric, V, for_lower_triangle, load, members, set_lane};

/// Per column of `A`: the axes of the wrench that an upright rotor on a level joint moves. Its `sin`
/// column has no vertical force and its `cos` column no horizontal one.
const UPRIGHT: [[bool; 6]; 2] =
    [[true, true, false, true, true, true], [false, false, true, true, true, true]];

/// The states that move as one: a rotor's in the virtual model, and in the real one a joint's or a fixed rotor's.
///
/// Its methods take `P` states: `sin` and `cos`, or `cos` alone if it is fixed at a tilt of zero.
#[derive(Clone, Debug, Default)]
#[repr(C)] // Keeps what every pass reads together.
pub struct Channel<T: Real> {
    /// The `sin` and the `cos` column of `A`, over the effort weight.
    pub effectiveness: [[Lanes<T>; 6]; 2],
    /// The effort weight times the number of working rotors. The channel's wrench is
    /// `weight · effectiveness · state`.
    pub weight: Lanes<T>,
    /// Whether it moves other axes than [`UPRIGHT`] on any vehicle.
    pub canted: bool,
    /// The lowest thrust, where the tilt is bounded too.
    pub floor: Lanes<T>,
    /// Present if a vehicle's tilt range is at most half a turn.
    pub sectors: Option<Box<Sectors<T>>>,
}

impl<T: Real> Channel<T> {
    /// The optimal state for a vehicle's `multipliers`, limits aside.
    #[inline(always)]
    pub fn unconstrained<S: Simd, const P: usize>(
        &self,
        simd: S,
        multipliers: &[V<S, T>; 6],
    ) -> [V<S, T>; P] {
        let mut state = self.along_force(simd, &[multipliers[0], multipliers[1], multipliers[2]]);
        for axis in 3..6 {
            for part in 0..P {
                state[part] =
                    self.effectiveness[2 - P + part][axis].get(simd).mul_add(multipliers[axis], state[part]);
            }
        }
        state
    }

    /// The same for multipliers of `force` alone.
    #[inline(always)]
    pub fn along_force<S: Simd, const P: usize>(&self, simd: S, [x, y, z]: &[V<S, T>; 3]) -> [V<S, T>; P] {
        let [sin, cos] = &self.effectiveness;
        let mut both = [sin[0].get(simd).mul_add(*x, sin[1].get(simd) * *y), cos[2].get(simd) * *z];
        if self.canted {
            both[0] += sin[2].get(simd) * *z;
            both[1] += cos[0].get(simd).mul_add(*x, cos[1].get(simd) * *y);
        }
        let mut state = [both[1]; P];
        state.copy_from_slice(&both[2 - P..]);
        state
    }

    /// Adds the wrench of a `state` that has the weight in it.
    #[inline(always)]
    pub fn add_wrench<S: Simd, const P: usize>(
        &self,
        simd: S,
        state: [V<S, T>; P],
        wrench: &mut [V<S, T>; 6],
    ) {
        self.add_entries::<S, P, true>(simd, state, wrench);
        if self.canted {
            self.add_entries::<S, P, false>(simd, state, wrench);
        }
    }

    /// The same for the entries of `A` that an upright rotor has, or for the others.
    #[inline(always)]
    fn add_entries<S: Simd, const P: usize, const OF_UPRIGHT: bool>(
        &self,
        simd: S,
        state: [V<S, T>; P],
        wrench: &mut [V<S, T>; 6],
    ) {
        for part in 0..P {
            for axis in 0..6 {
                if UPRIGHT[2 - P + part][axis] == OF_UPRIGHT {
                    wrench[axis] =
                        self.effectiveness[2 - P + part][axis].get(simd).mul_add(state[part], wrench[axis]);
                }
            }
        }
    }

    /// Adds that wrench's Jacobian, given the state's derivative in the unconstrained one.
    #[inline(always)]
    pub fn add_jacobian<S: Simd, const P: usize>(
        &self,
        simd: S,
        slopes: [[V<S, T>; P]; P],
        jacobian: &mut Symmetric<S, T>,
    ) {
        if self.canted {
            self.add_products::<S, P, true>(simd, slopes, jacobian);
        } else {
            self.add_products::<S, P, false>(simd, slopes, jacobian);
        }
    }

    #[inline(always)]
    fn add_products<S: Simd, const P: usize, const CANTED: bool>(
        &self,
        simd: S,
        slopes: [[V<S, T>; P]; P],
        jacobian: &mut Symmetric<S, T>,
    ) {
        let columns = [load(simd, &self.effectiveness[0]), load(simd, &self.effectiveness[1])];
        let mut changes = columns;
        for part in 0..P {
            for axis in 0..6 {
                let [sin, cos] = [slopes[part][0] * columns[0][axis], slopes[part][P - 1] * columns[1][axis]];
                changes[part][axis] =
                    match [P == 2 && (CANTED || UPRIGHT[0][axis]), CANTED || UPRIGHT[1][axis]] {
                        [true, true] => sin + cos,
                        [true, false] => sin,
                        [false, _] => cos,
                    };
            }
        }
        for_lower_triangle!(|i, j| for part in 0..P {
            if CANTED || UPRIGHT[2 - P + part][j] {
                jacobian.0[i][j] = changes[part][i].mul_add(columns[2 - P + part][j], jacobian.0[i][j]);
            }
        });
    }

    /// Adds a working `rotor` of the vehicle in this `lane`.
    fn add_rotor(&mut self, lane: usize, (airframe, effort_weight): (&Airframe, f64), rotor: usize) {
        self.weight.0[lane] += T::nearest(effort_weight);
        for part in 0..2 {
            let column = airframe.columns.column(2 * rotor + part) / effort_weight;
            set_lane(&mut self.effectiveness[part], lane, &column);
            self.canted |= (0..6).any(|axis| !UPRIGHT[part][axis] && column[axis] != 0.0);
        }
        let limits = airframe.channel_of(rotor);
        self.floor.set_lane(lane, limits.floor());
        if let Some(stops) = limits.stops().filter(|[least, most]| most - least <= PI) {
            self.sectors.get_or_insert_default().fill(lane, stops);
        }
    }
}

/// What a pass needs of eight airframes. Unused lanes have no rotors.
#[derive(Clone, Debug)]
pub struct Effectors<T: Real> {
    /// The [`Wiring`] says how many are in use.
    pub channels: [Channel<T>; ROTORS],
    /// The multiplier of force that asks the strongest rotor for its maximum thrust.
    pub saturating_multiplier: Lanes<T>,
    /// Of that rotor (N).
    pub max_thrust: Lanes<T>,
    /// Whether any channel has sectors, and whether any is canted.
    pub has_sectors: bool,
    pub canted: bool,
}

impl<T: Real> Effectors<T> {
    /// From `airframes` with their effort weights.
    pub fn new(airframes: &[(&Airframe, f64)], wiring: &Wiring) -> Self {
        let mut channels: [Channel<T>; ROTORS] = Default::default();
        for (rotor, wires) in wiring.wires.iter().enumerate() {
            for wire in wires {
                members(wire.lanes)
                    .for_each(|lane| channels[wire.channel].add_rotor(lane, airframes[lane], rotor));
            }
        }
        let per_lane = |of: fn(f64, f64) -> f64| {
            Lanes::from_fn(|lane| {
                airframes.get(lane).map_or(1.0, |&(airframe, weight)| of(airframe.kind.max_thrust, weight))
            })
        };
        Self {
            saturating_multiplier: per_lane(|max_thrust, effort_weight| effort_weight / max_thrust),
            max_thrust: per_lane(|max_thrust, _| max_thrust),
            has_sectors: channels.iter().any(|channel| channel.sectors.is_some()),
            canted: channels.iter().any(|channel| channel.canted),
            channels,
        }
    }
}
