//! One pass over the fleet: the dual function, its gradient and its Jacobian at given multipliers.
//!
//! Given the multipliers `ζ`, vehicles are independent. Each takes the state `Aᵀ(multipliers)`,
//! projected on its limits, with a contact multiplier that is just large enough for its push. The
//! pass sums the wrench that results, and its Jacobian `H R⁻¹ Hᵀ` in `ζ`.

use std::marker::PhantomData;

use fearless_simd::prelude::*;
use nalgebra::Matrix6;

use crate::fleet::allocator::dual::{
    Channels, Evaluation, EvaluationSum, MountMultipliers, PadProblem, evaluate_block,
};
use crate::fleet::allocator::layout::{Airframes, Block, Bounds, Disc, Layout, Projection, SOFTNESS, Square};
use crate::fleet::allocator::signals::Targets;
use crate::fleet::allocator::simd::{
    V, add_scaled, broadcast, dot, halves, load, splat, store, times, total, with_simd,
};
use crate::fleet::body::AccelerationField;
use crate::fleet::{ActuatorModel, InstructionSet, Settings, Wrench};

/// Which of a block's limits were active in the last pass.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum ActiveSet {
    /// No rotor is near its limit. A bit per vehicle marks the contacts that are.
    Linear(u8),
    /// Some rotor may be at its limit, or the block has stops or pads.
    Saturating,
}

/// What a block's last pass leaves for its next.
#[derive(Clone, Debug)]
struct WarmStart {
    active_set: ActiveSet,
    mounts: MountMultipliers,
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
    /// See [`Evaluation::holds`].
    pub holds: bool,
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
        let cold = |block: &Block| WarmStart {
            active_set: ActiveSet::Linear(0),
            mounts: MountMultipliers::new(block.pads.is_some()),
        };
        Self {
            targets: vec![Targets::default(); blocks.len()],
            warm_starts: blocks.iter().map(cold).collect(),
            wrench: Wrench::zeros(),
            value: 0.0,
            holds: true,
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
        Evaluation { wrench: self.wrench, value: self.value, jacobian: self.jacobian(), holds: self.holds }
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
        (self.saturating_jacobian, self.holds) = (None, true);
        if with_simd!(set, simd => self.linear_blocks::<_, B>(simd, blocks, multipliers, field)) {
            let evaluation =
                with_simd!(set, simd => self.saturating_blocks::<_, B>(simd, blocks, multipliers, field));
            self.wrench += evaluation.wrench;
            self.value += evaluation.value;
            self.holds = evaluation.holds;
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
        let torque_multiplier = splat(simd, multipliers.fixed_rows::<3>(3).norm());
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
                || block.pads.is_some()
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
                let (targets, mounts) = (&mut self.targets[index], &mut warm_start.mounts);
                if let Some(multipliers) =
                    unsaturated_pads::<S, B>(simd, block, (&zeta, field), mounts, &mut sums)
                {
                    targets.within_bounds = true;
                    store(multipliers, &mut targets.multipliers);
                    continue;
                }
                // What is kept of the push's multiplier is how far saturation moved it, which changes more slowly.
                let shortfall =
                    block.needed_force(simd, field) - dot(&load(simd, &block.contact_column), &zeta);
                let linear = (shortfall * block.contact_stiffness.get(simd)).max(0.0);
                mounts.push.set(mounts.push.get(simd) + linear);
                let channels = BoundedChannels::<B>::new(&block.airframes);
                store(
                    evaluate_block(
                        simd,
                        block,
                        &channels,
                        (&zeta, field),
                        splat(simd, 0.0),
                        mounts,
                        &mut sums,
                    ),
                    &mut targets.multipliers,
                );
                mounts.push.set(mounts.push.get(simd) - linear);
            }
        }
        sums.total()
    }
}

/// Adds a block of pads to `sums` and returns its multipliers, if none of its rotors is near a limit.
#[inline(always)]
fn unsaturated_pads<S: Simd, B: Bounds>(
    simd: S,
    block: &Block,
    (zeta, field): (&[V<S>; 6], &AccelerationField),
    mounts: &mut MountMultipliers,
    sums: &mut EvaluationSum<S>,
) -> Option<[V<S>; 6]> {
    let (Some(pads), Some(last), None) = (&block.pads, &mut mounts.pads, &block.airframes.sectors) else {
        return None;
    };
    if pads.mixed {
        return None;
    }
    let (problem, mut gram) = (PadProblem::new(simd, block, pads, zeta, field), [[splat(simd, 0.0); 6]; 6]);
    for row in 0..6 {
        gram[row] = load(simd, &block.airframes.gram[row]);
    }
    let grip = problem.solve_unsaturated(simd, times(&gram, problem.local_multipliers()), last);
    let multipliers = problem.at_centre(simd, &grip.multipliers);
    let [_, torque] = halves(multipliers);
    if !grip.settled || may_saturate::<S, B>(simd, block, &multipliers, dot(&torque, &torque).sqrt()) {
        return None;
    }
    problem.add_unsaturated(simd, &grip, SOFTNESS, sums);
    store(grip.multipliers, last);
    Some(multipliers)
}

/// Whether any rotor's unconstrained state might pass its limit, by a bound for the whole vehicle.
#[inline(always)]
fn may_saturate<S: Simd, B: Bounds>(
    simd: S,
    block: &Block,
    multipliers: &[V<S>; 6],
    torque_multiplier: V<S>,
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
