//! The tables of a musculoskeletal shoulder model. `docs/library.md` describes the folder.

use std::path::Path;

use dcc_fleet::dcc::{Matrix, Vector};
use dcc_fleet::input::InputError;
use nalgebra::Vector3;

use super::table::Table;

/// The model at one instant, per unit of each muscle's activation.
#[derive(Clone)]
pub struct Frame {
    /// A row per coordinate (N m).
    pub torque_map: Matrix,
    /// What the active muscles must give: the inverse dynamics less the passive forces (N m).
    pub torque: Vector,
    /// The humerus presses on the scapula with `reaction_map · activations + reaction` (N).
    pub reaction_map: Matrix,
    pub reaction: Vector3<f64>,
    /// From the humeral head toward the middle of the socket.
    pub normal: Vector3<f64>,
}

pub struct Model {
    pub muscles: Vec<String>,
    /// The time between frames (s).
    pub period: f64,
    pub frames: Vec<Frame>,
    /// A row per frame, if the folder has them.
    pub reference_activations: Option<Matrix>,
}

impl Model {
    pub fn read(folder: &Path) -> Result<Self, InputError> {
        let torques = Table::read(&folder.join("torques.csv"))?;
        let times = torques.columns(&["time"])?;
        let (count, period) = (times.len(), (times[times.len() - 1] - times[0]) / (times.len() - 1) as f64);
        let on_time = |time: f64, frame: usize| {
            period > 0.0 && (time - times[0] - frame as f64 * period).abs() < 0.01 * period
        };
        let read = |name: &str, rows_per_frame: usize| {
            let table = Table::read(&folder.join(name))?;
            let own = table.columns(&["time"])?;
            if let Some(row) = (0..own.len()).find(|&row| !on_time(own[row], row / rows_per_frame)) {
                return Err(table.error(
                    Some(row),
                    "time",
                    format!("must rise evenly, as in torques.csv, with {rows_per_frame} row(s) a frame"),
                ));
            }
            let expected = count * rows_per_frame;
            if own.len() == expected {
                Ok(table)
            } else {
                Err(table.error(None, "", format!("has {} rows, not {expected}", own.len())))
            }
        };
        let besides_time = |table: &Table| -> Vec<String> {
            table.names.iter().filter(|n| !n.eq_ignore_ascii_case("time")).cloned().collect()
        };

        let coordinates = besides_time(&read("torques.csv", 1)?);
        let scales = read("force_scale.csv", 1)?;
        let muscles = besides_time(&scales);
        let labelled = |name: &str, labels: &[&str]| {
            let table = read(name, labels.len().max(1))?;
            match table
                .labels
                .iter()
                .zip(labels.iter().cycle())
                .position(|(found, wanted)| !found.eq_ignore_ascii_case(wanted))
            {
                Some(row) => Err(table.error(
                    Some(row),
                    "",
                    format!("expected the row of `{}`", labels[row % labels.len()]),
                )),
                None => table.columns(&muscles),
            }
        };
        let arms = labelled("moment_arms.csv", &coordinates.iter().map(String::as_str).collect::<Vec<_>>())?;
        let (maps, passive) =
            (labelled("gh_reaction_map.csv", &["x", "y", "z"])?, labelled("passive_force.csv", &[])?);
        let (scales, torques, joint) =
            (scales.columns(&muscles)?, torques.columns(&coordinates)?, read("gh_reaction.csv", 1)?);
        let vectors = |name: &str| joint.columns(&["x", "y", "z"].map(|axis| format!("{name}_{axis}")));
        let (reactions, normals) = (vectors("free")? + vectors("passive")?, vectors("normal")?);

        let frame = |index: usize| {
            let arms = arms.rows(index * coordinates.len(), coordinates.len());
            Frame {
                torque_map: arms * Matrix::from_diagonal(&scales.row(index).transpose()),
                torque: torques.row(index).transpose() - arms * passive.row(index).transpose(),
                reaction_map: maps.rows(3 * index, 3).into(),
                reaction: reactions.fixed_view::<1, 3>(index, 0).transpose(),
                normal: normals.fixed_view::<1, 3>(index, 0).normalize().transpose(),
            }
        };
        let known = folder.join("reference_activations.csv").exists();
        let reference_activations = known.then(|| labelled("reference_activations.csv", &[])).transpose()?;
        Ok(Self { frames: (0..count).map(frame).collect(), muscles, period, reference_activations })
    }

    /// One second of a made-up joint with two coordinates and eight muscles around it.
    pub fn generated() -> Self {
        let frame = |index: usize| {
            let phase = index as f64 * 0.06;
            let angle = |muscle: usize| 0.8 * muscle as f64 + 0.3 * phase.sin();
            let pull = |axis: usize, muscle: usize| {
                [angle(muscle).cos(), angle(muscle).sin(), 1.0][axis] * (400.0 + 50.0 * muscle as f64)
            };
            Frame {
                torque_map: Matrix::from_fn(2, 8, |axis, muscle| 0.03 * pull(axis, muscle)),
                torque: Vector::from_row_slice(&[14.0 * phase.cos(), 4.0 + 12.0 * phase.sin()]),
                reaction_map: Matrix::from_fn(3, 8, pull),
                reaction: Vector3::new(0.0, -30.0, 0.0),
                normal: Vector3::z(),
            }
        };
        let muscles = (0..8).map(|muscle| format!("muscle_{muscle}")).collect();
        Self { muscles, period: 0.02, frames: (0..=50).map(frame).collect(), reference_activations: None }
    }
}
