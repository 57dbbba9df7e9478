//! Large fleets, whose long searches are spread over several ticks.

use dcc_fleet::fleet::ActuatorModel::Rotors;
use dcc_fleet::fleet::{RotorSet, Wrench};

use crate::rig::*;

fn lift_change(wrenches: &[Wrench], hover: &Wrench) -> f64 {
    largest(wrenches.iter().map(|wrench| (wrench.z / hover.z - 1.0).abs()))
}

#[test]
fn a_spread_search_keeps_the_lift_reaches_the_optimum_and_recovers() {
    for (model, axis) in MODELS.into_iter().flat_map(|model| [(model, 0), (model, 5)]) {
        let mut rig = Rig::new(sphere(400), model);
        let (hover, mut paused) = (rig.hover(), 0);
        let wanted = hover + along(axis, 1000.0 * hover.z);
        let mut wrenches = rig.hold(hover, 5);
        for _ in 0..400 {
            wrenches.push(rig.tick(Some(wanted)));
            let outcome = rig.outcome.unwrap();
            paused += usize::from(!outcome.converged);
            assert!(outcome.passes <= 17, "{model:?} {axis}: {outcome:?}");
        }
        let (outcome, whole) = (rig.outcome.unwrap(), rig.allocator.optimum(&wanted).unwrap().1);
        assert!((1..10).contains(&paused) && outcome.limited, "{model:?} {axis}: {paused}");
        assert!((rig.achieved() - whole.granted).norm() < 0.01 * whole.granted.norm(), "{model:?} {axis}");

        let returning = rig.hold(hover, 450);
        let allowed = if model == Rotors { 100 + 314 } else { 100 };
        assert!(settling_ticks(&returning, hover, 0.01 * hover.z) <= allowed, "{model:?} {axis}");
        let change = lift_change(&[wrenches, returning].concat(), &hover);
        assert!(change < 0.02, "{model:?} {axis}: {change}");
    }
}

#[test]
fn a_demand_that_jumps_at_every_tick_leaves_the_lift() {
    for model in MODELS {
        let (mut rig, mut rng) = (Rig::new(sphere(400), model), fastrand::Rng::with_seed(1));
        let hover = rig.hover();
        rig.hold(hover, 5);
        let mut jump =
            |_| rig.tick(Some(hover + along(rng.usize(..2), around_zero(&mut rng, 100.0 * hover.z))));
        let change = lift_change(&(0..200).map(&mut jump).collect::<Vec<_>>(), &hover);
        assert!(change < 0.02, "{model:?}: {change}");
    }
}

#[test]
fn a_vehicle_may_fail_in_the_middle_of_a_search() {
    for model in MODELS {
        let mut rig = Rig::new(sphere(400), model);
        let (hover, wanted) = (rig.hover(), rig.hover() + along(0, 1000.0 * rig.hover().z));
        rig.hold(hover, 5);
        rig.hold(wanted, 1);
        assert!(!rig.outcome.unwrap().converged);
        rig.fail(7, RotorSet::ALL);
        assert!(
            lift_change(&rig.hold(wanted, 100), &hover) < 0.02 && rig.outcome.unwrap().converged,
            "{model:?}"
        );
    }
}

#[test]
fn one_large_step_after_another_makes_no_vehicle_pull() {
    for size in [16, 400] {
        let (mut rig, mut rng) = (Rig::new(sphere(size), Rotors), fastrand::Rng::with_seed(3));
        for step in 0..20 {
            let direction = Wrench::from_fn(|_, _| around_zero(&mut rng, 1.0)).normalize();
            let wanted = direction * rig.hover().z * 10f64.powf(around_zero(&mut rng, 3.0));
            for _ in 0..50 {
                rig.tick(Some(wanted));
                let measured = rig.plant.fleet().measure(Rotors, rig.plant.state(), &Default::default());
                assert!(measured.least_push.unwrap().0 > 0.0, "{size}, step {step}: {measured:?}");
            }
        }
    }
}
