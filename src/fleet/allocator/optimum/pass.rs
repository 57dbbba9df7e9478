//! One pass over the fleet: the dual function, its gradient and its Jacobian at given multipliers.
//!
//! Given the multipliers `ζ`, vehicles are independent. Each takes the state `Aᵀ(multipliers)`,
//! projected on its limits, with a contact multiplier that is just large enough for its push. The
//! pass sums the wrench that results, and its Jacobian `H R⁻¹ Hᵀ` in `ζ`.

use std::marker::PhantomData;

use fearless_simd::prelude::*;
use nalgebra::Matrix6;

use crate::fleet::allocator::dual::{
    Channels, Contacts, Evaluation, EvaluationSum, PadMultipliers, PadProblem,
};
use crate::fleet::allocator::layout::{
    Block, Bounds, Disc, Effectors, Field, Layout, ModelBounds, Projection, Square,
};
use crate::fleet::allocator::signals::{Own, Targets};
use crate::fleet::allocator::simd::{
    LaneSet, Lanes, V, add_scaled, broadcast, choose, dot, halves, lane_set, load, splat, store, times,
    total, with_simd,
};
use crate::fleet::body::AccelerationField;
use crate::fleet::{ActuatorModel, InstructionSet, Settings, Wrench};

/// Which of a block's limits were active in the last pass.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum ActiveSet {
    /// No rotor is near its limit. A bit per vehicle marks the contacts that are.
    Linear(LaneSet),
    /// Some rotor may be at its limit, or the block has stops or pads.
    Saturating,
}

/// What a block's last pass leaves for its next.
#[derive(Clone, Debug)]
struct WarmStart {
    active_set: ActiveSet,
    /// The multipliers of the least push, where that is the only limit.
    push: Lanes,
    /// Present if the fleet has pads.
    pads: Option<Box<PadMultipliers>>,
}

/// The sums of a pass, kept for the next because the Jacobian seldom changes.
#[derive(Clone, Debug)]
pub struct Pass {
    /// Per block.
    pub targets: Vec<Targets>,
    warm_starts: Vec<WarmStart>,
    /// Per block, if the fleet has pads.
    pub own: Vec<Own>,
    /// The total rotor wrench of the targets.
    pub wrench: Wrench,
    /// See [`Evaluation::value`].
    value: f64,
    /// See [`Evaluation::holds`].
    pub holds: bool,
    /// Whether the Jacobian may differ from the previous pass's.
    pub jacobian_changed: bool,
    /// The linear blocks' part of `H R⁻¹ Hᵀ` with no limit active.
    linear_gram: Matrix6<f64>,
    /// What their active contacts take from it.
    contact_gram: Matrix6<f64>,
    /// The Jacobian of the other blocks, if there are any.
    saturating_jacobian: Option<Matrix6<f64>>,
    /// How many more steps blocks of pads may take, all together.
    pub steps_left: usize,
    /// Where a pass ran out of those: the block to go on with, and the sum of the saturating ones before it.
    paused: Option<(usize, Evaluation)>,
}

impl Pass {
    /// For new blocks, which have no limit active.
    pub fn new(Layout { blocks, authority, .. }: &Layout, with_pads: bool) -> Self {
        let cold = WarmStart {
            active_set: ActiveSet::Linear(0),
            push: Lanes::default(),
            pads: with_pads.then(Box::default),
        };
        Self {
            targets: vec![Targets::default(); blocks.len()],
            warm_starts: vec![cold; blocks.len()],
            own: vec![Own::default(); if with_pads { blocks.len() } else { 0 }],
            wrench: Wrench::zeros(),
            value: 0.0,
            holds: true,
            jacobian_changed: false,
            linear_gram: authority.gram,
            contact_gram: Matrix6::zeros(),
            saturating_jacobian: None,
            steps_left: 0,
            paused: None,
        }
    }

    /// Starts the sums again for a `layout` that has changed. The mounts keep their multipliers.
    pub fn restart(&mut self, layout: &Layout) {
        self.warm_starts.iter_mut().for_each(|warm_start| warm_start.active_set = ActiveSet::Linear(0));
        (self.linear_gram, self.contact_gram) = (layout.authority.gram, Matrix6::zeros());
        self.saturating_jacobian = None;
    }

