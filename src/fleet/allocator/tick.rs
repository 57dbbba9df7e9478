//! The allocator's tick, step by step.

use super::command::virtual_actuators;
use super::simd::Buffers;
use super::timing::Pace;
use super::{ActuatorModel, AllocationError, Allocator, Frame, Outcome, Settings, paper, targets};
use crate::dcc::{Law, progress};
use crate::fleet::Wrench;

/// The actuators hold still for up to this many ticks while the search for their targets goes on.
const PATIENCE: usize = 3;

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
        let result = match (time.is_finite(), self.settings.law, &self.reference) {
            (false, ..) => Err(AllocationError::NotFinite("the time")),
            (_, _, None) => self.hold(time, state, command),
            (_, Law::Predictive, _) => self.step_predictive(time, state, command),
            (_, Law::Paper, _) => self.step_paper(time, state, command),
        };
        if result.is_err() {
            targets::write_targets(&self.layout.blocks, self.settings.actuator_model, command);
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
        self.delay.restart(self.watched_vehicle(), self.settings.actuator_model);
        Ok(self.reference().map(|wanted| self.settle(&wanted, self.settings.max_passes, command)))
    }

    /// The state at which the law comes to rest under a constant `reference` in the payload's
    /// frame. This is for set-up and analysis: it allocates, and leaves the ticks undisturbed.
    ///
    /// # Errors
    /// The reference is not finite.
    pub fn optimum(&self, reference: &Wrench) -> Result<(Vec<f64>, Outcome), AllocationError> {
        let mut copy = self.clone();
        copy.reference = None;
        copy.set_reference(0.0, *reference, Frame::Payload)?;
        let wanted = copy.reference().unwrap_or(*reference);
        let mut state = vec![0.0; self.fleet.states()];
        let mut outcome = copy.settle(&wanted, 1000, &mut state);
        // Each further search starts with the step that the one before left over.
        for _ in 0..3 {
            outcome = copy.settle(&wanted, 1000, &mut state);
        }
        Ok((state, outcome))
    }

    fn step_predictive(
        &mut self,
        time: f64,
        state: &[f64],
        command: &mut [f64],
    ) -> Result<Outcome, AllocationError> {
        let elapsed = self.keep_time(time);
        let pace = self.pace;
        let lost_ticks = (elapsed / pace.dt - 0.5) as usize;
        self.delay.repeat(lost_ticks);
        match self.settings.delay_ticks {
            Some(ticks) => self.delay.ticks = ticks,
            None if lost_ticks == 0 => self.delay.estimate(state, pace.response),
            None => {}
        }

        let wanted = self.aim(time, elapsed);
        let mut outcome = self.multipliers.find(
            &self.fleet,
            &mut self.layout,
            &wanted,
            &self.motion.unwrap_or_default(),
            &self.settings,
        );
        self.unconverged_ticks = if outcome.converged { 0 } else { self.unconverged_ticks.saturating_add(1) };
        let waiting = (1..=PATIENCE).contains(&self.unconverged_ticks);
        outcome.passes += self.drive(state, command, &if waiting { pace.with_lead(0.0) } else { pace })?;
        self.delay.record(state, command);
        Ok(outcome)
    }

    fn step_paper(
        &mut self,
        time: f64,
        state: &[f64],
        command: &mut [f64],
    ) -> Result<Outcome, AllocationError> {
        if !state.iter().all(|value| value.abs() < 1e100) {
            return Err(AllocationError::NotFinite("the actuator state"));
        }
        self.keep_time(time);
        let (wanted, spin) = (self.reference().unwrap_or_default(), self.motion().angular_velocity);
        let lead = self.settings.gain / self.fleet.actuator_bandwidth();
        if self.settings.actuator_model == ActuatorModel::Virtual {
            paper::allocate(&self.fleet, &mut self.layout, &wanted, &spin, state, Some((command, lead)));
        } else {
            paper::allocate(&self.fleet, &mut self.layout, &wanted, &spin, state, None);
            self.drive(state, command, &self.pace.with_lead(lead))?;
        }
        Ok(Outcome { passes: 1, converged: true, granted: wanted, limited: false })
    }

    fn hold(&mut self, time: f64, state: &[f64], command: &mut [f64]) -> Result<Outcome, AllocationError> {
        self.keep_time(time);
        self.drive(state, command, &self.pace.with_lead(0.0))?;
        Ok(Outcome { passes: 0, converged: true, granted: Wrench::zeros(), limited: false })
    }

    /// Writes the commands for the targets in the layout, and returns the passes that this took.
    fn drive(&mut self, state: &[f64], command: &mut [f64], pace: &Pace) -> Result<usize, AllocationError> {
        let (fleet, layout, settings) = (&self.fleet, &self.layout, &self.settings);
        let motion = self.motion.unwrap_or_default();
        let mut buffers = Buffers::new(self.delay.advance(state, pace.response), command);
        match settings.actuator_model {
            ActuatorModel::Rotors => {
                self.rotor_drive.drive(fleet, layout, &mut buffers, &motion, pace, settings)
            }
            ActuatorModel::Virtual => {
                virtual_actuators::drive(&layout.blocks, &mut buffers, pace.lead, settings.instruction_set)
                    .map(|()| 0)
            }
        }
    }

    fn settle(&mut self, wanted: &Wrench, max_passes: usize, state: &mut [f64]) -> Outcome {
        let (settings, motion) = (Settings { max_passes, ..self.settings }, self.motion());
        let outcome = self.multipliers.find(&self.fleet, &mut self.layout, wanted, &motion, &settings);
        targets::write_targets(&self.layout.blocks, settings.actuator_model, state);
        outcome
    }

    /// Updates the tick's constants, and returns the time since the last tick (s).
    fn keep_time(&mut self, time: f64) -> f64 {
        let elapsed = self.cadence.observe(time);
        let dt = self.cadence.period();
        if dt != self.pace.dt {
            let response = progress(self.fleet.actuator_bandwidth(), dt);
            self.pace = Pace::new(dt, response, progress(self.settings.gain, dt));
        }
        elapsed
    }

    /// The reference as it will be when this tick's command has taken effect.
    fn aim(&mut self, time: f64, elapsed: f64) -> Wrench {
        let Some(reference) = &mut self.reference else { return Wrench::zeros() };
        let delay = self.delay.ticks as f64 * self.pace.dt;
        let (aim, frame) = (reference.aim(time, elapsed, delay, &self.pace), reference.frame);
        self.in_payload_frame(&aim, frame, delay + self.pace.dt / self.pace.progress)
    }

    fn check_length(&self, found: usize) -> Result<(), AllocationError> {
        let expected = self.fleet.states();
        if found == expected { Ok(()) } else { Err(AllocationError::Length { expected, found }) }
    }
}
