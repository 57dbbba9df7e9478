//! Feedback that is wrong or absent, and actuators that really are weak or stuck.

use dcc_fleet::fleet::ActuatorModel::Virtual;
use dcc_fleet::fleet::{AllocationError, Allocator, FaultKind, Fleet, Frame, Joint, Joints, Wrench};
use dcc_fleet::sim::Flight;

use crate::rig::*;
use crate::wiring::*;

/// Holds `wanted` while `corrupt` changes the first vehicle's readings. Returns each true wrench's
/// error as a part of the weight.
fn hold(
    rig: &mut Rig,
    path: Path,
    wanted: Wrench,
    ticks: usize,
    corrupt: impl Fn(usize, &mut Joints),
) -> Vec<f64> {
    (0..ticks)
        .map(|tick| rig.tick_wired(path, wanted, |readings| corrupt(tick, &mut readings[0]), |_| {}))
        .collect()
}

#[test]
fn bad_feedback_leaves_the_wrench_within_three_percent_and_is_named() {
    type Corruption = fn(usize, &mut Joints);
    let rpm: Corruption = |_, joints| joints.thrust = joints.thrust.map(|thrust| thrust * 9.549_f64.powi(2));
    let cases: [(Corruption, f64, usize, Joint, FaultKind); 5] = [
        (rpm, 0.0, 12, Joint::Rotor(0), FaultKind::TooFast),
        (
            |_, joints| joints.thrust = joints.thrust.map(|thrust| thrust / 100.0),
            0.0,
            12,
            Joint::Rotor(0),
            FaultKind::TooSlow,
        ),
        (|_, joints| joints.thrust[3] = 0.0, 0.0, 1, Joint::Rotor(3), FaultKind::TooSlow),
        (|_, joints| joints.thrust[3] = f64::NAN, 0.0, 1, Joint::Rotor(3), FaultKind::NotFinite),
        (
            |tick, joints| joints.tilt = joints.tilt.map(|tilt| if tick % 100 == 50 { 0.0 } else { tilt }),
            20.0,
            6,
            Joint::Tilt(0),
            FaultKind::Astray,
        ),
    ];
    for (corrupt, sideways, count, joint, kind) in cases {
        for (path, plant, from_the_start) in
            PATHS.into_iter().flat_map(|path| [(path, "", false), (path, REAL, false), (path, "", true)])
        {
            let mut rig = Rig::mismatched(single(""), plant);
            let wanted = rig.hover() + along(0, sideways);
            if sideways > 0.0 || !from_the_start {
                hold(&mut rig, path, wanted, 500, |_, _| {});
                assert_eq!(rig.faults(), []);
            }
            let (error, found) = (largest(hold(&mut rig, path, wanted, 3000, corrupt)), rig.faults());
            assert!(error < 0.03, "{kind:?} {path:?} {plant} {from_the_start}: {error}");
            assert_eq!(
                (found.len(), found[0]),
                (count, (0, joint, kind)),
                "{path:?} {plant} {from_the_start}"
            );

            hold(&mut rig, path, wanted, 1200, |_, _| {});
            assert_eq!(rig.faults(), []);
        }
    }
}

#[test]
fn one_vehicles_bad_feedback_does_not_disturb_a_fleet() {
    for (path, factor) in
        PATHS.into_iter().flat_map(|path| [0.0, 0.01, 0.25, 4.0, 91.0].map(|factor| (path, factor)))
    {
        let mut rig = Rig::mismatched(shipped("beam.yaml"), REAL);
        let hover = rig.hover();
        hold(&mut rig, path, hover, 300, |_, _| {});
        let errors =
            hold(&mut rig, path, hover, 2000, |_, joints| joints.thrust = joints.thrust.map(|t| factor * t));
        assert!(largest(errors) < 0.03, "{path:?} {factor}");
        assert!(
            rig.allocator
                .faults()
                .map(|fault| (fault.vehicle, fault.kind.is_set_aside()))
                .eq([(0, true); 12])
        );
    }
}

#[test]
fn a_rotor_that_really_stops_is_reported() {
    for path in PATHS {
        let mut rig = Rig::mismatched(
            single(""),
            &format!("{REAL}, faults: [{{vehicle: 0, rotor: 4, thrust: 0, time: 0.3}}]"),
        );
        let hover = rig.hover();
        hold(&mut rig, path, hover, 450, |_, _| {});
        assert_eq!(rig.faults(), [(0, Joint::Rotor(4), FaultKind::TooSlow)]);
    }
}

#[test]
fn a_vehicle_that_gives_half_its_thrust_is_made_up_for() {
    let slow = "rotor_lag: 0.1, delay: 0.03, speed_noise: 0.005,";
    for (path, plant) in PATHS.into_iter().flat_map(|path| [(path, ""), (path, slow)]) {
        for (fleet, time) in [(sphere(4), 0.0), (sphere(4), 0.5), (shipped("beam.yaml"), 0.5)] {
            let mut rig = Rig::mismatched(
                fleet,
                &format!("{plant} faults: [{{vehicle: 1, thrust: 0.5, time: {time}}}]"),
            );
            let hover = rig.hover();
            let error = largest(hold(&mut rig, path, hover, 3000, |_, _| {}).split_off(2500));
            assert!(error < 0.01, "{path:?} {plant} {time}: {error}");
            assert!(
                rig.allocator
                    .faults()
                    .map(|fault| (fault.vehicle, fault.kind))
                    .eq([(1, FaultKind::Weak); 12]),
                "{path:?} {plant} {time}"
            );
        }
    }
}

