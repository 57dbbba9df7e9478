//! Commands for a fleet without pads, when some channel cannot follow its ideal plan.
//!
//! The plans are as near to the ideal ones as the limits allow, with the same wrench and with every
//! contact kept. Channels that already point the right way then work for those that are still turning,
//! stuck or weak. Whatever wrench is out of reach in this tick gives way by priority.

mod block;
mod hold_back;
mod margin;
mod plans;
mod sweeps;

use nalgebra::Vector3;

use self::hold_back::HoldBack;
use self::sweeps::Sweeps;
use super::inputs::{Inputs, Present};
use crate::fleet::allocator::dual::{PriorityGroups, Problem, TrustRegion};
use crate::fleet::allocator::layout::Block;
use crate::fleet::allocator::signals::{Aim, BlockCommands};
use crate::fleet::allocator::tuning::reallocation::*;
use crate::fleet::{Outcome, Wrench, join};

#[derive(Clone, Debug)]
pub struct Reallocation {
    sweeps: Sweeps,
    /// `None` unless the last tick needed a search.
    trust_region: Option<TrustRegion>,
    hold_back: HoldBack,
}

impl Reallocation {
    pub fn new(blocks: &[Block]) -> Self {
        Self { sweeps: Sweeps::new(blocks), trust_region: None, hold_back: HoldBack::default() }
    }

    /// Whether the last tick needed it.
    pub fn is_active(&self) -> bool {
        self.trust_region.is_some()
    }

    /// Notes that this tick does not.
    pub fn rest(&mut self) {
        (self.trust_region, self.hold_back) = (None, HoldBack::default());
    }

    /// Gives each channel its box.
    pub fn linearise(&mut self, inputs: &Inputs) -> Present {
        self.sweeps.linearise(inputs)
    }

    /// Writes the `commands`, with so much thrust at `stake`, and adds its passes to the `outcome`. Says
    /// whether the wrench falls short.
    pub fn command(
        &mut self,
        inputs: &Inputs,
        (aim, present, stake): (&Aim, &Present, f64),
        commands: &mut [BlockCommands],
        outcome: &mut Outcome,
    ) -> bool {
        let ends @ [_, ideal] = references(inputs, aim, present);
        let groups = self.groups_that_contacts_allow(inputs, aim, ends);
        let strictness = strictness(inputs, aim, outcome, stake);
        let problem = problem(inputs, aim, groups, strictness, outcome);
        let found = self.search(inputs, problem, strictness, commands);
        outcome.passes += found.passes;
        let authority = &inputs.setup.layout.authority;
        let shortfall =
            authority.wrench_norm(&(inputs.setup.fleet.amplification() * (ideal - found.granted)));
        shortfall > 10.0 * TOLERANCE * authority.full_wrench
    }

    /// The way between two `ends` by priority, less what would make the payload leave a vehicle behind.
    fn groups_that_contacts_allow(
        &mut self,
        inputs: &Inputs,
        aim: &Aim,
        ends: [Wrench; 2],
    ) -> PriorityGroups {
        let (setup, authority) = (inputs.setup, &inputs.setup.layout.authority);
        let mut groups = PriorityGroups::new(
            ends,
            LOWEST_CEILING,
            &aim.motion,
            setup.settings.priority,
            &setup.fleet,
            authority,
        );
        let holding_back = self.hold_back.is_allowed(&inputs.solution.wrench, authority);
        let now = aim.balance(&setup.fleet).field_implied_by(&ends[0]);
        let safe = self.sweeps.contact_safe_amounts(inputs, &now, &groups, holding_back);
        self.hold_back.count(safe != groups.demanded, inputs.timing.dt);
        if holding_back {
            groups.demanded = safe;
        }
        groups
    }

    /// Finds the plans and writes their `commands`, and does so again while the boxes prove too wide.
    fn search(
        &mut self,
        inputs: &Inputs,
        mut problem: Problem,
        strictness: f64,
        commands: &mut [BlockCommands],
    ) -> Outcome {
        let (trust_region, sweeps) = (self.trust_region.get_or_insert_default(), &mut self.sweeps);
        let (mut rounds, mut passes) = (0, 0);
        trust_region.follow_trend();
        loop {
            let found = trust_region.solve(&mut problem, |zeta, field, with_jacobian| {
                Some(sweeps.pass(inputs, zeta, field, with_jacobian))
            });
            (rounds, passes) = (rounds + 1, passes + found.passes);
            problem.max_passes = problem.max_passes.saturating_sub(found.passes);
            problem.max_work -= trust_region.work;
            // Staying put keeps the present wrench, so an unfinished search is followed only in part.
            let residual = if found.converged { 0.0 } else { trust_region.residual };
            let part = problem.tolerance / residual.max(problem.tolerance);
            let miss = sweeps.command(inputs, part, commands) / (strictness * MAX_MISS);
            if miss >= 1.0 && rounds < MAX_ROUNDS {
                if problem.max_passes > 2 && problem.max_work > 2.0 {
                    sweeps.narrow(inputs);
                    continue;
                }
                // So are plans whose boxes there is no time to fit. A miss grows as the square of a move.
                sweeps.command(inputs, part / miss.sqrt(), commands);
            }
            return Outcome { passes, ..found };
        }
    }
}

/// The references that the present state and the ideal plans meet. Those plans are linear in the targets.
fn references(inputs: &Inputs, aim: &Aim, present: &Present) -> [Wrench; 2] {
    let ideal = present.wrench.lerp(&inputs.solution.wrench, inputs.timing.progress * inputs.timing.horizon);
    [present.wrench, ideal].map(|wrench| aim.balance(&inputs.setup.fleet).reference_met_by(&wrench))
}

/// The factor on the damping and the tolerances. See [`SMALL_FORCE`].
fn strictness(inputs: &Inputs, aim: &Aim, outcome: &Outcome, stake: f64) -> f64 {
    let authority = &inputs.setup.layout.authority;
    let needed = aim.balance(&inputs.setup.fleet).rotor_wrench_for(&outcome.granted);
    let force = authority.wrench_norm(&join(needed.xyz(), Vector3::zeros())) / authority.full_wrench;
    (force / (SMALL_FORCE * stake)).clamp(0.05, 1.0)
}

/// It may use what the optimum, with its `outcome`, has left of the tick's budget.
fn problem<'a>(
    inputs: &Inputs<'a>,
    aim: &Aim,
    groups: PriorityGroups,
    strictness: f64,
    outcome: &Outcome,
) -> Problem<'a> {
    let (setup, authority) = (inputs.setup, &inputs.setup.layout.authority);
    let work = inputs.timing.budget.left_after(outcome.passes);
    Problem {
        balance: aim.balance(&setup.fleet),
        authority,
        groups,
        up: aim.motion.up(),
        damping: authority.damping + strictness * DAMPING * authority.ideal,
        tolerance: strictness * TOLERANCE * authority.full_wrench,
        max_passes: setup.settings.max_passes.min(work),
        max_work: work as f64,
    }
}
