//! An online solver whose compute time delays its results: the paper's Algorithm 1.

use std::time::{Duration, Instant};

/// Holds each solution until the next is ready, and skips the ticks that pass meanwhile.
///
/// As in the paper, a solution becomes the state at once, without actuator lag.
#[derive(Clone, Debug)]
pub struct DelayedSolver {
    tick_budget: Duration,
    state: Vec<f64>,
    /// The solution under way, and the ticks until it is ready.
    pending: Option<(Vec<f64>, u64)>,
    solves: u64,
    delay_sum: u64,
}

impl DelayedSolver {
    /// Starts in `state`. `tick_budget` is the compute time that counts as one tick: DCC's own in
    /// the paper's emulation, or the tick's length for this computer as it is.
    pub fn new(state: Vec<f64>, tick_budget: Duration) -> Self {
        Self { tick_budget, state, pending: None, solves: 0, delay_sum: 0 }
    }

    /// The newest solution that is ready.
    pub fn state(&self) -> &[f64] {
        &self.state
    }

    /// The mean number of ticks from a problem to its solution.
    pub fn mean_delay_ticks(&self) -> f64 {
        self.delay_sum as f64 / self.solves.max(1) as f64
    }

    /// Lets one tick pass. If the solver is free, `solve` is timed on the present problem.
    ///
    /// # Errors
    /// Those of `solve`.
    pub fn tick<E>(&mut self, solve: impl FnOnce() -> Result<Vec<f64>, E>) -> Result<(), E> {
        let (solution, ticks) = match self.pending.take() {
            Some(pending) => pending,
            None => {
                let start = Instant::now();
                let solution = solve()?;
                let ticks = (start.elapsed().div_duration_f64(self.tick_budget).ceil() as u64).max(1);
                (self.solves, self.delay_sum) = (self.solves + 1, self.delay_sum.saturating_add(ticks));
                (solution, ticks)
            }
        };
        if ticks == 1 {
            self.state = solution;
        } else {
            self.pending = Some((solution, ticks - 1));
        }
        Ok(())
    }
}
