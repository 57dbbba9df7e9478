//! On the ground, at arming, and when the reference stops.

use dcc_fleet::dcc::Law;
use dcc_fleet::fleet::ActuatorModel::Rotors;
use dcc_fleet::fleet::{Frame, Motion, Settings, Trim, Wrench};
use dcc_fleet::sim::Flight;
use nalgebra::Vector3;

use crate::rig::*;

fn peak_load(values: &[f64]) -> f64 {
    largest(values.chunks(2).map(|rotor| rotor[0].hypot(rotor[1])))
}

fn at_rate(fleet: &dcc_fleet::fleet::Fleet, control_rate: f64) -> Rig {
    Rig::with(fleet.clone(), Settings { control_rate, ..settings(Rotors) })
}

#[test]
fn at_rest_with_a_zero_reference_no_rotor_is_commanded_over_a_newton() {
    for rate in [100.0, 200.0, 1000.0] {
        let mut rig = at_rate(&sphere(16), rate).at_rest(|| 0.0);
        for _ in 0..2 * rate as usize {
            rig.hold(Wrench::zeros(), 1);
            assert!(
                20.8 * peak_load(&rig.command) < 1.0,
                "{rate} Hz, {} s: {}",
                rig.time,
                20.8 * peak_load(&rig.command)
            );
        }
        assert!(rig.achieved().norm() < 0.1, "{rate}");
    }
}

#[test]
fn in_a_storm_of_small_demands_no_command_is_far_above_what_they_need() {
    for seed in 0..60 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let fleet = if seed % 2 == 0 { sphere(rng.usize(2..20)) } else { random_fleet(&mut rng) };
        let mut rig =
            at_rate(&fleet, [100.0, 250.0, 1000.0][rng.usize(..3)]).at_rest(|| around_zero(&mut rng, 3.0));
        let (size, mut needed) = (rig.hover().z * 10f64.powf(-3.0 * rng.f64()), 0.0_f64);
        for _ in 0..8 {
            let wanted = Wrench::from_fn(|_, _| around_zero(&mut rng, size));
            if rng.usize(..4) == 0 {
                rig.fail(rng.usize(..fleet.size()), random_part(&mut rng));
            }
            needed = needed.max(peak_load(&rig.allocator.optimum(&wanted).unwrap().0));
            for _ in 0..rng.usize(3..100) {
                rig.hold(wanted, 1);
                assert!(
                    peak_load(&rig.command) <= 4.5 * needed,
                    "seed {seed}: {} for {needed}",
                    peak_load(&rig.command)
                );
            }
        }
    }
}

#[test]
fn a_huge_yaw_demand_and_its_removal_leave_the_lift_at_every_rate() {
    for (fleet, rate) in [shipped("single.yaml"), sphere(4), sphere(16)]
        .iter()
        .flat_map(|fleet| [100.0, 130.0, 200.0, 500.0, 1000.0].map(|rate| (fleet, rate)))
    {
        let weight = hover(fleet).z;
        for lift in [2.0, weight] {
            let (mut rig, ticks) = (at_rate(fleet, rate), rate as usize);
            rig.hold(along(2, lift), ticks);
            let lifts = [rig.hold(along(2, lift) + along(5, 1000.0), ticks), rig.hold(along(2, lift), ticks)]
                .concat();
            let (above, below) =
                (largest(lifts.iter().map(|w| w.z - lift)), largest(lifts.iter().map(|w| lift - w.z)));
            let case = format!("{} at {rate} Hz, {lift} N: {above} above, {below} below", fleet.size());
            // The search's errors grow with the fleet, and beyond one vehicle they can pass 2 % of 2 N.
            let allowance = if fleet.size() == 1 { 0.0 } else { 2e-3 * weight };
            assert!(below < 0.02 * weight && above < (0.02 * lift).max(allowance), "{case}");
        }
    }
}

#[test]
fn one_outlier_in_the_reference_leaves_nothing_behind() {
    for (model, size) in MODELS.into_iter().flat_map(|model| [(model, 1.0), (model, 1e12)]) {
        let mut rig = Rig::new(shipped("single.yaml"), model);
        rig.hold(Wrench::zeros(), 300);
        rig.hold(size * rig.hover(), 1);
        rig.hold(Wrench::zeros(), 1);
        assert!((0..100).map(|_| rig.tick(None)).last().unwrap().norm() < 0.01, "{model:?} {size}");
    }
}

