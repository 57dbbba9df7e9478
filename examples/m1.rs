//! The paper's example M1 from four starts, against the SQP method SLSQP.

mod support;

use clap::Parser;
use dcc_fleet::dcc::{ControlAffine, Controller, Law, Settings, Stiffness, Vector};
use dcc_fleet::eval::Chart;
use serde_json::{Value, json};
use support::Result;
use support::m1::{M1, STARTS, plant};
use support::tracking::Trace;

/// The paper's law leaves out the output's curvature, which makes M1 far stiffer than its gain suggests.
const DT: f64 = 5e-5;

/// The paper's example M1 from four starts, against the SQP method SLSQP
#[derive(Parser)]
struct Arguments {
    /// The time to run for (s)
    #[arg(long, default_value_t = 10.0)]
    duration: f64,
    #[command(flatten)]
    options: support::Options,
}

fn follow(start: [f64; 2], law: Law, gain: f64, duration: f64) -> Result<Trace> {
    // Under the paper's law, a limit that moves inward stays violated by its speed over K. With a
    // stiffer penalty than the paper advises, it would drag the state along.
    let stiffness = if law == Law::Paper { Stiffness::Ratio(1e3) } else { Settings::default().stiffness };
    let mut controller =
        Controller::new(Settings { law, gain, dt: DT, stiffness, step_limit: 0.1, ..Settings::default() })?;
    let (mut x, zero, mut trace) = (Vector::from_row_slice(&start), Vector::zeros(1), Trace::default());
    for t in (0..(duration / DT) as usize).map(|tick| tick as f64 * DT) {
        trace.note(&M1, t, DT, &zero, &x)?;
        let u = controller.step(&M1, &ControlAffine(plant), t, &x, &zero)?.control;
        let rate = |x: &Vector| {
            let (f, b) = plant(x);
            f + b * &u
        };
        x += DT * rate(&(&x + DT / 2.0 * rate(&x)));
    }
    Ok(trace)
}

fn run(duration: f64) -> Result<(Value, Vec<Chart>)> {
    let (mut figures, mut charts) = (json!({}), Vec::new());
    for (index, start) in STARTS.into_iter().enumerate() {
        let name = format!("start_{}", index + 1);
        let trace = follow(start, Law::Predictive, 100.0, duration)?;
        charts.push(trace.chart(&format!("From {start:?}")));
        figures["predictive_law"][&name] = trace.figures();
        figures["paper_law"][&name] = follow(start, Law::Paper, 100.0, duration)?.figures();
    }
    // The paper's law has no feed-forward, so it trails the minimiser by its speed over K.
    for gain in [50.0, 100.0, 200.0] {
        let lag = follow(STARTS[2], Law::Paper, gain, duration)?.figures()["median_distance"].clone();
        figures["paper_law_median_lag"][format!("gain_{gain}")] = lag;
    }
    Ok((figures, charts))
}

fn main() -> std::process::ExitCode {
    let arguments = Arguments::parse();
    arguments.options.show(run(arguments.duration))
}

#[cfg(test)]
mod tests {
    use dcc_fleet::dcc::{Problem, Status, check_derivatives};
    use nalgebra::dvector;
    use support::figure;

    use super::*;

    #[test]
    fn every_start_follows_a_minimiser_with_a_lag_that_shrinks_as_one_over_the_gain() {
        let (figures, _) = run(3.0).unwrap();
        for start in 1..=4 {
            assert!(
                figure(&figures, &format!("/predictive_law/start_{start}/max_distance")) < 2e-3,
                "{figures:#}"
            );
            assert!(figure(&figures, &format!("/predictive_law/start_{start}/samples_used_percent")) > 70.0);
        }
        let lag = |gain| figure(&figures, &format!("/paper_law_median_lag/gain_{gain}"));
        for gain in [50, 100] {
            assert!((lag(gain) / lag(2 * gain) - 2.0).abs() < 0.2, "{figures:#}");
        }
    }

    #[test]
    fn the_derivatives_match_finite_differences() {
        for (t, x) in [(0.0, dvector![0.3, -0.2]), (4.2, dvector![-0.7, 0.6])] {
            assert!(check_derivatives(&M1, t, &x).unwrap().worst() < 1e-6);
        }
    }

    #[test]
    fn a_start_with_a_zero_jacobian_is_damped_and_recovers() {
        let (start, zero) = (dvector![0.6, 0.4], Vector::zeros(1));
        assert!(M1.output(0.0, &start).jacobian.amax() < 1e-12);
        for law in [Law::Paper, Law::Predictive] {
            let direction = Controller::new(Settings { law, ..Settings::default() })
                .unwrap()
                .direction(&M1, 0.0, &start, &zero)
                .unwrap();
            assert_eq!(direction.status, Status::Damped);
            assert!(direction.eta.amax() < 20.0);
            let trace = follow([0.6, 0.4], law, 100.0, 1.0).unwrap();
            assert!(figure(&trace.figures(), "/max_distance") < 2e-3);
        }
    }
}
