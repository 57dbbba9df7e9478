//! The pads' part of a pass: six multipliers per vehicle that keep its load within its pad's limits.
//!
//! With no rotor at a limit the vehicle responds linearly, and one projection finds them. Otherwise
//! each vehicle climbs its own dual function by damped Newton steps, each of which is that projection.

mod climb;
mod cone;

use fearless_simd::prelude::*;

use self::cone::{Compliance, Grip};
use super::EvaluationSum;
use crate::fleet::Wrench;
use crate::fleet::allocator::layout::{Block, Field, Pads};
use crate::fleet::allocator::signals::Own;
use crate::fleet::allocator::simd::{
    Lanes, Symmetric, V, add_cross, add_scaled, broadcast, choose, cross, dot, halves, joined, load,
    load_matrix, minus, only, plus, scaled, splat, store, times,
};
use crate::fleet::allocator::tuning::pads::SOFTNESS;
use crate::fleet::body::AccelerationField;

/// The multipliers of a block's pads. Each pad starts a pass from the last with which it held.
#[derive(Clone, Debug, Default)]
pub struct PadMultipliers {
    /// At the contact points.
    of_pads: [Lanes; 6],
    /// Those and the fleet's together, at each vehicle's centre. Its rotors follow from these.
    of_vehicles: [Lanes; 6],
}

/// A block's pads at one set of the fleet's multipliers.
pub struct PadProblem<'a, S: Simd> {
    block: &'a Block,
    pads: &'a Pads,
    /// The fleet's multipliers, at each vehicle's centre.
    local: [V<S>; 6],
    /// What each vehicle needs for its weight, its inertia and its [`Own`] wrench, about its contact point.
    own_need: [V<S>; 6],
    /// Whether the pads can carry nothing at all.
    apart: bool,
}

