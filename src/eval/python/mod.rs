//! The cone solvers that come as Python packages. `solve.py` runs them, and describes what the two exchange.

use std::ffi::OsString;
use std::process::Stdio;
use std::time::Duration;

use clarabel::solver::SupportedConeT::{NonnegativeConeT, SecondOrderConeT, ZeroConeT};
use serde_json::{Value, json};

use super::cones::ConeProgram;
use super::{Error, Program, SolverError};
use crate::fleet::Wrench;
use crate::sim::python::{Script, command};

/// A Python interpreter that has the packages `scs` and `qoco`, and perhaps `moreau`.
#[derive(Clone, Debug)]
pub struct SolverPython(OsString);

impl SolverPython {
    /// The one that `DCC_FLEET_SOLVER_PYTHON` names, or `python3`.
    ///
    /// # Errors
    /// It does not start, or lacks a package.
    pub fn find() -> Result<Self, Error> {
        let python = Self(std::env::var_os("DCC_FLEET_SOLVER_PYTHON").unwrap_or("python3".into()));
        if !python.imports("qoco, scs") {
            Err(format!(
                "{} cannot import scs and qoco; install both, or name another Python in DCC_FLEET_SOLVER_PYTHON",
                python.0.display()
            ))?;
        }
        Ok(python)
    }

    pub(super) fn imports(&self, packages: &str) -> bool {
        let status = command(&self.0, &format!("import {packages}")).stderr(Stdio::null()).status();
        status.is_ok_and(|status| status.success())
    }
}

/// SCS, QOCO or Moreau, set up for one program.
pub(super) struct PythonSolver<'a> {
    name: &'static str,
    program: &'a Program,
    script: Script,
    right_side: Vec<f64>,
}

impl<'a> PythonSolver<'a> {
    /// `settings` are the solver's own keyword arguments.
    pub fn start(
        python: &SolverPython,
        name: &'static str,
        settings: &Value,
        program: &'a Program,
    ) -> Result<Self, Error> {
        let ConeProgram { rows, right_side, cones } = ConeProgram::new(program);
        let kinds = cones.iter().flat_map(|cone| match *cone {
            ZeroConeT(rows) => vec![0; rows],
            NonnegativeConeT(rows) => vec![1; rows],
            SecondOrderConeT(3) => vec![2; 3],
            _ => unreachable!("a program has no other cones"),
        });
        let rows = rows.to_csc(program.weights.len());
        let setup = json!({
            "solver": name,
            "settings": settings,
            "weights": program.weights,
            "rows": (rows.nzval, rows.rowval, rows.colptr),
            "right_side": right_side,
            "kinds": kinds.collect::<Vec<_>>(),
        });
        Ok(Self {
            name,
            program,
            script: Script::start(&python.0, name, include_str!("solve.py"), &setup)?,
            right_side,
        })
    }

    /// The optimal state for `reference`, and the time by the solver's own clock, which leaves Python out.
    pub fn solve(&mut self, reference: &Wrench) -> Result<(Vec<f64>, Duration), Error> {
        ConeProgram::update(self.program, reference, &mut self.right_side);
        let mut reply = vec![0.0; 2 + self.program.weights.len()];
        self.script.exchange(self.right_side.iter().copied(), &mut reply)?;
        if reply[1] == 0.0 {
            return Err(SolverError { solver: self.name, cause: "it did not converge".into() }.into());
        }
        Ok((self.program.state(&reply[2..]), Duration::try_from_secs_f64(reply[0])?))
    }
}
