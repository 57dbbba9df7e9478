//! What is drawn: the payload, the vehicles, their thrust, the paths and the plots.

use nalgebra::Vector3;
use rerun::{
    Arrows3D, Boxes3D, Color, Ellipsoids3D, FillMode, LineStrips3D, Points3D, RecordingStream,
    RecordingStreamResult, Scalars, SeriesLines, Transform3D, ViewCoordinates,
};

use crate::fleet::{ARMS, ActuatorModel, Fleet, Mount, STATES, Shape, Wrench};
use crate::sim::BodyState;

pub const TIMELINE: &str = "time";
pub const WORLD: &str = "world";
pub const FORCE: &str = "plots/force";
pub const TORQUE: &str = "plots/torque";
pub const LEAST_PUSH: &str = "plots/least_push";
pub const COMPUTE_TIME: &str = "plots/compute_time";
const BODY: &str = "world/payload";
const THRUST: &str = "world/payload/thrust";

/// A larger fleet is thinned out to about this many vehicles.
const MOST_VEHICLES: usize = 1000;
/// A path is thinned out by half when it has this many points.
const MOST_PATH_POINTS: usize = 400;
/// The arrow for full thrust, in arm lengths.
const FULL_ARROW: f64 = 2.5;
const AXIS_COLOURS: [[u8; 3]; 3] = [[230, 90, 80], [90, 200, 110], [90, 150, 240]];

/// One instant.
#[derive(Clone, Debug, Default)]
pub struct Frame {
    /// Since the first frame (s).
    pub time: f64,
    pub state: Vec<f64>,
    pub body: BodyState,
    pub setpoint: Option<Vector3<f64>>,
    pub figures: Option<Figures>,
}

/// The allocator's status, with the worst push and time since the last frame.
#[derive(Clone, Copy, Debug)]
pub struct Figures {
    pub achieved: Wrench,
    pub reference: Wrench,
    pub least_push: Option<f64>,
    /// In s.
    pub compute_time: f64,
}

/// Draws frames of one fleet.
pub struct Scene {
    stream: RecordingStream,
    model: ActuatorModel,
    arrows: Vec<Arrow>,
    actual: Path,
    reference: Path,
}

/// The thrust of one arm, in the payload's frame.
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

fn point(vector: &Vector3<f64>) -> [f32; 3] {
    vector.cast().into()
}

impl Scene {
    /// Draws what never changes.
    pub fn new(stream: RecordingStream, fleet: &Fleet, model: ActuatorModel) -> RecordingStreamResult<Self> {
        let drawn = fleet.mounts().iter().enumerate().step_by(fleet.size().div_ceil(MOST_VEHICLES));
        let arrows: Vec<Arrow> = drawn.flat_map(|(index, mount)| arrows(fleet, index, mount)).collect();

        stream.log_static(WORLD, &ViewCoordinates::RIGHT_HAND_Z_UP())?;
        let (shape, grey) = (format!("{BODY}/shape"), Color::from_rgb(120, 130, 145));
        match fleet.payload() {
            Some(&(_, Shape::Sphere(radius))) => {
                let sphere = Ellipsoids3D::from_radii([radius as f32])
                    .with_fill_mode(FillMode::TransparentFillMajorWireframe);
                stream.log_static(shape, &sphere.with_colors([grey]))?;
            }
            Some((_, Shape::Box(size))) => {
                stream.log_static(
                    shape,
                    &Boxes3D::from_sizes([point(size)]).with_fill_mode(FillMode::Solid).with_colors([grey]),
                )?;
            }
            None => {}
        }
        let white = [Color::from_rgb(225, 225, 225)];
        let arms = LineStrips3D::new(arrows.iter().map(|arrow| [point(&arrow.centre), point(&arrow.origin)]));
        stream.log_static(format!("{BODY}/arms"), &arms.with_radii([0.01]).with_colors(white))?;
        let hubs = Points3D::new(
            arrows.iter().filter(|arrow| arrow.state % STATES == 0).map(|arrow| point(&arrow.centre)),
        );
        stream.log_static(format!("{BODY}/vehicles"), &hubs.with_radii([0.06]).with_colors(white))?;
        let origins = arrows.iter().map(|arrow| point(&arrow.origin));
        stream.log_static(THRUST, &Arrows3D::update_fields().with_origins(origins).with_radii([0.022]))?;

        for plot in [FORCE, TORQUE] {
            let achieved =
                SeriesLines::new().with_names(["x", "y", "z"]).with_colors(AXIS_COLOURS).with_widths([2.0]);
            stream.log_static(format!("{plot}/achieved"), &achieved)?;
            let reference = SeriesLines::new()
                .with_names(["reference"; 3])
                .with_colors([[200, 200, 200]; 3])
                .with_widths([0.5]);
            stream.log_static(format!("{plot}/reference"), &reference)?;
        }
        Ok(Self { stream, model, arrows, actual: Path::default(), reference: Path::default() })
    }

