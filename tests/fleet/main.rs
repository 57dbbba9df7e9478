//! The fleet allocator and its simulation, without ROS.

mod faults;
mod files;
mod flight;
mod laws;
mod limits;
mod mechanics;
mod optimum;
mod random;
mod released;
mod rig;
mod shaping;
mod tilt;
