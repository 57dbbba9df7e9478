//! Rotors that turn both ways.

use dcc_fleet::fleet::ActuatorModel::Rotors;
use dcc_fleet::fleet::{Fleet, Wrench};

use crate::rig::*;

/// The omnicopter, with this `min_thrust` and more keys on each rotor.
fn omnicopter(keys: &str) -> Fleet {
    let text = std::fs::read_to_string(config("airframes/omnicopter.yaml")).unwrap();
    from_yaml(&text.replace("min_thrust: -30.4", keys))
}

fn thrusts(values: &[f64]) -> impl Iterator<Item = f64> {
    values.chunks(2).take(8).map(|pair| pair[1])
}

#[test]
fn a_weaker_reverse_is_kept_and_the_other_rotors_make_up_for_it() {
    let mut rig = Rig::new(omnicopter("min_thrust: -3"), Rotors);
    let wanted = 2.0 * rig.hover();
    assert!((rig.hold(wanted, 600)[599] - wanted).norm() < 1e-3 * wanted.z);
    assert!((largest(thrusts(&rig.command).map(|thrust| -30.4 * thrust)) - 3.0).abs() < 1e-3);
}

#[test]
fn a_speed_has_its_sign_and_the_coefficient_of_its_direction() {
    let fleet = omnicopter("min_thrust: -15.2, thrust_coefficient: [3.04e-5, 1.52e-5]");
    let rotor = fleet.geometry(&fleet.mounts()[0]).rotor(0).unwrap();
    assert!(largest_difference(&[1.0, -0.5].map(|thrust| rotor.speed_at(thrust)), &[1000.0, -1000.0]) < 1e-9);
    assert!((rotor.thrust_at(-500.0) + 0.125).abs() < 1e-12);
}

#[test]
fn noise_around_zero_thrust_reverses_no_rotor() {
    let (mut rig, mut rng) = (
        Rig::mismatched(shipped("airframes/omnicopter.yaml"), "speed_noise: 0.005"),
        fastrand::Rng::with_seed(5),
    );
    // Four rotors stand across these multipliers, and have nothing to give.
    let matrix = rig.plant.fleet().actuations()[0].geometry().wrench_matrix();
    let across =
        15.0 * (matrix * matrix.transpose() * Wrench::new(0.2113, 0.7887, 0.0, 0.0, 0.0, 0.0)).normalize();
    rig.hold(across, 500);
    assert!(thrusts(&rig.command).filter(|thrust| thrust.abs() < 2e-3).count() == 4, "{:?}", rig.command);
    let sides: Vec<_> = thrusts(&rig.command).map(f64::signum).collect();
    for tick in 0..2000 {
        rig.hold(
            across + Wrench::from_fn(|axis, _| around_zero(&mut rng, if axis < 3 { 0.2 } else { 0.02 })),
            1,
        );
        assert!(thrusts(&rig.command).map(f64::signum).eq(sides.iter().copied()), "tick {tick}");
    }
}

#[test]
fn a_force_that_turns_right_round_reverses_each_rotor_twice_and_stays_true() {
    for plant in ["", "rotor_lag: [0.014, 0.028], speed_noise: 0.005, delay: 0.002"] {
        let mut rig = Rig::mismatched(shipped("airframes/omnicopter.yaml"), plant);
        let (weight, mut reversals, mut worst) = (rig.hover().z, 0, 0.0_f64);
        rig.hold(rig.hover(), 200);
        for tick in 0..=4000 {
            let before: Vec<_> = thrusts(&rig.command).collect();
            let (sin, cos) = (std::f64::consts::TAU * f64::from(tick) / 4000.0).sin_cos();
            let wanted = weight * (along(1, sin) + along(2, cos));
            worst = worst.max((rig.hold(wanted, 1)[0] - wanted).norm() / weight);
            reversals += thrusts(&rig.command).zip(before).filter(|(now, before)| now * before < 0.0).count();
        }
        assert!(
            reversals == 16 && worst < 0.03 && rig.allocator.faults().next().is_none(),
            "{reversals}, {worst}"
        );
    }
}
