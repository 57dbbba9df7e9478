//! Taking whole measured states, a block at a time.

use fearless_simd::f64x8;
use fearless_simd::prelude::*;

use super::health::Health;
use crate::fleet::allocator::layout::Wiring;
use crate::fleet::allocator::simd::{
    BlockValues, angle_of, by_rotor, choose, dot, lane_set, mask, narrowed, splat, splat32,
};
use crate::fleet::{ROTORS, STATES};

/// A block with a value that jumps by more than this is reviewed out of turn.
pub const JUMP: f32 = 0.04;

/// Whether the `measured` values are numbers, and near the `expected` ones. With `REMEMBER`, the
/// measured values become the expected ones, short of absurd sizes.
#[inline(always)]
pub fn is_near<S: Simd, const REMEMBER: bool>(
    simd: S,
    measured: &[f64],
    expected: &mut BlockValues,
    tolerance: f32,
) -> bool {
    let mut ordinary = splat32(simd, 0.0).simd_le(0.0);
    for (measured, expected) in measured.as_chunks::<STATES>().0.iter().zip(expected.as_chunks_mut::<3>().0) {
        for third in 0..3 {
            let values = narrowed(simd, &measured.as_chunks().0[third]);
            ordinary &= (values - expected[third].get(simd)).abs().simd_le(tolerance);
            if REMEMBER {
                expected[third].set(values.max(-2.0).min(2.0));
            }
        }
    }
    ordinary.all_true()
}

/// Whether the `measured` values are numbers of no absurd size.
#[inline(always)]
pub fn is_bounded<S: Simd>(simd: S, measured: &[f64]) -> bool {
    let mut sums = [splat(simd, 0.0); 3];
    for values in measured.as_chunks::<STATES>().0 {
        for third in 0..3 {
            sums[third] += f64x8::load_array_ref(simd, &values.as_chunks().0[third]).abs();
        }
    }
    (sums[0] + sums[1] + sums[2]).simd_le(STATES as f64).all_true()
}

impl Health {
    /// Reads the joints in the `measured` values of up to eight vehicles. Virtual ones have no tilts.
    #[inline(always)]
    pub fn read_values<S: Simd>(&mut self, simd: S, wiring: &Wiring, measured: &[f64], with_tilts: bool) {
        let mut values = BlockValues::default();
        for (to, from) in values.iter_mut().zip(measured.as_chunks().0) {
            to.set(narrowed(simd, from));
        }
        let mut rotors = by_rotor(simd, &values);
        for rotor in 0..ROTORS {
            if wiring.working[rotor] != 0 {
                let speed = dot(&rotors[rotor], &rotors[rotor]).sqrt().sqrt();
                let reversible = mask::<S, f32>(simd, wiring.reversible[rotor]);
                self.watches[rotor]
                    .read(reversible.select(speed.copysign(rotors[rotor][1]), speed), wiring.working[rotor]);
                rotors[rotor] = choose(speed.is_finite(), rotors[rotor], &[splat32(simd, 0.0); 2]);
            }
        }
        if with_tilts && wiring.tilts > 0 {
            let directions = wiring.sums(simd, &rotors);
            for tilt in 0..wiring.tilts {
                // Values of exactly zero hide the tilt.
                let shown = lane_set(directions[tilt][0].simd_ne(0.0) | directions[tilt][1].simd_ne(0.0));
                self.watches[ROTORS + tilt].read(angle_of(directions[tilt]), shown & wiring.tilting[tilt]);
            }
        }
    }
}
