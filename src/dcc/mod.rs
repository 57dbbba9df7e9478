//! Dual Cost-Constraint projection (DCC) for any problem of the form
//!
//! ```text
//! minimise σ(t, x)   subject to   h(t, x) = y_ref   and   G x + c ≤ 0
//! ```
//!
//! whose unknown `x` is the state of a plant. Each tick, a [`Controller`] returns the input that
//! moves the state toward the optimum at the rate `K`. With `r` and `R` the gradient and Hessian of
//! the cost plus a stiff penalty on the active limits, and `H = ∂h/∂x`:
//!
//! ```text
//! ζ = (H R⁻¹ Hᵀ)⁻¹ (y_ref − h + H R⁻¹ r)      η = R⁻¹ (Hᵀ ζ − r)      ẋ = K η
//! ```
//!
//! Implement [`Problem`], choose a [`Plant`] and call [`Controller::step`]; `docs/library.md` walks
//! through an example. The method is from T. Hu and S. Haddadin, "Optimal Control without
//! Optimization".

#[cfg(doctest)]
#[doc = include_str!("../../docs/library.md")]
struct LibraryPage;

mod chain;
mod check;
mod constrained;
mod controller;
mod limits;
mod model;
mod plant;
mod problem;
mod projection;
mod settings;

pub use chain::IntegratorChain;
pub use check::{DerivativeErrors, check_derivatives};
pub use constrained::admissible_rate;
pub use controller::{Controller, Direction, Status, Step};
pub use limits::Limits;
pub use plant::{ControlAffine, FirstOrder, Inverse, Plant};
pub use problem::{Cost, Hessian, Matrix, Output, Problem, Vector};
pub use settings::{Barrier, Law, Settings, Stiffness};

/// Why no control could be computed.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A vector or matrix does not fit the others.
    #[error("{what}: expected size {expected}, found {found}")]
    Dimension {
        /// The quantity at fault.
        what: &'static str,
        /// The size that the other quantities imply.
        expected: usize,
        /// Its size.
        found: usize,
    },
    /// The named quantity holds a NaN or an infinity.
    #[error("{0} is not finite")]
    NotFinite(&'static str),
    /// A setting is out of range.
    #[error("{name}: must be {requirement}")]
    Setting {
        /// The field at fault.
        name: &'static str,
        /// The values that it accepts.
        requirement: &'static str,
    },
    /// The plant's input matrix has no inverse at this state.
    #[error("the plant's input matrix is singular")]
    SingularPlant,
}

impl Error {
    pub(crate) fn expect_size(what: &'static str, expected: usize, found: usize) -> Result<(), Self> {
        if expected == found { Ok(()) } else { Err(Self::Dimension { what, expected, found }) }
    }

    pub(crate) fn expect_finite(what: &'static str, values: &[f64]) -> Result<(), Self> {
        if values.iter().all(|value| value.is_finite()) { Ok(()) } else { Err(Self::NotFinite(what)) }
    }

    pub(crate) fn expect_positive(name: &'static str, value: f64) -> Result<(), Self> {
        if value > 0.0 && value.is_finite() {
            Ok(())
        } else {
            Err(Self::Setting { name, requirement: "positive and finite" })
        }
    }
}

/// The part of the way to its target that a first-order lag of `rate` (1/s) covers in `dt` (s).
pub(crate) fn progress(rate: f64, dt: f64) -> f64 {
    -(-rate * dt).exp_m1()
}

/// The smaller of two slopes, or zero when their signs differ, so that a step has no slope.
#[inline]
pub(crate) fn minmod(a: f64, b: f64) -> f64 {
    let smaller = if a.abs() < b.abs() { a } else { b };
    if a * b > 0.0 { smaller } else { 0.0 }
}
