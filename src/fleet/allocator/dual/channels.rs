//! A block's part of a pass, rotor by rotor, for when limits may be active.

use fearless_simd::prelude::*;

use super::Evaluation;
use super::pads::PadProblem;
use crate::fleet::ROTORS;
use crate::fleet::allocator::layout::{Block, Projection, SOFTNESS};
use crate::fleet::allocator::simd::{
    Lanes, Mask, Symmetric, V, add_scaled, choose, combine, dot, load, only, scaled, splat, total,
};
use crate::fleet::body::AccelerationField;

/// A push is met when it is within this part of one rotor's maximum thrust.
const CONTACT_TOLERANCE: f64 = 1e-5;
/// See [`Channels::contact_ceiling`].
pub const HARD_CONTACT: f64 = 1e3;
const MAX_CONTACT_STEPS: usize = 40;

/// A block's channels, each with two states in some convex set.
pub trait Channels<S: Simd> {
    /// Channels per vehicle.
    const COUNT: usize;
    /// Whether the set is a box, so that the derivative of [`Channels::project`] is diagonal.
    const BOX: bool;

    /// A vehicle that cannot push hard enough stops at this many times its saturating multiplier. It
    /// is far above every priority group's ceiling, so that the wrench gives way first.
    #[inline(always)]
    fn contact_ceiling(&self, simd: S) -> V<S> {
        splat(simd, HARD_CONTACT)
    }

    /// By how much the pads' limits give. See [`SOFTNESS`].
    #[inline(always)]
    fn softness(&self) -> f64 {
        SOFTNESS
    }

    /// The wrench on the vehicle per unit of each state, over the channel's weight.
    fn columns(&self, simd: S, index: usize) -> [[V<S>; 6]; 2];

    /// The optimal state for the vehicle's `multipliers`, limits aside.
    fn unconstrained(&self, simd: S, index: usize, multipliers: &[V<S>; 6]) -> [V<S>; 2];

    /// The projection of `unconstrained` on the set.
    fn project(&self, simd: S, index: usize, unconstrained: [V<S>; 2]) -> Projection<S>;
}

/// An [`Evaluation`] that is being added up.
pub struct EvaluationSum<S: Simd> {
    pub(super) wrench: [V<S>; 6],
    pub(super) value: V<S>,
    pub(super) jacobian: Symmetric<S>,
    pub(super) holds: bool,
}

impl<S: Simd> EvaluationSum<S> {
    #[inline(always)]
    pub fn new(simd: S) -> Self {
        Self {
            wrench: [splat(simd, 0.0); 6],
            value: splat(simd, 0.0),
            jacobian: Symmetric::zeros(simd),
            holds: true,
        }
    }

    #[inline(always)]
    pub fn total(&self) -> Evaluation {
        Evaluation {
            wrench: total(&self.wrench),
            value: self.value.reduce_sum(),
            jacobian: self.jacobian.total(),
            holds: self.holds,
        }
    }
}

/// A channel's unconstrained state as a function of the contact multiplier: `base + multiplier · direction`.
#[derive(Clone, Copy)]
struct Unconstrained<S: Simd> {
    base: [V<S>; 2],
    direction: [V<S>; 2],
    weight: V<S>,
}

impl<S: Simd> Unconstrained<S> {
    #[inline(always)]
    fn at(&self, contact_multiplier: V<S>) -> [V<S>; 2] {
        let mut unconstrained = self.base;
        add_scaled(&mut unconstrained, contact_multiplier, &self.direction);
        unconstrained
    }
}

/// The multipliers of a block's mounts. Each pass starts from those of the last.
#[derive(Clone, Debug, Default)]
pub struct MountMultipliers {
    /// Of the least push, where that is the only limit.
    pub push: Lanes,
    /// Present if the block has pads.
    pub pads: Option<Box<[Lanes; 6]>>,
}

impl MountMultipliers {
    /// Zero, for a block with or without pads.
    pub fn new(with_pads: bool) -> Self {
        Self { push: Lanes::default(), pads: with_pads.then(Box::default) }
    }
}

/// Adds the block's part of the pass at `zeta` to `sums`, with `extra_push` (N) asked of push-only
/// mounts. Returns the vehicles' multipliers.
#[inline(always)]
pub fn evaluate_block<S: Simd, C: Channels<S>>(
    simd: S,
    block: &Block,
    channels: &C,
    (zeta, field): (&[V<S>; 6], &AccelerationField),
    extra_push: V<S>,
    mounts: &mut MountMultipliers,
    sums: &mut EvaluationSum<S>,
) -> [V<S>; 6] {
    let (mut others, mut of_pads) = (splat(simd, 1.0), [splat(simd, 0.0); 6]);
    if let (Some(pads), Some(multipliers)) = (&block.pads, &mut mounts.pads) {
        let problem = PadProblem::new(simd, block, pads, zeta, field);
        problem.solve(simd, channels, channels.softness(), multipliers, sums);
        (others, of_pads) =
            (others - pads.present.get(simd), problem.at_centre(simd, &load(simd, multipliers)));
        if !pads.mixed {
            return of_pads;
        }
    }
    let needed = (block.needed_force(simd, field) + extra_push) * others;
    let (push, multipliers) =
        evaluate_others(simd, block, channels, zeta, [needed, mounts.push.get(simd), others], sums);
    mounts.push.set(push);
    choose(others.simd_gt(0.0), multipliers, &of_pads)
}

