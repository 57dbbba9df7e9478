//! Files that were written for a release mean today what they meant then.

use std::path::{Path, PathBuf};

use dcc_fleet::fleet::{ActuatorModel, Allocator, Fleet};
use dcc_fleet::sim::Flight;
use nalgebra::Vector3;

use crate::rig::*;

fn released(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/released/config").join(name)
}

#[test]
fn released_fleet_files_have_the_mass_and_the_hover_that_they_had() {
    // From `dcc_fleet check --json` of that release.
    let figures = [
        ("beam.yaml", 4, 31.08, 0.2558899),
        ("single.yaml", 1, 4.04, 0.1587837),
        ("voliro_x.yaml", 16, 98.5352828, 0.2676000),
    ];
    for (name, size, mass, peak_load) in figures {
        let fleet = Fleet::load(Some(&released(name)), None).unwrap();
        let allocator = Allocator::new(fleet.clone(), settings(ActuatorModel::Rotors)).unwrap();
        let (state, _) = allocator.optimum(&hover(&fleet)).unwrap();
        let measured = fleet.measure(ActuatorModel::Rotors, &state, &Vector3::zeros());
        assert_eq!(fleet.size(), size, "{name}");
        assert!((fleet.total().mass - mass).abs() < 1e-6, "{name}");
        assert!((measured.peak_load - peak_load).abs() < 1e-6, "{name}");
    }
}

#[test]
fn the_released_flight_file_has_the_path_that_it_had() {
    let flight = Flight::load(Some(&released("waypoints.yaml"))).unwrap();
    let third = flight.at(3.5).body;
    let (roll, _, yaw) = third.motion.attitude.euler_angles();
    assert_eq!((flight.duration(), flight.waypoint_times().len()), (7.0, 5));
    assert_eq!(third.position, Vector3::new(3.0, 0.0, 2.5));
    assert!(largest_difference(&[roll.to_degrees(), yaw.to_degrees()], &[30.0, 90.0]) < 1e-9);
}
