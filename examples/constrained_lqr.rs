//! The paper's state-constrained LQR, against a numerical optimum of the whole trajectory.

mod support;

use clap::Parser;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, SolverStatus, SupportedConeT};
use dcc_fleet::dcc::{ControlAffine, Limits, Matrix, Output, Plant, Vector, admissible_rate};
use dcc_fleet::eval::{Chart, Rows};
use nalgebra::{dmatrix, dvector};
use serde_json::{Value, json};
use support::Result;

const GAIN: f64 = 500.0;
const DT: f64 = 2e-5;
/// The paper's horizon of 0.5 s.
const TICKS: usize = 25_000;

/// The paper's state-constrained LQR, against a numerical optimum of the whole trajectory
#[derive(Parser)]
struct Arguments {
    #[command(flatten)]
    options: support::Options,
}

/// Minimise `∫ xᵀ Q x + uᵀ R u` with `ẋ = A x + B u` and `H x = 0`.
struct System {
    q: Matrix,
    r: Matrix,
    a: Matrix,
    b: Matrix,
    h: Matrix,
}

/// The state and the input at each tick.
type Trajectory = Vec<(Vector, Vector)>;

impl System {
    fn paper() -> Self {
        Self {
            q: dmatrix![1.04, -0.01695, 0.2303; -0.01695, 0.7284, 0.2473; 0.2303, 0.2473, 1.898],
            r: dmatrix![7.331, 0.1877, 2.067; 0.1877, 2.328, -0.6628; 2.067, -0.6628, 3.956] * 1e-5,
            a: dmatrix![0.1086, -0.2032, -0.02073; 0.1763, 0.6136, 0.5626; -0.5076, -0.3963, -0.1],
            b: dmatrix![0.6665, 0.9614, -0.8088; 0.3533, 0.1329, -0.875; -0.8267, -0.5846, -0.9484],
            h: dmatrix![-0.3317, 0.1136, 0.6919],
        }
    }

    /// The point of the plane `H x = 0` per unit of its first two coordinates.
    fn plane(&self) -> Matrix {
        dmatrix![1.0, 0.0; 0.0, 1.0; -self.h[0] / self.h[2], -self.h[1] / self.h[2]]
    }

    /// The matrix from the state to the best rate within the plane.
    ///
    /// With `x = N γ` and `γ̇ = v`, the input is `u = B⁻¹ (N v − A N γ)`. Its cost has a cross term,
    /// and Kleinman's iteration solves that LQR problem in `γ`.
    fn feedback(&self) -> Result<Matrix> {
        let invert = |matrix: Matrix| matrix.try_inverse().ok_or("a matrix is singular");
        let (plane, identity) = (self.plane(), Matrix::identity(2, 2));
        let per_rate = invert(self.b.clone())? * &plane;
        let per_state = -invert(self.b.clone())? * &self.a * &plane;
        let mut gain = -identity.clone();
        for _ in 0..50 {
            let input = &per_state + &per_rate * &gain;
            let running = plane.tr_mul(&self.q) * &plane + input.tr_mul(&self.r) * &input;
            let lyapunov = identity.kronecker(&gain.transpose()) + gain.transpose().kronecker(&identity);
            let value = -invert(lyapunov)? * Vector::from_column_slice(running.as_slice());
            let value = Matrix::from_column_slice(2, 2, value.as_slice());
            gain = -invert(per_rate.tr_mul(&self.r) * &per_rate)?
                * (value + per_rate.tr_mul(&self.r) * &per_state);
        }
        Ok(&plane * gain * plane.pseudo_inverse(0.0)?)
    }

    /// The LQR's rate, passed through DCC so that the state keeps to the plane and to `limits`.
    fn regulate(&self, mut x: Vector, limits: &Limits) -> Result<Trajectory> {
        let (feedback, plant) = (self.feedback()?, ControlAffine(|x: &Vector| (&self.a * x, self.b.clone())));
        let mut trajectory = Vec::new();
        for _ in 0..TICKS {
            let rate = admissible_rate(
                &Output::linear(self.h.clone(), &x),
                limits.clone(),
                GAIN,
                &x,
                &(&feedback * &x),
            )?;
            let u = plant.input_for_rate(&x, &rate)?;
            trajectory.push((x.clone(), u.clone()));
            x += DT * (&self.a * &x + &self.b * u);
        }
        Ok(trajectory)
    }

