//! Arms whose target lies past a stop, and that must go the long way round.
//!
//! That takes over half a second, in which the arm gives next to nothing. So only a third of a
//! vehicle's arms go at once. The others wait at the stop and cover for them, for as long as they
//! still point roughly the right way.

use std::f64::consts::PI;

use fearless_simd::prelude::*;

use super::arm::{Target, targets};
use super::inputs::{BlockInputs, Unwinding};
use crate::fleet::ARMS;
use crate::fleet::allocator::simd::{Vector, clamp, dot, load, only, sin_cos, splat, splat32};

/// An arm is of no use for covering once the cosine of its angle to the target is under this.
const USELESS: f32 = 0.2;

/// Which of a block's arms go round in this tick, given those of the `last`.
#[inline(always)]
pub fn plan<S: Simd>(simd: S, inputs: &BlockInputs, last: &Unwinding) -> Unwinding {
    let (dynamics, zero, one) = (&inputs.block.airframes.dynamics, splat32(simd, 0.0), splat32(simd, 1.0));
    let (Some(stops), Some(threshold)) = (&dynamics.stops, &dynamics.unwinding_threshold) else {
        return Unwinding::default();
    };
    let ([least, most], targets) = (load(simd, stops), targets(simd, inputs, &mut splat32(simd, 0.0)));
    let (mut ways, mut useless) = ([zero; ARMS], [zero.simd_lt(0.0); ARMS]);
    let mut vacancies = dynamics.max_unwinding.get(simd);
    for arm in 0..ARMS {
        let (Target { state: target, activity }, tilt) = (targets[arm], inputs.estimate.tilt[arm].get(simd));
        let (upward, length) = (target[1].simd_ge(0.0), dot(&target, &target).sqrt());
        let room =
            upward.select((most - tilt).single(), (tilt - least).single()) + threshold.get(simd).single();
        let [[_, cos_room]] = sin_cos([clamp(room.double(), [splat(simd, 0.0), splat(simd, PI)])]);
        let past_stop =
            room.simd_lt(PI as f32) & target[0].simd_lt(length * cos_room) & activity.simd_eq(one);
        let mut way = upward.select(-one, one);
        if inputs.estimate.corrected {
            way = only(inputs.estimate.findings.held[1][arm].get(simd).is_nan(), way);
        }
        (ways[arm], useless[arm]) = (only(past_stop, way), target[0].simd_lt(length * USELESS));
        vacancies -= (ways[arm] * last[arm].get(simd)).abs();
    }

    let mut unwinding = Unwinding::default();
    for arm in 0..ARMS {
        let under_way = !last[arm].get(simd).simd_eq(0.0);
        let way = only(under_way | useless[arm] | vacancies.simd_gt(0.0), ways[arm]);
        vacancies -= only(!under_way, way.abs());
        unwinding[arm].set(way);
    }
    unwinding
}
