//! How much thrust is at stake, which the effort of making up for channels is kept in proportion to.

use crate::fleet::allocator::signals::Estimate;

/// The time constant with which a large target is forgotten (s): half a turn of a VoliroX arm.
const MEMORY: f64 = 0.3;
/// The stake is at least this many times the mean thrust that the wrench takes.
const DEMAND_AT_STAKE: f64 = 1.5;

/// Thrusts, as parts of the maximum. The default is for actuators that have been holding still.
#[derive(Clone, Copy, Debug, Default)]
pub struct Effort {
    /// The largest target in the fleet, in the last tick.
    pub peak: f64,
    /// The largest now or lately.
    pub stake: f64,
}

impl Effort {
    pub const UNLIMITED: Self = Self { peak: 1.0, stake: 1.0 };

    /// Lets `dt` (s) pass, with a wrench that takes a mean thrust of `demand`.
    pub fn advance(&mut self, estimate: &Estimate, demand: f64, dt: f64) {
        if self.stake == 0.0 {
            // Rotors that were running before the first tick count as a recent target.
            let thrusts =
                estimate.blocks.iter().flat_map(|block| &block.channels).flat_map(|channel| channel.thrust.0);
            *self = Self { peak: 1.0, stake: thrusts.map(f32::abs).fold(0.0, f32::max).into() };
        }
        self.stake = (self.stake * MEMORY / (MEMORY + dt)).max(DEMAND_AT_STAKE * demand).max(1e-9);
    }

    /// Notes this tick's largest target.
    pub fn record(&mut self, peak: f64) {
        *self = Self { peak, stake: self.stake.max(peak) };
    }
}
