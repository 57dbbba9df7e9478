//! Readings that look plausible and are wrong, and drives that are not as the file says.

use std::f64::consts::PI;

use dcc_fleet::fleet::{FaultKind, Joint, Joints, Wrench};

use crate::rig::*;
use crate::wiring::*;

fn cases() -> impl Iterator<Item = (Path, &'static str)> {
    PATHS.into_iter().flat_map(|path| [(path, ""), (path, REAL)])
}

fn kinds(rig: &Rig) -> Vec<FaultKind> {
    rig.allocator.faults().map(|fault| fault.kind).collect()
}

/// The largest force (of the weight) and torque (N m) by which a `liar` makes the true wrench of one
/// vehicle worse than with no feedback, and the rig after 6 s of that.
fn harm((path, plant): (Path, &str), wanted: impl Fn(f64) -> Wrench, liar: Liar) -> (f64, f64, Rig) {
    let [mut rig, mut blind] = [0; 2].map(|_| Rig::mismatched(single(""), plant));
    let with = errors(&mut rig, path, 6.0, &wanted, &mut [liar]);
    let without = errors(&mut blind, Path::None, 6.0, &wanted, &mut []);
    let worse =
        |row| largest(harms(&with, &without, 50, |error| error.fixed_rows::<3>(row).norm()).split_off(300));
    (worse(0) / rig.hover().z, worse(3), rig)
}

fn swinging(time: f64) -> Wrench {
    hover(&single("")) * (1.0 + 0.3 * (PI * time).sin())
}

#[test]
fn speeds_under_their_neighbours_names_are_named_and_change_nothing() {
    let hover = hover(&single(""));
    for (case, torque) in cases().flat_map(|case| [(case, 0.3), (case, 2.0)]) {
        let (force, moved, rig) =
            harm(case, |_| hover + along(3, torque), Liar::new(Lie::Shifted(1), rotors(), 0.0));
        assert!(force < 0.03 && moved < 0.2, "{case:?} {torque}: {force}, {moved}");
        let kinds = kinds(&rig);
        assert!(
            kinds.len() >= 2 && kinds.iter().all(|&kind| kind == FaultKind::Unanswered),
            "{case:?} {torque}: {kinds:?}"
        );
    }
}

#[test]
fn speeds_that_are_refreshed_slowly_cause_no_fault_and_no_delay() {
    for case in cases() {
        let (mut rig, mut liars) =
            (Rig::mismatched(single(""), case.1), [Liar::new(Lie::Stale(1.0 / 2.7), rotors(), 0.0)]);
        for _ in 0..60 {
            let error = largest(errors(&mut rig, case.0, 0.1, swinging, &mut liars).iter().map(Wrench::norm));
            assert!(
                error < 0.03 * rig.hover().z && rig.faults().is_empty(),
                "{case:?}: {error} {:?}",
                rig.faults()
            );
            assert_eq!(rig.allocator.delay_ticks(), 0, "{case:?}");
        }
    }
}

#[test]
fn a_frozen_reading_of_a_joint_that_obeys_leaves_the_wrench_alone() {
    let hover = hover(&single(""));
    let steps = |time: f64| hover * [1.0, 1.4, 0.7, 0.0][(time / 1.5) as usize];
    let swaying = |time: f64| hover + along(0, 15.0 * time.sin());
    for (case, joint) in cases().flat_map(|case| [(case, Joint::Rotor(3)), (case, Joint::Tilt(1))]) {
        for wanted in [&swinging as &dyn Fn(f64) -> Wrench, &steps, &swaying] {
            let (force, ..) = harm(case, wanted, Liar::new(Lie::Frozen, [(0, joint)], 0.5));
            assert!(force < 0.03, "{case:?} {joint:?}: {force}");
        }
    }
}

/// The lift, as a part of the weight, that is true and that is estimated after 12 s in hover on ESCs with a thrust curve.
fn lift_on_curved_escs((path, plant): (Path, &str), authority: f64) -> ([f64; 2], Rig) {
    let mut rig = Rig::mismatched(single(""), plant);
    rig.allocator.set_feedback_authority(authority).unwrap();
    let bend = |commands: &mut [Joints]| {
        commands[0].thrust = commands[0].thrust.map(|thrust| thrust.sqrt().midpoint(thrust))
    };
    (0..12_000).for_each(|_| _ = rig.tick_wired(path, rig.hover(), |_| {}, bend));
    let estimated = rig.wrench_of(&rig.allocator.estimated_state(0).unwrap());
    ([rig.achieved(), estimated].map(|wrench| wrench.z / rig.hover().z), rig)
}

