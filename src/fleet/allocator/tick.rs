//! The allocator's tick, step by step.

use super::pose::Power;
use super::signals::{Aim, Targets};
use super::timing::{Clock, Timing};
use super::{AllocationError, Allocator, Frame, Outcome, Settings};
use crate::dcc::Law;
use crate::fleet::Wrench;

/// The outcome of a tick with no reference, or while disarmed.
const NOTHING_SOUGHT: Outcome = Outcome {
    passes: 0,
    converged: true,
    granted: Wrench::new(0.0, 0.0, 0.0, 0.0, 0.0, 0.0),
    limited: false,
};
/// [`Allocator::settle`] runs so many ticks of this length (s), which is time enough to go round a stop.
const SETTLING: (usize, f64) = (150, 0.02);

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
        let finite = self.estimator.observe_state(&self.setup, state, self.commander.is_spooling_up());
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
            command.iter_mut().filter(|_| !self.armed).for_each(|value| *value = 0.0);
            return Err(AllocationError::NotFinite("the time"));
        }
        let Self { setup, clock, estimator, reference, poses, optimizer, commander, armed } = self;
        let timing = clock.tick(time, setup);
        estimator.update(setup, &timing, commander.commands());
        commander.wait_for_rotors(|speed| estimator.any_rotor_reads_under(setup, speed));
        let aim = reference.aim(&timing, estimator.delay().time(setup, timing.dt));
        let aim = poses.advance(
            setup,
            &timing,
            estimator.estimate(),
            aim,
            Power::new(*armed, commander.is_spooling_up()),
        );

        let outcome = match (setup.settings.law, aim) {
            _ if !*armed => {
                commander.write_off(&timing, estimator.estimate(), command);
                NOTHING_SOUGHT
            }
            (Law::Predictive, Some(aim)) => {
                optimizer.set_own(poses.own());
                let solution =
                    optimizer.advance(setup, &aim, setup.settings.max_passes, timing.budget.optimum);
                let estimate = estimator.completed(setup, solution.targets, commander.is_spooling_up());
                commander.write(setup, &timing, &aim, estimate, solution, command)
            }
            // As published: the raw reference, the measured state, and the continuous law's lead `K / w`.
            (Law::Paper, Some(aim)) => {
                let (aim, measured) =
                    (reference.newest().unwrap_or(aim), |vehicle| estimator.estimate().state(setup, vehicle));
                let solution = optimizer.solve_penalised(setup, &aim, measured, command);
                let progress =
                    timing.virtual_response * setup.settings.gain / setup.fleet.actuator_bandwidth();
                let estimate = estimator.completed(setup, solution.targets, commander.is_spooling_up());
                commander.write(setup, &Timing { progress, ..timing }, &aim, estimate, solution, command)
            }
            (_, None) => {
                let (holding, solution) =
                    (Timing { progress: 0.0, ..timing }, optimizer.solution(NOTHING_SOUGHT));
                commander.write(setup, &holding, &Aim::default(), estimator.estimate(), solution, command)
            }
        };
        poses.note_shortfall(outcome.limited, timing.dt);
        estimator.advance(setup, &timing, commander.commands_mut());
        Ok(outcome)
    }

    /// A static mixer: writes the optimum for the newest reference as the `command`, so that the
    /// actuators approach it at their own speed. With no reference it writes nothing and returns `None`.
    ///
    /// # Errors
    /// `command` has the wrong length.
    pub fn step_open_loop(&mut self, command: &mut [f64]) -> Result<Option<Outcome>, AllocationError> {
        self.check_length(command.len())?;
        if !self.armed {
            self.commander.write_off(&Timing::default(), self.estimator.estimate(), command);
            return Ok(Some(NOTHING_SOUGHT));
        }
        self.estimator.restart();
        Ok(self.reference.newest().map(|aim| {
            let solution = self.optimizer.solve(&self.setup, &aim, self.setup.settings.max_passes);
            Targets::write(solution.targets, &self.setup, command);
            solution.outcome
        }))
    }

    /// Writes a last `command`, which may stand for good: the one that the ticks come to rest at
    /// under a constant `reference` in the payload's frame. It has no lead, and makes up for known
    /// faults. The allocator's model is then ahead of the actuators, so do not tick it again.
    ///
    /// # Errors
    /// `command` has the wrong length, or the reference is not finite.
    pub fn settle(&mut self, reference: &Wrench, command: &mut [f64]) -> Result<Outcome, AllocationError> {
        let (ticks, dt) = SETTLING;
        self.forget_reference();
        self.set_reference(0.0, *reference, Frame::Payload)?;
        self.setup.settings =
            Settings { law: Law::Predictive, gain: 1e3, control_rate: dt.recip(), ..self.setup.settings };
        self.clock = Clock::new(&self.setup);
        (0..ticks).try_fold(NOTHING_SOUGHT, |_, tick| self.tick(tick as f64 * dt, command))
    }

    /// The state at which the law comes to rest under a constant `reference` in the payload's
    /// frame, at the present motion and outside wrench. This is for set-up and analysis: it allocates, and leaves the ticks undisturbed.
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
