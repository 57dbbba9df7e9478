//! The axes that a fleet lacks, and those of them that follow others.

use std::fmt;

use serde::Serialize;

use super::probe::Probe;

pub const AXES: [&str; 6] = ["force x", "force y", "force z", "roll", "pitch", "yaw"];
/// A weaker coupling than this, between axes at their full sizes, is not worth telling.
const WEAKEST_TIE: f64 = 0.02;

#[derive(Serialize)]
pub struct Axes {
    /// Those that cannot be commanded. Torques are about the centre of mass.
    lacking_axes: Vec<&'static str>,
    tied_axes: Vec<Tie>,
}

/// A lacking axis that gets `ratio` times the demand along another.
#[derive(Serialize)]
struct Tie {
    axis: &'static str,
    to: &'static str,
    ratio: f64,
}

impl Axes {
    pub fn new(probe: &Probe) -> Self {
        let Probe { response, scale, .. } = probe;
        let mut lacking = vec![0, 1, 2, 3, 4, 5];
        lacking.sort_by(|&a, &b| response[(a, a)].total_cmp(&response[(b, b)]));
        lacking.truncate(6 - probe.rank());
        lacking.sort_unstable();
        let pairs = lacking
            .iter()
            .flat_map(|&axis| (0..6).filter(|to| !lacking.contains(to)).map(move |to| (axis, to)));
        let ties =
            pairs.filter(|&(axis, to)| response[(axis, to)].abs() * scale[to] > WEAKEST_TIE * scale[axis]);
        Self {
            tied_axes: ties
                .map(|(axis, to)| Tie { axis: AXES[axis], to: AXES[to], ratio: response[(axis, to)] })
                .collect(),
            lacking_axes: lacking.iter().map(|&axis| AXES[axis]).collect(),
        }
    }

    pub fn lacks(&self, axis: usize) -> bool {
        self.lacking_axes.contains(&AXES[axis])
    }
}

/// It goes on the line of the rank.
impl fmt::Display for Axes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let unit = |axis: &str| if axis.starts_with("force") { "N" } else { "N m" };
        if !self.lacking_axes.is_empty() {
            write!(f, "; it lacks {}", self.lacking_axes.join(", "))?;
        }
        for Tie { axis, to, ratio } in &self.tied_axes {
            write!(
                f,
                "\n  {axis} is tied to {to}: each {} of {to} brings {ratio:.3} {} of {axis}",
                unit(to),
                unit(axis)
            )?;
        }
        Ok(())
    }
}
