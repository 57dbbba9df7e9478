//! What the fleet and its failures fix. It is built outside the tick, and a tick only reads it.

mod airframe;
mod authority;
mod block;
mod bounds;
mod dynamics;
mod pads;

use std::collections::HashMap;
use std::sync::Arc;

pub use self::airframe::{Airframe, Airframes, CommonEffectiveness, FULL_THRUST};
pub use self::authority::Authority;
use self::block::LEAST_CONTACT_AUTHORITY;
pub use self::block::{Block, enforceable_contact};
pub use self::bounds::{Bounds, Disc, Projection, Square};
pub use self::dynamics::Response;
pub use self::pads::{Pads, SOFTNESS, load_matrix};
use super::simd::LANES;
use crate::fleet::{ActuatorModel, Fleet, RotorSet};

/// The fleet's working rotors, arranged for a tick.
#[derive(Clone, Debug)]
pub struct Layout {
    pub blocks: Vec<Block>,
    /// The different [`Block::airframes`].
    pub tables: Vec<Arc<Airframes>>,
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
                airframes.push(Airframe::new(fleet, mount, failed, model));
                airframes.len() - 1
            }));
        }

        let (mut tables, mut known_tables) = (Vec::new(), HashMap::new());
        let mut blocks = Vec::with_capacity(fleet.size().div_ceil(LANES));
        for (mounts, indices) in fleet.mounts().chunks(LANES).zip(airframe_of.chunks(LANES)) {
            let members = mounts.iter().zip(indices.iter().map(|&index| &airframes[index]));
            let weights: Vec<u64> = mounts.iter().map(|mount| mount.effort_weight.to_bits()).collect();
            let table = *known_tables.entry((indices, weights)).or_insert_with(|| {
                let weighted = members.clone().map(|(mount, airframe)| (airframe, mount.effort_weight));
                tables.push(Arc::new(Airframes::new(weighted, model)));
                tables.len() - 1
            });
            blocks.push(Block::new(
                fleet,
                members.zip(&fleet.attachments()[LANES * blocks.len()..]),
                table,
                Arc::clone(&tables[table]),
            ));
        }

        let gram = blocks.iter().map(|block| block.gram).sum();
        let authority = Authority::new(fleet, airframe_of.iter().map(|&index| &airframes[index]), gram);
        Self { blocks, tables, airframes, airframe_of, authority }
    }

    pub fn airframe(&self, vehicle: usize) -> &Airframe {
        &self.airframes[self.airframe_of[vehicle]]
    }
}
