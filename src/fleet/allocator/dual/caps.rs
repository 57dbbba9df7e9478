//! The most of a demand with which the pads are known to hold.

use nalgebra::Vector6;

use crate::fleet::Wrench;
use crate::fleet::allocator::layout::Authority;
use crate::fleet::allocator::tuning::optimum::CAP_RANGE;

/// They stand only while the demand stays near the one that they were found for.
#[derive(Clone, Debug)]
pub struct Caps {
    /// Per priority group, or infinity for one without a cap.
    pub amounts: Vector6<f64>,
    found_for: Wrench,
}

impl Default for Caps {
    fn default() -> Self {
        Self { amounts: Vector6::repeat(f64::INFINITY), found_for: Wrench::zeros() }
    }
}

impl Caps {
    pub fn any(&self) -> bool {
        self.amounts.min().is_finite()
    }

    pub fn set(&mut self, group: usize, amount: f64, demand: &Wrench) {
        self.amounts[group] = amount;
        self.found_for = *demand;
    }

    /// Lifts them all if the `demand` has moved on.
    pub fn follow(&mut self, demand: &Wrench, authority: &Authority) {
        if self.any() && authority.wrench_norm(&(demand - self.found_for)) > CAP_RANGE * authority.full_wrench
        {
            *self = Self::default();
        }
    }
}
