//! The flight file's key `fetch`, and how long the vehicles take to come and to go.

use serde::Deserialize;

use crate::input::{InputError, within};

/// What arming, taking off, closing in and squeezing take, with time to spare (s).
const COMING: f64 = 6.5;
/// From letting go until the vehicles are sent away, and what they take to halt above their places (s).
pub(super) const BACKING: f64 = 1.0;
const HALTING: f64 = 1.0;
/// What they take to come down (s).
pub(super) const LANDING: f64 = 2.0;
/// Free vehicles fly at this speed (m/s).
const SPEED: f64 = 1.0;

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a fetch such as {distance: 1.5}")]
pub(super) struct Fetch {
    /// How far behind its seat each vehicle starts and ends (m).
    pub distance: f64,
}

impl Fetch {
    pub fn validate(&self) -> Result<(), InputError> {
        within("distance", self.distance, 0.5..=100.0, "m")
    }

    /// From the start until the vehicles hold the payload (s).
    pub fn coming(&self) -> f64 {
        COMING + self.distance / SPEED
    }

    /// From letting go until they have landed (s).
    pub fn going(&self) -> f64 {
        BACKING + self.distance / SPEED + HALTING + LANDING
    }
}
