//! Arithmetic on eight vehicles at once, one per SIMD lane.
//!
//! Everything that takes a [`Simd`] token is `#[inline(always)]` and loops with `for`. Only code
//! that is inlined into a dispatched function is compiled for the chosen instructions, and the
//! closures of iterator adapters may not be.

use fearless_simd::prelude::*;
use fearless_simd::{Level, f64x8, mask64x8};
use nalgebra::{Matrix6, Vector6};

use crate::fleet::STATES;

/// Vehicles per block.
pub(super) const LANES: usize = 8;
/// The states or commands of a block, in the order of the public layout.
pub(super) type BlockValues = [f64; LANES * STATES];

/// One number per vehicle, in registers.
pub(super) type V<S> = f64x8<S>;
/// One truth value per vehicle.
pub(super) type Mask<S> = mask64x8<S>;

/// A set of vector instructions that this processor has.
#[derive(Clone, Copy, Debug)]
pub struct InstructionSet {
    pub(super) level: Level,
    name: &'static str,
}

impl InstructionSet {
    /// Plain scalar code, which runs everywhere.
    pub fn scalar() -> Self {
        Self { level: Level::fallback(), name: "scalar" }
    }

    /// The widest set.
    pub fn best() -> Self {
        Self::available().last().unwrap_or_else(Self::scalar)
    }

    /// Every set, from scalar to the widest.
    pub fn available() -> impl Iterator<Item = Self> {
        let best = Level::new();
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        let levels = [
            (best.as_sse2().map(Level::Sse2), "sse2"),
            (best.as_sse4_2().map(Level::Sse4_2), "sse4.2"),
            (best.as_avx2().map(Level::Avx2), "avx2"),
            (best.as_avx512().map(Level::Avx512), "avx512"),
        ];
        #[cfg(not(any(target_arch = "x86", target_arch = "x86_64")))]
        let levels = [((!best.is_fallback()).then_some(best), "neon")];
        let vectorised = levels.into_iter().filter_map(|(level, name)| Some(Self { level: level?, name }));
        std::iter::once(Self::scalar()).chain(vectorised)
    }

    /// Its usual name, such as `avx2`.
    pub fn name(&self) -> &'static str {
        self.name
    }
}

impl PartialEq for InstructionSet {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

/// Like `fearless_simd::dispatch!`, which would replace the scalar level with the baseline one.
macro_rules! with_simd {
    ($set:expr, $simd:ident => $body:expr) => {
        match $set.level {
            fearless_simd::Level::Fallback($simd) => $body,
            level => fearless_simd::dispatch!(level, $simd => $body),
        }
    };
}
pub(super) use with_simd;

/// One number per vehicle, in memory.
#[derive(Clone, Copy, Debug, Default)]
#[repr(align(64))]
pub(super) struct Lanes(pub [f64; LANES]);

impl Lanes {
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
pub(super) fn set_lane<'a>(lanes: &mut [Lanes], lane: usize, values: impl IntoIterator<Item = &'a f64>) {
    lanes.iter_mut().zip(values).for_each(|(lanes, value)| lanes.0[lane] = *value);
}

#[inline(always)]
pub(super) fn splat<S: Simd>(simd: S, value: f64) -> V<S> {
    V::splat(simd, value)
}

#[inline(always)]
pub(super) fn load<S: Simd, const N: usize>(simd: S, lanes: &[Lanes; N]) -> [V<S>; N] {
    let mut vector = [splat(simd, 0.0); N];
    for i in 0..N {
        vector[i] = lanes[i].get(simd);
    }
    vector
}

#[inline(always)]
pub(super) fn store<S: Simd, const N: usize>(vector: [V<S>; N], lanes: &mut [Lanes; N]) {
    for i in 0..N {
        lanes[i].set(vector[i]);
    }
}

/// The same six-vector for every vehicle.
#[inline(always)]
pub(super) fn broadcast<S: Simd>(simd: S, values: &Vector6<f64>) -> [V<S>; 6] {
    let mut vector = [splat(simd, 0.0); 6];
    for i in 0..6 {
        vector[i] = splat(simd, values[i]);
    }
    vector
}

#[inline(always)]
pub(super) fn dot<S: Simd, const N: usize>(a: &[V<S>; N], b: &[V<S>; N]) -> V<S> {
    let mut sum = a[0] * b[0];
    for i in 1..N {
        sum = a[i].mul_add(b[i], sum);
    }
    sum
}

#[inline(always)]
pub(super) fn scaled<S: Simd, const N: usize>(factor: V<S>, mut vector: [V<S>; N]) -> [V<S>; N] {
    for i in 0..N {
        vector[i] *= factor;
    }
    vector
}

/// `sum += factor · vector`.
#[inline(always)]
pub(super) fn add_scaled<S: Simd, const N: usize>(sum: &mut [V<S>; N], factor: V<S>, vector: &[V<S>; N]) {
    for i in 0..N {
        sum[i] = factor.mul_add(vector[i], sum[i]);
    }
}

/// `weights[0] · vectors[0] + weights[1] · vectors[1]`.
#[inline(always)]
pub(super) fn combine<S: Simd, const N: usize>(weights: [V<S>; 2], vectors: &[[V<S>; N]; 2]) -> [V<S>; N] {
    let mut sum = vectors[0];
    for i in 0..N {
        sum[i] = weights[0].mul_add(sum[i], weights[1] * vectors[1][i]);
    }
    sum
}

/// `sum + a × b`.
#[inline(always)]
pub(super) fn add_cross<S: Simd>(sum: [V<S>; 3], a: &[V<S>; 3], b: &[V<S>; 3]) -> [V<S>; 3] {
    [
        a[1].mul_sub(b[2], a[2].mul_sub(b[1], sum[0])),
        a[2].mul_sub(b[0], a[0].mul_sub(b[2], sum[1])),
        a[0].mul_sub(b[1], a[1].mul_sub(b[0], sum[2])),
    ]
}

/// `value` where `mask` holds, and zero elsewhere.
#[inline(always)]
pub(super) fn only<S: Simd>(mask: Mask<S>, value: V<S>) -> V<S> {
    mask.select(value, splat(value.simd, 0.0))
}

/// The sum over the vehicles.
#[inline(always)]
pub(super) fn total<S: Simd>(vector: &[V<S>; 6]) -> Vector6<f64> {
    let mut sum = Vector6::zeros();
    for i in 0..6 {
        sum[i] = vector[i].reduce_sum();
    }
    sum
}

/// A symmetric 6 × 6 matrix per vehicle. Only the lower triangle is kept up.
pub(super) struct Symmetric<S: Simd>([[V<S>; 6]; 6]);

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

/// Turns eight values of eight vehicles from one vector per value to one per vehicle, or back.
#[inline(always)]
pub(super) fn transpose<S: Simd>(mut rows: [V<S>; LANES]) -> [V<S>; LANES] {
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
pub(super) fn read<S: Simd>(simd: S, values: &BlockValues, lane: usize, third: usize) -> V<S> {
    V::from_slice(simd, &values[STATES * lane + LANES * third..][..LANES])
}

/// The counterpart of [`read`].
#[inline(always)]
pub(super) fn write<S: Simd>(value: V<S>, values: &mut BlockValues, lane: usize, third: usize) {
    value.store_slice(&mut values[STATES * lane + LANES * third..][..LANES]);
}
