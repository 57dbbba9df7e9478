//! Samples the topics into frames.

use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;

use r2r::dcc_fleet::msg::{AllocationStatus, CarryStatus, FleetActuators, GripStatus};
use r2r::geometry_msgs::msg::PoseStamped;
use r2r::nav_msgs::msg::Odometry;
use rerun::RecordingStream;

use super::canvas::{self, Canvas};
use super::frame::{Figures, Frame, Part};
use super::scene::Floor;
use crate::fleet::Fleet;
use crate::ros::frames::Frames;
use crate::ros::node::{IDLE, Node};
use crate::ros::parameters::{
    ACTUATOR_MODEL, FLEET_FILE, FLEET_SIZE, FLIGHT_FILE, Kind, Parameters, Spec, USE_SIM_TIME, Values,
};
use crate::ros::process;
use crate::ros::vehicle_inboxes::VehicleInboxes;
use crate::ros::{Error, convert, topics};

/// The time between frames, by the states' stamps (ns).
const FRAME_PERIOD: i64 = 20_000_000;

const PARAMETERS: &[Spec] = &[
    FLEET_SIZE,
    FLEET_FILE,
    ACTUATOR_MODEL,
    FLIGHT_FILE,
    Spec::fixed(
        "viewer",
        Kind::Text,
        "auto",
        "`auto` opens a window if there is a display, and otherwise records. `off` opens none. Or the address of a running viewer.",
    ),
    Spec::fixed("recording", Kind::Text, "", "A rerun recording to write."),
    USE_SIM_TIME,
];

/// Runs the node until a signal ends it.
pub fn main() -> ExitCode {
    process::main("viewer", PARAMETERS, run)
}

fn run(node: &mut Node, mut parameters: Parameters) -> Result<(), Error> {
    let (fleet, model) = (parameters.values.fleet()?, parameters.values.actuator_model());
    let floor = Floor::under(&parameters.values.flight()?, &fleet);
    let streams = open_streams(node, &parameters.values, &fleet)?;
    let canvases: Vec<Canvas> =
        streams.into_iter().map(|stream| Canvas::new(stream, fleet.clone(), model, floor)).collect();
    let mut odometry = node.subscribe::<Odometry>(topics::ODOMETRY)?;
    let mut setpoints = node.subscribe::<PoseStamped>(topics::SETPOINT)?;
    let mut statuses = node.subscribe::<AllocationStatus>(topics::STATUS)?;
    let mut grips = node.subscribe::<GripStatus>(topics::GRIP_STATUS)?;
    let mut carrying = node.subscribe::<CarryStatus>(topics::CARRY_STATUS)?;
    let mut vehicles = VehicleInboxes::<Odometry>::new(node, &fleet, topics::VEHICLE_ODOMETRY);
    // The simulator takes this last subscription as the sign that the viewer is ready.
    let mut states = node.subscribe::<FleetActuators>(topics::STATE)?;

    let (mut frame, mut timeline) = (Frame::default(), Timeline::default());
    while node.spin(IDLE) {
        parameters.serve(node, |_| Ok(()));
        frame.body = odometry
            .newest()
            .and_then(|message| Frames::default().body_state(&message).ok())
            .unwrap_or(frame.body);
        frame.setpoint =
            setpoints.newest().map(|message| convert::point(&message.pose.position)).or(frame.setpoint);
        frame.figures = statuses.newest().map(|status| figures(&status, frame.figures)).or(frame.figures);
        if let Some(grip) = grips.newest() {
            (frame.external, frame.failed) = (convert::wrench(&grip.external_wrench), grip.failed_rotors);
        }
        if let Some(status) = carrying.newest() {
            frame.parts = parts(&status);
        }
        for (vehicle, message) in vehicles.newest(node) {
            let body = Frames::default().vehicle_state(&fleet.mounts()[vehicle].name, &message);
            frame.poses.extend(body.map(|body| (vehicle, body.pose())));
        }
        let Some(state) = states.newest() else { continue };
        let Some(time) = timeline.next_frame(convert::nanoseconds(&state.header.stamp)) else { continue };
        if let Err(cause) = convert::check_values(&state.values, fleet.states()) {
            node.warn(format_args!("dropped {}: {cause}", topics::STATE));
            continue;
        }
        let finished =
            Arc::new(Frame { time, state: state.values, figures: frame.figures.take(), ..frame.clone() });
        if canvases.iter().filter(|canvas| !canvas.offer(&finished)).count() > 0 {
            node.warn("drawing cannot keep up, so frames are dropped");
        }
    }
    Canvas::close_all(canvases).iter().for_each(|trouble| node.warn(trouble));
    Ok(())
}