/// The same for the vehicles that are `counted` (1 or 0), which have no pad, given the `needed` force
/// along each normal and a `guess` of the contact multiplier. Also returns that multiplier.
#[inline(always)]
fn evaluate_others<S: Simd, C: Channels<S>>(
    simd: S,
    block: &Block,
    channels: &C,
    zeta: &[V<S>; 6],
    [needed, guess, counted]: [V<S>; 3],
    sums: &mut EvaluationSum<S>,
) -> (V<S>, [V<S>; 6]) {
    let zero = splat(simd, 0.0);
    let (mut multipliers, normal) = (block.local_multipliers(simd, zeta), load(simd, &block.normal));
    let mut unconstrained_states =
        [Unconstrained { base: [zero; 2], direction: [zero; 2], weight: zero }; ROTORS];
    for index in 0..C::COUNT {
        let [[ax, ay, az, ..], [bx, by, bz, ..]] = channels.columns(simd, index);
        unconstrained_states[index] = Unconstrained {
            base: channels.unconstrained(simd, index, &multipliers),
            direction: [dot(&[ax, ay, az], &normal), dot(&[bx, by, bz], &normal)],
            weight: block.airframes.channels[index].weight.get(simd) * counted,
        };
    }
    let (contact_multiplier, contact_stiffness) =
        solve_contact(simd, block, channels, &unconstrained_states, needed, guess);
    block.add_contact_multiplier(simd, contact_multiplier, &mut multipliers);
    sums.value = contact_multiplier.mul_add(needed, sums.value);

    let mut contact_column = [zero; 6];
    for index in 0..C::COUNT {
        let (Unconstrained { direction, weight, .. }, unconstrained) =
            (unconstrained_states[index], unconstrained_states[index].at(contact_multiplier));
        let (target, rows) = channels.project(simd, index, unconstrained);
        let [first, second] = channels.columns(simd, index);
        let columns = [block.on_payload(simd, first), block.on_payload(simd, second)];
        let mut sensitivity = columns;
        for part in 0..2 {
            let weighted = weight * target[part];
            let [first, second] = [weight * rows[part][0], weight * rows[part][1]];
            sensitivity[part] = if C::BOX {
                scaled([first, second][part], columns[part])
            } else {
                combine([first, second], &columns)
            };
            add_scaled(&mut contact_column, direction[part], &sensitivity[part]);
            add_scaled(&mut sums.wrench, weighted, &columns[part]);
            sums.value = target[part].mul_sub(0.5, unconstrained[part]).mul_add(weighted, sums.value);
        }
        sums.jacobian.add_products(&sensitivity, &columns);
    }
    // An active contact holds the push fixed, which takes a rank-one term from the Jacobian.
    sums.jacobian.add_products(&[scaled(-contact_stiffness, contact_column)], &[contact_column]);
    (contact_multiplier, multipliers)
}

/// The contact multiplier that gives the `needed` force along the normal, by Newton's method inside a
/// bracket. Also its change per newton there, which is zero where the contact is not active.
#[inline(always)]
fn solve_contact<S: Simd, C: Channels<S>>(
    simd: S,
    block: &Block,
    channels: &C,
    unconstrained_states: &[Unconstrained<S>; ROTORS],
    needed: V<S>,
    guess: V<S>,
) -> (V<S>, V<S>) {
    let (zero, one) = (splat(simd, 0.0), splat(simd, 1.0));
    let saturating_multiplier = block.airframes.saturating_multiplier.get(simd);
    let ceiling = saturating_multiplier * channels.contact_ceiling(simd);
    let tolerance = block.airframes.max_thrust.get(simd) * CONTACT_TOLERANCE;
    // The bracket starts outside the range, whose ends are both possible answers.
    let (mut low, mut high) = (-ceiling, ceiling * 2.0);
    let mut multiplier = guess.max(zero).min(ceiling);
    let mut step = 0;
    loop {
        let (mut residual, mut slope) = (needed, splat(simd, 1e-100));
        for index in 0..C::COUNT {
            let Unconstrained { direction, weight, .. } = unconstrained_states[index];
            let (target, rows) = channels.project(simd, index, unconstrained_states[index].at(multiplier));
            residual -= weight * dot(&direction, &target);
            slope = weight.mul_add(dot(&direction, &combine(direction, &rows)).max(zero), slope);
        }
        let short = residual.simd_gt(zero);
        let at_an_end: Mask<S> = (multiplier.simd_eq(zero) & !short) | (multiplier.simd_eq(ceiling) & short);
        let done = at_an_end | residual.abs().simd_le(tolerance);
        let inverse_slope = one / slope;
        step += 1;
        if done.all_true() || step == MAX_CONTACT_STEPS {
            return (multiplier, only(!at_an_end, inverse_slope));
        }
        (low, high) = (short.select(multiplier, low), short.select(high, multiplier));
        let farthest = multiplier.mul_add(4.0, saturating_multiplier).min(ceiling);
        let newton = residual.mul_add(inverse_slope, multiplier).max(zero).min(farthest);
        let inside = newton.simd_gt(low) & newton.simd_lt(high);
        multiplier =
            done.select(multiplier, inside.select(newton, (low.max(zero) + high.min(ceiling)) * 0.5));
    }
}
