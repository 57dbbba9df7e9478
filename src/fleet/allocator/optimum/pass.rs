//! One pass over the fleet: the dual function, its gradient and its Jacobian at given multipliers.
//!
//! Given the multipliers `ζ`, vehicles are independent. Each takes the state `Aᵀ(multipliers)`,
//! projected on its limits, with a contact multiplier that is just large enough for its push. The
//! pass sums the wrench that results, and its Jacobian `H R⁻¹ Hᵀ` in `ζ`.

use std::marker::PhantomData;

use fearless_simd::prelude::*;
use nalgebra::Matrix6;

use crate::fleet::allocator::dual::{Channels, Evaluation, EvaluationSum, evaluate_block};
use crate::fleet::allocator::layout::{Airframes, Block, Bounds, Disc, Layout, Projection, Square};
use crate::fleet::allocator::signals::Targets;
use crate::fleet::allocator::simd::{
    Lanes, V, add_scaled, broadcast, dot, load, splat, store, total, with_simd,
};
use crate::fleet::body::AccelerationField;
use crate::fleet::{ActuatorModel, InstructionSet, Settings, Wrench};

/// Which of a block's limits were active in the last pass.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum ActiveSet {
    /// No rotor is near its limit. A bit per vehicle marks the contacts that are.
    Linear(u8),
    /// Some rotor may be at its limit.
    Saturating,
}

/// What a block's last pass leaves for its next.
#[derive(Clone, Debug)]
struct WarmStart {
    active_set: ActiveSet,
    /// How far saturation moved the contact multiplier.
    contact_multiplier_shift: Lanes,
}

/// The sums of a pass, kept for the next because the Jacobian seldom changes.
#[derive(Clone, Debug)]
pub struct Pass {
    /// Per block.
    pub targets: Vec<Targets>,
    warm_starts: Vec<WarmStart>,
    /// The total rotor wrench of the targets.
    pub wrench: Wrench,
    /// See [`Evaluation::value`].
    value: f64,
    /// Whether the Jacobian may differ from the previous pass's.
    pub jacobian_changed: bool,
    /// The sum of [`Block::gram`] over the linear blocks.
    linear_gram: Matrix6<f64>,
    /// What their active contacts take from it.
    contact_gram: Matrix6<f64>,
    /// The Jacobian of the other blocks, if there are any.
    saturating_jacobian: Option<Matrix6<f64>>,
}

impl Pass {
    /// For new blocks, which have no limit active.
    pub fn new(Layout { blocks, authority, .. }: &Layout) -> Self {
        let cold = WarmStart { active_set: ActiveSet::Linear(0), contact_multiplier_shift: Lanes::default() };
        Self {
            targets: vec![Targets::default(); blocks.len()],
            warm_starts: vec![cold; blocks.len()],
            wrench: Wrench::zeros(),
            value: 0.0,
            jacobian_changed: false,
            linear_gram: authority.gram,
            contact_gram: Matrix6::zeros(),
            saturating_jacobian: None,
        }
    }

    /// `H R⁻¹ Hᵀ` for the limits that were active in the last pass.
    pub fn jacobian(&self) -> Matrix6<f64> {
        self.linear_gram - self.contact_gram + self.saturating_jacobian.unwrap_or_else(Matrix6::zeros)
    }

    /// The last pass, for the trust-region search.
    pub fn evaluation(&self) -> Evaluation {
        Evaluation { wrench: self.wrench, value: self.value, jacobian: self.jacobian() }
    }

    /// Makes a pass.
    pub fn run(
        &mut self,
        blocks: &[Block],
        multipliers: &Wrench,
        field: &AccelerationField,
        settings: &Settings,
    ) {
        match settings.actuator_model {
            ActuatorModel::Rotors => self.pass::<Disc>(blocks, multipliers, field, settings.instruction_set),
            ActuatorModel::Virtual => {
                self.pass::<Square>(blocks, multipliers, field, settings.instruction_set)
            }
        }
    }

    /// Whether any rotor may have been at its limit in the last pass.
    pub fn is_saturating(&self) -> bool {
        self.saturating_jacobian.is_some()
    }

    fn pass<B: Bounds>(
        &mut self,
        blocks: &[Block],
        multipliers: &Wrench,
        field: &AccelerationField,
        set: InstructionSet,
    ) {
        self.jacobian_changed = self.is_saturating();
        self.saturating_jacobian = None;
        if with_simd!(set, simd => self.linear_blocks::<_, B>(simd, blocks, multipliers, field)) {
            let evaluation =
                with_simd!(set, simd => self.saturating_blocks::<_, B>(simd, blocks, multipliers, field));
            self.wrench += evaluation.wrench;
            self.value += evaluation.value;
            (self.saturating_jacobian, self.jacobian_changed) = (Some(evaluation.jacobian), true);
        }
    }

