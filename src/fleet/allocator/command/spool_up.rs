//! The way from disarmed to flying.

use crate::fleet::allocator::timing::Timing;

/// After arming, rotors get this part of their full speed until all turn. It gives 0.6 % of their thrust.
const STARTING_SPEED: f64 = 0.08;
/// They then take this long to reach their targets (s).
const RISE_TIME: f64 = 0.3;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SpoolUp {
    /// Some rotor may not be turning yet. The time is that since the first command (s).
    Starting(f64),
    /// All are, and have been for this long (s).
    Rising(f64),
}

impl SpoolUp {
    pub const DONE: Self = Self::Rising(f64::INFINITY);

    pub fn is_under_way(&self) -> bool {
        !matches!(self, Self::Rising(RISE_TIME..))
    }

    /// Ends the wait, unless a rotor `reads_under` the speed that shows it turning.
    pub fn wait_for_rotors(&mut self, reads_under: impl FnOnce(f32) -> bool) {
        if matches!(self, Self::Starting(_)) && !reads_under(STARTING_SPEED as f32 / 3.0) {
            *self = Self::Rising(0.0);
        }
    }

    /// The thrust of every rotor in this tick, as a part of its maximum, while any is waited for.
    pub fn starting_thrust(&mut self, timing: &Timing) -> Option<f64> {
        let Self::Starting(time) = self else { return None };
        *time += timing.dt;
        Some((STARTING_SPEED * (3.0 * *time / RISE_TIME).min(1.0)).powi(2))
    }

    /// This tick's progress. It is limited so that the way from the actuators' state to their
    /// targets is a smooth step.
    pub fn progress(&mut self, timing: &Timing) -> f64 {
        let Self::Rising(time) = self else { return 0.0 };
        let [before, after] = [*time, *time + timing.dt]
            .map(|time| (1.0 - time / RISE_TIME).max(0.0))
            .map(|left| left * left * (3.0 - 2.0 * left));
        *time += timing.dt;
        if after > 0.0 { timing.progress.min(1.0 - after / before) } else { timing.progress }
    }
}
