"""Vehicles with poses: the whole job in MuJoCo, the service `grip`, and bad odometry."""

import json
import math
import subprocess
import sys

import pytest
from conftest import ROOT
from dcc_fleet.msg import CarryStatus, FleetActuators
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from std_srvs.srv import SetBool
from test_carrying import CONFIG, CRATE, fly
from test_flights import run

FETCH = {**CRATE, "flight_file": CONFIG / "fetch.yaml", "plant_file": CONFIG / "crate_plant.yaml"}
SEATS = {"front": (1, 0), "left": (0, 1), "rear": (-1, 0), "right": (0, -1)}


def test_the_readmes_flight_does_the_whole_job_is_drawn_and_repeats(bench):
    command = "scripts/run simulator:=mujoco " + " ".join(
        f"{key}:={path.relative_to(ROOT)}" for key, path in FETCH.items()
    )
    assert command in " ".join((ROOT / "README.md").read_text().replace("\\\n", "").split())
    reports = [fly(bench, **FETCH, recording="fetch.rrd"), fly(bench, **FETCH)]
    assert reports[0]["max_slip_m"] < 0.02 and reports[0]["final_position_error_m"] < 0.005
    assert reports[0]["min_push_n"] >= 5 and "disarmed" in bench.processes[0].output
    assert "WARN" not in bench.processes[1].output
    untimed = [{key: value for key, value in report.items() if not key.endswith("_us")} for report in reports]
    assert untimed[0] == untimed[1]
    chunks = subprocess.check_output(["rerun", "rrd", "print", bench.folder / "fetch.rrd"], text=True)
    assert all(entity in chunks for entity in ["world/phases", "plots/slip", "plots/thrust_scale"])


def test_a_stopped_rotor_is_marked_and_named_with_topics_per_vehicle(bench):
    plant = (CONFIG / "crate_plant.yaml").read_text() + "faults: [{vehicle: 2, rotor: 3, thrust: 0, time: 5}]"
    (bench.folder / "stop.yaml").write_text(plant)
    report = fly(bench, **CRATE, plant_file="stop.yaml", interface="joint_states")
    assert report["max_slip_m"] < 0.02 and report["final_position_error_m"] < 0.005
    assert bench.processes[0].output.count("so it is marked as failed") == 1
    assert "rear/rotor_3 reads zero" in bench.processes[0].output


def test_a_stack_of_ones_own_fetches_the_crate(bench):
    crate = bench.listen(Odometry, "payload/odometry")
    vehicle = bench.listen(Odometry, "left/odometry")
    bench.start("allocator", fleet_file=CRATE["fleet_file"], start_armed="false", start_gripping="false")
    bench.start("simulator", simulator="mujoco", **FETCH)
    stack = bench.spawn(
        sys.executable, ROOT / "examples/own_fetch.py", "--ros-args", "-r", f"__ns:={bench.namespace}"
    )
    bench.until(lambda: crate and crate[-1].pose.pose.position.z > 0.7)
    assert stack.wait() == 0 and "fetched and landed" in stack.output, stack.output
    bench.idle(0.5)
    place = vehicle[-1].pose.pose.position
    assert crate[-1].pose.pose.position.z == pytest.approx(0.3, abs=0.01)
    assert (place.x, place.y, place.z) == pytest.approx((0, 2, 0.15), abs=0.05)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"simulator": "builtin"}, "a fetch needs mujoco"),
        ({"fleet_file": CONFIG / "single.yaml", "plant_file": "unset"}, "has no pad"),
        ({"plant_file": "weak.yaml"}, "the vehicles never gripped the payload"),
    ],
)
def test_a_fetch_that_cannot_be_flown_fails_with_the_reason(bench, arguments, cause):
    (bench.folder / "weak.yaml").write_text("{version: 1, thrust_scale: [1, 0.3, 1, 1]}")
    process = run(bench, **{"simulator": "mujoco", "viewer": "off", **FETCH, **arguments})
    assert process.wait() != 0 and cause in process.output, process.output


def test_a_pad_fleet_without_poses_warns_once_that_it_flies_blind(bench):
    fly(bench, **CRATE, simulator="builtin")
    assert bench.processes[0].output.count("flying blind") == 1


