//! The `dcc_fleet` command as a process.

mod capability;
mod import;

use std::process::Command;

use serde_json::Value;

/// Whether it succeeded, and what it printed on each stream.
fn run(arguments: &[&str]) -> (bool, String, String) {
    let output = Command::new(env!("CARGO_BIN_EXE_dcc_fleet")).args(arguments).output().unwrap();
    let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    (output.status.success(), out, err)
}

fn json(arguments: &[&str]) -> Value {
    let (success, out, err) = run(&[arguments, &["--json"]].concat());
    assert!(success, "{err}");
    serde_json::from_str(&out).unwrap()
}

#[test]
fn bench_reports_dcc_and_a_peer_under_either_model() {
    for model in ["virtual", "rotors"] {
        let result = json(&["bench", "--fleet-size", "3", "--actuator-model", model, "--law", "paper"]);
        assert!(result["tick_median_us"].is_f64() && result["speedup"].is_f64());
        assert_eq!((&result["actuator_model"], &result["law"]), (&model.into(), &"paper".into()));
    }
}

#[test]
fn bench_shows_both_models_when_none_is_named() {
    let arguments = ["bench", "--fleet-size", "3", "--no-peers"];
    let (result, (_, text, _)) = (json(&arguments), run(&arguments));
    assert_eq!(
        (&result["actuator_model"], &result["rotors"]["actuator_model"]),
        (&"virtual".into(), &"rotors".into())
    );
    assert!(result["tick_median_us"].is_f64() && result["rotors"]["tick_median_us"].is_f64());
    assert!(text.find("rotors actuators").unwrap() < text.find("virtual actuators").unwrap(), "{text}");

    let with_stops = json(&["bench", "--no-peers", "--fleet-file", "config/airframes/beetle_omni.yaml"]);
    assert_eq!(with_stops["actuator_model"], "rotors");
}

#[test]
fn evaluate_prints_the_metrics_and_writes_its_files() {
    let folder = tempfile::tempdir().unwrap();
    let result = json(&["evaluate", "--fleet-size", "4", "--output", folder.path().to_str().unwrap()]);
    for (metric, limit) in [("cost_error", 0.05), ("task_violation", 0.1), ("state_error", 0.01)] {
        assert!(result[format!("{metric}_percent")].as_f64().unwrap() <= limit, "{metric}");
    }
    for (file, content) in
        [("evaluation.json", "contestants"), ("metrics.svg", "Cost error"), ("paths.svg", "4 vehicles")]
    {
        assert!(std::fs::read_to_string(folder.path().join(file)).unwrap().contains(content));
    }
}

#[test]
fn check_says_what_it_understood_without_the_files_name() {
    let (success, out, _) = run(&["check", "config/beam.yaml"]);
    assert!(
        success && out.contains("31.08 kg") && out.contains("can hover         yes") && !out.contains("beam")
    );
    assert_eq!(json(&["check", "config/waypoints.yaml"])["duration_s"], 7.0);
    assert_eq!(json(&["check", "config/voliro_x.yaml", "--fleet-size", "7"])["fleet_size"], 7);
}

#[test]
fn check_describes_real_actuators_and_a_plant() {
    assert!(
        run(&["check", "config/airframes/beetle_omni.yaml"])
            .1
            .contains("tilt lags 48 ms, from -180 to 180 degrees")
    );
    assert_eq!(json(&["check", "config/airframes/firefly.yaml"])["can_hover"], true);
    assert_eq!(json(&["check", "config/plant.yaml"])["faults"][0]["thrust"], 0.5);
}

#[test]
fn sweep_prints_a_row_per_plant_and_writes_its_files() {
    let folder = tempfile::tempdir().unwrap();
    let (success, out, _) = run(&["sweep", "--plants", "3", "--output", folder.path().to_str().unwrap()]);
    assert!(success && out.matches('|').count() == 2 + 3 && out.contains("on 3 of 3 plants"), "{out}");
    for (file, content) in [("sweep.json", "default_file"), ("sweep.svg", "static mixer")] {
        assert!(std::fs::read_to_string(folder.path().join(file)).unwrap().contains(content));
    }
}

#[test]
fn check_tells_a_fleet_that_cannot_hover() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, "{version: 1, sphere: {density: 60000}}").unwrap();
    let result = json(&["check", file.path().to_str().unwrap()]);
    assert!(result["can_hover"] == false && result["thrust_to_weight"].as_f64().unwrap() < 1.0);
}

#[test]
fn bad_input_ends_with_one_line() {
    for (arguments, cause) in [
        (["check", "absent.yaml"], "absent.yaml: cannot be read"),
        (["bench", "--fleet-size=1"], "fleet_size: one vehicle"),
    ] {
        let (success, out, err) = run(&arguments);
        assert!(!success && out.is_empty() && err.lines().count() == 1 && err.contains(cause), "{err}");
    }
}

#[test]
fn check_gives_the_least_friction_and_says_why_pads_cannot_hold() {
    let crate_file = concat!(env!("CARGO_MANIFEST_DIR"), "/config/crate.yaml");
    let (summary, text) = (json(&["check", crate_file]), std::fs::read_to_string(crate_file).unwrap());
    let least = summary["least_friction"].as_f64().unwrap();
    let shear = summary["mount_loads"][0]["force_n"][2].as_f64().unwrap();
    assert!((0.1..0.3).contains(&least) && (shear - 98.1 / 4.0).abs() < 0.01, "{summary}");

    let one_side = text.replace("[-1, 0, 0]", "[1, 0.1, 0]").replace("[0, -1, 0]", "[0.1, 1, 0]");
    for (text, verdict) in [
        (text.replace("friction: 0.6", &format!("friction: {}", 1.02 * least)), "can hover         yes"),
        (text.replace("friction: 0.6", &format!("friction: {}", 0.98 * least)), "too little friction"),
        (one_side, "on one side only"),
    ] {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, text).unwrap();
        let (_, out, err) = run(&["check", file.path().to_str().unwrap()]);
        assert!(out.contains(verdict), "{out}{err}");
    }
}
