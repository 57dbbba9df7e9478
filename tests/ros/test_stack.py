"""The node among other nodes: bursts, callers and consoles that stall, ros2_control, /rosout."""

import fcntl
import os
import socket
import subprocess

import numpy as np
import pytest
import yaml
from conftest import ROOT
from dcc_fleet.msg import AllocationStatus as Status
from dcc_fleet.msg import FleetActuators
from dcc_fleet.srv import SetFailure
from hardware import Stand
from plant import Plant, vehicle_matrix, wrench_message
from rcl_interfaces.msg import Log
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray
from test_joint_states import Vehicle, start


def test_no_joint_is_lost_with_one_message_per_joint(bench):
    references, statuses = start(bench, fleet_file=ROOT / "config/single.yaml", silent_vehicle="fail")
    vehicle, wanted = Vehicle(bench, "voliro"), [10, 0, 45, 0, 0, 0]
    states = bench.node.create_publisher(JointState, "voliro/joint_states", 20)

    def report():
        references.publish(wrench_message(wanted))
        for name, value in vehicle.joints.items():
            states.publish(JointState(name=[name], position=[value], velocity=[value]))

    bench.until(lambda: np.allclose(vehicle_matrix() @ vehicle.values(), wanted, atol=0.05), report)
    statuses.clear()
    bench.until(lambda: len(statuses) > 150, report)
    assert {status.mode for status in statuses} == {Status.TRACKING}