#[test]
fn a_thrust_curve_is_corrected_as_far_as_allowed_and_the_rest_is_told() {
    for case in cases() {
        // Uncorrected, the lift is 1.755 of the weight. Commands of 0.7 of the thrust give 1.40.
        let ([lift, estimated], rig) = lift_on_curved_escs(case, 0.3);
        assert!(
            (1.39..1.46).contains(&lift) && (estimated - lift).abs() < 0.06,
            "{case:?}: {lift}, {estimated}"
        );
        assert_eq!(kinds(&rig), [FaultKind::Biased; 12], "{case:?}");
    }
}

#[test]
fn an_authority_of_zero_corrects_nothing() {
    let ([lift, _], _) = lift_on_curved_escs((Path::Joints, ""), 0.0);
    assert!((lift - 1.755).abs() < 0.002, "{lift}");
    assert!(
        [-0.1, f64::NAN]
            .map(|bad| Rig::mismatched(single(""), "").allocator.set_feedback_authority(bad))
            .iter()
            .all(Result::is_err)
    );
}

#[test]
fn a_wrong_pole_count_moves_the_wrench_slowly_and_within_the_authority() {
    let hover = hover(&single(""));
    for (case, authority, end) in
        cases().flat_map(|case| [(case, 0.3, 0.285), (case, 0.1, 0.085), (case, 1e3, 0.361)])
    {
        let mut rig = Rig::mismatched(single(""), case.1);
        rig.allocator.set_feedback_authority(authority).unwrap();
        let errors = errors(
            &mut rig,
            case.0,
            6.0,
            |_| hover,
            &mut [Liar::new(Lie::Scaled(12.0 / 14.0), rotors(), 0.0)],
        );
        let lifts: Vec<f64> = errors[300..].iter().map(|error| error.z / hover.z).collect();
        let steepest = largest(lifts.windows(201).map(|lifts| (lifts[200] - lifts[0]).abs() / 0.2));
        let (most, last) = (largest(lifts.iter().copied()), lifts[lifts.len() - 1]);
        assert!(
            most <= authority && (last - end).abs() < 0.02 && steepest < 0.6,
            "{case:?} {authority}: {most} {last} {steepest}"
        );
        assert_eq!(kinds(&rig), [FaultKind::Weak; 12]);
    }
    assert!(FaultKind::Weak.to_string().contains("pole count"));
}

#[test]
fn a_servo_that_settles_beside_its_command_is_corrected() {
    for case in cases() {
        let mut rig = Rig::mismatched(single(""), case.1);
        (0..4000).for_each(|_| {
            _ = rig.tick_wired(case.0, rig.hover(), |_| {}, |commands| commands[0].tilt[2] += 0.1)
        });
        assert!(
            rig.plant.actuators.joints()[0].tilt[2].abs() < 0.012,
            "{case:?}: {:?}",
            rig.plant.actuators.joints()
        );
        assert_eq!(rig.faults(), [(0, Joint::Tilt(2), FaultKind::Biased)], "{case:?}");
    }
}

#[test]
fn servos_with_a_dead_band_are_not_faulty() {
    for (case, degrees) in cases().flat_map(|case| [(case, 2.0_f64), (case, 3.0)]) {
        for (size, pace) in [(2.0, 0.5), (4.0, 1.0), (15.0, 2.0)] {
            let (mut rig, band) = (Rig::mismatched(single(""), case.1), degrees.to_radians());
            for _ in 0..8000 {
                let (tilts, wanted) = (
                    rig.plant.actuators.joints()[0].tilt,
                    rig.hover() + along(0, size * (pace * rig.time).sin()),
                );
                rig.tick_wired(
                    case.0,
                    wanted,
                    |_| {},
                    |commands| {
                        for (command, tilt) in commands[0].tilt.iter_mut().zip(tilts) {
                            *command -= (*command - tilt).clamp(-band, band);
                        }
                    },
                );
                assert_eq!(rig.faults(), [], "{case:?} {degrees} {size} at {}", rig.time);
            }
        }
    }
}