    /// Sorts the blocks by their active sets and sums the linear ones. Says whether others are left.
    #[inline(always)]
    fn linear_blocks<S: Simd, B: Bounds>(
        &mut self,
        simd: S,
        blocks: &[Block],
        multipliers: &Wrench,
        field: &AccelerationField,
    ) -> bool {
        let zero = splat(simd, 0.0);
        let zeta = broadcast(simd, multipliers);
        let torque_multiplier = multipliers.fixed_rows::<3>(3).norm();
        let (mut wrench, mut value) = ([zero; 6], zero);
        let mut any_saturating = false;

        for index in 0..blocks.len() {
            let (block, targets) = (&blocks[index], &mut self.targets[index]);
            let (mut multipliers, contact_column) =
                (block.local_multipliers(simd, &zeta), load(simd, &block.contact_column));
            let shortfall = block.needed_force(simd, field) - dot(&contact_column, &zeta);
            let contact_multiplier = (shortfall * block.contact_stiffness.get(simd)).max(zero);
            block.add_contact_multiplier(simd, contact_multiplier, &mut multipliers);
            let active_set = if block.airframes.sectors.is_some()
                || may_saturate::<S, B>(simd, block, &multipliers, torque_multiplier)
            {
                any_saturating = true;
                ActiveSet::Saturating
            } else {
                add_scaled(&mut wrench, contact_multiplier, &contact_column);
                value = contact_multiplier.mul_add(shortfall, value);
                ActiveSet::Linear(contact_multiplier.simd_gt(zero).to_bitmask() as u8)
            };
            store(multipliers, &mut targets.multipliers);
            targets.within_bounds = active_set != ActiveSet::Saturating;
            let previous = std::mem::replace(&mut self.warm_starts[index].active_set, active_set);
            if active_set != previous {
                self.change_active_set(block, previous, active_set);
            }
        }

        let unconstrained = self.linear_gram * multipliers;
        self.wrench = unconstrained + total(&wrench);
        self.value = (value.reduce_sum() - unconstrained.dot(multipliers)) / 2.0;
        any_saturating
    }

    #[cold]
    fn change_active_set(&mut self, block: &Block, previous: ActiveSet, active_set: ActiveSet) {
        let contacts = |active_set| if let ActiveSet::Linear(lanes) = active_set { lanes } else { 0 };
        let (before, now) = (contacts(previous), contacts(active_set));
        self.contact_gram += block.contact_gram(now & !before) - block.contact_gram(before & !now);
        match (previous, active_set) {
            (ActiveSet::Saturating, _) => self.linear_gram += block.gram,
            (_, ActiveSet::Saturating) => self.linear_gram -= block.gram,
            _ => {}
        }
        self.jacobian_changed = true;
    }

    #[inline(always)]
    fn saturating_blocks<S: Simd, B: Bounds>(
        &mut self,
        simd: S,
        blocks: &[Block],
        multipliers: &Wrench,
        field: &AccelerationField,
    ) -> Evaluation {
        let zeta = broadcast(simd, multipliers);
        let mut sums = EvaluationSum::new(simd);
        for index in 0..blocks.len() {
            let (block, warm_start) = (&blocks[index], &mut self.warm_starts[index]);
            if warm_start.active_set == ActiveSet::Saturating {
                let needed = block.needed_force(simd, field);
                let linear = ((needed - dot(&load(simd, &block.contact_column), &zeta))
                    * block.contact_stiffness.get(simd))
                .max(0.0);
                let guess = linear + warm_start.contact_multiplier_shift.get(simd);
                let channels = BoundedChannels::<B>::new(&block.airframes);
                let (contact_multiplier, multipliers) =
                    evaluate_block(simd, block, &channels, &zeta, needed, guess, &mut sums);
                warm_start.contact_multiplier_shift.set(contact_multiplier - linear);
                store(multipliers, &mut self.targets[index].multipliers);
            }
        }
        sums.total()
    }
}

/// Whether any rotor's unconstrained state might pass its limit, by a bound for the whole vehicle.
#[inline(always)]
fn may_saturate<S: Simd, B: Bounds>(
    simd: S,
    block: &Block,
    multipliers: &[V<S>; 6],
    torque_multiplier: f64,
) -> bool {
    let [fx, fy, fz, ..] = *multipliers;
    let margin = block
        .airframes
        .leverage
        .get(simd)
        .mul_add(-torque_multiplier, block.airframes.saturating_multiplier.get(simd));
    B::squared_size(fx.mul_add(fx, fy * fy), fz * fz).simd_gt(margin * margin.abs()).any_true()
}

/// Channels with no rate limit, so that only `B` bounds them.
struct BoundedChannels<'a, B>(&'a Airframes, PhantomData<B>);

impl<'a, B> BoundedChannels<'a, B> {
    fn new(airframes: &'a Airframes) -> Self {
        Self(airframes, PhantomData)
    }
}

impl<S: Simd, B: Bounds> Channels<S> for BoundedChannels<'_, B> {
    const COUNT: usize = B::CHANNELS;
    const BOX: bool = B::BOX;

    #[inline(always)]
    fn columns(&self, simd: S, index: usize) -> [[V<S>; 6]; 2] {
        self.0.channels[index].columns(simd)
    }

    #[inline(always)]
    fn unconstrained(&self, simd: S, index: usize, multipliers: &[V<S>; 6]) -> [V<S>; 2] {
        self.0.channels[index].unconstrained(simd, multipliers)
    }

    #[inline(always)]
    fn project(&self, simd: S, _: usize, unconstrained: [V<S>; 2]) -> Projection<S> {
        B::project(simd, self.0, unconstrained)
    }
}
