//! What a tick tells its caller.

use crate::fleet::{Joint, Wrench};

/// Why an input was refused. The allocator stays usable.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum AllocationError {
    /// A slice does not have 24 values per vehicle.
    #[error("expected {expected} values (24 per vehicle), found {found}")]
    Length {
        /// The fleet's number of states.
        expected: usize,
        /// The slice's length.
        found: usize,
    },
    /// The named input holds a NaN, an infinity or an absurdly large number.
    #[error("{0} is not finite, or far out of range")]
    NotFinite(&'static str),
    /// A world-frame reference came before any [`Allocator::set_motion`](super::Allocator::set_motion).
    #[error("a reference in the world frame needs odometry")]
    NoAttitude,
    /// The index is past the end of the fleet.
    #[error("there is no vehicle {0}")]
    NoSuchVehicle(usize),
    /// The vehicle's type has no such rotor or tilt joint.
    #[error("vehicle {0} has no joint {1:?}")]
    NoSuchJoint(usize, Joint),
    /// Virtual actuators were asked for something that only real ones have.
    #[error("joints, tilt_range_deg and idle_speed need actuator_model rotors")]
    NeedsRotors,
}

/// How a tick went. [`Fleet::measure`](crate::fleet::Fleet::measure) tells what the actuators achieve.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Outcome {
    /// The number of passes over the fleet. It is zero while there is no reference.
    pub passes: usize,
    /// Whether the search for the optimum ended in this tick. If not, the next tick goes on with it.
    pub converged: bool,
    /// The wrench that the tick aimed at, after feed-forward and priorities.
    pub granted: Wrench,
    /// Whether part of the reference was given up as unattainable. The paper's law cannot tell.
    pub limited: bool,
}
