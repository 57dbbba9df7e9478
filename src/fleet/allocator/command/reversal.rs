//! Which way each reversible rotor turns.
//!
//! Near zero, a little thrust is a lot of speed, and an ESC must stop its motor before it reverses. So
//! a rotor keeps its side until its target is clearly on the other. Meanwhile it idles, and the others cover for it.

use fearless_simd::prelude::*;

use super::inputs::{BlockInputs, Signs};
use super::targets::Targeting;
use crate::fleet::allocator::simd::splat32;

/// Updates the `sides` of a block's channels: 1 forward, −1 in reverse, and 0 before the first tick.
/// Unless they are `moving`, each takes the side that it is on.
#[inline(always)]
pub fn choose_sides<S: Simd>(simd: S, inputs: &BlockInputs, moving: bool, sides: &mut Signs) {
    let (targeting, one) = (Targeting::new(simd, inputs), splat32(simd, 1.0));
    for index in 0..inputs.block.channels() {
        let (limits, last) = (inputs.limits(index), sides[index].get(simd));
        let mut side = one.copysign(inputs.estimate.channels[index].thrust.get(simd));
        if moving {
            let [target, _] = targeting.target::<1>(inputs, index, &mut splat32(simd, 0.0)).state;
            let is_clear = (target * target * limits.tilt_hold_gain.get(simd)).simd_gt(1.0);
            side = is_clear.select(one.copysign(target), last.simd_eq(0.0).select(side, last));
        }
        sides[index].set(limits.reverse_thrust.get(simd).simd_gt(0.0).select(side, one));
    }
}