#[test]
fn the_others_take_over_what_a_weak_vehicle_cannot_give() {
    let mut rig = Rig::mismatched(sphere(4), "faults: [{vehicle: 1, thrust: 0.5}]");
    let wanted = 2.8 * rig.hover();
    assert!(hold(&mut rig, Path::State, wanted, 3000, |_, _| {})[2999] < 0.01 * 2.8);
    assert!(largest(rig.allocator.commanded_joints(1).unwrap().thrust) > 0.999);
}

#[test]
fn weak_virtual_actuators_are_made_up_for_too() {
    let mut rig = Rig::new(sphere(4), Virtual);
    rig.allocator.set_reference(0.0, rig.hover(), Frame::Payload).unwrap();
    for tick in 0..2500 {
        rig.allocator.step(f64::from(tick) * DT, rig.plant.state(), &mut rig.command).unwrap();
        rig.command[24..48].iter_mut().for_each(|value| *value /= 2.0);
        rig.plant.advance(&rig.command, DT);
    }
    assert!((rig.achieved() - rig.hover()).norm() < 0.01 * rig.hover().z);
}

#[test]
fn a_stuck_arm_or_rotor_is_made_up_for() {
    let joints = [("tilt: 1", Joint::Tilt(1)), ("rotor: 7", Joint::Rotor(7))];
    for (path, (key, joint)) in PATHS.into_iter().flat_map(|path| joints.map(|joint| (path, joint))) {
        for (fleet, plant) in [(single(""), ""), (single(""), REAL), (sphere(4), REAL)] {
            let mut rig =
                Rig::mismatched(fleet, &format!("faults: [{{vehicle: 0, {key}, stuck: true}}], {plant}"));
            let (hover, wanted) = (rig.hover(), 1.4 * rig.hover() + along(0, 0.5 * rig.hover().z));
            hold(&mut rig, path, hover, 300, |_, _| {});
            let error = largest(hold(&mut rig, path, wanted, 2000, |_, _| {}).split_off(1000));
            assert!(error < 0.01, "{path:?} {key} {plant}: {error}");
            assert_eq!(rig.faults(), [(0, joint, FaultKind::Stuck)], "{path:?} {plant}");
        }
    }
}

#[test]
fn with_every_arm_stuck_the_lift_holds_and_the_rest_is_limited() {
    let arms: Vec<_> = (0..6).map(|arm| format!("{{vehicle: 0, tilt: {arm}, stuck: true}}")).collect();
    let mut rig = Rig::mismatched(single(""), &format!("{REAL}, faults: [{}]", arms.join(", ")));
    let wanted = rig.hover() + along(0, 15.0);
    hold(&mut rig, Path::Joints, wanted, 2000, |_, _| {});
    assert!(
        rig.outcome.unwrap().limited && (rig.achieved().z / wanted.z - 1.0).abs() < 0.02,
        "{}",
        rig.achieved()
    );
}

#[test]
fn a_tilt_sensor_that_sticks_and_recovers_releases_its_arm() {
    let mut rig = Rig::mismatched(single(""), REAL);
    let wanted = rig.hover() + along(0, 20.0);
    hold(&mut rig, Path::Joints, wanted, 1000, |_, joints| joints.tilt[0] = 0.0);
    assert_eq!(rig.faults(), [(0, Joint::Tilt(0), FaultKind::Stuck)]);
    assert!(hold(&mut rig, Path::Joints, wanted, 2000, |_, _| {})[1999] < 0.01 && rig.faults().is_empty());
}

#[test]
fn readings_that_all_stand_still_are_taken_for_a_frozen_feed() {
    for path in PATHS {
        let mut rig = Rig::mismatched(single(""), REAL);
        let (hover, frozen) = (rig.hover(), rig.plant.actuators.joints()[0]);
        hold(&mut rig, path, hover, 300, |_, _| {});
        let wanted = 1.3 * hover + along(0, 15.0);
        let errors = hold(&mut rig, path, wanted, 2000, |_, joints| *joints = frozen);
        assert!(largest(errors[300..].iter().copied()) < 0.03, "{path:?}");
        assert!(
            rig.allocator.faults().count() > 0
                && rig.allocator.faults().all(|fault| fault.kind == FaultKind::Frozen)
        );
    }
}

#[test]
fn a_fleet_that_reports_nothing_flies_as_well_as_one_that_does() {
    for model in MODELS {
        let (mut rig, flight) = (Rig::new(sphere(16), model), Flight::paper());
        for time in (0..1500).map(|tick| f64::from(tick) * DT) {
            let wanted = rig.pilot.reference(rig.plant.fleet(), &flight, time, &rig.plant.body);
            rig.allocator.set_reference(time, wanted, Frame::Payload).unwrap();
            rig.allocator.tick(time, &mut rig.command).unwrap();
            rig.plant.advance(&rig.command, DT);
            assert!(rig.plant.measure().least_push.unwrap().0 > 0.9, "{model:?} at {time}");
        }
        assert!((rig.plant.body.position - flight.at(1.5).body.position).norm() < 1e-3, "{model:?}");
    }
}

#[test]
fn readings_of_joints_that_do_not_exist_are_refused() {
    let observe = |fleet: Fleet, model, vehicle, joint| {
        Allocator::new(fleet, settings(model)).unwrap().observe_joint(vehicle, joint, 0.0)
    };
    let lower = Joint::Rotor(6);
    assert_eq!(
        observe(single("rotors_per_arm: 1"), MODELS[1], 0, lower),
        Err(AllocationError::NoSuchJoint(0, lower))
    );
    assert_eq!(observe(single(""), MODELS[1], 1, lower), Err(AllocationError::NoSuchVehicle(1)));
    assert_eq!(observe(single(""), Virtual, 0, lower), Err(AllocationError::NeedsRotors));
}
