//! DCC beside general solvers: accuracy, speed, and what their compute time does to a flight.

mod bench;
mod cones;
mod evaluate;
#[cfg(feature = "osqp")]
mod osqp;
mod peers;
#[cfg(feature = "plots")]
mod plot;
mod program;
mod python;
mod scenario;
mod solver;
mod sweep;
mod trial;

pub use bench::{ACCURACY, Benchmark, Contender, Peers, benchmark, benchmark_with};
pub use evaluate::{Contestant, Evaluation, evaluate};
#[cfg(feature = "plots")]
pub use plot::{Chart, Series, plot};
pub use program::{Program, Rows};
pub use python::SolverPython;
pub use scenario::{DT, Scenario};
pub use solver::{Clarabel, Solver, SolverError};
pub use sweep::{Comparison, Sweep, sweep};
pub use trial::{Method, Score, Trial};

#[cfg(feature = "osqp")]
pub use self::osqp::{Osqp, OsqpTuning};

/// The fleet sizes of the paper's comparison.
pub const PAPER_FLEET_SIZES: [usize; 8] = [16, 36, 64, 100, 144, 196, 256, 400];

/// Any failure of a comparison. Its message names the cause.
pub type Error = Box<dyn std::error::Error + Send + Sync>;