    pub fn draw(&mut self, frame: &Frame) -> RecordingStreamResult<()> {
        self.stream.set_duration_secs(TIMELINE, frame.time);
        let attitude = rerun::Quaternion::from_xyzw(frame.body.motion.attitude.coords.cast().into());
        self.stream
            .log(BODY, &Transform3D::from_translation_rotation(point(&frame.body.position), attitude))?;
        self.draw_thrust(&frame.state)?;

        let actual =
            self.actual.extended(&frame.body.position).with_colors([[255, 190, 60]]).with_radii([0.025]);
        self.stream.log(format!("{WORLD}/path/actual"), &actual)?;
        if let Some(setpoint) = &frame.setpoint {
            let reference =
                self.reference.extended(setpoint).with_colors([[110, 200, 255]]).with_radii([0.015]);
            self.stream.log(format!("{WORLD}/path/reference"), &reference)?;
        }
        frame.figures.as_ref().map_or(Ok(()), |figures| self.plot(figures))
    }

    fn draw_thrust(&self, state: &[f64]) -> RecordingStreamResult<()> {
        let (vectors, colours): (Vec<_>, Vec<_>) = (self.arrows.iter())
            .map(|arrow| {
                let [sin, cos] = [arrow.state, arrow.state + 1]
                    .map(|first| (state[first] + state[first + 2 * ARMS]) / arrow.rotors);
                (
                    point(&(sin * arrow.axes[0] + cos * arrow.axes[1])),
                    load_colour(self.model.squared_load(sin, cos).sqrt()),
                )
            })
            .unzip();
        self.stream.log(THRUST, &Arrows3D::update_fields().with_vectors(vectors).with_colors(colours))
    }

    fn plot(&self, figures: &Figures) -> RecordingStreamResult<()> {
        for (name, wrench) in [("achieved", figures.achieved), ("reference", figures.reference)] {
            for (plot, part) in [FORCE, TORQUE].into_iter().zip(wrench.as_slice().chunks(3)) {
                self.stream.log(format!("{plot}/{name}"), &Scalars::new(part.iter().copied()))?;
            }
        }
        if let Some(push) = figures.least_push {
            self.stream.log(LEAST_PUSH, &Scalars::single(push))?;
        }
        self.stream.log(COMPUTE_TIME, &Scalars::single(1e6 * figures.compute_time))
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

/// A trail whose cost stays bounded however long the flight is.
#[derive(Default)]
struct Path {
    points: Vec<[f32; 3]>,
    halvings: u32,
    seen: usize,
}

impl Path {
    fn extended(&mut self, position: &Vector3<f64>) -> LineStrips3D {
        if self.seen.is_multiple_of(1 << self.halvings) {
            self.points.push(point(position));
        }
        self.seen += 1;
        if self.points.len() == MOST_PATH_POINTS {
            self.points = self.points.iter().step_by(2).copied().collect();
            self.halvings += 1;
        }
        LineStrips3D::new([self.points.iter().copied().chain([point(position)]).collect::<Vec<_>>()])
    }
}