#[test]
fn a_correction_is_taken_back_when_the_rotor_recovers() {
    for case in cases() {
        let mut rig = Rig::mismatched(single(""), case.1);
        let mut error_after = |strength: f64| {
            (0..3000)
                .map(|_| {
                    rig.tick_wired(case.0, rig.hover(), |_| {}, |commands| commands[0].thrust[4] *= strength)
                })
                .last()
        };
        assert!(error_after(0.6) < Some(0.005) && error_after(1.0) < Some(0.005), "{case:?}");
        assert_eq!(rig.faults(), [], "{case:?}");
    }
}

/// Arms the beam's fleet, whose ESCs obey after these `delays` (s). Returns each tick's rotor wrench over 2.5 s.
fn arm_late(case: (Path, &str), delays: [f64; 4]) -> (Vec<Wrench>, Rig) {
    let mut rig = Rig::mismatched(shipped("beam.yaml"), case.1);
    rig.allocator.set_armed(false);
    (0..1000).for_each(|_| _ = rig.tick_wired(case.0, rig.hover(), |_| {}, |_| {}));
    rig.allocator.set_armed(true);
    let tick = |tick: u32| {
        rig.tick_wired(
            case.0,
            rig.hover(),
            |_| {},
            |commands| {
                let deaf = commands.iter_mut().zip(delays).filter(|(_, delay)| f64::from(tick) * DT < *delay);
                deaf.for_each(|(command, _)| command.thrust = [0.0; 12]);
            },
        );
        rig.plant.fleet().rotor_wrench(rig.plant.state())
    };
    ((0..2500).map(tick).collect(), rig)
}

#[test]
fn the_spool_up_waits_for_every_rotor_that_reports() {
    for (case, delays) in cases()
        .flat_map(|case| [[0.15, 0.0, 0.0, 0.0], [1.0, 0.0, 0.0, 0.0], [1.0; 4]].map(|delays| (case, delays)))
    {
        let (wrenches, rig) = arm_late(case, delays);
        let weight = rig.plant.fleet().total().mass * 9.81;
        let tipping = largest(wrenches.iter().map(|wrench| wrench.fixed_rows::<3>(3).norm()));
        let steepest = largest(wrenches.windows(2).map(|pair| (pair[1].z - pair[0].z) / weight / DT));
        assert!(tipping < 5.0 && steepest < 7.0, "{case:?} {delays:?}: {tipping} N m, {steepest} W/s");
        assert!(
            (rig.achieved() - rig.hover()).norm() < 0.01 * rig.hover().z && rig.faults().is_empty(),
            "{case:?} {delays:?}"
        );
    }
}

#[test]
fn a_rotor_that_never_starts_is_named_and_nothing_lifts() {
    for case in cases() {
        let (wrenches, rig) = arm_late(case, [0.0, 0.0, f64::INFINITY, 0.0]);
        assert!(
            largest(wrenches.iter().map(|wrench| wrench.z)) < 0.05 * rig.plant.fleet().total().mass * 9.81
        );
        let faults = rig.allocator.faults().map(|fault| (fault.vehicle, fault.kind));
        assert!(faults.eq([(2, FaultKind::TooSlow); 12]), "{case:?}: {:?}", rig.faults());
    }
}

#[test]
fn slow_readings_of_rotors_that_obey_at_once_pass_their_trial() {
    for noise in [0.0, 0.002, 0.005] {
        let mut rig =
            Rig::mismatched(single("thrust_slew: 1e6"), &format!("rotor_lag: 0.001, speed_noise: {noise}"));
        let mut liars = [Lie::Scaled(0.9), Lie::Stale(0.02)].map(|lie| Liar::new(lie, rotors(), 0.0));
        let hover = rig.hover();
        errors(&mut rig, Path::Joints, 12.0, |_| hover, &mut liars);
        assert_eq!(kinds(&rig), [FaultKind::Weak; 12], "{noise}");
    }
}
