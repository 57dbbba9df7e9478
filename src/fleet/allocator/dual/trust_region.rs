//! The safeguarded search for multipliers, for when limits make the plain Newton step cycle.
//!
//! The multipliers maximise a concave function, the dual of the allocation problem. Newton steps
//! are kept within a trust region and accepted only when that function rises.
//!
//! The contacts complicate this. What a vehicle needs for its own inertia depends on how much of
//! the reference is granted, so the function itself changes with the answer. The search first
//! updates both at once. If that stops helping, it climbs one fixed function at a time.

use nalgebra::{Matrix6, Vector3, Vector6};

use super::{Rays, Reply, invert};
use crate::fleet::allocator::layout::Authority;
use crate::fleet::body::AccelerationField;
use crate::fleet::{Fleet, Outcome, Wrench};

/// What one search is after.
pub struct Goal<'a> {
    pub fleet: &'a Fleet,
    pub authority: &'a Authority,
    pub spin: Vector3<f64>,
    pub rays: Rays,
    /// The wrench may fall short by this matrix times the multipliers.
    pub damping: Matrix6<f64>,
    /// On the size of the wrench's error.
    pub tolerance: f64,
    pub max_passes: usize,
}

/// The result of a pass.
#[derive(Clone, Copy)]
struct Point {
    zeta: Wrench,
    /// What is granted of each ray, and what the contacts were told is granted.
    amounts: Vector6<f64>,
    assumed: Vector6<f64>,
    residual: Wrench,
    error: f64,
    value: f64,
    slope: Matrix6<f64>,
}

/// A proposed change from a [`Point`].
struct Step {
    change: Wrench,
    amounts: Vector6<f64>,
    /// The rise of the dual function if the slope holds.
    promise: f64,
}

/// Where the last search ended.
#[derive(Clone, Debug)]
pub struct Search {
    pub zeta: Wrench,
    /// Per ray: the amount granted, or infinity for all of it.
    allowances: Vector6<f64>,
    /// The rotor wrench that was asked for.
    asked: Wrench,
}

impl Default for Search {
    fn default() -> Self {
        Self { zeta: Wrench::zeros(), allowances: Vector6::repeat(f64::INFINITY), asked: Wrench::zeros() }
    }
}

impl Search {
    /// Whether the last search granted less than was asked.
    pub fn is_limiting(&self) -> bool {
        self.allowances.iter().any(|allowance| allowance.is_finite())
    }

    /// Searches on from the last result. `respond` makes a pass, and its last call is for the result.
    pub fn run(
        &mut self,
        goal: &Goal,
        mut respond: impl FnMut(&Wrench, &AccelerationField) -> Reply,
    ) -> Outcome {
        let Goal { authority, rays, tolerance, .. } = goal;
        self.forget_after_jump(goal);
        let start = rays.lengths.inf(&self.allowances);
        let mut here = goal.visit(&mut respond, self.zeta, start, start);
        let mut radius = authority.full_price.max(authority.price_size(&self.zeta) / 2.0);
        let (mut passes, mut hopeful, mut visited_elsewhere) = (1, true, false);

        let converged = loop {
            let step = goal.step_from(&here, radius);
            let stale = goal.distance(&here.amounts, &here.assumed);
            if here.error.max(stale).max(goal.distance(&step.amounts, &here.amounts)) <= *tolerance {
                self.zeta = here.zeta + step.change;
                break true;
            }
            // One pass is kept back for returning from a rejected step.
            if passes + 1 >= goal.max_passes {
                self.zeta = here.zeta;
                break false;
            }
            passes += 1;
            if !hopeful && stale > here.error {
                here = goal.visit(&mut respond, here.zeta, here.amounts, here.amounts);
                visited_elsewhere = false;
                continue;
            }
            let assumed = if hopeful { step.amounts } else { here.assumed };
            let there = goal.visit(&mut respond, here.zeta + step.change, step.amounts, assumed);
            let size = authority.price_size(&step.change);
            let accepted = if assumed == here.assumed {
                let noise = 1e-13 * (here.value.abs() + there.value.abs());
                let kept_promise = (there.value - here.value + noise) / step.promise.max(f64::MIN_POSITIVE);
                radius = match kept_promise {
                    ..0.25 => size * (0.5 / (1.5 - kept_promise)).max(0.1),
                    0.7.. => radius.max(3.0 * size),
                    _ => radius,
                };
                kept_promise > 0.0
            } else {
                hopeful = there.error < here.error.max(0.7 * goal.distance(&step.amounts, &here.amounts));
                radius = radius.max(2.0 * size * f64::from(hopeful));
                hopeful
            };
            visited_elsewhere = !accepted;
            if accepted {
                here = there;
            }
        };
        if visited_elsewhere {
            goal.visit(&mut respond, here.zeta, here.amounts, here.assumed);
            passes += 1;
        }
        let allowance = |amount, length| if amount < length { amount } else { f64::INFINITY };
        self.allowances = here.amounts.zip_map(&rays.lengths, allowance);
        let granted = rays.origin + rays.reference * here.amounts;
        Outcome { passes, converged, granted, limited: rays.cut || self.is_limiting() }
    }

