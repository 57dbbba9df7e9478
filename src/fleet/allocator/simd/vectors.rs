//! Small vectors with one vehicle per lane, in either precision.

use fearless_simd::prelude::*;
use nalgebra::{SVector, Vector6};

use super::Vector;

/// The same vector for every vehicle.
#[inline(always)]
pub fn broadcast<S: Simd, F: Vector<S>, const N: usize>(simd: S, values: &SVector<f64, N>) -> [F; N] {
    let mut vector = [F::constant(simd, 0.0); N];
    for i in 0..N {
        vector[i] = F::constant(simd, values[i]);
    }
    vector
}

#[inline(always)]
pub fn dot<S: Simd, F: Vector<S>, const N: usize>(a: &[F; N], b: &[F; N]) -> F {
    let mut sum = a[0] * b[0];
    for i in 1..N {
        sum = a[i].mul_add(b[i], sum);
    }
    sum
}

#[inline(always)]
pub fn scaled<S: Simd, F: Vector<S>, const N: usize>(factor: F, mut vector: [F; N]) -> [F; N] {
    for i in 0..N {
        vector[i] *= factor;
    }
    vector
}

/// `sum += vector`.
#[inline(always)]
pub fn add<S: Simd, F: Vector<S>, const N: usize>(sum: &mut [F; N], vector: &[F; N]) {
    for i in 0..N {
        sum[i] += vector[i];
    }
}

/// `sum += factor · vector`.
#[inline(always)]
pub fn add_scaled<S: Simd, F: Vector<S>, const N: usize>(sum: &mut [F; N], factor: F, vector: &[F; N]) {
    for i in 0..N {
        sum[i] = factor.mul_add(vector[i], sum[i]);
    }
}

/// `a + factor · b`.
#[inline(always)]
pub fn plus<S: Simd, F: Vector<S>, const N: usize>(mut a: [F; N], factor: F, b: &[F; N]) -> [F; N] {
    add_scaled(&mut a, factor, b);
    a
}

/// `a − b`.
#[inline(always)]
pub fn minus<S: Simd, F: Vector<S>, const N: usize>(mut a: [F; N], b: &[F; N]) -> [F; N] {
    for i in 0..N {
        a[i] -= b[i];
    }
    a
}

/// `a × b`.
#[inline(always)]
pub fn cross<S: Simd, F: Vector<S>>(a: &[F; 3], b: &[F; 3]) -> [F; 3] {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

/// `sum + a × b`.
#[inline(always)]
pub fn add_cross<S: Simd, F: Vector<S>>(mut sum: [F; 3], a: &[F; 3], b: &[F; 3]) -> [F; 3] {
    for i in 0..3 {
        let (j, k) = ((i + 1) % 3, (i + 2) % 3);
        sum[i] = a[j].mul_add(b[k], (-a[k]).mul_add(b[j], sum[i]));
    }
    sum
}

/// The product of a matrix, by its `rows`, and a `vector`.
#[inline(always)]
pub fn times<S: Simd, F: Vector<S>, const N: usize>(rows: &[[F; N]; N], vector: &[F; N]) -> [F; N] {
    let mut product = *vector;
    for i in 0..N {
        product[i] = dot(&rows[i], vector);
    }
    product
}

/// `value` where `mask` holds, and zero elsewhere.
#[inline(always)]
pub fn only<S: Simd, F: Vector<S>>(mask: F::Mask, value: F) -> F {
    mask.select(value, F::constant(value.token(), 0.0))
}

/// `a` where `mask` holds, and `b` elsewhere.
#[inline(always)]
pub fn choose<S: Simd, F: Vector<S>, const N: usize>(mask: F::Mask, mut a: [F; N], b: &[F; N]) -> [F; N] {
    for i in 0..N {
        a[i] = mask.select(a[i], b[i]);
    }
    a
}

/// `value`, kept from `least` to `most`.
#[inline(always)]
pub fn clamp<S: Simd, F: Vector<S>>(value: F, [least, most]: [F; 2]) -> F {
    value.max(least).min(most)
}

/// The sum over the vehicles.
#[inline(always)]
pub fn total<S: Simd, F: Vector<S>>(vector: &[F; 6]) -> Vector6<f64> {
    let mut sum = Vector6::zeros();
    for i in 0..6 {
        sum[i] = vector[i].reduce_sum().into();
    }
    sum
}

/// The first three and the last three of a six-vector.
#[inline(always)]
pub fn halves<F>([a, b, c, d, e, f]: [F; 6]) -> [[F; 3]; 2] {
    [[a, b, c], [d, e, f]]
}

/// The inverse of [`halves`].
#[inline(always)]
pub fn joined<F>([a, b, c]: [F; 3], [d, e, f]: [F; 3]) -> [F; 6] {
    [a, b, c, d, e, f]
}

/// The first `M` entries of a `vector`, and zeros if it has fewer.
#[inline(always)]
pub fn resized<S: Simd, F: Vector<S>, const N: usize, const M: usize>(vector: [F; N]) -> [F; M] {
    let mut result = [F::constant(vector[0].token(), 0.0); M];
    result[..N.min(M)].copy_from_slice(&vector[..N.min(M)]);
    result
}

/// The root of the size of `value`, with its sign.
#[inline(always)]
pub fn signed_root<S: Simd, F: Vector<S>>(value: F) -> F {
    value.abs().sqrt().copysign(value)
}
