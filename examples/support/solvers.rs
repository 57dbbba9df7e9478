//! Independent solvers for a [`Problem`] at one instant.

use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, SolverStatus, SupportedConeT};
use dcc_fleet::dcc::{Hessian, Limits, Matrix, Problem, Vector};
use dcc_fleet::eval::Rows;

use super::Result;

/// The limits as rows `G x + c ≤ 0`.
fn inequalities(limits: Limits) -> (Rows, Vec<f64>) {
    let (mut rows, mut offsets): (Rows, Vec<f64>) =
        limits.rows.map_or_else(Default::default, |(g, c)| (dense(&g), c.data.into()));
    for (lower, upper) in limits.bounds.iter() {
        for (sign, bounds) in [(-1.0, lower), (1.0, upper)] {
            for (state, bound) in bounds.iter().enumerate().filter(|(_, bound)| bound.is_finite()) {
                rows.0.push(vec![(state, sign)]);
                offsets.push(-sign * bound);
            }
        }
    }
    (rows, offsets)
}

fn dense(matrix: &Matrix) -> Rows {
    Rows(matrix.row_iter().map(|row| row.iter().copied().enumerate().collect()).collect())
}

/// Clarabel's optimum of a problem with a quadratic cost and a linear output, in `states` states.
pub fn quadratic(
    problem: &impl Problem,
    t: f64,
    reference: &Vector,
    states: usize,
    tolerance: f64,
) -> Result<Vector> {
    let origin = Vector::zeros(states);
    let (cost, output, (limits, offsets)) =
        (problem.cost(t, &origin), problem.output(t, &origin), inequalities(problem.limits(t)));
    // Clarabel's tolerances suit a cost of about 1.
    let (scale, hessian) = match &cost.hessian {
        Hessian::Diagonal(diagonal) => {
            (diagonal.amax(), Rows::diagonal((diagonal / diagonal.amax()).as_slice()))
        }
        Hessian::Dense(matrix) => (matrix.amax(), dense(&(matrix.upper_triangle() / matrix.amax()))),
    };
    let cones = [SupportedConeT::ZeroConeT(reference.len()), SupportedConeT::NonnegativeConeT(offsets.len())];
    let rows = Rows([dense(&output.jacobian).0, limits.0].concat());
    let right_side: Vec<f64> =
        (reference - output.value).iter().copied().chain(offsets.iter().map(|c| -c)).collect();
    let settings = DefaultSettings {
        verbose: false,
        tol_feas: tolerance,
        tol_gap_abs: tolerance,
        tol_gap_rel: tolerance,
        ..Default::default()
    };
    let gradient = cost.gradient / scale;
    let mut solver = DefaultSolver::new(
        &hessian.to_csc(states),
        gradient.as_slice(),
        &rows.to_csc(states),
        &right_side,
        &cones,
        settings,
    )?;
    solver.solve();
    match solver.solution.status {
        SolverStatus::Solved | SolverStatus::AlmostSolved => Ok(solver.solution.x.into()),
        status => Err(format!("Clarabel found no optimum at t = {t}: {status:?}").into()),
    }
}

/// The local minimiser that the SQP method SLSQP reaches from `start`.
pub fn local_minimiser(problem: &impl Problem, t: f64, reference: &Vector, start: &Vector) -> Result<Vector> {
    /// SLSQP's crate has no equalities, so each becomes a band this wide.
    const BAND: f64 = 1e-6;
    type Function<'a> = Box<dyn Fn(&[f64], Option<&mut [f64]>, &mut ()) -> f64 + 'a>;
    fn function<'a>(evaluate: impl Fn(&Vector) -> (f64, Vector) + 'a) -> Function<'a> {
        Box::new(move |x, gradient, ()| {
            let (value, slope) = evaluate(&Vector::from_column_slice(x));
            gradient.into_iter().for_each(|gradient| gradient.copy_from_slice(slope.as_slice()));
            value
        })
    }

    let (rows, offsets) = inequalities(problem.limits(t));
    let mut constraints = Vec::new();
    for (row, offset) in rows.0.iter().zip(offsets) {
        let mut gradient = Vector::zeros(start.len());
        row.iter().for_each(|&(state, value)| gradient[state] = value);
        constraints.push(function(move |x| (gradient.dot(x) + offset, gradient.clone())));
    }
    for (row, sign) in (0..reference.len()).flat_map(|row| [(row, 1.0), (row, -1.0)]) {
        constraints.push(function(move |x| {
            let output = problem.output(t, x);
            (sign * (output.value[row] - reference[row]) - BAND, sign * output.jacobian.row(row).transpose())
        }));
    }
    // A small cost keeps the first steps short, so that the search stays in the nearest valley.
    let cost = function(|x| {
        let cost = problem.cost(t, x);
        (0.01 * cost.value, 0.01 * cost.gradient)
    });
    let tolerances = slsqp::StopTols { xtol_rel: 1e-10, ..Default::default() };
    let unbounded = vec![(-1e3, 1e3); start.len()];
    match slsqp::minimize(cost, start.as_slice(), &unbounded, &constraints, (), 500, Some(tolerances)) {
        Ok((_, x, _)) | Err((slsqp::FailStatus::RoundoffLimited, x, _)) => Ok(x.into()),
        Err((status, ..)) => Err(format!("SLSQP found no minimiser at t = {t}: {status:?}").into()),
    }
}
