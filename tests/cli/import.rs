//! `dcc_fleet import`, on the small files in `sources`.

use std::path::Path;
use std::process::Command;

use dcc_fleet::fleet::{Fleet, Geometry, Joint};
use nalgebra::{Matrix3, Vector3};

use crate::run;

const SOURCES: &str = "tests/cli/sources";
const FLAGS: [&str; 4] = ["--mass", "1.2", "--max-thrust", "10"];

/// The fleet that a `file` gives, and the warnings.
fn import(file: impl AsRef<Path>, flags: &[&str]) -> (Fleet, String) {
    let (success, out, err) =
        run(&[&["import", Path::new(SOURCES).join(file).to_str().unwrap()], flags].concat());
    assert!(success && err.lines().all(|line| out.contains(line.trim_start_matches("warning: "))), "{err}");
    (Fleet::from_yaml(&out, None).unwrap(), err)
}

fn geometry(fleet: &Fleet) -> &Geometry {
    fleet.geometry(&fleet.mounts()[0])
}

fn assert_near<'a>(found: impl IntoIterator<Item = &'a f64>, expected: &[f64]) {
    let found: Vec<f64> = found.into_iter().copied().collect();
    let is_near = found.len() == expected.len()
        && found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 2e-6 * b.abs().max(0.1));
    assert!(is_near, "{found:?} is not {expected:?}");
}

/// Asserts a rotor's position and axis, its signed drag ratio, and its most thrust forward and in reverse.
fn assert_rotor(fleet: &Fleet, index: usize, expected: [[f64; 3]; 3]) {
    let rotor = geometry(fleet).rotor(index).unwrap();
    let rest = [rotor.spin * rotor.drag_ratio, rotor.max_thrust, rotor.max_reverse_thrust];
    assert_near(rotor.position.iter().chain(&rotor.axis).chain(&rest), expected.as_flattened());
}

/// A copy of the sources in which one `file` is edited.
fn edited(file: &str, from: &str, to: &str) -> tempfile::TempDir {
    let (folder, text) =
        (tempfile::tempdir().unwrap(), std::fs::read_to_string(Path::new(SOURCES).join(file)).unwrap());
    assert!(text.contains(from), "{from}");
    assert!(
        Command::new("cp")
            .arg("-r")
            .arg(format!("{SOURCES}/."))
            .arg(folder.path())
            .status()
            .unwrap()
            .success()
    );
    std::fs::write(folder.path().join(file), text.replace(from, to)).unwrap();
    folder
}

#[test]
fn a_px4_script_is_read_with_what_it_sources_and_is_never_run() {
    let (fleet, warnings) = import("px4/10_tricopter", &FLAGS);
    assert_rotor(&fleet, 0, [[0.2, -0.3, 0.0], [0.0, 0.0, 1.0], [0.05, 10.0, 0.0]]);
    assert_rotor(&fleet, 1, [[0.2, 0.3, 0.0], [0.0, 0.0, 1.0], [-0.03, 10.0, 0.0]]);
    assert_rotor(&fleet, 2, [[-0.4, 0.0, 0.02], [0.0, 0.0, 1.0], [0.05, 10.0, 0.0]]);
    // A positive tilt pushes to the right.
    assert_near(&geometry(&fleet).wrench_matrix().column(4).xyz(), &[0.0, -10.0, 0.0]);
    assert_near(&geometry(&fleet).tilts()[0].range.unwrap().map(f64::to_degrees), &[-40.0, 35.0]);
    assert!(
        fleet.total().mass == 1.2
            && warnings.contains("`inertia` is an estimate")
            && !Path::new("was_run").exists()
    );
    assert_eq!(fleet.mounts()[0].name, "Three_true_1");
}

#[test]
fn arms_of_the_tilting_fork_turn_about_themselves() {
    let folder = edited(
        "px4/10_tricopter",
        "CA_AIRFRAME 8;",
        "CA_AIRFRAME 11; param set CA_TILTING_TYPE 1; param set CA_SV_TL_COUNT 3;",
    );
    let (fleet, _) = import(folder.path().join("px4/10_tricopter"), &FLAGS);
    assert_near(&geometry(&fleet).tilts()[1].axis, Vector3::new(0.2, 0.3, 0.0).normalize().as_slice());
}

#[test]
fn an_export_keeps_its_rotors_proportions_and_reverses_by_bit() {
    let (fleet, _) = import("px4/pair.params", &FLAGS);
    assert_rotor(&fleet, 0, [[0.0, -0.25, 0.0], [0.6, 0.0, 0.8], [0.05, 10.0, 0.0]]);
    assert_rotor(&fleet, 1, [[0.0, 0.13, 0.0], [0.0, -1.0, 0.0], [-0.02, 5.0, 5.0]]);
    assert_eq!(geometry(&fleet).rotors().count(), 2);
}