def burst(bench, requests, **qos):
    client = bench.node.create_client(SetFailure, "set_failure", qos_profile=QoSProfile(depth=1000, **qos))
    bench.until(lambda: bench.node.count_services("set_failure"))
    bench.idle(0.5)
    return [
        client.call_async(SetFailure.Request(failed=True, part=2, vehicle=n // 12, index=n % 12))
        for n in range(requests)
    ]


def test_every_call_of_a_burst_is_applied_and_answered(bench):
    plant = Plant(bench)
    futures = burst(bench, 24)
    bench.until(lambda: all(future.done() for future in futures) and plant.tick().failed_rotors == 24)


def test_callers_that_cannot_be_answered_hold_up_no_tick(bench):
    plant = Plant(bench, 50)
    # No reply matches this durability. At 0.1 s each, these would outlast the test's patience.
    burst(bench, 480, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    bench.until(lambda: plant.tick().failed_rotors == 480)
    assert "overwritten" not in plant.allocator.output


def test_a_console_that_nobody_reads_holds_up_no_tick(bench):
    read, write = os.pipe()
    fcntl.fcntl(write, fcntl.F_SETPIPE_SZ, 4096)
    command = [
        "allocator",
        "--ros-args",
        "-r",
        f"__ns:={bench.namespace}",
        "-p",
        "feedback:=false",
        "-p",
        "control_rate:=50",
    ]
    with subprocess.Popen(command, stdout=write, stderr=write) as process:
        try:
            statuses = bench.listen(Status, "allocation_status")
            burst(bench, 150)
            bench.until(lambda: statuses and statuses[-1].failed_rotors == 150)
        finally:
            process.kill()
            os.close(read), os.close(write)


def rosout(bench):
    """A function that gives the level and the text of each line from this test's allocator."""
    lines, latched = [], QoSProfile(depth=1000, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    bench.node.create_subscription(Log, "/rosout", lines.append, latched)
    return lambda: [
        (line.level, line.msg) for line in lines if line.name == f"{bench.namespace[1:]}.allocator"
    ]


def test_warnings_reach_rosout_even_for_a_late_subscriber(bench):
    process = bench.start("allocator", robot_name="crane")
    bench.until(lambda: "ready" in process.output)
    lines = rosout(bench)
    bench.until(lambda: any(level == 30 and "ignoring robot_name" in text for level, text in lines()))


def test_rosout_keeps_to_the_log_level(bench):
    lines = rosout(bench)
    bench.start("allocator", "--log-level", "warn")
    states = bench.node.create_publisher(FleetActuators, "actuator_state", 1)
    # This warning comes after the line that says `ready`.
    bench.until(
        lambda: any("dropped" in text for _, text in lines()), lambda: states.publish(FleetActuators())
    )
    assert {level for level, _ in lines()} == {30}


def test_a_fatal_error_reaches_rosout(bench):
    lines, attempts = rosout(bench), []

    def start():
        # On a busy machine, a node may end before it is discovered.
        if not attempts or attempts[-1].popen.poll() is not None:
            attempts.append(bench.start("allocator", gain=-1))

    level, text = bench.until(lines, start)[0]
    assert level == 50 and text.startswith("gain: must be")


def test_a_viewer_address_with_nobody_there_is_named(bench):
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{unheard.getsockname()[1]}"
        process = bench.start("viewer", viewer=address)
        bench.until(lambda: f"no viewer answers at `{address}`" in process.output)


class ControllerManager(Vehicle):
    """As in Jazzy's controllers, commands go by order, and a state that a joint lacks is NaN."""

    def __init__(self, bench, name):
        super().__init__(bench, name)
        file = yaml.safe_load((ROOT / "config/ros2_control.yaml").read_text())
        for controller in "rotor_controller", "tilt_controller":
            joints = file[f"/**/{controller}"]["ros__parameters"]["joints"]
            bench.node.create_subscription(
                Float64MultiArray,
                f"{name}/{controller}/commands",
                lambda message, joints=joints: self.joints.update(zip(joints, message.data, strict=True)),
                1,
            )

    def report(self):
        position, velocity = (
            [value if kind in name else np.nan for name, value in self.joints.items()]
            for kind in ("tilt", "rotor")
        )
        self.states.publish(JointState(name=list(self.joints), position=position, velocity=velocity))


def test_ros2_control_gets_speeds_and_tilts_in_the_order_of_the_shipped_file(bench):
    references, _ = start(bench, fleet_file=ROOT / "config/single.yaml", interface="ros2_control")
    vehicle, wanted = ControllerManager(bench, "voliro"), [10, -5, 45, 0.5, 0, 1]
    bench.until(
        lambda: np.allclose(vehicle_matrix() @ vehicle.values(), wanted, atol=0.05),
        lambda: (vehicle.report(), references.publish(wrench_message(wanted))),
    )
    assert "set aside" not in bench.processes[0].output


@pytest.mark.parametrize(
    ("distro", "cause"), [("kilted", "r2r 0.9.7 refuses"), ("humble", "lacks service_msgs")]
)
def test_a_distribution_that_cannot_work_is_refused_before_anything_is_built(bench, distro, cause):
    (bench.folder / "ros/share/rcl").mkdir(parents=True)
    elsewhere = {
        "ROS_DISTRO": distro,
        "AMENT_PREFIX_PATH": str(bench.folder / "ros"),
        "DCC_FLEET_CACHE": str(bench.folder / "cache"),
    }
    process = bench.spawn(ROOT / "scripts/run", env={**os.environ, **elsewhere})
    assert process.wait() == 1 and cause in process.output and not (bench.folder / "cache").exists()


@pytest.mark.parametrize("name", ["allocator", "spare"])
def test_two_allocators_on_the_same_topics_name_each_other(bench, name):
    stand = Stand(bench)
    second = stand.start("-r", f"__node:={name}")
    for process, rival in (stand.allocator, name), (second, "allocator"):
        words = f"another node, {bench.namespace}/{rival}, also publishes voliro/joint_commands"
        stand.until(lambda process=process, words=words: words in process.output)
    stand.until(lambda: "another node" in stand.diagnosis().message)
    second.stop()
    stand.until(lambda: stand.diagnosis().message == "tracking")


def test_a_rival_is_found_on_a_remapped_topic(bench):
    process = bench.start("allocator", "-r", "actuator_command:=motors", fleet_size=2)
    bench.node.create_publisher(FleetActuators, "motors", 1)
    bench.until(lambda: f"another node, {bench.namespace}/tester, also" in process.output)


def test_a_node_that_was_killed_is_no_rival(bench):
    stand = Stand(bench)
    stand.until(lambda: stand.vehicle.history)
    stand.allocator.popen.kill()
    second = stand.start()
    stand.until(lambda: "ready" in second.output)
    stand.idle(3)
    assert "another node" not in second.output
