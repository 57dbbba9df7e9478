//! Vectors and small matrices with one vehicle per lane.

use std::f64::consts::{PI, TAU};

use fearless_simd::prelude::*;
use fearless_simd::{f64x8, mask64x8};
use nalgebra::{Matrix6, SVector, Vector6};

/// Vehicles per block.
pub const LANES: usize = 8;

/// One number per vehicle, in registers.
pub type V<S> = f64x8<S>;
/// One truth value per vehicle.
pub type Mask<S> = mask64x8<S>;

/// One number per vehicle, in memory.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(align(64))]
pub struct Lanes(pub [f64; LANES]);

impl Lanes {
    pub const ONES: Self = Self([1.0; LANES]);

    #[inline(always)]
    pub fn get<S: Simd>(&self, simd: S) -> V<S> {
        V::load_array_ref(simd, &self.0)
    }

    #[inline(always)]
    pub fn set<S: Simd>(&mut self, value: V<S>) {
        value.store_array(&mut self.0);
    }
}

/// Writes one vehicle's vector into its lane.
pub fn set_lane<'a>(lanes: &mut [Lanes], lane: usize, values: impl IntoIterator<Item = &'a f64>) {
    lanes.iter_mut().zip(values).for_each(|(lanes, value)| lanes.0[lane] = *value);
}

#[inline(always)]
pub fn splat<S: Simd>(simd: S, value: f64) -> V<S> {
    V::splat(simd, value)
}

#[inline(always)]
pub fn load<S: Simd, const N: usize>(simd: S, lanes: &[Lanes; N]) -> [V<S>; N] {
    let mut vector = [splat(simd, 0.0); N];
    for i in 0..N {
        vector[i] = lanes[i].get(simd);
    }
    vector
}

#[inline(always)]
pub fn store<S: Simd, const N: usize>(vector: [V<S>; N], lanes: &mut [Lanes; N]) {
    for i in 0..N {
        lanes[i].set(vector[i]);
    }
}

/// The same vector for every vehicle.
#[inline(always)]
pub fn broadcast<S: Simd, const N: usize>(simd: S, values: &SVector<f64, N>) -> [V<S>; N] {
    let mut vector = [splat(simd, 0.0); N];
    for i in 0..N {
        vector[i] = splat(simd, values[i]);
    }
    vector
}

#[inline(always)]
pub fn dot<S: Simd, const N: usize>(a: &[V<S>; N], b: &[V<S>; N]) -> V<S> {
    let mut sum = a[0] * b[0];
    for i in 1..N {
        sum = a[i].mul_add(b[i], sum);
    }
    sum
}

#[inline(always)]
pub fn scaled<S: Simd, const N: usize>(factor: V<S>, mut vector: [V<S>; N]) -> [V<S>; N] {
    for i in 0..N {
        vector[i] *= factor;
    }
    vector
}

/// `sum += factor · vector`.
#[inline(always)]
pub fn add_scaled<S: Simd, const N: usize>(sum: &mut [V<S>; N], factor: V<S>, vector: &[V<S>; N]) {
    for i in 0..N {
        sum[i] = factor.mul_add(vector[i], sum[i]);
    }
}

/// `weights[0] · vectors[0] + weights[1] · vectors[1]`.
#[inline(always)]
pub fn combine<S: Simd, const N: usize>(weights: [V<S>; 2], vectors: &[[V<S>; N]; 2]) -> [V<S>; N] {
    let mut sum = vectors[0];
    for i in 0..N {
        sum[i] = weights[0].mul_add(sum[i], weights[1] * vectors[1][i]);
    }
    sum
}

/// `sum + a × b`.
#[inline(always)]
pub fn add_cross<S: Simd>(sum: [V<S>; 3], a: &[V<S>; 3], b: &[V<S>; 3]) -> [V<S>; 3] {
    [
        a[1].mul_sub(b[2], a[2].mul_sub(b[1], sum[0])),
        a[2].mul_sub(b[0], a[0].mul_sub(b[2], sum[1])),
        a[0].mul_sub(b[1], a[1].mul_sub(b[0], sum[2])),
    ]
}

/// `value` where `mask` holds, and zero elsewhere.
#[inline(always)]
pub fn only<S: Simd>(mask: Mask<S>, value: V<S>) -> V<S> {
    mask.select(value, splat(value.simd, 0.0))
}

/// The sum over the vehicles.
#[inline(always)]
pub fn total<S: Simd>(vector: &[V<S>; 6]) -> Vector6<f64> {
    let mut sum = Vector6::zeros();
    for i in 0..6 {
        sum[i] = vector[i].reduce_sum();
    }
    sum
}

