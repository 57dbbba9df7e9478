//! What the fleet and its failures fix. It is built outside the tick, and a tick only reads it.

mod airframe;
mod authority;
mod block;
mod bounds;

use std::collections::HashMap;
use std::sync::Arc;

pub use self::airframe::{Airframe, Airframes, CommonEffectiveness};
pub use self::authority::Authority;
pub use self::block::{Block, enforceable_contact};
pub use self::bounds::{Bounds, Disc, Square};
use super::simd::LANES;
use crate::fleet::{ActuatorModel, Fleet, RotorSet};

/// The fleet's working rotors, arranged for a tick.
#[derive(Clone, Debug)]
pub struct Layout {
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
                airframes.push(Airframe::new(kind, fleet.actuation(mount).rotors.without(failed), model));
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
