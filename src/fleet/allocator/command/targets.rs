//! Each real channel's target, in the frame of its present thrust.

use fearless_simd::prelude::*;

use super::inputs::BlockInputs;
use crate::fleet::allocator::layout::{Bounds, Disc};
use crate::fleet::allocator::simd::{V, Vector, converted, dot, load, only, resized, splat32};

/// Along a channel's thrust and across it, or the least and the most of something.
pub type Pair<S> = [V<S, f32>; 2];

/// A `state` of `sin` and `cos` parts in the frame of a channel with this `direction`, or back. A single
/// state is the same in both.
#[inline(always)]
pub fn reframed<S: Simd, F: Vector<S>, const P: usize>([sin, cos]: [F; 2], state: [F; P]) -> [F; P] {
    if P == 1 {
        return state;
    }
    let [first, second] = resized(state);
    resized([first.mul_add(sin, second * cos), first.mul_add(cos, -(second * sin))])
}

/// A diagonal matrix of slopes along and across a channel with this `direction`, in the vehicle's frame.
#[inline(always)]
pub fn reframed_slopes<S: Simd>([sin, cos]: Pair<S>, [along, across]: Pair<S>) -> [Pair<S>; 2] {
    let (sin_squared, cos_squared, mixed) = (sin * sin, cos * cos, (along - across) * (sin * cos));
    [
        [along.mul_add(sin_squared, across * cos_squared), mixed],
        [mixed, along.mul_add(cos_squared, across * sin_squared)],
    ]
}

#[derive(Clone, Copy)]
pub struct Target<S: Simd> {
    pub state: Pair<S>,
    /// How much of its tilt rate the channel may use. That falls to zero for a target that is too weak to
    /// have a clear direction.
    pub activity: V<S, f32>,
}

/// What the targets of a block's channels follow from.
pub struct Targeting<S: Simd> {
    multipliers: [V<S, f32>; 6],
    /// One over the square of a target that is weak on any channel.
    weak_gain: V<S, f32>,
}

impl<S: Simd> Targeting<S> {
    #[inline(always)]
    pub fn new(simd: S, inputs: &BlockInputs) -> Self {
        // A least push has a clear direction however small it is, so beside the fleet's largest target it is not weak.
        let pushes = inputs.block.single.min_push.get(simd).simd_gt(0.0);
        Self {
            multipliers: converted(load(simd, &inputs.targets.multipliers)),
            weak_gain: only(pushes, splat32(simd, inputs.planning.weak_gain)),
        }
    }

    /// That of channel `index`, which has `P` states. Raises `peak` to its square.
    #[inline(always)]
    pub fn target<const P: usize>(
        &self,
        inputs: &BlockInputs,
        index: usize,
        peak: &mut V<S, f32>,
    ) -> Target<S>
    where
        Disc: Bounds<P>,
    {
        let (simd, channel) = (peak.simd, &inputs.block.airframes.single.channels[index]);
        let mut state: [_; P] = channel.unconstrained(simd, &self.multipliers);
        if !inputs.targets.within_bounds {
            (state, _) = Disc::project(simd, channel, state);
        }
        let squared = dot(&state, &state);
        let strength = (squared * self.weak_gain.max(inputs.limits(index).tilt_hold_gain.get(simd))).min(1.0);
        *peak = peak.max(squared);
        Target {
            state: resized(reframed(load(simd, &inputs.estimate.channels[index].direction), state)),
            activity: strength * strength,
        }
    }
}
