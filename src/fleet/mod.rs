//! A fleet of multirotors on one payload, and its allocator.
//!
//! Actuator states and commands are slices of 24 values per vehicle. Value `24 i + 2 r` is
//! `thrust · sin(tilt)` of rotor `r` on vehicle `i`, and the next is `thrust · cos(tilt)`, both as
//! parts of the rotor's maximum thrust. A rotor with no tilt joint has `(0, thrust)`, which is negative
//! in reverse. With `arms`, rotors 0 to 5 are the upper ones, and rotor `r` is on arm `r mod 6`.
//! Everything else is in SI units and, unless stated, in the payload's frame.

mod actuation;
mod allocator;
mod attachment;
mod balance;
mod body;
mod body_state;
mod file;
mod geometry;
mod joints;
mod load;
mod model;
mod schema;
mod trim;
mod vehicle;

pub(crate) use actuation::JOINTS;
pub use actuation::{Actuation, Joint};
pub use allocator::{
    ActuatorModel, AllocationError, Allocator, Fault, FaultKind, Frame, Hindrance, InstructionSet,
    MAX_DELAY_TICKS, Outcome, Phase, Priority, Settings, Tracking, VehicleStatus,
};
pub use attachment::{Attachment, MountLoad, Pad};
pub use balance::Balance;
pub use body::{Acceleration, Body, Motion, Wrench, join, split};
pub use body_state::BodyState;
pub use file::{FleetFile, Inertia, MAX_FLEET_SIZE, MountEntry, MountKind, PayloadEntry, Sphere};
pub use geometry::{Geometry, Rotor, Tilt};
pub(crate) use geometry::{signed_sqrt, signed_square};
pub use joints::{JointValues, Joints};
pub use model::{Contact, Fleet, Measurement, Mount, Shape};
pub(crate) use schema::check_lags;
pub use trim::{Hover, Trim};
pub use vehicle::{ARMS, Arm, ROTORS, RotorSet, STATES, VehicleType};
