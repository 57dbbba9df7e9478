//! A [`Program`] in the form that cone solvers take.

use clarabel::solver::SupportedConeT::{self, NonnegativeConeT, SecondOrderConeT, ZeroConeT};

use super::{Program, Rows};
use crate::fleet::{ActuatorModel, Wrench};

/// The constraints `rows · z + s = right_side`, with `s` in the `cones`.
pub(super) struct ConeProgram {
    pub rows: Rows,
    pub right_side: Vec<f64>,
    pub cones: Vec<SupportedConeT<f64>>,
}

impl ConeProgram {
    pub fn new(program: &Program) -> Self {
        let negated = |row: &Vec<(usize, f64)>| row.iter().map(|&(column, value)| (column, -value)).collect();
        let (mut rows, unknowns) = (program.wrench_rows.clone(), program.weights.len());
        rows.0.extend(program.push_rows.0.iter().chain(&program.pad_rows.0).map(negated));
        let mut cones = vec![ZeroConeT(6), NonnegativeConeT(program.push_rows.0.len())];
        cones.extend(program.pad_rows.0.chunks(6).flat_map(|_| [SecondOrderConeT(3), ZeroConeT(3)]));
        let mut right_side = vec![0.0; rows.0.len()];
        match program.model {
            ActuatorModel::Virtual => {
                rows.0.extend((0..unknowns).flat_map(|column| [vec![(column, 1.0)], vec![(column, -1.0)]]));
                right_side.resize(rows.0.len(), 1.0);
                cones.push(NonnegativeConeT(2 * unknowns));
            }
            ActuatorModel::Rotors => {
                for sin in (0..unknowns).step_by(2) {
                    rows.0.extend([vec![], vec![(sin, -1.0)], vec![(sin + 1, -1.0)]]);
                    right_side.extend([1.0, 0.0, 0.0]);
                    cones.push(SecondOrderConeT(3));
                }
            }
        }
        Self { rows, right_side, cones }
    }

    /// Writes the part of `right_side` that follows the wrench `reference`.
    pub fn update(program: &Program, reference: &Wrench, right_side: &mut [f64]) {
        let (wrench, pushes) = program.right_sides(reference);
        let changing =
            wrench.iter().copied().chain(pushes.chain(program.pad_sides(reference)).map(|side| -side));
        right_side.iter_mut().zip(changing).for_each(|(entry, value)| *entry = value);
    }
}
