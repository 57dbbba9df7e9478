//! General solvers on a [`Program`], and Clarabel as one.

use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, SolverStatus, SupportedConeT};

use super::{Program, Rows};
use crate::fleet::{ActuatorModel, Wrench};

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
        // Clarabel's rows are A z + s = b, with s in a cone.
        let mut rows = program.wrench_rows.clone();
        rows.0.extend(
            program
                .push_rows
                .0
                .iter()
                .map(|row| row.iter().map(|&(column, value)| (column, -value)).collect()),
        );
        let mut cones =
            vec![SupportedConeT::ZeroConeT(6), SupportedConeT::NonnegativeConeT(rows.0.len() - 6)];
        let mut right_side = vec![0.0; rows.0.len()];
        match program.model {
            ActuatorModel::Virtual => {
                rows.0.extend((0..unknowns).flat_map(|column| [vec![(column, 1.0)], vec![(column, -1.0)]]));
                right_side.resize(rows.0.len(), 1.0);
                cones.push(SupportedConeT::NonnegativeConeT(2 * unknowns));
            }
            ActuatorModel::Rotors => {
                for sin in (0..unknowns).step_by(2) {
                    rows.0.extend([vec![], vec![(sin, -1.0)], vec![(sin + 1, -1.0)]]);
                    right_side.extend([1.0, 0.0, 0.0]);
                    cones.push(SupportedConeT::SecondOrderConeT(3));
                }
            }
        }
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
        let (wrench, pushes) = self.program.right_sides(reference);
        let changing = wrench.iter().copied().chain(pushes.map(|push| -push));
        self.right_side.iter_mut().zip(changing).for_each(|(entry, value)| *entry = value);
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
