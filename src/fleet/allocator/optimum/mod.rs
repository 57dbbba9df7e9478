//! The optimum stage: a wrench in, each actuator's target out.
//!
//! Each pass is the DCC formula for the limits that the last multipliers make active. Started
//! from the previous ticks' trend, one pass nearly always suffices. The other ticks go to the
//! [`TrustRegion`] search. One that outlasts its tick goes on in the next, with the same aim, and
//! the last targets stand meanwhile.

mod paper;
mod pass;

use nalgebra::Matrix6;

pub use self::paper::STIFFNESS;
use self::pass::Pass;
use super::dual::{PriorityGroups, Problem, Search, TrustRegion, invert};
use super::layout::Layout;
use super::setup::Setup;
use super::signals::{Aim, Own, Solution, Targets};
use super::tuning::optimum::*;
use crate::fleet::body::AccelerationField;
use crate::fleet::{Outcome, STATES, Wrench};

#[derive(Clone, Debug)]
pub struct Optimizer {
    trust_region: TrustRegion,
    /// The change of `ζ` over the last tick, while it moves smoothly.
    trend: Wrench,
    pass: Pass,
    /// The inverse of the damped Jacobian, kept until that changes.
    inverse_jacobian: Matrix6<f64>,
    /// What the last search that ended found.
    targets: Vec<Targets>,
    wrench: Wrench,
    outcome: Option<Outcome>,
    /// How many in a row have ended without converging.
    unconverged_searches: usize,
    unfinished: Option<Unfinished>,
}

#[derive(Clone, Debug)]
struct Unfinished {
    aim: Aim,
    max_passes: usize,
    /// None before its first pass is complete.
    search: Option<Search>,
}

impl Optimizer {
    pub fn new(Setup { fleet, layout, .. }: &Setup) -> Self {
        Self {
            trust_region: TrustRegion::default(),
            trend: Wrench::zeros(),
            pass: Pass::new(layout, fleet.has_pads()),
            inverse_jacobian: invert(layout.authority.gram + layout.authority.damping),
            targets: vec![Targets::default(); layout.blocks.len()],
            wrench: Wrench::zeros(),
            outcome: None,
            unconverged_searches: 0,
            unfinished: None,
        }
    }

    /// Call it when the failures have changed. The next search starts from the last multipliers.
    pub fn refit(&mut self, layout: &Layout) {
        self.abandon();
        self.pass.restart(layout);
        self.trust_region.lift_caps();
        self.inverse_jacobian = invert(layout.authority.gram + layout.authority.damping);
    }

    /// Gives up a search that is under way.
    pub fn abandon(&mut self) {
        self.unfinished = None;
        self.pass.abandon();
    }

    /// Gives what the vehicles need for themselves. A search that is under way keeps what it began with.
    pub fn set_own(&mut self, own: &[Own]) {
        if Own::are_apart(own) {
            self.abandon();
        }
        if self.unfinished.is_none() {
            self.pass.own.copy_from_slice(own);
        }
    }

