//! The multipliers `ζ` of the optimum, from tick to tick.
//!
//! Each pass is the DCC formula for the limits that the last multipliers make active. Started
//! from the previous ticks' trend, one pass nearly always suffices. The other ticks go to the
//! safeguarded [`Search`].

mod pass;

use nalgebra::Matrix6;

use self::pass::Response;
use super::dual::{Goal, Rays, Search, invert};
use super::layout::{Authority, Layout};
use crate::fleet::{Fleet, Motion, Outcome, Settings, Wrench};

/// The wrench must be right to this part of the fleet's full thrust. The step that remains is not
/// lost: the next tick starts from it.
const TOLERANCE: f64 = 5e-5;
/// The price ceiling of the last priority group, in full prices. Nearly every rotor that helps is
/// saturated there.
const LOWEST_CEILING: f64 = 6.0;
const MAX_PLAIN_PASSES: usize = 3;

#[derive(Clone, Debug)]
pub struct Multipliers {
    search: Search,
    /// The change of `ζ` over the last tick, while it moves smoothly.
    trend: Wrench,
    response: Response,
    /// The inverse of the damped slope, kept until that changes.
    inverse_slope: Matrix6<f64>,
}

impl Multipliers {
    pub fn new(authority: &Authority) -> Self {
        Self {
            search: Search::default(),
            trend: Wrench::zeros(),
            response: Response::new(authority),
            inverse_slope: invert(authority.gram + authority.damping),
        }
    }

    /// Leaves the prices of the optimum for `wanted`, or of what is attainable of it, in the blocks.
    pub fn find(
        &mut self,
        fleet: &Fleet,
        layout: &mut Layout,
        wanted: &Wrench,
        motion: &Motion,
        settings: &Settings,
    ) -> Outcome {
        let mut outcome = Outcome { passes: 0, converged: true, granted: *wanted, limited: false };
        if self.search.is_limiting() || !self.follow_trend(fleet, layout, motion, settings, &mut outcome) {
            let Layout { blocks, authority, .. } = &mut *layout;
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
                max_passes: settings.max_passes.saturating_sub(outcome.passes),
            };
            let found = self.search.run(&goal, |zeta, field| {
                self.response.update(blocks, zeta, field, settings);
                self.response.reply()
            });
            outcome = Outcome { passes: outcome.passes + found.passes, ..found };
            self.trend = Wrench::zeros();
            self.inverse_slope = invert(self.response.slope() + authority.damping);
        }
        let authority = &layout.authority;
        if authority.rank < 6 {
            let given_up = authority.wrench_size(&(authority.damping * self.search.zeta));
            outcome.limited |= given_up > TOLERANCE * authority.full_wrench;
        }
        outcome
    }

    /// Plain passes toward `outcome.granted`, for as long as each at least halves the error. Says
    /// whether they arrived.
    fn follow_trend(
        &mut self,
        fleet: &Fleet,
        layout: &mut Layout,
        motion: &Motion,
        settings: &Settings,
        outcome: &mut Outcome,
    ) -> bool {
        let Layout { blocks, authority, .. } = layout;
        let needed = fleet.rotor_wrench_for(&outcome.granted, &motion.angular_velocity);
        let field = fleet.field_implied_by(&outcome.granted, &motion.angular_velocity);
        let mut zeta = self.search.zeta + self.trend;
        let mut bar = 0.1 * authority.full_wrench;
        while outcome.passes < MAX_PLAIN_PASSES.min(settings.max_passes - 1) {
            self.response.update(blocks, &zeta, &field, settings);
            outcome.passes += 1;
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
