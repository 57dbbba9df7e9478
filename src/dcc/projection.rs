//! The DCC formula for one choice of active limits, and the search for the right choice.

use nalgebra::{Cholesky, Dyn};

use super::model::Model;
use super::{Barrier, Hessian, Matrix, Settings, Status, Stiffness, Vector};

/// A pivot or eigenvalue below this part of its matrix's scale counts as zero.
const SINGULAR: f64 = 1e-13;

/// The result of the formula.
pub(super) struct Projection {
    pub eta: Vector,
    pub zeta: Vector,
    pub status: Status,
}

/// A model together with the penalty on its limits.
pub(super) struct Penalised<'a> {
    model: &'a Model,
    barrier: Barrier,
    stiffness: f64,
}

impl<'a> Penalised<'a> {
    pub fn new(model: &'a Model, settings: &Settings) -> Self {
        let stiffness = match settings.stiffness {
            Stiffness::Ratio(ratio) => (ratio - 1.0) * model.hessian.scale() / model.rows.scale(),
            Stiffness::Fixed(weight) => weight,
        };
        Self { model, barrier: settings.barrier, stiffness }
    }

    /// The formula, with the penalty expanded where the rows have the values `judged`.
    pub fn project(&self, judged: &Vector) -> Projection {
        let Model { gradient, jacobian, error, rows, .. } = self.model;
        let curvatures = judged.map(|g| self.stiffness * self.barrier.derivatives(g).1);
        let slopes = self.slopes(judged) + curvatures.component_mul(&(&rows.values - judged));
        let r = gradient + rows.transposed_times(&slopes);

        let (inverse, damped_hessian) = InverseHessian::new(self.model, &curvatures);
        let newton = inverse.times(Matrix::from_column_slice(r.len(), 1, r.as_slice()));
        let newton = newton.column(0);
        let steering = inverse.times(jacobian.transpose());
        let (zeta, damped_output) = solve_damped(jacobian * &steering, error + jacobian * newton);
        let eta = steering * &zeta - newton;
        let status = if damped_hessian || damped_output { Status::Damped } else { Status::Regular };
        Projection { eta, zeta, status }
    }

    /// Repeats the formula until the rows that it took as active are those that its target
    /// violates. The first pass judges the rows by `guess`.
    pub fn predict(&self, guess: Vector, max_passes: usize) -> Projection {
        let rows = &self.model.rows;
        let mut judged = guess;
        let mut best = self.project(&judged);
        for pass in 1.. {
            let reached = &rows.values + rows.times(&best.eta);
            if pass == 1 && self.agrees(&judged, &reached) {
                break;
            }
            if pass == max_passes {
                best.status = best.status.max(Status::PassLimit);
                break;
            }
            judged = reached;
            let next = self.project(&judged);
            if self.agrees(&judged, &(&rows.values + rows.times(&next.eta))) {
                return next;
            }
            // Full steps can cycle between active sets. Both ends meet the output equation, so
            // the cheapest point between them does too, and the cost falls with every pass.
            let step = &next.eta - &best.eta;
            let eta = &best.eta + self.cheapest_along(&best.eta, &judged, &step) * step;
            best = Projection { eta, ..next };
        }
        best
    }

    fn slopes(&self, values: &Vector) -> Vector {
        values.map(|g| self.stiffness * self.barrier.derivatives(g).0)
    }

    /// Whether the penalty expanded at `judged` is right at `reached`.
    fn agrees(&self, judged: &Vector, reached: &Vector) -> bool {
        let tolerance = 1e-9 * self.model.gradient.amax().max(self.model.hessian.scale()) / self.stiffness;
        judged.iter().zip(reached).all(|(&judged, &reached)| {
            let (slope, curvature) = self.barrier.derivatives(judged);
            let (actual, _) = self.barrier.derivatives(reached);
            (slope + curvature * (reached - judged) - actual).abs() <= tolerance + 1e-6 * actual
        })
    }

    /// The part of `step` that minimises the penalised cost, from `start` with row values `values`.
    fn cheapest_along(&self, start: &Vector, values: &Vector, step: &Vector) -> f64 {
        let bent = self.model.hessian.times(step);
        let (initial, curvature) = (self.model.gradient.dot(step) + bent.dot(start), bent.dot(step));
        let changes = self.model.rows.times(step);
        let slope =
            |part: f64| initial + part * curvature + self.slopes(&(values + part * &changes)).dot(&changes);
        let (mut low, mut high) = (0.0, 1.0);
        for _ in 0..50 {
            let middle = f64::midpoint(low, high);
            if slope(middle) < 0.0 { low = middle } else { high = middle }
        }
        high
    }
}

/// `R⁻¹`, ready to apply.
enum InverseHessian {
    Diagonal(Vector),
    Dense(Cholesky<f64, Dyn>),
}

impl InverseHessian {
    /// Factors `R`, shifted by a multiple of the identity if it is not positive definite. The flag
    /// says whether it was.
    fn new(model: &Model, curvatures: &Vector) -> (Self, bool) {
        let scale = model.hessian.scale();
        let (floor, least_shift) = (SINGULAR * scale, 1e-6 * scale);
        let (bounds, rows) = model.rows.curvature(curvatures);
        if let (Hessian::Diagonal(cost), None) = (&model.hessian, &rows) {
            let r = cost + bounds;
            let damped = r.iter().any(|&entry| entry < floor);
            let inverse = r.map(|entry| 1.0 / if entry < floor { least_shift - entry } else { entry });
            return (Self::Diagonal(inverse), damped);
        }
        let mut r = model.hessian.to_dense();
        if let Some(rows) = rows {
            r += rows;
        }
        let diagonal = r.diagonal() + bounds;
        // Forty tenfold shifts outgrow any entry that did not overflow.
        for shift in [0.0].into_iter().chain((0..40).map(|power| least_shift * 10f64.powi(power))) {
            r.set_diagonal(&diagonal.add_scalar(shift));
            if let Some(factor) = Cholesky::new(r.clone())
                && factor.l_dirty().diagonal().iter().all(|pivot| pivot * pivot >= floor)
            {
                return (Self::Dense(factor), shift > 0.0);
            }
        }
        (Self::Diagonal(Vector::zeros(diagonal.len())), true)
    }

    fn times(&self, mut columns: Matrix) -> Matrix {
        match self {
            Self::Diagonal(inverse) => {
                columns.column_iter_mut().for_each(|mut c| c.component_mul_assign(inverse))
            }
            Self::Dense(factor) => factor.solve_mut(&mut columns),
        }
        columns
    }
}

/// Solves with a positive semidefinite matrix, leaving out its singular directions. The flag says
/// whether there were any.
fn solve_damped(matrix: Matrix, right: Vector) -> (Vector, bool) {
    if right.is_empty() {
        return (right, false);
    }
    // A unit diagonal makes the test for singularity independent of the outputs' units.
    let scales = matrix.diagonal().map(|entry| if entry > 0.0 { entry.sqrt().recip() } else { 0.0 });
    let scaled = matrix.component_mul(&(&scales * scales.transpose()));
    let Some(eigen) = scaled.try_symmetric_eigen(f64::EPSILON, 100 * right.len()) else {
        return (Vector::zeros(right.len()), true);
    };
    let gains = eigen.eigenvalues.map(|value| if value > SINGULAR { value.recip() } else { 0.0 });
    let modes = eigen.eigenvectors.tr_mul(&right.component_mul(&scales)).component_mul(&gains);
    ((eigen.eigenvectors * modes).component_mul(&scales), gains.min() == 0.0)
}
