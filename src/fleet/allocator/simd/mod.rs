//! Arithmetic on eight vehicles at once, one per SIMD lane.
//!
//! Everything that takes a [`Simd`](fearless_simd::Simd) token is `#[inline(always)]` and loops with
//! `for`. Only code that is inlined into a dispatched function is compiled for the chosen
//! instructions, and the closures of iterator adapters may not be.
//!
//! The optimum, the pads, the tilts and every sum over the fleet are in double precision. The rest
//! of the actuators' state is in single, which halves the time and the memory that it takes.

mod angles;
mod blocks;
mod instruction_set;
mod lanes;
mod precision;
mod symmetric;
mod vectors;

pub use angles::*;
pub use blocks::*;
pub(super) use instruction_set::with_simd;
pub use instruction_set::{InstructionSet, align_frame};
pub use lanes::*;
pub use precision::*;
pub use symmetric::*;
pub use vectors::*;
