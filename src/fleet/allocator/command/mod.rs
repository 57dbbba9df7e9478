//! State and targets in, commands within rate and range out.

mod arm;
mod reallocation;
mod rotors;
pub mod virtual_actuators;

pub use self::rotors::RotorDrive;
