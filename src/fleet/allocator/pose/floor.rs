//! The floor under the payload, for a controller that does not tell of it.

use super::track::Track;
use super::tuning::{AT_REST, NEAR};
use crate::fleet::{BodyState, Fleet, Wrench};

/// A payload that does not fall under this part of its weight stands on something.
const STANDING: f64 = 0.5;

#[derive(Clone, Debug, Default)]
pub struct Floor {
    /// The payload's height when it last stood (m).
    height: Option<f64>,
}

impl Floor {
    pub fn put_under(&mut self, payload: &BodyState) {
        self.height = Some(payload.position.z);
    }

    /// Looks at a `payload` on which the vehicles put this `wrench`.
    pub fn watch(&mut self, fleet: &Fleet, payload: &Track, wrench: &Wrench) {
        let still = payload.is_fresh() && payload.body.velocity.norm() < AT_REST;
        if still && !self.bears(&payload.body) && lifted(fleet, &payload.body, wrench) < STANDING {
            self.put_under(&payload.body);
        }
    }

    /// What a `wrench` leaves of the weight of a `payload` that stands on it.
    pub fn support(&self, fleet: &Fleet, payload: &BodyState, wrench: &Wrench) -> Option<Wrench> {
        let left = || (1.0 - lifted(fleet, payload, wrench)).clamp(0.0, 1.0);
        self.bears(payload).then(|| left() * fleet.hover_reference(&payload.motion.up()))
    }

    fn bears(&self, payload: &BodyState) -> bool {
        self.height.is_some_and(|height| (height - payload.position.z).abs() < NEAR / 4.0)
    }
}

/// The part of the `payload`'s weight that a `wrench` lifts.
fn lifted(fleet: &Fleet, payload: &BodyState, wrench: &Wrench) -> f64 {
    let up = payload.motion.up();
    wrench.xyz().dot(&up) / fleet.hover_reference(&up).xyz().norm().max(1e-9)
}
