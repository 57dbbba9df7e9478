//! Fleet files and flight files.

use dcc_fleet::fleet::{Fleet, FleetFile};
use dcc_fleet::input::{InputError, parse_yaml};
use dcc_fleet::sim::Flight;

use crate::rig::*;

fn with_file<T>(
    bytes: impl AsRef<[u8]>,
    load: impl Fn(&std::path::Path) -> Result<T, InputError>,
) -> Result<T, String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    load(file.path()).map_err(|error| InputError { file: None, ..error }.to_string())
}

fn fleet(bytes: impl AsRef<[u8]>) -> Result<Fleet, String> {
    with_file(bytes, |path| Fleet::load(Some(path), None))
}

fn flight(bytes: impl AsRef<[u8]>) -> Result<Flight, String> {
    with_file(bytes, |path| Flight::load(Some(path)))
}

fn text_of(name: &str) -> String {
    std::fs::read_to_string(config(name)).unwrap()
}

fn as_editors_save(text: &str) -> Vec<Vec<u8>> {
    let (marked, windows) = (format!("\u{feff}{text}"), text.replace('\n', "\r\n"));
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    vec![
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(&windows, u16::to_le_bytes),
        marked.into(),
        windows.into(),
    ]
}

#[test]
fn the_shipped_file_is_the_built_in_default() {
    assert_eq!(shipped("voliro_x.yaml"), sphere(16));
    assert_eq!(Fleet::load(Some(&config("voliro_x.yaml")), Some(7)).unwrap(), sphere(7));
}

#[test]
fn encodings_and_line_endings_read_the_same() {
    for bytes in as_editors_save(&text_of("beam.yaml")) {
        assert_eq!(fleet(bytes).unwrap(), shipped("beam.yaml"));
    }
    for bytes in as_editors_save(&text_of("waypoints.yaml")) {
        assert_eq!(flight(bytes), flight(text_of("waypoints.yaml")));
    }
}

#[test]
fn a_comment_in_a_legacy_encoding_and_numbers_in_quotes_read_as_the_clean_file() {
    let text = text_of("beam.yaml");
    assert_eq!(fleet([b"# 20\xb0C, caf\xe9\n", text.as_bytes()].concat()).unwrap(), shipped("beam.yaml"));
    let quoted = text
        .replace("version: 1", "version: \"1\"")
        .replace("mass: 12", "mass: '12'")
        .replace("[0, 0, 1]", "['0', '0', '1e0']");
    assert_eq!(fleet(quoted).unwrap(), shipped("beam.yaml"));
    assert_eq!(
        single("rotor_lag: ['0.01', 0.02], drag_ratio: '0.01'"),
        single("rotor_lag: [0.01, 0.02], drag_ratio: 0.01")
    );
}

#[test]
fn spellings_of_numbers_and_anchors_read_the_same() {
    let plain = "version: 1\nsphere: {type: b}\nvehicle_types: {a: {mass: 4.0}, b: {mass: 4.0, thrust_coefficient: 0.000001}, c: {mass: 4.0, thrust_coefficient: 0.000001}}";
    let fancy = "version: 1\nsphere: {type: b}\nvehicle_types: {a: &a {mass: 4}, b: &b {<<: *a, thrust_coefficient: 1e-6}, c: {<<: *b}}";
    assert_eq!(fleet(fancy).unwrap(), fleet(plain).unwrap());
    let waypoints = |second| {
        flight(format!("version: 1\nwaypoints: [&a {{time: 0, position: [1, 2, 3]}}, {second}]")).unwrap()
    };
    assert_eq!(waypoints("{<<: *a, time: 2e0}"), waypoints("{time: 2.0, position: [1.0, 2.0, 3.0]}"));
}

