//! One pass over the fleet: every vehicle's best response to the multipliers.
//!
//! The multipliers `ζ` are prices for wrench. Given those, vehicles are independent. Each wishes
//! for the state `Aᵀ(prices)`, cut back to its limits, and raises the price along its contact
//! normal until it pushes hard enough. The pass sums the wrench that results, and its slope
//! `H R⁻¹ Hᵀ` in `ζ`.

use std::marker::PhantomData;

use fearless_simd::prelude::*;
use nalgebra::Matrix6;

use crate::fleet::allocator::dual::{Channels, Reply, Sums, respond};
use crate::fleet::allocator::layout::{Airframes, Block, Bounds, Disc, Layout, Square};
use crate::fleet::allocator::signals::Targets;
use crate::fleet::allocator::simd::{
    Lanes, V, add_scaled, broadcast, dot, load, splat, store, total, with_simd,
};
use crate::fleet::body::AccelerationField;
use crate::fleet::{ActuatorModel, InstructionSet, Settings, Wrench};

/// Which of a block's limits were active in the last pass.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Regime {
    /// No rotor is near its limit. A bit per vehicle marks the contacts that are.
    Linear(u8),
    /// Some rotor may be at its limit.
    Saturating,
}

/// What a block's last pass leaves for its next.
#[derive(Clone, Debug)]
struct WarmStart {
    regime: Regime,
    /// How far saturation moved the push price.
    push_price_shift: Lanes,
}

/// The fleet's response, kept from pass to pass because its slope seldom changes.
#[derive(Clone, Debug)]
pub struct Response {
    /// Per block.
    pub targets: Vec<Targets>,
    warm_starts: Vec<WarmStart>,
    /// The total rotor wrench of the targets.
    pub wrench: Wrench,
    /// See [`Reply::value`].
    value: f64,
    /// Whether the slope may differ from the previous pass's.
    pub slope_changed: bool,
    /// The sum of [`Block::gram`] over the linear blocks.
    linear_gram: Matrix6<f64>,
    /// What their active contacts take from it.
    contact_gram: Matrix6<f64>,
    /// The slope of the other blocks, if there are any.
    saturating_slope: Option<Matrix6<f64>>,
}

impl Response {
    /// For new blocks, which have no limit active.
    pub fn new(Layout { blocks, authority, .. }: &Layout) -> Self {
        let cold = WarmStart { regime: Regime::Linear(0), push_price_shift: Lanes::default() };
        Self {
            targets: vec![Targets::default(); blocks.len()],
            warm_starts: vec![cold; blocks.len()],
            wrench: Wrench::zeros(),
            value: 0.0,
            slope_changed: false,
            linear_gram: authority.gram,
            contact_gram: Matrix6::zeros(),
            saturating_slope: None,
        }
    }

    /// `H R⁻¹ Hᵀ` for the limits that were active in the last pass.
    pub fn slope(&self) -> Matrix6<f64> {
        self.linear_gram - self.contact_gram + self.saturating_slope.unwrap_or_else(Matrix6::zeros)
    }

    /// The last pass, for the safeguarded search.
    pub fn reply(&self) -> Reply {
        Reply { wrench: self.wrench, value: self.value, slope: self.slope() }
    }

    /// Makes a pass.
    pub fn update(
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
        self.saturating_slope.is_some()
    }

    fn pass<B: Bounds>(
        &mut self,
        blocks: &[Block],
        multipliers: &Wrench,
        field: &AccelerationField,
        set: InstructionSet,
    ) {
        self.slope_changed = self.is_saturating();
        self.saturating_slope = None;
        if with_simd!(set, simd => self.linear_blocks::<_, B>(simd, blocks, multipliers, field)) {
            let reply =
                with_simd!(set, simd => self.saturating_blocks::<_, B>(simd, blocks, multipliers, field));
            self.wrench += reply.wrench;
            self.value += reply.value;
            (self.saturating_slope, self.slope_changed) = (Some(reply.slope), true);
        }
    }

    /// Sorts the blocks into their regimes and sums the linear ones. Says whether others are left.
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
        let torque_price = multipliers.fixed_rows::<3>(3).norm();
        let (mut wrench, mut value) = ([zero; 6], zero);
        let mut any_saturating = false;