    /// `H R⁻¹ Hᵀ` for the limits that were active in the last pass.
    pub fn jacobian(&self) -> Matrix6<f64> {
        self.linear_gram - self.contact_gram + self.saturating_jacobian.unwrap_or_else(Matrix6::zeros)
    }

    /// The last pass, for the trust-region search.
    pub fn evaluation(&self) -> Evaluation {
        let Self { wrench, value, holds, .. } = *self;
        Evaluation {
            wrench,
            value,
            rounding: f64::EPSILON * value.abs(),
            jacobian: Some(self.jacobian()),
            holds,
            work: 0.0,
        }
    }

    /// Gives up a pass that has paused.
    pub fn abandon(&mut self) {
        self.paused = None;
    }

    /// Makes a pass, or goes on with one that has paused. Says whether it is complete.
    pub fn run(
        &mut self,
        layout: &Layout,
        multipliers: &Wrench,
        field: &AccelerationField,
        settings: &Settings,
    ) -> bool {
        match settings.actuator_model {
            ActuatorModel::Rotors => self.pass::<Disc>(layout, multipliers, field, settings.instruction_set),
            ActuatorModel::Virtual => {
                self.pass::<Square>(layout, multipliers, field, settings.instruction_set)
            }
        }
    }

    /// Whether any rotor may have been at its limit in the last pass.
    pub fn is_saturating(&self) -> bool {
        self.saturating_jacobian.is_some()
    }

    fn pass<B: ModelBounds>(
        &mut self,
        layout: &Layout,
        multipliers: &Wrench,
        field: &AccelerationField,
        set: InstructionSet,
    ) -> bool {
        if self.paused.is_none() {
            self.jacobian_changed = self.is_saturating();
            (self.saturating_jacobian, self.holds) = (None, true);
            if !with_simd!(set, simd => self.linear_blocks::<_, B>(simd, layout, multipliers, field)) {
                return true;
            }
        }
        let (first, before) = self.paused.take().unwrap_or((0, Evaluation::empty()));
        let (next, sum) =
            with_simd!(set, simd => self.saturating_blocks::<_, B>(simd, layout, first, multipliers, field));
        let sum = sum.and(&before);
        if next < layout.blocks.len() {
            self.paused = Some((next, sum));
            return false;
        }
        self.wrench += sum.wrench;
        self.value += sum.value;
        (self.holds, self.saturating_jacobian, self.jacobian_changed) = (sum.holds, sum.jacobian, true);
        true
    }

    /// Sorts the blocks by their active sets and sums the linear ones. Says whether others are left.
    #[inline(always)]
    fn linear_blocks<S: Simd, B: ModelBounds>(
        &mut self,
        simd: S,
        layout: &Layout,
        multipliers: &Wrench,
        field: &AccelerationField,
    ) -> bool {
        let zero = splat(simd, 0.0);
        let (zeta, field) = (broadcast(simd, multipliers), &Field::new(simd, field));
        let torque_multiplier = splat(simd, multipliers.fixed_rows::<3>(3).norm());
        let (mut wrench, mut value) = ([zero; 6], zero);
        let mut any_saturating = false;

        for index in 0..layout.blocks.len() {
            let (block, targets) = (&layout.blocks[index], &mut self.targets[index]);
            if block.pads.is_some() && self.warm_starts[index].active_set == ActiveSet::Saturating {
                (any_saturating, targets.within_bounds) = (true, false);
                continue;
            }
            let (mut multipliers, contact_column) =
                (block.double.local_multipliers(simd, &zeta), load(simd, &block.contact_column));
            let shortfall = block.double.needed_force(simd, field) - dot(&contact_column, &zeta);
            let contact_multiplier = (shortfall * block.contact_stiffness.get(simd)).max(zero);
            block.double.add_contact_multiplier(simd, contact_multiplier, &mut multipliers);
            let saturating = if block.fixed {
                any_thrust_saturates(simd, block, &multipliers)
            } else {
                block.airframes.double.has_sectors
                    || block.pads.is_some()
                    || may_saturate::<S, B>(simd, block, &multipliers, torque_multiplier)
            };
            let active_set = if saturating {
                any_saturating = true;
                ActiveSet::Saturating
            } else {
                add_scaled(&mut wrench, contact_multiplier, &contact_column);
                value = contact_multiplier.mul_add(shortfall, value);
                ActiveSet::Linear(lane_set(contact_multiplier.simd_gt(zero)))
            };
            store(multipliers, &mut targets.multipliers);
            targets.within_bounds = active_set != ActiveSet::Saturating;
            let previous = std::mem::replace(&mut self.warm_starts[index].active_set, active_set);
            if active_set != previous {
                self.change_active_set(layout, index, previous, active_set);
            }
        }

        let unconstrained = self.linear_gram * multipliers;
        self.wrench = unconstrained + total(&wrench);
        self.value = (value.reduce_sum() - unconstrained.dot(multipliers)) / 2.0;
        any_saturating
    }

