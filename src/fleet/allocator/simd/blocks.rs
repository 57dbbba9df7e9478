//! States and commands in the public layout, eight vehicles at a time.

use fearless_simd::f64x8;
use fearless_simd::prelude::*;

use super::{LANES, Lanes, V, Vector};
use crate::fleet::STATES;

/// The states or commands of a block, in the order of the public layout: three parts per vehicle.
pub type BlockValues = [Lanes<f32>; STATES];

/// Turns `N` values of eight vehicles from one vector per value to the order of the vehicles. With
/// eight values, doing so twice undoes it.
#[inline(always)]
pub fn transpose<S: Simd, const N: usize>(mut rows: [V<S, f32>; N]) -> [V<S, f32>; N] {
    for _ in 0..N.ilog2() {
        let before = rows;
        for i in 0..N / 2 {
            (rows[2 * i], rows[2 * i + 1]) = before[i].interleave(before[i + N / 2]);
        }
    }
    rows
}

/// Values `8 · third` to `8 · third + 7` of one vehicle.
#[inline(always)]
pub fn read<S: Simd>(simd: S, values: &BlockValues, lane: usize, third: usize) -> V<S, f32> {
    values[3 * lane + third].get(simd)
}

/// The counterpart of [`read`].
#[inline(always)]
pub fn write<S: Simd>(value: V<S, f32>, values: &mut BlockValues, lane: usize, third: usize) {
    values[3 * lane + third].set(value);
}

/// The value at `index` in the public layout.
pub fn value(values: &BlockValues, index: usize) -> f64 {
    values[index / LANES].lane(index % LANES)
}

/// The counterpart of [`value`].
pub fn set_value(values: &mut BlockValues, index: usize, value: f64) {
    values[index / LANES].set_lane(index % LANES, value);
}

/// Eight values in single precision.
#[inline(always)]
pub fn narrowed<S: Simd>(simd: S, values: &[f64; LANES]) -> V<S, f32> {
    f64x8::load_array_ref(simd, values).single()
}

/// Each rotor's two values, with one vehicle per lane.
#[inline(always)]
pub fn by_rotor<S: Simd>(simd: S, values: &BlockValues) -> [[V<S, f32>; 2]; STATES / 2] {
    let mut rotors = [[read(simd, values, 0, 0); 2]; STATES / 2];
    for third in 0..3 {
        let mut rows = [rotors[0][0]; LANES];
        for lane in 0..LANES {
            rows[lane] = read(simd, values, lane, third);
        }
        rotors.as_flattened_mut()[LANES * third..][..LANES].copy_from_slice(&transpose(rows));
    }
    rotors
}