#[test]
fn when_a_noisy_reference_stops_its_last_sample_is_reached() {
    let (mut rig, mut rng) = (Rig::new(shipped("single.yaml"), Rotors), fastrand::Rng::with_seed(11));
    (0..300).for_each(|_| _ = rig.hold(rig.hover() + along(2, around_zero(&mut rng, 5.0)), 1));
    let last = rig.hover() + along(2, 4.0);
    rig.hold(last, 1);
    assert!(((0..300).map(|_| rig.tick(None)).last().unwrap() - last).norm() < 0.01);
}

#[test]
fn disarmed_every_rotor_gets_zero_and_the_tilts_hold() {
    for law in [Law::Predictive, Law::Paper] {
        let mut rig = Rig::with(single("idle_speed: 100"), Settings { law, ..settings(Rotors) });
        rig.hold(rig.hover() + along(0, 20.0), 300);
        let tilts = rig.plant.actuators.joints()[0].tilt;
        rig.allocator.set_armed(false);
        for tick in 0..200 {
            rig.allocator.set_reference(rig.time, along(tick % 6, 100.0), Frame::Payload).unwrap();
            _ = match tick % 4 {
                0 => rig
                    .allocator
                    .step(rig.time, &[f64::from(tick as u8 % 8) / 10.0; 24], &mut rig.command)
                    .map(drop),
                1 => rig.allocator.tick(f64::NAN, &mut rig.command).map(drop),
                2 => rig.allocator.step_open_loop(&mut rig.command).map(drop),
                _ => rig.allocator.tick(rig.time, &mut rig.command).map(drop),
            };
            rig.time += DT;
            let joints = rig.allocator.commanded_joints(0).unwrap();
            assert!(
                rig.command == [0.0; 24]
                    && joints.thrust == [0.0; 12]
                    && largest_difference(&joints.tilt, &tilts) < 1e-3,
                "{law:?} {tick}"
            );
        }
    }
}

#[test]
fn arming_spools_up_smoothly_from_the_measured_state() {
    for (fleet, rate) in [(shipped("single.yaml"), 1000.0), (sphere(16), 1000.0), (sphere(16), 100.0)] {
        let mut rig = at_rate(&fleet, rate).at_rest(|| 0.3);
        let hover = rig.hover();
        rig.allocator.set_armed(false);
        assert!(
            rig.hold(hover, 50)[49].norm() < 1e-3
                && rig
                    .allocator
                    .commanded_joints(0)
                    .unwrap()
                    .tilt
                    .iter()
                    .all(|tilt| (tilt - 0.3).abs() < 1e-9)
        );
        rig.allocator.set_armed(true);
        let lifts: Vec<f64> =
            rig.hold(hover, rate as usize).iter().map(|wrench| wrench.z / hover.z).collect();
        let steepest = largest(lifts.windows(2).map(|pair| (pair[1] - pair[0]).abs() * rate));
        assert!(
            lifts[0] < 0.01 && steepest < 7.0 && largest(lifts.iter().copied()) < 1.01,
            "{rate} {steepest}"
        );
        assert!((rig.achieved() - hover).norm() < 1e-3 * hover.z);
    }
}

#[test]
fn a_last_command_in_a_manoeuvre_is_the_optimum() {
    for (model, law) in MODELS.into_iter().flat_map(|model| [(model, Law::Paper), (model, Law::Predictive)]) {
        let mut rig = Rig::with(sphere(7), Settings { law, ..settings(model) });
        let hover = rig.hover();
        rig.hold(2.0 * hover + along(0, 300.0), 15);
        let optimum = rig.allocator.optimum(&hover).unwrap().0;
        rig.allocator.settle(&hover, &mut rig.command).unwrap();
        assert!(largest_difference(&rig.command, &optimum) < 1e-4, "{model:?} {law:?}");
    }
}

/// The fallback's lift after these lifts (parts of the weight) for their times (s), with the fleet at rest.
fn fallback_lift(stretches: &[(f64, f64)], odometry: bool) -> f64 {
    let (fleet, mut trim) = (sphere(4), Trim::default());
    let hover = hover(&fleet);
    for &(lift, time) in stretches {
        (0..(time / 0.01) as usize).for_each(|_| {
            trim.update(&fleet, &(lift * hover), &Motion::default(), odometry.then(Vector3::zeros), 0.01)
        });
    }
    let last = stretches.last().unwrap().0 * hover;
    trim.fallback(&fleet, &last, &Vector3::z()).reference(&fleet, &Vector3::z()).z / hover.z
}

