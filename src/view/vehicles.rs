//! The vehicles: their arms, rotor discs and thrust.

use nalgebra::{Isometry3, UnitQuaternion, Vector3};
use rerun::{
    Arrows3D, Color, Ellipsoids3D, FillMode, LineStrips3D, Points3D, RecordingStream, RecordingStreamResult,
};

use super::drawing::{BODY, WHITE, drawn, point, quaternion, shifted};
use super::frame::Frame;
use crate::fleet::{ARMS, ActuatorModel, Fleet, Mount, STATES};

const THRUST: &str = "world/payload/thrust";
const DISCS: &str = "world/payload/rotors";
/// The arrow for full thrust, and a rotor's radius, in arm lengths.
const FULL_ARROW: f64 = 2.5;
const DISC: f64 = 0.38;
/// Of a working rotor and of an arm with a failed one.
const DISC_COLOURS: [[u8; 3]; 2] = [[150, 175, 205], [255, 30, 30]];

pub struct Vehicles {
    model: ActuatorModel,
    mounts: Vec<Mount>,
    arrows: Vec<Arrow>,
}

/// The thrust of one arm, in the payload's frame while its vehicle is on its seat.
struct Arrow {
    /// The index of its upper rotor's first value.
    state: usize,
    /// How many rotors it has.
    rotors: f64,
    centre: Vector3<f64>,
    origin: Vector3<f64>,
    /// The arrow per unit of its `sin` and `cos` values.
    axes: [Vector3<f64>; 2],
}

impl Vehicles {
    pub fn new(fleet: &Fleet, model: ActuatorModel) -> Self {
        let arrows = drawn(fleet).flat_map(|index| arrows(fleet, index, &fleet.mounts()[index])).collect();
        Self { model, mounts: fleet.mounts().to_vec(), arrows }
    }

    /// Draws what changes only with the vehicles' places.
    pub fn place(&self, stream: &RecordingStream, frame: &Frame) -> RecordingStreamResult<()> {
        let ends =
            |arrow: &Arrow| [arrow.centre, arrow.origin].map(|end| shifted(&self.shift(arrow, frame), &end));
        let arms = LineStrips3D::new(self.arrows.iter().map(ends));
        stream.log(format!("{BODY}/arms"), &arms.with_radii([0.01]).with_colors([WHITE]))?;
        let hubs = Points3D::new(
            self.arrows.iter().filter(|arrow| arrow.state % STATES == 0).map(|arrow| ends(arrow)[0]),
        );
        stream.log(format!("{BODY}/vehicles"), &hubs.with_radii([0.06]).with_colors([WHITE]))?;
        let origins = || self.arrows.iter().map(|arrow| ends(arrow)[1]);
        stream.log(THRUST, &Arrows3D::update_fields().with_origins(origins()).with_radii([0.012]))?;
        let radii = self.arrows.iter().map(|arrow| (DISC * (arrow.origin - arrow.centre).norm()) as f32);
        let discs =
            Ellipsoids3D::from_centers_and_half_sizes(origins(), radii.map(|radius| [radius, radius, 0.004]));
        stream.log(DISCS, &discs.with_fill_mode(FillMode::Solid))
    }

    fn shift(&self, arrow: &Arrow, frame: &Frame) -> Isometry3<f64> {
        frame.shift(arrow.state / STATES, &self.mounts[arrow.state / STATES])
    }

    pub fn draw(
        &self,
        stream: &RecordingStream,
        frame @ Frame { state, failed, .. }: &Frame,
    ) -> RecordingStreamResult<()> {
        let thrusts = self.arrows.iter().map(|arrow| {
            let [sin, cos] = [arrow.state, arrow.state + 1]
                .map(|first| (state[first] + state[first + 2 * ARMS]) / arrow.rotors);
            let vector = self.shift(arrow, frame) * (sin * arrow.axes[0] + cos * arrow.axes[1]);
            (vector, load_colour(self.model.squared_load(sin, cos).sqrt()))
        });
        let (vectors, colours): (Vec<Vector3<f64>>, Vec<_>) = thrusts.unzip();
        stream.log(
            THRUST,
            &Arrows3D::update_fields().with_vectors(vectors.iter().map(point)).with_colors(colours),
        )?;

        let facing =
            |vector| quaternion(&UnitQuaternion::rotation_between(&Vector3::z(), vector).unwrap_or_default());
        let colours = self.arrows.iter().map(|arrow| {
            let (bits, arm) = (failed.get(arrow.state / STATES).unwrap_or(&0), arrow.state % STATES / 2);
            DISC_COLOURS[usize::from(bits >> arm & (1 | 1 << ARMS) != 0)]
        });
        stream.log(
            DISCS,
            &Ellipsoids3D::update_fields().with_quaternions(vectors.iter().map(facing)).with_colors(colours),
        )
    }
}

fn arrows<'a>(fleet: &'a Fleet, vehicle: usize, mount: &'a Mount) -> impl Iterator<Item = Arrow> + 'a {
    fleet.type_of(mount).arms.iter().enumerate().map(move |(index, arm)| {
        let (sin, cos) = arm.azimuth_deg.to_radians().sin_cos();
        Arrow {
            state: STATES * vehicle + 2 * index,
            rotors: 1.0 + f64::from(fleet.actuation(mount).rotors.contains(index + ARMS)),
            centre: mount.position,
            origin: mount.position + mount.orientation * Vector3::new(cos, sin, 0.0) * arm.length,
            axes: [Vector3::new(sin, -cos, 0.0), Vector3::z()]
                .map(|axis| mount.orientation * axis * FULL_ARROW * arm.length),
        }
    })
}

/// Green at rest, yellow at half load and red at the limit.
fn load_colour(load: f64) -> Color {
    let channel = |part: f64| (50.0 + 200.0 * part.clamp(0.0, 1.0)) as u8;
    Color::from_rgb(channel(2.0 * load), channel(1.7 - 1.7 * load), 60)
}
