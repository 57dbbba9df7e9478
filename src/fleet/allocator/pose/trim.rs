//! What a vehicle learns of itself, so that its spring has little left to do.

use nalgebra::{Vector3, Vector6};

use super::body::Body;
use super::tuning::*;
use crate::fleet::body::capped;
use crate::fleet::{Wrench, join, split};

/// Rotors that give less acceleration than this (m/s²) teach more slowly.
const LEAST_THRUST: f64 = 3.0;
/// No pad reaches further from its contact point (m).
const PAD_RADIUS: f64 = 0.12;

#[derive(Clone, Debug)]
pub struct Trim {
    /// Its true thrust over the fleet file's.
    pub thrust_scale: f64,
    /// The steady acceleration that it needs beside, in its frame.
    pub bias: Vector6<f64>,
}

impl Default for Trim {
    fn default() -> Self {
        Self { thrust_scale: 1.0, bias: Vector6::zeros() }
    }
}

impl Trim {
    /// Learns from an `offset` that has lasted `dt` (s) in free flight, under the `rotors`' wrench. The
    /// thrust explains what it can of the spring's pull, and the bias takes the rest.
    pub fn learn_in_flight(&mut self, body: &Body, offset: &Vector6<f64>, rotors: &Wrench, dt: f64) {
        let (force, torque) = split(rotors);
        let effect = join(force / body.mass, body.mobility[0] * torque);
        let step = lesson(dt) * offset;
        let missing = self.rescale(body, step.dot(rotors), effect.dot(rotors));
        self.bias = capped(&(self.bias + step - missing * effect), LARGEST_BIAS);
    }

    /// The same on a seat. Friction holds the contact point and any twist about it, so only a pad that tips or lifts off teaches.
    pub fn learn_on_seat(&mut self, body: &Body, offset: &Vector6<f64>, rotors: &Wrench, dt: f64) {
        let ((force, torque), (_, turn)) = (split(rotors), split(offset));
        let tilt = turn - turn.dot(&body.normal) * body.normal;
        let gap = (body.at_contact(offset).dot(&body.normal) - PLAY[0]).max(0.0);
        // A pad that has lifted by more than tipping would lift it is no joint to tip about.
        let touches = gap <= PAD_RADIUS * tilt.norm();
        let tipping = if touches { tilt - tilt.cap_magnitude(PLAY[1]) } else { Vector3::zeros() };
        let (moment, push) = (torque + force.cross(&body.lever), force.dot(&body.normal));
        let work = lesson(dt) * (tipping.dot(&moment) + gap * push);
        self.rescale(body, work, moment.dot(&(body.mobility[1] * moment)) + push * push / body.mass);
    }

    /// Takes the least-squares step for the thrust. Returns the part of it that was found missing.
    fn rescale(&mut self, body: &Body, work: f64, squared_effect: f64) -> f64 {
        let missing = work / (squared_effect + body.mass * LEAST_THRUST * LEAST_THRUST);
        self.thrust_scale = (self.thrust_scale - missing).clamp(THRUST_SCALES[0], THRUST_SCALES[1]);
        missing
    }
}

/// The acceleration that is learnt in `dt` (s) per unit of offset.
fn lesson(dt: f64) -> f64 {
    LEARNING_RATE * dt * BANDWIDTH * BANDWIDTH
}
