//! Plants, described by their inverse: the input that gives a wanted motion.

use super::{Error, Matrix, Vector, progress};

/// A system whose input can set the rate of every state.
pub trait Plant {
    /// The input that makes `ẋ = rate` in the state `x`.
    ///
    /// # Errors
    /// No such input exists, or sizes disagree.
    fn input_for_rate(&self, x: &Vector, rate: &Vector) -> Result<Vector, Error>;

    /// The input that, held for `dt` (s), changes the state by `change`. The default is right to
    /// first order in `dt`; override it if you know the exact answer.
    ///
    /// # Errors
    /// As for [`Plant::input_for_rate`].
    fn input_for_change(&self, x: &Vector, change: &Vector, dt: f64) -> Result<Vector, Error> {
        self.input_for_rate(x, &(change / dt))
    }
}

/// The lag `ẋ = bandwidth (u − x)`.
#[derive(Clone, Copy, Debug)]
pub struct FirstOrder {
    /// The inverse of the time constant (1/s).
    pub bandwidth: f64,
}

impl FirstOrder {
    /// The state after holding the input `u` for `dt` (s).
    pub fn advance(&self, x: &Vector, u: &Vector, dt: f64) -> Vector {
        x + progress(self.bandwidth, dt) * (u - x)
    }
}

impl Plant for FirstOrder {
    fn input_for_rate(&self, x: &Vector, rate: &Vector) -> Result<Vector, Error> {
        Error::expect_positive("bandwidth", self.bandwidth)?;
        Error::expect_size("the rate", x.len(), rate.len())?;
        Ok(x + rate / self.bandwidth)
    }

    fn input_for_change(&self, x: &Vector, change: &Vector, dt: f64) -> Result<Vector, Error> {
        self.input_for_rate(x, &(change * self.bandwidth / progress(self.bandwidth, dt)))
    }
}

/// The plant `ẋ = f(x) + B(x) u`, from a function that returns `f` and the square matrix `B`.
#[derive(Clone, Copy, Debug)]
pub struct ControlAffine<F: Fn(&Vector) -> (Vector, Matrix)>(pub F);

impl<F: Fn(&Vector) -> (Vector, Matrix)> Plant for ControlAffine<F> {
    fn input_for_rate(&self, x: &Vector, rate: &Vector) -> Result<Vector, Error> {
        let (drift, input_matrix) = self.0(x);
        Error::expect_size("the plant's drift", rate.len(), drift.len())?;
        Error::expect_size("the rows of the plant's input matrix", rate.len(), input_matrix.nrows())?;
        Error::expect_size("the columns of the plant's input matrix", rate.len(), input_matrix.ncols())?;
        input_matrix.lu().solve(&(rate - drift)).ok_or(Error::SingularPlant)
    }
}

/// Any other plant, from a function of the state and the wanted rate that returns an input. The
/// input may have any length.
#[derive(Clone, Copy, Debug)]
pub struct Inverse<F: Fn(&Vector, &Vector) -> Vector>(pub F);

impl<F: Fn(&Vector, &Vector) -> Vector> Plant for Inverse<F> {
    fn input_for_rate(&self, x: &Vector, rate: &Vector) -> Result<Vector, Error> {
        Ok(self.0(x, rate))
    }
}
