//! The fleet's model and the simulator against known figures and conservation laws.

use dcc_fleet::fleet::ActuatorModel::Virtual;
use dcc_fleet::fleet::{Allocator, Fleet, Frame, Motion, VehicleType, Wrench, join, split};
use dcc_fleet::sim::{BodyState, DelayedSolver, Flight};
use nalgebra::{Matrix6, UnitQuaternion, Vector3, Vector6};

use crate::rig::*;

#[test]
fn the_vehicle_has_the_voliro_x_gram_matrix() {
    let per_newton = VehicleType::default().wrench_matrix() / 20.8;
    let expected = Matrix6::from_diagonal(&Vector6::new(6.0, 6.0, 12.0, 0.5407, 0.5407, 1.0815));
    assert!((per_newton * per_newton.transpose() - expected).amax() < 1e-4);
}

#[test]
fn the_default_payloads_are_the_papers() {
    for (size, mass) in [(16, 33.90), (36, 76.29), (144, 305.26), (400, 848.06)] {
        assert!((sphere(size).payload().unwrap().0.mass - mass).abs() < 0.005);
    }
}

/// Energy, and angular momentum about the centre of mass, added up part by part.
fn invariants(fleet: &Fleet, body: &BodyState) -> (f64, Vector3<f64>) {
    let (Motion { attitude, angular_velocity: spin }, payload) = (body.motion, fleet.payload().unwrap().0);
    let vehicles = fleet.mounts().iter().map(|mount| {
        let (kind, turn) = (fleet.type_of(mount), mount.orientation);
        let own_spin = Vector3::from_row_slice(&kind.inertia.0).component_mul(&(turn.inverse() * spin));
        (kind.mass, mount.position, turn * own_spin)
    });
    let centre = fleet.total().moment / fleet.total().mass;
    let (mut energy, mut momentum) = (0.0, Vector3::zeros());
    for (mass, position, own_momentum) in
        vehicles.chain([(payload.mass, Vector3::zeros(), payload.inertia * spin)])
    {
        let velocity = body.velocity + attitude * spin.cross(&position);
        let height = (body.position + attitude * position).z;
        energy +=
            mass * (velocity.norm_squared() / 2.0 + fleet.gravity() * height) + spin.dot(&own_momentum) / 2.0;
        momentum += mass * (attitude * (position - centre)).cross(&velocity) + attitude * own_momentum;
    }
    (energy, momentum)
}

#[test]
fn a_tumbling_fleet_with_an_offset_centre_keeps_its_energy_and_angular_momentum() {
    let fleet = random_fleet(&mut fastrand::Rng::with_seed(5));
    assert!(fleet.total().moment.norm() > 0.05 * fleet.total().mass);
    let mut body = BodyState::default();
    body.motion.angular_velocity = Vector3::new(3.0, -2.0, 4.0);
    let before = invariants(&fleet, &body);
    (0..2000).for_each(|_| body = body.advanced(&fleet, [Wrench::zeros(); 3], DT));
    let after = invariants(&fleet, &body);
    assert!((after.0 / before.0 - 1.0).abs() < 1e-9 && (after.1 - before.1).norm() < 1e-9 * before.1.norm());
}

#[test]
fn a_spinning_fleet_gives_the_reference_and_keeps_every_push() {
    let fleet = sphere(7);
    let motion = Motion { angular_velocity: Vector3::new(2.0, -1.0, 3.0), ..Motion::default() };
    let mut allocator = Allocator::new(fleet.clone(), settings(Virtual)).unwrap();
    allocator.set_motion(motion).unwrap();
    let wanted = hover(&fleet) + along(4, 3.0);
    let (state, _) = allocator.optimum(&wanted).unwrap();

    // Newton's law on each part, with its acceleration from differences of the integrated motion.
    let (body, rotors) = (BodyState { motion, ..BodyState::default() }, [fleet.rotor_wrench(&state); 3]);
    let felt = |point: Vector3<f64>| -> Vector3<f64> {
        let at = |time| body.advanced(&fleet, rotors, time);
        let place = |body: BodyState| body.position + body.motion.attitude * point;
        (place(at(1e-4)) - 2.0 * point + place(at(-1e-4))) / 1e-8 + 9.81 * Vector3::z()
    };
    assert!((fleet.payload().unwrap().0.mass * felt(Vector3::zeros()) - wanted.xyz()).norm() < 1e-3);
    let pushes = fleet.mounts().iter().zip(state.chunks(24)).map(|(mount, values)| {
        let force = (fleet.type_of(mount).wrench_matrix()
            * nalgebra::SVector::<f64, 24>::from_row_slice(values))
        .xyz();
        -mount.contact.unwrap().normal.dot(&(force - 4.04 * felt(mount.position)))
    });
    assert!((largest(pushes) + 1.0).abs() < 1e-3);
}

#[test]
fn a_world_reference_is_turned_into_the_payloads_frame() {
    let mut rig = Rig::new(sphere(7), Virtual);
    let attitude = UnitQuaternion::from_euler_angles(0.5, -0.3, 1.0);
    let (force, torque) = split(&(rig.hover() + along(5, 4.0)));
    assert!(rig.allocator.set_reference(0.0, join(force, torque), Frame::World).is_err());
    rig.allocator.set_motion(Motion { attitude, ..Motion::default() }).unwrap();
    rig.allocator.set_reference(0.0, join(force, torque), Frame::World).unwrap();
    let achieved = (0..100).map(|_| rig.tick(None)).last().unwrap();
    assert!((achieved - join(attitude.inverse() * force, attitude.inverse() * torque)).norm() < 1e-3);
}

#[test]
fn a_flights_rates_are_the_derivatives_of_its_poses() {
    let flight = Flight::load(Some(&config("waypoints.yaml"))).unwrap();
    for time in [0.1, 1.0, 2.2, 4.4, 6.0] {
        let [before, now, after] = [-1e-5, 0.0, 1e-5].map(|shift| flight.at(time + shift));
        let turned = (before.body.motion.attitude.inverse() * after.body.motion.attitude).scaled_axis();
        let pairs = [
            (after.body.position - before.body.position, now.body.velocity),
            (after.body.velocity - before.body.velocity, now.acceleration),
            (turned, now.body.motion.angular_velocity),
            (
                after.body.motion.angular_velocity - before.body.motion.angular_velocity,
                now.angular_acceleration,
            ),
        ];
        assert!(pairs.iter().all(|(change, rate)| (change / 2e-5 - rate).norm() < 1e-6), "at {time} s");
    }
}

#[test]
fn a_delayed_solver_holds_its_state_and_skips_the_ticks_that_it_is_busy() {
    // Any solve fits within an hour, and none within a nanosecond.
    for (budget, expected) in [(3600.0, (3.0, 3)), (1e-9, (0.0, 1))] {
        let (mut solver, mut solves) =
            (DelayedSolver::new(vec![0.0], std::time::Duration::from_secs_f64(budget)), 0);
        for tick in 1..=3 {
            let solve = || {
                solves += 1;
                std::thread::sleep(std::time::Duration::from_micros(10));
                Ok::<_, ()>(vec![f64::from(tick)])
            };
            solver.tick(solve).unwrap();
        }
        assert_eq!((solver.state()[0], solves), expected);
    }
}
