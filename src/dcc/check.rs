//! A finite-difference check of a problem's derivatives.

use super::model::Model;
use super::{Error, Matrix, Problem, Vector};

/// How far each derivative is from central differences: the largest difference over 1 plus the
/// largest entry. Correct derivatives of a smooth, well-scaled problem stay under about `1e-6`.
#[derive(Clone, Copy, Debug)]
pub struct DerivativeErrors {
    /// The cost's gradient against its value.
    pub gradient: f64,
    /// The cost's Hessian against its gradient.
    pub hessian: f64,
    /// The output's Jacobian against its value.
    pub jacobian: f64,
    /// The output's curvature against its Jacobian, or zero if the problem has none.
    pub curvature: f64,
}

impl DerivativeErrors {
    /// The largest of the four.
    pub fn worst(&self) -> f64 {
        self.gradient.max(self.hessian).max(self.jacobian).max(self.curvature)
    }
}

/// Compares the derivatives of `problem` at the time `t` (s) and the state `x` with central differences.
///
/// # Errors
/// Sizes disagree or a value is not finite, at `x` or beside it.
pub fn check_derivatives(problem: &impl Problem, t: f64, x: &Vector) -> Result<DerivativeErrors, Error> {
    let zero = Vector::zeros(problem.output(t, x).value.len());
    let model = Model::new(problem, t, x, &zero)?;
    let mut gradient = Vector::zeros(x.len());
    let mut hessian = Matrix::zeros(x.len(), x.len());
    let mut jacobian = Matrix::zeros(zero.len(), x.len());
    // Unequal multipliers keep errors in two outputs from cancelling.
    let (zeta, mut curvature) =
        (Vector::from_fn(zero.len(), |row, _| 1.0 / (1 + row) as f64), hessian.clone());
    for state in 0..x.len() {
        let step = 1e-6 * (1.0 + x[state].abs());
        let (mut above, mut below) = (x.clone(), x.clone());
        above[state] += step;
        below[state] -= step;
        gradient[state] = (problem.cost(t, &above).value - problem.cost(t, &below).value) / (2.0 * step);
        let (above, below) = (Model::new(problem, t, &above, &zero)?, Model::new(problem, t, &below, &zero)?);
        hessian.set_column(state, &((above.gradient - below.gradient) / (2.0 * step)));
        curvature.set_column(state, &((above.jacobian - below.jacobian).tr_mul(&zeta) / (2.0 * step)));
        jacobian.set_column(state, &((below.error - above.error) / (2.0 * step)));
    }
    Error::expect_finite("the cost", gradient.as_slice())?;
    let given = problem.output_curvature(t, x, &zeta).unwrap_or_else(|| curvature.clone());
    model.check_curvature(&given)?;
    let relative = |difference: f64, largest: f64| difference / (1.0 + largest);
    Ok(DerivativeErrors {
        gradient: relative((&gradient - model.gradient).amax(), gradient.amax()),
        hessian: relative((&hessian - model.hessian.to_dense()).amax(), hessian.amax()),
        jacobian: relative((&jacobian - model.jacobian).amax(), jacobian.amax()),
        curvature: relative((&curvature - given).amax(), curvature.amax()),
    })
}
