//! What the fleet and its failures fix. It is built outside the tick, and a tick only reads it.

mod airframe;
mod airframes;
mod authority;
mod block;
mod bounds;
mod catalogue;
mod dynamics;
mod effectors;
mod pads;
mod placement;
mod sectors;
mod wiring;

use std::sync::Arc;

use nalgebra::Matrix6;

pub use self::airframe::{Airframe, ChannelLimits, FULL_THRUST};
pub use self::airframes::{Airframes, CommonEffectiveness};
pub use self::authority::Authority;
use self::authority::Share;
use self::block::LEAST_CONTACT_AUTHORITY;
pub(super) use self::block::with_states;
pub use self::block::{Block, Precision, enforceable_contact};
pub use self::bounds::{Bounds, Disc, ModelBounds, Square};
use self::catalogue::Catalogue;
pub use self::dynamics::{HIGHEST_COMMAND, Limits, Response};
pub use self::effectors::Effectors;
pub use self::pads::Pads;
pub use self::placement::{Field, Placement};
pub use self::sectors::Projection;
pub use self::wiring::Wiring;
use super::simd::LANES;
use crate::fleet::{ActuatorModel, Fleet, RotorSet};

/// The fleet's working rotors, arranged for a tick.
#[derive(Clone, Debug)]
pub struct Layout {
    pub blocks: Vec<Block>,
    /// Each block's part of the `authority`.
    pub shares: Vec<Share>,
    pub authority: Authority,
    /// How far a rotor may be from the origin (m).
    pub reach: f64,
    /// From a change of the rotors' wrench to that of the wrench on the payload.
    pub to_payload: Matrix6<f64>,
    catalogue: Catalogue,
}

impl Layout {
    pub fn new(fleet: &Fleet, failed: &[RotorSet], model: ActuatorModel) -> Self {
        let mut catalogue = Catalogue::new(fleet, failed, model);
        let blocks = (0..fleet.size().div_ceil(LANES)).map(|index| build_block(fleet, &mut catalogue, index));
        let (blocks, shares): (_, Vec<_>) = blocks.unzip();
        let reaches =
            fleet.mounts().iter().map(|mount| mount.position.norm() + fleet.geometry(mount).reach());
        Self {
            blocks,
            authority: Authority::new(&shares),
            shares,
            reach: reaches.fold(0.0, f64::max),
            to_payload: fleet.amplification().try_inverse().unwrap_or_else(Matrix6::identity),
            catalogue,
        }
    }

    /// Builds the block of one `vehicle` again, with these rotors `failed`.
    pub fn set_failed(&mut self, fleet: &Fleet, vehicle: usize, failed: RotorSet) {
        let index = vehicle / LANES;
        self.catalogue.set_failed(fleet, vehicle, failed);
        self.catalogue.release_table(self.blocks[index].table);
        (self.blocks[index], self.shares[index]) = build_block(fleet, &mut self.catalogue, index);
        self.authority = Authority::new(&self.shares);
    }

    pub fn airframe(&self, vehicle: usize) -> &Airframe {
        self.catalogue.airframe(vehicle)
    }

    /// The different [`Block::airframes`], by [`Block::table`].
    pub fn tables(&self) -> impl Iterator<Item = &Arc<Airframes>> {
        self.catalogue.tables()
    }
}

fn build_block(fleet: &Fleet, catalogue: &mut Catalogue, index: usize) -> (Block, Share) {
    let vehicles = LANES * index..fleet.size().min(LANES * (index + 1));
    let table = catalogue.take_table(fleet, vehicles.clone());
    let members: Vec<_> =
        vehicles.clone().map(|vehicle| (&fleet.mounts()[vehicle], catalogue.airframe(vehicle))).collect();
    (Block::new(fleet, &members, &fleet.attachments()[vehicles], table), Share::new(&members))
}
