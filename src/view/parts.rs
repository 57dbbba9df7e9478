//! Each vehicle's part in carrying: a label with its phase, and plots of its slip and its learnt thrust.

use nalgebra::Vector3;
use rerun::{Points3D, RecordingStream, RecordingStreamResult, Scalars, SeriesLines};

use super::drawing::{WORLD, point};
use super::frame::Frame;
use crate::fleet::Fleet;

pub const SLIP: &str = "plots/slip";
pub const THRUST_SCALE: &str = "plots/thrust_scale";

/// So many vehicles are labelled and plotted at most.
const MOST: usize = 16;
/// A label is this far above its vehicle (m).
const ABOVE: f64 = 0.55;
/// In the order of `CarryStatus`.
const PHASES: [(&str, [u8; 3]); 6] = [
    ("parked", [170, 170, 170]),
    ("free", [110, 200, 255]),
    ("approaching", [250, 220, 90]),
    ("squeezing", [255, 170, 60]),
    ("gripping", [110, 220, 130]),
    ("releasing", [200, 150, 255]),
];
const NO_POSE: (&str, [u8; 3]) = ("no pose", [255, 60, 60]);

/// The vehicles that are shown, with their names.
pub struct Parts(Vec<(usize, String)>);

impl Parts {
    /// Draws what never changes.
    pub fn new(stream: &RecordingStream, fleet: &Fleet) -> RecordingStreamResult<Self> {
        let pads: Vec<_> = fleet.vehicles_with_pads().collect();
        let shown = pads.iter().step_by(pads.len().div_ceil(MOST).max(1));
        let shown: Vec<_> = shown.map(|&vehicle| (vehicle, fleet.mounts()[vehicle].name.clone())).collect();
        for plot in [SLIP, THRUST_SCALE].into_iter().filter(|_| !shown.is_empty()) {
            stream.log_static(
                plot,
                &SeriesLines::new().with_names(shown.iter().map(|(_, name)| name.as_str())),
            )?;
        }
        Ok(Self(shown))
    }

    pub fn draw(
        &self,
        stream: &RecordingStream,
        Frame { poses, parts, .. }: &Frame,
    ) -> RecordingStreamResult<()> {
        if poses.is_empty() {
            return Ok(());
        }
        let shown = self
            .0
            .iter()
            .filter_map(|(vehicle, name)| Some((poses.get(vehicle), parts.get(*vehicle)?, name)));
        stream.log(SLIP, &Scalars::new(shown.clone().map(|(_, part, _)| 1e3 * part.slip)))?;
        stream.log(THRUST_SCALE, &Scalars::new(shown.clone().map(|(_, part, _)| part.thrust_scale)))?;

        let labels = shown.filter_map(|(pose, part, name)| {
            let (phase, colour) = if part.has_pose { *PHASES.get(usize::from(part.phase))? } else { NO_POSE };
            let place = pose?.translation.vector + ABOVE * Vector3::z();
            Some((point(&place), (format!("{name}: {phase}"), colour)))
        });
        let (places, (texts, colours)): (Vec<_>, (Vec<_>, Vec<_>)) = labels.unzip();
        let labels = Points3D::new(places).with_labels(texts).with_colors(colours).with_radii([0.001]);
        stream.log(format!("{WORLD}/phases"), &labels.with_show_labels(true))
    }
}
