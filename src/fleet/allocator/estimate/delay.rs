//! The delay between the model and the actuators, from which past estimate best explains how one
//! vehicle's force is measured to move.

use nalgebra::{SVector, Vector3};

/// The longest delay that is estimated or can be set, in ticks.
pub const MAX_DELAY_TICKS: usize = 31;
/// The time over which misfits are averaged, and after which an offset no longer counts (s).
const MEMORY: f64 = 0.15;
/// By chance alone, noise makes a wrong delay fit better by less than this part of the misfit,
/// divided by the number of samples in the average.
const CHANCE: f64 = 3.0;

/// One number per candidate delay, from none on.
type Candidates = SVector<f64, { MAX_DELAY_TICKS + 1 }>;

/// Forces are in units of one rotor's maximum thrust.
#[derive(Clone, Debug, Default)]
pub struct DelayEstimator {
    pub ticks: usize,
    /// Per axis: the estimated force, newest first.
    history: Option<[Candidates; 3]>,
    /// Per axis: the mean of the measured force less the estimated one.
    offsets: [Candidates; 3],
    misfit: Candidates,
}

impl DelayEstimator {
    /// Forgets the past estimates, after they jumped.
    pub fn restart(&mut self) {
        *self = Self { ticks: self.ticks, ..Self::default() };
    }

    /// Notes the estimated `force`, some `ticks` after the last.
    pub fn record(&mut self, force: &Vector3<f64>, ticks: usize) {
        let history =
            self.history.get_or_insert_with(|| [0, 1, 2].map(|axis| Candidates::repeat(force[axis])));
        let shift = ticks.min(MAX_DELAY_TICKS);
        for (past, &newest) in history.iter_mut().zip(force) {
            past.as_mut_slice().copy_within(..=MAX_DELAY_TICKS - shift, shift);
            let slope = (past[shift] - newest) / shift as f64;
            (0..shift).for_each(|age| past[age] = newest + slope * age as f64);
        }
    }

    /// Compares the `measured` force with the past estimates, in a tick of `dt` (s).
    pub fn update(&mut self, measured: &Vector3<f64>, dt: f64) {
        let Some(history) = &self.history else { return };
        let weight = (dt / MEMORY).min(0.1);
        // The floor keeps rounding from choosing a delay at rest.
        let mut misfit = Candidates::repeat(1e-9);
        for ((past, offset), measured) in history.iter().zip(&mut self.offsets).zip(measured) {
            let error = (-past - *offset).add_scalar(*measured);
            *offset += weight * error;
            misfit += error.component_mul(&error);
        }
        self.misfit += weight * (misfit - self.misfit);
        let threshold = (1.0 - CHANCE * weight) * self.misfit[self.ticks];
        if self.misfit.iter().fold(false, |any, &misfit| any | (misfit < threshold)) {
            self.ticks = self.misfit.imin();
        }
    }
}
