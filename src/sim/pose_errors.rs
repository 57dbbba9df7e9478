//! The plant file's key `poses`: how measured poses differ from the true ones.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::input::{InputError, within};

/// Noises are standard deviations along each axis. The default is exact, at every tick.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields, expecting = "errors of poses such as {rate: 200, delay: 0.01}")]
pub(super) struct PoseErrors {
    /// In Hz.
    pub rate: Option<f64>,
    /// From a measurement to its arrival (s).
    pub delay: f64,
    /// In m, rad, m/s and rad/s.
    pub position_noise: f64,
    pub attitude_noise: f64,
    pub velocity_noise: f64,
    pub spin_noise: f64,
    /// How far each body's markers are from its frame, in a direction of their own (m and rad).
    pub position_offset: f64,
    pub attitude_offset: f64,
}

impl PoseErrors {
    pub fn validate(&self) -> Result<(), InputError> {
        self.rate.map_or(Ok(()), |rate| within("rate", rate, 1.0..=1e5, "Hz"))?;
        within("delay", self.delay, 0.0..=0.5, "s")?;
        within("position_noise", self.position_noise, 0.0..=0.1, "m")?;
        within("attitude_noise", self.attitude_noise, 0.0..=0.1, "rad")?;
        within("velocity_noise", self.velocity_noise, 0.0..=1.0, "m/s")?;
        within("spin_noise", self.spin_noise, 0.0..=1.0, "rad/s")?;
        within("position_offset", self.position_offset, 0.0..=0.5, "m")?;
        within("attitude_offset", self.attitude_offset, 0.0..=0.5, "rad")
    }
}

impl fmt::Display for PoseErrors {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            delay,
            position_noise,
            attitude_noise,
            velocity_noise,
            spin_noise,
            position_offset,
            attitude_offset,
            ..
        } = self;
        let rate = self.rate.map_or("every tick".into(), |rate| format!("{rate} Hz"));
        write!(
            f,
            "at {rate}, {delay} s late, off by {position_offset} m and {attitude_offset} rad, with noise of \
             {position_noise} m, {attitude_noise} rad, {velocity_noise} m/s and {spin_noise} rad/s"
        )
    }
}
