//! Trigonometry in single precision.

use std::f64::consts::{PI, TAU};

use fearless_simd::prelude::*;

use super::{V, Vector, splat32};

/// How far [`sin_cos`] may be off in its length, and in its direction (rad).
pub const SIN_COS_ERROR: f64 = 6e-7;

/// The coefficients of `xⁿ` in the series of the cosine (even `n`) and the sine (odd `n`).
const TAYLOR: [f32; 14] = {
    let (mut coefficients, mut n) = ([1.0; 14], 2);
    while n < 14 {
        coefficients[n] = -coefficients[n - 2] / (n * (n - 1)) as f32;
        n += 1;
    }
    coefficients
};

/// The sine and the cosine of an `angle` of any number of turns.
#[inline(always)]
pub fn sin_cos<S: Simd>(angle: V<S>) -> [V<S, f32>; 2] {
    // Half of an angle, less whole turns, is within a right angle, where the series are short.
    let half = (angle * (1.0 / TAU)).round_ties_even().mul_add(-PI, angle * 0.5).single();
    let (x2, term) = (half * half, TAYLOR);
    let x4 = x2 * x2;
    // Estrin's scheme has shorter chains than Horner's.
    let sin = x2.mul_add(term[11], term[9]).mul_add(x4, x2.mul_add(term[7], term[5]));
    let cos = x2.mul_add(term[12], term[10]).mul_add(x4, x2.mul_add(term[8], term[6]));
    let sin = sin.mul_add(x4, x2.mul_add(term[3], 1.0)) * half;
    let cos = cos.mul_add(x4, x2.mul_add(term[4], term[2])).mul_add(x2, 1.0);
    [(sin + sin) * cos, (cos - sin) * (cos + sin)]
}

/// The same `angle` from −π to π.
#[inline(always)]
pub fn wrapped<S: Simd>(angle: V<S>) -> V<S, f32> {
    (angle * TAU.recip()).round_ties_even().mul_add(-TAU, angle).single()
}

/// The angle from −π to π of a vector that is not zero, to 1e-6.
#[inline(always)]
pub fn angle_of<S: Simd>([sin, cos]: [V<S, f32>; 2]) -> V<S, f32> {
    // Adding a vector's length to its first part halves its angle. Twice is enough for a short series.
    let mut along = cos.abs();
    for _ in 0..2 {
        along += along.mul_add(along, sin * sin).sqrt().max(sin.abs());
    }
    let (tangent, mut series) = (sin / along, splat32(sin.simd, 0.0));
    for power in [13.0, 11.0, 9.0, 7.0, 5.0, 3.0, 1.0] {
        series = series.mul_add(-tangent * tangent, 4.0 / power);
    }
    let angle = series * tangent;
    cos.simd_lt(0.0).select(splat32(sin.simd, PI as f32).copysign(sin) - angle, angle)
}

#[cfg(test)]
mod tests {
    use fearless_simd::Fallback;

    use super::*;
    use crate::fleet::allocator::simd::splat;

    #[test]
    fn the_errors_stay_within_their_bounds() {
        for angle in (-200_000..200_000).map(|step| f64::from(step) * 1.0007e-4) {
            let direction = sin_cos(splat(Fallback::new(), angle));
            let [sin, cos] = direction.map(|part| f64::from(part[0]));
            assert!((sin.hypot(cos) - 1.0).abs() < SIN_COS_ERROR, "{angle}");
            assert!((sin * angle.cos() - cos * angle.sin()).abs() < SIN_COS_ERROR, "{angle}");
            assert!((f64::from(angle_of(direction)[0]) - sin.atan2(cos)).abs() < 1e-6, "{angle}");
        }
    }
}
