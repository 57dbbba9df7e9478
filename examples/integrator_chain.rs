//! DCC through a chain of integrators: seven of them on M1, and a two-link arm.

mod support;

use clap::Parser;
use dcc_fleet::dcc::{
    ControlAffine, Controller, Cost, Hessian, IntegratorChain, Limits, Matrix, Output, Plant, Problem,
    Settings, Vector,
};
use dcc_fleet::eval::Chart;
use nalgebra::{dmatrix, dvector};
use serde_json::{Value, json};
use support::Result;
use support::m1::{self, M1};
use support::tracking::Trace;

const GAIN: f64 = 100.0;

/// DCC through a chain of integrators: seven of them on M1, and a two-link arm
#[derive(Parser)]
struct Arguments {
    /// The time to run for (s)
    #[arg(long, default_value_t = 10.0)]
    duration: f64,
    #[command(flatten)]
    options: support::Options,
}

/// The plant `θ⁽ⁿ⁾ = f + B u`, and the loop around it.
struct Chain<'a, P> {
    problem: &'a P,
    reference: fn(f64) -> Vector,
    /// `f` and `B` from `θ` and `θ̇`.
    dynamics: fn(&Vector, &Vector) -> (Vector, Matrix),
    order: usize,
    /// How much faster than `GAIN` the chain's other poles are.
    separation: f64,
}

impl<P: Problem> Chain<'_, P> {
    fn follow(&self, start: Vector, duration: f64) -> Result<Trace> {
        let dt = 0.5 / (self.order as f64 * self.separation * GAIN);
        let mut controller =
            Controller::new(Settings { gain: GAIN, dt, step_limit: 0.1, ..Settings::default() })?;
        let inner_loop = IntegratorChain::new(self.order, GAIN, self.separation)?;
        // θ and its derivatives.
        let mut x = vec![Vector::zeros(start.len()); self.order];
        x[0] = start;
        let mut trace = Trace::default();
        for t in (0..(duration / dt) as usize).map(|tick| tick as f64 * dt) {
            let reference = (self.reference)(t);
            trace.note(self.problem, t, dt, &reference, &x[0])?;
            let eta = controller.direction(self.problem, t, &x[0], &reference)?.eta;
            let wanted = inner_loop.top_derivative(&eta, &x[1..])?;
            let u = ControlAffine(|theta: &Vector| (self.dynamics)(theta, &x[1]))
                .input_for_rate(&x[0], &wanted)?;

            let (f, b) = (self.dynamics)(&x[0], &x[1]);
            let mut rate = f + b * u;
            for derivative in x.iter_mut().rev() {
                *derivative += dt * &rate;
                rate.copy_from(derivative);
            }
        }
        Ok(trace)
    }
}

/// Two links of 1 m with 1 kg at each end, in a vertical plane. The hand's horizontal position
/// follows a reference, with the joints near a rest pose and the elbow within its stops.
struct Arm;

impl Problem for Arm {
    fn cost(&self, _: f64, theta: &Vector) -> Cost {
        Cost::quadratic(Hessian::Diagonal(dvector![1.0, 1.0]), &(theta - dvector![0.4, 1.2]))
    }

    fn output(&self, _: f64, theta: &Vector) -> Output {
        let (upper, fore) = (theta[0], theta[0] + theta[1]);
        Output {
            value: dvector![upper.cos() + fore.cos()],
            jacobian: dmatrix![-upper.sin() - fore.sin(), -fore.sin()],
        }
    }

    fn limits(&self, _: f64) -> Limits {
        Limits { bounds: Some((dvector![f64::NEG_INFINITY, 0.1], dvector![f64::INFINITY, 1.3])), rows: None }
    }
}

/// `θ̈ = M⁻¹ (u − n)`, with `n` from Coriolis forces and gravity.
fn arm_dynamics(theta: &Vector, rate: &Vector) -> (Vector, Matrix) {
    let (sin, cos) = theta[1].sin_cos();
    let inverse_mass = dmatrix![1.0, -1.0 - cos; -1.0 - cos, 3.0 + 2.0 * cos] / (2.0 - cos * cos);
    let hand_weight = 9.81 * (theta[0] + theta[1]).cos();
    let shoulder = -sin * rate[1] * (2.0 * rate[0] + rate[1]) + 2.0 * 9.81 * theta[0].cos() + hand_weight;
    (-&inverse_mass * dvector![shoulder, sin * rate[0] * rate[0] + hand_weight], inverse_mass)
}

fn run(duration: f64) -> Result<(Value, Vec<Chart>)> {
    let (mut figures, mut charts) = (json!({}), Vec::new());
    let seven = Chain {
        problem: &M1,
        reference: |_| Vector::zeros(1),
        dynamics: |theta, _| m1::plant(theta),
        order: 7,
        separation: 100.0,
    };
    for (index, start) in m1::STARTS.into_iter().enumerate() {
        let trace = seven.follow(Vector::from_row_slice(&start), duration)?;
        figures["seven_integrators"][format!("start_{}", index + 1)] = trace.figures();
        charts.push(trace.chart(&format!("Seven integrators, from {start:?}")));
    }
    let arm = Chain {
        problem: &Arm,
        reference: |t| dvector![0.9 - 0.6 * (1.5 * t).sin()],
        dynamics: arm_dynamics,
        order: 2,
        separation: 10.0,
    };
    let trace = arm.follow(dvector![0.8, 0.5], duration)?;
    figures["two_link_arm"] = trace.figures();
    charts.push(trace.chart("Two-link arm: shoulder and elbow (rad)"));
    Ok((figures, charts))
}

fn main() -> std::process::ExitCode {
    let arguments = Arguments::parse();
    arguments.options.show(run(arguments.duration))
}

#[test]
fn both_chains_follow_the_minimiser() {
    let (figures, _) = run(1.5).unwrap();
    let runs =
        (1..=4).map(|start| format!("/seven_integrators/start_{start}")).chain(["/two_link_arm".into()]);
    for run in runs {
        assert!(support::figure(&figures, &format!("{run}/max_distance")) < 2e-3, "{figures:#}");
        assert!(support::figure(&figures, &format!("{run}/samples_used_percent")) > 70.0, "{figures:#}");
    }
}
