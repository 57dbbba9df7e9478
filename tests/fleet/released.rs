//! Files that were written for a release mean today what they meant then.

use std::path::{Path, PathBuf};

use dcc_fleet::fleet::{ActuatorModel, Allocator, Fleet};
use dcc_fleet::sim::{Flight, Mismatch};
use nalgebra::Vector3;

use crate::rig::*;

fn released(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/released").join(name)
}

#[test]
fn released_fleet_files_have_the_mass_and_the_hover_that_they_had() {
    // From `dcc_fleet check --json` of each release. For the sphere's pads it is Clarabel's load, which
    // 652c819 missed by 1.2e-6.
    let figures = [
        ("config/beam.yaml", 4, 31.08, 0.2558899),
        ("config/single.yaml", 1, 4.04, 0.1587837),
        ("config/voliro_x.yaml", 16, 98.5352828, 0.2676000),
        ("652c819/config/beam.yaml", 4, 31.08, 0.2558899),
        ("652c819/config/crate.yaml", 4, 26.16, 0.5844988),
        ("652c819/config/single.yaml", 1, 4.04, 0.1587837),
        ("652c819/config/sphere_pads.yaml", 16, 98.5352828, 0.6248210),
        ("652c819/config/voliro_x.yaml", 16, 98.5352828, 0.2676000),
        ("652c819/config/airframes/beetle_omni.yaml", 1, 3.04, 0.2485200),
        ("652c819/config/airframes/beetle_omni_fleet.yaml", 4, 18.16, 0.3711450),
        ("652c819/config/airframes/firefly.yaml", 1, 1.568, 0.4270665),
        ("652c819/config/airframes/firefly_fleet.yaml", 4, 8.272, 0.5632484),
        ("652c819/config/airframes/mixed_fleet.yaml", 4, 16.648, 0.5719860),
        ("652c819/config/airframes/tilting_quad.yaml", 1, 4.0, 0.4087500),
        ("652c819/config/airframes/tilting_quad_fleet.yaml", 4, 20.0, 0.5109375),
        ("652c819/config/airframes/voliro_x.yaml", 1, 4.04, 0.1587837),
        ("652c819/config/airframes/voliro_x_fleet.yaml", 4, 26.16, 0.2570409),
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
    let flight = Flight::load(Some(&released("config/waypoints.yaml"))).unwrap();
    let third = flight.at(3.5).body;
    let (roll, _, yaw) = third.motion.attitude.euler_angles();
    assert_eq!((flight.duration(), flight.waypoint_times().len()), (7.0, 5));
    assert_eq!(third.position, Vector3::new(3.0, 0.0, 2.5));
    assert!(largest_difference(&[roll.to_degrees(), yaw.to_degrees()], &[30.0, 90.0]) < 1e-9);
}

#[test]
fn released_flights_still_start_and_end_on_the_floor() {
    let load = |name| Flight::load(Some(&released(&format!("652c819/config/{name}.yaml")))).unwrap();
    let (gentle, carrying) = (load("gentle"), load("pick_and_place"));
    assert_eq!((gentle.duration(), carrying.duration()), (10.0, 10.25));
    assert_eq!([0.0, 5.0, 10.25].map(|time| carrying.floor_share(time)), [1.0, 0.0, 1.0]);
    assert_eq!(carrying.at(7.0).body.position, Vector3::new(2.0, 0.0, 1.1));
}

#[test]
fn the_released_plant_file_has_the_lags_and_the_fault_that_it_had() {
    let file = released("652c819/config/plant.yaml");
    let plant = Mismatch::load(Some(&file), &single(""), ActuatorModel::Rotors).unwrap();
    assert_eq!((plant.rotor_lag, plant.tilt_lag), (Some([0.0125, 0.025]), Some(0.04)));
    assert_eq!((plant.delay, plant.speed_noise, plant.tilt_step), (0.005, 0.005, 0.0015));
    assert!(plant.to_string().ends_with("from 1 s      rotor(2) of vehicle 0 gives 0.5 of its thrust"));
}
