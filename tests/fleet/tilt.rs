//! What real arms may do.

use std::f64::consts::TAU;

use dcc_fleet::fleet::ActuatorModel::Rotors;
use dcc_fleet::fleet::Wrench;
use dcc_fleet::sim::Flight;

use crate::rig::*;

#[test]
fn tilt_runs_on_through_several_turns() {
    let mut rig = Rig::new(shipped("single.yaml"), Rotors);
    for tick in 0..4000 {
        let (sin, cos) = (0.75 * TAU * f64::from(tick) * DT).sin_cos();
        let wanted = along(2, 40.0 * cos) + along(5, -12.0 * sin);
        let achieved = rig.hold(wanted, 1)[0];
        assert!(tick < 100 || (achieved - wanted).norm() < 0.4, "tick {tick}");
    }
    assert!(rig.plant.actuators.joints()[0].tilt.iter().all(|tilt| (tilt / TAU - 3.0).abs() < 0.01));
}

#[test]
fn arms_with_next_to_no_thrust_hold_still() {
    for period in [1, 10, 200] {
        let mut rig = Rig::new(shipped("single.yaml"), Rotors);
        let wanted = |tick: usize| {
            along(1, 39.63) + along(5, if (tick / period).is_multiple_of(2) { 0.1 } else { -0.1 })
        };
        (0..400).for_each(|tick| _ = rig.hold(wanted(tick), 1));
        let before = rig.plant.actuators.joints()[0];
        for tick in 400..1400 {
            assert!((rig.hold(wanted(tick), 1)[0].y - 39.63).abs() < 0.05);
            let commanded = before.toward(rig.command.as_array().unwrap());
            assert!(
                largest_difference(&commanded.tilt[..2], &before.tilt[..2]) < 0.01,
                "every {period}, tick {tick}"
            );
        }
    }
}

#[test]
fn commands_never_ask_for_more_than_the_tilt_rate_or_the_thrust_slew() {
    let mut rig = Rig::new(sphere(7), Rotors);
    let (response, mut rng) = (1.0 - (-100.0 * DT).exp(), fastrand::Rng::with_seed(8));
    let (mut fastest_turn, mut fastest_change) = (0.0_f64, 0.0_f64);
    for _ in 0..20 {
        let wanted = Wrench::from_fn(|_, _| around_zero(&mut rng, 400.0));
        for _ in 0..100 {
            let before = rig.plant.actuators.joints().to_vec();
            rig.hold(wanted, 1);
            for (joints, command) in before.iter().zip(rig.command.as_chunks().0) {
                let commanded = joints.toward(command);
                fastest_turn =
                    fastest_turn.max(largest_difference(&commanded.tilt, &joints.tilt) * response / DT);
                fastest_change = fastest_change
                    .max(largest_difference(&commanded.thrust, &joints.thrust) * response / DT * 20.8);
            }
        }
    }
    assert!(
        (9.99..10.001).contains(&fastest_turn) && (990.0..1000.1).contains(&fastest_change),
        "{fastest_turn} {fastest_change}"
    );
}

#[test]
fn a_vehicle_whose_arms_are_stuck_does_not_freeze_the_fleet() {
    let mut rig = Rig::new(sphere(16), Rotors);
    // The top vehicle can only keep its contact through a dive by turning over, and never gets to.
    let (stuck, mut state) = (rig.plant.state()[..24].to_vec(), rig.plant.state().to_vec());
    let wanted = -0.5 * rig.hover();
    rig.allocator.set_reference(0.0, wanted, dcc_fleet::fleet::Frame::Payload).unwrap();
    for tick in 0..900 {
        rig.allocator.step(f64::from(tick) * DT, &state, &mut rig.command).unwrap();
        rig.plant.advance(&rig.command, DT);
        state.copy_from_slice(rig.plant.state());
        state[..24].copy_from_slice(&stuck);
    }
    assert!(rig.wrench_of(&state).z < 0.5 * wanted.z);
}

#[test]
fn an_arm_has_one_thrust_and_one_tilt_throughout_the_papers_flight() {
    Rig::new(sphere(7), Rotors).fly_with(&Flight::paper(), |rig| {
        assert!(rig.command.chunks(24).all(|vehicle| vehicle[..12] == vehicle[12..]));
    });
}
