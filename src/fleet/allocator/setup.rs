//! What every stage may read and none may change.

use fearless_simd::prelude::*;

use super::Settings;
use super::layout::Layout;
use super::simd::{V, scaled, splat32};
use crate::fleet::{ActuatorModel, Fleet, ROTORS, RotorSet};

/// The fleet, its failures and the settings, with the layout that follows from them.
#[derive(Clone, Debug)]
pub struct Setup {
    pub fleet: Fleet,
    /// Per vehicle: the rotors that are marked as failed.
    pub failed: Vec<RotorSet>,
    pub settings: Settings,
    /// The most that corrections may move the wrench, as a part of the demand.
    pub feedback_authority: f64,
    pub layout: Layout,
}

impl Setup {
    /// With no failures.
    pub fn new(fleet: Fleet, settings: Settings) -> Self {
        let failed = vec![RotorSet::NONE; fleet.size()];
        let layout = Layout::new(&fleet, &failed, settings.actuator_model);
        Self { fleet, failed, settings, feedback_authority: 0.3, layout }
    }

    /// How many blocks of values the actuator model needs: none for real actuators.
    pub fn virtual_blocks(&self) -> usize {
        if self.settings.actuator_model == ActuatorModel::Virtual { self.layout.blocks.len() } else { 0 }
    }

    /// The wrench on each vehicle of a `block`, in its frame, from the two values of each of its `rotors` that works.
    #[inline(always)]
    pub fn vehicle_wrenches<S: Simd>(
        &self,
        simd: S,
        block: usize,
        rotors: &[[V<S, f32>; 2]; ROTORS],
    ) -> [V<S, f32>; 6] {
        let (block, mut wrench) = (&self.layout.blocks[block], [splat32(simd, 0.0); 6]);
        let (airframes, sums) = (&block.airframes, block.airframes.wiring.sums(simd, rotors));
        for index in 0..block.channels() {
            let weighted = scaled(airframes.effort_weight.get(simd), sums[index]);
            airframes.single.channels[index].add_wrench(simd, weighted, &mut wrench);
        }
        wrench
    }
}
