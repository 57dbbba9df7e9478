//! Flights: minimum-jerk moves between waypoints. See `docs/fleet-file.md` for the file.

use std::path::Path;

use nalgebra::{UnitQuaternion, Vector3};
use serde::Deserialize;

use super::BodyState;
use super::fetch::Fetch;
use crate::fleet::{Acceleration, Motion, join};
use crate::input::{InputError, expect_version, parse_yaml, read_yaml, within};

const VERSION: u32 = 1;
/// How long a flight goes on after its last waypoint, unless its file says (s).
const SETTLING: f64 = 0.25;
/// The weight passes between the floor and the vehicles in this time (s), if the rest is long enough.
const HANDOVER: f64 = 1.0;
const LONGEST: f64 = 1e6;

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a flight file's keys, starting with `version: 1`")]
struct FlightFile {
    version: u32,
    duration: Option<f64>,
    #[serde(default)]
    disarm: bool,
    fetch: Option<Fetch>,
    waypoints: Vec<Waypoint>,
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a waypoint such as {time: 1, position: [0, 0, 2]}")]
struct Waypoint {
    time: f64,
    position: [f64; 3],
    #[serde(default)]
    rpy_deg: [f64; 3],
    #[serde(default)]
    on_floor: bool,
}

impl Waypoint {
    fn attitude(&self) -> UnitQuaternion<f64> {
        let [roll, pitch, yaw] = self.rpy_deg.map(f64::to_radians);
        UnitQuaternion::from_euler_angles(roll, pitch, yaw)
    }

    fn validate(&self, before: Option<&Self>) -> Result<(), InputError> {
        within("time", self.time, 0.0..=LONGEST, "s")?;
        if let Some(before) = before.filter(|before| self.time < before.time + 0.999e-3) {
            return Err(InputError::new(
                "time",
                format!("must be at least 1 ms after the {} s before it", before.time),
            ));
        }
        let moved = |before: &Self| (before.position, before.rpy_deg) != (self.position, self.rpy_deg);
        if self.on_floor && before.is_some_and(|before| before.on_floor && moved(before)) {
            return Err(InputError::new(
                "on_floor",
                "would drag the payload; put a waypoint in the air before it",
            ));
        }
        self.position.iter().try_for_each(|&part| within("position", part, -1e6..=1e6, "m"))?;
        self.rpy_deg.iter().try_for_each(|&angle| within("rpy_deg", angle, -360.0..=360.0, "degrees"))
    }
}

/// Where the payload should be at one instant.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Setpoint {
    /// Its pose and velocity.
    pub body: BodyState,
    /// In the world, gravity aside (m/s²).
    pub acceleration: Vector3<f64>,
    /// In the payload's frame (rad/s²).
    pub angular_acceleration: Vector3<f64>,
}

impl Setpoint {
    /// The [`Acceleration`] of a payload that is exactly here, under `gravity` (m/s²).
    pub fn felt_acceleration(&self, gravity: f64) -> Acceleration {
        let felt = self.body.motion.attitude.inverse() * (self.acceleration + gravity * Vector3::z());
        join(felt, self.angular_acceleration)
    }
}

/// A payload trajectory that comes to rest at each waypoint and turns the short way between them.
#[derive(Clone, Debug, PartialEq)]
pub struct Flight {
    waypoints: Vec<Waypoint>,
    duration: f64,
    disarm: bool,
    pub(super) fetch: Option<Fetch>,
}

impl Flight {
    /// The paper's flight: from the origin at 0.25 s to (2, 2, 2) m at 1.25 s, ending at 1.5 s.
    pub fn paper() -> Self {
        Self::diagonal(0.25, 1.25, 1.5)
    }

    /// From the origin at `start` to (2, 2, 2) m at `arrival`, ending at `duration` (all in s).
    pub(crate) fn diagonal(start: f64, arrival: f64, duration: f64) -> Self {
        let waypoint =
            |time, place| Waypoint { time, position: [place; 3], rpy_deg: [0.0; 3], on_floor: false };
        Self {
            waypoints: vec![waypoint(start, 0.0), waypoint(arrival, 2.0)],
            duration,
            disarm: false,
            fetch: None,
        }
    }

    /// The flight of `file`, or the paper's.
    ///
    /// # Errors
    /// The file is unreadable or wrong.
    pub fn load(file: Option<&Path>) -> Result<Self, InputError> {
        file.map_or_else(|| Ok(Self::paper()), |path| read_yaml(path, Self::build))
    }

