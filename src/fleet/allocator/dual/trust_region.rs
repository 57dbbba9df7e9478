//! The trust-region search for multipliers, for when limits make the plain Newton step cycle.
//!
//! The multipliers maximise a concave function, the dual of the allocation problem. Newton steps
//! are kept within a trust region and accepted only when that function rises.
//!
//! The contacts complicate this. What a vehicle needs for its own inertia depends on how much of
//! the reference is granted, so the function itself changes with the answer. The search first
//! updates both at once. If that stops helping, it climbs one fixed function at a time.
//!
//! The function has no value at an acceleration that a vehicle with a pad cannot follow. The search
//! backs off from such a point. If the grant stays beyond it, the demand is capped where the pads held.

use nalgebra::{Matrix6, Vector6};

use super::caps::Caps;
use super::problem::{Iterate, MakePass, Problem, Step};
use crate::fleet::allocator::tuning::optimum::{
    JUMP, LEAST_STRIDE, MAX_RETREATS, RETREAT_STRIDE, RETREATS_TO_HOVER,
};
use crate::fleet::{Outcome, Wrench};

/// A search on its way.
#[derive(Clone, Debug)]
pub struct Search {
    pub passes: usize,
    work: f64,
    current: Iterate,
    radius: f64,
    /// Whether a step still updates the multipliers and the contacts' acceleration at once.
    coupled: bool,
    /// The part of the way from what was assumed to what is granted that the next update goes.
    stride: f64,
    last_was_rejected: bool,
    /// Whether it has done nothing but back off from its start.
    retreating: bool,
}

/// Where the last search ended.
#[derive(Clone, Debug)]
pub struct TrustRegion {
    pub zeta: Wrench,
    /// A tick before that.
    earlier_zeta: Option<Wrench>,
    /// The norm of the wrench that its last pass missed, or that the contacts were not told of.
    pub residual: f64,
    /// That of all its passes.
    pub work: f64,
    /// Per group: the amount granted, or infinity for all of it.
    granted_limits: Vector6<f64>,
    /// The rotor wrench that was asked for.
    demanded_wrench: Wrench,
    caps: Caps,
    /// Its last Jacobian if it was short, in which case the next one's first pass can do without.
    jacobian: Option<Matrix6<f64>>,
}

impl Default for TrustRegion {
    fn default() -> Self {
        Self {
            zeta: Wrench::zeros(),
            earlier_zeta: None,
            residual: 0.0,
            work: 0.0,
            granted_limits: Vector6::repeat(f64::INFINITY),
            demanded_wrench: Wrench::zeros(),
            caps: Caps::default(),
            jacobian: None,
        }
    }
}

impl TrustRegion {
    /// Whether the last search granted less than was asked.
    pub fn is_limiting(&self) -> bool {
        self.granted_limits.iter().any(|limit| limit.is_finite()) || self.caps.any()
    }

    /// Call it when the fleet may be able to hold more than it was.
    pub fn lift_caps(&mut self) {
        self.caps = Caps::default();
    }

    /// Call it once a tick. While the searches are short, the next starts where their trend leads.
    pub fn follow_trend(&mut self) {
        let before = self.earlier_zeta.replace(self.zeta);
        self.zeta += before
            .filter(|_| self.jacobian.is_some())
            .map_or_else(Wrench::zeros, |before| self.zeta - before);
    }

    /// A whole search. The last call of `pass` is for the result.
    pub fn solve(&mut self, problem: &mut Problem, mut pass: impl MakePass) -> Outcome {
        let search = self.begin(problem, &mut pass);
        search
            .and_then(|mut search| self.resume(problem, &mut search, usize::MAX, &mut pass))
            .expect("it has no pause")
    }