class Cameras:
    """Poses of a crate at rest, and of vehicles at some distance from its centre."""

    def __init__(self, bench, distance, **parameters):
        self.statuses = bench.listen(CarryStatus, "carry_status")
        self.process = bench.start(
            "allocator", fleet_file=CRATE["fleet_file"], feedback="false", control_rate=200, **parameters
        )
        self.publishers, self.messages = {}, {}
        for name, (x, y) in {"payload": (0, 0), **SEATS}.items():
            self.publishers[name] = bench.node.create_publisher(Odometry, f"{name}/odometry", 1)
            self.messages[name] = message = Odometry(child_frame_id=name)
            message.header.frame_id = "world"
            message.pose.pose.position.x, message.pose.pose.position.y = (
                float(distance * x),
                float(distance * y),
            )

    def send(self):
        for name, message in self.messages.items():
            self.publishers[name].publish(message)

    def has_pose(self):
        return self.statuses and list(self.statuses[-1].has_pose)


@pytest.mark.parametrize(
    ("spoil", "diagnosis", "warning"),
    [
        (
            lambda message: setattr(message.pose.pose.position, "x", math.nan),
            "left has lost its pose",
            "not finite",
        ),
        (
            lambda message: setattr(message.pose.pose.position, "z", 0.5),
            "left has a pose that jumped",
            "",
        ),
        (
            lambda message: setattr(message, "child_frame_id", "rear"),
            "left has lost its pose",
            "is not `left`",
        ),
        (
            lambda message: setattr(message.header, "frame_id", "odom"),
            "left has lost its pose",
            "set world_frame",
        ),
    ],
)
def test_a_vehicle_with_bad_odometry_is_named(bench, spoil, diagnosis, warning):
    diagnose, cameras = bench.diagnosis(), Cameras(bench, 1, start_armed="false")
    bench.until(lambda: cameras.has_pose() == [True] * 4, cameras.send)
    spoil(cameras.messages["left"])
    bench.until(lambda: cameras.has_pose() == [True, False, True, True], cameras.send)
    bench.until(lambda: diagnosis in diagnose().message and warning in cameras.process.output, cameras.send)
    assert not cameras.statuses[-1].payload_lost


def test_a_fleet_that_stands_apart_arms_only_once_it_is_told_so(bench):
    commands = bench.listen(FleetActuators, "actuator_command")
    diagnose, cameras = bench.diagnosis(), Cameras(bench, 2.5, start_armed="false")
    bench.node.create_timer(0.02, cameras.send)
    bench.until(lambda: "front should be gripping" in diagnose().message)
    reply = bench.call(SetBool, "arm", data=True)
    assert not reply.success and "front should be gripping" in reply.message
    assert bench.call(SetBool, "grip", data=False).success
    assert bench.call(SetBool, "grip", data=True).message == "refused: the fleet is disarmed"
    assert bench.call(SetBool, "arm", data=True).success

    # Parked vehicles idle, and a setpoint that is not above them changes nothing.
    setpoints, setpoint = bench.node.create_publisher(PoseStamped, "front/setpoint", 1), PoseStamped()
    bench.idle(1.0, lambda: setpoints.publish(setpoint))
    assert set(cameras.statuses[-1].phase) == {CarryStatus.PARKED}
    assert 0 < max(map(abs, commands[-1].values)) < 0.05
    setpoint.pose.position.z = 1.0
    bench.until(
        lambda: cameras.statuses[-1].phase[0] == CarryStatus.FREE, lambda: setpoints.publish(setpoint)
    )
    assert set(cameras.statuses[-1].phase[1:]) == {CarryStatus.PARKED}


def test_a_fleet_without_pads_neither_starts_apart_nor_lets_go(bench):
    refused = bench.start("allocator", fleet_size=4, start_gripping="false")
    assert refused.wait() != 0 and "start_gripping: vehicle_0 has no pad" in refused.output
    bench.start("allocator", fleet_size=4)
    assert "has no pad" in bench.call(SetBool, "grip", data=False).message


def test_check_tells_whether_a_fleet_can_fetch():
    command = ["dcc_fleet", "check", "--json", FETCH["flight_file"], "--fleet-file"]
    assert json.loads(subprocess.check_output([*command, CRATE["fleet_file"]]))["fetch"]
    refusal = subprocess.run(
        [*command, CONFIG / "sphere_pads.yaml"], check=False, capture_output=True, text=True
    )
    assert refusal.returncode != 0 and "does not push from the side" in refusal.stderr
