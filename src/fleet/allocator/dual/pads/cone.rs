//! A pad's limits for a vehicle that responds linearly: no torque, and a force in the friction cone.
//!
//! The torque's three multipliers are eliminated first. That leaves the projection of the force on
//! the cone, in the metric of the vehicle's compliance. Each step replaces the cone by its tangent
//! plane and its curvature along the present direction of shear, which is Newton's method.

use fearless_simd::prelude::*;

use crate::fleet::allocator::layout::Pads;
use crate::fleet::allocator::simd::{
    Mask, Symmetric, V, add_scaled, choose, cross, dot, halves, joined, load, load_matrix, only, plus,
    scaled, splat, times,
};
use crate::fleet::allocator::tuning::cone::*;

type Matrix<S> = [[V<S>; 3]; 3];

/// How the wrench at the contact point follows the multipliers there.
pub struct Compliance<S: Simd> {
    /// The force per multiplier of force, while the torque is held.
    force: Matrix<S>,
    /// The force per unit of torque, under multipliers of torque alone.
    coupling: Matrix<S>,
    /// The multiplier of torque per unit of torque.
    torque_stiffness: Matrix<S>,
}

/// A pad within its limits.
pub struct Grip<S: Simd> {
    /// Of force and of torque, at the contact point.
    pub multipliers: [V<S>; 6],
    pub force: [V<S>; 3],
    /// The force per multiplier of the fleet, with the active limits kept.
    pub jacobian: Matrix<S>,
    /// Whether the search for it came to an end.
    pub settled: bool,
}

/// One step of the projection.
struct Step<S: Simd> {
    /// The direction that it assumed.
    shear: [V<S>; 3],
    /// Where its force is inside the cone, and where the curvature that it assumed suits its result.
    inside: Mask<S>,
    curved_rightly: Mask<S>,
    /// Each limit takes its weight times the square of its direction from the Jacobian.
    directions: [[V<S>; 3]; 3],
    weights: [V<S>; 3],
}

impl<S: Simd> Compliance<S> {
    /// With no rotor at its limit.
    #[inline(always)]
    pub fn unsaturated(
        simd: S,
        Pads { unsaturated: [force, coupling, torque_stiffness], .. }: &Pads,
    ) -> Self {
        Self {
            force: load_matrix(simd, force),
            coupling: load_matrix(simd, coupling),
            torque_stiffness: load_matrix(simd, torque_stiffness),
        }
    }

    /// From the `jacobian` of the wrench, with `added` to its diagonal for force and for torque.
    #[inline(always)]
    pub fn new(jacobian: &Symmetric<S>, added: [V<S>; 2]) -> Self {
        let (mut force, mixed, mut torque) =
            (jacobian.block(0, 0), jacobian.block(0, 3), jacobian.block(3, 3));
        for i in 0..3 {
            force[i][i] += added[0];
            torque[i][i] += added[1];
        }
        let torque_stiffness = inverse(&torque);
        let mut coupling = mixed;
        for i in 0..3 {
            coupling[i] = times(&torque_stiffness, &mixed[i]);
            force[i] = plus(force[i], splat(added[0].simd, -1.0), &times(&mixed, &coupling[i]));
        }
        Self { force, coupling, torque_stiffness }
    }

    /// The grip of a vehicle that puts `load` on the pad under the multipliers `from`. `guess` is the
    /// multiplier of force to start from. With no `cones`, the force must be zero.
    #[inline(always)]
    pub fn grip(
        &self,
        simd: S,
        cones: Option<&Pads>,
        load: [V<S>; 6],
        from: [V<S>; 6],
        guess: [V<S>; 3],
    ) -> Grip<S> {
        let ([force, torque], [from_force, from_torque], minus) =
            (halves(load), halves(from), splat(simd, -1.0));
        let untwisted = plus(force, minus, &times(&self.coupling, &torque));
        let free = plus(untwisted, minus, &times(&self.force, &from_force));
        let grip = match cones {
            Some(pads) => self.project(simd, pads, free, guess),
            None => self.cancel(simd, free),
        };
        let [multiplier, _] = halves(grip.multipliers);

        let mut of_torque = plus(from_torque, minus, &times(&self.torque_stiffness, &torque));
        for i in 0..3 {
            add_scaled(&mut of_torque, from_force[i] - multiplier[i], &self.coupling[i]);
        }
        Grip { multipliers: joined(multiplier, of_torque), ..grip }
    }

    /// The grip that takes the `free` force away, with no multiplier of torque yet.
    #[inline(always)]
    fn cancel(&self, simd: S, free: [V<S>; 3]) -> Grip<S> {
        let zero = [splat(simd, 0.0); 3];
        let multiplier = scaled(splat(simd, -1.0), times(&inverse(&self.force), &free));
        Grip { multipliers: joined(multiplier, zero), force: zero, jacobian: [zero; 3], settled: true }
    }

    /// The grip that brings the `free` force into the cone, with no multiplier of torque yet.
    #[inline(never)]
    fn project(&self, simd: S, pads: &Pads, free: [V<S>; 3], guess: [V<S>; 3]) -> Grip<S> {
        simd.vectorize(
            #[inline(always)]
            || self.iterate(simd, pads, free, guess),
        )
    }

