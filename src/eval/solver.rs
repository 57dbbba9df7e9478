//! General solvers on a [`Program`], and Clarabel as one.

use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, SolverStatus};

use super::cones::ConeProgram;
use super::{Program, Rows};
use crate::fleet::Wrench;

/// A solver gave no solution.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{solver} found no solution ({cause}); the fleet may be too weak for this flight")]
pub struct SolverError {
    /// The solver's name.
    pub solver: &'static str,
    /// Its own words.
    pub cause: String,
}

/// A solver that is set up for one [`Program`] and then given one reference after another.
pub trait Solver {
    /// The optimal actuator state for a wrench `reference`.
    ///
    /// # Errors
    /// The reference is unattainable, or the solver did not converge.
    fn solve(&mut self, reference: &Wrench) -> Result<Vec<f64>, SolverError>;
}

/// The interior-point solver Clarabel. It keeps its symbolic factorisation between solves.
pub struct Clarabel {
    program: Program,
    solver: DefaultSolver,
    right_side: Vec<f64>,
}

fn failure(cause: impl std::fmt::Debug) -> SolverError {
    SolverError { solver: "Clarabel", cause: format!("{cause:?}") }
}

impl Clarabel {
    /// Accurate enough to stand for the true optimum.
    ///
    /// # Errors
    /// Clarabel refuses the program.
    pub fn exact(program: &Program) -> Result<Self, SolverError> {
        Self::new(program, 1e-9, true)
    }

    /// As fast as it can be at about DCC's accuracy.
    ///
    /// # Errors
    /// Clarabel refuses the program.
    pub fn fast(program: &Program) -> Result<Self, SolverError> {
        Self::new(program, 1e-4, false)
    }

    fn new(program: &Program, tolerance: f64, refine: bool) -> Result<Self, SolverError> {
        let unknowns = program.weights.len();
        let ConeProgram { rows, right_side, cones } = ConeProgram::new(program);
        let settings = DefaultSettings {
            verbose: false,
            presolve_enable: false,
            iterative_refinement_enable: refine,
            tol_feas: tolerance,
            tol_gap_abs: tolerance,
            tol_gap_rel: tolerance,
            ..DefaultSettings::default()
        };
        let cost = Rows::diagonal(&program.weights).to_csc(unknowns);
        let solver = DefaultSolver::new(
            &cost,
            &vec![0.0; unknowns],
            &rows.to_csc(unknowns),
            &right_side,
            &cones,
            settings,
        );
        Ok(Self { program: program.clone(), solver: solver.map_err(failure)?, right_side })
    }
}

impl Solver for Clarabel {
    fn solve(&mut self, reference: &Wrench) -> Result<Vec<f64>, SolverError> {
        ConeProgram::update(&self.program, reference, &mut self.right_side);
        self.solver.update_b(&self.right_side).map_err(failure)?;
        self.solver.solve();
        match self.solver.solution.status {
            SolverStatus::Solved | SolverStatus::AlmostSolved => {
                Ok(self.program.state(&self.solver.solution.x))
            }
            status => Err(failure(status)),
        }
    }
}
