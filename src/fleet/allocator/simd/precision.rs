//! Single and double precision behind one pair of traits, for the code that runs in both.

use fearless_simd::prelude::*;
use fearless_simd::{SimdFloatElement, f32x8, f64x8};

/// One number per vehicle, in registers.
pub type V<S, T = f64> = <T as Real>::Vector<S>;
/// One truth value per vehicle.
pub type Mask<S, T = f64> = <V<S, T> as SimdBase<S>>::Mask;

/// Keeps a decay toward zero clear of the subnormal numbers, which are slow.
pub const TRACE: f32 = 1e-15;

/// `f32` or `f64`.
pub trait Real: SimdFloatElement + Into<f64> {
    type Vector<S: Simd>: Vector<S, Element = Self>;
    const EPSILON: f64;

    fn nearest(value: f64) -> Self;
}

impl Real for f32 {
    type Vector<S: Simd> = f32x8<S>;
    const EPSILON: f64 = f32::EPSILON as f64;

    #[inline(always)]
    fn nearest(value: f64) -> Self {
        value as f32
    }
}

impl Real for f64 {
    type Vector<S: Simd> = f64x8<S>;
    const EPSILON: f64 = f64::EPSILON;

    #[inline(always)]
    fn nearest(value: f64) -> Self {
        value
    }
}

/// Eight of a [`Real`].
pub trait Vector<S: Simd>: SimdFloat<S, Element: Real> {
    fn from_single(value: f32x8<S>) -> Self;
    fn from_double(value: f64x8<S>) -> Self;
    fn single(self) -> f32x8<S>;
    fn double(self) -> f64x8<S>;

    #[inline(always)]
    fn constant(simd: S, value: f64) -> Self {
        Self::splat(simd, Real::nearest(value))
    }
}

impl<S: Simd> Vector<S> for f32x8<S> {
    #[inline(always)]
    fn from_single(value: Self) -> Self {
        value
    }

    #[inline(always)]
    fn from_double(value: f64x8<S>) -> Self {
        value.single()
    }

    #[inline(always)]
    fn single(self) -> Self {
        self
    }

    #[inline(always)]
    fn double(self) -> f64x8<S> {
        let (low, high) = self.widen();
        low.combine(high)
    }
}

impl<S: Simd> Vector<S> for f64x8<S> {
    #[inline(always)]
    fn from_single(value: f32x8<S>) -> Self {
        value.double()
    }

    #[inline(always)]
    fn from_double(value: Self) -> Self {
        value
    }

    #[inline(always)]
    fn single(self) -> f32x8<S> {
        let (low, high) = self.split();
        low.narrow(high)
    }

    #[inline(always)]
    fn double(self) -> Self {
        self
    }
}

/// The same `value` for every vehicle, in double precision.
#[inline(always)]
pub fn splat<S: Simd>(simd: S, value: f64) -> V<S> {
    f64x8::splat(simd, value)
}

/// The same in single precision.
#[inline(always)]
pub fn splat32<S: Simd>(simd: S, value: f32) -> V<S, f32> {
    f32x8::splat(simd, value)
}

/// `vector` in the precision of `B`.
#[inline(always)]
pub fn converted<S: Simd, A: Vector<S>, B: Vector<S>, const N: usize>(vector: [A; N]) -> [B; N] {
    let mut result = [B::constant(vector[0].token(), 0.0); N];
    for i in 0..N {
        result[i] = if size_of::<A>() < size_of::<V<S>>() {
            B::from_single(vector[i].single())
        } else {
            B::from_double(vector[i].double())
        };
    }
    result
}
