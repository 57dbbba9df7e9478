//! What a user supplies: a cost, an output map and limits.

use super::Limits;

/// A column vector of any length.
pub type Vector = nalgebra::DVector<f64>;
/// A dense matrix of any size.
pub type Matrix = nalgebra::DMatrix<f64>;

/// An optimisation problem that may change with the time `t` (s).
///
/// The predictive law also evaluates it at the times of the two previous ticks, to see how it
/// moves. It never asks about the future.
pub trait Problem {
    /// The cost `σ(t, x)` with its derivatives in `x`.
    fn cost(&self, t: f64, x: &Vector) -> Cost;

    /// The output `h(t, x)` with its derivative in `x`.
    fn output(&self, t: f64, x: &Vector) -> Output;

    /// `Σ ζᵢ ∂²hᵢ/∂x²` for the multipliers `zeta`, if you have it.
    ///
    /// The paper's law leaves this out. Along a curved output, the state then approaches the
    /// optimum at some other rate than `K`, and feed-forward aims at the wrong distance. Given
    /// this term, the predictive law does neither.
    fn output_curvature(&self, _t: f64, _x: &Vector, _zeta: &Vector) -> Option<Matrix> {
        None
    }

    /// The linear inequalities on `x`. There are none by default.
    fn limits(&self, _t: f64) -> Limits {
        Limits::default()
    }
}

/// A cost and its derivatives at one point.
#[derive(Clone, Debug)]
pub struct Cost {
    /// `σ`. The law does not use it; [`check_derivatives`](super::check_derivatives) does.
    pub value: f64,
    /// `∂σ/∂x`, one entry per state.
    pub gradient: Vector,
    /// `∂²σ/∂x²`, which should be positive definite.
    pub hessian: Hessian,
}

impl Cost {
    /// The cost `xᵀ Q x / 2` at `x`.
    ///
    /// A `Q` of the wrong size is passed on, for the controller to report.
    pub fn quadratic(hessian: Hessian, x: &Vector) -> Self {
        let fits = hessian.shape() == (x.len(), x.len());
        let gradient = if fits { hessian.times(x) } else { Vector::zeros(x.len()) };
        Self { value: gradient.dot(x) / 2.0, gradient, hessian }
    }
}

/// A symmetric matrix of second derivatives.
#[derive(Clone, Debug)]
pub enum Hessian {
    /// Only the diagonal. With bounds as the only limits, a tick is linear in the number of states.
    Diagonal(Vector),
    /// The whole matrix. A tick is cubic in the number of states.
    Dense(Matrix),
}

impl Hessian {
    /// The whole matrix.
    pub fn to_dense(&self) -> Matrix {
        match self {
            Self::Diagonal(diagonal) => Matrix::from_diagonal(diagonal),
            Self::Dense(matrix) => matrix.clone(),
        }
    }

    pub(super) fn shape(&self) -> (usize, usize) {
        match self {
            Self::Diagonal(diagonal) => (diagonal.len(), diagonal.len()),
            Self::Dense(matrix) => matrix.shape(),
        }
    }

    pub(super) fn entries(&self) -> &[f64] {
        match self {
            Self::Diagonal(diagonal) => diagonal.as_slice(),
            Self::Dense(matrix) => matrix.as_slice(),
        }
    }

    pub(super) fn times(&self, x: &Vector) -> Vector {
        match self {
            Self::Diagonal(diagonal) => diagonal.component_mul(x),
            Self::Dense(matrix) => matrix * x,
        }
    }

    /// The largest entry in magnitude, or 1 for a zero matrix, as a scale for other terms.
    pub(super) fn scale(&self) -> f64 {
        let largest = self.entries().iter().fold(0.0, |max, entry| entry.abs().max(max));
        if largest > 0.0 { largest } else { 1.0 }
    }
}

/// An output and its derivative at one point.
#[derive(Clone, Debug)]
pub struct Output {
    /// `h`.
    pub value: Vector,
    /// `H = ∂h/∂x`, a row per output and a column per state.
    pub jacobian: Matrix,
}

impl Output {
    /// The output `H x` at `x`.
    ///
    /// An `H` of the wrong width is passed on, for the controller to report.
    pub fn linear(jacobian: Matrix, x: &Vector) -> Self {
        let fits = jacobian.ncols() == x.len();
        let value = if fits { &jacobian * x } else { Vector::zeros(jacobian.nrows()) };
        Self { value, jacobian }
    }
}