    fn build(
        FlightFile { version, duration, disarm, fetch, mut waypoints }: FlightFile,
    ) -> Result<Self, InputError> {
        expect_version(version, VERSION)?;
        let end =
            waypoints.last().ok_or_else(|| InputError::new("waypoints", "must list at least one"))?.time;
        for (index, waypoint) in waypoints.iter().enumerate() {
            waypoint
                .validate(waypoints[..index].last())
                .map_err(|e| e.inside(format_args!("waypoints[{index}]")))?;
        }
        duration.map_or(Ok(()), |duration| within("duration", duration, end..=LONGEST, "s"))?;
        let mut grounded = waypoints.iter().enumerate().filter(|(_, waypoint)| waypoint.on_floor);
        let height = grounded.next().map(|(_, first)| first.position[2]);
        if let Some((index, _)) = grounded.find(|(_, waypoint)| Some(waypoint.position[2]) != height) {
            let cause = "must be at the height of the first waypoint on the floor";
            return Err(InputError::new(format!("waypoints[{index}].position"), cause));
        }
        let lands = waypoints[waypoints.len() - 1].on_floor;
        if disarm && !lands {
            return Err(InputError::new("disarm", "needs `on_floor: true` in the last waypoint"));
        }
        let duration = duration.unwrap_or(end + SETTLING + if lands { HANDOVER } else { 0.0 });
        let Some(fetch) = fetch else { return Ok(Self { waypoints, duration, disarm, fetch }) };
        fetch.validate().map_err(|error| error.inside("fetch"))?;
        if !(waypoints[0].on_floor && lands) {
            return Err(InputError::new(
                "fetch",
                "needs `on_floor: true` in the first and the last waypoint",
            ));
        }
        waypoints.iter_mut().for_each(|waypoint| waypoint.time += fetch.coming());
        let duration = fetch.coming() + duration.max(end + HANDOVER + SETTLING) + fetch.going();
        Ok(Self { waypoints, duration, disarm: true, fetch: Some(fetch) })
    }

    /// The flight that the `text` of a flight file describes.
    ///
    /// # Errors
    /// The text is no flight file.
    pub fn from_yaml(text: &str) -> Result<Self, InputError> {
        parse_yaml(text, Self::build)
    }

    /// When the floor has all the weight again, if the flight ends on it (s).
    pub(super) fn set_down_at(&self) -> f64 {
        self.waypoint_times().last().unwrap_or_default() + HANDOVER
    }

    /// The payload at its first waypoint on the floor, if it has one.
    pub fn resting_pose(&self) -> Option<BodyState> {
        self.waypoints.iter().find(|waypoint| waypoint.on_floor).map(|waypoint| self.at(waypoint.time).body)
    }

    /// The part of the payload's weight that the floor should carry at `time` (s).
    pub fn floor_share(&self, time: f64) -> f64 {
        let (all, next) = (&self.waypoints, self.waypoints.partition_point(|waypoint| waypoint.time <= time));
        let (from, to) = (next.saturating_sub(1), next.min(all.len() - 1));
        if !(all[from].on_floor && all[to].on_floor) {
            return 0.0;
        }
        let landing =
            all[..from].iter().rposition(|waypoint| !waypoint.on_floor).map(|aloft| all[aloft + 1].time);
        let lift_off =
            all[to..].iter().position(|waypoint| !waypoint.on_floor).map(|aloft| all[to + aloft - 1].time);
        let begun = self.fetch.map_or(0.0, |fetch| fetch.coming());
        let longest =
            lift_off.map_or(HANDOVER, |end| landing.map_or(end - begun, |start| (end - start) / 2.0));
        let from_flight = landing.map(|start| time - start).into_iter().chain(lift_off.map(|end| end - time));
        let span = longest.clamp(1e-9, HANDOVER);
        minimum_jerk(from_flight.fold(span, f64::min), span)[0]
    }

    /// Whether the rotors should be off at `time` (s).
    pub fn is_disarmed(&self, time: f64) -> bool {
        self.disarmed_from().is_some_and(|end| time >= end)
    }

    /// In s.
    pub(super) fn disarmed_from(&self) -> Option<f64> {
        self.disarm.then(|| self.set_down_at() + self.fetch.map_or(0.0, |fetch| fetch.going()))
    }

    /// In s.
    pub fn duration(&self) -> f64 {
        self.duration
    }

    /// The times of the waypoints (s).
    pub fn waypoint_times(&self) -> impl ExactSizeIterator<Item = f64> {
        self.waypoints.iter().map(|waypoint| waypoint.time)
    }

    /// The setpoint at `time` (s). The payload rests before the first waypoint and after the last.
    pub fn at(&self, time: f64) -> Setpoint {
        let next = self.waypoints.partition_point(|waypoint| waypoint.time <= time);
        let (from, to) =
            (&self.waypoints[next.saturating_sub(1)], &self.waypoints[next.min(self.waypoints.len() - 1)]);
        let span = to.time - from.time;
        let [done, speed, acceleration] =
            if span > 0.0 { minimum_jerk(time - from.time, span) } else { [0.0; 3] };

        let start = Vector3::from(from.position);
        let travel = Vector3::from(to.position) - start;
        let turn = (from.attitude().inverse() * to.attitude()).scaled_axis();
        let attitude = from.attitude() * UnitQuaternion::from_scaled_axis(done * turn);
        let motion = Motion { attitude, angular_velocity: speed * turn };
        Setpoint {
            body: BodyState { position: start + done * travel, velocity: speed * travel, motion },
            acceleration: acceleration * travel,
            angular_acceleration: acceleration * turn,
        }
    }
}

/// The part of a move that is done at `time` into its `span`, and its first two derivatives.
fn minimum_jerk(time: f64, span: f64) -> [f64; 3] {
    let s = time / span;
    [
        s.powi(3) * (10.0 - 15.0 * s + 6.0 * s * s),
        30.0 * (s * (1.0 - s)).powi(2) / span,
        60.0 * s * (1.0 - s) * (1.0 - 2.0 * s) / span.powi(2),
    ]
}