    /// Starts a search from the last result, unless its first pass runs out of time.
    pub fn begin(&mut self, problem: &mut Problem, pass: &mut impl MakePass) -> Option<Search> {
        self.reset_after_jump(problem);
        problem.groups.cap(&self.caps.amounts);
        let Problem { authority, groups, .. } = &*problem;
        let start = groups.demanded.inf(&self.granted_limits);
        let current = problem.evaluate(pass, self.zeta, start, start, self.jacobian.as_ref())?;
        let radius = authority.saturating_multiplier.max(authority.multiplier_norm(&self.zeta) / 2.0);
        Some(Search {
            passes: 1,
            work: current.work,
            current,
            radius,
            coupled: true,
            stride: 1.0,
            last_was_rejected: false,
            retreating: true,
        })
    }

    /// Goes on with a `search` to its end, unless its count of passes reaches `pause` first or a pass
    /// runs out of time.
    pub fn resume(
        &mut self,
        problem: &mut Problem,
        search: &mut Search,
        pause: usize,
        pass: &mut impl MakePass,
    ) -> Option<Outcome> {
        problem.groups.cap(&self.caps.amounts);
        search.retreat(problem, pass)?;
        let converged = loop {
            let (current, step) = (&search.current, problem.newton_step(&search.current, search.radius));
            let mismatch = problem.distance(&current.granted, &current.assumed);
            if current.error.max(mismatch).max(problem.distance(&step.granted, &current.granted))
                <= problem.tolerance
            {
                self.zeta = current.zeta + step.change;
                break true;
            }
            // The last third of the passes goes to the wrench alone, which matters more than the contacts.
            let closing = 3 * search.passes > 2 * problem.max_passes;
            search.coupled &= !closing;
            // One pass is kept back for returning from a rejected step.
            if search.passes + 1 >= search.affordable_passes(problem)
                || (closing && current.error <= problem.tolerance)
            {
                self.zeta = current.zeta;
                break false;
            }
            if search.passes >= pause {
                return None;
            }
            if search.stride < LEAST_STRIDE {
                self.cap_demand(problem, search, pass)?;
            } else if !search.coupled && !closing && search.stride * mismatch > current.error {
                search.update_acceleration(problem, pass)?;
            } else {
                search.try_step(problem, &step, pass)?;
            }
        };
        let (current, groups) = (search.current, &problem.groups);
        if search.last_was_rejected {
            search.evaluate(problem, pass, current.zeta, [current.granted, current.assumed])?;
        }
        self.residual = current.error.max(problem.distance(&current.granted, &current.assumed));
        self.work = search.work;
        self.jacobian = (converged && search.passes <= 2).then_some(search.current.jacobian);
        let limit = |amount, demand| if amount < demand { amount } else { f64::INFINITY };
        // Where a pad has stopped the acceleration short of the grant, the next search starts there.
        let Iterate { granted, assumed, .. } = search.current;
        let next = if search.stride < 1.0 { granted.inf(&assumed) } else { granted };
        self.granted_limits = next.zip_map(&groups.demanded, limit);
        Some(Outcome {
            passes: search.passes,
            converged,
            granted: groups.origin + groups.direction * search.current.granted,
            limited: groups.clipped || self.is_limiting() || !search.current.holds,
        })
    }

    /// Grants the last group that still rises no more than the pads are known to hold with.
    fn cap_demand(
        &mut self,
        problem: &mut Problem,
        search: &mut Search,
        pass: &mut impl MakePass,
    ) -> Option<()> {
        let Iterate { zeta, granted, assumed, .. } = search.current;
        if let Some(group) = (0..6).rfind(|&group| granted[group] > assumed[group]) {
            self.caps.set(group, assumed[group], &self.demanded_wrench);
        }
        problem.groups.cap(&self.caps.amounts);
        search.current = search.evaluate(problem, pass, zeta, [granted.inf(&self.caps.amounts), assumed])?;
        (search.stride, search.last_was_rejected) = (2.0 * LEAST_STRIDE, false);
        Some(())
    }

