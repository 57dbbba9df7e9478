//! The operator-splitting solver OSQP, warm-started from its previous solution.

use osqp::{CscMatrix, Problem, Settings, Status};

use super::{Program, Rows, Solver, SolverError};
use crate::fleet::Wrench;

/// The settings of OSQP that matter for its speed here.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize)]
pub struct OsqpTuning {
    /// Its absolute and relative tolerance.
    pub tolerance: f64,
    /// Its step size, fixed so that it never factors again.
    pub rho: f64,
    /// Its over-relaxation. The usual 1.6 is slow to settle from a warm start.
    pub alpha: f64,
}

impl Default for OsqpTuning {
    fn default() -> Self {
        Self { tolerance: 1e-2, rho: 0.1, alpha: 1.1 }
    }
}

/// OSQP, set up once.
pub struct Osqp {
    program: Program,
    problem: Problem,
    lower: Vec<f64>,
    upper: Vec<f64>,
}

fn failure(cause: impl std::fmt::Display) -> SolverError {
    SolverError { solver: "OSQP", cause: cause.to_string() }
}

fn convert(rows: &Rows, columns: usize) -> CscMatrix<'static> {
    let matrix = rows.to_csc(columns);
    CscMatrix {
        nrows: matrix.m,
        ncols: matrix.n,
        indptr: matrix.colptr.into(),
        indices: matrix.rowval.into(),
        data: matrix.nzval.into(),
    }
}

impl Osqp {
    /// Factors the program's matrix.
    ///
    /// # Errors
    /// The program is for `rotors` or has pads, whose cones OSQP cannot express.
    pub fn new(program: &Program, tuning: OsqpTuning) -> Result<Self, SolverError> {
        if !program.is_quadratic() {
            return Err(failure("it has no cone constraints"));
        }
        let unknowns = program.weights.len();
        let bounds = Rows::diagonal(&vec![1.0; unknowns]);
        let rows = Rows(
            [&program.wrench_rows, &program.push_rows, &bounds]
                .iter()
                .flat_map(|rows| rows.0.clone())
                .collect(),
        );
        let (mut lower, mut upper) = (vec![-1.0; rows.0.len()], vec![1.0; rows.0.len()]);
        // OSQP chooses each row's step size by its kind, which these values tell it.
        lower[..6].fill(1.0);
        upper[6..6 + program.push_rows.0.len()].fill(f64::INFINITY);
        let settings = Settings::default()
            .verbose(false)
            .warm_start(true)
            .polish(false)
            .adaptive_rho(false)
            .rho(tuning.rho)
            .eps_abs(tuning.tolerance)
            .eps_rel(tuning.tolerance)
            .alpha(tuning.alpha)
            .check_termination(Some(1));
        let cost = convert(&Rows::diagonal(&program.weights), unknowns);
        let problem =
            Problem::new(cost, &vec![0.0; unknowns], convert(&rows, unknowns), &lower, &upper, &settings);
        Ok(Self { program: program.clone(), problem: problem.map_err(failure)?, lower, upper })
    }
}

impl Solver for Osqp {
    fn solve(&mut self, reference: &Wrench) -> Result<Vec<f64>, SolverError> {
        let (wrench, pushes) = self.program.right_sides(reference);
        self.upper[..6].copy_from_slice(wrench.as_slice());
        self.lower
            .iter_mut()
            .zip(wrench.iter().copied().chain(pushes))
            .for_each(|(entry, value)| *entry = value);
        self.problem.update_bounds(&self.lower, &self.upper);
        match self.problem.solve() {
            Status::Solved(solution)
            | Status::SolvedInaccurate(solution)
            | Status::MaxIterationsReached(solution) => Ok(self.program.state(solution.x())),
            _ => Err(failure("infeasible")),
        }
    }
}
