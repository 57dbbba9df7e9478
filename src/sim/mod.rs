//! A fleet in flight, without ROS: the plant, flights, pose control and the figures that judge them.

mod actuators;
mod autopilot;
mod flight;
mod leaning;
mod metrics;
mod mismatch;
mod online;
mod pilot;
mod plant;
mod report;
mod rigid_body;
mod sensors;

pub use actuators::Actuators;
pub use autopilot::Autopilot;
pub use flight::{Flight, Setpoint};
pub use metrics::{Metrics, MetricsSum, Timings};
pub use mismatch::Mismatch;
pub use online::DelayedSolver;
pub use pilot::Pilot;
pub use plant::Plant;
pub use report::{Logbook, Report};
pub use rigid_body::BodyState;
