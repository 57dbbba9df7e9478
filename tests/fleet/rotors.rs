//! Vehicles that are described by `rotors` and `tilts`.

use dcc_fleet::eval::{Clarabel, Program, Solver};
use dcc_fleet::fleet::ActuatorModel::Rotors;
use dcc_fleet::fleet::{Allocator, Fleet, JointValues, RotorSet, Wrench, split};
use dcc_fleet::sim::{Command, Flight, Mismatch, Mujoco, Simulation};
use nalgebra::Vector3;

use crate::rig::*;

fn random_vector(rng: &mut fastrand::Rng, size: f64) -> Vector3<f64> {
    Vector3::from_fn(|_, _| around_zero(rng, size))
}

/// The keys of 4 to 12 uneven rotors around a ring: one-way or reversible, or alone or in pairs on a joint.
fn random_type(rng: &mut fastrand::Rng) -> String {
    let (count, tilting) = (rng.usize(4..=12), [0.0, 0.5, 1.0][rng.usize(..3)]);
    let (mut rotors, mut tilts) = (Vec::new(), Vec::new());
    while rotors.len() < count {
        let (sin, cos) = (std::f64::consts::TAU * rotors.len() as f64 / count as f64).sin_cos();
        let position = 0.4 * Vector3::new(cos, sin, 0.0) + random_vector(rng, 0.1);
        let axis = (Vector3::z() + random_vector(rng, 0.6)).normalize();
        let rotor = |rng: &mut fastrand::Rng, position: Vector3<f64>, more: &str| {
            let (spin, thrust, drag) = ([1, -1][rng.usize(..2)], 15.0 + 15.0 * rng.f64(), 0.06 * rng.f64());
            let (position, axis) = (position.as_slice(), axis.as_slice());
            format!(
                "{{position: {position:?}, axis: {axis:?}, spin: {spin}, max_thrust: {thrust}, drag_ratio: {drag}, {more}}}"
            )
        };
        if rng.f64() >= tilting {
            let least = if rng.bool() { -5.0 - 10.0 * rng.f64() } else { 0.0 };
            rotors.push(rotor(rng, position, &format!("min_thrust: {least}")));
            continue;
        }
        let on_joint = format!("tilt: joint{}", tilts.len());
        for height in [0.05, -0.05].into_iter().take(rng.usize(1..=2).min(count - rotors.len())) {
            rotors.push(rotor(rng, position + height * axis, &on_joint));
        }
        let range = format!("range_deg: [{}, {}]", -20.0 - 60.0 * rng.f64(), 20.0 + 60.0 * rng.f64());
        tilts.push(format!(
            "joint{}: {{position: {:?}, axis: {:?}, rate: {}, {}}}",
            tilts.len(),
            position.as_slice(),
            axis.cross(&random_vector(rng, 1.0)).as_slice(),
            5.0 + 10.0 * rng.f64(),
            if rng.bool() { &range } else { "" }
        ));
    }
    format!(
        "mass: 1.5, inertia: [0.06, 0.07, 0.1], rotors: [{}], tilts: {{{}}}",
        rotors.join(", "),
        tilts.join(", ")
    )
}

/// Up to 20 vehicles of three random types and the VoliroX, some of which push from below.
pub fn random_fleet(rng: &mut fastrand::Rng) -> Fleet {
    let types = ["a", "b", "c"].map(|name| format!("{name}: {{{}}}", random_type(rng))).join(", ");
    let mut text = format!(
        "version: 1\nvehicle_types: {{{types}, d: {{}}}}\npayload: {{mass: 4, inertia: [9, 7, 5]}}\nvehicles:\n"
    );
    for index in 0..rng.usize(4..=20) {
        let [position, angles] = [2.0, 20.0].map(|size| <[f64; 3]>::from(random_vector(rng, size)));
        let mount = if index % 4 == 3 { "push_only, normal: [0, 0, 1]" } else { "rigid" };
        let kind = ["a", "b", "c", "d"][if index < 8 { rng.usize(..4) } else { 0 }];
        text += &format!("- {{type: {kind}, position: {position:?}, rpy_deg: {angles:?}, mount: {mount}}}\n");
    }
    from_yaml(&text)
}

