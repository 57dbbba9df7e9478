//! The pads' part of a pass: six multipliers per vehicle that keep its load within its pad's limits.
//!
//! With no rotor at a limit the vehicle responds linearly, and one projection finds them. Otherwise
//! each vehicle climbs its own dual function by damped Newton steps, each of which is that projection.

use fearless_simd::prelude::*;

use super::EvaluationSum;
use super::channels::{Answer, Channels};
use super::cone::{Compliance, Grip};
use crate::fleet::Wrench;
use crate::fleet::allocator::layout::{Block, Field, Pads, Precision, SOFTNESS};
use crate::fleet::allocator::signals::Own;
use crate::fleet::allocator::simd::{
    Lanes, Symmetric, V, add_cross, add_scaled, broadcast, choose, converted, cross, dot, halves, joined,
    load, load_matrix, only, plus, scaled, splat, store, times,
};
use crate::fleet::body::AccelerationField;

/// A load is within its limits to this part of one rotor's maximum thrust.
const TOLERANCE: f64 = 1e-5;
/// A pad whose limits would give by more than this part of its vehicle's thrust cannot hold.
const MOST_GIVE: f64 = 0.02;
const MAX_STEPS: usize = 30;
/// Damping keeps a step within the multipliers' own size, over a caution that starts at this.
const FIRST_CAUTION: f64 = 0.3;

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

/// The vehicles at some multipliers of their pads, all about the contact points.
#[derive(Clone, Copy)]
struct Iterate<S: Simd> {
    multipliers: [V<S>; 6],
    /// The rotors' wrench, and its Jacobian in the multipliers.
    wrench: [V<S>; 6],
    jacobian: Symmetric<S>,
    /// Each one's part of the dual function.
    value: V<S>,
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
    pub fn solve_unsaturated(&self, simd: S, free: [V<S>; 6], last: &[Lanes; 6]) -> Grip<S> {
        let load_on_pad = plus(about_contact(simd, self.pads, free), splat(simd, -1.0), &self.own_need);
        Compliance::unsaturated(simd, self.pads).grip(
            simd,
            self.cones(),
            load_on_pad,
            [splat(simd, 0.0); 6],
            halves(load(simd, last))[0],
        )
    }

    /// Adds a `grip` from [`PadProblem::solve_unsaturated`] to `sums`, for pads of this `softness`.
    #[inline(always)]
    pub fn add_unsaturated(&self, simd: S, grip: &Grip<S>, softness: f64, sums: &mut EvaluationSum<S, f64>) {
        let held = plus(self.own_need, splat(simd, 1.0), &joined(grip.force, [splat(simd, 0.0); 3]));
        let wrench = plus(held, splat(simd, -1.0), &self.give(simd, softness, &grip.multipliers));
        let work = dot(&about_centre(simd, self.pads, wrench), &self.at_centre(simd, &grip.multipliers));
        self.add(
            simd,
            wrench,
            work.mul_add(-0.5, self.support(simd, softness, &grip.multipliers)),
            grip,
            sums,
        );
    }

    /// Finds the pads' `multipliers`, starting from the last ones, and adds the vehicles to `sums`.
    #[inline(never)]
    pub fn solve<T: Precision>(
        &self,
        simd: S,
        channels: &impl Channels<S, f64, 2>,
        multipliers: &mut [Lanes; 6],
        sums: &mut EvaluationSum<S, T>,
    ) {
        simd.vectorize(
            #[inline(always)]
            || self.climb(simd, channels, multipliers, sums),
        );
    }

