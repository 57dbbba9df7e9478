//! The trust-region search for multipliers, for when limits make the plain Newton step cycle.
//!
//! The multipliers maximise a concave function, the dual of the allocation problem. Newton steps
//! are kept within a trust region and accepted only when that function rises.
//!
//! The contacts complicate this. What a vehicle needs for its own inertia depends on how much of
//! the reference is granted, so the function itself changes with the answer. The search first
//! updates both at once. If that stops helping, it climbs one fixed function at a time. It
//! backs off from any point at which a pad cannot hold, because the function has no value there.

use nalgebra::{Matrix6, Vector6};

use super::{Evaluation, PriorityGroups, invert};
use crate::fleet::allocator::layout::Authority;
use crate::fleet::body::AccelerationField;
use crate::fleet::{Balance, Outcome, Wrench};

/// A start at which a pad cannot hold is halved for up to this many passes.
const MAX_RETREATS: usize = 7;

/// Where rounding has made the Jacobian indefinite, damping starts from this part of the ideal one.
const LEAST_DAMPING: f64 = 1e-7;
/// A rise of the dual function is read from its values if it is this many times their rounding.
const READABLE_RISE: f64 = 100.0;

/// What one search solves.
pub struct Problem<'a> {
    pub balance: Balance<'a>,
    pub authority: &'a Authority,
    pub groups: PriorityGroups,
    /// The wrench may fall short by this matrix times the multipliers.
    pub damping: Matrix6<f64>,
    /// On the norm of the residual.
    pub tolerance: f64,
    pub max_passes: usize,
}

/// A point of the search, with the result of its pass.
#[derive(Clone, Copy)]
struct Iterate {
    zeta: Wrench,
    /// What is granted of each group, and what the contacts were told is granted.
    granted: Vector6<f64>,
    assumed: Vector6<f64>,
    residual: Wrench,
    error: f64,
    value: f64,
    rounding: f64,
    jacobian: Matrix6<f64>,
    /// Whether that is from an earlier search.
    stale: bool,
    holds: bool,
}

/// A proposed change from an [`Iterate`].
struct Step {
    change: Wrench,
    granted: Vector6<f64>,
    /// The rise of the dual function if the Jacobian holds.
    predicted_rise: f64,
}

/// Where the last search ended.
#[derive(Clone, Debug)]
pub struct TrustRegion {
    pub zeta: Wrench,
    /// A tick before that.
    earlier_zeta: Option<Wrench>,
    /// The norm of the wrench that its last pass missed.
    pub residual: f64,
    /// Per group: the amount granted, or infinity for all of it.
    granted_limits: Vector6<f64>,
    /// The rotor wrench that was asked for.
    demanded_wrench: Wrench,
    /// Its last Jacobian if it was short, in which case the next one's first pass can do without.
    jacobian: Option<Matrix6<f64>>,
}

impl Default for TrustRegion {
    fn default() -> Self {
        Self {
            zeta: Wrench::zeros(),
            earlier_zeta: None,
            residual: 0.0,
            granted_limits: Vector6::repeat(f64::INFINITY),
            demanded_wrench: Wrench::zeros(),
            jacobian: None,
        }
    }
}

impl TrustRegion {
    /// Whether the last search granted less than was asked.
    pub fn is_limiting(&self) -> bool {
        self.granted_limits.iter().any(|limit| limit.is_finite())
    }

    /// Call it once a tick. While the searches are short, the next starts where their trend leads.
    pub fn follow_trend(&mut self) {
        let before = self.earlier_zeta.replace(self.zeta);
        self.zeta += before
            .filter(|_| self.jacobian.is_some())
            .map_or_else(Wrench::zeros, |before| self.zeta - before);
    }

