//! A quick look at a whole measured state, for the vehicles that need a closer one.

use fearless_simd::prelude::*;

use crate::fleet::STATES;
use crate::fleet::allocator::simd::{LANES, V, splat};

/// A value that is this far from the one that it is compared with is suspect.
const JUMP: f64 = 0.04;
/// So is one of this size, or one that is no number.
const LARGEST: f64 = 2.0;

/// Adds the vehicles whose `measured` values are not near the `expected` ones to `suspects`. With
/// `remember`, the measured values become the expected ones.
#[inline(always)]
pub fn screen<S: Simd>(
    simd: S,
    measured: &[f64],
    expected: &mut [f64],
    remember: bool,
    suspects: &mut Vec<usize>,
) {
    let (measured, expected) = (measured.as_chunks::<STATES>().0, expected.as_chunks_mut::<STATES>().0);
    for vehicle in 0..measured.len() {
        let mut ordinary = splat(simd, 0.0).simd_le(0.0);
        for third in 0..STATES / LANES {
            let values = V::from_slice(simd, &measured[vehicle][LANES * third..][..LANES]);
            let expected = &mut expected[vehicle][LANES * third..][..LANES];
            ordinary &=
                (values - V::from_slice(simd, expected)).abs().simd_le(JUMP) & values.abs().simd_le(LARGEST);
            if remember {
                values.store_slice(expected);
            }
        }
        if !ordinary.all_true() {
            suspects.push(vehicle);
        }
    }
}
