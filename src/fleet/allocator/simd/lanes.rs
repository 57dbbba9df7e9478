//! One number or one truth value per vehicle of a block, in memory.

use fearless_simd::prelude::*;

use super::{Mask, Real, V, Vector};

/// Vehicles per block.
pub const LANES: usize = 8;

/// One number per vehicle.
#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(C, align(32))]
pub struct Lanes<T: Real = f64>(pub [T; LANES]);

impl<T: Real> Default for Lanes<T> {
    fn default() -> Self {
        Self::all(0.0)
    }
}

impl<T: Real> Lanes<T> {
    pub fn all(value: f64) -> Self {
        Self([T::nearest(value); LANES])
    }

    pub fn from_fn(mut value: impl FnMut(usize) -> f64) -> Self {
        Self(std::array::from_fn(|lane| T::nearest(value(lane))))
    }

    pub fn lane(&self, lane: usize) -> f64 {
        self.0[lane].into()
    }

    pub fn set_lane(&mut self, lane: usize, value: f64) {
        self.0[lane] = T::nearest(value);
    }

    #[inline(always)]
    pub fn get<S: Simd>(&self, simd: S) -> V<S, T> {
        SimdBase::from_slice(simd, &self.0)
    }

    #[inline(always)]
    pub fn set<S: Simd>(&mut self, value: impl Vector<S, Element = T>) {
        value.store_slice(&mut self.0);
    }

    /// Sets the lanes in which `mask` holds.
    #[inline(always)]
    pub fn set_where<S: Simd, F: Vector<S, Element = T>>(&mut self, mask: F::Mask, value: F) {
        self.set(mask.select(value, F::from_slice(value.token(), &self.0)));
    }
}

/// Writes one vehicle's vector into its lane.
pub fn set_lane<'a, T: Real>(lanes: &mut [Lanes<T>], lane: usize, values: impl IntoIterator<Item = &'a f64>) {
    lanes.iter_mut().zip(values).for_each(|(lanes, value)| lanes.set_lane(lane, *value));
}

#[inline(always)]
pub fn load<S: Simd, T: Real, const N: usize>(simd: S, lanes: &[Lanes<T>; N]) -> [V<S, T>; N] {
    let mut vector = [lanes[0].get(simd); N];
    for i in 1..N {
        vector[i] = lanes[i].get(simd);
    }
    vector
}

/// A 3 × 3 matrix per vehicle, by rows.
pub type Matrices<T = f64> = [[Lanes<T>; 3]; 3];

#[inline(always)]
pub fn load_matrix<S: Simd, T: Real>(simd: S, matrix: &Matrices<T>) -> [[V<S, T>; 3]; 3] {
    [load(simd, &matrix[0]), load(simd, &matrix[1]), load(simd, &matrix[2])]
}

#[inline(always)]
pub fn store<S: Simd, F: Vector<S>, const N: usize>(vector: [F; N], lanes: &mut [Lanes<F::Element>; N]) {
    for i in 0..N {
        lanes[i].set(vector[i]);
    }
}

/// Some of a block's vehicles, as a bit per lane.
pub type LaneSet = u8;

#[inline(always)]
pub fn lane_set<S: Simd>(mask: impl SimdMask<S>) -> LaneSet {
    mask.to_bitmask() as LaneSet
}

/// The inverse of [`lane_set`].
#[inline(always)]
pub fn mask<S: Simd, T: Real>(simd: S, lanes: LaneSet) -> Mask<S, T> {
    SimdMask::from_bitmask(simd, lanes.into())
}

/// The lanes in a set.
#[inline(always)]
pub fn members(mut lanes: LaneSet) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = (lanes != 0).then_some(lanes.trailing_zeros() as usize);
        lanes &= lanes.wrapping_sub(1);
        lane
    })
}
