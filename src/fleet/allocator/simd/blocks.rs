//! States and commands in the public layout, eight vehicles at a time.

use fearless_simd::prelude::*;

use super::{LANES, V};
use crate::fleet::STATES;

/// The states or commands of a block, in the order of the public layout.
pub type BlockValues = [f64; LANES * STATES];

/// Turns eight values of eight vehicles from one vector per value to one per vehicle, or back.
#[inline(always)]
pub fn transpose<S: Simd>(mut rows: [V<S>; LANES]) -> [V<S>; LANES] {
    for _ in 0..3 {
        let before = rows;
        for i in 0..LANES / 2 {
            (rows[2 * i], rows[2 * i + 1]) = before[i].interleave(before[i + LANES / 2]);
        }
    }
    rows
}

/// Values `8 · third` to `8 · third + 7` of one vehicle.
#[inline(always)]
pub fn read<S: Simd>(simd: S, values: &BlockValues, lane: usize, third: usize) -> V<S> {
    V::from_slice(simd, &values[STATES * lane + LANES * third..][..LANES])
}

/// The counterpart of [`read`].
#[inline(always)]
pub fn write<S: Simd>(value: V<S>, values: &mut BlockValues, lane: usize, third: usize) {
    value.store_slice(&mut values[STATES * lane + LANES * third..][..LANES]);
}