/// A symmetric 6 × 6 matrix per vehicle. Only the lower triangle is kept up.
#[derive(Clone, Copy)]
pub struct Symmetric<S: Simd>(pub [[V<S>; 6]; 6]);

impl<S: Simd> Symmetric<S> {
    #[inline(always)]
    pub fn zeros(simd: S) -> Self {
        Self([[splat(simd, 0.0); 6]; 6])
    }

    /// Adds `Σₖ left[k] · right[k]ᵀ`, which must be symmetric.
    #[inline(always)]
    pub fn add_products<const N: usize>(&mut self, left: &[[V<S>; 6]; N], right: &[[V<S>; 6]; N]) {
        for i in 0..6 {
            for j in 0..6 {
                if j <= i {
                    for k in 0..N {
                        self.0[i][j] = left[k][i].mul_add(right[k][j], self.0[i][j]);
                    }
                }
            }
        }
    }

    /// The sum over the vehicles.
    #[inline(always)]
    pub fn total(&self) -> Matrix6<f64> {
        let mut sum = Matrix6::zeros();
        for i in 0..6 {
            for j in 0..=i {
                sum[(i, j)] = self.0[i][j].reduce_sum();
                sum[(j, i)] = sum[(i, j)];
            }
        }
        sum
    }
}

/// `value`, kept from `least` to `most`.
#[inline(always)]
pub fn clamp<S: Simd>(value: V<S>, [least, most]: [V<S>; 2]) -> V<S> {
    value.max(least).min(most)
}

/// The sine and cosine, to 1e-11.
#[inline(always)]
pub fn sin_cos<S: Simd>(angle: V<S>) -> [V<S>; 2] {
    // Half of the angle, less whole turns, is within a right angle, where the series are short.
    let half = (angle * (1.0 / TAU)).round_ties_even().mul_add(-PI, angle * 0.5);
    let squared = half * half;
    let (mut sin, mut cos) = (splat(angle.simd, TAYLOR[17]), splat(angle.simd, TAYLOR[16]));
    for power in (0..8).rev() {
        (sin, cos) = (sin.mul_add(squared, TAYLOR[2 * power + 1]), cos.mul_add(squared, TAYLOR[2 * power]));
    }
    let sin = sin * half;
    [(sin + sin) * cos, cos.mul_sub(cos, sin * sin)]
}

/// The coefficients of `xⁿ` in the series of the cosine (even `n`) and the sine (odd `n`).
const TAYLOR: [f64; 18] = {
    let (mut coefficients, mut n) = ([1.0; 18], 2);
    while n < 18 {
        coefficients[n] = -coefficients[n - 2] / (n * (n - 1)) as f64;
        n += 1;
    }
    coefficients
};

/// `a × b`.
#[inline(always)]
pub fn cross<S: Simd>(a: &[V<S>; 3], b: &[V<S>; 3]) -> [V<S>; 3] {
    [a[1].mul_sub(b[2], a[2] * b[1]), a[2].mul_sub(b[0], a[0] * b[2]), a[0].mul_sub(b[1], a[1] * b[0])]
}

/// `a + factor · b`.
#[inline(always)]
pub fn plus<S: Simd, const N: usize>(mut a: [V<S>; N], factor: V<S>, b: &[V<S>; N]) -> [V<S>; N] {
    add_scaled(&mut a, factor, b);
    a
}

/// `a` where `mask` holds, and `b` elsewhere.
#[inline(always)]
pub fn choose<S: Simd, const N: usize>(mask: Mask<S>, mut a: [V<S>; N], b: &[V<S>; N]) -> [V<S>; N] {
    for i in 0..N {
        a[i] = mask.select(a[i], b[i]);
    }
    a
}

/// The product of a matrix, by its `rows`, and a `vector`.
#[inline(always)]
pub fn times<S: Simd, const N: usize>(rows: &[[V<S>; N]; N], vector: &[V<S>; N]) -> [V<S>; N] {
    let mut product = *vector;
    for i in 0..N {
        product[i] = dot(&rows[i], vector);
    }
    product
}

/// The first three and the last three of a six-vector.
#[inline(always)]
pub fn halves<S: Simd>([a, b, c, d, e, f]: [V<S>; 6]) -> [[V<S>; 3]; 2] {
    [[a, b, c], [d, e, f]]
}

/// The inverse of [`halves`].
#[inline(always)]
pub fn joined<S: Simd>([a, b, c]: [V<S>; 3], [d, e, f]: [V<S>; 3]) -> [V<S>; 6] {
    [a, b, c, d, e, f]
}
