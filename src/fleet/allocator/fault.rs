//! What the feedback shows to be wrong with an actuator or its sensor.

use std::fmt;

use crate::fleet::Joint;

/// A fault of one joint. See `docs/feedback.md`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Fault {
    /// The vehicle's index.
    pub vehicle: usize,
    /// The joint.
    pub joint: Joint,
    /// What is wrong.
    pub kind: FaultKind,
}

/// What is wrong with a joint. Its text follows the joint's name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FaultKind {
    /// The reading is a NaN or infinite.
    NotFinite,
    /// A rotor reads far more than its command gives.
    TooFast,
    /// A rotor reads far less than its command gives. It may really have stopped.
    TooSlow,
    /// A tilt reads far from where its commands lead.
    Astray,
    /// No reading of the vehicle changes, although its commands do.
    Frozen,
    /// The joint stays where it is, although its command moves.
    Stuck,
    /// A rotor gives clearly less than its command.
    Weak,
    /// The joint settles clearly beside its command, in another way.
    Biased,
}

impl FaultKind {
    /// Whether the reading is set aside, and the joint assumed to obey. Otherwise the reading is
    /// believed, and the fault is made up for.
    pub fn is_set_aside(self) -> bool {
        !matches!(self, Self::Stuck | Self::Weak | Self::Biased)
    }
}

impl fmt::Display for FaultKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::NotFinite => "reads a value that is missing or not finite",
            Self::TooFast => "reads far too fast; is its unit rad/s?",
            Self::TooSlow => "reads far too slow; it has stopped, or its sensor is wrong",
            Self::Astray => "reads a tilt that its commands cannot have given",
            Self::Frozen => "does not follow, and no reading of its vehicle changes",
            Self::Stuck => "is stuck",
            Self::Weak => "is weak",
            Self::Biased => "settles beside its command",
        })
    }
}
