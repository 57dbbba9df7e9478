//! A seeded storm of fleets, failures and inputs.

use dcc_fleet::dcc::Law;
use dcc_fleet::fleet::{ActuatorModel, Frame, Motion, RotorSet, Settings, Wrench};
use nalgebra::{UnitQuaternion, Vector3};

use crate::rig::*;

/// Mostly up to `size`, and now and then zero, tiny, huge or not finite.
fn wild(rng: &mut fastrand::Rng, size: f64) -> f64 {
    let odd = [0.0, 1e-200, 1e-12, 1e4, -1e9, 1e90, f64::MAX, f64::NAN, f64::NEG_INFINITY];
    odd.get(rng.usize(..100)).copied().unwrap_or_else(|| around_zero(rng, size))
}

#[test]
fn commands_stay_safe_for_200_000_ticks_and_calm_restores_the_wrench() {
    for seed in 0..200 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let airframe =
            ["beetle_omni", "firefly", "mixed_fleet", "tilting_quad", "voliro_x_fleet"][seed as usize % 5];
        let fleet = match seed % 5 {
            0 if seed >= 150 => shipped("airframes/omnicopter.yaml"),
            _ if seed >= 150 => crate::rotors::random_fleet(&mut rng),
            _ if seed >= 120 => shipped(&format!("airframes/{airframe}.yaml")),
            0 if seed % 2 == 1 && seed % 7 != 0 => {
                shipped(["crate.yaml", "sphere_pads.yaml"][rng.usize(..2)])
            }
            0 => sphere(rng.usize(2..30)),
            1 => shipped(["single.yaml", "beam.yaml"][rng.usize(..2)]),
            _ => random_fleet(&mut rng),
        };
        let (model, law) = (MODELS[rng.usize(..2)], if seed % 7 == 0 { Law::Paper } else { Law::Predictive });
        let model = if seed >= 120 { ActuatorModel::Rotors } else { model };
        let mut rig = Rig::with(fleet.clone(), Settings { law, ..settings(model) });
        for _ in 0..1000 {
            let (mut state, mut time) = (rig.plant.state().to_vec(), rig.time);
            match rng.usize(..100) {
                0..6 => {
                    _ = rig.allocator.set_reference(
                        time,
                        Wrench::from_fn(|_, _| wild(&mut rng, 3.0) * rig.hover().z),
                        Frame::Payload,
                    )
                }
                6..8 => _ = rig.allocator.set_reference(wild(&mut rng, 10.0), rig.hover(), Frame::World),
                8 => rig.fail(rng.usize(..fleet.size()), random_part(&mut rng)),
                9 => rig.fail(rng.usize(..fleet.size()), RotorSet::NONE),
                10..12 => {
                    let attitude =
                        UnitQuaternion::from_scaled_axis(Vector3::from_fn(|_, _| around_zero(&mut rng, 3.0)));
                    _ = rig.allocator.set_motion(Motion {
                        attitude,
                        angular_velocity: Vector3::from_fn(|_, _| wild(&mut rng, 5.0)),
                    });
                }
                12..14 => state[rng.usize(..fleet.states())] = wild(&mut rng, 2.0) * wild(&mut rng, 2.0),
                14 => state.fill_with(|| around_zero(&mut rng, 2.0)),
                15 => state.fill(0.0),
                16..18 => time = wild(&mut rng, 2.0),
                _ => {}
            }
            if let Ok(outcome) = rig.allocator.step(time, &state, &mut rig.command) {
                assert!(outcome.granted.iter().all(|part| part.is_finite()), "seed {seed}");
            }
            assert_safe(&rig.allocator, &rig.command);
            rig.plant.actuators.advance(&fleet, &rig.command, DT);
            rig.time += DT;
        }

        (0..fleet.size()).for_each(|vehicle| rig.fail(vehicle, RotorSet::NONE));
        rig.allocator.set_motion(Motion::default()).unwrap();
        // Slow rotors, and arms that go round a stop, take longer.
        let calm = if seed >= 120 { 2000 } else { 800 };
        let error = (rig.hold(rig.hover(), calm)[calm - 1] - rig.hover()).norm() / rig.hover().z;
        assert!(error < if law == Law::Paper { 0.05 } else { 1e-3 }, "seed {seed}, {model:?}: {error}");
    }
}
