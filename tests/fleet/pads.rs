//! Mounts that hold by friction, and outside wrenches.

use dcc_fleet::eval::{Clarabel, Program, Solver};
use dcc_fleet::fleet::ActuatorModel::Rotors;
use dcc_fleet::fleet::{Allocator, Fleet, Frame, MountLoad, RotorSet, Wrench};
use nalgebra::Vector3;

use crate::rig::*;

fn loads(fleet: &Fleet, external: Wrench, state: &[f64]) -> Vec<MountLoad> {
    fleet.balance(&Vector3::zeros(), &external).loads(state).collect()
}

/// The most that any pad is outside its limits (N, N m).
fn slip(fleet: &Fleet, state: &[f64]) -> f64 {
    let outside = |load: &MountLoad| load.grip_margin.map_or(0.0, |margin| load.torque.norm().max(-margin));
    largest(loads(fleet, Wrench::zeros(), state).iter().map(outside))
}

/// Vehicles in any pose all round a payload, most of them with pads.
fn random_pads(rng: &mut fastrand::Rng) -> Fleet {
    let mut text =
        format!("version: 1\npayload: {{mass: {}, inertia: [9, 7, 5]}}\nvehicles:\n", 5.0 + 25.0 * rng.f64());
    let mixed = rng.bool();
    for _ in 0..rng.usize(5..=20) {
        let position: [f64; 3] = (1.5 * Vector3::from_fn(|_, _| around_zero(rng, 1.0)).normalize()).into();
        let angles = [0; 3].map(|_| around_zero(rng, 180.0));
        let mount = match rng.usize(..6) {
            0 if mixed => "rigid".into(),
            1 if mixed => "push_only".into(),
            _ => format!("pad, friction: {}, standoff: {}", 0.3 + rng.f64(), 0.2 + 0.4 * rng.f64()),
        };
        let weight = 0.5 + 1.5 * rng.f64();
        text += &format!(
            "- {{position: {position:?}, rpy_deg: {angles:?}, effort_weight: {weight}, mount: {mount}}}\n"
        );
    }
    from_yaml(&text)
}

#[test]
fn the_crate_hovers_at_the_optimum_of_a_conic_solver() {
    let fleet = shipped("crate.yaml");
    let (x, outcome) =
        Allocator::new(fleet.clone(), settings(Rotors)).unwrap().optimum(&hover(&fleet)).unwrap();
    let cost = Program::new(&fleet, Rotors, &[]).cost(&x);
    assert!(!outcome.limited && (cost / 4.159851 - 1.0).abs() < 1e-5, "{cost}");
    assert!(largest_difference(&x[..2], &[0.327524, 0.257041]) < 1e-5);
}

#[test]
fn the_optimum_matches_clarabel_on_random_pads_with_failures_and_saturation() {
    let (mut rng, mut differences, mut saturated) = (fastrand::Rng::with_seed(2), Vec::new(), 0);
    for (case, model) in MODELS.into_iter().cycle().take(120).enumerate() {
        let fleet = random_pads(&mut rng);
        let mut allocator = Allocator::new(fleet.clone(), settings(model)).unwrap();
        allocator.set_failed(0, random_part(&mut rng)).unwrap();
        let wanted = hover(&fleet) + Wrench::from_fn(|_, _| around_zero(&mut rng, 0.8 * hover(&fleet).z));
        let (ours, outcome) = allocator.optimum(&wanted).unwrap();
        let program = Program::new(&fleet, model, allocator.failed());
        let Ok(theirs) = Clarabel::exact(&program).unwrap().solve(&wanted) else {
            // The verdict comes within one tick's passes, and the search then finds a wrench that the pads hold.
            allocator.set_reference(0.0, wanted, Frame::Payload).unwrap();
            let first = allocator.step_open_loop(&mut ours.clone()).unwrap().unwrap();
            assert!(
                first.limited && outcome.limited && outcome.converged,
                "case {case}: {first:?}, {outcome:?}"
            );
            assert!(allocator.failed()[0] == RotorSet::ALL || slip(&fleet, &ours) < 0.05, "case {case}");
            continue;
        };
        if !outcome.limited {
            differences.push(largest_difference(&ours, &theirs));
            saturated += usize::from(largest(ours.chunks(2).map(|x| model.squared_load(x[0], x[1]))) > 0.999);
        }
    }
    assert!(differences.len() >= 60 && saturated >= 15, "{} cases, {saturated} saturated", differences.len());
    assert!(largest(differences.iter().copied()) < 2e-4, "{differences:?}");
}

#[test]
fn sixteen_pads_hover_at_the_optimum() {
    for model in MODELS {
        let mut rig = Rig::new(shipped("sphere_pads.yaml"), model);
        rig.hold(rig.hover(), 100);
        let optimum = Clarabel::exact(&Program::new(rig.plant.fleet(), model, &[]))
            .unwrap()
            .solve(&rig.hover())
            .unwrap();
        assert!(largest_difference(rig.plant.state(), &optimum) < 2e-4, "{model:?}");
        assert!((rig.achieved() - rig.hover()).norm() < 0.05, "{model:?}: {}", rig.achieved());
    }
}

#[test]
fn grip_comes_before_an_unattainable_wrench() {
    let steps = MODELS.into_iter().flat_map(|model| (0..6).map(move |axis| (model, axis)));
    for (name, (model, axis)) in steps.flat_map(|step| [("crate.yaml", step), ("sphere_pads.yaml", step)]) {
        let mut rig = Rig::new(shipped(name), model);
        let wanted = rig.hover() + along(axis, 1e4);
        rig.hold(rig.hover(), 50);
        let worst = largest((0..1000).map(|_| {
            rig.hold(wanted, 1);
            slip(rig.plant.fleet(), rig.plant.state())
        }));
        let (outcome, achieved) = (rig.outcome.unwrap(), rig.achieved());
        assert!(outcome.limited && achieved[axis] > rig.hover()[axis] + 1.0, "{model:?}, axis {axis}");
        assert!(worst < 0.1, "{name}, {model:?}, axis {axis}: {worst}");
    }
}

#[test]
fn a_pad_keeps_its_grip_with_a_failed_arm() {
    for model in MODELS {
        let mut rig = Rig::new(shipped("crate.yaml"), model);
        rig.fail(0, RotorSet::arm(1).unwrap());
        let achieved = rig.hold(rig.hover(), 800)[799];
        assert!((achieved - rig.hover()).norm() < 0.1, "{model:?}: {achieved}");
        assert!(slip(rig.plant.fleet(), rig.plant.state()) < 0.05, "{model:?}");
    }
}

#[test]
fn vehicles_carry_themselves_while_the_floor_carries_the_payload() {
    let fleet = shipped("crate.yaml");
    let mut allocator = Allocator::new(fleet.clone(), settings(Rotors)).unwrap();
    allocator.set_external_wrench(0.0, hover(&fleet), Frame::Payload).unwrap();
    let (state, _) = allocator.optimum(&Wrench::zeros()).unwrap();
    let own_weight = (fleet.total().mass - 10.0) * fleet.gravity();
    assert!((fleet.rotor_wrench(&state) - along(2, own_weight)).norm() < 0.01);
    for load in loads(&fleet, hover(&fleet), &state) {
        assert!((load.push.unwrap() - 5.0).abs() < 0.01 && load.force.z.abs() < 0.01, "{load:?}");
    }
}
