//! What every stage may read and none may change.

use super::Settings;
use super::layout::Layout;
use crate::fleet::{ActuatorModel, Fleet, RotorSet};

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
}
