//! A fleet in flight, without ROS: the plant, flights, pose control and the figures that judge them.

mod actuators;
mod autopilot;
mod fetch;
mod flight;
mod floor;
mod judge;
mod leaning;
mod markers;
mod metrics;
mod mismatch;
mod motion_capture;
mod mujoco;
mod observer;
mod online;
mod orders;
mod pilot;
mod plant;
mod pose_errors;
pub(crate) mod python;
mod report;
mod rigid_body;
mod sensors;
mod simulation;

pub use actuators::Actuators;
pub use autopilot::{Autopilot, Steering};
pub use flight::{Flight, Setpoint};
pub use judge::Mishap;
pub use markers::Markers;
pub use metrics::{Metrics, MetricsSum, Timings};
pub use mismatch::Mismatch;
pub use motion_capture::{Capture, MotionCapture};
pub use mujoco::{Mujoco, export_mjcf};
pub use online::DelayedSolver;
pub use orders::Order;
pub use pilot::Pilot;
pub use plant::Plant;
pub use report::{GripReport, Logbook, Report};
pub use simulation::{Command, Simulation};

pub use crate::fleet::BodyState;
