//! What the two actuator models share on the way from targets to commands.

use super::lanes::BlockValues;

/// One tick's timing.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Pace {
    /// The length of the tick (s).
    pub dt: f64,
    /// `a`, the part of the way to its command that an actuator covers in the tick.
    pub response: f64,
    /// `k`, the part of the way to its target that it should cover.
    pub progress: f64,
    /// `k / a`, the factor from the step `η` to the command's lead over the state.
    pub lead: f64,
    /// `dt / a`, the lead (per unit of rate) that moves an actuator at a given rate (s).
    pub reach: f64,
}

impl Pace {
    pub fn new(dt: f64, response: f64, progress: f64) -> Self {
        Self { dt, response, progress, lead: progress / response, reach: dt / response }
    }

    /// The same tick with another factor on the step.
    pub fn with_lead(self, lead: f64) -> Self {
        Self { lead, progress: lead * self.response, ..self }
    }
}

/// A state and a command, block by block. A last block that is not full works on padded copies.
pub(super) struct Buffers<'a> {
    state: &'a [f64],
    command: &'a mut [f64],
    padded: Option<(BlockValues, BlockValues)>,
}

impl<'a> Buffers<'a> {
    pub fn new(state: &'a [f64], command: &'a mut [f64]) -> Self {
        Self { state, command, padded: None }
    }

    #[inline(always)]
    pub fn block(&mut self, index: usize) -> (&BlockValues, &mut BlockValues) {
        let ((states, rest), (commands, _)) = (self.state.as_chunks(), self.command.as_chunks_mut());
        if let (Some(state), Some(command)) = (states.get(index), commands.get_mut(index)) {
            return (state, command);
        }
        let (state, command) = self.padded.get_or_insert_with(|| {
            let mut state: BlockValues = [0.0; _];
            state[..rest.len()].copy_from_slice(rest);
            (state, [0.0; _])
        });
        (state, command)
    }
}

impl Drop for Buffers<'_> {
    fn drop(&mut self) {
        if let Some((_, padded)) = &self.padded {
            let (_, rest): (&mut [BlockValues], _) = self.command.as_chunks_mut();
            rest.copy_from_slice(&padded[..rest.len()]);
        }
    }
}
