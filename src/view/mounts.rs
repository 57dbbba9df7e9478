//! What holds the payload: struts, pads, and each contact's force in its friction cone.

use std::f64::consts::TAU;

use nalgebra::{UnitQuaternion, Vector3};
use rerun::{Arrows3D, Boxes3D, FillMode, LineStrips3D, RecordingStream, RecordingStreamResult};

use super::drawing::{BODY, WHITE, drawn, point, quaternion, shifted};
use super::frame::Frame;
use crate::fleet::{Fleet, STATES};

/// The length of a friction cone (m), and the arrow for a push of one vehicle's weight.
const CONE: f64 = 0.35;
const CONE_EDGES: u32 = 16;
const PAD: [f32; 3] = [0.18, 0.18, 0.015];
/// Of a contact that holds, and of one that is outside its limits by a twentieth of its push.
const FORCE_COLOURS: [[u8; 3]; 2] = [[255, 120, 220], [255, 30, 30]];

pub struct Mounts {
    fleet: Fleet,
    /// Per vehicle: where it touches the payload.
    points: Vec<Vector3<f64>>,
}

impl Mounts {
    /// Draws what never changes.
    pub fn new(stream: &RecordingStream, fleet: &Fleet) -> RecordingStreamResult<Self> {
        let (mounts, attachments) = (fleet.mounts(), fleet.attachments());
        let points: Vec<_> = (mounts.iter().zip(attachments))
            .map(|(mount, attachment)| {
                attachment
                    .pad()
                    .map_or_else(|| fleet.nearest_on_payload(&mount.position), |_| attachment.point(mount))
            })
            .collect();
        let this = Self { fleet: fleet.clone(), points };
        let cones = this.pads().map(|(index, facing, friction)| {
            let at = this.points[index];
            let rim = |edge: u32| {
                let (sin, cos) = (TAU * f64::from(edge) / f64::from(CONE_EDGES)).sin_cos();
                point(&(at + facing * Vector3::new(friction * cos, friction * sin, 1.0) * CONE))
            };
            (0..CONE_EDGES).flat_map(|edge| [point(&at), rim(edge), rim(edge + 1)]).collect::<Vec<_>>()
        });
        stream.log_static(
            format!("{BODY}/cones"),
            &LineStrips3D::new(cones).with_radii([0.0015]).with_colors([[120, 220, 230]]),
        )?;
        Ok(this)
    }

    /// Draws what changes only with the vehicles' places.
    pub fn place(&self, stream: &RecordingStream, frame: &Frame) -> RecordingStreamResult<()> {
        let (mounts, points) = (self.fleet.mounts(), &self.points);
        let shift = |index: usize| frame.shift(index, &mounts[index]);
        let ends =
            |index: usize| [mounts[index].position, points[index]].map(|end| shifted(&shift(index), &end));
        let struts = LineStrips3D::new(drawn(&self.fleet).map(ends));
        stream.log(format!("{BODY}/struts"), &struts.with_radii([0.014]).with_colors([WHITE]))?;
        let plates = Boxes3D::from_centers_and_sizes(
            self.pads().map(|(index, ..)| ends(index)[1]),
            self.pads().map(|_| PAD),
        )
        .with_quaternions(
            self.pads().map(|(index, facing, _)| quaternion(&(shift(index).rotation * facing))),
        );
        stream.log(
            format!("{BODY}/pads"),
            &plates.with_fill_mode(FillMode::Solid).with_colors([[255, 170, 60]]),
        )
    }

    /// Each drawn pad's vehicle, the way that it faces on its seat, and its friction.
    fn pads(&self) -> impl Iterator<Item = (usize, UnitQuaternion<f64>, f64)> {
        drawn(&self.fleet).filter_map(|index| {
            let pad = self.fleet.attachments()[index].pad()?;
            let normal = pad.contact.normal;
            Some((
                index,
                UnitQuaternion::face_towards(&normal, &Vector3::ith(normal.iamin(), 1.0)),
                pad.friction,
            ))
        })
    }

    /// Draws the forces that the fleet file and the learnt thrust make of the actuator state.
    pub fn draw(&self, stream: &RecordingStream, frame: &Frame) -> RecordingStreamResult<()> {
        let balance = self.fleet.balance(&frame.body.motion.angular_velocity, &frame.external);
        let scale = |index: usize| frame.parts.get(index / STATES).map_or(1.0, |part| part.thrust_scale);
        let state: Vec<_> =
            frame.state.iter().enumerate().map(|(index, value)| scale(index) * value).collect();
        let loads: Vec<_> = balance.loads(&state).collect();
        let touches = |index: usize| frame.parts.get(index).is_none_or(|part| part.touches);
        let contacts = drawn(&self.fleet).filter(|&index| loads[index].push.is_some() && touches(index));
        let vectors = contacts.clone().map(|index| {
            let weight = 9.81 * self.fleet.type_of(&self.fleet.mounts()[index]).mass;
            point(&(loads[index].force * CONE / weight))
        });
        let colours = contacts.clone().map(|index| {
            let push = loads[index].push.unwrap_or_default();
            FORCE_COLOURS[usize::from(push.min(loads[index].grip_margin.unwrap_or(0.0) + push / 20.0) < 0.0)]
        });
        let arrows =
            Arrows3D::from_vectors(vectors).with_origins(contacts.map(|index| point(&self.points[index])));
        stream.log(format!("{BODY}/contact_forces"), &arrows.with_colors(colours).with_radii([0.014]))
    }
}