    /// Searches on from the last result. `pass` makes a pass, with a Jacobian if told to, and its last call is for the result.
    pub fn solve(
        &mut self,
        problem: &Problem,
        mut pass: impl FnMut(&Wrench, &AccelerationField, bool) -> Evaluation,
    ) -> Outcome {
        let Problem { authority, groups, tolerance, .. } = problem;
        self.reset_after_jump(problem);
        let start = groups.demanded.inf(&self.granted_limits);
        let mut current = problem.evaluate(&mut pass, self.zeta, start, start, self.jacobian.as_ref());
        let mut radius = authority.saturating_multiplier.max(authority.multiplier_norm(&self.zeta) / 2.0);
        let (mut passes, mut coupled, mut last_was_rejected) = (1, true, false);
        while !current.holds && passes < MAX_RETREATS.min(problem.max_passes / 2) {
            let less = current.assumed / 2.0;
            (current, passes) = (problem.evaluate(&mut pass, self.zeta, less, less, None), passes + 1);
        }
        // The part of the way from what was assumed to what is granted that the next update goes.
        let mut stride = 1.0;

        let converged = loop {
            let step = problem.newton_step(&current, radius);
            let mismatch = problem.distance(&current.granted, &current.assumed);
            if current.error.max(mismatch).max(problem.distance(&step.granted, &current.granted))
                <= *tolerance
            {
                self.zeta = current.zeta + step.change;
                break true;
            }
            // The last third of the passes goes to the wrench alone, which matters more than the contacts.
            let closing = 3 * passes > 2 * problem.max_passes;
            coupled &= !closing;
            // One pass is kept back for returning from a rejected step.
            if passes + 1 >= problem.max_passes || (closing && current.error <= *tolerance) {
                self.zeta = current.zeta;
                break false;
            }
            passes += 1;
            if !coupled && !closing && mismatch > current.error {
                let assumed = current.granted.lerp(&current.assumed, 1.0 - stride);
                let trial = problem.evaluate(&mut pass, current.zeta, current.granted, assumed, None);
                last_was_rejected = current.holds && !trial.holds;
                (current, stride) = if last_was_rejected { (current, stride / 2.0) } else { (trial, 1.0) };
                continue;
            }
            let assumed = if coupled { step.granted } else { current.assumed };
            let trial = problem.evaluate(&mut pass, current.zeta + step.change, step.granted, assumed, None);
            let size = authority.multiplier_norm(&step.change);
            let accepted = if current.holds && !trial.holds {
                radius = if assumed == current.assumed { size / 4.0 } else { radius };
                coupled = false;
                false
            } else if current.stale {
                // The step was a guess, so the search proper starts where it ends.
                true
            } else if assumed == current.assumed {
                let gain_ratio = problem.gain_ratio(&current, &trial, &step);
                radius = match gain_ratio {
                    ..0.25 => size * (0.5 / (1.5 - gain_ratio)).max(0.1),
                    0.7.. => radius.max(3.0 * size),
                    _ => radius,
                };
                gain_ratio > 0.0
            } else {
                coupled =
                    trial.error < current.error.max(0.7 * problem.distance(&step.granted, &current.granted));
                radius = radius.max(2.0 * size * f64::from(coupled));
                coupled
            };
            last_was_rejected = !accepted;
            if accepted {
                current = trial;
            }
        };
        if last_was_rejected {
            problem.evaluate(&mut pass, current.zeta, current.granted, current.assumed, None);
            passes += 1;
        }
        self.residual = current.error;
        self.jacobian = (converged && passes <= 2).then_some(current.jacobian);
        let limit = |amount, demand| if amount < demand { amount } else { f64::INFINITY };
        self.granted_limits = current.granted.zip_map(&groups.demanded, limit);
        let granted = groups.origin + groups.direction * current.granted;
        Outcome {
            passes,
            converged,
            granted,
            limited: groups.clipped || self.is_limiting() || !current.holds,
        }
    }

    /// Newton's method climbs into saturation readily, but cannot see its way out. So after a large
    /// change of the reference, it is quicker to start again from zero.
    fn reset_after_jump(&mut self, Problem { authority, groups, .. }: &Problem) {
        let demanded_wrench = groups.rotor_direction * groups.demanded;
        let jump = authority.wrench_norm(&(demanded_wrench - self.demanded_wrench));
        if jump > 0.2 * authority.full_wrench
            && authority.multiplier_norm(&self.zeta) > authority.saturating_multiplier
        {
            *self = Self::default();
        }
        self.demanded_wrench = demanded_wrench;
    }
}

