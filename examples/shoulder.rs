//! The paper's example R2: muscle activations from a recorded motion, and the risk of a capsule tear.

mod support;

use std::f64::consts::SQRT_2;
use std::path::{Path, PathBuf};

use clap::Parser;
use dcc_fleet::dcc::{Cost, Hessian, Limits, Matrix, Output, Problem, Settings, Vector};
use dcc_fleet::eval::Chart;
use nalgebra::Vector3;
use serde_json::{Value, json};
use support::shoulder_model::{Frame, Model};
use support::table::Table;
use support::tracking::{RUNNERS, Race};
use support::{Result, between};

/// A force within this angle of the socket's axis keeps the joint seated (degrees; Belli et al. 2023).
const SOCKET: f64 = 19.0338;
/// The mean and standard deviation of the force that tears the capsule (N), as the paper gives them.
const TEAR: [f64; 2] = [699.44, 182.14];

/// The paper's example R2: muscle activations from a recorded motion, and the risk of a capsule tear
#[derive(Parser)]
struct Arguments {
    /// A folder with the model's CSV files [default: a generated model]
    dir: Option<PathBuf>,
    /// Split each muscle into 2^LEVELS - 1 motor units of different sizes
    #[arg(long, default_value_t = 2, value_parser = clap::value_parser!(u32).range(1..=8))]
    levels: u32,
    /// A CSV file with a symmetric, positive definite cost matrix over the muscles [default: identity]
    #[arg(long, value_name = "FILE")]
    synergy: Option<PathBuf>,
    #[command(flatten)]
    options: support::Options,
}

/// The states are the motor units' activations.
struct Shoulder {
    model: Model,
    /// Per unit: its muscle, and its share of that muscle's force.
    units: Vec<(usize, f64)>,
    hessian: Hessian,
}

impl Shoulder {
    fn new(model: Model, levels: u32, synergy: Option<Matrix>) -> Self {
        // Each level has twice the units of the one before, at half the size.
        let shares = || (1..1_u32 << levels).map(|unit| 1.0 / f64::from(levels << unit.ilog2()));
        let units: Vec<_> =
            (0..model.muscles.len()).flat_map(|muscle| shares().map(move |share| (muscle, share))).collect();
        // Weighted by size, evenly active units cost what their whole muscle does.
        let hessian = synergy.map_or_else(
            || Hessian::Diagonal(Vector::from_fn(units.len(), |unit, _| units[unit].1)),
            |synergy| {
                Hessian::Dense(Matrix::from_fn(units.len(), units.len(), |i, j| {
                    let ((first, share), (second, other_share)) = (units[i], units[j]);
                    synergy[(first, second)]
                        * share
                        * if first == second { f64::from(i == j) } else { other_share }
                }))
            },
        );
        Self { model, units, hessian }
    }

    fn around(&self, t: f64) -> (&Frame, &Frame, f64) {
        let (frame, part) = between(t / self.model.period, self.model.frames.len());
        (&self.model.frames[frame], &self.model.frames[frame + 1], part)
    }

    fn torque(&self, t: f64) -> Vector {
        let (from, to, part) = self.around(t);
        from.torque.lerp(&to.torque, part)
    }

    fn activations(&self, x: &Vector) -> Vector {
        let mut muscles = Vector::zeros(self.model.muscles.len());
        self.units
            .iter()
            .zip(x)
            .for_each(|(&(muscle, share), activation)| muscles[muscle] += share * activation);
        muscles
    }
}

impl Problem for Shoulder {
    fn cost(&self, _: f64, x: &Vector) -> Cost {
        Cost::quadratic(self.hessian.clone(), x)
    }

    fn output(&self, t: f64, x: &Vector) -> Output {
        let (from, to, part) = self.around(t);
        let map = &from.torque_map * (1.0 - part) + &to.torque_map * part;
        Output::linear(
            Matrix::from_fn(map.nrows(), x.len(), |row, unit| {
                map[(row, self.units[unit].0)] * self.units[unit].1
            }),
            x,
        )
    }

    fn limits(&self, _: f64) -> Limits {
        Limits::between(0.0, 1.0, self.units.len())
    }
}

/// The socket bears what presses into it, and the capsule bears the rest.
fn tear_probability(force: &Vector3<f64>, normal: &Vector3<f64>) -> f64 {
    if force.angle(normal).to_degrees() <= SOCKET {
        return 0.0;
    }
    let on_capsule = (force - force.dot(normal).max(0.0) * normal).norm();
    libm::erfc((TEAR[0] - on_capsule) / (TEAR[1] * SQRT_2)) / 2.0
}

fn read_synergy(path: &Path, muscles: &[String]) -> Result<Matrix> {
    let table = Table::read(path)?;
    let (matrix, count) = (&table.values, muscles.len());
    let cause = match () {
        () if matrix.shape() != (count, count) => "must have a row and a column per muscle",
        () if table.names != muscles && table.names.iter().any(|name| muscles.contains(name)) => {
            "must list the muscles in the model's order"
        }
        () if (matrix - matrix.transpose()).amax() > 1e-6 * matrix.amax() => "must be symmetric",
        () if matrix.clone().cholesky().is_none() => "must be positive definite",
        () => return Ok(table.values),
    };
    Err(table.error(None, "", cause).into())
}

