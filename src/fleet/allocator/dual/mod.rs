//! The dual method that both allocations use. It belongs to no stage.

mod channels;
mod groups;
mod trust_region;

use nalgebra::Matrix6;

pub use self::channels::{Channels, Sums, respond};
pub use self::groups::Rays;
pub use self::trust_region::{Goal, Search};
use crate::fleet::Wrench;

/// The fleet's answer to one set of multipliers.
#[derive(Clone, Copy, Debug)]
pub struct Reply {
    /// The total rotor wrench.
    pub wrench: Wrench,
    /// The vehicles' part of the dual function: their cost less what the multipliers pay them.
    pub value: f64,
    /// The derivative of `wrench` in the multipliers: `H R⁻¹ Hᵀ`.
    pub slope: Matrix6<f64>,
}

/// The inverse of a positive definite matrix, or zero (no step) if rounding has spoilt it.
pub fn invert(matrix: Matrix6<f64>) -> Matrix6<f64> {
    matrix.cholesky().map_or_else(Matrix6::zeros, |factor| factor.inverse())
}
