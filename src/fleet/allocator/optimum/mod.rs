//! The optimum stage: a wrench in, each actuator's target out.
//!
//! Each pass is the DCC formula for the limits that the last multipliers make active. Started
//! from the previous ticks' trend, one pass nearly always suffices. The other ticks go to the
//! safeguarded [`Search`].

mod paper;
mod pass;

use nalgebra::Matrix6;

pub use self::paper::STIFFNESS;
use self::pass::Response;
use super::dual::{Goal, Rays, Search, invert};
use super::layout::Layout;
use super::setup::Setup;
use super::signals::{Aim, Solution, Targets};
use crate::fleet::{Outcome, Wrench};

/// The wrench must be right to this part of the fleet's full thrust. The step that remains is not
/// lost: the next tick starts from it.
const TOLERANCE: f64 = 5e-5;
/// The price ceiling of the last priority group, in full prices. Nearly every rotor that helps is
/// saturated there.
const LOWEST_CEILING: f64 = 6.0;
const MAX_PLAIN_PASSES: usize = 3;

#[derive(Clone, Debug)]
pub struct Optimizer {
    search: Search,
    /// The change of `ζ` over the last tick, while it moves smoothly.
    trend: Wrench,
    response: Response,
    /// The inverse of the damped slope, kept until that changes.
    inverse_slope: Matrix6<f64>,
}

impl Optimizer {
    pub fn new(layout: &Layout) -> Self {
        Self {
            search: Search::default(),
            trend: Wrench::zeros(),
            response: Response::new(layout),
            inverse_slope: invert(layout.authority.gram + layout.authority.damping),
        }
    }

    /// The last solution's targets.
    pub fn targets(&self) -> &[Targets] {
        &self.response.targets
    }

    /// The paper's law, which takes its active limits from the `measured` state. With virtual
    /// actuators, its targets may lie beyond the bounds, and are written to `virtual_targets` too.
    pub fn solve_penalised(
        &mut self,
        setup: &Setup,
        aim: &Aim,
        measured: &[f64],
        virtual_targets: &mut [f64],
    ) -> Solution<'_> {
        paper::solve(setup, aim, measured, &mut self.response.targets, virtual_targets);
        let outcome = Outcome { passes: 1, converged: true, granted: aim.wrench, limited: false };
        Solution { targets: self.targets(), outcome }
    }

    /// The optimum for `aim`, or for what is attainable of it, in at most `max_passes`.
    pub fn solve(&mut self, setup: &Setup, aim: &Aim, max_passes: usize) -> Solution<'_> {
        let Setup { fleet, settings, layout: Layout { blocks, authority, .. }, .. } = setup;
        let Aim { wrench: wanted, motion } = aim;
        let mut outcome = Outcome { passes: 0, converged: true, granted: *wanted, limited: false };
        if self.search.is_limiting() || !self.follow_trend(setup, aim, max_passes, &mut outcome.passes) {
            let goal = Goal {
                fleet,
                authority,
                spin: motion.angular_velocity,
                rays: Rays::new(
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
            let found = self.search.run(&goal, |zeta, field| {
                self.response.update(blocks, zeta, field, settings);
                self.response.reply()
            });
            outcome = Outcome { passes: outcome.passes + found.passes, ..found };
            self.trend = Wrench::zeros();
            self.inverse_slope = invert(self.response.slope() + authority.damping);
        }
        if authority.rank < 6 {
            let given_up = authority.wrench_size(&(authority.damping * self.search.zeta));
            outcome.limited |= given_up > TOLERANCE * authority.full_wrench;
        }
        Solution { targets: self.targets(), outcome }
    }

    /// Plain passes toward `aim`, for as long as each at least halves the error. Counts them in
    /// `passes`, and says whether they arrived.
    fn follow_trend(&mut self, setup: &Setup, aim: &Aim, max_passes: usize, passes: &mut usize) -> bool {
        let Setup { fleet, settings, layout: Layout { blocks, authority, .. }, .. } = setup;
        let needed = fleet.rotor_wrench_for(&aim.wrench, &aim.motion.angular_velocity);
        let field = fleet.field_implied_by(&aim.wrench, &aim.motion.angular_velocity);
        let mut zeta = self.search.zeta + self.trend;
        let mut bar = 0.1 * authority.full_wrench;
        while *passes < MAX_PLAIN_PASSES.min(max_passes - 1) {
            self.response.update(blocks, &zeta, &field, settings);
            *passes += 1;
            if self.response.slope_changed {
                self.inverse_slope = invert(self.response.slope() + authority.damping);
            }
            let mut residual = needed - self.response.wrench;
            if authority.rank < 6 {
                residual -= authority.damping * zeta;
            }
            let step = self.inverse_slope * residual;
            zeta += step;
            // Without saturation, the slope is as good a yardstick as the ideal one and costs nothing.
            let saturating = self.response.is_saturating();
            let error = if saturating || step == Wrench::zeros() {
                authority.wrench_size(&residual)
            } else {
                residual.dot(&step).abs().sqrt()
            };
            // Smaller multipliers than this leave every group's price under its ceiling.
            if error > bar
                || (saturating && authority.price_size(&zeta) > LOWEST_CEILING * authority.full_price)
            {
                break;
            }
            if error <= TOLERANCE * authority.full_wrench {
                self.trend = zeta - std::mem::replace(&mut self.search.zeta, zeta);
                return true;
            }
            bar = error / 2.0;
        }
        false
    }
}