#[test]
fn a_gazebo_model_is_put_together_from_its_frames_and_includes() {
    let (fleet, _) = import("sdf/craft/model.sdf", &[]);
    assert_rotor(&fleet, 0, [[-0.3, 0.0, 0.15], [0.0, -0.5, 0.75_f64.sqrt()], [0.02, 6.4, 0.0]]);
    assert_rotor(&fleet, 1, [[0.3, 0.0, 0.25], [0.0, 0.0, 1.0], [-0.02, 12.8, 0.0]]);
    let (tilt, actuation) = (geometry(&fleet).tilts()[0], fleet.actuation(&fleet.mounts()[0]));
    let numbers =
        tilt.position.iter().chain(&tilt.axis).chain(tilt.range.as_ref().unwrap()).chain([&tilt.rate]);
    assert_near(numbers, &[0.3, 0.0, 0.15, 0.0, 1.0, 0.0, -0.5, 1.0, 6.0]);
    assert_near(
        fleet.total().inertia.diagonal().iter().chain([&fleet.total().mass]),
        &[0.035, 0.07, 0.075, 2.0],
    );
    assert_eq!(actuation.rotor_lag, Some([0.01, 0.03]));
    let names: Vec<_> = actuation.joints.iter().map(|(joint, name)| (*joint, name.as_str())).collect();
    assert_eq!(
        names,
        [(Joint::Rotor(0), "007"), (Joint::Rotor(1), "front: \"a\""), (Joint::Tilt(0), "servo")]
    );
}

#[test]
fn flags_replace_what_a_model_says() {
    let (fleet, warnings) = import("sdf/craft/model.sdf", &FLAGS);
    let thrusts: Vec<_> = geometry(&fleet).rotors().map(|(_, rotor)| rotor.max_thrust).collect();
    assert!(
        thrusts == [5.0, 10.0] && fleet.total().mass == 1.2 && warnings.contains("2.0000 kg"),
        "{warnings}"
    );
}

#[test]
fn an_exported_vehicle_comes_back_whole() {
    for name in ["single", "airframes/omnicopter", "airframes/tilting_quad"] {
        let (path, file) = (format!("config/{name}.yaml"), tempfile::NamedTempFile::new().unwrap());
        std::fs::write(&file, run(&["export", &path]).1).unwrap();
        let fleets = [import(file.path(), &[]).0, Fleet::load(Some(Path::new(&path)), None).unwrap()];
        let [ours, theirs] = fleets.each_ref().map(|fleet| {
            let matrix = geometry(fleet).wrench_matrix();
            (matrix * matrix.transpose(), fleet.total().mass_matrix())
        });
        assert!(
            (ours.0 - theirs.0).norm() < 1e-5 * theirs.0.norm() && (ours.1 - theirs.1).norm() < 1e-5,
            "{name}"
        );
    }
}

/// Prints the mass, the inertia, and each rotor's wrench at its two ends with the servo at 0 and at 0.4 rad.
const MEASURE: &str = r"
import mujoco, numpy as np, sys
model = mujoco.MjModel.from_xml_path(sys.argv[1])
data, mass = mujoco.MjData(model), model.body_subtreemass[1]
for tilt in (0, 0.4):
    data.qpos[7] = tilt
    mujoco.mj_forward(model, data)
    if tilt == 0:
        centre, i = data.subtree_com[1].copy(), data.crb[1]
        print(mass, i[0], i[3], i[4], i[3], i[1], i[5], i[4], i[5], i[2])
    for rotor in (0, 1, 3):
        ends = []
        for command in (-99, 99):
            data.ctrl[:] = 0
            data.ctrl[rotor] = command
            mujoco.mj_forward(model, data)
            moment = np.zeros((4, 7))
            mujoco.mju_sparse2dense(moment, data.actuator_moment, data.moment_rownnz, data.moment_rowadr, data.moment_colind)
            force, torque = np.split(moment[rotor, :6] * data.actuator_force[rotor], 2)
            ends.append([*force, *(torque - np.cross(centre, force))])
        print(*max(ends, key=np.linalg.norm))
";

#[test]
#[ignore = "needs MuJoCo"]
fn a_mujoco_model_has_the_masses_and_wrenches_that_mujoco_finds() {
    let python = std::env::var("DCC_FLEET_PYTHON").unwrap_or("python3".into());
    let output =
        Command::new(python).args(["-c", MEASURE, &format!("{SOURCES}/mjcf/craft.xml")]).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let theirs: Vec<f64> = String::from_utf8(output.stdout)
        .unwrap()
        .split_whitespace()
        .map(|word| word.parse().unwrap())
        .collect();

    let (fleet, _) = import("mjcf/craft.xml", &[]);
    assert_near([&fleet.total().mass], &theirs[..1]);
    assert!((fleet.total().inertia - Matrix3::from_row_slice(&theirs[1..10])).norm() < 1e-7);
    let matrix = geometry(&fleet).wrench_matrix();
    for (case, expected) in theirs[10..].chunks(6).enumerate() {
        let (rotor, tilt) = (case % 3, if case == 5 { 0.4_f64 } else { 0.0 });
        assert_near(
            &(matrix.column(2 * rotor) * tilt.sin() + matrix.column(2 * rotor + 1) * tilt.cos()),
            expected,
        );
    }
    let rotors: Vec<_> = geometry(&fleet).rotors().map(|(_, rotor)| rotor).collect();
    assert_near([&rotors[1].max_reverse_thrust, &rotors[2].idle_thrust], &[3.0, 1.0]);
    assert_near(&geometry(&fleet).tilts()[0].range.unwrap(), &[-0.5, 70.0_f64.to_radians()]);
}

