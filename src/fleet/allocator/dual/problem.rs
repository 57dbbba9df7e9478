//! The dual problem that a search solves: its value at a point, and the Newton step from there.

use nalgebra::{Matrix6, Vector3, Vector6};

use super::{Evaluation, PriorityGroups, invert};
use crate::fleet::allocator::layout::Authority;
use crate::fleet::body::AccelerationField;
use crate::fleet::{Balance, Wrench};

/// Where rounding has made the Jacobian indefinite, damping starts from this part of the ideal one.
const LEAST_DAMPING: f64 = 1e-7;
/// A rise of the dual function is read from its values if it is this many times their rounding.
const READABLE_RISE: f64 = 100.0;

/// Makes a pass at some multipliers and some acceleration, with a Jacobian if told to. One that
/// runs out of time gives nothing, and goes on when it is asked for the same again.
pub trait MakePass: FnMut(&Wrench, &AccelerationField, bool) -> Option<Evaluation> {}
impl<F: FnMut(&Wrench, &AccelerationField, bool) -> Option<Evaluation>> MakePass for F {}

/// What one search solves.
pub struct Problem<'a> {
    pub balance: Balance<'a>,
    pub authority: &'a Authority,
    pub groups: PriorityGroups,
    /// Against gravity, in the payload's frame.
    pub up: Vector3<f64>,
    /// The wrench may fall short by this matrix times the multipliers.
    pub damping: Matrix6<f64>,
    /// On the norm of the residual.
    pub tolerance: f64,
    pub max_passes: usize,
    /// The search ends early if its passes take this much work.
    pub max_work: f64,
}

/// A point of the search, with the result of its pass.
#[derive(Clone, Copy, Debug)]
pub(super) struct Iterate {
    pub zeta: Wrench,
    /// What is granted of each group, and what the contacts were told is granted.
    pub granted: Vector6<f64>,
    pub assumed: Vector6<f64>,
    pub residual: Wrench,
    pub error: f64,
    pub value: f64,
    pub rounding: f64,
    pub jacobian: Matrix6<f64>,
    /// Whether that is from an earlier search.
    pub stale: bool,
    pub holds: bool,
    pub work: f64,
}

/// A proposed change from an [`Iterate`].
pub(super) struct Step {
    pub change: Wrench,
    pub granted: Vector6<f64>,
    /// The rise of the dual function if the Jacobian holds.
    pub predicted_rise: f64,
}

impl Problem<'_> {
    pub(super) fn evaluate(
        &self,
        pass: &mut impl MakePass,
        zeta: Wrench,
        granted: Vector6<f64>,
        assumed: Vector6<f64>,
        jacobian: Option<&Matrix6<f64>>,
    ) -> Option<Iterate> {
        let Self { balance, groups, damping, .. } = self;
        let evaluation = pass(
            &zeta,
            &balance.field_implied_by(&(groups.origin + groups.direction * assumed)),
            jacobian.is_none(),
        )?;
        let base = balance.rotor_wrench_for(&groups.origin);
        let residual = base + groups.rotor_direction * granted - evaluation.wrench - damping * zeta;
        Some(Iterate {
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
            work: evaluation.work,
        })
    }

    /// The Newton step with the amounts that go with it, damped until it is within `radius`.
    pub(super) fn newton_step(&self, iterate: &Iterate, radius: f64) -> Step {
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
    pub(super) fn gain_ratio(&self, from: &Iterate, to: &Iterate, step: &Step) -> f64 {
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
    pub(super) fn distance(&self, a: &Vector6<f64>, b: &Vector6<f64>) -> f64 {
        if a == b { 0.0 } else { self.authority.wrench_norm(&(self.groups.rotor_direction * (a - b))) }
    }
}
