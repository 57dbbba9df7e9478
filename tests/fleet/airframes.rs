//! Real airframes: stops, idle speed, single and fixed rotors.

use dcc_fleet::eval::{Clarabel, Program, Solver};
use dcc_fleet::fleet::ActuatorModel::{Rotors, Virtual};
use dcc_fleet::fleet::{Allocator, Fleet, Wrench};
use dcc_fleet::sim::{Autopilot, Flight, Logbook};

use crate::rig::*;

fn airframes() -> impl Iterator<Item = (String, Fleet)> {
    let names = std::fs::read_dir(config("airframes"))
        .unwrap()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap());
    names.map(|name| (name.clone(), shipped(&format!("airframes/{name}"))))
}

/// The weight's force, turned about the y axis.
fn turned(rig: &Rig, degrees: f64) -> Wrench {
    let (sin, cos) = degrees.to_radians().sin_cos();
    rig.hover().z * (along(0, sin) + along(2, cos))
}

#[test]
fn every_shipped_airframe_flies_alone_and_in_fleets_with_noise_and_delay() {
    assert_eq!(airframes().count(), 12);
    for (name, fleet) in airframes() {
        // Drag alone cannot turn the long beam as fast as the gentle flight does.
        let flight = if name == "x500_beam.yaml" { "sideways.yaml" } else { "gentle.yaml" };
        let flight = Flight::load(Some(&config(flight))).unwrap();
        let autopilot = Autopilot::new(fleet.clone(), Rotors, flight.clone()).unwrap();
        let (mut rig, mut logbook) = (
            Rig::mismatched(fleet, "delay: 0.005, speed_noise: 0.005, tilt_step: 0.0015"),
            Logbook::default(),
        );
        while rig.time < flight.duration() {
            rig.allocator.set_motion(rig.plant.body.motion).unwrap();
            rig.tick(Some(autopilot.steer(rig.time, &rig.plant.body).reference));
            logbook.note(&flight, rig.time, &rig.plant, true);
            assert_eq!(rig.allocator.faults().next(), None, "{name}");
        }
        let (report, total) = (logbook.report(&rig.plant), rig.plant.fleet().total());
        // Fixed rotors lean by 0.1 rad about the centre of mass, which swings the payload.
        let swing = if rig.allocator.rank() < 6 { 0.1 * total.moment.norm() / total.mass } else { 0.0 };
        assert!(
            report.max_position_error_m < 2e-3 + swing && report.final_position_error_m < 1e-3,
            "{name}: {report}"
        );
        assert!(report.final_attitude_error_rad < 1e-3, "{name}: {report}");
    }
}

#[test]
fn fixed_rotors_control_four_axes_alone_and_in_a_fleet() {
    for name in ["airframes/firefly.yaml", "airframes/firefly_fleet.yaml"] {
        assert_eq!(Rig::new(shipped(name), Rotors).allocator.rank(), 4, "{name}");
    }
}

#[test]
fn the_optimum_within_narrow_tilt_ranges_matches_clarabel() {
    let (mut rng, mut at_a_stop) = (fastrand::Rng::with_seed(10), 0);
    let lopsided = single("tilt_range_deg: [-20, 100]");
    for fleet in
        [shipped("airframes/tilting_quad_fleet.yaml"), shipped("airframes/mixed_fleet.yaml"), lopsided]
            .iter()
            .cycle()
            .take(60)
    {
        let wanted = hover(fleet)
            + Wrench::from_fn(|axis, _| {
                around_zero(&mut rng, hover(fleet).z) * if axis < 3 { 0.6 } else { 0.1 }
            });
        let (ours, outcome) =
            Allocator::new(fleet.clone(), settings(Rotors)).unwrap().optimum(&wanted).unwrap();
        let theirs = Clarabel::exact(&Program::new(fleet, Rotors, &[])).unwrap().solve(&wanted);
        if let (Ok(theirs), false) = (theirs, outcome.limited) {
            // The optimum here is raised to the idle thrust of 0.0035 afterwards.
            let idle = largest(fleet.actuations().iter().map(|actuation| actuation.idle_thrust));
            assert!(
                largest_difference(&ours, &theirs) < 2e-4 + idle,
                "{}",
                largest_difference(&ours, &theirs)
            );
            let stops = [-45.0, 45.0, -20.0].map(f64::to_radians);
            at_a_stop += usize::from(
                ours.chunks(2).any(|x| stops.iter().any(|stop| (x[0].atan2(x[1]) - stop).abs() < 1e-6)),
            );
        }
    }
    assert!(at_a_stop >= 10, "only {at_a_stop} cases had an arm at a stop");
}

#[test]
fn a_force_beyond_the_stops_gives_way_and_the_lift_holds() {
    for fleet in [
        shipped("airframes/tilting_quad.yaml"),
        shipped("airframes/firefly.yaml"),
        single("tilt_range_deg: [-30, 30]"),
    ] {
        let mut rig = Rig::new(fleet, Rotors);
        let hover = rig.hover();
        let lifts = rig.hold(hover + along(0, 2.0 * hover.z), 800);
        assert!(
            rig.outcome.unwrap().limited
                && largest(lifts.iter().map(|wrench| (wrench.z / hover.z - 1.0).abs())) < 0.02
        );
        assert!(
            settling_ticks(&rig.hold(hover, 500), hover, 0.01 * hover.z) < 300
                && !rig.outcome.unwrap().limited
        );
    }
}

