//! A quick look at a block's measured values, to see whether it needs a closer one.

use fearless_simd::prelude::*;

use crate::fleet::STATES;
use crate::fleet::allocator::simd::{BlockValues, narrowed, splat32};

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
    let mut ordinary = splat32(simd, 0.0).simd_le(0.0);
    for (measured, expected) in measured.as_chunks::<STATES>().0.iter().zip(expected.as_chunks_mut::<3>().0) {
        for third in 0..3 {
            let values = narrowed(simd, &measured.as_chunks().0[third]);
            ordinary &= (values - expected[third].get(simd)).abs().simd_le(JUMP);
            if REMEMBER {
                expected[third].set(values);
            }
        }
    }
    if REMEMBER && !ordinary.all_true() {
        for values in expected {
            values.set(values.get(simd).max(-LARGEST).min(LARGEST));
        }
    }
    ordinary.all_true()
}
