//! DCC without a cost: keeping another controller inside state constraints.

use super::limits::Rows;
use super::{Error, Limits, Matrix, Output, Vector};

/// The rate `ẋ` that returns `x` to `h = 0` and to its limits at the rate `gain` (1/s), and follows
/// `wanted` in every direction that those leave free. Pass it to
/// [`Plant::input_for_rate`](super::Plant::input_for_rate).
///
/// `constraint` is `h` at `x`. A violated limit holds the state only while `wanted` presses on it.
///
/// # Errors
/// Sizes disagree, a value is not finite, or `gain` is not positive.
pub fn admissible_rate(
    constraint: &Output,
    limits: Limits,
    gain: f64,
    x: &Vector,
    wanted: &Vector,
) -> Result<Vector, Error> {
    let Output { value, jacobian } = constraint;
    Error::expect_positive("gain", gain)?;
    Error::expect_size("the wanted rate", x.len(), wanted.len())?;
    Error::expect_size("the rows of the constraint's Jacobian", value.len(), jacobian.nrows())?;
    Error::expect_size("the columns of the constraint's Jacobian", x.len(), jacobian.ncols())?;
    Error::expect_finite("the constraint's Jacobian", jacobian.as_slice())?;
    let rows = Rows::new(limits, x)?;

    let mut held: Vec<(Vector, f64)> =
        jacobian.row_iter().map(|row| row.transpose()).zip(value.iter().copied()).collect();
    let mut violated: Vec<usize> = (0..rows.values.len()).filter(|&row| rows.values[row] > 0.0).collect();
    loop {
        let rate = hold(&held, gain, wanted);
        let recovery = rows.times(&rate) + gain * &rows.values;
        let Some(next) = violated.iter().position(|&row| recovery[row] > 0.0) else {
            Error::expect_finite("the rate", rate.as_slice())?;
            return Ok(rate);
        };
        let row = violated.swap_remove(next);
        held.push((rows.gradient(row), rows.values[row]));
    }
}

/// The rate nearest to `wanted` under which each value, given with its gradient, decays at `gain`.
fn hold(held: &[(Vector, f64)], gain: f64, wanted: &Vector) -> Vector {
    if held.is_empty() || wanted.is_empty() {
        return wanted.clone();
    }
    let gradients = Matrix::from_fn(held.len(), wanted.len(), |row, state| held[row].0[state]);
    let excess = Vector::from_fn(held.len(), |row, _| gain * held[row].1) + &gradients * wanted;
    let threshold = 1e-10 * gradients.amax();
    wanted - gradients.svd(true, true).solve(&excess, threshold).expect("both factors were computed")
}