    #[inline(always)]
    fn climb<T: Precision, C: Channels<S, f64, 2>>(
        &self,
        simd: S,
        channels: &C,
        multipliers: &mut [Lanes; 6],
        sums: &mut EvaluationSum<S, T>,
    ) {
        let softness = SOFTNESS;
        let (ideal, present) = (load(simd, &self.pads.ideal), self.pads.present.get(simd).simd_gt(0.0));
        let tolerance = self.block.airframes.double.max_thrust.get(simd) * TOLERANCE;
        let (saturating, zero) =
            (self.block.airframes.double.saturating_multiplier.get(simd), [splat(simd, 0.0); 6]);
        let ceiling = saturating * (MOST_GIVE / softness);
        // The way back from the multipliers of a pad that could not hold is longer than that from zero.
        let held = self.size(simd, &load(simd, multipliers)).simd_lt(ceiling);
        let (mut trial, mut best) = (choose(held, load(simd, multipliers), &zero), None::<Iterate<S>>);
        let (mut caution, mut step) = (splat(simd, FIRST_CAUTION), 0);
        loop {
            let mut current = self.evaluate(simd, channels, trial);
            if let Some(best) = &best {
                let rose = current.value.simd_ge(best.value - best.value.abs() * 1e-13);
                caution *= rose.select(splat(simd, 0.5), splat(simd, 5.0));
                (current.multipliers, current.wrench) = (
                    choose(rose, current.multipliers, &best.multipliers),
                    choose(rose, current.wrench, &best.wrench),
                );
                current.value = rose.select(current.value, best.value);
                for row in 0..6 {
                    current.jacobian.0[row] = choose(rose, current.jacobian.0[row], &best.jacobian.0[row]);
                }
            }
            let given =
                plus(current.wrench, splat(simd, 1.0), &self.give(simd, softness, &current.multipliers));
            let load_on_pad = plus(given, splat(simd, -1.0), &self.own_need);
            let error = self.error(simd, load_on_pad, &current.multipliers);
            let (size, holds) = (self.size(simd, &current.multipliers), !present | error.simd_le(tolerance));
            let done = holds | size.simd_ge(ceiling);
            let damping = caution * error / (ideal[0] * (saturating + size));
            let compliance = Compliance::new(&current.jacobian, scaled(damping + softness, ideal));
            let grip = compliance.grip(
                simd,
                self.cones(),
                load_on_pad,
                current.multipliers,
                halves(current.multipliers)[0],
            );
            step += 1;
            if done.all_true() || step == MAX_STEPS {
                sums.holds &= holds.all_true();
                store(choose(present, current.multipliers, &zero), multipliers);
                return self.add(simd, current.wrench, current.value, &grip, sums);
            }
            (trial, best) = (choose(done, current.multipliers, &grip.multipliers), Some(current));
        }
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

    #[inline(always)]
    fn evaluate<C: Channels<S, f64, 2>>(&self, simd: S, channels: &C, multipliers: [V<S>; 6]) -> Iterate<S> {
        let (block, at_centre) = (self.block, self.at_centre(simd, &multipliers));
        let mut answer = Answer::new(simd, self.support(simd, SOFTNESS, &multipliers));
        let mut jacobian = Symmetric::zeros(simd);
        for index in 0..block.channels() {
            let weight = block.airframes.double.channels[index].weight.get(simd);
            let unconstrained = channels.unconstrained(simd, block, index, &at_centre);
            answer.add(simd, (block, channels, index), weight, unconstrained);
            channels.add_jacobian(simd, (block, index), weight, unconstrained, &mut jacobian);
        }
        let Answer { wrench, value } = answer;
        jacobian.shift(&scaled(splat(simd, -1.0), load(simd, &self.pads.lever)));
        Iterate { multipliers, wrench: about_contact(simd, self.pads, wrench), jacobian, value }
    }

    /// The size of the pads' `multipliers`, as one of force.
    #[inline(always)]
    fn size(&self, simd: S, multipliers: &[V<S>; 6]) -> V<S> {
        let ([force, torque], ideal) = (halves(*multipliers), load(simd, &self.pads.ideal));
        dot(&torque, &torque).mul_add(ideal[1] / ideal[0], dot(&force, &force)).sqrt()
    }

    /// How far a `load` and its `multipliers` are from the optimality conditions (N). At the optimum,
    /// the load is the nearest one within the limits to the load less the multipliers' effect.
    #[inline(always)]
    fn error(&self, simd: S, load_on_pad: [V<S>; 6], multipliers: &[V<S>; 6]) -> V<S> {
        let ([force, torque], ideal) = (halves(load_on_pad), load(simd, &self.pads.ideal));
        let released = plus(force, -ideal[0], &halves(*multipliers)[0]);
        self.length(simd, joined(plus(force, splat(simd, -1.0), &self.nearest_force(simd, released)), torque))
    }

    /// The force within the limits that is nearest to this one.
    #[inline(always)]
    fn nearest_force(&self, simd: S, force: [V<S>; 3]) -> [V<S>; 3] {
        if self.apart {
            return [splat(simd, 0.0); 3];
        }
        let (normal, friction) = (load(simd, &self.pads.normal), self.pads.friction.get(simd));
        let push = dot(&force, &normal);
        let across = plus(force, -push, &normal);
        let shear = dot(&across, &across).sqrt().max(1e-100);
        let on_edge = friction.mul_add(shear, push) / friction.mul_add(friction, 1.0);
        let push = push.max(on_edge).max(self.pads.min_push.get(simd));
        plus(scaled(push, normal), (friction * push / shear).min(1.0), &across)
    }

    /// The size of a `wrench`, as that of a force (N).
    #[inline(always)]
    fn length(&self, simd: S, wrench: [V<S>; 6]) -> V<S> {
        let ([force, torque], ideal) = (halves(wrench), load(simd, &self.pads.ideal));
        dot(&torque, &torque).mul_add(ideal[0] / ideal[1], dot(&force, &force)).sqrt()
    }

    /// How far the limits give under the pads' `multipliers`.
    #[inline(always)]
    fn give(&self, simd: S, softness: f64, multipliers: &[V<S>; 6]) -> [V<S>; 6] {
        let ([force, torque], ideal) = (halves(*multipliers), load(simd, &self.pads.ideal));
        joined(scaled(ideal[0] * softness, force), scaled(ideal[1] * softness, torque))
    }

    /// The limits' part of the dual function.
    #[inline(always)]
    fn support(&self, simd: S, softness: f64, multipliers: &[V<S>; 6]) -> V<S> {
        let ([force, _], normal) = (halves(*multipliers), load(simd, &self.pads.normal));
        let shear = cross(&force, &normal);
        let on_push = dot(&force, &normal) - self.pads.friction.get(simd) * dot(&shear, &shear).sqrt();
        let on_push = if self.apart { splat(simd, 0.0) } else { on_push };
        dot(multipliers, &plus(self.own_need, splat(simd, -0.5), &self.give(simd, softness, multipliers)))
            + self.pads.min_push.get(simd) * on_push
    }

    /// Adds vehicles with this rotor `wrench` about their contact points to `sums`. Whatever the
    /// fleet's multipliers do, it changes by a force at that point alone.
    #[inline(always)]
    fn add<T: Precision>(
        &self,
        simd: S,
        wrench: [V<S>; 6],
        value: V<S>,
        grip: &Grip<S>,
        sums: &mut EvaluationSum<S, T>,
    ) {
        let (present, point, zero) =
            (self.pads.present.get(simd).simd_gt(0.0), load(simd, &self.pads.point), splat(simd, 0.0));
        let on_payload = self.block.double.on_payload(simd, about_centre(simd, self.pads, wrench));
        add_scaled(&mut sums.wrench, splat(simd, 1.0), &choose(present, on_payload, &[zero; 6]));
        sums.value += only(present, value);
        // The force's Jacobian is all that there is about the contact point.
        let mut jacobian = Symmetric::<S, T>::zeros(simd);
        for row in 0..3 {
            let changes: [V<S, T>; 3] = converted(choose(present, grip.jacobian[row], &[zero; 3]));
            jacobian.0[row][..3].copy_from_slice(&changes);
        }
        if let Some(rotation) = &T::placement(self.block).rotation {
            jacobian.rotate(&load_matrix(simd, rotation));
        }
        jacobian.shift(&converted(point));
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
