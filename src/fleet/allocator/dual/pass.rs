//! A pass over blocks in which limits may be active.

use fearless_simd::prelude::*;

use super::contact::Contacts;
use super::pads::PadProblem;
use super::{Channels, Evaluation};
use crate::fleet::Wrench;
use crate::fleet::allocator::layout::{Block, Field, Precision};
use crate::fleet::allocator::signals::Own;
use crate::fleet::allocator::simd::{
    Lanes, Real, Symmetric, V, Vector, add, broadcast, choose, converted, load, splat, total,
};
use crate::fleet::body::AccelerationField;

/// The multipliers of a block's mounts. Each pass starts from those of the last.
#[derive(Clone, Debug, Default)]
pub struct MountMultipliers<T: Real> {
    /// Of the least push, where that is the only limit.
    pub push: Lanes<T>,
    /// Present if the fleet has pads.
    pub pads: Option<Box<[Lanes; 6]>>,
}

impl<T: Real> MountMultipliers<T> {
    /// Zero, for a fleet with or without pads.
    pub fn new(with_pads: bool) -> Self {
        Self { push: Lanes::default(), pads: with_pads.then(Box::default) }
    }
}

/// An [`Evaluation`] that is being added up, from channels that are worked out in the precision `T`.
pub struct EvaluationSum<'a, S: Simd, T: Precision> {
    /// Where it is evaluated.
    pub(super) at: (&'a Wrench, &'a AccelerationField),
    pub zeta: [V<S, T>; 6],
    pub field: Field<S, T>,
    pub(super) wrench: [V<S>; 6],
    pub(super) value: V<S>,
    /// It only steers the search, so it needs no more precision than its parts.
    pub(super) jacobian: Symmetric<S, T>,
    with_jacobian: bool,
    pub(super) holds: bool,
}

impl<'a, S: Simd, T: Precision> EvaluationSum<'a, S, T> {
    #[inline(always)]
    pub fn new(simd: S, zeta: &'a Wrench, field: &'a AccelerationField, with_jacobian: bool) -> Self {
        Self {
            at: (zeta, field),
            zeta: broadcast(simd, zeta),
            field: Field::new(simd, field),
            wrench: [splat(simd, 0.0); 6],
            value: splat(simd, 0.0),
            jacobian: Symmetric::zeros(simd),
            with_jacobian,
            holds: true,
        }
    }

    /// Adds a block, with `extra_push` (N) asked of push-only mounts. Returns the vehicles' multipliers.
    #[inline(always)]
    pub fn add_block<C: Channels<S, T, 2> + Channels<S, f64, 2>>(
        &mut self,
        simd: S,
        (block, channels): (&Block, &C),
        contacts: &mut Contacts<S, T>,
        extra_push: V<S, T>,
        (own, mounts): (Option<&Own>, &mut MountMultipliers<T>),
    ) -> [V<S, T>; 6] {
        let (mut others, mut of_pads) = (V::<S, T>::constant(simd, 1.0), self.zeta);
        if let (Some(pads), Some(own), Some(multipliers)) = (&block.pads, own, &mut mounts.pads) {
            let problem = PadProblem::new(simd, block, (pads, own), self.at);
            problem.solve(simd, channels, multipliers, self);
            others -= V::<S, T>::from_double(pads.present.get(simd));
            of_pads = converted(problem.at_centre(simd, &load(simd, multipliers)));
            if !pads.mixed {
                return of_pads;
            }
        }
        let multipliers =
            self.add_without_pads::<C, 2>(simd, (block, channels), contacts, [extra_push, others], mounts);
        if block.pads.is_some() {
            choose(others.simd_gt(T::default()), multipliers, &of_pads)
        } else {
            multipliers
        }
    }

    /// The same for a [fixed](Block::fixed) block.
    #[inline(always)]
    pub fn add_fixed_block<C: Channels<S, T, 1>>(
        &mut self,
        simd: S,
        (block, channels): (&Block, &C),
        contacts: &mut Contacts<S, T>,
        extra_push: V<S, T>,
        mounts: &mut MountMultipliers<T>,
    ) -> [V<S, T>; 6] {
        self.add_without_pads(
            simd,
            (block, channels),
            contacts,
            [extra_push, Vector::constant(simd, 1.0)],
            mounts,
        )
    }

    /// Adds the vehicles that are `counted` (1 or 0), which have no pads.
    #[inline(always)]
    fn add_without_pads<C: Channels<S, T, P>, const P: usize>(
        &mut self,
        simd: S,
        (block, channels): (&Block, &C),
        contacts: &mut Contacts<S, T>,
        [extra_push, counted]: [V<S, T>; 2],
        mounts: &mut MountMultipliers<T>,
    ) -> [V<S, T>; 6] {
        let placement = T::placement(block);
        let needed = (placement.needed_force(simd, &self.field) + extra_push) * counted;
        let mut multipliers = placement.local_multipliers(simd, &self.zeta);
        let push =
            contacts.solve(simd, (block, channels), &multipliers, [needed, counted, mounts.push.get(simd)]);
        mounts.push.set(push);
        placement.add_contact_multiplier(simd, push, &mut multipliers);

        let answer = contacts.answer(simd, (block, channels), needed);
        add(&mut self.wrench, &converted(placement.on_payload(simd, answer.wrench)));
        self.value += answer.value.double();
        if self.with_jacobian {
            let mut jacobian = contacts.jacobian(simd, (block, channels));
            placement.move_to_payload(simd, &mut jacobian);
            self.jacobian.add(&jacobian);
        }
        multipliers
    }

    #[inline(always)]
    pub fn total(&self) -> Evaluation {
        let (wrench, value) = (total(&self.wrench), self.value.reduce_sum());
        Evaluation {
            wrench,
            value,
            rounding: T::EPSILON * (value.abs() + self.at.0.dot(&wrench).abs()),
            jacobian: if self.with_jacobian { Some(self.jacobian.total()) } else { None },
            holds: self.holds,
        }
    }
}
