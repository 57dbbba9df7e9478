//! A problem's checked derivatives at one time and state.

use super::limits::Rows;
use super::{Error, Hessian, Matrix, Problem, Vector, minmod};

/// The quadratic program in the step `η` that stands for a problem near the state.
pub(super) struct Model {
    pub gradient: Vector,
    pub hessian: Hessian,
    /// `y_ref − h`.
    pub error: Vector,
    pub jacobian: Matrix,
    pub rows: Rows,
}

impl Model {
    pub fn new(problem: &impl Problem, t: f64, x: &Vector, reference: &Vector) -> Result<Self, Error> {
        Error::expect_finite("the time", &[t])?;
        Error::expect_finite("the state", x.as_slice())?;
        Error::expect_finite("the reference", reference.as_slice())?;

        let cost = problem.cost(t, x);
        Error::expect_size("the cost's gradient", x.len(), cost.gradient.len())?;
        Error::expect_size("the rows of the cost's Hessian", x.len(), cost.hessian.shape().0)?;
        Error::expect_size("the columns of the cost's Hessian", x.len(), cost.hessian.shape().1)?;
        Error::expect_finite("the cost's gradient", cost.gradient.as_slice())?;
        Error::expect_finite("the cost's Hessian", cost.hessian.entries())?;

        let output = problem.output(t, x);
        Error::expect_size("the reference", output.value.len(), reference.len())?;
        Error::expect_size("the rows of the output's Jacobian", reference.len(), output.jacobian.nrows())?;
        Error::expect_size("the columns of the output's Jacobian", x.len(), output.jacobian.ncols())?;
        Error::expect_finite("the output", output.value.as_slice())?;
        Error::expect_finite("the output's Jacobian", output.jacobian.as_slice())?;

        Ok(Self {
            gradient: cost.gradient,
            hessian: cost.hessian,
            error: reference - output.value,
            jacobian: output.jacobian,
            rows: Rows::new(problem.limits(t), x)?,
        })
    }

    pub fn check_curvature(&self, curvature: &Matrix) -> Result<(), Error> {
        Error::expect_size("the rows of the output's curvature", self.gradient.len(), curvature.nrows())?;
        Error::expect_size("the columns of the output's curvature", self.gradient.len(), curvature.ncols())?;
        Error::expect_finite("the output's curvature", curvature.as_slice())
    }

    /// Makes the Hessian that of the Lagrangian, given the output's `curvature`.
    pub fn bend(&mut self, curvature: &Matrix) -> Result<(), Error> {
        self.check_curvature(curvature)?;
        // At a minimum, that Hessian is positive only along the output's level set. A penalty on the
        // linearised output's error lifts it across the set too, and changes neither `η` nor `ζ`.
        let lift =
            100.0 * self.hessian.scale().max(curvature.amax()) / self.jacobian.norm_squared().max(1e-30);
        self.hessian =
            Hessian::Dense(self.hessian.to_dense() - curvature + lift * self.jacobian.tr_mul(&self.jacobian));
        self.gradient -= lift * self.jacobian.tr_mul(&self.error);
        Ok(())
    }

    /// Moves the model `lead` seconds ahead, along the trend from two earlier models of the same
    /// state. `intervals` are the times from `last` to now and from `before` to `last`.
    pub fn extrapolate(&mut self, [last, before]: [&Self; 2], intervals: [f64; 2], lead: f64) {
        let (last, before) = (last.trending(), before.trending());
        let now = [
            self.gradient.as_mut_slice(),
            self.error.as_mut_slice(),
            self.jacobian.as_mut_slice(),
            self.rows.general.as_mut_slice(),
            self.rows.values.as_mut_slice(),
        ];
        for ((now, last), before) in now.into_iter().zip(last).zip(before) {
            // A problem may gain or lose rows, and those have no trend.
            if now.len() == last.len() && now.len() == before.len() {
                for ((now, last), before) in now.iter_mut().zip(last).zip(before) {
                    *now += lead * minmod((*now - last) / intervals[0], (last - before) / intervals[1]);
                }
            }
        }
    }

    fn trending(&self) -> [&[f64]; 5] {
        [
            self.gradient.as_slice(),
            self.error.as_slice(),
            self.jacobian.as_slice(),
            self.rows.general.as_slice(),
            self.rows.values.as_slice(),
        ]
    }
}
