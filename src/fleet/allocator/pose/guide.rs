//! The place of a free vehicle: a point that flies to its goal at a pace that the vehicle can follow.

use nalgebra::{Isometry3, Quaternion, UnitQuaternion, Vector3, Vector6};

use super::tuning::*;
use crate::fleet::body::capped;
use crate::fleet::{BodyState, join, split};

#[derive(Clone, Debug)]
pub struct Guide {
    pub body: BodyState,
    /// The rate of [`BodyState::twist`].
    pub acceleration: Vector6<f64>,
    pub goal: Isometry3<f64>,
    /// A place to pass on the way there.
    pub via: Option<Isometry3<f64>>,
}

impl Guide {
    /// One that stays at this `place`.
    pub fn new(place: Isometry3<f64>) -> Self {
        Self { body: BodyState::at_rest(&place), acceleration: Vector6::zeros(), goal: place, via: None }
    }

    /// Drops the goal.
    pub fn halt(&mut self) {
        (self.goal, self.via) = (self.body.pose(), None);
    }

    pub fn distance_to(&self, place: &Isometry3<f64>) -> f64 {
        (place.translation.vector - self.body.position).norm()
    }

    /// Flies for `dt` (s). Three nested loops, each with its limit, make a triple pole.
    pub fn advance(&mut self, dt: f64) {
        self.via = self.via.filter(|via| self.distance_to(via) > NEAR);
        let (next, twist) = (self.via.unwrap_or(self.goal), self.body.twist());
        let turn = (self.body.motion.attitude.inverse() * next.rotation).scaled_axis();
        let way = join(next.translation.vector - self.body.position, turn);
        let speed = capped(&(GUIDE_BANDWIDTH / 3.0 * way), TOP_SPEED);
        // Dividing by the longer step keeps it stable at slow ticks.
        let rate = GUIDE_BANDWIDTH / (1.0 + GUIDE_BANDWIDTH * dt);
        let acceleration = capped(&(rate * (speed - twist)), TOP_ACCELERATION);
        self.acceleration += (acceleration - self.acceleration) * (3.0 * rate * dt).min(1.0);
        self.body = self.body.with_twist(twist + self.acceleration * dt).after(dt);
    }

    /// What an accelerometer and a gyroscope's rate would read on a vehicle that follows it, at this
    /// `offset` from it and under `gravity` (m/s²).
    pub fn felt(&self, offset: &Vector6<f64>, gravity: f64) -> Vector6<f64> {
        let (linear, angular) = split(&self.acceleration);
        let linear = self.body.motion.attitude.inverse() * (linear + gravity * Vector3::z());
        let half_turn = split(offset).1 / 2.0;
        let turn = Quaternion::from_parts((1.0 - half_turn.norm_squared()).max(0.0).sqrt(), half_turn);
        join(UnitQuaternion::new_unchecked(turn) * linear, angular)
    }
}
