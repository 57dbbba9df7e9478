//! The fleet allocator and its simulation, without ROS.

mod airframes;
mod budget;
mod carrying;
mod crates;
mod crew;
mod faults;
mod feedback;
mod fetching;
mod files;
mod flight;
mod laws;
mod lies;
mod limits;
mod mechanics;
mod mismatch;
mod optimum;
mod pads;
mod piloting;
mod random;
mod readings;
mod released;
mod rig;
mod safety;
mod shaping;
mod tilt;
mod wiring;
