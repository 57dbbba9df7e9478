//! The tolerances and budgets of the command stage's searches. `docs/method.md` explains the steps.
//!
//! A *plan* reaches about ten ticks ahead at 1 kHz, and a quarter of an error in it stays in the state.

/// A plan may miss its ideal by this part of the maximum thrust before others make up for it.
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
