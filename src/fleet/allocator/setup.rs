//! What every stage may read and none may change.

use fearless_simd::prelude::*;

use super::Settings;
use super::layout::Layout;
use super::simd::{V, mask, only, scaled, splat32};
use crate::fleet::{ARMS, ActuatorModel, Fleet, ROTORS, RotorSet};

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
        let (airframes, is_virtual) = (&self.layout.blocks[block].airframes, self.virtual_blocks() > 0);
        let (working, mut wrench) = (&airframes.working, [splat32(simd, 0.0); 6]);
        for rotor in 0..ROTORS {
            let channel = &airframes.single.channels[if is_virtual { rotor } else { rotor % ARMS }];
            let shared = mask::<S, f32>(simd, if is_virtual { 0 } else { working[(rotor + ARMS) % ROTORS] });
            let weight = only(mask::<S, f32>(simd, working[rotor]), channel.weight.get(simd));
            channel.add_wrench(simd, scaled(shared.select(weight * 0.5, weight), rotors[rotor]), &mut wrench);
        }
        wrench
    }
}
