//! The solvers' runs through a scenario, and the search for their fastest settings.

use std::time::{Duration, Instant};

use serde_json::{Value, json};

use super::python::PythonSolver;
use super::scenario::Optima;
use super::{ACCURACY, Clarabel, Contender, Error, Peers, Scenario, Solver, SolverPython};
use crate::fleet::Wrench;
use crate::sim::{MetricsSum, Timings};

/// SCS's weight of the dual residual, and its relaxation.
#[derive(Clone, Copy)]
struct ScsTuning {
    scale: f64,
    alpha: f64,
}

impl ScsTuning {
    /// It suits the paper's flight.
    const PRESET: Self = Self { scale: 0.3, alpha: 1.2 };

    const ALPHAS: [f64; 3] = [1.0, 1.2, 1.5];
    const SCALES: [f64; 3] = [0.3, 0.1, 1.0];

    /// Acceleration and MKL's factorisation both make it slower here.
    fn settings(self, tolerance: f64) -> Value {
        json!({
            "eps_abs": tolerance,
            "eps_rel": tolerance,
            "scale": self.scale,
            "alpha": self.alpha,
            "acceleration_lookback": 0,
            "linear_solver": "qdldl",
        })
    }
}

/// A scenario with the optima that the solvers are judged by.
pub(super) struct Race<'a> {
    pub scenario: &'a Scenario,
    pub optima: &'a Optima,
    pub peers: Peers,
}

