//! The law's equilibrium against known answers and against Clarabel.

use dcc_fleet::eval::{
    ACCURACY, Clarabel, Peers, Program, Scenario, Solver, SolverPython, benchmark, benchmark_with, evaluate,
};
use dcc_fleet::fleet::ActuatorModel::{Rotors, Virtual};
use dcc_fleet::fleet::{Allocator, Wrench};

use crate::rig::*;

#[test]
fn the_optimum_matches_the_table_from_piqp() {
    let table = [
        (16, 0, 5.835545, 8, [0.039260, 0.161666]),
        (16, 450, 59.221555, 8, [-0.498435, 0.315669]),
        (64, 1050, 127.501374, 31, [0.603556, -0.046080]),
        (400, 450, 1480.177807, 201, [-0.576145, 0.333538]),
    ];
    for (size, tick, cost, contacts, first) in table {
        let Scenario { fleet, program, references } = Scenario::paper(sphere(size), Virtual);
        let (x, _) = Allocator::new(fleet, settings(Virtual)).unwrap().optimum(&references[tick]).unwrap();
        assert!((program.cost(&x) / cost - 1.0).abs() < 1e-6, "{} for {size}", program.cost(&x));
        assert!(largest_difference(&x[..2], &first) < 1e-6);
        let pushes =
            program.push_rows.0.iter().map(|row| row.iter().map(|&(state, a)| a * x[state]).sum::<f64>());
        let active = pushes
            .zip(program.right_sides(&references[tick]).1)
            .filter(|(push, needed)| push - needed < 1e-6);
        assert_eq!(active.count(), contacts);
    }
}

#[test]
fn ticks_from_zero_thrust_reach_the_optimum() {
    for model in MODELS {
        let mut rig = Rig::new(sphere(7), model);
        let wanted = 1.5 * rig.hover() + along(0, 120.0) + along(5, 10.0);
        rig.hold(Wrench::zeros(), 300);
        rig.hold(wanted, 700);
        let optimum =
            Clarabel::exact(&Program::new(rig.plant.fleet(), model, &[])).unwrap().solve(&wanted).unwrap();
        assert!(largest_difference(rig.plant.state(), &optimum) < 1e-5, "{model:?}");
    }
}

#[test]
fn the_optimum_matches_clarabel_on_random_fleets_with_failures_and_saturation() {
    let (mut rng, mut saturated) = (fastrand::Rng::with_seed(1), 0);
    for model in MODELS.into_iter().cycle().take(60) {
        let fleet = random_fleet(&mut rng);
        let mut allocator = Allocator::new(fleet.clone(), settings(model)).unwrap();
        allocator.set_failed(0, random_part(&mut rng)).unwrap();
        let wanted = hover(&fleet) + Wrench::from_fn(|_, _| around_zero(&mut rng, 1.3 * hover(&fleet).z));
        let (ours, outcome) = allocator.optimum(&wanted).unwrap();
        let theirs =
            Clarabel::exact(&Program::new(&fleet, model, allocator.failed())).unwrap().solve(&wanted);
        if let (Ok(theirs), false) = (theirs, outcome.limited) {
            assert!(
                largest_difference(&ours, &theirs) < 2e-4,
                "{model:?}: {}",
                largest_difference(&ours, &theirs)
            );
            saturated += usize::from(largest(ours.chunks(2).map(|x| model.squared_load(x[0], x[1]))) > 0.999);
        }
    }
    assert!(saturated >= 10, "only {saturated} cases had a saturated rotor");
}

#[test]
fn equal_thrust_within_an_arm_costs_next_to_nothing() {
    for (fleet, extra) in [(sphere(16), along(0, 700.0)), (shipped("single.yaml"), along(3, 5.0))] {
        let (wanted, free) = (hover(&fleet) + extra, Program::with_free_rotors(&fleet));
        let bound = Clarabel::exact(&free).unwrap().solve(&wanted).unwrap();
        let (ours, _) = Allocator::new(fleet, settings(Rotors)).unwrap().optimum(&wanted).unwrap();
        assert!((-1e-6..1e-3).contains(&(free.cost(&ours) / free.cost(&bound) - 1.0)));
    }
}

#[test]
fn the_predictive_law_meets_its_accuracy_and_the_papers_law_lags() {
    let result = evaluate(&Scenario::paper(sphere(16), Virtual), settings(Virtual), 3).unwrap();
    assert!(result.metrics.within(&ACCURACY), "{result}");
    assert!((0.5..3.0).contains(&result.contestants[1].metrics.task_violation_percent), "{result}");
    assert!(result.contestants[0].final_position_error_m < 1e-3, "{result}");
}

#[test]
fn the_benchmark_holds_the_preset_peers_to_the_same_accuracy() {
    let result = benchmark(&Scenario::paper(sphere(16), Virtual), settings(Virtual), Peers::Preset).unwrap();
    assert_eq!(result.contenders.len(), 3);
    assert!(
        result.contenders.iter().all(|contender| contender.metrics.unwrap().within(&ACCURACY)),
        "{result}"
    );
}

#[test]
fn a_fleet_near_its_full_thrust_stays_at_the_optimum() {
    let scenario = Scenario::saturated(sphere(400), Rotors).unwrap();
    let result = benchmark(&scenario, settings(Rotors), Peers::Preset).unwrap();
    let metrics = result.contenders[0].metrics.unwrap();
    assert!(metrics.state_error_percent < 0.03 && metrics.cost_error_percent < 0.002, "{result}");
}

#[test]
#[ignore = "needs a Python with scs, qoco and moreau, which scripts/test provides"]
fn the_solvers_in_python_find_clarabels_optimum_with_rotors_and_with_pads() {
    let python = SolverPython::find().unwrap();
    for (fleet, effort) in [(sphere(4), 1.0), (shipped("crate.yaml"), 0.1)] {
        let mut scenario = Scenario::paper(fleet, Rotors);
        let hover = scenario.references[0];
        scenario.references.iter_mut().for_each(|reference| *reference = hover.lerp(reference, effort));
        let result = benchmark_with(&scenario, settings(Rotors), Peers::Preset, Some(&python)).unwrap();
        let peers = &result.contenders[1..];
        assert_eq!(
            peers.iter().map(|peer| peer.name).collect::<Vec<_>>(),
            ["Clarabel", "SCS", "QOCO", "Moreau"]
        );
        assert!(peers.iter().all(|peer| peer.metrics.unwrap().state_error_percent < 0.05), "{result}");
    }
}