        for index in 0..blocks.len() {
            let (block, targets) = (&blocks[index], &mut self.targets[index]);
            let (mut prices, lever) = (block.local_prices(simd, &zeta), load(simd, &block.lever));
            let shortfall = block.needed_force(simd, field) - dot(&lever, &zeta);
            let push_price = (shortfall * block.price_per_push.get(simd)).max(zero);
            block.add_push_price(simd, push_price, &mut prices);
            let regime = if may_saturate::<S, B>(simd, block, &prices, torque_price) {
                any_saturating = true;
                Regime::Saturating
            } else {
                add_scaled(&mut wrench, push_price, &lever);
                value = push_price.mul_add(shortfall, value);
                Regime::Linear(push_price.simd_gt(zero).to_bitmask() as u8)
            };
            store(prices, &mut targets.prices);
            targets.within_bounds = regime != Regime::Saturating;
            let previous = std::mem::replace(&mut self.warm_starts[index].regime, regime);
            if regime != previous {
                self.change_regime(block, previous, regime);
            }
        }

        let unconstrained = self.linear_gram * multipliers;
        self.wrench = unconstrained + total(&wrench);
        self.value = (value.reduce_sum() - unconstrained.dot(multipliers)) / 2.0;
        any_saturating
    }

    #[cold]
    fn change_regime(&mut self, block: &Block, previous: Regime, regime: Regime) {
        let contacts = |regime| if let Regime::Linear(lanes) = regime { lanes } else { 0 };
        let (before, now) = (contacts(previous), contacts(regime));
        self.contact_gram += block.contact_gram(now & !before) - block.contact_gram(before & !now);
        match (previous, regime) {
            (Regime::Saturating, _) => self.linear_gram += block.gram,
            (_, Regime::Saturating) => self.linear_gram -= block.gram,
            _ => {}
        }
        self.slope_changed = true;
    }

    #[inline(always)]
    fn saturating_blocks<S: Simd, B: Bounds>(
        &mut self,
        simd: S,
        blocks: &[Block],
        multipliers: &Wrench,
        field: &AccelerationField,
    ) -> Reply {
        let zeta = broadcast(simd, multipliers);
        let mut sums = Sums::new(simd);
        for index in 0..blocks.len() {
            let (block, warm_start) = (&blocks[index], &mut self.warm_starts[index]);
            if warm_start.regime == Regime::Saturating {
                let needed = block.needed_force(simd, field);
                let linear = ((needed - dot(&load(simd, &block.lever), &zeta))
                    * block.price_per_push.get(simd))
                .max(0.0);
                let guess = linear + warm_start.push_price_shift.get(simd);
                let channels = Unhurried::<B>::new(&block.airframes);
                let (push_price, prices) = respond(simd, block, &channels, &zeta, needed, guess, &mut sums);
                warm_start.push_price_shift.set(push_price - linear);
                store(prices, &mut self.targets[index].prices);
            }
        }
        sums.reply()
    }
}

/// Whether any rotor might wish for more than its limit, by a bound that needs no rotor's wish.
#[inline(always)]
fn may_saturate<S: Simd, B: Bounds>(simd: S, block: &Block, prices: &[V<S>; 6], torque_price: f64) -> bool {
    let [fx, fy, fz, ..] = *prices;
    let room =
        block.airframes.leverage.get(simd).mul_add(-torque_price, block.airframes.full_price.get(simd));
    B::squared_size(fx.mul_add(fx, fy * fy), fz * fz).simd_gt(room * room.abs()).any_true()
}

/// Channels that have all the time they need, so that only `B` limits them.
struct Unhurried<'a, B>(&'a Airframes, PhantomData<B>);

impl<'a, B> Unhurried<'a, B> {
    fn new(airframes: &'a Airframes) -> Self {
        Self(airframes, PhantomData)
    }
}

impl<S: Simd, B: Bounds> Channels<S> for Unhurried<'_, B> {
    const COUNT: usize = B::CHANNELS;
    const BOX: bool = B::BOX;

    #[inline(always)]
    fn columns(&self, simd: S, index: usize) -> [[V<S>; 6]; 2] {
        self.0.channels[index].columns(simd)
    }

    #[inline(always)]
    fn wish(&self, simd: S, index: usize, prices: &[V<S>; 6]) -> [V<S>; 2] {
        self.0.channels[index].wish(simd, prices)
    }

    #[inline(always)]
    fn nearest(&self, simd: S, _: usize, wish: [V<S>; 2]) -> ([V<S>; 2], [[V<S>; 2]; 2]) {
        B::nearest(simd, wish)
    }
}