impl<'a, S: Simd> PadProblem<'a, S> {
    #[inline(always)]
    pub fn new(
        simd: S,
        block: &'a Block,
        (pads, own): (&'a Pads, &Own),
        (zeta, field): (&Wrench, &AccelerationField),
    ) -> Self {
        let placement = &block.double;
        let (inertia, spin) =
            (load_matrix(simd, &pads.inertia), placement.to_vehicle(simd, broadcast(simd, &field.spin)));
        let force = scaled(
            pads.mass.get(simd),
            placement.to_vehicle(simd, placement.acceleration(simd, &Field::new(simd, field))),
        );
        let torque = add_cross(
            times(&inertia, &placement.to_vehicle(simd, broadcast(simd, &field.angular))),
            &spin,
            &times(&inertia, &spin),
        );
        Self {
            block,
            pads,
            local: placement.local_multipliers(simd, &broadcast(simd, zeta)),
            own_need: about_contact(
                simd,
                pads,
                plus(joined(force, torque), splat(simd, 1.0), &load(simd, &own.wrench)),
            ),
            apart: own.apart,
        }
    }

    /// The pads' multipliers if no rotor is at its limit, given the vehicles' `free` wrench then.
    #[inline(always)]
    pub fn solve_unsaturated(&self, simd: S, free: [V<S>; 6], last: &PadMultipliers) -> Grip<S> {
        let load_on_pad = minus(about_contact(simd, self.pads, free), &self.own_need);
        Compliance::unsaturated(simd, self.pads).grip(
            simd,
            self.cones(),
            load_on_pad,
            [splat(simd, 0.0); 6],
            halves(load(simd, &last.of_pads))[0],
        )
    }

    /// Adds a `grip` from [`PadProblem::solve_unsaturated`] to `sums`, and keeps its multipliers as the `last`.
    #[inline(always)]
    pub fn add_unsaturated(
        &self,
        simd: S,
        grip: &Grip<S>,
        last: &mut PadMultipliers,
        sums: &mut EvaluationSum<S, f64>,
    ) {
        store(grip.multipliers, &mut last.of_pads);
        store(self.at_centre(simd, &grip.multipliers), &mut last.of_vehicles);
        let held = plus(self.own_need, splat(simd, 1.0), &joined(grip.force, [splat(simd, 0.0); 3]));
        let wrench = minus(held, &self.give(simd, &grip.multipliers));
        let work = dot(&about_centre(simd, self.pads, wrench), &self.at_centre(simd, &grip.multipliers));
        self.add(simd, wrench, work.mul_add(-0.5, self.support(simd, &grip.multipliers)), grip, sums);
    }

    /// The multipliers at each vehicle's centre, with these of its pad.
    #[inline(always)]
    pub fn at_centre(&self, simd: S, of_pad: &[V<S>; 6]) -> [V<S>; 6] {
        let [force, torque] = halves(*of_pad);
        plus(
            self.local,
            splat(simd, 1.0),
            &joined(add_cross(force, &load(simd, &self.pads.lever), &torque), torque),
        )
    }

    #[inline(always)]
    pub fn local_multipliers(&self) -> &[V<S>; 6] {
        &self.local
    }

    /// The pads whose friction cones bound the force, unless there may be none.
    #[inline(always)]
    fn cones(&self) -> Option<&Pads> {
        (!self.apart).then_some(self.pads)
    }

    /// How far the limits give under the pads' `multipliers`.
    #[inline(always)]
    fn give(&self, simd: S, multipliers: &[V<S>; 6]) -> [V<S>; 6] {
        let ([force, torque], ideal) = (halves(*multipliers), load(simd, &self.pads.ideal));
        joined(scaled(ideal[0] * SOFTNESS, force), scaled(ideal[1] * SOFTNESS, torque))
    }

    /// The limits' part of the dual function.
    #[inline(always)]
    fn support(&self, simd: S, multipliers: &[V<S>; 6]) -> V<S> {
        let ([force, _], normal) = (halves(*multipliers), load(simd, &self.pads.normal));
        let shear = cross(&force, &normal);
        let on_push = dot(&force, &normal) - self.pads.friction.get(simd) * dot(&shear, &shear).sqrt();
        let on_push = if self.apart { splat(simd, 0.0) } else { on_push };
        dot(multipliers, &plus(self.own_need, splat(simd, -0.5), &self.give(simd, multipliers)))
            + self.pads.min_push.get(simd) * on_push
    }

    /// Adds vehicles with this rotor `wrench` about their contact points to `sums`. Whatever the
    /// fleet's multipliers do, it changes by a force at that point alone.
    #[inline(always)]
    fn add(&self, simd: S, wrench: [V<S>; 6], value: V<S>, grip: &Grip<S>, sums: &mut EvaluationSum<S, f64>) {
        let (present, point, zero) =
            (self.pads.present.get(simd).simd_gt(0.0), load(simd, &self.pads.point), splat(simd, 0.0));
        let on_payload = self.block.double.on_payload(simd, about_centre(simd, self.pads, wrench));
        add_scaled(&mut sums.wrench, splat(simd, 1.0), &choose(present, on_payload, &[zero; 6]));
        sums.value += only(present, value);
        // The force's Jacobian is all that there is about the contact point.
        let mut jacobian = Symmetric::<S>::zeros(simd);
        for row in 0..3 {
            jacobian.0[row][..3].copy_from_slice(&choose(present, grip.jacobian[row], &[zero; 3]));
        }
        if let Some(rotation) = &self.block.double.rotation {
            jacobian.rotate(&load_matrix(simd, rotation));
        }
        jacobian.shift(&point);
        sums.jacobian.add(&jacobian);
    }
}

/// A wrench about each vehicle's centre, as one about its contact point.
#[inline(always)]
fn about_contact<S: Simd>(simd: S, pads: &Pads, wrench: [V<S>; 6]) -> [V<S>; 6] {
    let [force, torque] = halves(wrench);
    joined(force, add_cross(torque, &force, &load(simd, &pads.lever)))
}

/// The inverse of [`about_contact`].
#[inline(always)]
fn about_centre<S: Simd>(simd: S, pads: &Pads, wrench: [V<S>; 6]) -> [V<S>; 6] {
    let [force, torque] = halves(wrench);
    joined(force, add_cross(torque, &load(simd, &pads.lever), &force))
}