    #[cold]
    fn change_active_set(
        &mut self,
        layout: &Layout,
        index: usize,
        previous: ActiveSet,
        active_set: ActiveSet,
    ) {
        let (block, gram) = (&layout.blocks[index], &layout.shares[index].gram);
        let contacts = |active_set| if let ActiveSet::Linear(lanes) = active_set { lanes } else { 0 };
        let (before, now) = (contacts(previous), contacts(active_set));
        self.contact_gram += block.contact_gram(now & !before) - block.contact_gram(before & !now);
        match (previous, active_set) {
            (ActiveSet::Saturating, _) => self.linear_gram += gram,
            (_, ActiveSet::Saturating) => self.linear_gram -= gram,
            _ => {}
        }
        self.jacobian_changed = true;
    }

    /// Sums the other blocks from the `first` on, until the pads run out of steps. Returns where it stopped too.
    #[inline(always)]
    fn saturating_blocks<S: Simd, B: ModelBounds>(
        &mut self,
        simd: S,
        layout: &Layout,
        first: usize,
        multipliers: &Wrench,
        field: &AccelerationField,
    ) -> (usize, Evaluation) {
        let (mut sums, mut contacts) =
            (EvaluationSum::new(simd, multipliers, field, true), Contacts::new(simd));
        for index in first..layout.blocks.len() {
            let (block, warm_start) = (&layout.blocks[index], &mut self.warm_starts[index]);
            if warm_start.active_set != ActiveSet::Saturating {
                continue;
            }
            let (targets, channels) =
                (&mut self.targets[index], BoundedChannels::<B>(&block.airframes.double, PhantomData));
            let (mut of_vehicles, mut without_pads) = (sums.zeta, splat(simd, 1.0));
            if let (Some(pads), Some(last)) = (&block.pads, &mut warm_start.pads) {
                if self.steps_left == 0 {
                    return (index, sums.total());
                }
                let problem = PadProblem::new(simd, block, (pads, &self.own[index]), (multipliers, field));
                let unsaturated = if pads.mixed {
                    None
                } else {
                    add_unsaturated_pads::<S, B>(simd, block, &problem, last, &mut sums)
                };
                let steps;
                (of_vehicles, steps) = match unsaturated {
                    Some(of_vehicles) => (of_vehicles, 1),
                    None => problem.solve(simd, &channels, last, &mut sums),
                };
                targets.within_bounds = unsaturated.is_some();
                self.steps_left = self.steps_left.saturating_sub(steps);
                without_pads -= pads.present.get(simd);
            }
            if without_pads.simd_gt(0.0).any_true() {
                let others = add_without_pads::<S, B>(
                    block,
                    without_pads,
                    &mut warm_start.push,
                    (&mut contacts, &mut sums),
                );
                of_vehicles = choose(without_pads.simd_gt(0.0), others, &of_vehicles);
            }
            store(of_vehicles, &mut targets.multipliers);
        }
        (layout.blocks.len(), sums.total())
    }
}

