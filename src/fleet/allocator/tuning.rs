//! The tolerances and budgets of every search in a tick. `docs/method.md` explains the steps.

/// How much a tick may search. The optimum counts passes, or as many Newton steps of every pad.
pub mod budget {
    /// A fleet with more vehicles than this per second of a tick gets only a share of `max_passes`, down
    /// to the least. One tick's work then stays about the same up to eight times that size.
    pub const VEHICLE_RATE: f64 = 50e3;
    pub const LEAST_SHARE: f64 = 1.0 / 8.0;
    /// The reallocation counts *work*, in passes of its own that are no harder than usual. It has as much as
    /// the optimum has passes, and this much for each that the optimum spares.
    pub const WORK_PER_PASS: usize = 4;
    /// A pass is this much work, and each step of every contact's search adds the second.
    pub const PASS_WORK: f64 = 0.55;
    pub const CONTACT_STEP_WORK: f64 = 0.1;
    /// Of the blocks whose readings jump, so many are reviewed at once. The others wait for the next ticks.
    pub const MAX_OUT_OF_TURN: usize = 8;
}

/// For the fleet's six multipliers.
pub mod optimum {
    /// The wrench must be right to this part of the fleet's full thrust. The step that remains is not
    /// lost: the next tick starts from it.
    pub const TOLERANCE: f64 = 5e-5;
    /// The last priority group's ceiling, in saturating multipliers. Nearly every rotor that helps is
    /// saturated there.
    pub const LOWEST_CEILING: f64 = 6.0;
    /// So many plain Newton steps are tried before the trust region.
    pub const MAX_NEWTON_PASSES: usize = 3;
    /// After a jump of this part of the full thrust, a search that was saturated starts again from zero.
    pub const JUMP: f64 = 0.2;
    /// A search backs off from a start at which a pad cannot hold for up to this many passes.
    pub const MAX_RETREATS: usize = 7;
    /// The first so many go this part of the way to hover. The others halve the demand.
    pub const RETREATS_TO_HOVER: usize = 4;
    pub const RETREAT_STRIDE: f64 = 0.6;
    /// If pads cannot follow even this part of the way to what is granted, the demand is capped. The cap
    /// stands until the demand has moved by the second part of the full thrust.
    pub const LEAST_STRIDE: f64 = 0.125;
    pub const CAP_RANGE: f64 = 0.02;
    /// The actuators hold still while up to this many searches in a row end without converging.
    pub const MAX_UNCONVERGED: usize = 3;
}

/// For each contact's one multiplier, in a pass.
pub mod contact {
    /// A push is met to this part of one rotor's maximum thrust. Only a small part of a plan is carried out in
    /// one tick, so the second will do there.
    pub const TOLERANCE: f64 = 1e-5;
    pub const PLAN_TOLERANCE: f64 = 1e-4;
    pub const MAX_STEPS: usize = 40;
}

/// For each pad's six multipliers, in a pass of the optimum.
pub mod pads {
    /// A load is within its limits to this part of one rotor's maximum thrust.
    pub const TOLERANCE: f64 = 1e-6;
    /// The limits give by this part of what the multipliers would move a free vehicle. That keeps the
    /// multipliers of a pad that cannot hold finite.
    pub const SOFTNESS: f64 = 1e-8;
    /// A pad cannot hold if it needs more than this many saturating multipliers, or more steps.
    pub const CEILING: f64 = 2e4;
    pub const MAX_STEPS: usize = 30;
    /// Damping keeps a step within the multipliers' own size, over a caution that starts at this. It
    /// changes by the first factor after a step that helped, and else by the second.
    pub const FIRST_CAUTION: f64 = 0.3;
    pub const CAUTION_FACTORS: [f64; 2] = [0.5, 5.0];
}

/// For the projection on a friction cone, which is one step of a pad.
pub mod cone {
    /// The direction of shear must settle to this angle (rad). The force is then right to its square.
    pub const ANGLE_TOLERANCE: f64 = 3e-4;
    /// After the first so many, steps go only half of the way.
    pub const FULL_STEPS: usize = 5;
    pub const MAX_STEPS: usize = 20;
}

/// A *plan* reaches about ten ticks ahead at 1 kHz, and a quarter of an error in it stays in the state.
/// It may miss its ideal by this part of the maximum thrust before others make up for it.
pub const NEGLIGIBLE: f32 = 2e-3;
/// Wrench that has been out of reach for this long (s) is not just waiting for the joints to turn.
pub const LASTING: f64 = 0.35;
/// No contact or pad holds the fleet back for longer (s). It is half a turn of a VoliroX arm. With no
/// limit, one stuck joint could freeze the fleet.
pub const LONGEST_WAIT: f64 = 0.3;

/// For a fleet without pads.
pub mod reallocation {
    /// On the plans' wrench, as a part of the full thrust. Ten times this is a shortfall.
    pub const TOLERANCE: f64 = 2e-4;
    /// The last priority group's ceiling, in saturating multipliers. A higher one follows a fast
    /// reference a little better, with thrusts that are much less even.
    pub const LOWEST_CEILING: f64 = 2.0;
    /// Keeps the multipliers small where the channels cannot make a wrench at all in this tick.
    pub const DAMPING: f64 = 1e-5;
    /// Under a force of this part of the stake, the damping and the tolerances shrink with it, so
    /// that the errors of a large torque stay small beside a small lift.
    pub const SMALL_FORCE: f64 = 0.1;
    /// In one tick a channel can change its thrust so much that the width of its box is wrong. The boxes
    /// are then fitted to the plans and the search is repeated, for up to so many rounds, until no
    /// channel misses its plan by more than this part of its maximum thrust.
    pub const MAX_ROUNDS: usize = 6;
    pub const MAX_MISS: f64 = 2e-4;
    /// The part of its ideal change of thrust that a channel prefers. A thrust that suits the target
    /// does not suit a channel that still points elsewhere, so the multipliers decide the rest.
    pub const THRUST_PREFERENCE: f32 = 0.1;
}

/// For a fleet with pads.
pub mod governor {
    /// A vehicle keeps up if its plan is within this part of one rotor's maximum thrust of its wrench.
    pub const TOLERANCE: f32 = 0.02;
    /// A vehicle's Newton steps for one pace. They stop early at this part of the tolerance.
    pub const MAX_STEPS: usize = 6;
    pub const GOOD_ENOUGH: f32 = 0.1;
    /// The damping of the first step, as a part of the vehicle's response with no limits, and its
    /// factor after a step that did not help.
    pub const DAMPING: f32 = 1e-3;
    pub const CAUTION: f32 = 10.0;
    /// From tick to tick the pace rises by this factor. It falls by it until every vehicle keeps up, and
    /// stops under the least. So a tick lowers it 11 times at most.
    pub const PACE_FACTOR: f32 = 2.0;
    pub const LEAST_PACE: f32 = 1e-3;
}
