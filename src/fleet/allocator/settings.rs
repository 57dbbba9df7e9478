//! The allocator's settings.

use serde::{Deserialize, Serialize};

use super::{InstructionSet, MAX_DELAY_TICKS, Priority};
use crate::dcc::Law;
use crate::fleet::Fleet;
use crate::input::{InputError, within};

/// What the 24 values of a vehicle may do.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
pub enum ActuatorModel {
    /// The real vehicle: thrust bounded in norm, one tilt per joint, limited tilt rate and thrust slew.
    #[default]
    Rotors,
    /// The paper's model: 24 independent states from -1 to 1.
    Virtual,
}

impl ActuatorModel {
    /// The square of a rotor's load, as a part of its limit, from its two values.
    pub fn squared_load(self, sin: f64, cos: f64) -> f64 {
        match self {
            Self::Rotors => sin * sin + cos * cos,
            Self::Virtual => (sin * sin).max(cos * cos),
        }
    }
}

/// The settings of an [`Allocator`](super::Allocator).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Settings {
    /// The variant of the law.
    pub law: Law,
    /// What the actuators may do.
    pub actuator_model: ActuatorModel,
    /// `K`, the rate at which the actuators approach the optimum (1/s).
    pub gain: f64,
    /// The expected rate of ticks (Hz). The ticks' own times take over from the second one on.
    pub control_rate: f64,
    /// What gives way when the wrench is unattainable.
    pub priority: Priority,
    /// How many commands are still on their way when a state is measured. `None` estimates it.
    pub delay_ticks: Option<usize>,
    /// The bandwidth of the filter on noise in the reference (1/s), or 0 for none. Changes that
    /// stand out from the noise pass unfiltered.
    pub noise_bandwidth: f64,
    /// The most passes over the fleet in one search. A smooth tick takes one, and a large fleet
    /// spreads a long search over several ticks.
    pub max_passes: usize,
    /// The vector instructions to use.
    pub instruction_set: InstructionSet,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            law: Law::default(),
            actuator_model: ActuatorModel::default(),
            gain: 500.0,
            control_rate: 1000.0,
            priority: Priority::default(),
            delay_ticks: None,
            noise_bandwidth: 50.0,
            max_passes: 32,
            instruction_set: InstructionSet::best(),
        }
    }
}

impl Settings {
    /// Checks every range.
    ///
    /// # Errors
    /// The named setting is out of range.
    pub fn validate(&self) -> Result<(), InputError> {
        within("gain", self.gain, 0.1..=1e6, "1/s")?;
        within("control_rate", self.control_rate, 1.0..=1e5, "Hz")?;
        within("delay_ticks", self.delay_ticks.unwrap_or(0) as f64, 0.0..=MAX_DELAY_TICKS as f64, "")?;
        within("noise_bandwidth", self.noise_bandwidth, 0.0..=1e6, "1/s")?;
        within("max_passes", self.max_passes as f64, 2.0..=1000.0, "")
    }

    /// Checks every range, and that the law and the actuator model can keep the limits of `fleet`.
    pub(super) fn validate_for(&self, fleet: &Fleet) -> Result<(), InputError> {
        let limited = |mount| {
            let geometry = fleet.geometry(mount);
            geometry.has_stops() || geometry.rotors().any(|(_, rotor)| rotor.idle_thrust > 0.0)
        };
        if self.actuator_model == ActuatorModel::Virtual && fleet.mounts().iter().any(limited) {
            let cause = "must be rotors for this fleet, because virtual actuators keep no fixed rotors, tilt_range_deg or idle_speed";
            return Err(InputError::new("actuator_model", cause));
        }
        if self.law == Law::Paper && fleet.has_pads() {
            return Err(InputError::new(
                "law",
                "must be predictive for this fleet, because the paper's law has no friction cones",
            ));
        }
        self.validate()
    }
}
