//! Vehicles that take off, grip, carry, let go and land, and what they refuse.

use dcc_fleet::fleet::{Allocator, BodyState, Fleet, Hindrance, Phase, Settings, Tracking};
use dcc_fleet::nalgebra::{Isometry3, Translation3};
use dcc_fleet::sim::{Flight, Mishap, Simulation};

use crate::crew::*;

fn phase(crew: &Crew) -> Phase {
    crew.allocator.vehicle_status(0).unwrap().phase
}

#[test]
#[ignore = "needs MuJoCo"]
fn the_vehicles_do_the_whole_job_and_learn_their_thrust() {
    let mut crew = crate_crew("fetch", UNEVEN);
    let (mut phases, mut nearest, mut mislearnt) = (Vec::new(), f64::MAX, 0.0_f64);
    crew.fly_until(|crew| {
        phases.push(phase(crew));
        let bodies = crew.plant.free_bodies();
        for (vehicle, body) in &bodies {
            nearest = nearest.min((body.position - bodies[(vehicle + 1) % 4].1.position).norm());
            let learnt = crew.allocator.vehicle_status(*vehicle).unwrap().thrust_scale;
            if phase(crew) == Phase::Gripping {
                mislearnt = mislearnt.max((learnt - crew.mismatch.thrust_at(*vehicle, crew.time)).abs());
            }
        }
        false
    });
    assert_holds(&format!("fetch, with the thrust learnt to {mislearnt:.3}"), &mut crew);
    phases.dedup();
    use Phase::*;
    assert_eq!(phases, [Parked, Approaching, Squeezing, Gripping, Releasing, Free, Parked]);
    assert!(nearest > 1.3 && mislearnt < 0.03 && !crew.allocator.is_armed());
    assert!(crew.logbook.grip_report(&crew.plant).report.min_push_n >= Some(5.0));
    let parking = crew.flight.parking(crew.allocator.fleet(), crew.time);
    for ((_, body), place) in crew.plant.free_bodies().into_iter().zip(parking) {
        assert!((body.position - place.translation.vector).norm() < 0.05 && body.velocity.norm() < 0.01);
    }
}

#[test]
#[ignore = "needs MuJoCo"]
fn a_fleet_that_carries_neither_lets_go_nor_takes_setpoints() {
    let mut crew = crate_crew("pick_and_place", "seed: 0");
    crew.fly_to(3.5);
    assert_eq!(crew.allocator.release(), Err(Hindrance::Carrying));
    assert_eq!(crew.allocator.set_vehicle_setpoint(2, Isometry3::identity()), Err(Hindrance::NotFree(2)));
    assert_holds("refused", &mut crew);
    assert_eq!(crew.allocator.release(), Ok(()));
}

#[test]
#[ignore = "needs MuJoCo"]
fn an_approach_is_given_up_if_a_pose_is_lost_and_the_vehicles_hover() {
    let mut crew = crate_crew("fetch", UNEVEN);
    crew.orders.truncate(2);
    crew.tamper =
        Box::new(|capture| capture.vehicles.retain(|&(vehicle, _)| vehicle != 3 || capture.time < 2.5));
    crew.fly_to(4.0);
    assert_eq!((crew.allocator.setback(), phase(&crew)), (Some(Hindrance::NoPose(3)), Phase::Free));
    crew.finish();
    assert_eq!(crew.logbook.mishap(), Some(Mishap::NeverGripped));
    assert!(crew.plant.free_bodies()[..3].iter().all(|(_, body)| body.velocity.norm() < 0.05));
}

#[test]
#[ignore = "needs MuJoCo"]
fn a_crate_that_is_too_heavy_to_lift_fails_the_flight() {
    let mut crew = crate_crew("fetch", "payload_mass_scale: 10, friction: 2");
    assert!(!crew.finish().report.completed);
    assert!(matches!(crew.logbook.mishap(), Some(Mishap::NeverLifted | Mishap::PayloadLost(_))));
}

