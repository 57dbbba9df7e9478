//! The dual method that both allocations use. It belongs to no stage.

mod caps;
mod channels;
mod contact;
mod groups;
mod pads;
mod pass;
mod problem;
mod trust_region;

use nalgebra::Matrix6;

pub use self::channels::{Channels, HARD_CONTACT};
pub use self::contact::Contacts;
pub use self::groups::PriorityGroups;
pub use self::pads::{PadMultipliers, PadProblem};
pub use self::pass::EvaluationSum;
pub use self::problem::Problem;
pub use self::trust_region::{Search, TrustRegion};
use crate::fleet::Wrench;

/// The result of a pass: the dual function at one set of multipliers.
#[derive(Clone, Copy, Debug)]
pub struct Evaluation {
    /// The total rotor wrench.
    pub wrench: Wrench,
    /// The vehicles' part of the dual function: their cost less the multipliers times their wrench.
    pub value: f64,
    /// The size of the rounding error in that.
    pub rounding: f64,
    /// The derivative of `wrench` in the multipliers: `H R⁻¹ Hᵀ`. A pass may leave it out if told so.
    pub jacobian: Option<Matrix6<f64>>,
    /// Whether every pad was brought within its limits.
    pub holds: bool,
    /// What it counts against [`Problem::max_work`].
    pub work: f64,
}

impl Evaluation {
    /// That of no vehicle.
    pub fn empty() -> Self {
        Self {
            wrench: Wrench::zeros(),
            value: 0.0,
            rounding: 0.0,
            jacobian: Some(Matrix6::zeros()),
            holds: true,
            work: 0.0,
        }
    }

    /// That of its own vehicles and some `others`.
    pub fn and(&self, others: &Self) -> Self {
        Self {
            wrench: self.wrench + others.wrench,
            value: self.value + others.value,
            rounding: self.rounding + others.rounding,
            jacobian: self.jacobian.zip(others.jacobian).map(|(a, b)| a + b),
            holds: self.holds && others.holds,
            work: self.work + others.work,
        }
    }
}

/// The inverse of a positive definite matrix, or zero (no step) if rounding has spoilt it.
pub fn invert(mut matrix: Matrix6<f64>) -> Matrix6<f64> {
    // Gauss-Jordan in place. It needs no pivoting here.
    for k in 0..6 {
        let per_pivot = matrix[(k, k)].recip();
        if !(per_pivot > 0.0 && per_pivot.is_finite()) {
            return Matrix6::zeros();
        }
        let mut column = matrix.column(k) * per_pivot;
        for j in 0..6 {
            let factor = matrix[(k, j)];
            for i in 0..6 {
                matrix[(i, j)] =
                    if i == k { factor * per_pivot } else { matrix[(i, j)] - factor * column[i] };
            }
        }
        column[k] = -per_pivot;
        matrix.set_column(k, &-column);
    }
    matrix
}