impl Problem<'_> {
    fn evaluate(
        &self,
        pass: &mut impl FnMut(&Wrench, &AccelerationField, bool) -> Evaluation,
        zeta: Wrench,
        granted: Vector6<f64>,
        assumed: Vector6<f64>,
        jacobian: Option<&Matrix6<f64>>,
    ) -> Iterate {
        let Self { balance, groups, damping, .. } = self;
        let evaluation = pass(
            &zeta,
            &balance.field_implied_by(&(groups.origin + groups.direction * assumed)),
            jacobian.is_none(),
        );
        let base = balance.rotor_wrench_for(&groups.origin);
        let residual = base + groups.rotor_direction * granted - evaluation.wrench - damping * zeta;
        Iterate {
            zeta,
            granted,
            assumed,
            residual,
            error: self.authority.wrench_norm(&residual),
            value: evaluation.value + zeta.dot(&(base - damping * zeta / 2.0)) + groups.dual_value(&zeta),
            rounding: evaluation.rounding,
            jacobian: evaluation
                .jacobian
                .map_or_else(|| jacobian.copied().unwrap_or_default(), |own| own + damping),
            stale: evaluation.jacobian.is_none(),
            holds: evaluation.holds,
        }
    }

    /// The Newton step with the amounts that go with it, damped until it is within `radius`.
    fn newton_step(&self, iterate: &Iterate, radius: f64) -> Step {
        let Self { authority, groups, .. } = self;
        let mut damping = 0.0;
        for _ in 0..60 {
            let inverse = invert(iterate.jacobian + damping * authority.ideal);
            if inverse[0] == 0.0 {
                damping = (4.0 * damping).max(LEAST_DAMPING);
                continue;
            }
            let newton = inverse * iterate.residual;
            let granted = groups.grant(iterate.granted, &(iterate.zeta + newton), &inverse);
            let change = newton + inverse * (groups.rotor_direction * (granted - iterate.granted));
            let size = authority.multiplier_norm(&change);
            if size <= radius {
                let gradient = iterate.residual - groups.rotor_direction * iterate.granted;
                let groups_rise =
                    groups.dual_value(&(iterate.zeta + change)) - groups.dual_value(&iterate.zeta);
                return Step {
                    change,
                    granted,
                    predicted_rise: change.dot(&(gradient - iterate.jacobian * change / 2.0)) + groups_rise,
                };
            }
            // If the step lay along one eigenvector, this damping would bring it to the radius.
            let curvature = change.dot(&(iterate.jacobian * change)) / (size * size) + damping;
            damping += curvature.max(1e-10) * (1.3 * size / radius - 1.0);
        }
        Step { change: Wrench::zeros(), granted: iterate.granted, predicted_rise: 0.0 }
    }

    /// The rise of the dual function over a `step`, as a part of what was predicted.
    fn gain_ratio(&self, from: &Iterate, to: &Iterate, step: &Step) -> f64 {
        let groups = &self.groups;
        let rise = if step.predicted_rise > READABLE_RISE * (from.rounding + to.rounding) {
            to.value - from.value
        } else {
            // A short step's rise is its length times the mean slope, which rounding spares.
            let slope = from.residual + to.residual - groups.rotor_direction * (from.granted + to.granted);
            step.change.dot(&slope) / 2.0 + groups.dual_value(&to.zeta) - groups.dual_value(&from.zeta)
        };
        let noise = 1e-13 * (from.value.abs() + to.value.abs());
        (rise + noise) / step.predicted_rise.max(f64::MIN_POSITIVE)
    }

    /// The norm of the rotor wrench between two grants.
    fn distance(&self, a: &Vector6<f64>, b: &Vector6<f64>) -> f64 {
        if a == b { 0.0 } else { self.authority.wrench_norm(&(self.groups.rotor_direction * (a - b))) }
    }
}