    /// Newton's method climbs into saturation readily, but cannot see its way out. So after a large
    /// change of the reference, it is quicker to start again from zero.
    fn forget_after_jump(&mut self, Goal { authority, rays, .. }: &Goal) {
        let asked = rays.rotor_wrench * rays.lengths;
        let jump = authority.wrench_size(&(asked - self.asked));
        if jump > 0.2 * authority.full_wrench && authority.price_size(&self.zeta) > authority.full_price {
            *self = Self::default();
        }
        self.asked = asked;
    }
}

impl Goal<'_> {
    fn visit(
        &self,
        respond: &mut impl FnMut(&Wrench, &AccelerationField) -> Reply,
        zeta: Wrench,
        amounts: Vector6<f64>,
        assumed: Vector6<f64>,
    ) -> Point {
        let Self { fleet, rays, spin, damping, .. } = self;
        let reply = respond(&zeta, &fleet.field_implied_by(&(rays.origin + rays.reference * assumed), spin));
        let base = fleet.rotor_wrench_for(&rays.origin, spin);
        let residual = base + rays.rotor_wrench * amounts - reply.wrench - damping * zeta;
        Point {
            zeta,
            amounts,
            assumed,
            residual,
            error: self.authority.wrench_size(&residual),
            value: reply.value + zeta.dot(&(base - damping * zeta / 2.0)) + rays.value(&zeta),
            slope: reply.slope + damping,
        }
    }

    /// The Newton step with the amounts that go with it, damped until it is within `radius`.
    fn step_from(&self, point: &Point, radius: f64) -> Step {
        let Self { authority, rays, .. } = self;
        let mut damping = 0.0;
        for _ in 0..60 {
            let inverse = invert(point.slope + damping * authority.ideal);
            let (newton, sensitivity) = (inverse * point.residual, inverse * rays.rotor_wrench);
            let amounts = rays.grant(point.amounts, &(point.zeta + newton), &sensitivity);
            let change = newton + sensitivity * (amounts - point.amounts);
            let size = authority.price_size(&change);
            if size <= radius {
                let gradient = point.residual - rays.rotor_wrench * point.amounts;
                let paid = rays.value(&(point.zeta + change)) - rays.value(&point.zeta);
                return Step {
                    change,
                    amounts,
                    promise: change.dot(&(gradient - point.slope * change / 2.0)) + paid,
                };
            }
            // If the step lay along one eigenvector, this damping would bring it to the radius.
            let curvature = change.dot(&(point.slope * change)) / (size * size) + damping;
            damping += curvature.max(1e-10) * (1.3 * size / radius - 1.0);
        }
        Step { change: Wrench::zeros(), amounts: point.amounts, promise: 0.0 }
    }

    /// The size of the rotor wrench between two grants.
    fn distance(&self, a: &Vector6<f64>, b: &Vector6<f64>) -> f64 {
        self.authority.wrench_size(&(self.rays.rotor_wrench * (a - b)))
    }
}