#[test]
fn an_error_names_the_line_the_key_and_the_cause() {
    let cases = [
        (
            "max_thrust: 30",
            "max_trust: 30",
            "line 9: vehicle_types.heavy.max_trust: unknown key `max_trust`; did you mean `max_thrust`?",
        ),
        ("mass: 12", "mass: -12", "line 12: payload.mass: must be from 0.001 to 1e9 kg, not -12"),
        ("mass: 12", "mass: .nan", "line 12: payload.mass: must be from 0.001 to 1e9 kg, not NaN"),
        ("mass: 12", "mass: 12 kg", "line 12: payload.mass: found string \"12 kg\", expected a number"),
        ("version: 1", "version: 2", "line 2: version: this release reads version 1, not 2"),
        ("version: 1", "", "missing key `version`"),
        ("min_push: 2", "min_push:", "line 26: vehicles[2].min_push: has no value"),
        ("version: 1", "version:\u{a0}1", "line 2: has a no-break space after a colon; use a plain one"),
        (
            "version: 1",
            "```yaml\nversion: 1",
            "line 2: is a Markdown code fence; keep only the lines between the fences",
        ),
        (
            "payload:",
            "```\npayload:",
            "line 11: is a Markdown code fence; keep only the lines between the fences",
        ),
        (
            "type: heavy",
            "type: hevy",
            "line 22: vehicles[2].type: unknown vehicle type `hevy`; did you mean `heavy`?",
        ),
        ("name: rear,", "name: front,", "line 19: vehicles[1].name: `front` is taken by another vehicle"),
        ("[0, 0, 1]", "[0, 0, 0]", "line 25: vehicles[2].normal: has no direction"),
        ("  mass: 12", "\tmass: 12", "line 12: payload: YAML is indented with spaces, not tabs"),
        ("  mass: 12", "  mass: 12\n  mass: 13", "line 13: payload.mass: is given twice"),
    ];
    for (from, to, message) in cases {
        assert_eq!(fleet(text_of("beam.yaml").replace(from, to)).unwrap_err(), message);
    }
    let error = flight(text_of("waypoints.yaml").replace("time: 3.5", "time: 1.5")).unwrap_err();
    assert_eq!(error, "line 10: waypoints[2].time: must be at least 1 ms after the 1.75 s before it");
    assert_eq!(
        fleet(b"version: 1\nvehicle_types: {caf\xe9: {}}\n").unwrap_err(),
        "line 2: is not UTF-8 text; save the file as UTF-8"
    );
}

#[test]
fn impossible_fleets_are_refused_with_the_reason() {
    for (size, reason) in
        [(0, "at least one vehicle"), (1, "cannot hold a payload by pushing"), (100_001, "limit of 100000")]
    {
        let error = Fleet::sphere(size).unwrap_err();
        assert!(error.key == "fleet_size" && error.cause.contains(reason), "{error}");
    }
    assert!(Fleet::load(Some(&config("beam.yaml")), Some(5)).unwrap_err().cause.contains("fleet_size is 5"));
}

#[test]
fn oversized_deep_and_exploding_files_are_refused() {
    let levels =
        (1..12).map(|level| format!("a{level}: &a{level} [{}]\n", format!("*a{}, ", level - 1).repeat(9)));
    let bomb = format!("a0: &a0 [x]\n{}", levels.collect::<String>());
    let cases = [
        ("#".repeat(5 << 20), "4 MiB"),
        ("[".repeat(1 << 20), "deeper than 16"),
        (bomb, "aliases"),
        ("a: &a [*a]".into(), "anchor"),
    ];
    for (text, reason) in cases {
        assert!(
            fleet(&text).unwrap_err().contains(reason) && flight(&text).unwrap_err().contains(reason),
            "{reason}"
        );
    }
}

#[test]
fn no_mangled_file_panics() {
    let (mut rng, mut refused) = (fastrand::Rng::with_seed(9), 0);
    let marks: Vec<char> = "[]{}:,-&*!|>'\"#%@`?\\ \t\n0e.é\u{85}\u{feff}".chars().collect();
    for _ in 0..3000 {
        let mut text: Vec<char> = text_of("beam.yaml").chars().collect();
        for _ in 0..rng.usize(1..4) {
            text.insert(rng.usize(..text.len()), marks[rng.usize(..marks.len())]);
        }
        text.truncate(if rng.bool() { text.len() } else { rng.usize(..text.len()) });
        refused +=
            usize::from(parse_yaml(&String::from_iter(text), |file: FleetFile| file.build(None)).is_err());
    }
    assert!((1000..3000).contains(&refused));
}