fn open_streams(node: &mut Node, values: &Values, fleet: &Fleet) -> Result<Vec<RecordingStream>, Error> {
    let has_display = ["DISPLAY", "WAYLAND_DISPLAY"]
        .iter()
        .any(|name| std::env::var_os(name).is_some_and(|v| !v.is_empty()));
    let live = match values.text("viewer") {
        "off" => None,
        "auto" if has_display => {
            canvas::open_window(fleet, || node.spin(IDLE)).map_err(|error| node.warn(error)).ok()
        }
        "auto" => None,
        address => {
            let stream = canvas::connect_to(address, fleet)?;
            if let Err(cause) = canvas::reach(address) {
                node.warn(format_args!(
                    "no viewer answers at `{address}`: {cause}. Start `rerun` there, or check the address"
                ));
            }
            Some(stream)
        }
    };
    let unseen = live.is_none() && values.text("viewer") == "auto";
    let recording = values.path("recording").map(PathBuf::from).or_else(|| unseen.then(new_recording_path));
    let file = recording.as_deref().map(|path| canvas::record_to(path, fleet)).transpose()?;
    recording.iter().for_each(|path| node.info(format_args!("recording to {}", path.display())));
    Ok(live.into_iter().chain(file).collect())
}

/// A name in the current folder that replaces no earlier recording.
fn new_recording_path() -> PathBuf {
    let paths = (1..).map(|number| PathBuf::from(format!("dcc_fleet_{number}.rrd")));
    // Creating the file claims the name. Any other failure shows when the recording is opened.
    let is_taken = |path: &PathBuf| {
        std::fs::File::create_new(path).is_err_and(|e| e.kind() == std::io::ErrorKind::AlreadyExists)
    };
    paths.into_iter().find(|path| !is_taken(path)).unwrap_or_default()
}

fn figures(status: &AllocationStatus, earlier: Option<Figures>) -> Figures {
    let achieved = convert::wrench(&status.achieved_wrench);
    let push = (status.least_push_vehicle >= 0).then_some(status.least_push);
    Figures {
        achieved,
        reference: achieved + convert::wrench(&status.unallocated_wrench),
        least_push: push.into_iter().chain(earlier.and_then(|earlier| earlier.least_push)).reduce(f64::min),
        mode: status.mode.max(earlier.map_or(0, |earlier| earlier.mode)),
        compute_time: status.compute_time.max(earlier.map_or(0.0, |earlier| earlier.compute_time)),
    }
}

fn parts(CarryStatus { phase, has_pose, slip, thrust_scale, .. }: &CarryStatus) -> Vec<Part> {
    let touching = [CarryStatus::SQUEEZING as u8, CarryStatus::GRIPPING as u8];
    let part = |(vehicle, &phase): (usize, &u8)| {
        Some(Part {
            phase,
            touches: touching.contains(&phase),
            has_pose: *has_pose.get(vehicle)?,
            slip: *slip.get(vehicle)?,
            thrust_scale: *thrust_scale.get(vehicle)?,
        })
    };
    phase.iter().enumerate().map_while(part).collect()
}

/// Turns stamps into a time that starts at zero and runs on through jumps of the clock.
#[derive(Default)]
struct Timeline {
    /// The last frame's stamp and time (ns), and whether it had a stamp of its own.
    last: Option<(i64, i64, bool)>,
}

impl Timeline {
    /// The time (s) of a frame for this stamp, if one is due.
    fn next_frame(&mut self, stamp: i64) -> Option<f64> {
        let stamped = stamp != 0;
        let stamp = if stamped { stamp } else { convert::wall_time() };
        let time = match self.last {
            Some((last, time, was_stamped)) if was_stamped == stamped => match stamp.saturating_sub(last) {
                0..FRAME_PERIOD => return None,
                step @ FRAME_PERIOD..10_000_000_000 => time + step,
                _ => time + FRAME_PERIOD,
            },
            Some((_, time, _)) => time + FRAME_PERIOD,
            None => 0,
        };
        self.last = Some((stamp, time, stamped));
        Some(convert::seconds(time))
    }
}
