//! What `dcc_fleet check` says that a vehicle can do, against closed forms and against Clarabel.

use dcc_fleet::eval::{Clarabel, Program, Solver};
use dcc_fleet::fleet::{ActuatorModel, Fleet, Wrench};
use nalgebra::Vector3;
use serde_json::{Value, json as value};

use crate::{json, run};

/// The JSON and the text for a vehicle of 2 kg with rotors of 10 N on a ring of 0.3 m, which have these `spins`.
fn ring(spins: &[i32]) -> (Value, String) {
    let rotor = |(index, spin)| {
        let (sin, cos) = (std::f64::consts::TAU * (index as f64 + 0.5) / spins.len() as f64).sin_cos();
        format!("{{position: [{}, {}, 0], spin: {spin}}}, ", 0.3 * cos, 0.3 * sin)
    };
    let (rotors, file) =
        (spins.iter().enumerate().map(rotor).collect::<String>(), tempfile::NamedTempFile::new().unwrap());
    let kind = format!("mass: 2, max_thrust: 10, drag_ratio: 0.02, rotors: [{rotors}]");
    let text = format!(
        "{{version: 1, vehicle_types: {{a: {{{kind}}}}}, vehicles: [{{position: [0, 0, 0], mount: rigid}}]}}"
    );
    std::fs::write(&file, text).unwrap();
    let arguments = ["check", file.path().to_str().unwrap()];
    (json(&arguments), run(&arguments).1)
}

fn verdicts(summary: &Value) -> Vec<&str> {
    summary["rotor_failures"]
        .as_array()
        .unwrap()
        .iter()
        .map(|failure| failure["verdict"].as_str().unwrap())
        .collect()
}

#[test]
fn a_quadrotor_has_the_limits_of_its_closed_form() {
    let (summary, text) = ring(&[1, -1, 1, -1]);
    let (weight, lever) = (19.62, 0.3 / 2.0_f64.sqrt());
    for (found, expected) in [
        (&summary["thrust_to_weight"], 40.0 / weight),
        (&summary["force_limits_n"][2][1], 40.0 - weight),
        (&summary["torque_limits_n_m"][0][0], -weight * lever),
        (&summary["torque_limits_n_m"][2][1], weight * 0.02),
    ] {
        assert!((found.as_f64().unwrap() / expected - 1.0).abs() < 0.01, "{found} {expected}");
    }
    assert_eq!(
        (&summary["lacking_axes"], &summary["tied_axes"]),
        (&value!(["force x", "force y"]), &value!([]))
    );
    assert!(verdicts(&summary) == ["cannot_hover"; 4] && text.contains("only level"), "{text}");
}

#[test]
fn spins_that_follow_left_and_right_tie_yaw_to_roll() {
    let (summary, text) = ring(&[1, 1, -1, -1]);
    assert!(summary["controlled_axes"] == 3 && text.contains("yaw is tied to roll"), "{text}");
    assert_eq!(
        (&summary["tied_axes"][0]["axis"], &summary["tied_axes"][0]["to"]),
        (&value!("yaw"), &value!("roll"))
    );
}

/// As Du, Quan, Yang and Cai found (Journal of Guidance, Control, and Dynamics, 2015).
#[test]
fn which_failures_a_hexarotor_survives_depends_on_the_order_of_its_spins() {
    assert_eq!(verdicts(&ring(&[1, -1, 1, -1, 1, -1]).0), ["marginal"; 6]);
    let survived: Vec<_> =
        verdicts(&ring(&[1, 1, -1, -1, 1, -1]).0).iter().map(|verdict| *verdict == "survives").collect();
    assert_eq!(survived, [true, true, true, true, false, false]);
    assert_eq!(verdicts(&ring(&[1, -1, 1, -1, 1, -1, 1, -1]).0), ["survives"; 8]);
}

#[test]
fn clarabel_can_hold_each_limit_and_no_more() {
    for name in ["canted_hexarotor", "omnicopter", "tilting_quad"] {
        let file = format!("config/airframes/{name}.yaml");
        let (summary, fleet) = (json(&["check", &file]), Fleet::load(Some(file.as_ref()), None).unwrap());
        let program = Program::new(&fleet, ActuatorModel::Rotors, &[]);
        let holds = |wrench: Wrench| Clarabel::exact(&program).unwrap().solve(&wrench).is_ok();
        for (axis, end) in (0..6).flat_map(|axis| [(axis, 0), (axis, 1)]) {
            let limit =
                summary[["force_limits_n", "torque_limits_n_m"][axis / 3]][axis % 3][end].as_f64().unwrap();
            let wrench = |part: f64| fleet.hover_reference(&Vector3::z()) + Wrench::ith(axis, part * limit);
            assert!(holds(wrench(0.99)) && !holds(wrench(1.02)), "{name}, axis {axis}: {limit}");
        }
        let [worst, best] = [0, 1].map(|end| summary["hover_attitudes"]["lean_deg"][end].as_f64().unwrap());
        let leant = |degrees: f64| {
            fleet.hover_reference(&Vector3::new(degrees.to_radians().sin(), 0.0, degrees.to_radians().cos()))
        };
        assert!(holds(leant(worst - 0.1)) && (best == 180.0 || !holds(leant(best + 1.1))), "{name}");
        assert_eq!(summary["hover_attitudes"]["upside_down"], name == "omnicopter");
    }
}
