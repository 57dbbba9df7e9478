//! The allocator's tick, step by step.

use super::signals::{Solution, Targets};
use super::timing::Timing;
use super::{AllocationError, Allocator, Outcome};
use crate::dcc::Law;
use crate::fleet::Wrench;

impl Allocator {
    /// One tick: writes the `command` that answers the actuator `state` measured at `time` (s). It
    /// is [`observe_state`](Self::observe_state) and [`tick`](Self::tick) in one.
    ///
    /// # Errors
    /// A slice has the wrong length, and `command` is untouched. Or the time or the state is not
    /// finite. `command` is then still finite, within limits and fit to be sent.
    pub fn step(
        &mut self,
        time: f64,
        state: &[f64],
        command: &mut [f64],
    ) -> Result<Outcome, AllocationError> {
        self.check_length(state.len())?;
        self.check_length(command.len())?;
        let finite = self.estimator.observe_state(&self.setup, state, self.clock.period());
        let outcome = self.tick(time, command)?;
        finite.then_some(outcome).ok_or(AllocationError::NotFinite("the actuator state"))
    }

    /// One tick at `time` (s), with whatever feedback has been observed, or with none. Until there
    /// is a reference, the `command` holds the state as it was last observed.
    ///
    /// # Errors
    /// `command` has the wrong length, and is untouched. Or the time is not finite, and `command`
    /// holds the last targets.
    pub fn tick(&mut self, time: f64, command: &mut [f64]) -> Result<Outcome, AllocationError> {
        self.check_length(command.len())?;
        if !time.is_finite() {
            Targets::write(self.optimizer.targets(), &self.setup, command);
            return Err(AllocationError::NotFinite("the time"));
        }
        let Self { setup, clock, estimator, reference, optimizer, commander } = self;
        let timing = clock.tick(time, setup);
        estimator.update(setup, &timing, commander.commands());

        let outcome = match (setup.settings.law, reference.aim(&timing, estimator.delay(setup, &timing))) {
            (Law::Predictive, Some(aim)) => {
                let solution = optimizer.solve(setup, &aim, setup.settings.max_passes);
                let estimate = estimator.completed(setup, solution.targets);
                commander.write(setup, &timing, &aim.motion, estimate, solution, command)
            }
            // As published: the raw reference, the measured state, and the continuous law's lead `K / w`.
            (Law::Paper, Some(aim)) => {
                let (aim, measured) =
                    (reference.newest().unwrap_or(aim), |vehicle| estimator.estimate().state(setup, vehicle));
                let solution = optimizer.solve_penalised(setup, &aim, measured, command);
                let progress =
                    timing.virtual_response * setup.settings.gain / setup.fleet.actuator_bandwidth();
                let estimate = estimator.completed(setup, solution.targets);
                commander.write(
                    setup,
                    &Timing { progress, ..timing },
                    &aim.motion,
                    estimate,
                    solution,
                    command,
                )
            }
            (_, None) => {
                let outcome =
                    Outcome { passes: 0, converged: true, granted: Wrench::zeros(), limited: false };
                let (holding, solution) =
                    (Timing { progress: 0.0, ..timing }, Solution { targets: optimizer.targets(), outcome });
                commander.write(setup, &holding, &reference.motion(), estimator.estimate(), solution, command)
            }
        };
        estimator.advance(setup, &timing, commander.commands());
        Ok(outcome)
    }

    /// A static mixer: writes the optimum for the newest reference as the `command`, so that the
    /// actuators approach it at their own speed. With no reference it writes nothing and returns `None`.
    ///
    /// # Errors
    /// `command` has the wrong length.
    pub fn step_open_loop(&mut self, command: &mut [f64]) -> Result<Option<Outcome>, AllocationError> {
        self.check_length(command.len())?;
        self.estimator.restart();
        Ok(self.reference.newest().map(|aim| {
            let solution = self.optimizer.solve(&self.setup, &aim, self.setup.settings.max_passes);
            Targets::write(solution.targets, &self.setup, command);
            solution.outcome
        }))
    }

    /// The state at which the law comes to rest under a constant `reference` in the payload's
    /// frame. This is for set-up and analysis: it allocates, and leaves the ticks undisturbed.
    ///
    /// # Errors
    /// The reference is not finite.
    pub fn optimum(&self, reference: &Wrench) -> Result<(Vec<f64>, Outcome), AllocationError> {
        let (aim, mut optimizer) = (self.reference.constant(reference)?, self.optimizer.clone());
        // Each further search starts with the step that the one before left over.
        for _ in 0..3 {
            optimizer.solve(&self.setup, &aim, 1000);
        }
        let (solution, mut state) =
            (optimizer.solve(&self.setup, &aim, 1000), vec![0.0; self.fleet().states()]);
        Targets::write(solution.targets, &self.setup, &mut state);
        Ok((state, solution.outcome))
    }

    pub(super) fn check_length(&self, found: usize) -> Result<(), AllocationError> {
        let expected = self.fleet().states();
        if found == expected { Ok(()) } else { Err(AllocationError::Length { expected, found }) }
    }
}
