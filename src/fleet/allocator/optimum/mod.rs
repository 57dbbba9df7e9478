//! The optimum stage: a wrench in, each actuator's target out.
//!
//! Each pass is the DCC formula for the limits that the last multipliers make active. Started
//! from the previous ticks' trend, one pass nearly always suffices. The other ticks go to the
//! [`TrustRegion`] search.

mod paper;
mod pass;

use nalgebra::Matrix6;

pub use self::paper::STIFFNESS;
use self::pass::Pass;
use super::dual::{PriorityGroups, Problem, TrustRegion, invert};
use super::layout::Layout;
use super::setup::Setup;
use super::signals::{Aim, Solution, Targets};
use crate::fleet::{Outcome, STATES, Wrench};

/// The wrench must be right to this part of the fleet's full thrust. The step that remains is not
/// lost: the next tick starts from it.
const TOLERANCE: f64 = 5e-5;
/// The last priority group's ceiling, in saturating multipliers. Nearly every rotor that helps is
/// saturated there.
const LOWEST_CEILING: f64 = 6.0;
const MAX_NEWTON_PASSES: usize = 3;

#[derive(Clone, Debug)]
pub struct Optimizer {
    trust_region: TrustRegion,
    /// The change of `ζ` over the last tick, while it moves smoothly.
    trend: Wrench,
    pass: Pass,
    /// The inverse of the damped Jacobian, kept until that changes.
    inverse_jacobian: Matrix6<f64>,
}

impl Optimizer {
    pub fn new(Setup { fleet, layout, .. }: &Setup) -> Self {
        Self {
            trust_region: TrustRegion::default(),
            trend: Wrench::zeros(),
            pass: Pass::new(layout, fleet.has_pads()),
            inverse_jacobian: invert(layout.authority.gram + layout.authority.damping),
        }
    }

    /// Call it when the failures have changed. The next search starts from the last multipliers.
    pub fn refit(&mut self, layout: &Layout) {
        self.pass.restart(layout);
        self.inverse_jacobian = invert(layout.authority.gram + layout.authority.damping);
    }

    /// The last targets, with this `outcome`.
    pub fn solution(&self, outcome: Outcome) -> Solution<'_> {
        Solution { targets: self.targets(), wrench: self.pass.wrench, outcome }
    }

    /// The last solution's targets.
    pub fn targets(&self) -> &[Targets] {
        &self.pass.targets
    }

    /// The paper's law, which takes its active limits from the `measured` state. With virtual
    /// actuators, its targets may lie beyond the bounds, and are written to `virtual_targets` too.
    pub fn solve_penalised(
        &mut self,
        setup: &Setup,
        aim: &Aim,
        measured: impl Fn(usize) -> [f64; STATES],
        virtual_targets: &mut [f64],
    ) -> Solution<'_> {
        paper::solve(setup, aim, measured, &mut self.pass.targets, virtual_targets);
        let outcome = Outcome { passes: 1, converged: true, granted: aim.wrench, limited: false };
        self.solution(outcome)
    }

    /// The optimum for `aim`, or for what is attainable of it, in at most `max_passes`.
    pub fn solve(&mut self, setup: &Setup, aim: &Aim, max_passes: usize) -> Solution<'_> {
        let Setup { fleet, settings, layout: layout @ Layout { authority, .. }, .. } = setup;
        let Aim { wrench: wanted, motion, .. } = aim;
        let mut outcome = Outcome { passes: 0, converged: true, granted: *wanted, limited: false };
        if self.trust_region.is_limiting()
            || !self.newton_from_trend(setup, aim, max_passes, &mut outcome.passes)
        {
            let problem = Problem {
                balance: aim.balance(fleet),
                authority,
                groups: PriorityGroups::new(
                    [Wrench::zeros(), *wanted],
                    LOWEST_CEILING,
                    motion,
                    settings.priority,
                    fleet,
                    authority,
                ),
                damping: authority.damping,
                tolerance: TOLERANCE * authority.full_wrench,
                max_passes: max_passes.saturating_sub(outcome.passes),
            };
            let found = self.trust_region.solve(&problem, |zeta, field, _| {
                self.pass.run(layout, zeta, field, settings);
                self.pass.evaluation()
            });
            outcome = Outcome { passes: outcome.passes + found.passes, ..found };
            self.trend = Wrench::zeros();
            self.inverse_jacobian = invert(self.pass.jacobian() + authority.damping);
        }
        if authority.rank < 6 {
            let shortfall = authority.wrench_norm(&(authority.damping * self.trust_region.zeta));
            outcome.limited |= shortfall > TOLERANCE * authority.full_wrench;
        }
        self.solution(outcome)
    }

    /// Newton steps toward `aim`, for as long as each at least halves the error. Counts them in
    /// `passes`, and says whether they arrived.
    fn newton_from_trend(&mut self, setup: &Setup, aim: &Aim, max_passes: usize, passes: &mut usize) -> bool {
        let Setup { fleet, settings, layout: layout @ Layout { authority, .. }, .. } = setup;
        let needed = aim.balance(fleet).rotor_wrench_for(&aim.wrench);
        let field = aim.balance(fleet).field_implied_by(&aim.wrench);
        let mut zeta = self.trust_region.zeta + self.trend;
        let mut error_limit = 0.1 * authority.full_wrench;
        while *passes < MAX_NEWTON_PASSES.min(max_passes - 1) {
            self.pass.run(layout, &zeta, &field, settings);
            *passes += 1;
            if self.pass.jacobian_changed {
                self.inverse_jacobian = invert(self.pass.jacobian() + authority.damping);
            }
            let mut residual = needed - self.pass.wrench;
            if authority.rank < 6 {
                residual -= authority.damping * zeta;
            }
            let step = self.inverse_jacobian * residual;
            zeta += step;
            // Without saturation, the Jacobian gives as good a norm as the ideal one, at no cost.
            let saturating = self.pass.is_saturating();
            let error = if saturating || step == Wrench::zeros() {
                authority.wrench_norm(&residual)
            } else {
                residual.dot(&step).abs().sqrt()
            };
            // Smaller multipliers than this leave every group under its ceiling.
            if error > error_limit
                || !self.pass.holds
                || (saturating
                    && authority.multiplier_norm(&zeta) > LOWEST_CEILING * authority.saturating_multiplier)
            {
                break;
            }
            if error <= TOLERANCE * authority.full_wrench {
                self.trend = zeta - std::mem::replace(&mut self.trust_region.zeta, zeta);
                return true;
            }
            error_limit = error / 2.0;
        }
        false
    }
}