    /// The cheapest trajectory from `start`, as one quadratic program in all states and inputs.
    fn optimise(&self, start: &Vector) -> Result<Trajectory> {
        // Inputs are in units of 100, and the first state is at column 0, its input at 3, the next state at 6.
        let block = |matrix: &Matrix, row: usize, column: usize| -> Vec<_> {
            (column..).zip(matrix.row(row).iter().copied()).collect()
        };
        let (q, r) = (self.q.upper_triangle(), self.r.upper_triangle() * 1e4);
        let (step_x, step_u) = (Matrix::identity(3, 3) + DT * &self.a, DT * 100.0 * &self.b);
        let (mut cost, mut rows) = (Rows::default(), Rows::diagonal(&[1.0; 3]));
        for at in (0..6 * TICKS).step_by(6) {
            cost.0
                .extend((0..3).map(|row| block(&q, row, at)).chain((0..3).map(|row| block(&r, row, at + 3))));
            if at + 6 < 6 * TICKS {
                rows.0.extend((0..3).map(|row| {
                    [block(&step_x, row, at), block(&step_u, row, at + 3), vec![(at + 6 + row, -1.0)]]
                        .concat()
                }));
                rows.0.push(block(&self.h, 0, at + 6));
            }
        }
        let right_side: Vec<f64> =
            start.iter().copied().chain(std::iter::repeat(0.0)).take(rows.0.len()).collect();
        let (cones, settings) = (
            [SupportedConeT::ZeroConeT(rows.0.len())],
            DefaultSettings { verbose: false, ..Default::default() },
        );
        let mut solver = DefaultSolver::new(
            &cost.to_csc(6 * TICKS),
            &vec![0.0; 6 * TICKS],
            &rows.to_csc(6 * TICKS),
            &right_side,
            &cones,
            settings,
        )?;
        solver.solve();
        if solver.solution.status != SolverStatus::Solved {
            return Err(format!("Clarabel found no optimum: {:?}", solver.solution.status).into());
        }
        let tick =
            |z: &[f64]| (Vector::from_column_slice(&z[..3]), Vector::from_column_slice(&z[3..]) * 100.0);
        Ok(solver.solution.x.chunks(6).map(tick).collect())
    }

    fn cost(&self, trajectory: &Trajectory) -> f64 {
        trajectory.iter().map(|(x, u)| DT * (x.dot(&(&self.q * x)) + u.dot(&(&self.r * u)))).sum()
    }
}

fn largest(values: impl Iterator<Item = f64>) -> f64 {
    values.fold(0.0, f64::max)
}

fn chart(title: &str, runs: &[(&str, &Trajectory)]) -> Chart {
    let line = |name: &str, run: &Trajectory, state: usize| {
        let points = run
            .iter()
            .enumerate()
            .take(TICKS / 5)
            .step_by(20)
            .map(|(tick, (x, _))| (tick as f64 * DT, x[state]));
        (format!("{name}, x{}", state + 1), points.collect())
    };
    let series = runs.iter().flat_map(|(name, run)| (0..3).map(|state| line(name, run, state)));
    Chart::new(title, ["time (s)", "state"], series.collect())
}

fn run() -> Result<(Value, Vec<Chart>)> {
    let (system, mut figures, mut charts) = (System::paper(), json!({}), Vec::new());
    for (name, start) in [("start_1", dvector![-2.0, 1.5]), ("start_2", dvector![1.0, 2.0])] {
        let start = system.plane() * start;
        let (ours, best) = (system.regulate(start.clone(), &Limits::default())?, system.optimise(&start)?);
        figures[name] = json!({
            "cost": system.cost(&ours),
            "cost_difference": system.cost(&ours) - system.cost(&best),
            "max_state_difference": largest(ours.iter().zip(&best).map(|((x, _), (best, _))| (x - best).norm())),
            "max_constraint_error": largest(ours.iter().map(|(x, _)| (&system.h * x).amax())),
        });
        charts.push(chart(&name.replace('_', " "), &[("optimum", &best), ("DCC", &ours)]));
    }

    // Off the plane and outside a limit, x1 ≥ 0.5, that also keeps the state from the origin.
    let limits = Limits::default().with_rows(dmatrix![-1.0, 0.0, 0.0], dvector![0.5]);
    let limited = system.regulate(dvector![-1.0, 2.0, 1.0], &limits)?;
    let settled = || limited[(0.03 / DT) as usize..].iter().map(|(x, _)| x);
    figures["inadmissible_start_after_30_ms"] = json!({
        "max_constraint_error": largest(settled().map(|x| (&system.h * x).amax())),
        "max_limit_violation": largest(settled().map(|x| 0.5 - x[0])),
    });
    charts.push(chart("an inadmissible start, with x1 at least 0.5", &[("DCC", &limited)]));
    Ok((figures, charts))
}

fn main() -> std::process::ExitCode {
    Arguments::parse().options.show(run())
}

#[test]
fn the_regulator_matches_the_numerical_optimum_and_keeps_its_constraints() {
    let (figures, _) = run().unwrap();
    let limits = [
        ("/start_1/max_state_difference", 2e-3),
        ("/start_2/max_state_difference", 2e-3),
        ("/start_1/cost_difference", 1e-6),
        ("/start_2/cost_difference", 1e-6),
        ("/start_1/max_constraint_error", 1e-12),
        ("/inadmissible_start_after_30_ms/max_constraint_error", 1e-6),
        ("/inadmissible_start_after_30_ms/max_limit_violation", 1e-3),
    ];
    for (pointer, limit) in limits {
        assert!(support::figure(&figures, pointer).abs() < limit, "{pointer} in {figures:#}");
    }
}
