//! Joints whose target lies past a stop, and that must go the long way round.
//!
//! That takes over half a second, in which their rotors give next to nothing. So only a third of a
//! vehicle's joints go at once. The others wait at the stop and cover for them, for as long as they
//! still point roughly the right way.

use std::f64::consts::PI;

use fearless_simd::prelude::*;

use super::inputs::{BlockInputs, Signs};
use super::targets::{Target, Targeting};
use crate::fleet::ROTORS;
use crate::fleet::allocator::simd::{Vector, clamp, dot, load, only, sin_cos, splat, splat32};

/// A channel is of no use for covering once the cosine of its angle to the target is under this.
const USELESS: f32 = 0.2;

/// Which of a block's joints go round in this tick, given those of the `last`: 1 toward a larger tilt, or −1.
#[inline(always)]
pub fn plan<S: Simd>(simd: S, inputs: &BlockInputs, last: &Signs) -> Signs {
    let (targeting, zero, one) = (Targeting::new(simd, inputs), splat32(simd, 0.0), splat32(simd, 1.0));
    let (mut ways, mut useless) = ([zero; ROTORS], [zero.simd_lt(0.0); ROTORS]);
    let mut vacancies = inputs.block.airframes.dynamics.max_unwinding.get(simd);
    for index in 0..inputs.block.channels() {
        let limits = inputs.limits(index);
        let (Some(stops), Some(threshold)) = (&limits.stops, &limits.unwinding_threshold) else { continue };
        let ([least, most], tilt) = (load(simd, stops), inputs.estimate.channels[index].tilt.get(simd));
        let Target { state: target, activity } =
            targeting.target::<2>(inputs, index, &mut splat32(simd, 0.0));
        let (upward, length) = (target[1].simd_ge(0.0), dot(&target, &target).sqrt());
        let room =
            upward.select((most - tilt).single(), (tilt - least).single()) + threshold.get(simd).single();
        let [_, cos_room] = sin_cos(clamp(room.double(), [splat(simd, 0.0), splat(simd, PI)]));
        let past_stop =
            room.simd_lt(PI as f32) & target[0].simd_lt(length * cos_room) & activity.simd_eq(one);
        let mut way = upward.select(-one, one);
        if inputs.estimate.corrected {
            way = only(inputs.estimate.findings.held[1][index].get(simd).is_nan(), way);
        }
        (ways[index], useless[index]) = (only(past_stop, way), target[0].simd_lt(length * USELESS));
        vacancies -= (ways[index] * last[index].get(simd)).abs();
    }

    let mut unwinding = Signs::default();
    for index in 0..inputs.block.channels() {
        let under_way = !last[index].get(simd).simd_eq(0.0);
        let way = only(under_way | useless[index] | vacancies.simd_gt(0.0), ways[index]);
        vacancies -= only(!under_way, way.abs());
        unwinding[index].set(way);
    }
    unwinding
}
