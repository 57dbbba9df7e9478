//! Real-time control allocation by Dual Cost-Constraint projection (DCC): a closed-form feedback
//! law in place of a solver.
//!
//! - [`dcc`] is the general law, for your own problems.
//! - [`fleet`] is its O(n) form for multirotors that carry one payload. Start at
//!   [`fleet::Allocator`].
//! - [`sim`] flies a fleet without ROS.
//!
//! The features `solvers`, `ros` and `viewer` add the comparisons with general solvers, the ROS 2
//! nodes and the rerun scene. A module imports only from those declared above it.

/// The linear algebra of the public types, in the version that this crate uses.
pub use nalgebra;

pub mod input;

pub mod dcc;

pub mod fleet;

pub mod sim;

#[cfg(feature = "solvers")]
pub mod eval;

#[cfg(feature = "ros")]
pub mod ros;

#[cfg(feature = "viewer")]
pub mod view;
