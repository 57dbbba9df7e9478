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
    /// Too many readings of the vehicle keep one value for all to be stuck joints.
    Frozen,
    /// The reading keeps one value although its command moves. The joint is commanded to that value.
    Stuck,
    /// A rotor follows its command, but reads clearly less.
    Weak,
    /// The joint follows its command, but reads clearly beside it in another way.
    Biased,
    /// The reading differs from its command, and did not answer a change of that.
    Unanswered,
}

impl FaultKind {
    /// Whether the reading is set aside, and the joint assumed to obey. Otherwise the reading is
    /// believed, and the fault is made up for as far as the feedback's authority goes.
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
            Self::Frozen => "keeps one value, like others of its vehicle; has their driver frozen?",
            Self::Stuck => "is stuck, or its sensor is",
            Self::Weak => "is weak, or its sensor reads too slow, as with a wrong pole count",
            Self::Biased => {
                "settles beside its command, or its sensor is off, as with a wrong pole count or zero"
            }
            Self::Unanswered => "does not follow its own commands; is its reading late, or another joint's?",
        })
    }
}