/// Adds the vehicles of a block that are `counted` (1 or 0) to `sums`, and returns their multipliers.
#[inline(always)]
fn add_without_pads<S: Simd, B: ModelBounds>(
    block: &Block,
    counted: V<S>,
    push: &mut Lanes,
    (contacts, sums): (&mut Contacts<S, f64>, &mut EvaluationSum<S, f64>),
) -> [V<S>; 6] {
    // What is kept of the push's multiplier is how far saturation moved it, which changes more slowly.
    let simd = counted.simd;
    let shortfall =
        block.double.needed_force(simd, &sums.field) - dot(&load(simd, &block.contact_column), &sums.zeta);
    let linear = (shortfall * block.contact_stiffness.get(simd)).max(0.0);
    push.set(push.get(simd) + linear);
    let (effectors, limits) = (&block.airframes.double, [splat(simd, 0.0), counted]);
    let multipliers = if block.fixed {
        sums.add_block::<_, 1>(
            simd,
            (block, &BoundedChannels::<Disc>(effectors, PhantomData)),
            contacts,
            limits,
            push,
        )
    } else {
        sums.add_block::<_, 2>(
            simd,
            (block, &BoundedChannels::<B>(effectors, PhantomData)),
            contacts,
            limits,
            push,
        )
    };
    push.set(push.get(simd) - linear);
    multipliers
}

/// Adds a block of pads to `sums` and returns its vehicles' multipliers, if none of its rotors is near a limit.
#[inline(always)]
fn add_unsaturated_pads<S: Simd, B: ModelBounds>(
    simd: S,
    block: &Block,
    problem: &PadProblem<S>,
    last: &mut PadMultipliers,
    sums: &mut EvaluationSum<S, f64>,
) -> Option<[V<S>; 6]> {
    if block.airframes.double.has_sectors {
        return None;
    }
    let mut gram = [[splat(simd, 0.0); 6]; 6];
    for row in 0..6 {
        gram[row] = load(simd, &block.airframes.gram[row]);
    }
    let grip = problem.solve_unsaturated(simd, times(&gram, problem.local_multipliers()), last);
    let multipliers = problem.at_centre(simd, &grip.multipliers);
    let [_, torque] = halves(multipliers);
    if !grip.settled || may_saturate::<S, B>(simd, block, &multipliers, dot(&torque, &torque).sqrt()) {
        return None;
    }
    problem.add_unsaturated(simd, &grip, last, sums);
    Some(multipliers)
}

/// Whether any rotor's unconstrained state might pass its limit, by a bound for the whole vehicle.
#[inline(always)]
fn may_saturate<S: Simd, B: ModelBounds>(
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
        .mul_add(-torque_multiplier, block.airframes.double.saturating_multiplier.get(simd));
    let (sideways, upward) = (fx.mul_add(fx, fy * fy), fz * fz);
    let squared =
        if block.airframes.double.canted { sideways + upward } else { B::squared_size(sideways, upward) };
    squared.simd_gt(margin * margin.abs()).any_true()
}

/// Whether the unconstrained thrust of any rotor in a fixed block is past a limit.
#[inline(always)]
fn any_thrust_saturates<S: Simd>(simd: S, block: &Block, multipliers: &[V<S>; 6]) -> bool {
    let mut excess = splat(simd, 0.0);
    for channel in &block.airframes.double.channels[..block.channels()] {
        let [thrust] = channel.unconstrained(simd, multipliers);
        excess = excess.max((thrust - 1.0).max(channel.floor.get(simd) - thrust));
    }
    excess.simd_gt(0.0).any_true()
}

/// Channels with no rate limit, so that only `B` bounds them.
struct BoundedChannels<'a, B>(&'a Effectors<f64>, PhantomData<B>);

impl<S: Simd, B: Bounds<P>, const P: usize> Channels<S, f64, P> for BoundedChannels<'_, B> {
    #[inline(always)]
    fn project(&self, simd: S, index: usize, unconstrained: [V<S>; P]) -> Projection<S, f64, P> {
        B::project(simd, &self.0.channels[index], unconstrained)
    }
}