    #[inline(always)]
    fn iterate(&self, simd: S, pads: &Pads, free: [V<S>; 3], guess: [V<S>; 3]) -> Grip<S> {
        let (zero, one, normal) = (splat(simd, 0.0), splat(simd, 1.0), load(simd, &pads.normal));
        let (friction, min_push) = (pads.friction.get(simd), pads.min_push.get(simd));
        let (by_normal, mean) = (
            times(&self.force, &normal),
            (self.force[0][0] + self.force[1][1] + self.force[2][2]) * (1.0 / 3.0),
        );
        let (mut multiplier, mut force) = (guess, plus(free, one, &times(&self.force, &guess)));
        let (mut last, mut step) = (None::<Step<S>>, 0);
        loop {
            // At the solution, the shear and minus the multiplier's shear point the same way.
            let outward = plus(force, -mean, &multiplier);
            let outward = plus(outward, -dot(&outward, &normal), &normal);
            let squared = dot(&outward, &outward);
            let shear = choose(
                squared.simd_gt(1e-18),
                scaled(one / squared.sqrt(), outward),
                &load(simd, &pads.tangent),
            );
            let settled = last.as_ref().is_some_and(|last| {
                let aligned = dot(&last.shear, &shear).simd_gt(1.0 - ANGLE_TOLERANCE * ANGLE_TOLERANCE / 2.0);
                (last.inside | (last.curved_rightly & aligned)).all_true()
            });
            if let Some(Step { directions, weights, .. }) = &last
                && (settled || step == MAX_STEPS)
            {
                let mut jacobian = self.force;
                for k in 0..3 {
                    for i in 0..3 {
                        add_scaled(&mut jacobian[i], -weights[k] * directions[k][i], &directions[k]);
                    }
                }
                // An unfinished search may leave the dual cone, where the dual function has no value.
                let shear = cross(&multiplier, &normal);
                let lack = friction * dot(&shear, &shear).sqrt() - dot(&multiplier, &normal);
                let multipliers = joined(plus(multiplier, lack.max(zero), &normal), [zero; 3]);
                return Grip { multipliers, force, jacobian, settled };
            }
            // Full steps can swing between two directions for good.
            let shear = match &last {
                Some(last) if step >= FULL_STEPS => {
                    let between = plus(shear, splat(simd, 0.9), &last.shear);
                    scaled(one / dot(&between, &between).sqrt(), between)
                }
                _ => shear,
            };

            // The cone's curvature resists a force that goes round it.
            let (round, edge) = (cross(&normal, &shear), plus(scaled(friction, normal), -one, &shear));
            let (by_round, pressure) = (times(&self.force, &round), (-dot(&multiplier, &shear)).max(zero));
            let stiffness = pressure
                / pressure.mul_add(dot(&round, &by_round), friction * dot(&force, &normal).max(min_push));
            let start = plus(free, -stiffness * dot(&round, &free), &by_round);
            let by_push = plus(by_normal, -stiffness * dot(&by_round, &normal), &by_round);
            let by_edge = plus(times(&self.force, &edge), -stiffness * dot(&by_round, &edge), &by_round);

            // The least push and the tangent plane are two limits, of which none, one or both are active.
            let (short, outside) = (min_push - dot(&normal, &start), -dot(&edge, &start));
            let (per_push, mixed, of_edge) =
                (one / dot(&normal, &by_push), dot(&edge, &by_push), dot(&edge, &by_edge));
            let (per_edge, per_edge_pushing) =
                (one / of_edge, one / (of_edge - mixed * mixed * per_push).max(of_edge * 1e-12));
            let edge_alone = outside.max(zero) * per_edge;
            let pushing = (short - mixed * edge_alone).simd_gt(zero);
            let on_edge =
                pushing.select((outside - mixed * short * per_push).max(zero) * per_edge_pushing, edge_alone);
            let on_push = only(pushing, ((short - mixed * on_edge) * per_push).max(zero));

            force = plus(plus(start, on_push, &by_push), on_edge, &by_edge);
            let limits = plus(scaled(on_push, normal), on_edge, &edge);
            multiplier = plus(limits, -stiffness * (dot(&round, &free) + dot(&by_round, &limits)), &round);
            let sliding = on_edge.simd_gt(zero);
            let by_edge = plus(by_edge, only(pushing, -mixed * per_push), &by_push);
            let weights = [
                stiffness,
                only(pushing, per_push),
                only(sliding, pushing.select(per_edge_pushing, per_edge)),
            ];
            // Inside the cone, the direction of shear has no effect.
            let inside = !sliding
                & stiffness.simd_eq(zero)
                & (dot(&force, &force)
                    - dot(&force, &normal) * dot(&force, &normal) * friction.mul_add(friction, one))
                .simd_le(zero);
            let (stiffness_error, directions) = (
                stiffness
                    - on_edge / on_edge.mul_add(dot(&round, &by_round), friction * dot(&force, &normal)),
                [by_round, by_push, by_edge],
            );
            let curved_rightly = (stiffness_error * dot(&round, &by_round)).abs().simd_lt(0.02);
            (last, step) = (Some(Step { shear, inside, curved_rightly, directions, weights }), step + 1);
        }
    }
}

/// Of a symmetric `matrix`.
#[inline(always)]
fn inverse<S: Simd>(matrix: &Matrix<S>) -> Matrix<S> {
    let adjugate =
        [cross(&matrix[1], &matrix[2]), cross(&matrix[2], &matrix[0]), cross(&matrix[0], &matrix[1])];
    let scale = splat(matrix[0][0].simd, 1.0) / dot(&matrix[0], &adjugate[0]);
    [scaled(scale, adjugate[0]), scaled(scale, adjugate[1]), scaled(scale, adjugate[2])]
}
