//! Everything that follows from the fleet and its failures, built outside the tick.

use std::collections::HashMap;
use std::sync::Arc;

use nalgebra::Matrix6;

use super::ActuatorModel;
use super::airframe::{Airframe, Airframes};
use super::block::Block;
use super::lanes::LANES;
use crate::fleet::{Fleet, RotorSet, Wrench};

/// A wrench direction is lost when the rotors have less than this part of their ideal authority
/// (squared) in it. That is 6 % in thrust: above what a degree of misalignment or rotor drag gives.
const LOST: f64 = 4e-3;
/// Keeps the multipliers finite when every rotor saturates. It biases the wrench by this part.
const REGULARISATION: f64 = 1e-8;

/// The fleet's working rotors, arranged for a tick.
#[derive(Clone, Debug)]
pub(super) struct Layout {
    pub blocks: Vec<Block>,
    pub airframes: Vec<Airframe>,
    /// Per vehicle: an index into `airframes`.
    pub airframe_of: Vec<usize>,
    pub authority: Authority,
}

impl Layout {
    pub fn new(fleet: &Fleet, failed: &[RotorSet], model: ActuatorModel) -> Self {
        let (mut airframes, mut known) = (Vec::new(), HashMap::new());
        let mut airframe_of = Vec::with_capacity(fleet.size());
        for (mount, &failed) in fleet.mounts().iter().zip(failed) {
            airframe_of.push(*known.entry((mount.vehicle_type, failed)).or_insert_with(|| {
                let kind = fleet.type_of(mount);
                airframes.push(Airframe::new(kind, kind.rotors().without(failed), model));
                airframes.len() - 1
            }));
        }

        let mut tables = HashMap::new();
        let mut blocks = Vec::with_capacity(fleet.size().div_ceil(LANES));
        for (mounts, indices) in fleet.mounts().chunks(LANES).zip(airframe_of.chunks(LANES)) {
            let members = mounts.iter().zip(indices.iter().map(|&index| &airframes[index]));
            let weights: Vec<u64> = mounts.iter().map(|mount| mount.effort_weight.to_bits()).collect();
            let table = tables.entry((indices, weights)).or_insert_with(|| {
                Arc::new(Airframes::new(
                    members.clone().map(|(m, airframe)| (airframe, m.effort_weight)),
                    model,
                ))
            });
            blocks.push(Block::new(members, Arc::clone(table)));
        }

        let gram = blocks.iter().map(|block| block.gram).sum();
        let authority = Authority::new(fleet, airframe_of.iter().map(|&index| &airframes[index]), gram);
        Self { blocks, airframes, airframe_of, authority }
    }
}

/// What the working rotors can do together, and the yardsticks that follow from it.
#[derive(Clone, Debug)]
pub(super) struct Authority {
    /// `H R⁻¹ Hᵀ` with no limit active.
    pub gram: Matrix6<f64>,
    /// The same if every rotor could push in every direction. It makes forces and torques comparable.
    pub ideal: Matrix6<f64>,
    ideal_inverse: Matrix6<f64>,
    /// Added to `H R⁻¹ Hᵀ`, so that a lost direction is given up instead of chased.
    pub damping: Matrix6<f64>,
    /// The number of wrench directions that are not lost.
    pub rank: usize,
    /// The size of the multipliers that saturate even the most reluctant rotor.
    pub full_price: f64,
    /// The size of the wrench of all rotors at full thrust in one direction.
    pub full_wrench: f64,
    /// No attainable wrench is this large.
    pub beyond_reach: f64,
}

impl Authority {
    fn new<'a>(fleet: &Fleet, airframes: impl Iterator<Item = &'a Airframe>, gram: Matrix6<f64>) -> Self {
        let mut ideal = Matrix6::zeros();
        let (mut thrust, mut weight, mut price) = (0.0, 0.0, 0.0_f64);
        for (mount, airframe) in fleet.mounts().iter().zip(airframes) {
            let own = Matrix6::from_diagonal(&(airframe.ideal_gram() / mount.effort_weight));
            ideal += mount.transform() * own * mount.transform().transpose();
            let rotors = (airframe.working.count() as f64).max(1e-6);
            thrust += rotors * airframe.kind.max_thrust;
            weight += rotors * mount.effort_weight;
            price = price.max(mount.effort_weight / airframe.kind.max_thrust);
        }

        // The ranges of a fleet file keep `ideal` positive definite, well clear of rounding.
        let factor = ideal.cholesky().expect("the ideal authority is positive definite");
        let (root, ideal_inverse) = (factor.l(), factor.inverse());
        let whiten = root.transpose() * ideal_inverse;
        let eigen = (whiten * gram * whiten.transpose()).symmetric_eigen();
        let mut damping = REGULARISATION * ideal;
        let mut rank = 6;
        for (direction, _) in
            eigen.eigenvectors.column_iter().zip(&eigen.eigenvalues).filter(|(_, a)| **a < LOST)
        {
            damping += (root * direction) * (root * direction).transpose();
            rank -= 1;
        }

        let force_scale = ideal[(0, 0)].sqrt();
        Self {
            gram,
            ideal,
            ideal_inverse,
            damping,
            rank,
            full_price: price * force_scale,
            full_wrench: thrust / force_scale,
            beyond_reach: 2.0 * weight.sqrt(),
        }
    }

    /// The size of multipliers, in the unit of [`Authority::full_price`].
    pub fn price_size(&self, multipliers: &Wrench) -> f64 {
        multipliers.dot(&(self.ideal * multipliers)).abs().sqrt()
    }

    /// The size of a rotor wrench, in the unit of [`Authority::full_wrench`].
    pub fn wrench_size(&self, wrench: &Wrench) -> f64 {
        wrench.dot(&(self.ideal_inverse * wrench)).abs().sqrt()
    }
}