#[test]
fn arms_go_the_long_way_round_while_the_others_cover() {
    for (keys, degrees_per_second) in
        [("", 20.0), ("", 100.0), ("tilt_lag: 0.04, rotor_lag: [0.0125, 0.025], idle_speed: 100", 50.0)]
    {
        let mut rig = Rig::new(single(&format!("tilt_range_deg: [-185, 185], {keys}")), Rotors);
        let (weight, mut errors) = (rig.hover().z, Wrench::zeros());
        for tick in 0..(200.0 / degrees_per_second / DT) as usize + 2500 {
            let wanted = turned(&rig, (degrees_per_second * tick as f64 * DT).min(200.0));
            errors = errors.sup(&(rig.hold(wanted, 1)[0] - wanted).abs());
        }
        // Until the first arms are round, none can lean the force any further.
        assert!(
            errors.z < 0.02 * weight && errors[3].max(errors[4]) < 0.01 * weight,
            "{keys} {degrees_per_second}: {errors}"
        );
        assert!(
            (rig.achieved() - turned(&rig, 200.0)).norm() < 0.002 * weight && !rig.outcome.unwrap().limited
        );
        let optimum = rig.allocator.optimum(&turned(&rig, 200.0)).unwrap().0;
        assert!(largest_difference(rig.plant.state(), &optimum) < 1e-3, "{keys} {degrees_per_second}");
    }
}

#[test]
fn a_target_that_dithers_at_a_stop_sends_no_arm_round() {
    let mut rig = Rig::new(shipped("airframes/beetle_omni.yaml"), Rotors);
    (0..1700).for_each(|tick| _ = rig.hold(turned(&rig, f64::from(tick) / 10.0), 1));
    rig.hold(turned(&rig, 179.0), 300);
    let before = rig.plant.actuators.joints()[0].tilt;
    for tick in 0..2000 {
        rig.hold(turned(&rig, 180.0 + 2.0 * (f64::from(tick) / 100.0).sin()), 1);
        assert!(largest_difference(&rig.plant.actuators.joints()[0].tilt, &before) < 0.2);
    }
}

#[test]
fn a_force_in_the_gap_of_a_wide_range_is_limited_without_hunting() {
    let mut rig = Rig::new(single("tilt_range_deg: [-120, 120]"), Rotors);
    let wanted = turned(&rig, 170.0);
    rig.hold(wanted, 2000);
    let settled = rig.plant.actuators.joints()[0].tilt;
    rig.hold(wanted, 500);
    assert!(
        rig.outcome.unwrap().limited
            && largest_difference(&rig.plant.actuators.joints()[0].tilt, &settled) < 0.01
    );
    assert!(rig.achieved().z < 0.0 && rig.achieved().fixed_rows::<3>(3).norm() < 0.05);
    let hover = rig.hover();
    assert!(settling_ticks(&rig.hold(hover, 800), hover, 0.01 * hover.z) < 450);
}

#[test]
fn no_rotor_falls_below_its_idle_speed_and_the_wrench_is_still_met() {
    for idle_speed in [100, 400] {
        // Every tick of the rig asserts the idle speed.
        let mut rig = Rig::new(single(&format!("idle_speed: {idle_speed}")), Rotors);
        let wanted = along(1, 39.63);
        assert!(
            (rig.hold(wanted, 1000)[999] - wanted).norm() < 0.04 && !rig.outcome.unwrap().limited,
            "{idle_speed}"
        );
        rig.allocator.step_open_loop(&mut rig.command).unwrap();
        assert_safe(&rig.allocator, &rig.command);
    }
}

#[test]
fn virtual_actuators_are_refused_for_a_fleet_with_stops() {
    let error = Allocator::new(shipped("airframes/firefly.yaml"), settings(Virtual)).unwrap_err();
    assert!(error.key == "actuator_model" && error.cause.contains("tilt_range_deg"));
}

#[test]
fn an_error_in_an_actuator_key_names_the_cause() {
    for (keys, message) in [
        ("rotor_lag: 12.5", "rotor_lag: must be from 0 to 2 s, not 12.5"),
        ("rotor_lag: [1, 1, 1]", "rotor_lag: must be a number, or a list of two"),
        ("tilt_range_deg: [45, -45]", "tilt_range_deg: must be [least, most], such as [-45, 45]"),
        ("idle_speed: 9550", "idle_speed: must be from 0 to 1529 rad/s, not 9550"),
        ("rotors_per_arm: 3", "rotors_per_arm: must be from 1 to 2, not 3"),
        ("rotor_joints: [a, b]", "rotor_joints: has 2 names for 12 rotors"),
        ("tilt_joints: [a, b, c, d, e, rotor_0]", "tilt_joints: `rotor_0` names two joints"),
    ] {
        let error =
            Fleet::from_yaml(&format!("version: 1\nsphere: {{}}\nvehicle_types: {{a: {{{keys}}}}}"), None)
                .unwrap_err();
        assert_eq!(error.to_string(), format!("line 3: vehicle_types.a.{message}"));
    }
}
