//! Pads that keep their seats in MuJoCo, on plants that differ from their fleet files.

use dcc_fleet::fleet::{Phase, ROTORS, RotorSet, STATES, Tracking};
use dcc_fleet::nalgebra::{UnitQuaternion, Vector3};
use dcc_fleet::sim::{BodyState, Flight, Mishap, Simulation};

use crate::crew::*;

/// A time in the middle of the crate's flight (s).
const MID_CARRY: f64 = 5.0;

fn carrying(plant: &str) -> Crew {
    crate_crew("pick_and_place", plant)
}

#[test]
#[ignore = "needs MuJoCo"]
fn the_crate_holds_with_thrust_that_is_off_by_12_percent_or_sags_by_15() {
    let sag = "battery_sag: {part: 0.15, time: 10}";
    for plant in
        ["seed: 0", "thrust_scale: 0.88", "thrust_scale: 1.12", UNEVEN, sag, &format!("{UNEVEN}, {sag}")]
    {
        assert_holds(plant, &mut carrying(plant));
    }
}

#[test]
#[ignore = "needs MuJoCo"]
fn it_holds_under_another_controller_and_with_poses_at_100_hz() {
    for (rate, pid) in [(200, true), (100, true), (100, false)] {
        for name in ["pick_and_place", "fetch"] {
            let plant = format!("{ACTUATORS}, {}, {UNEVEN}, payload_mass_scale: 1.1", motion_capture(rate));
            let mut crew = Crew::new(fleet("crate"), flight(name), &plant);
            if pid {
                crew.controller = Controller::Pid(Default::default());
            }
            assert_holds(&format!("{name} at {rate} Hz, PID {pid}"), &mut crew);
        }
    }
}

#[test]
#[ignore = "needs MuJoCo"]
fn it_holds_with_poses_that_have_no_twist() {
    let mut crew = carrying(UNEVEN);
    crew.tamper = Box::new(|capture| {
        capture.vehicles.iter_mut().for_each(|(_, body)| *body = BodyState::at_rest(&body.pose()));
    });
    assert_holds("no twist", &mut crew);
}

#[test]
#[ignore = "needs MuJoCo"]
fn sixteen_pads_hold_the_sphere() {
    let uneven = format!(
        "thrust_scale: {:?}",
        (0..16).map(|vehicle| [0.88, 1.12, 1.0][vehicle % 3]).collect::<Vec<_>>()
    );
    let stop = "faults: [{vehicle: 5, rotor: 2, thrust: 0, time: 5}]";
    for plant in ["thrust_scale: 0.88", &uneven, "battery_sag: {part: 0.15, time: 10}", stop] {
        let keys = format!("{ACTUATORS}, {}, {plant}", motion_capture(200));
        assert_holds(plant, &mut Crew::new(fleet("sphere_pads"), flight("gentle"), &keys));
    }
}

#[test]
#[ignore = "needs MuJoCo"]
fn a_rotor_that_stops_is_found_within_a_tenth_of_a_second_and_the_crate_holds() {
    for rotor in 0..ROTORS {
        let vehicle = rotor % 4;
        let mut crew = carrying(&format!(
            "faults: [{{vehicle: {vehicle}, rotor: {rotor}, thrust: 0, time: {MID_CARRY}}}]"
        ));
        crew.fly_until(|crew| crew.allocator.failed()[vehicle] != RotorSet::NONE);
        let delay = crew.time - MID_CARRY;
        assert_holds(&format!("rotor {rotor}, found after {delay:.3} s"), &mut crew);
        assert!((0.0..=0.1).contains(&delay), "rotor {rotor}: {delay} s");
        let expected =
            |index| if index == vehicle { RotorSet::rotor(rotor).unwrap() } else { RotorSet::NONE };
        assert_eq!(crew.allocator.failed(), [0, 1, 2, 3].map(expected));
    }
}

#[test]
#[ignore = "needs MuJoCo"]
fn a_dead_sensor_is_not_taken_for_a_stopped_rotor() {
    let mut crew = carrying(UNEVEN);
    // One more dies every half second, from before the lift-off to after the landing.
    crew.misread = |time, state| {
        for count in (0..18).filter(|&count| time > 1.0 + 0.5 * count as f64) {
            let first = STATES * (count % 4) + 2 * (5 * count / 4 % ROTORS);
            state[first..first + 2].iter_mut().for_each(|value| *value *= 1e-9);
        }
    };
    assert_holds("dead sensors", &mut crew);
    assert_eq!(crew.allocator.failed(), [RotorSet::NONE; 4]);
}

