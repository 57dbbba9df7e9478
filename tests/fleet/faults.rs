//! Failures, restarts and bad input.

use dcc_fleet::dcc::Law;
use dcc_fleet::fleet::ActuatorModel::Rotors;
use dcc_fleet::fleet::ActuatorModel::Virtual;
use dcc_fleet::fleet::{AllocationError, Allocator, Frame, RotorSet, Settings, Wrench};
use dcc_fleet::sim::{BodyState, Flight};

use crate::rig::*;

#[test]
fn the_rest_take_over_from_a_failed_rotor_arm_or_vehicle_and_hand_back() {
    for (model, part) in MODELS
        .into_iter()
        .flat_map(|m| [RotorSet::rotor(7), RotorSet::arm(2), Some(RotorSet::ALL)].map(|p| (m, p)))
    {
        let mut rig = Rig::new(sphere(16), model);
        let (hover, healthy) = (rig.hover(), rig.plant.state().to_vec());
        rig.hold(hover, 10);
        rig.fail(13, part.unwrap());
        // Every tick of the rig asserts that failed rotors are commanded zero.
        assert!(settling_ticks(&rig.hold(hover, 300), hover, 0.01 * hover.z) < 60, "{model:?} {part:?}");
        rig.fail(13, RotorSet::NONE);
        rig.hold(hover, 500);
        assert!(largest_difference(rig.plant.state(), &healthy) < 1e-4, "{model:?} {part:?}");
    }
}

#[test]
fn the_payload_stays_within_five_centimetres_when_one_of_sixteen_dies_told_or_not() {
    let hover = Flight::paper().at(0.0);
    for (model, vehicle, told) in MODELS
        .into_iter()
        .flat_map(|m| [(m, 0, true), (m, 15, true), (m, 9, true), (m, 8, false), (m, 15, false)])
    {
        let mut rig = Rig::new(sphere(16), model);
        rig.plant.actuators.failed[vehicle] = RotorSet::ALL;
        if told {
            rig.fail(vehicle, RotorSet::ALL);
        }
        for _ in 0..1500 {
            rig.tick(Some(rig.pilot.reference(rig.plant.fleet(), &Flight::paper(), 0.0, &rig.plant.body)));
            assert!(
                (rig.plant.body.position - hover.body.position).norm() < 0.05,
                "{model:?} {vehicle} {told}"
            );
        }
    }
}

#[test]
fn marking_failures_one_by_one_equals_building_the_allocator_with_them() {
    let mut rng = fastrand::Rng::with_seed(5);
    for case in 0..20 {
        let fleet = if case % 2 == 0 { sphere(rng.usize(9..30)) } else { random_fleet(&mut rng) };
        let [mut marked, mut built] =
            [Rotors, Virtual].map(|model| Allocator::new(fleet.clone(), settings(model)).unwrap());
        for _ in 0..4 {
            let (vehicle, rotors) = (rng.usize(..fleet.size()), random_part(&mut rng));
            marked.set_failed(vehicle, rotors).unwrap();
            built.set_failed(vehicle, rotors).unwrap();
        }
        // A new actuator model lays the whole fleet out again.
        built.set_settings(settings(Rotors)).unwrap();
        let [a, b] = [&marked, &built].map(|allocator| allocator.optimum(&hover(&fleet)).unwrap().0);
        assert!(marked.rank() == built.rank() && largest_difference(&a, &b) < 1e-6, "case {case}");
    }
}

#[test]
fn a_restarted_allocator_picks_up_from_the_measured_state() {
    for model in MODELS {
        let mut rig = Rig::new(sphere(16), model);
        rig.hold(rig.hover(), 50);
        let before = rig.command.clone();
        rig.allocator = Allocator::new(sphere(16), settings(model)).unwrap();
        // The state comes back before the reference does.
        for tick in 0..40 {
            rig.tick((tick >= 20).then(|| rig.hover()));
            assert!(largest_difference(&rig.command, &before) < 1e-3, "{model:?}, tick {tick}");
        }
    }
}

#[test]
fn without_a_state_the_command_is_the_optimum() {
    for (model, law) in MODELS.into_iter().flat_map(|model| [(model, Law::Paper), (model, Law::Predictive)]) {
        let mut rig = Rig::with(sphere(7), Settings { law, ..settings(model) });
        assert_eq!(rig.allocator.step_open_loop(&mut rig.command), Ok(None));
        rig.hold(1.2 * rig.hover(), 3);
        rig.allocator.step_open_loop(&mut rig.command).unwrap().unwrap();
        assert_safe(&rig.allocator, &rig.command);
        assert!((rig.wrench_of(&rig.command) - 1.2 * rig.hover()).norm() < 0.1);
    }
}

#[test]
fn the_tick_length_is_learnt_and_survives_bad_stamps() {
    let mut rig = Rig::new(sphere(2), MODELS[0]);
    rig.plant.body = BodyState::default();
    let mut period_after = |stamps: &[f64]| {
        stamps
            .iter()
            .for_each(|&time| _ = rig.allocator.step(time, rig.plant.state(), &mut rig.command).unwrap());
        rig.allocator.period()
    };
    assert!((period_after(&[5.0, 5.004, 5.008, 5.012]) - 0.004).abs() < 1e-9);
    for stamps in [[5.012, 5.012], [1e9, 5.016], [0.0, -3.0], [5.02, 5.5], [5.504, 5.50401]] {
        assert!((period_after(&stamps) - 0.004).abs() < 1e-9, "{stamps:?}");
    }
}

#[test]
fn bad_input_is_refused_by_name_and_the_allocator_goes_on() {
    for (model, law) in MODELS.into_iter().flat_map(|model| [(model, Law::Paper), (model, Law::Predictive)]) {
        let mut rig = Rig::with(sphere(11), Settings { law, ..settings(model) });
        rig.hold(rig.hover(), 5);
        let refused = rig.allocator.step(0.0, &[0.0; 3], &mut rig.command);
        assert_eq!(refused, Err(AllocationError::Length { expected: 264, found: 3 }));
        assert!(rig.allocator.set_reference(0.0, Wrench::repeat(f64::NAN), Frame::Payload).is_err());
        assert_eq!(rig.allocator.set_failed(11, RotorSet::ALL), Err(AllocationError::NoSuchVehicle(11)));
        for (index, value) in [(0, f64::NAN), (100, f64::INFINITY), (263, -1e300)] {
            let mut state = rig.plant.state().to_vec();
            state[index] = value;
            let refused = rig.allocator.step(rig.time, &state, &mut rig.command);
            assert_eq!(
                refused,
                Err(AllocationError::NotFinite("the actuator state")),
                "{model:?} {law:?} {value}"
            );
            assert_safe(&rig.allocator, &rig.command);
        }
        assert!((rig.hold(rig.hover(), 100)[99] - rig.hover()).norm() < 0.02 * rig.hover().z);
    }
}

#[test]
fn bad_settings_are_refused_by_name() {
    let error = Allocator::new(sphere(2), Settings { gain: f64::NAN, ..Settings::default() }).unwrap_err();
    assert_eq!(error.key, "gain");
    for (text, cause) in [("fz > fz", "twice"), ("fz >", "empty group"), ("lift", "unknown axis")] {
        assert!(text.parse::<dcc_fleet::fleet::Priority>().unwrap_err().cause.contains(cause));
    }
}
