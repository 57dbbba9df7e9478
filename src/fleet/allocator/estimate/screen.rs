//! A quick look at a block's measured values, to see whether it needs a closer one.

use fearless_simd::prelude::*;

use crate::fleet::allocator::simd::{BlockValues, LANES, V, narrowed, splat32};

/// A value that is this far from the one that it is compared with is suspect.
const JUMP: f32 = 0.04;
/// No value is compared with a larger one than this, so that an absurd one stays suspect.
const LARGEST: f32 = 2.0;

/// Whether the `measured` values are numbers, and near the `expected` ones. With `REMEMBER`, the
/// measured values become the expected ones.
#[inline(always)]
pub fn is_ordinary<S: Simd, const REMEMBER: bool>(
    simd: S,
    measured: &[f64],
    expected: &mut BlockValues,
) -> bool {
    let (measured, expected) = (measured.as_chunks().0, expected.as_chunks_mut::<LANES>().0);
    let mut ordinary = splat32(simd, 0.0).simd_le(0.0);
    for index in 0..measured.len().min(expected.len()) {
        let values = narrowed(simd, &measured[index]);
        ordinary &= (values - V::<S, f32>::load_array_ref(simd, &expected[index])).abs().simd_le(JUMP);
        if REMEMBER {
            values.store_array(&mut expected[index]);
        }
    }
    if REMEMBER && !ordinary.all_true() {
        for values in expected {
            V::<S, f32>::load_array_ref(simd, values).max(-LARGEST).min(LARGEST).store_array(values);
        }
    }
    ordinary.all_true()
}