#[test]
fn a_fallback_never_lifts_a_fleet_that_was_not_flying() {
    for odometry in [false, true] {
        for lift in [0.0, 1e-4, 0.1, 0.7, 0.9] {
            for time in [0.5, 5.0] {
                assert!(
                    (fallback_lift(&[(lift, time)], odometry) - lift).abs() < 1e-9,
                    "{lift} for {time} s, {odometry}"
                );
            }
        }
        assert!(fallback_lift(&[(1.0, 10.0), (0.1, 0.5)], odometry) < 0.1 + 1e-9, "after a landing");
        assert!((fallback_lift(&[(1.0, 10.0), (2.0, 0.5)], odometry) - 1.0).abs() < 1e-9, "after a climb");
    }
}

#[test]
fn the_fallback_keeps_the_weight_and_trim_that_were_being_carried() {
    let cases = [
        "payload_mass_scale: 1.2",
        "payload_offset: [0.05, 0, 0]",
        "thrust_scale: 0.85, payload_offset: [0, 0.05, 0]",
    ];
    for (fleet, keys) in [sphere(16), shipped("airframes/voliro_x_fleet.yaml")]
        .iter()
        .flat_map(|fleet| cases.map(|keys| (fleet, keys)))
    {
        let (mut rig, mut trim, mut last) =
            (Rig::mismatched(fleet.clone(), keys), Trim::default(), Wrench::zeros());
        // The pilot flies for 1 s, and its last reference stands for 0.5 s more.
        for tick in 0..1500 {
            let body = rig.plant.body;
            last = if tick < 1000 { rig.pilot.reference(fleet, &Flight::paper(), 0.0, &body) } else { last };
            rig.tick(Some(last));
            trim.update(fleet, &rig.outcome.unwrap().granted, &body.motion, Some(body.velocity), DT);
        }
        let (fallback, before) =
            (trim.fallback(fleet, &last, &rig.plant.body.motion.up()), rig.plant.body.motion.attitude);
        (0..1500).for_each(|_| _ = rig.tick(Some(fallback.reference(fleet, &rig.plant.body.motion.up()))));
        let (speed, turn) =
            (rig.plant.body.velocity.norm(), rig.plant.body.motion.attitude.angle_to(&before).to_degrees());
        assert!(speed < 0.05 && turn < 1.0, "{keys}: {speed} m/s, {turn} degrees");
    }
}

#[test]
fn a_jump_of_the_odometry_does_not_change_the_fallback() {
    let (fleet, mut rng) = (shipped("single.yaml"), fastrand::Rng::with_seed(3));
    for (jump, at) in [0.5, 1.0, -1.0, 3.0].into_iter().flat_map(|jump| [250, 280, 298].map(|at| (jump, at)))
    {
        for (ticks_per_sample, noise) in [(1, 0.0), (1, 0.02), (5, 0.02)] {
            // The payload is a tenth heavier than its file, which the fallback should still learn.
            let (mut trim, mut climb, carried) = (Trim::default(), 0.0, 1.1 * hover(&fleet));
            for tick in 0..305 {
                if tick % ticks_per_sample == 0 {
                    climb = around_zero(&mut rng, noise) + if tick >= at { jump } else { 0.0 };
                }
                trim.update(&fleet, &carried, &Motion::default(), Some(climb * Vector3::z()), 0.01);
            }
            let lift = trim.fallback(&fleet, &carried, &Vector3::z()).reference(&fleet, &Vector3::z()).z;
            assert!((lift / carried.z - 1.0).abs() < 0.02, "{jump} m/s at {at}, {noise}: {lift}");
        }
    }
}

#[test]
fn a_start_from_rest_keeps_to_a_low_gain_and_has_no_lead_at_a_high_one() {
    for (gain, lift) in [(1.0, 0.095), (500.0, 1.0)] {
        let mut rig =
            Rig::with(shipped("single.yaml"), Settings { gain, ..settings(Rotors) }).at_rest(|| 0.0);
        let hover = rig.hover();
        for _ in 0..100 {
            rig.hold(hover, 1);
            assert!(rig.wrench_of(&rig.command).z < 1.001 * hover.z, "{gain}");
        }
        assert!((rig.achieved().z / hover.z - lift).abs() < 0.005, "{gain}: {}", rig.achieved().z);
    }
}