#[test]
#[ignore = "needs MuJoCo"]
fn a_vehicle_that_loses_its_pose_keeps_its_trim_and_gives_no_kick() {
    type Loss = fn(&mut BodyState, &BodyState);
    let losses: [(Loss, Tracking); 5] = [
        (|_, _| {}, Tracking::Tracked),
        (|body, last| *body = *last, Tracking::Stopped),
        (|body, _| body.position.x = f64::NAN, Tracking::Stopped),
        (|body, _| body.position.z += 0.3, Tracking::Jumped),
        (
            |body, _| body.motion.attitude *= UnitQuaternion::from_scaled_axis(0.5 * Vector3::y()),
            Tracking::Jumped,
        ),
    ];
    let mut undisturbed = Vec::new();
    for (loss, tracking) in losses {
        let (mut crew, mut last) = (carrying(UNEVEN), BodyState::default());
        crew.tamper = Box::new(move |capture| match &mut capture.vehicles[1].1 {
            body if capture.time < MID_CARRY => last = *body,
            body => loss(body, &last),
        });
        crew.fly_to(MID_CARRY + 0.02);
        let (trim, mut velocities) = (crew.allocator.vehicle_status(1).unwrap().thrust_scale, Vec::new());
        crew.fly_until(|crew| {
            velocities.push(crew.plant.body().velocity);
            crew.time > MID_CARRY + 0.5
        });
        let status = crew.allocator.vehicle_status(1).unwrap();
        assert_eq!(status.tracking, tracking);
        if tracking == Tracking::Tracked {
            undisturbed = velocities;
            continue;
        }
        let kick = velocities.iter().zip(&undisturbed).map(|(a, b)| (a - b).norm()).fold(0.0, f64::max);
        assert_holds(&format!("{tracking:?}, a kick of {:.1} mm/s", 1e3 * kick), &mut crew);
        assert!(kick < 0.01 && status.thrust_scale == trim, "{kick} m/s");
    }
}

#[test]
#[ignore = "needs MuJoCo"]
fn saturated_pads_keep_their_seats_on_a_crate_that_is_too_heavy_to_lift() {
    let plant = format!("{ACTUATORS}, {}, payload_mass_scale: 3.6", motion_capture(200));
    let mut crew = Crew::new(fleet("crate"), flight("pick_and_place"), &plant);
    crew.fly_to(7.0);
    assert!(
        !crew.allocator.is_payload_lost() && crew.logbook.mishap().is_none(),
        "{:?}",
        crew.logbook.mishap()
    );
}

#[test]
#[ignore = "needs MuJoCo"]
fn vehicles_that_lose_the_crate_stop_pushing_and_hover() {
    let aloft = "{version: 1, duration: 10, waypoints: [{time: 0, position: [0, 0, 2]}]}";
    for (flight, plant) in [
        (flight("pick_and_place"), "friction: 0.25"),
        (flight("pick_and_place"), "payload_mass_scale: 4"),
        (Flight::from_yaml(aloft).unwrap(), "friction: 0.3"),
        (Flight::from_yaml(aloft).unwrap(), "friction: 0.1"),
    ] {
        let mut crew =
            Crew::new(fleet("crate"), flight, &format!("{ACTUATORS}, {}, {plant}", motion_capture(200)));
        crew.fly_until(|crew| crew.allocator.is_payload_lost());
        let mut tilt = 0.0_f64;
        for _ in 0..3000 {
            crew.tick();
            tilt = crew
                .plant
                .free_bodies()
                .iter()
                .map(|(_, body)| body.motion.up().z.acos())
                .fold(tilt, f64::max);
        }
        println!("{plant}: {:?}, and the vehicles tip by {tilt:.2} rad", crew.logbook.mishap());
        assert!(matches!(crew.logbook.mishap(), Some(Mishap::PayloadLost(_))));
        for (vehicle, body) in crew.plant.free_bodies() {
            assert_eq!(crew.allocator.vehicle_status(vehicle).unwrap().phase, Phase::Free);
            assert!(
                body.velocity.norm() < 0.05 && body.motion.up().z > 0.99 && body.position.z > 0.15,
                "{body:?}"
            );
        }
    }
}
