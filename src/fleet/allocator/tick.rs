//! The allocator's tick, step by step.

use super::signals::{Aim, Estimate, Solution, Targets};
use super::{ActuatorModel, AllocationError, Allocator, Outcome, command};
use crate::dcc::Law;
use crate::fleet::Wrench;

impl Allocator {
    /// One tick: writes the `command` that answers the actuator `state` measured at `time` (s).
    /// Until there is a reference, the command holds the state as it is.
    ///
    /// # Errors
    /// A slice has the wrong length, and `command` is untouched. Or the time or the state is not
    /// finite, and `command` holds the last targets, which are finite and within limits.
    pub fn step(
        &mut self,
        time: f64,
        state: &[f64],
        command: &mut [f64],
    ) -> Result<Outcome, AllocationError> {
        self.check_length(state.len())?;
        self.check_length(command.len())?;
        let result = match (time.is_finite(), self.setup.settings.law, self.reference.newest()) {
            (false, ..) => Err(AllocationError::NotFinite("the time")),
            (_, _, None) => self.hold(time, state, command),
            (_, Law::Predictive, Some(_)) => self.step_predictive(time, state, command),
            (_, Law::Paper, Some(aim)) => self.step_paper(time, &aim, state, command),
        };
        if result.is_err() {
            Targets::write(self.optimizer.targets(), &self.setup, command);
        }
        result
    }

    /// A tick without a state: writes the optimum for the newest reference as the `command`, so
    /// that the actuators approach it at their own speed. With no reference it writes nothing and
    /// returns `None`.
    ///
    /// # Errors
    /// `command` has the wrong length.
    pub fn step_open_loop(&mut self, command: &mut [f64]) -> Result<Option<Outcome>, AllocationError> {
        self.check_length(command.len())?;
        self.estimator.restart(&self.setup);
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

    fn step_predictive(
        &mut self,
        time: f64,
        measured: &[f64],
        command: &mut [f64],
    ) -> Result<Outcome, AllocationError> {
        let Self { setup, clock, estimator, reference, optimizer, commander } = self;
        let timing = clock.tick(time, setup);

        let estimate = estimator.update(setup, &timing, measured);
        let aim = reference.aim(&timing, estimate.delay).expect("there is a reference");
        let solution = optimizer.solve(setup, &aim, setup.settings.max_passes);
        let passes = commander.write(setup, &timing, &aim.motion, &estimate, &solution, command)?;

        estimator.record(measured, command);
        Ok(Outcome { passes: solution.outcome.passes + passes, ..solution.outcome })
    }

    /// The law as published: no filter and no estimate, and the continuous law's lead `K / w`.
    fn step_paper(
        &mut self,
        time: f64,
        aim: &Aim,
        measured: &[f64],
        command: &mut [f64],
    ) -> Result<Outcome, AllocationError> {
        if !measured.iter().all(|value| value.abs() < 1e100) {
            return Err(AllocationError::NotFinite("the actuator state"));
        }
        let Self { setup, clock, optimizer, commander, .. } = self;
        let timing =
            clock.tick(time, setup).with_lead(setup.settings.gain / setup.fleet.actuator_bandwidth());
        let solution = optimizer.solve_penalised(setup, aim, measured, command);
        if setup.settings.actuator_model == ActuatorModel::Virtual {
            command::clip_step(setup, measured, timing.lead, command);
        } else {
            let estimate = Estimate { state: measured, delay: 0.0 };
            commander.write(setup, &timing, &aim.motion, &estimate, &solution, command)?;
        }
        Ok(solution.outcome)
    }

    /// Commands the state as it is.
    fn hold(&mut self, time: f64, measured: &[f64], command: &mut [f64]) -> Result<Outcome, AllocationError> {
        let Self { setup, clock, reference, optimizer, commander, .. } = self;
        let outcome = Outcome { passes: 0, converged: true, granted: Wrench::zeros(), limited: false };
        let (timing, solution) =
            (clock.tick(time, setup).with_lead(0.0), Solution { targets: optimizer.targets(), outcome });
        let estimate = Estimate { state: measured, delay: 0.0 };
        commander.write(setup, &timing, &reference.motion(), &estimate, &solution, command)?;
        Ok(outcome)
    }

    fn check_length(&self, found: usize) -> Result<(), AllocationError> {
        let expected = self.fleet().states();
        if found == expected { Ok(()) } else { Err(AllocationError::Length { expected, found }) }
    }
}