#[test]
fn the_optimum_of_random_airframes_matches_clarabel_alone_and_in_mixed_fleets() {
    let (mut rng, mut compared, mut reversed) = (fastrand::Rng::with_seed(18), 0, 0);
    for case in 0..200 {
        let fleet = if case % 2 == 0 { single(&random_type(&mut rng)) } else { random_fleet(&mut rng) };
        let mut allocator = Allocator::new(fleet.clone(), settings(Rotors)).unwrap();
        allocator.set_failed(0, RotorSet::rotor(rng.usize(..24)).unwrap_or_default()).unwrap();
        let weight = hover(&fleet).z;
        let wanted = hover(&fleet)
            + Wrench::from_fn(|axis, _| around_zero(&mut rng, weight) * if axis < 3 { 0.8 } else { 0.2 });
        let (ours, outcome) = allocator.optimum(&wanted).unwrap();
        let theirs =
            Clarabel::exact(&Program::new(&fleet, Rotors, allocator.failed())).unwrap().solve(&wanted);
        assert!(theirs.is_ok() || outcome.limited, "case {case} is unattainable");
        if let (Ok(theirs), false) = (theirs, outcome.limited) {
            assert!(
                largest_difference(&ours, &theirs) < 2e-4,
                "case {case}: {}",
                largest_difference(&ours, &theirs)
            );
            compared += 1;
            reversed += usize::from(ours.chunks(2).any(|pair| pair[0] == 0.0 && pair[1] < -0.01));
        }
    }
    assert!(compared > 120 && reversed > 20, "{compared} compared, {reversed} in reverse");
}

#[test]
fn the_ticks_of_random_mixed_fleets_reach_the_optimum_on_actuators_that_lag_more() {
    let mut rng = fastrand::Rng::with_seed(19);
    for case in 0..20 {
        let mut rig =
            Rig::mismatched(random_fleet(&mut rng), "rotor_lag: [0.011, 0.02], tilt_lag: 0.02, delay: 0.002");
        let wanted = rig.hover() + Wrench::from_fn(|_, _| around_zero(&mut rng, 0.15 * rig.hover().z));
        let error = (rig.hold(wanted, 1500)[1499] - wanted).norm() / wanted.norm();
        assert!(error < 2e-3 && rig.allocator.faults().next().is_none(), "case {case}: {error}");
    }
}

#[test]
#[ignore = "needs MuJoCo"]
fn mujoco_accelerates_random_airframes_as_their_wrench_says() {
    let mut rng = fastrand::Rng::with_seed(20);
    let flight = Flight::from_yaml("{version: 1, waypoints: [{time: 0, position: [0, 0, 0]}]}").unwrap();
    for case in 0..8 {
        // The payload's inertia keeps the spin low, and with it the forces of spinning.
        let fleet = from_yaml(&format!(
            "{{version: 1, vehicle_types: {{a: {{{}}}}}, payload: {{mass: 0.5, inertia: [40, 50, 60]}}, \
             vehicles: [{{position: [0.1, -0.2, 0.3], rpy_deg: [10, -20, 30], mount: rigid}}]}}",
            random_type(&mut rng)
        ));
        let (geometry, mut joints) = (fleet.geometry(&fleet.mounts()[0]), JointValues::default());
        joints.tilt.fill_with(|| around_zero(&mut rng, 0.3));
        for (index, rotor) in geometry.rotors() {
            joints.thrust[index] = 0.3 * rng.f64() - if rotor.is_reversible() { 0.15 } else { 0.0 };
        }
        let (state, mut plant) =
            (joints.values(geometry), Mujoco::start(&fleet, &flight, &Mismatch::default()).unwrap());
        plant.run(Some(Command::Values(state.to_vec())), 0.5).unwrap();
        let before = plant.body();
        plant.run(None, 1e-3).unwrap();
        let after = plant.body();

        let (linear, angular) =
            split(&fleet.acceleration(&fleet.rotor_wrench(&state), &before.motion.angular_velocity));
        let felt: Vector3<f64> = before.motion.attitude.inverse()
            * ((after.velocity - before.velocity) / 1e-3 + Vector3::new(0.0, 0.0, 9.81));
        let turning = (after.motion.angular_velocity - before.motion.angular_velocity) / 1e-3;
        assert!((felt - linear).norm() < 1e-3 * linear.norm(), "case {case}: {felt} {linear}");
        assert!((turning - angular).norm() < 1e-3 * angular.norm(), "case {case}: {turning} {angular}");
    }
}

