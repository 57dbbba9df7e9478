//! Linear inequalities: bounds and general rows.

use super::{Error, Matrix, Vector};

/// The inequalities `lower ≤ x ≤ upper` and `G x + c ≤ 0`. Either kind may be absent.
#[derive(Clone, Debug, Default)]
pub struct Limits {
    /// `lower` and `upper`, one entry per state. An infinite entry is no bound.
    pub bounds: Option<(Vector, Vector)>,
    /// `G`, with a column per state, and `c`, with an entry per row of `G`.
    pub rows: Option<(Matrix, Vector)>,
}

impl Limits {
    /// The same bounds on each of `states` states.
    pub fn between(lower: f64, upper: f64, states: usize) -> Self {
        let bounds = (Vector::repeat(states, lower), Vector::repeat(states, upper));
        Self { bounds: Some(bounds), rows: None }
    }

    /// These limits with the general rows `G x + c ≤ 0`.
    pub fn with_rows(self, g: Matrix, c: Vector) -> Self {
        Self { rows: Some((g, c)), ..self }
    }
}

/// [`Limits`] as one list of rows around a state: lower bounds, upper bounds, general rows.
#[derive(Clone, Debug)]
pub(super) struct Rows {
    /// The number of states if they have bounds, else zero.
    bounded: usize,
    pub general: Matrix,
    /// Each row's value at the state. Positive means violated.
    pub values: Vector,
}

impl Rows {
    pub fn new(limits: Limits, x: &Vector) -> Result<Self, Error> {
        let mut values = Vec::new();
        if let Some((lower, upper)) = &limits.bounds {
            Error::expect_size("the lower bounds", x.len(), lower.len())?;
            Error::expect_size("the upper bounds", x.len(), upper.len())?;
            if !lower.iter().zip(upper).all(|(lower, upper)| lower <= upper) {
                return Err(Error::Setting { name: "bounds", requirement: "ordered, lower ≤ upper" });
            }
            values.extend((lower - x).iter().chain(&(x - upper)));
        }
        let bounded = values.len() / 2;
        let (general, c) = limits.rows.unwrap_or_else(|| (Matrix::zeros(0, x.len()), Vector::zeros(0)));
        Error::expect_size("the columns of G", x.len(), general.ncols())?;
        Error::expect_size("the offsets c", general.nrows(), c.len())?;
        Error::expect_finite("G", general.as_slice())?;
        values.extend(&(&general * x + c));
        // An absent bound becomes a very distant one, so that no arithmetic meets an infinity.
        let values = Vector::from_vec(values).map(|value: f64| value.clamp(-1e100, f64::INFINITY));
        Error::expect_finite("a limit", values.as_slice())?;
        Ok(Self { bounded, general, values })
    }

    /// How much each row's value changes when the state changes by `step`.
    pub fn times(&self, step: &Vector) -> Vector {
        let bounded = step.rows(0, self.bounded);
        let general = &self.general * step;
        let changes = bounded.iter().map(|s| -s).chain(bounded.iter().chain(&general).copied());
        Vector::from_iterator(self.values.len(), changes)
    }

    /// The sum of the rows' gradients, each times its entry of `weights`.
    pub fn transposed_times(&self, weights: &Vector) -> Vector {
        let mut sum = self.general.tr_mul(&weights.rows(2 * self.bounded, self.general.nrows()));
        for state in 0..self.bounded {
            sum[state] += weights[self.bounded + state] - weights[state];
        }
        sum
    }

    /// `Gᵀ diag(weights) G` in two parts: the bounds' diagonal, and the general rows' matrix
    /// unless all their weights are zero.
    pub fn curvature(&self, weights: &Vector) -> (Vector, Option<Matrix>) {
        let states = self.general.ncols();
        let mut diagonal = Vector::zeros(states);
        for state in 0..self.bounded {
            diagonal[state] = weights[state] + weights[self.bounded + state];
        }
        let mut dense = None;
        for (row, &weight) in self.general.row_iter().zip(&weights.as_slice()[2 * self.bounded..]) {
            if weight != 0.0 {
                let row = row.transpose();
                dense.get_or_insert_with(|| Matrix::zeros(states, states)).ger(weight, &row, &row, 1.0);
            }
        }
        (diagonal, dense)
    }

    /// The gradient of one row.
    pub fn gradient(&self, row: usize) -> Vector {
        self.transposed_times(&Vector::from_fn(self.values.len(), |other, _| f64::from(other == row)))
    }

    /// The least squared length of any row: a lower bound on `‖GᵀG‖` for every set of rows.
    pub fn scale(&self) -> f64 {
        let lengths = self.general.row_iter().map(|row| row.norm_squared());
        let bounds = (self.bounded > 0).then_some(1.0);
        lengths.filter(|&length| length > 0.0).chain(bounds).reduce(f64::min).unwrap_or(1.0)
    }
}