    /// Newton's method climbs into saturation readily, but cannot see its way out. So after a large
    /// change of the reference, it is quicker to start again from zero.
    fn reset_after_jump(&mut self, Problem { authority, groups, .. }: &Problem) {
        let demanded_wrench = groups.rotor_direction * groups.demanded;
        let jump = authority.wrench_norm(&(demanded_wrench - self.demanded_wrench));
        if jump > JUMP * authority.full_wrench
            && authority.multiplier_norm(&self.zeta) > authority.saturating_multiplier
        {
            *self = Self::default();
        }
        self.caps.follow(&demanded_wrench, authority);
        self.demanded_wrench = demanded_wrench;
    }
}

impl Search {
    /// Makes a pass, and counts it.
    fn evaluate(
        &mut self,
        problem: &Problem,
        pass: &mut impl MakePass,
        zeta: Wrench,
        [granted, assumed]: [Vector6<f64>; 2],
    ) -> Option<Iterate> {
        let iterate = problem.evaluate(pass, zeta, granted, assumed, None)?;
        (self.passes, self.work) = (self.passes + 1, self.work + iterate.work);
        Some(iterate)
    }

    /// How many passes it may make in all, if they take as much work as those so far.
    fn affordable_passes(&self, problem: &Problem) -> usize {
        problem.max_passes.min((problem.max_work * self.passes as f64 / self.work) as usize)
    }

    /// Goes from a start at which a pad cannot hold toward hover, and at last toward free fall.
    fn retreat(&mut self, problem: &Problem, pass: &mut impl MakePass) -> Option<()> {
        while self.retreating && !self.current.holds && self.passes < MAX_RETREATS.min(problem.max_passes / 2)
        {
            let assumed = self.current.assumed;
            let less = if self.passes <= RETREATS_TO_HOVER {
                let hover = problem.balance.fleet.hover_reference(&problem.up);
                assumed.lerp(&problem.groups.nearest_amounts(&hover).inf(&assumed), RETREAT_STRIDE)
            } else {
                assumed / 2.0
            };
            self.current = self.evaluate(problem, pass, self.current.zeta, [less, less])?;
        }
        self.retreating = false;
        Some(())
    }

    /// Tells the contacts what is granted, at the same multipliers.
    fn update_acceleration(&mut self, problem: &Problem, pass: &mut impl MakePass) -> Option<()> {
        let current = &self.current;
        let assumed = current.granted.lerp(&current.assumed, 1.0 - self.stride);
        let trial = self.evaluate(problem, pass, current.zeta, [current.granted, assumed])?;
        self.last_was_rejected = self.current.holds && !trial.holds;
        if self.last_was_rejected {
            self.stride /= 2.0;
        } else {
            (self.current, self.stride) = (trial, 1.0);
        }
        Some(())
    }

    /// Takes a `step` if it helps, and fits the radius to how it went.
    fn try_step(&mut self, problem: &Problem, step: &Step, pass: &mut impl MakePass) -> Option<()> {
        let assumed = if self.coupled { step.granted } else { self.current.assumed };
        let trial = self.evaluate(problem, pass, self.current.zeta + step.change, [step.granted, assumed])?;
        let Self { current, radius, coupled, .. } = self;
        let size = problem.authority.multiplier_norm(&step.change);
        let accepted = if current.holds && !trial.holds {
            *radius = if assumed == current.assumed { size / 4.0 } else { *radius };
            *coupled = false;
            false
        } else if current.stale {
            // The step was a guess, so the search proper starts where it ends.
            true
        } else if assumed == current.assumed {
            let gain_ratio = problem.gain_ratio(current, &trial, step);
            *radius = match gain_ratio {
                ..0.25 => size * (0.5 / (1.5 - gain_ratio)).max(0.1),
                0.7.. => radius.max(3.0 * size),
                _ => *radius,
            };
            gain_ratio > 0.0
        } else {
            *coupled =
                trial.error < current.error.max(0.7 * problem.distance(&step.granted, &current.granted));
            *radius = radius.max(2.0 * size * f64::from(*coupled));
            *coupled
        };
        self.last_was_rejected = !accepted;
        if accepted {
            self.current = trial;
        }
        Some(())
    }
}
