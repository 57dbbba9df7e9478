//! Unattainable wrenches and lost rank.

use dcc_fleet::fleet::{ActuatorModel, Allocator, Motion, RotorSet, Settings, Wrench};
use nalgebra::UnitQuaternion;

use crate::rig::*;

fn rigs() -> impl Iterator<Item = Rig> {
    let fleets = [shipped("single.yaml"), shipped("beam.yaml"), sphere(2), sphere(16)];
    fleets.into_iter().flat_map(|fleet| MODELS.map(|model| Rig::new(fleet.clone(), model)))
}

/// 100 ms, or the time of half a turn more for real arms.
fn recovery_ticks(rig: &Rig) -> usize {
    if rig.plant.actuators.model() == ActuatorModel::Virtual { 100 } else { 100 + 314 }
}

#[test]
fn a_huge_yaw_or_sideways_demand_leaves_the_lift_and_the_fleet_recovers() {
    for (mut rig, axis) in [0, 1, 5].into_iter().flat_map(|axis| rigs().map(move |rig| (rig, axis))) {
        let (hover, case) = (rig.hover(), (rig.plant.fleet().size(), rig.plant.actuators.model(), axis));
        let straining = rig.hold(hover + along(axis, 1000.0 * hover.z), 400);
        assert!(rig.outcome.unwrap().limited && straining[399][axis] > 0.3 * hover.z, "{case:?}");
        assert!((rig.outcome.unwrap().granted - straining[399]).norm() < 0.01 * hover.z, "{case:?}");

        let returning = rig.hold(hover, 500);
        assert!(!rig.outcome.unwrap().limited);
        assert!(settling_ticks(&returning, hover, 0.01 * hover.z) <= recovery_ticks(&rig), "{case:?}");
        let lift_change =
            largest(straining.iter().chain(&returning).map(|wrench| (wrench.z / hover.z - 1.0).abs()));
        assert!(lift_change < 0.02, "{case:?}: {lift_change}");
    }
}

#[test]
fn the_fleet_recovers_from_a_zero_wrench() {
    for mut rig in rigs() {
        let hover = rig.hover();
        assert!(rig.hold(Wrench::zeros(), 600)[599].norm() < 0.01 * hover.z);
        assert!(settling_ticks(&rig.hold(hover, 500), hover, 0.01 * hover.z) <= recovery_ticks(&rig));
    }
}

#[test]
fn roll_holds_against_lift_unless_the_priority_says_otherwise() {
    for model in MODELS {
        let fleet = sphere(16);
        let granted = |priority: &str, wanted: Wrench| {
            let settings = Settings { priority: priority.parse().unwrap(), ..settings(model) };
            Allocator::new(fleet.clone(), settings).unwrap().optimum(&wanted).unwrap().1.granted
        };
        let (default, hover) = ("mx my > fz > fx fy mz", hover(&fleet));
        assert!((granted(default, 100.0 * hover + along(3, 200.0))[3] - 200.0).abs() < 1e-6);
        assert!(granted(default, hover + along(3, 1e5)).z < 0.8 * hover.z);
        assert!((granted("fz > mx", hover + along(3, 1e5)).z - hover.z).abs() < 1e-6);
    }
}

#[test]
fn lift_stays_vertical_when_the_payload_is_tilted() {
    let mut allocator = Allocator::new(sphere(16), Settings::default()).unwrap();
    let motion = Motion { attitude: UnitQuaternion::from_euler_angles(0.9, 0.0, 0.0), ..Motion::default() };
    allocator.set_motion(motion).unwrap();
    let hover = allocator.fleet().hover_reference(&motion.up());
    let (_, outcome) = allocator.optimum(&(hover + along(0, 1e5))).unwrap();
    assert!(outcome.limited && (outcome.granted.xyz().dot(&motion.up()) / hover.norm() - 1.0).abs() < 1e-6);
}

#[test]
fn with_lost_rank_and_crooked_geometry_a_tiny_wrench_gives_a_tiny_command() {
    for (model, azimuth, length) in
        MODELS.into_iter().flat_map(|m| [(m, 90.0, 0.3), (m, 91.0, 0.3), (m, 90.0, 0.301)])
    {
        let arms = format!(
            "[{{azimuth_deg: 270, length: 0.3, spin: 1}}, {{azimuth_deg: {azimuth}, length: {length}, spin: -1}}]"
        );
        let fleet = from_yaml(&format!(
            "{{version: 1, vehicle_types: {{two: {{arms: {arms}}}}}, vehicles: [{{position: [0, 0, 0], mount: rigid}}]}}"
        ));
        let mut rig = Rig::new(fleet, model);
        assert_eq!(rig.allocator.rank(), 4);
        for axis in 0..6 {
            rig.hold(along(axis, 1e-3), 200);
            assert!(largest(rig.command.iter().map(|u| u.abs())) < 1e-4, "{model:?}, axis {axis}");
        }
        let wanted = rig.hover() + along(1, 5.0);
        assert!((rig.hold(wanted, 500)[499].z / wanted.z - 1.0).abs() < 1e-3 && rig.outcome.unwrap().limited);
    }
}

#[test]
fn a_fleet_with_no_working_rotor_commands_zero_and_says_so() {
    for model in MODELS {
        let mut rig = Rig::new(sphere(2), model);
        (0..2).for_each(|vehicle| rig.fail(vehicle, RotorSet::ALL));
        rig.hold(rig.hover(), 5);
        assert!(
            rig.command.iter().all(|&u| u == 0.0)
                && rig.outcome.unwrap().limited
                && rig.allocator.rank() == 0
        );
    }
}