#[test]
#[ignore = "needs MuJoCo"]
fn a_free_vehicle_whose_pose_jumps_hovers_where_it_is() {
    let mut crew = crate_crew("fetch", UNEVEN);
    crew.orders.truncate(1);
    crew.tamper =
        Box::new(|capture| capture.vehicles[0].1.position.x += if capture.time > 4.0 { 1.0 } else { 0.0 });
    crew.fly_to(1.0);
    crew.allocator.set_vehicle_setpoint(0, Translation3::new(3.0, 0.5, 1.0).into()).unwrap();
    crew.fly_to(4.0);
    let before = crew.plant.free_bodies()[0].1.position;
    assert!((before - Translation3::new(3.0, 0.5, 1.0).vector).norm() < 0.02, "{before}");
    crew.fly_to(7.0);
    assert!((crew.plant.free_bodies()[0].1.position - before).norm() < 0.02);
    assert!(crew.plant.free_bodies()[1..].iter().all(|(_, body)| body.position.z < 0.16));
}

/// An armed allocator whose vehicles are parked behind the seats of these `places`.
fn parked(places: [usize; 4]) -> Allocator {
    let mut allocator = Allocator::new(fleet("crate"), Settings::default()).unwrap();
    allocator.start_apart().unwrap();
    let flight = flight("fetch");
    let parking = flight.parking(allocator.fleet(), 0.0);
    allocator.observe_payload(0.0, flight.at(0.0).body).unwrap();
    for (vehicle, place) in places.into_iter().enumerate() {
        allocator.observe_vehicle(vehicle, 0.0, BodyState::at_rest(&parking[place])).unwrap();
    }
    allocator.tick(0.0, &mut [0.0; 96]).unwrap();
    allocator
}

#[test]
fn a_pose_that_repeats_counts_as_stopped_only_if_it_had_noise() {
    for (noise, tracking) in [(0.0, Tracking::Tracked), (3e-4, Tracking::Stopped)] {
        let (mut allocator, mut rng) = (parked([0, 1, 2, 3]), fastrand::Rng::with_seed(1));
        let mut body = BodyState::default();
        for tick in 1..400 {
            // It is carried to another place at first, and later repeats.
            body.position.x += if tick < 200 { noise * (rng.f64() - 0.5) } else { 0.0 };
            allocator.observe_vehicle(0, f64::from(tick) * DT, body).unwrap();
            allocator.tick(f64::from(tick) * DT, &mut [0.0; 96]).unwrap();
        }
        assert_eq!(allocator.vehicle_status(0).unwrap().tracking, tracking);
    }
}

#[test]
fn a_grip_is_refused_with_its_reason() {
    assert_eq!(parked([0, 1, 2, 3]).grip(), Ok(()));
    assert_eq!(parked([2, 1, 0, 3]).grip(), Err(Hindrance::PayloadInTheWay(0)));
    assert_eq!(parked([1, 0, 2, 3]).grip(), Err(Hindrance::RoutesMeet(0, 1)));

    let mut allocator = parked([0, 1, 2, 3]);
    allocator.set_armed(false);
    assert_eq!(allocator.grip(), Err(Hindrance::Disarmed));
    allocator.set_armed(true);
    (1..200).for_each(|tick| drop(allocator.tick(f64::from(tick) * DT, &mut [0.0; 96])));
    assert_eq!(allocator.grip(), Err(Hindrance::NoPayloadPose));
    assert_eq!(
        allocator.set_vehicle_setpoint(1, Translation3::new(0.0, 2.0, 1.0).into()),
        Err(Hindrance::NoPose(1))
    );
}

#[test]
fn a_fleet_that_cannot_fetch_is_refused_with_its_reason() {
    let text = std::fs::read_to_string("config/crate.yaml").unwrap();
    for (fleet, reason) in [
        (fleet("single"), "has no pad"),
        (fleet("sphere_pads"), "does not push from the side"),
        (
            Fleet::from_yaml(&format!("{text}vehicle_types: {{weak: {{max_thrust: 3.5}}}}"), None).unwrap(),
            "cannot hover",
        ),
    ] {
        let error = flight("fetch").check_fleet(&fleet).unwrap_err().to_string();
        assert!(error.contains(reason), "{error}");
    }
    let aloft = "{version: 1, fetch: {distance: 1}, waypoints: [{time: 1, position: [0, 0, 1]}]}";
    assert!(Flight::from_yaml(aloft).unwrap_err().to_string().contains("on_floor"));
}
