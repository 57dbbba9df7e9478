//! The constants that follow from the length of a tick.

/// One tick's timing.
#[derive(Clone, Copy, Debug, Default)]
pub struct Pace {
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
