//! A block's channels, with their plans for states.

use fearless_simd::prelude::*;

use crate::fleet::allocator::command::reach::{Reach, StoredReach};
use crate::fleet::allocator::command::targets::{reframed, reframed_slopes};
use crate::fleet::allocator::dual::Channels;
use crate::fleet::allocator::layout::Projection;
use crate::fleet::allocator::signals::ChannelEstimate;
use crate::fleet::allocator::simd::{Lanes, V, clamp, load, only, resized, splat32};
use crate::fleet::allocator::tuning::contact::PLAN_TOLERANCE;

pub struct Plans<'a> {
    pub estimates: &'a [ChannelEstimate],
    pub reaches: &'a [StoredReach],
    pub contact_ceiling: &'a Lanes<f32>,
}

impl<S: Simd, const P: usize> Channels<S, f32, P> for Plans<'_> {
    const CONTACT_TOLERANCE: f64 = PLAN_TOLERANCE;

    #[inline(always)]
    fn contact_ceiling(&self, simd: S) -> V<S, f32> {
        self.contact_ceiling.get(simd)
    }

    #[inline(always)]
    fn reframed(&self, simd: S, index: usize, state: [V<S, f32>; P]) -> [V<S, f32>; P] {
        reframed(load(simd, &self.estimates[index].direction), state)
    }

    #[inline(always)]
    fn reframed_slopes(&self, simd: S, index: usize, mut slopes: [[V<S, f32>; P]; P]) -> [[V<S, f32>; P]; P] {
        if P == 2 {
            let [first, second] = reframed_slopes(
                load(simd, &self.estimates[index].direction),
                [slopes[0][0], slopes[P - 1][P - 1]],
            );
            (slopes[0], slopes[P - 1]) = (resized(first), resized(second));
        }
        slopes
    }

    #[inline(always)]
    fn shifted(&self, simd: S, index: usize, mut shift: [V<S, f32>; P]) -> [V<S, f32>; P] {
        let ideal = Reach::<S, P>::load(simd, &self.reaches[index]).ideal;
        for part in 0..P {
            shift[part] += ideal[part];
        }
        shift
    }

    #[inline(always)]
    fn project(&self, simd: S, index: usize, plan: [V<S, f32>; P]) -> Projection<S, f32, P> {
        let reach = Reach::<S, P>::load(simd, &self.reaches[index]);
        let (mut possible, mut slopes) = (plan, [[splat32(simd, 0.0); P]; P]);
        for part in 0..P {
            possible[part] = clamp(plan[part], [reach.along, reach.across][part]);
            slopes[part][part] = only(possible[part].simd_eq(plan[part]), splat32(simd, 1.0));
        }
        (possible, slopes)
    }

    #[inline(always)]
    fn slope_along(slopes: &[[V<S, f32>; P]; P], direction: [V<S, f32>; P]) -> V<S, f32> {
        let mut slope = direction[0] * direction[0] * slopes[0][0];
        for part in 1..P {
            slope += direction[part] * direction[part] * slopes[part][part];
        }
        slope
    }
}
