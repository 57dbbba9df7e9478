//! What a vehicle or a fleet can do. It is found by trial, so it is what the allocator really gives.

mod attitudes;
mod axes;
mod failures;
mod probe;

use std::fmt;

use dcc_fleet::eval::Error;
use serde::Serialize;

use self::attitudes::Attitudes;
pub use self::axes::Axes;
use self::failures::Failures;
pub use self::probe::{Probe, installed_thrust};

/// The thousands of trials would take too long for more vehicles than this.
pub const LARGEST_FLEET: usize = 1000;

/// What can be done in hover.
#[derive(Serialize)]
pub struct Envelope {
    /// Per axis, the least and the most on top of the hover, while the other controlled axes hold.
    force_limits_n: [[f64; 2]; 3],
    torque_limits_n_m: [[f64; 2]; 3],
    hover_attitudes: Attitudes,
    #[serde(flatten)]
    failures: Failures,
}

impl Envelope {
    /// There is none unless the fleet can hover.
    pub fn new(probe: &mut Probe, axes: &Axes) -> Result<Option<Self>, Error> {
        let Some(up) = probe.hover_direction()? else { return Ok(None) };
        let (weight, mut limits) = (probe.weight(&up), [[0.0; 2]; 6]);
        for axis in (0..6).filter(|&axis| !axes.lacks(axis)) {
            limits[axis] = [probe.limit(&weight, axis, -1.0)?, probe.limit(&weight, axis, 1.0)?];
        }
        let [x, y, z, roll, pitch, yaw] = limits;
        Ok(Some(Self {
            force_limits_n: [x, y, z],
            torque_limits_n_m: [roll, pitch, yaw],
            hover_attitudes: Attitudes::new(probe, &up)?,
            failures: Failures::new(probe, &up, &limits)?,
        }))
    }
}

/// Each line starts with its line break.
impl fmt::Display for Envelope {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "\nhover attitudes   {}", self.hover_attitudes)?;
        write!(f, "\nlimits in hover   beyond the weight, about the centre of mass")?;
        let forces = self.force_limits_n.iter().map(|limits| (limits, "N"));
        let torques = self.torque_limits_n_m.iter().map(|limits| (limits, "N m"));
        for (axis, (limits, unit)) in axes::AXES.iter().zip(forces.chain(torques)) {
            match *limits {
                [0.0, 0.0] => write!(f, "\n  {axis:16}none"),
                [least, most] => {
                    write!(f, "\n  {axis:16}{} to {} {unit}", three_digits(least), three_digits(most))
                }
            }?;
        }
        write!(f, "\none rotor fails   {}", self.failures)
    }
}

fn three_digits(value: f64) -> String {
    let decimals = if value == 0.0 { 0.0 } else { 2.0 - value.abs().log10().floor() };
    format!("{value:.*}", decimals as usize)
}
