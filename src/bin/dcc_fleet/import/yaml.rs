//! The text of an imported fleet file.

use std::collections::HashSet;
use std::path::Path;

use super::airframe::{Airframe, Hinge, Motor};
use super::complete::Vehicle;

pub fn fleet_file(vehicle: &Vehicle, source: &Path) -> String {
    let name = quoted(&identifier(&vehicle.airframe.name));
    let mut lines = heading(vehicle, source);
    lines.extend(["version: 1", "", "vehicle_types:"].map(String::from));
    lines.push(format!("  {name}:"));
    lines.extend(keys(vehicle).iter().map(|line| format!("    {line}")));
    lines.extend(["", "vehicles:"].map(String::from));
    lines.push(format!("  - {{name: {name}, position: [0, 0, 0], mount: rigid}}"));
    lines.join("\n")
}

fn heading(Vehicle { airframe, centre, .. }: &Vehicle, source: &Path) -> Vec<String> {
    let file = source.file_name().unwrap_or_default().display();
    let mut lines = vec![
        format!("{}, imported from {} {file}.", airframe.name, airframe.format),
        "Positions are in m from the centre of mass: x forward, y left, z up.".into(),
    ];
    if centre.norm() > 1e-9 {
        lines.push(format!("In the source, that centre is at {} m.", list(centre)));
    }
    if !airframe.warnings.is_empty() {
        lines.push("Check before you fly:".into());
        lines.extend(airframe.warnings.iter().map(|warning| format!("- {warning}")));
    }
    lines.iter().map(|line| format!("# {}", printable(line))).collect()
}

fn keys(Vehicle { airframe, mass, inertia, rotor_lag, .. }: &Vehicle) -> Vec<String> {
    let Airframe { motors, hinges, .. } = airframe;
    let entries = [(0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2)].map(|entry| inertia[entry]);
    let shared = motors[0].thrust_coefficient;
    let shared = shared.filter(|_| motors.iter().all(|motor| motor.thrust_coefficient == shared));
    let mut lines = vec![
        format!("mass: {}  # kg", number(*mass)),
        format!("inertia: {}  # kg m^2: xx, yy, zz, xy, xz, yz", list(&entries)),
    ];
    lines.extend(shared.map(|value| format!("thrust_coefficient: {}  # N s^2/rad^2", number(value))));
    lines.extend(rotor_lag.map(|lags| format!("rotor_lag: {}  # s: up, down", list(&lags))));
    lines.push("# In the order of the source's motors. Spin 1 is counter-clockwise about the axis.".into());
    lines.push("# Thrusts are in N, and a drag ratio is torque per thrust in m.".into());
    lines.push("rotors:".into());
    lines.extend(motors.iter().map(|motor| rotor(motor, hinges, shared.is_none())));
    let names = motors.iter().map(|motor| &motor.name).chain(hinges.iter().map(|hinge| &hinge.name));
    let are_distinct = names.collect::<HashSet<_>>().len() == motors.len() + hinges.len();
    if airframe.names_joints && are_distinct {
        let names: Vec<_> = motors.iter().map(|motor| quoted(&motor.name)).collect();
        lines.push(format!("rotor_joints: [{}]", names.join(", ")));
    }
    if !hinges.is_empty() {
        lines.push("# An angle is right-handed about its axis. A rate is in rad/s.".into());
        lines.push("tilts:".into());
        lines.extend(hinges.iter().map(tilt));
    }
    lines
}

fn rotor(motor: &Motor, hinges: &[Hinge], with_coefficient: bool) -> String {
    let map = flow_map([
        ("position", Some(list(&motor.position))),
        ("axis", Some(list(&motor.axis))),
        ("spin", Some(number(if motor.drag < 0.0 { -1.0 } else { 1.0 }))),
        ("max_thrust", Some(number(motor.strength))),
        ("min_thrust", (motor.least != 0.0).then(|| number(motor.least * motor.strength))),
        ("drag_ratio", Some(number(motor.drag.abs()))),
        ("thrust_coefficient", motor.thrust_coefficient.filter(|_| with_coefficient).map(number)),
        ("tilt", motor.hinge.map(|index| quoted(&hinges[index].name))),
    ]);
    format!("  - {map}  # {}", printable(&motor.name))
}

fn tilt(hinge: &Hinge) -> String {
    let map = flow_map([
        ("position", Some(list(&hinge.position))),
        ("axis", Some(list(&hinge.axis))),
        ("range_deg", hinge.range.map(|range| list(&range.map(f64::to_degrees)))),
        ("rate", hinge.rate.map(number)),
    ]);
    format!("  {}: {map}", quoted(&hinge.name))
}

fn flow_map<const N: usize>(entries: [(&str, Option<String>); N]) -> String {
    let given: Vec<_> =
        entries.into_iter().filter_map(|(key, value)| Some(format!("{key}: {}", value?))).collect();
    format!("{{{}}}", given.join(", "))
}

/// What is only the noise of rounding beside the largest of the `values` becomes zero.
fn list<'a>(values: impl IntoIterator<Item = &'a f64> + Copy) -> String {
    let noise = 1e-9 * values.into_iter().fold(1e-3, |largest, value| value.abs().max(largest));
    let texts: Vec<_> =
        values.into_iter().map(|&value| number(if value.abs() < noise { 0.0 } else { value })).collect();
    format!("[{}]", texts.join(", "))
}

/// Seven digits, which is what PX4 keeps. With an exponent it has a point too, as YAML 1.1 needs.
fn number(value: f64) -> String {
    let rounded = format!("{value:.6e}").parse().unwrap_or(value) + 0.0;
    if rounded == 0.0 || rounded.abs() >= 1e-4 {
        return rounded.to_string();
    }
    let text = format!("{rounded:e}");
    if text.contains('.') { text } else { text.replace('e', ".0e") }
}

/// A name that ROS accepts for a namespace.
fn identifier(name: &str) -> String {
    let words: Vec<_> =
        name.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty()).collect();
    let prefix = if words.first().is_some_and(|word| word.starts_with(char::is_alphabetic)) {
        None
    } else {
        Some("vehicle")
    };
    prefix.into_iter().chain(words).collect::<Vec<_>>().join("_").chars().take(64).collect()
}

fn quoted(name: &str) -> String {
    serde_json::Value::from(printable(name)).to_string()
}

/// Without the characters that end a comment, or that a terminal obeys.
pub fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() || "\u{2028}\u{2029}\u{feff}\u{fffe}\u{ffff}".contains(c), " ")
}