    /// The last targets, with this `outcome`.
    pub fn solution(&self, outcome: Outcome) -> Solution<'_> {
        Solution {
            targets: self.targets(),
            wrench: self.wrench,
            own: &self.pass.own,
            unconverged_searches: self.unconverged_searches,
            outcome,
        }
    }

    /// The last solution's targets.
    pub fn targets(&self) -> &[Targets] {
        &self.targets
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
        paper::solve(setup, aim, measured, &mut self.targets, virtual_targets);
        let outcome = Outcome { passes: 1, converged: true, granted: aim.wrench, limited: false };
        (self.outcome, self.unconverged_searches) = (None, 0);
        self.solution(outcome)
    }

    /// The optimum for `aim`, or for what is attainable of it, in at most `max_passes`.
    pub fn solve(&mut self, setup: &Setup, aim: &Aim, max_passes: usize) -> Solution<'_> {
        self.abandon();
        self.pass.own.fill(Own::default());
        self.advance(setup, aim, max_passes, usize::MAX)
    }

    /// The same, but it pauses after a `budget` of passes or of the pads' steps, and then returns the last
    /// targets. The first search has none to return, and so runs to its end.
    pub fn advance(&mut self, setup: &Setup, aim: &Aim, max_passes: usize, budget: usize) -> Solution<'_> {
        let (mut passes, authority) = (0, &setup.layout.authority);
        let budget = if self.outcome.is_some() { budget } else { usize::MAX };
        // Vehicles that are apart have one pass to make, and no last targets would serve them.
        let apart = Own::are_apart(&self.pass.own);
        self.pass.steps_left =
            if apart { usize::MAX } else { budget.saturating_mul(setup.layout.blocks.len()) };
        let may_follow_trend = self.unfinished.is_none() && !self.trust_region.is_limiting();
        let found = if apart {
            Some(self.solve_apart(setup, &mut passes))
        } else if may_follow_trend && self.newton_from_trend(setup, aim, max_passes.min(budget), &mut passes)
        {
            Some(Outcome { passes, converged: true, granted: aim.wrench, limited: false })
        } else {
            self.search(setup, aim, (max_passes, budget), &mut passes)
        };
        if let Some(mut outcome) = found {
            if authority.rank < 6 {
                let shortfall = authority.wrench_norm(&(authority.damping * self.trust_region.zeta));
                outcome.limited |= shortfall > TOLERANCE * authority.full_wrench;
            }
            std::mem::swap(&mut self.targets, &mut self.pass.targets);
            (self.wrench, self.outcome) = (self.pass.wrench, Some(outcome));
            self.unconverged_searches =
                if outcome.converged { 0 } else { self.unconverged_searches.saturating_add(1) };
        }
        let last = self.outcome.expect("the first search has no pause");
        let outcome = Outcome { passes, converged: last.converged && found.is_some(), ..last };
        self.solution(outcome)
    }

    /// Vehicles that are off the payload share no multipliers, so one pass finds each one's optimum.
    fn solve_apart(&mut self, setup: &Setup, passes: &mut usize) -> Outcome {
        (self.trust_region, self.trend, *passes) = (TrustRegion::default(), Wrench::zeros(), 1);
        self.pass.run(&setup.layout, &Wrench::zeros(), &AccelerationField::default(), &setup.settings);
        Outcome { passes: 1, converged: true, granted: Wrench::zeros(), limited: !self.pass.holds }
    }

    /// Goes on with the trust-region search, or begins one for `aim`. Counts this tick's `passes`.
    fn search(
        &mut self,
        setup: &Setup,
        aim: &Aim,
        (max_passes, budget): (usize, usize),
        passes: &mut usize,
    ) -> Option<Outcome> {
        let Setup { fleet, settings, layout: layout @ Layout { authority, .. }, .. } = setup;
        let (aim, max_passes, search) = match self.unfinished.take() {
            Some(Unfinished { aim, max_passes, search }) => (aim, max_passes, search),
            None => (*aim, max_passes.saturating_sub(*passes), None),
        };
        let ends = [Wrench::zeros(), aim.wrench];
        let mut problem = Problem {
            balance: aim.balance(fleet),
            authority,
            groups: PriorityGroups::new(
                ends,
                LOWEST_CEILING,
                &aim.motion,
                settings.priority,
                fleet,
                authority,
            ),
            up: aim.motion.up(),
            damping: authority.damping,
            tolerance: TOLERANCE * authority.full_wrench,
            max_passes,
            max_work: f64::INFINITY,
        };
        let pause = search.as_ref().map_or(0, |search| search.passes).saturating_add(budget - *passes);
        let pass = &mut |zeta: &Wrench, field: &AccelerationField, _| {
            let complete = self.pass.run(layout, zeta, field, settings);
            *passes += usize::from(complete);
            complete.then(|| self.pass.evaluation())
        };
        let mut search = search.or_else(|| self.trust_region.begin(&mut problem, pass));
        let found =
            search.as_mut().and_then(|search| self.trust_region.resume(&mut problem, search, pause, pass));
        self.unfinished = found.is_none().then_some(Unfinished { aim, max_passes, search });
        self.trend = Wrench::zeros();
        self.inverse_jacobian = invert(self.pass.jacobian() + authority.damping);
        found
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
            if !self.pass.run(layout, &zeta, &field, settings) {
                self.pass.abandon();
                break;
            }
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
