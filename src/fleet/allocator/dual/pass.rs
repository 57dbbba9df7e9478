//! A pass over blocks in which limits may be active.

use fearless_simd::prelude::*;

use super::contact::Contacts;
use super::{Channels, Evaluation};
use crate::fleet::Wrench;
use crate::fleet::allocator::layout::{Block, Field, Precision};
use crate::fleet::allocator::simd::{Lanes, Symmetric, V, Vector, add, broadcast, converted, splat, total};
use crate::fleet::body::AccelerationField;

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

    /// Adds the vehicles of a block that are `counted` (1 or 0), with `extra_push` (N) asked of their contacts.
    /// The search for those starts from the last multipliers of the `push`. Returns the vehicles' multipliers.
    #[inline(always)]
    pub fn add_block<C: Channels<S, T, P>, const P: usize>(
        &mut self,
        simd: S,
        (block, channels): (&Block, &C),
        contacts: &mut Contacts<S, T>,
        [extra_push, counted]: [V<S, T>; 2],
        push: &mut Lanes<T>,
    ) -> [V<S, T>; 6] {
        let placement = T::placement(block);
        let needed = (placement.needed_force(simd, &self.field) + extra_push) * counted;
        let mut multipliers = placement.local_multipliers(simd, &self.zeta);
        let of_push =
            contacts.solve(simd, (block, channels), &multipliers, [needed, counted, push.get(simd)]);
        push.set(of_push);
        placement.add_contact_multiplier(simd, of_push, &mut multipliers);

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
            work: 0.0,
        }
    }
}
