//! Plants that differ from the fleet file: the plants themselves, and the allocator beside a mixer.

use dcc_fleet::eval::{Comparison, Trial, sweep};
use dcc_fleet::fleet::{ActuatorModel, Joints};
use dcc_fleet::sim::{BodyState, Mismatch, Plant};

use crate::rig::*;

fn assert_better_than_the_mixer(plant: &Comparison) {
    let Comparison { mixer, default_file, described, .. } = plant;
    assert!(mixer.held() && plant.ratio(default_file) <= 1.1, "{plant:#?}");
    assert!(plant.ratio(described) <= if plant.is_due_to_lags() { 0.2 } else { 1.1 }, "{plant:#?}");
    assert!(
        [default_file, described]
            .iter()
            .all(|score| score.held() && score.noise_ratio <= 1.0 && !score.false_alarm),
        "{plant:#?}"
    );
}

#[test]
fn on_a_seeded_sample_of_plants_it_beats_the_mixer_with_no_added_noise() {
    let result = sweep(24, 1).unwrap();
    assert!(result.held().count() >= 20 && result.held().filter(|plant| plant.is_due_to_lags()).count() >= 4);
    result.held().for_each(assert_better_than_the_mixer);
}

#[test]
fn the_mixer_has_the_errors_that_it_had_in_mujoco_and_the_allocator_beats_it() {
    let (ordinary, mut late, mut slow) = (Trial::default(), Trial::default(), Trial::default());
    (late.delay, late.move_time) = (0.02, 3.0);
    (slow.rotor_lag, slow.tilt_lag, slow.rate, slow.delay) = ([0.094; 2], 0.048, 200.0, 0.01);
    for (trial, in_mujoco) in [(ordinary, 0.027), (late, 0.007), (slow, 0.075)] {
        let plant = Comparison::new(trial).unwrap();
        assert!((plant.mixer.max_error_m / in_mujoco - 1.0).abs() < 0.15, "{plant:#?}");
        assert_better_than_the_mixer(&plant);
    }
}

#[test]
fn the_plant_follows_a_step_as_its_lags_and_delay_say() {
    let mut plant =
        Rig::mismatched(single("thrust_slew: 1e6"), "rotor_lag: [0.02, 0.05], tilt_lag: 0.04, delay: 0.0125")
            .plant;
    let start = plant.actuators.joints()[0];
    let mut command = Joints { tilt: [0.2; 6], ..start };
    (command.thrust[0], command.thrust[1]) = (0.81, 0.01);
    (0..10).for_each(|_| plant.advance_joints(&[command], 0.005));

    let (end, left) = (plant.actuators.joints()[0], |lag: f64| (-0.0375 / lag).exp());
    let speed = |from: f64, to: f64, lag| to + (from.sqrt() - to) * left(lag);
    let expected =
        [speed(start.thrust[0], 0.9, 0.02), speed(start.thrust[1], 0.1, 0.05), 0.2 * (1.0 - left(0.04))];
    assert!(largest_difference(&[end.thrust[0].sqrt(), end.thrust[1].sqrt(), end.tilt[0]], &expected) < 1e-6);
}

#[test]
fn a_low_thrust_or_a_heavy_payload_makes_the_plant_sink_by_newtons_law() {
    let fleet = shipped("airframes/voliro_x_fleet.yaml");
    let heavier = fleet.total().mass + 0.2 * fleet.payload().unwrap().0.mass;
    for (keys, carried) in
        [("thrust_scale: 0.85", 0.85), ("payload_mass_scale: 1.2", fleet.total().mass / heavier)]
    {
        let Rig { mut plant, command, .. } = Rig::mismatched(fleet.clone(), keys);
        plant.advance(&command, 0.1);
        assert!((plant.body.velocity.z / 0.1 + 9.81 * (1.0 - carried)).abs() < 1e-3, "{keys}");
    }
}

#[test]
fn the_sensors_have_their_noise_and_their_steps() {
    let mut plant = Rig::mismatched(sphere(4), "speed_noise: 0.005, tilt_step: 0.0015").plant;
    let truth = plant.actuators.joints()[2];
    let readings: Vec<Joints> = (0..2000).map(|_| plant.sense_joints()[2]).collect();
    let variance =
        readings.iter().map(|joints| (joints.thrust[0].sqrt() - truth.thrust[0].sqrt()).powi(2)).sum::<f64>()
            / 2000.0;
    let steps = readings[0].tilt[1] / 0.0015;
    assert!((variance.sqrt() / 0.005 - 1.0).abs() < 0.05);
    assert!((steps - steps.round()).abs() < 1e-9 && (readings[0].tilt[1] - truth.tilt[1]).abs() <= 0.00075);
}

#[test]
fn a_plant_file_that_does_not_suit_the_fleet_is_refused_by_key() {
    for (keys, model, message) in [
        ("tilt_lag: 40", ActuatorModel::Rotors, "tilt_lag: must be from 0 to 2 s, not 40"),
        ("tilt_lag: 0.04", ActuatorModel::Virtual, "tilt_lag: needs actuator_model rotors"),
        (
            "faults: [{vehicle: 1, stuck: true}]",
            ActuatorModel::Rotors,
            "faults[0].vehicle: must be from 0 to 0",
        ),
        (
            "faults: [{vehicle: 0, tilt: 6, stuck: true}]",
            ActuatorModel::Rotors,
            "faults[0].tilt: this vehicle has no",
        ),
        ("faults: [{vehicle: 0}]", ActuatorModel::Rotors, "faults[0].stuck: give either"),
    ] {
        let mismatch = Mismatch::from_yaml(&format!("{{version: 1, {keys}}}")).unwrap();
        let error = Plant::mismatched(&single(""), model, BodyState::default(), &mismatch).unwrap_err();
        assert!(error.to_string().starts_with(message), "{error}");
    }
}
