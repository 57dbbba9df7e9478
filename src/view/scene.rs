//! What is drawn: the payload with its vehicles and mounts, the floor, the paths and the plots.

use nalgebra::{Vector2, Vector3};
use rerun::{
    Boxes3D, Color, Ellipsoids3D, FillMode, LineStrips3D, RecordingStream, RecordingStreamResult, Scalars,
    SeriesLines, Transform3D, ViewCoordinates,
};

use super::drawing::{BODY, WORLD, point, quaternion};
use super::frame::{Figures, Frame};
use super::mounts::Mounts;
use super::parts::Parts;
use super::vehicles::Vehicles;
use crate::fleet::{ActuatorModel, Fleet, Shape};
use crate::sim::Flight;

pub const TIMELINE: &str = "time";
pub const FORCE: &str = "plots/force";
pub const TORQUE: &str = "plots/torque";
pub const LEAST_PUSH: &str = "plots/least_push";
pub const COMPUTE_TIME: &str = "plots/compute_time";
pub const MODE: &str = "plots/mode";

/// A path is thinned out by half when it has this many points.
const MOST_PATH_POINTS: usize = 400;
/// The floor reaches this far past any vehicle's centre (m).
const MARGIN: f64 = 0.4;
const AXIS_COLOURS: [[u8; 3]; 3] = [[230, 90, 80], [90, 200, 110], [90, 150, 240]];

/// Opposite corners of the piece of floor that lies under a flight.
#[derive(Clone, Copy)]
pub struct Floor([Vector3<f64>; 2]);

impl Floor {
    pub fn under(flight: &Flight, fleet: &Fleet) -> Option<Self> {
        let height = flight.floor(fleet)?;
        let reach = Vector2::repeat(
            MARGIN + fleet.mounts().iter().map(|mount| mount.position.norm()).fold(0.0, f64::max),
        );
        let parking = [0.0, flight.duration()].into_iter().flat_map(|time| flight.parking(fleet, time));
        let waypoints = flight.waypoint_times().map(|time| (flight.at(time).body.position.xy(), reach));
        let places =
            waypoints.chain(parking.map(|pose| (pose.translation.vector.xy(), Vector2::repeat(MARGIN))));
        let places = places.map(|(place, reach)| [place - reach, place + reach]);
        let [least, most] = places.reduce(|[least, most], [low, high]| [least.inf(&low), most.sup(&high)])?;
        Some(Self([least.push(height - 0.02), most.push(height - 0.002)]))
    }
}

/// Draws frames of one fleet.
pub struct Scene {
    stream: RecordingStream,
    vehicles: Vehicles,
    mounts: Mounts,
    parts: Parts,
    /// Whether the vehicles have been drawn in some place.
    placed: bool,
    actual: Path,
    reference: Path,
}

impl Scene {
    /// Draws what never changes.
    pub fn new(
        stream: RecordingStream,
        fleet: &Fleet,
        model: ActuatorModel,
        floor: Option<Floor>,
    ) -> RecordingStreamResult<Self> {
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
                    &Boxes3D::from_sizes([point(size)])
                        .with_fill_mode(FillMode::TransparentFillMajorWireframe)
                        .with_colors([grey]),
                )?;
            }
            None => {}
        }
        if let Some(Floor([least, most])) = floor {
            let slab = Boxes3D::from_mins_and_sizes([point(&least)], [point(&(most - least))]);
            stream.log_static(
                format!("{WORLD}/floor"),
                &slab.with_fill_mode(FillMode::Solid).with_colors([[58, 62, 68]]),
            )?;
        }
        let (vehicles, mounts) = (Vehicles::new(fleet, model), Mounts::new(&stream, fleet)?);
        let parts = Parts::new(&stream, fleet)?;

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
        Ok(Self {
            stream,
            vehicles,
            mounts,
            parts,
            placed: false,
            actual: Path::default(),
            reference: Path::default(),
        })
    }

    pub fn draw(&mut self, frame: &Frame) -> RecordingStreamResult<()> {
        self.stream.set_duration_secs(TIMELINE, frame.time);
        let attitude = quaternion(&frame.body.motion.attitude);
        self.stream
            .log(BODY, &Transform3D::from_translation_rotation(point(&frame.body.position), attitude))?;
        // Vehicles without poses keep their places on the payload.
        if !std::mem::replace(&mut self.placed, true) || !frame.poses.is_empty() {
            self.vehicles.place(&self.stream, frame)?;
            self.mounts.place(&self.stream, frame)?;
        }
        self.parts.draw(&self.stream, frame)?;
        self.vehicles.draw(&self.stream, frame)?;
        self.mounts.draw(&self.stream, frame)?;

        let actual =
            self.actual.extended(&frame.body.position).with_colors([[255, 190, 60]]).with_radii([0.012]);
        self.stream.log(format!("{WORLD}/path/actual"), &actual)?;
        if let Some(setpoint) = &frame.setpoint {
            let reference =
                self.reference.extended(setpoint).with_colors([[110, 200, 255]]).with_radii([0.007]);
            self.stream.log(format!("{WORLD}/path/reference"), &reference)?;
        }
        frame.figures.as_ref().map_or(Ok(()), |figures| self.plot(figures))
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
        self.stream.log(MODE, &Scalars::single(f64::from(figures.mode)))?;
        self.stream.log(COMPUTE_TIME, &Scalars::single(1e6 * figures.compute_time))
    }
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