#[test]
fn arms_are_a_short_way_to_write_rotors_and_tilts() {
    let arms = [(270, 1), (90, -1), (30, 1), (210, -1), (330, -1), (150, 1)].map(|(degrees, spin)| {
        let (sin, cos) = f64::from(degrees).to_radians().sin_cos();
        ([0.3 * cos, 0.3 * sin, 0.0], spin)
    });
    let rotors = [(1, 0.015), (-1, 0.005)].map(|(sign, drag)| {
        let rotor = |(arm, (position, spin)): (usize, &([f64; 3], i32))| {
            format!("{{position: {position:?}, spin: {}, drag_ratio: {drag}, tilt: arm{arm}}}, ", sign * spin)
        };
        arms.iter().enumerate().map(rotor).collect::<String>()
    });
    let tilts: String =
        arms.iter().enumerate().map(|(arm, (axis, _))| format!("arm{arm}: {{axis: {axis:?}}}, ")).collect();
    let long = single(&format!("tilt_hold_thrust: 0.2, rotors: [{}], tilts: {{{tilts}}}", rotors.concat()));
    let [mut short, mut long] = [single(""), long].map(|fleet| Rig::new(fleet, Rotors));
    for tick in 0..400 {
        let wanted = short.hover() + f64::from(tick) * (along(0, 0.2) + along(4, 0.01));
        (_, _) = (short.hold(wanted, 1), long.hold(wanted, 1));
        assert!(largest_difference(&short.command, &long.command) < 1e-5, "tick {tick}");
    }
}

#[test]
fn a_lost_direction_costs_sideways_force_or_yaw_and_leaves_roll_exact() {
    let tied = "mass: 1.3, inertia: [0.04, 0.03, 0.06], rotors: [{position: [0.15, 0.2, 0], spin: 1}, \
        {position: [-0.15, 0.2, 0], spin: 1}, {position: [0.15, -0.2, 0], spin: -1}, {position: [-0.15, -0.2, 0], spin: -1}]";
    let tricopter = "mass: 1.3, inertia: [0.04, 0.03, 0.06], tilts: {tail: {axis: [1, 0, 0], range_deg: [-45, 45]}}, rotors: \
        [{position: [0.2, 0.3, 0], spin: 1}, {position: [0.2, -0.3, 0], spin: -1}, {position: [-0.4, 0, 0], spin: 1, tilt: tail}]";
    for (keys, kept) in [(tied, 2..5), (tricopter, 2..6)] {
        let mut rig = Rig::new(single(keys), Rotors);
        let wanted = rig.hover() + Wrench::new(1.0, -2.0, 1.0, 0.2, -0.1, 0.15);
        let error = rig.hold(wanted, 600)[599] - wanted;
        assert!(
            rig.allocator.rank() == kept.len() && largest(kept.map(|axis| error[axis].abs())) < 1e-3,
            "{error}"
        );
    }
}

#[test]
fn coaxial_rotors_on_locked_joints_yaw_by_their_difference() {
    let corners = [[0.3, 0.3], [0.3, -0.3], [-0.3, 0.3], [-0.3, -0.3]].into_iter().enumerate();
    let (rotors, tilts): (String, String) = corners
        .map(|(arm, [x, y])| {
            let pair =
                [1, -1].map(|spin| format!("{{position: [{x}, {y}, 0], spin: {spin}, tilt: arm{arm}}}, "));
            (pair.concat(), format!("arm{arm}: {{axis: [{x}, {y}, 0], range_deg: [0, 0]}}, "))
        })
        .unzip();
    let mut rig = Rig::new(single(&format!("rotors: [{rotors}], tilts: {{{tilts}}}")), Rotors);
    let wanted = rig.hover() + along(5, 0.2);
    assert!(rig.allocator.rank() == 4 && (rig.hold(wanted, 400)[399] - wanted).norm() < 1e-3);
}

#[test]
fn a_bad_rotor_or_joint_is_refused_by_its_key() {
    let joint = "tilts: {nose: {axis: [0, 1, 0]}}";
    for (rotor, more, complaint) in [
        ("axis: [0, 0, 0]", "", "rotors[0].axis: has no direction"),
        ("min_thrust: -99", "", "rotors[0].min_thrust: must be from -20.8"),
        ("tilt: noze", joint, "did you mean `nose`"),
        ("", joint, "tilts.nose: carries no rotor"),
        ("tilt: nose, axis: [0, 1, 1]", joint, "must be at 90 degrees"),
        ("tilt: nose, min_thrust: -1", joint, "must be 0 or more on a tilt joint"),
        ("tilt: nose", "tilts: {nose: {axis: [0, 1, 0], position: [0, 0, 0]}}", "passes 0.2000 m beside it"),
        ("", "rotors_per_arm: 1", "cannot stand beside `rotors`"),
    ] {
        let kind = format!("rotors: [{{position: [0.2, 0, 0], spin: 1, {rotor}}}], {more}");
        let error = Fleet::from_yaml(
            &format!("{{version: 1, vehicle_types: {{a: {{{kind}}}}}, sphere: {{}}}}"),
            None,
        )
        .unwrap_err();
        assert!(error.to_string().contains(complaint), "{error}");
    }
}
