//! Arithmetic on eight vehicles at once, one per SIMD lane.
//!
//! Everything that takes a [`Simd`] token is `#[inline(always)]` and loops with `for`. Only code
//! that is inlined into a dispatched function is compiled for the chosen instructions, and the
//! closures of iterator adapters may not be.

mod blocks;
mod instruction_set;
mod lanes;

pub use blocks::*;
pub use instruction_set::InstructionSet;
pub(super) use instruction_set::with_simd;
pub use lanes::*;
