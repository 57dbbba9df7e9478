//! Whether a vehicle felt the loss of a rotor when its reading fell to zero.

use nalgebra::Vector6;

use super::tuning::*;
use crate::fleet::{BodyState, ROTORS, RotorSet, Wrench};

/// More rotors that fall silent together point to their driver.
const MOST_SUSPECTS: usize = 2;
/// Silent rotors are forgotten once all have been heard for this long (s).
const FORGETTING: f64 = 5.0;

/// Follows the vehicle's twist by the acceleration that is expected of it.
#[derive(Clone, Debug, Default)]
pub struct Jolt {
    /// The twist that it should have, and the steady acceleration that nothing explains.
    twist: Option<Vector6<f64>>,
    drift: Vector6<f64>,
    /// How much faster than that it moves, in its own frame, and the usual square of that.
    surprise: Vector6<f64>,
    variance: Vector6<f64>,
    /// For how long it has been followed (s).
    followed: f64,
    /// The rotors that have read zero, and the time since any did (s).
    silent: RotorSet,
    heard_for: f64,
    /// Those that began to lately, and the time since (s).
    suspects: RotorSet,
    suspected_for: f64,
    /// The suspects that the motion has confirmed.
    pub stopped: RotorSet,
}

impl Jolt {
    /// Takes the `body` after `dt` (s) with this `expected` rate of its twist.
    pub fn follow(&mut self, body: &BodyState, expected: &Vector6<f64>, dt: f64) {
        let measured = body.twist();
        let predicted = self
            .twist
            .filter(|_| dt < TIMEOUT)
            .map_or(measured, |twist| twist + (expected + self.drift) * dt);
        let miss = measured - predicted;
        self.twist = Some(predicted + miss * (2.0 * JOLT_BANDWIDTH * dt));
        self.drift += miss * (JOLT_BANDWIDTH * JOLT_BANDWIDTH * dt);
        self.surprise += (body.twist_in_own_frame(&miss) - self.surprise) * (dt / (dt + DIFFERENCING));
        self.followed += dt;
        if self.suspects == RotorSet::NONE {
            let weight = dt / self.followed.clamp(1e-9, 2.0 * MEMORY);
            // A jolt comes before its reading has fallen, and must not pass for noise.
            let most = if self.followed < MEMORY {
                Vector6::repeat(f64::MAX)
            } else {
                4.0 * self.variance.add_scalar(1e-8)
            };
            self.variance +=
                (self.surprise.component_mul(&self.surprise).inf(&most) - self.variance) * weight;
        }
    }

    /// Takes the rotors that are `silent` in a tick of length `dt` (s). `wrench_of` gives what one should
    /// put on the vehicle.
    pub fn listen(&mut self, silent: RotorSet, wrench_of: impl Fn(usize) -> Wrench, dt: f64) {
        let newly = silent.without(self.silent);
        // A rotor that is hardly asked to turn cannot be silent. When it is again, that is no news.
        self.heard_for = if silent == RotorSet::NONE { self.heard_for + dt } else { 0.0 };
        self.silent = if self.heard_for > FORGETTING { RotorSet::NONE } else { self.silent.with(silent) };
        self.suspected_for = if newly == RotorSet::NONE { self.suspected_for + dt } else { 0.0 };
        let suspects =
            if self.suspected_for < JOLT_WINDOW { self.suspects.with(newly) } else { RotorSet::NONE };
        [self.suspects, self.stopped] =
            [suspects, self.stopped].map(|rotors| rotors.without(RotorSet::ALL.without(silent)));
        if self.suspects.count() > MOST_SUSPECTS || self.followed < MEMORY {
            return;
        }
        for rotor in (0..ROTORS).filter(|&rotor| self.suspects.contains(rotor)) {
            let wrench = wrench_of(rotor);
            // This turns a twist into the speed of the rotor's hub along its thrust.
            let along = wrench / wrench.xyz().norm();
            let deviation = along.component_mul(&along).dot(&self.variance).sqrt();
            if along.dot(&self.surprise) < -(JOLT[0] * deviation).max(JOLT[1]) {
                self.stopped = self.stopped.with(RotorSet::rotor(rotor).unwrap_or_default());
            }
        }
    }
}
