//! The vehicles: their arms, rotor discs and thrust.

use nalgebra::{Isometry3, UnitQuaternion, Vector3};
use rerun::{
    Arrows3D, Color, Ellipsoids3D, FillMode, LineStrips3D, Points3D, RecordingStream, RecordingStreamResult,
};

use super::drawing::{BODY, WHITE, drawn, point, quaternion, shifted};
use super::frame::Frame;
use crate::fleet::{ActuatorModel, Fleet, Mount, Rotor, RotorSet, STATES};

const THRUST: &str = "world/payload/thrust";
const DISCS: &str = "world/payload/rotors";
/// The arrow for full thrust, and a rotor's radius, in the distance to the vehicle's outermost rotor.
const FULL_ARROW: f64 = 2.5;
const DISC: f64 = 0.38;
/// Of a working rotor and of a hub with a failed one.
const DISC_COLOURS: [[u8; 3]; 2] = [[150, 175, 205], [255, 30, 30]];

pub struct Vehicles {
    model: ActuatorModel,
    mounts: Vec<Mount>,
    arrows: Vec<Arrow>,
}

/// The thrust of the rotors on one hub, in the payload's frame while their vehicle is on its seat.
struct Arrow {
    vehicle: usize,
    rotors: RotorSet,
    /// The first of them.
    rotor: Rotor,
    /// Of its disc (m).
    radius: f64,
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
            self.arrows.iter().filter(|arrow| arrow.rotors.contains(0)).map(|arrow| ends(arrow)[0]),
        );
        stream.log(format!("{BODY}/vehicles"), &hubs.with_radii([0.06]).with_colors([WHITE]))?;
        let origins = || self.arrows.iter().map(|arrow| ends(arrow)[1]);
        stream.log(THRUST, &Arrows3D::update_fields().with_origins(origins()).with_radii([0.012]))?;
        let radii = self.arrows.iter().map(|arrow| arrow.radius as f32);
        let discs =
            Ellipsoids3D::from_centers_and_half_sizes(origins(), radii.map(|radius| [radius, radius, 0.004]));
        stream.log(DISCS, &discs.with_fill_mode(FillMode::Solid))
    }

    fn shift(&self, arrow: &Arrow, frame: &Frame) -> Isometry3<f64> {
        frame.shift(arrow.vehicle, &self.mounts[arrow.vehicle])
    }

    pub fn draw(
        &self,
        stream: &RecordingStream,
        frame @ Frame { state, failed, .. }: &Frame,
    ) -> RecordingStreamResult<()> {
        let thrusts = self.arrows.iter().map(|arrow| {
            let values =
                |part| arrow.rotors.iter().map(move |rotor| state[STATES * arrow.vehicle + 2 * rotor + part]);
            let [sin, cos] = [0, 1].map(|part| values(part).sum::<f64>() / arrow.rotors.count() as f64);
            let vector = self.shift(arrow, frame) * (sin * arrow.axes[0] + cos * arrow.axes[1]);
            (vector, load_colour(arrow.rotor.squared_load(self.model, [sin, cos]).sqrt()))
        });
        let (vectors, colours): (Vec<Vector3<f64>>, Vec<_>) = thrusts.unzip();
        stream.log(
            THRUST,
            &Arrows3D::update_fields().with_vectors(vectors.iter().map(point)).with_colors(colours),
        )?;

        // A disc whose rotors are off faces as it does with no tilt.
        let facing = |(vector, arrow): (&Vector3<f64>, &Arrow)| {
            let axis = vector.try_normalize(0.0).unwrap_or_else(|| self.shift(arrow, frame) * arrow.axes[1]);
            quaternion(&UnitQuaternion::rotation_between(&Vector3::z(), &axis).unwrap_or_default())
        };
        let facings = vectors.iter().zip(&self.arrows).map(facing);
        let colours = self.arrows.iter().map(|arrow| {
            let bits = failed.get(arrow.vehicle).unwrap_or(&0);
            DISC_COLOURS[usize::from(arrow.rotors.iter().any(|rotor| bits >> rotor & 1 == 1))]
        });
        stream.log(DISCS, &Ellipsoids3D::update_fields().with_quaternions(facings).with_colors(colours))
    }
}

fn arrows<'a>(fleet: &'a Fleet, vehicle: usize, mount: &'a Mount) -> impl Iterator<Item = Arrow> + 'a {
    let geometry = fleet.geometry(mount);
    geometry.hubs().map(move |(_, &rotor, rotors)| {
        let across =
            rotor.tilt.map_or_else(Vector3::zeros, |tilt| geometry.tilts()[tilt].axis.cross(&rotor.axis));
        Arrow {
            vehicle,
            rotors,
            rotor,
            radius: DISC * geometry.reach(),
            centre: mount.position,
            origin: mount.position + mount.orientation * rotor.position,
            axes: [across, rotor.axis].map(|axis| mount.orientation * axis * FULL_ARROW * geometry.reach()),
        }
    })
}

/// Green at rest, yellow at half load and red at the limit.
fn load_colour(load: f64) -> Color {
    let channel = |part: f64| (50.0 + 200.0 * part.clamp(0.0, 1.0)) as u8;
    Color::from_rgb(channel(2.0 * load), channel(1.7 - 1.7 * load), 60)
}
