"""Carrying by friction in MuJoCo, the floor, and outside wrenches."""

import json
import os
import subprocess

import pytest
from conftest import ROOT
from dcc_fleet.msg import GripStatus
from geometry_msgs.msg import WrenchStamped
from test_flights import run

CONFIG = ROOT / "config"
CRATE = {"fleet_file": CONFIG / "crate.yaml", "flight_file": CONFIG / "pick_and_place.yaml"}
REAL = "rotor_lag: [0.0125, 0.025], tilt_lag: 0.04, speed_noise: 0.005, tilt_step: 0.0015"


def fly(bench, plant="seed: 0", **arguments):
    (bench.folder / "plant.yaml").write_text(f"{{version: 1, {plant}}}")
    arguments = {"simulator": "mujoco", "viewer": "off", "plant_file": "plant.yaml", **arguments}
    process = run(bench, **arguments)
    assert process.wait() == 0, process.output
    report = json.loads((bench.folder / "report.json").read_text())
    assert report["completed"] and not report["payload_lost"]
    return report


@pytest.mark.parametrize(
    "plant", ["seed: 0", f"{REAL}, payload_mass_scale: 1.1", f"{REAL}, payload_mass_scale: 0.9"]
)
def test_four_vehicles_pick_the_crate_up_and_place_it(bench, plant):
    report = fly(bench, plant, **CRATE)
    assert report["max_slip_m"] <= 5e-3 and report["final_position_error_m"] <= 1e-2
    assert report["min_push_n"] >= 5 and "flying blind" not in bench.processes[0].output


@pytest.mark.parametrize("plant", ["friction: 0.25", "thrust_scale: 0.3"])
def test_a_flight_that_loses_the_crate_says_so_and_fails(bench, plant):
    (bench.folder / "plant.yaml").write_text(f"{{version: 1, {plant}}}")
    process = run(bench, simulator="mujoco", viewer="off", plant_file="plant.yaml", **CRATE)
    assert process.wait() != 0 and process.output.count("the payload was lost at") == 1
    assert "the vehicles stop pushing and hover" in process.output
    report = json.loads((bench.folder / "report.json").read_text())
    assert report["payload_lost"] and not report["completed"] and "finite" not in process.output


def test_sixteen_vehicles_carry_the_sphere_by_pads(bench):
    report = fly(bench, fleet_file=CONFIG / "sphere_pads.yaml", flight_file=CONFIG / "gentle.yaml")
    assert report["max_slip_m"] <= 5e-3 and report["final_position_error_m"] <= 1e-2


def test_mujoco_flies_welded_vehicles_of_every_airframe(bench):
    report = fly(bench, fleet_file=CONFIG / "airframes/mixed_fleet.yaml", flight_file=CONFIG / "gentle.yaml")
    assert report["max_slip_m"] is None and report["max_position_error_m"] < 5e-3


def test_every_fleet_exports_to_a_model_with_its_mass():
    weigh = "import mujoco, sys; print(mujoco.MjModel.from_xml_string(sys.stdin.read()).body_mass.sum())"
    for file in [CONFIG / "crate.yaml", CONFIG / "beam.yaml", *(CONFIG / "airframes").iterdir()]:
        model = subprocess.check_output(["dcc_fleet", "export", file])
        mass = subprocess.check_output([os.environ["DCC_FLEET_PYTHON"], "-c", weigh], input=model)
        summary = json.loads(subprocess.check_output(["dcc_fleet", "check", "--json", file]))
        assert float(mass) == pytest.approx(summary["total_mass_kg"])


@pytest.mark.parametrize(
    ("inertia", "warns"),
    [([0.0348, 0.0459, 0.0977, 0, 0, 0], True), ([0.09, 0.1, 0.17, 0.01, -0.02, 0.005], False)],
)
def test_mujoco_flies_the_inertia_of_the_file(tmp_path, inertia, warns):
    vehicles = "vehicles: [{position: [0, 0, 0], mount: rigid}]"
    (tmp_path / "a.yaml").write_text(
        f"{{version: 1, vehicle_types: {{a: {{inertia: {inertia}}}}}, {vehicles}}}"
    )
    export = subprocess.run(["dcc_fleet", "export", tmp_path / "a.yaml"], check=True, capture_output=True)
    # At rest, the torque that an angular acceleration takes is a column of the inertia.
    measure = """
import mujoco, runpy, sys
model = runpy.run_path(sys.argv[1])["compile_model"](sys.stdin.read())
data, columns = mujoco.MjData(model), []
for axis in 3, 4, 5:
    data.qacc = [float(dof == axis) for dof in range(model.nv)]
    mujoco.mj_inverse(model, data)
    columns.append(data.qfrc_inverse[3:6].tolist())
print(columns)
"""
    command = [os.environ["DCC_FLEET_PYTHON"], "-B", "-c", measure, ROOT / "src/sim/mujoco/plant.py"]
    matrix = json.loads(subprocess.check_output(command, input=export.stdout))
    entries = [matrix[row][column] for row, column in [(0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2)]]
    assert entries == pytest.approx(inertia, abs=1e-8) and (b"warning" in export.stderr) == warns


def test_a_vehicle_lifts_off_lands_and_disarms(bench):
    (bench.folder / "hop.yaml").write_text(
        "{version: 1, disarm: true, waypoints: [{time: 0.5, position: [0, 0, 0], on_floor: true}, "
        "{time: 1.5, position: [0, 0, 0.3]}, {time: 2.5, position: [0.2, 0, 0], on_floor: true}]}"
    )
    report = fly(bench, simulator="builtin", fleet_file=CONFIG / "single.yaml", flight_file="hop.yaml")
    assert report["max_position_error_m"] < 1e-2 and "disarmed" in bench.processes[0].output


def test_an_outside_wrench_stands_without_a_reference_and_ends_if_it_alone_stops(bench):
    grips = bench.listen(GripStatus, "grip_status")
    bench.start("allocator", fleet_file=CRATE["fleet_file"], feedback="false", control_rate=200)
    reference, external = (
        bench.node.create_publisher(WrenchStamped, topic, 1)
        for topic in ("wrench_reference", "payload/external_wrench")
    )
    floor = WrenchStamped()
    floor.wrench.force.z = 98.1

    def both():
        external.publish(floor)
        reference.publish(WrenchStamped())

    def resting():
        # Each pad pushes with its least 5 N at a friction of 0.6, and bears no weight.
        return grips and grips[-1].grip_margin == pytest.approx(3.0, abs=0.05)

    bench.until(lambda: resting() and grips[-1].external_wrench.force.z == 98.1, both)
    bench.idle(1.0)
    assert resting() and grips[-1].external_wrench.force.z == 98.1
    bench.until(lambda: grips[-1].external_wrench.force.z == 0, lambda: reference.publish(WrenchStamped()))