fn run(model: Model, levels: u32, synergy: Option<Matrix>) -> Result<(Value, Vec<Chart>)> {
    // The reference activations are for the identity.
    let expected = model.reference_activations.clone().filter(|_| synergy.is_none());
    let shoulder = Shoulder::new(model, levels, synergy);
    let Model { muscles, frames, period, .. } = &shoulder.model;
    // About the paper's 2 kHz.
    let per_frame = (period * 2000.0).ceil() as usize;
    let (states, ticks) = (shoulder.units.len(), (frames.len() - 1) * per_frame);
    let settings = Settings { gain: 500.0, dt: period / per_frame as f64, ..Settings::default() };
    let mut activations: [Vec<Vector>; 2] = Default::default();
    let results =
        Race { problem: &shoulder, reference: |t| shoulder.torque(t), states, settings, ticks, stride: 13 }
            .run(|runner, tick, x| {
            activations[runner].extend((tick % per_frame == 0).then(|| shoulder.activations(x)))
        })?;

    let over_time = |name: &str, values: &[f64]| {
        (name.replace('_', " "), (0..).map(|frame| f64::from(frame) * period).zip(values.to_vec()).collect())
    };
    let mut figures = json!({ "muscles": muscles.len(), "motor_units": states, "frames": frames.len() });
    let mut charts = ["Joint reaction (N)", "Tear probability", "Activations under DCC"]
        .map(|title| Chart::new(title, ["time (s)", ""], Vec::new()));
    for ((name, mut result), activations) in RUNNERS.into_iter().zip(results).zip(&activations) {
        let force =
            |(frame, a): (&Frame, &Vector)| frame.reaction + (&frame.reaction_map * a).fixed_rows::<3>(0);
        let forces: Vec<Vector3<f64>> = frames.iter().zip(activations).map(force).collect();
        let sizes: Vec<f64> = forces.iter().map(Vector3::norm).collect();
        let risks: Vec<f64> =
            forces.iter().zip(frames).map(|(force, frame)| tear_probability(force, &frame.normal)).collect();
        let found = Matrix::from_columns(activations).transpose();
        if let Some(expected) = &expected {
            result["mean_difference_from_reference"] = json!((&found - expected).abs().mean());
        }
        result["peak_activation"] = json!(found.max());
        result["peak_joint_reaction_n"] = json!(sizes.iter().copied().reduce(f64::max));
        result["peak_tear_probability"] = json!(risks.iter().copied().reduce(f64::max));
        result["activations"] = activations.iter().map(|a| json!(a.as_slice())).collect();
        figures[name] = result;
        charts[0].series.push(over_time(name, &sizes));
        charts[1].series.push(over_time(name, &risks));
        if name == RUNNERS[0] {
            charts[2].series = found.column_iter().map(|muscle| over_time("", muscle.as_slice())).collect();
        }
    }
    Ok((figures, charts.into()))
}

fn main() -> std::process::ExitCode {
    let Arguments { dir, levels, synergy, options } = Arguments::parse();
    let load_and_run = || {
        let model = dir.as_deref().map_or_else(|| Ok(Model::generated()), Model::read)?;
        let synergy = synergy.as_deref().map(|path| read_synergy(path, &model.muscles)).transpose()?;
        run(model, levels, synergy)
    };
    options.show(load_and_run())
}

#[cfg(test)]
mod tests {
    use support::{figure, solvers};

    use super::*;

    #[test]
    fn motor_units_add_up_to_the_whole_muscles_optimum() {
        let whole = Shoulder::new(Model::generated(), 1, None);
        let optimum = |frame: usize| {
            solvers::quadratic(&whole, frame as f64 * 0.02, &whole.model.frames[frame].torque, 8, 1e-10)
                .unwrap()
        };
        let expected = Matrix::from_columns(&(0..=50).map(optimum).collect::<Vec<_>>()).transpose();
        let (figures, _) =
            run(Model { reference_activations: Some(expected), ..Model::generated() }, 3, None).unwrap();
        assert_eq!(figures["motor_units"], 56);
        assert!(figure(&figures, "/dcc/mean_difference_from_reference") < 1e-3, "{figures:#}");
    }

    #[test]
    fn a_synergy_matrix_changes_the_optimum_and_dcc_follows_it() {
        let synergy = Matrix::from_fn(8, 8, |i, j| (-0.6_f64).powi(i.abs_diff(j) as i32));
        let [plain, coupled] =
            [None, Some(synergy)].map(|synergy| run(Model::generated(), 2, synergy).unwrap().0);
        assert!(
            (figure(&plain, "/dcc/peak_activation") - figure(&coupled, "/dcc/peak_activation")).abs() > 0.005
        );
        assert!(figure(&coupled, "/dcc/state_error_percent") < 0.05, "{coupled:#}");
    }

    #[test]
    fn the_capsule_bears_what_the_socket_does_not() {
        let risk = |x, z| tear_probability(&Vector3::new(x, 0.0, z), &Vector3::z());
        assert_eq!(risk(TEAR[0], 3000.0), 0.0);
        assert!((risk(TEAR[0], 1000.0) - 0.5).abs() < 1e-12);
        assert!((risk(0.0, -TEAR[0] - TEAR[1]) - 0.841_344_746).abs() < 1e-8);
    }
}
