//! What a flight file means.

use std::fmt;

use dcc_fleet::sim::Flight;
use serde::Serialize;

use super::roll_pitch_yaw;

#[derive(Serialize)]
pub struct FlightSummary {
    duration_s: f64,
    fetch: bool,
    waypoints: Vec<WaypointSummary>,
}

#[derive(Serialize)]
struct WaypointSummary {
    time: f64,
    position: [f64; 3],
    rpy_deg: [f64; 3],
    on_floor: bool,
}

impl FlightSummary {
    pub fn new(flight: &Flight) -> Self {
        let waypoint = |time| {
            let body = flight.at(time).body;
            WaypointSummary {
                time,
                position: body.position.into(),
                rpy_deg: roll_pitch_yaw(body.motion.attitude.euler_angles()),
                on_floor: [-5e-4, 5e-4].iter().any(|shift| flight.floor_share(time + shift) > 0.0),
            }
        };
        Self {
            duration_s: flight.duration(),
            fetch: flight.is_fetch(),
            waypoints: flight.waypoint_times().map(waypoint).collect(),
        }
    }
}

impl fmt::Display for FlightSummary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "flight of {} s through {} waypoints", self.duration_s, self.waypoints.len())?;
        if self.fetch {
            f.write_str(", with vehicles that start and end on the floor")?;
        }
        self.waypoints.iter().try_for_each(|WaypointSummary { time, position, rpy_deg, on_floor }| {
            write!(
                f,
                "\n  {time} s: at {position:?} m, turned {rpy_deg:?} degrees{}",
                if *on_floor { ", on the floor" } else { "" }
            )
        })
    }
}