#[test]
fn what_a_source_lacks_is_asked_for_by_its_flag() {
    let complaint =
        |file: &Path, flags: &[&str]| run(&[&["import", file.to_str().unwrap()], flags].concat()).2;
    let script = Path::new(SOURCES).join("px4/10_tricopter");
    assert!(["--mass KG", "--max-thrust N"].iter().all(|flag| complaint(&script, &[]).contains(flag)));
    assert!(!complaint(&script, &FLAGS[..2]).contains("--mass"));
    for (file, from, to, flag) in [
        ("mjcf/craft.xml", "type=\"box\"", "type=\"mesh\" mesh=\"hull\"", "--mass"),
        ("mjcf/craft.xml", "gainprm", "ctrllimited=\"false\" gainprm", "--max-thrust"),
        ("sdf/craft/model.sdf", "<maxRotVelocity>800</maxRotVelocity>", "", "--max-thrust"),
    ] {
        let folder = edited(file, from, to);
        assert!(complaint(&folder.path().join(file), &[]).contains(flag), "{to}");
        import(folder.path().join(file), &FLAGS);
    }
}

#[test]
fn what_cannot_be_modelled_or_read_is_refused_by_name() {
    let (script, sdf, mjcf) = ("px4/10_tricopter", "sdf/craft/model.sdf", "mjcf/craft.xml");
    let wing = "<plugin filename='gz-sim-lift-drag-system'><link_name>fin</link_name></plugin></model>";
    let (deep, entity) =
        ("<a>".repeat(100_000), "<!DOCTYPE a [<!ENTITY b SYSTEM 'file:///dev/zero'>]><sdf>&b;");
    for (file, from, to, complaint) in [
        (
            script,
            "rc.mc_defaults",
            "rc.vtol_defaults",
            "line 3: rc.vtol_defaults: is for a VTOL aircraft, and a wing",
        ),
        (script, "CA_AIRFRAME 8", "CA_AIRFRAME 11", "helicopter"),
        (script, "COM_ARM_WO_GPS", "CA_ROTOR0_PX", "line 22: CA_ROTOR0_PX: is set under a condition"),
        (script, "-0.02", "$HEIGHT", "`$HEIGHT` is not a finite number"),
        (script, "\"3\"", "13", "from 0 to 12"),
        (script, "11_front_pair", "10_tricopter", "includes itself"),
        (script, "11_front_pair", "12_absent", "no such file"),
        ("px4/pair.params", "CA_ROTOR2_PX", "CA_ROTOR0_PY", "has another value on line 5"),
        (sdf, "</model>", wing, "is a wing or a blade with lift and drag on link `fin`"),
        (sdf, "model://frame", "https://localhost/frame", "is no local file"),
        (sdf, "model://frame", "model://craft", "includes itself"),
        (sdf, "model://frame", "file:///dev/zero", "no such file"),
        (sdf, "<linkName>rear", "<linkName>tail", "`tail`: the model has no link"),
        (sdf, "<motorNumber>1", "<motorNumber>0", "another motor has the number 0"),
        (sdf, "2e-5", "-2e-5", "`front: \"a\"`: max_thrust"),
        (sdf, "</sdf>", "", "line 1: <sdf>: is never closed"),
        (sdf, "</model>", &deep, "nested more than 64 deep"),
        (sdf, "<sdf version=\"1.9\">", entity, "is not valid XML"),
        (mjcf, "0 0 2 0 0 0.03", "0 0 0 1 0 0", "general `b`: is a pure torque"),
        (mjcf, "axis=\"1 0 0\"", "type=\"ball\"", "joint `servo`: carries a rotor"),
        (mjcf, "joint=\"servo\"", "joint=\"other\"", "no actuator drives it"),
        (
            mjcf,
            "<site name=\"c\"",
            "<joint name=\"roll\" axis=\"0 1 0\"/><site name=\"c\"",
            "only one tilt joint",
        ),
        (mjcf, "0.04 0 0.05", "0.04 0.1 0.05", "`c`: position: its line of thrust must cross"),
        (mjcf, "class=\"light\"", "class=\"heavy\"", "no class `heavy`"),
        (mjcf, "classes.xml", "craft.xml", "includes itself"),
    ] {
        let folder = edited(file, from, to);
        let flags = if file.starts_with("px4") { &FLAGS[..] } else { &[] };
        let (success, out, err) =
            run(&[&["import", folder.path().join(file).to_str().unwrap()], flags].concat());
        assert!(
            !success && out.is_empty() && err.lines().count() == 1 && err.contains(complaint),
            "{complaint}: {err}"
        );
    }
}
