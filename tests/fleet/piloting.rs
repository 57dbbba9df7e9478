//! The autopilot: disturbances, lift-off and landing.

use dcc_fleet::fleet::ActuatorModel::Rotors;
use dcc_fleet::fleet::{Fleet, Frame};
use dcc_fleet::sim::{Autopilot, Flight, Mismatch, Plant};

use crate::rig::*;

fn flight(keys: &str) -> Result<Flight, String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, format!("{{version: 1, {keys}}}")).unwrap();
    Flight::load(Some(file.path())).map_err(|error| error.to_string())
}

/// Flies a plant with the keys of a plant file, and returns it with its largest error of position (m).
fn fly(fleet: Fleet, flight: &Flight, keys: &str) -> (Plant, f64) {
    let mismatch = Mismatch::from_yaml(&format!("{{version: 1, {keys}}}")).unwrap();
    let mut autopilot = Autopilot::new(fleet.clone(), Rotors, flight.clone()).unwrap();
    let plant = Plant::for_flight(&fleet, Rotors, flight, &mismatch).unwrap();
    let (mut rig, mut error) = (Rig::new(fleet.clone(), Rotors), 0.0_f64);
    rig.plant = plant;
    while rig.time < flight.duration() {
        let body = rig.plant.body;
        autopilot.observe(rig.time, &body, &fleet.rotor_wrench(rig.plant.state()));
        let steering = autopilot.steer(rig.time, &body);
        rig.allocator.set_motion(body.motion).unwrap();
        rig.allocator.set_external_wrench(rig.time, steering.external, Frame::Payload).unwrap();
        error = error.max((body.position - flight.at(rig.time).body.position).norm());
        rig.tick(Some(steering.reference));
    }
    (rig.plant, error)
}

#[test]
fn vehicles_keep_their_push_on_a_payload_that_differs_from_its_file() {
    let hover = flight("duration: 3, waypoints: [{time: 0, position: [0, 0, 0]}]").unwrap();
    for keys in ["payload_mass_scale: 1.2", "payload_mass_scale: 0.8", "payload_offset: [0.05, 0, 0]"] {
        let (plant, _) = fly(sphere(16), &hover, keys);
        let (push, _) = plant.measure().least_push.unwrap();
        assert!((push - 1.0).abs() < 0.02 && plant.body.position.norm() < 1e-5, "{keys}: {push} N");
    }
}

#[test]
fn the_crate_goes_from_floor_to_floor_and_the_floor_takes_its_weight_back() {
    let flight = Flight::load(Some(&config("pick_and_place.yaml"))).unwrap();
    let (plant, largest_error) = fly(shipped("crate.yaml"), &flight, "payload_mass_scale: 1.1");
    let (measured, goal) = (plant.measure(), flight.at(flight.duration()).body);
    assert!(largest_error < 3e-3 && (plant.body.position - goal.position).norm() < 1e-4, "{largest_error}");
    assert!(
        measured.wrench.norm() < 0.1 && (measured.least_push.unwrap().0 - 5.0).abs() < 0.05,
        "{measured:?}"
    );
}

#[test]
fn the_floor_carries_the_weight_between_landing_and_lift_off() {
    let at = |time, height, on_floor| {
        format!("{{time: {time}, position: [0, 0, {height}], on_floor: {on_floor}}}")
    };
    let waypoints =
        [at(2, 0, true), at(3, 1, false), at(4, 0, true), at(8, 0, true), at(9, 1, false)].join(", ");
    let flight = flight(&format!("waypoints: [{waypoints}]")).unwrap();
    let shares = [0.0, 1.0, 1.5, 2.0, 3.5, 4.0, 4.5, 6.0, 7.5, 8.5].map(|time| flight.floor_share(time));
    assert_eq!(shares, [1.0, 1.0, 0.5, 0.0, 0.0, 0.0, 0.5, 1.0, 0.5, 0.0]);
}

#[test]
fn a_flight_may_not_drag_the_payload_or_disarm_in_the_air() {
    let (rest, aloft) = ("{time: 0, position: [0, 0, 0], on_floor: true}", "{time: 1, position: [0, 0, 1]}");
    for (keys, cause) in [
        (format!("waypoints: [{rest}, {{time: 1, position: [1, 0, 0], on_floor: true}}]"), "would drag"),
        (format!("waypoints: [{rest}, {aloft}, {{time: 2, position: [0, 0, 1], on_floor: true}}]"), "height"),
        (format!("disarm: true, waypoints: [{rest}, {aloft}]"), "last waypoint"),
    ] {
        assert!(flight(&keys).unwrap_err().contains(cause), "{keys}");
    }
}
