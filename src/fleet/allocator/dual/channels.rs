//! A block's response rotor by rotor, for when limits may be active.

use fearless_simd::prelude::*;

use super::Reply;
use crate::fleet::ROTORS;
use crate::fleet::allocator::layout::Block;
use crate::fleet::allocator::simd::{
    Mask, Symmetric, V, add_scaled, combine, dot, load, only, scaled, splat, total,
};

/// A push is met when it is within this part of one rotor's maximum thrust.
const PUSH_TOLERANCE: f64 = 1e-5;
/// A vehicle that cannot push hard enough stops at this many times its full price.
const MAX_PUSH_PRICE: f64 = 1e3;
const MAX_PUSH_STEPS: usize = 40;

/// A block's channels, each with two states in some convex set.
pub trait Channels<S: Simd> {
    /// Channels per vehicle.
    const COUNT: usize;
    /// Whether the set is a box, so that the derivative of [`Channels::nearest`] is diagonal.
    const BOX: bool;

    /// The wrench on the vehicle per unit of each state, over the channel's weight.
    fn columns(&self, simd: S, index: usize) -> [[V<S>; 6]; 2];

    /// The state that is best for the vehicle's `prices`, limits aside.
    fn wish(&self, simd: S, index: usize, prices: &[V<S>; 6]) -> [V<S>; 2];

    /// The nearest state to `wish` in the set, and the rows of its derivative in `wish`.
    fn nearest(&self, simd: S, index: usize, wish: [V<S>; 2]) -> ([V<S>; 2], [[V<S>; 2]; 2]);
}

/// A [`Reply`] that is being added up.
pub struct Sums<S: Simd> {
    wrench: [V<S>; 6],
    value: V<S>,
    slope: Symmetric<S>,
}

impl<S: Simd> Sums<S> {
    #[inline(always)]
    pub fn new(simd: S) -> Self {
        Self { wrench: [splat(simd, 0.0); 6], value: splat(simd, 0.0), slope: Symmetric::zeros(simd) }
    }

    #[inline(always)]
    pub fn reply(&self) -> Reply {
        Reply { wrench: total(&self.wrench), value: self.value.reduce_sum(), slope: self.slope.total() }
    }
}

/// A channel's wish as a function of the push price: `base + price · direction`.
#[derive(Clone, Copy)]
struct Wish<S: Simd> {
    base: [V<S>; 2],
    direction: [V<S>; 2],
    weight: V<S>,
}

impl<S: Simd> Wish<S> {
    #[inline(always)]
    fn at(&self, push_price: V<S>) -> [V<S>; 2] {
        let mut wish = self.base;
        add_scaled(&mut wish, push_price, &self.direction);
        wish
    }
}

/// Adds the block's response to `zeta` to `sums`, given the `needed` force along each normal and
/// a `guess` of the push price. Returns the push price and the vehicles' prices.
#[inline(always)]
pub fn respond<S: Simd, C: Channels<S>>(
    simd: S,
    block: &Block,
    channels: &C,
    zeta: &[V<S>; 6],
    needed: V<S>,
    guess: V<S>,
    sums: &mut Sums<S>,
) -> (V<S>, [V<S>; 6]) {
    let zero = splat(simd, 0.0);
    let (mut prices, normal) = (block.local_prices(simd, zeta), load(simd, &block.normal));
    let mut wishes = [Wish { base: [zero; 2], direction: [zero; 2], weight: zero }; ROTORS];
    for index in 0..C::COUNT {
        let [[ax, ay, az, ..], [bx, by, bz, ..]] = channels.columns(simd, index);
        wishes[index] = Wish {
            base: channels.wish(simd, index, &prices),
            direction: [dot(&[ax, ay, az], &normal), dot(&[bx, by, bz], &normal)],
            weight: block.airframes.channels[index].weight.get(simd),
        };
    }
    let (push_price, price_per_push) = find_push_price(simd, block, channels, &wishes, needed, guess);
    block.add_push_price(simd, push_price, &mut prices);
    sums.value = push_price.mul_add(needed, sums.value);

    let mut lever = [zero; 6];
    for index in 0..C::COUNT {
        let (Wish { direction, weight, .. }, wish) = (wishes[index], wishes[index].at(push_price));
        let (target, rows) = channels.nearest(simd, index, wish);
        let [first, second] = channels.columns(simd, index);
        let columns = [block.on_payload(simd, first), block.on_payload(simd, second)];
        let mut yielding = columns;
        for part in 0..2 {
            let weighted = weight * target[part];
            let [first, second] = [weight * rows[part][0], weight * rows[part][1]];
            yielding[part] = if C::BOX {
                scaled([first, second][part], columns[part])
            } else {
                combine([first, second], &columns)
            };
            add_scaled(&mut lever, direction[part], &yielding[part]);
            add_scaled(&mut sums.wrench, weighted, &columns[part]);
            sums.value = target[part].mul_sub(0.5, wish[part]).mul_add(weighted, sums.value);
        }
        sums.slope.add_products(&yielding, &columns);
    }
    // An active contact holds the push fixed, which takes a rank-one term from the slope.
    sums.slope.add_products(&[scaled(-price_per_push, lever)], &[lever]);
    (push_price, prices)
}

/// The push price that gives the `needed` force along the normal, by Newton's method inside a
/// bracket. Also the price per newton there, which is zero where the contact is not active.
#[inline(always)]
fn find_push_price<S: Simd, C: Channels<S>>(
    simd: S,
    block: &Block,
    channels: &C,
    wishes: &[Wish<S>; ROTORS],
    needed: V<S>,
    guess: V<S>,
) -> (V<S>, V<S>) {
    let (zero, one) = (splat(simd, 0.0), splat(simd, 1.0));
    let full_price = block.airframes.full_price.get(simd);
    let ceiling = full_price * MAX_PUSH_PRICE;
    let tolerance = block.airframes.max_thrust.get(simd) * PUSH_TOLERANCE;
    // The bracket starts outside the range, whose ends are both possible answers.
    let (mut low, mut high) = (-ceiling, ceiling * 2.0);
    let mut price = guess.max(zero).min(ceiling);
    let mut step = 0;
    loop {
        let (mut gap, mut slope) = (needed, splat(simd, 1e-100));
        for index in 0..C::COUNT {
            let Wish { direction, weight, .. } = wishes[index];
            let (target, rows) = channels.nearest(simd, index, wishes[index].at(price));
            gap -= weight * dot(&direction, &target);
            slope = weight.mul_add(dot(&direction, &combine(direction, &rows)).max(zero), slope);
        }
        let short = gap.simd_gt(zero);
        let at_an_end: Mask<S> = (price.simd_eq(zero) & !short) | (price.simd_eq(ceiling) & short);
        let done = at_an_end | gap.abs().simd_le(tolerance);
        let per_push = one / slope;
        step += 1;
        if done.all_true() || step == MAX_PUSH_STEPS {
            return (price, only(!at_an_end, per_push));
        }
        (low, high) = (short.select(price, low), short.select(high, price));
        let farthest = price.mul_add(4.0, full_price).min(ceiling);
        let newton = gap.mul_add(per_push, price).max(zero).min(farthest);
        let inside = newton.simd_gt(low) & newton.simd_lt(high);
        price = done.select(price, inside.select(newton, (low.max(zero) + high.min(ceiling)) * 0.5));
    }
}