impl Race<'_> {
    /// Runs every solver that can take the scenario's program.
    pub fn run(&self, python: Option<&SolverPython>) -> Result<Vec<Contender>, Error> {
        let mut contenders = Vec::new();
        #[cfg(feature = "osqp")]
        if self.scenario.program.is_quadratic() {
            contenders.push(self.osqp()?);
        }
        let clarabel = timed(Clarabel::fast(&self.scenario.program)?);
        contenders.push(self.contend("Clarabel", "tolerance 1e-4".into(), clarabel, false)?);
        if let Some(python) = python {
            contenders.extend([self.scs(python)?, self.qoco(python)?]);
            contenders.extend((self.peers == Peers::Tuned).then(|| self.scs_cut_short(python)).transpose()?);
            contenders.extend(python.imports("moreau").then(|| self.moreau(python)).transpose()?);
        }
        Ok(contenders)
    }

    #[cfg(feature = "osqp")]
    fn osqp(&self) -> Result<Contender, Error> {
        use super::{Osqp, OsqpTuning};

        let run = |tuning @ OsqpTuning { tolerance, rho, alpha }| {
            let settings = format!("warm start, tolerance {tolerance:e}, rho {rho}, alpha {alpha}");
            self.contend("OSQP", settings, timed(Osqp::new(&self.scenario.program, tuning)?), true)
        };
        if self.peers != Peers::Tuned {
            return run(OsqpTuning::default());
        }
        let others = [0.03, 0.1, 0.3].into_iter().flat_map(|rho| [1.0, 1.1, 1.2].map(|alpha| (rho, alpha)));
        fastest(others, &[1e-1, 1e-2, 3e-3, 1e-3, 3e-4, 1e-4, 1e-5], |(rho, alpha), tolerance| {
            run(OsqpTuning { tolerance, rho, alpha })
        })
        .map(|(_, run)| run)
    }

    fn scs(&self, python: &SolverPython) -> Result<Contender, Error> {
        let run = |tuning @ ScsTuning { scale, alpha }, tolerance: f64| {
            let words = format!("warm start, tolerance {tolerance:e}, scale {scale}, alpha {alpha}");
            self.in_python(python, ("SCS", words), &tuning.settings(tolerance), true)
        };
        if self.peers != Peers::Tuned {
            return run(ScsTuning::PRESET, 1e-4);
        }
        // One setting after the other, because these runs are long.
        let tolerances = [1e-2, 1e-3, 1e-4, 1e-5];
        let (best, so_far) = fastest(
            ScsTuning::ALPHAS.map(|alpha| ScsTuning { alpha, ..ScsTuning::PRESET }),
            &tolerances,
            run,
        )?;
        let others = ScsTuning::SCALES.into_iter().filter(|&scale| scale != best.scale);
        let (_, other) = fastest(others.map(|scale| ScsTuning { scale, ..best }), &tolerances, run)?;
        Ok(if other.median_us < so_far.median_us { other } else { so_far })
    }

    /// SCS checks for convergence only at every 25th iteration, and fewer can do on a smooth flight.
    /// This run stops after the fewest that keep it accurate, and so gives no guarantee.
    fn scs_cut_short(&self, python: &SolverPython) -> Result<Contender, Error> {
        let tunings =
            ScsTuning::SCALES.map(|scale| ScsTuning::ALPHAS.map(|alpha| ScsTuning { scale, alpha }));
        let run = |tuning @ ScsTuning { scale, alpha }, iterations: u32| {
            let mut settings = tuning.settings(1e-5);
            settings["max_iters"] = json!(iterations);
            let words =
                format!("warm start, stopped after {iterations} iterations, scale {scale}, alpha {alpha}");
            self.in_python(python, ("SCS", words), &settings, true)
        };
        // A run that is cut too short may also fail.
        let accurate = |iterations| {
            let runs = tunings.as_flattened().iter().filter_map(|&tuning| run(tuning, iterations).ok());
            runs.filter(is_accurate).min_by(|a, b| a.median_us.total_cmp(&b.median_us))
        };
        let run = [1, 2, 3, 4, 6, 9, 14, 25, 100, 1000].into_iter().find_map(accurate);
        Ok(Contender { name: "SCS, cut", ..run.ok_or("SCS is never accurate enough")? })
    }

    fn moreau(&self, python: &SolverPython) -> Result<Contender, Error> {
        let run = |(), tolerance: f64| {
            let settings = json!({
                "tol_gap_abs": tolerance,
                "tol_gap_rel": tolerance,
                "tol_feas": tolerance,
                "direct_solve_method": "qdldl",
            });
            self.in_python(
                python,
                ("Moreau", format!("warm start, tolerance {tolerance:e}")),
                &settings,
                true,
            )
        };
        if self.peers == Peers::Tuned {
            Ok(fastest([()], &[1e-2, 1e-3, 1e-4, 1e-5, 1e-6], run)?.1)
        } else {
            run((), 1e-4)
        }
    }

    fn qoco(&self, python: &SolverPython) -> Result<Contender, Error> {
        let settings = json!({ "abstol": 1e-4, "reltol": 1e-4, "max_ir_iters": 0, "verbose": 0 });
        self.in_python(python, ("QOCO", "tolerance 1e-4".into()), &settings, false)
    }

    fn in_python(
        &self,
        python: &SolverPython,
        (name, words): (&'static str, String),
        settings: &Value,
        warm: bool,
    ) -> Result<Contender, Error> {
        let mut solver = PythonSolver::start(python, name, settings, &self.scenario.program)?;
        self.contend(name, words, |reference| solver.solve(reference), warm)
    }

    /// A solver with a `warm` start runs on every tick, and another only on those that are judged.
    fn contend(
        &self,
        name: &'static str,
        settings: String,
        mut solve: impl FnMut(&Wrench) -> Result<(Vec<f64>, Duration), Error>,
        warm: bool,
    ) -> Result<Contender, Error> {
        let (mut timings, mut sum) = (Timings::default(), MetricsSum::default());
        // The first solve starts cold, which DCC's run does not count either.
        solve(&self.scenario.references[0])?;
        for (tick, reference) in self.scenario.references.iter().enumerate() {
            let judged = self.optima.at(tick).is_some();
            if warm || judged {
                let (state, time) = solve(reference)?;
                timings.add(time);
                if judged {
                    self.scenario.score(&mut sum, self.optima, tick, &state);
                }
            }
        }
        Ok(Contender::new(name, settings, &timings, Some(sum.metrics())))
    }
}

fn timed(mut solver: impl Solver) -> impl FnMut(&Wrench) -> Result<(Vec<f64>, Duration), Error> {
    move |reference| {
        let start = Instant::now();
        Ok((solver.solve(reference)?, start.elapsed()))
    }
}

fn is_accurate(run: &Contender) -> bool {
    run.metrics.is_some_and(|metrics| metrics.within(&ACCURACY))
}

/// The fastest run within [`ACCURACY`] and its setting, of each of some `settings` at the loosest of the
/// `tolerances` that keeps it so.
fn fastest<T: Copy, U: Copy>(
    settings: impl IntoIterator<Item = T>,
    tolerances: &[U],
    run: impl Fn(T, U) -> Result<Contender, Error>,
) -> Result<(T, Contender), Error> {
    let loosest = |setting| {
        let mut runs = tolerances.iter().map(|&tolerance| run(setting, tolerance));
        Some(runs.find(|run| run.as_ref().map_or(true, is_accurate))?.map(|run| (setting, run)))
    };
    let accurate: Vec<_> = settings.into_iter().filter_map(loosest).collect::<Result<_, _>>()?;
    let fastest = accurate.into_iter().min_by(|(_, a), (_, b)| a.median_us.total_cmp(&b.median_us));
    Ok(fastest.ok_or("a solver is never accurate enough")?)
}
