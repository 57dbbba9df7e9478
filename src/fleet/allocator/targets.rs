//! The targets themselves, for when there is no state to move from.

use fearless_simd::Fallback;

use super::layout::{Block, Bounds, Disc, Square};
use super::simd::{LANES, load};
use crate::fleet::{ARMS, ActuatorModel, ROTORS, STATES};

/// Writes the state that the prices in `blocks` stand for.
pub fn write_targets(blocks: &[Block], model: ActuatorModel, targets: &mut [f64]) {
    let simd = Fallback::new();
    for (block, targets) in blocks.iter().zip(targets.chunks_mut(LANES * STATES)) {
        let (airframes, prices) = (&block.airframes, load(simd, &block.prices));
        for rotor in 0..ROTORS {
            let ([sin, cos], _) = match model {
                ActuatorModel::Rotors => {
                    Disc::nearest(simd, airframes.channels[rotor % ARMS].wish(simd, &prices))
                }
                ActuatorModel::Virtual => {
                    Square::nearest(simd, airframes.channels[rotor].wish(simd, &prices))
                }
            };
            for (lane, vehicle) in targets.chunks_exact_mut(STATES).enumerate() {
                // Just under 1, so that rounding leaves a norm within its limit.
                let scale = airframes.working[rotor].0[lane] * (1.0 - 1e-15);
                (vehicle[2 * rotor], vehicle[2 * rotor + 1]) = (scale * sin[lane], scale * cos[lane]);
            }
        }
    }
}
