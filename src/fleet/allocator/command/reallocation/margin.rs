//! What a block's contacts can take in this tick. Forces are along their normals (N).

use fearless_simd::prelude::*;

use crate::fleet::allocator::dual::HARD_CONTACT;
use crate::fleet::allocator::layout::{Field, Placement};
use crate::fleet::allocator::simd::{Lanes, V, splat32};

/// The ceiling of a contact that cannot be kept, in saturating multipliers. It is under every group's.
const SOFT_CONTACT: f32 = 1.0;
/// A group that costs a vehicle less push than this (N) is not held back.
const NEGLIGIBLE_PUSH: f32 = 0.01;

#[derive(Clone, Debug, Default)]
pub struct Margin {
    /// The rotors' force now, and the most that a plan can have.
    pub force: Lanes<f32>,
    pub most_force: Lanes<f32>,
    /// What to plan beyond the least push, so that a lost push returns at the law's own rate.
    pub recovery: Lanes<f32>,
    pub contact_ceiling: Lanes<f32>,
    /// What is left of `most_force` for accelerating with the payload.
    left: Lanes<f32>,
}

impl Margin {
    /// Works the rest out from the two forces, given the payload's present acceleration, the `lead`
    /// of the ideal plans, and whether the wrench may still be held back for a contact.
    #[inline(always)]
    pub fn find<S: Simd>(
        &mut self,
        simd: S,
        placement: &Placement<f32>,
        now: &Field<S, f32>,
        lead: f32,
        holding_back: bool,
    ) {
        let (needed, min_push) = (placement.needed_force(simd, now), placement.min_push.get(simd));
        let (force, most_force) = (self.force.get(simd), self.most_force.get(simd));
        let margin = (most_force - needed).max(0.0);
        let recovery = ((needed - force) * (lead - 1.0).max(0.0)).max(0.0).min(margin);
        self.recovery.set(recovery);
        // A vehicle that already pulls has probably failed unannounced. Waiting for it would drop the payload.
        let pulling = force.simd_lt(needed - min_push);
        self.left.set(pulling.select(splat32(simd, 1e30), margin - recovery));
        // A contact that the wrench does not wait for must not fight it, or the search would not end.
        let hard = force.simd_ge(min_push.mul_add(-0.25, needed)) & most_force.simd_ge(needed);
        let ceiling = splat32(simd, if holding_back { HARD_CONTACT as f32 } else { SOFT_CONTACT });
        self.contact_ceiling.set(hard.select(ceiling, splat32(simd, SOFT_CONTACT)));
    }

    /// Whether each vehicle has this `force` to spare.
    #[inline(always)]
    pub fn covers<S: Simd>(&self, force: V<S, f32>) -> bool {
        force.simd_le(self.left.get(force.simd) + NEGLIGIBLE_PUSH).all_true()
    }

    /// As much of `amount` as each vehicle can keep up with, at this `cost` in force per unit.
    #[inline(always)]
    pub fn affordable<S: Simd>(&self, cost: V<S, f32>, amount: V<S, f32>) -> V<S, f32> {
        let left = self.left.get(cost.simd);
        (cost * amount).simd_gt(left + NEGLIGIBLE_PUSH).select(left / cost, amount)
    }

    /// Sets `force` aside.
    #[inline(always)]
    pub fn reserve<S: Simd>(&mut self, force: V<S, f32>) {
        self.left.set((self.left.get(force.simd) - force.max(0.0)).max(0.0));
    }
}
