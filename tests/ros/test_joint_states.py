"""The per-vehicle interface."""

import numpy as np
import pytest
import yaml
from conftest import ROOT
from dcc_fleet.msg import AllocationStatus as Status
from geometry_msgs.msg import WrenchStamped
from plant import MAX_THRUST, Sphere, vehicle_matrix, wrench_message
from sensor_msgs.msg import JointState

ROTORS, TILTS = [f"rotor_{r}" for r in range(12)], [f"tilt_{a}" for a in range(6)]


class Vehicle:
    """Takes on each command, and reports its joints in another order with one more among them."""

    def __init__(self, bench, name, tilt=0.0, response=0.1):
        self.response = response
        self.joints = {"gripper": np.nan, **dict.fromkeys(TILTS, tilt), **dict.fromkeys(ROTORS[::-1], 600.0)}
        self.states = bench.node.create_publisher(JointState, f"{name}/joint_states", 1)
        bench.node.create_subscription(JointState, f"{name}/joint_commands", self.obey, 1)

    def obey(self, command):
        assert np.isfinite([command.position, command.velocity]).all() and max(command.velocity) < 1700
        for name, position, velocity in zip(command.name, command.position, command.velocity, strict=True):
            value = position if name in TILTS else velocity
            self.joints[name] += self.response * (value - self.joints[name])

    def report(self):
        values = list(self.joints.values())
        self.states.publish(JointState(name=list(self.joints), position=values, velocity=values))

    def values(self):
        thrust = 7.2e-6 * np.array([self.joints[name] for name in ROTORS]) ** 2 / MAX_THRUST
        tilt = np.array([self.joints[name] for name in TILTS * 2])
        return np.column_stack([thrust * np.sin(tilt), thrust * np.cos(tilt)]).ravel()


def start(bench, **parameters):
    defaults = {"interface": "joint_states", "control_rate": 100, "gain": 30, "state_timeout": 0.5}
    bench.start("allocator", **(defaults | parameters))
    return bench.node.create_publisher(WrenchStamped, "wrench_reference", 1), bench.listen(
        Status, "allocation_status"
    )


def test_one_vehicle_gets_speeds_and_tilts_that_run_on_from_its_own(bench):
    references, _ = start(bench, fleet_file=ROOT / "config/single.yaml")
    vehicle, wanted = Vehicle(bench, "voliro", tilt=4 * np.pi), np.array([10, -5, 45, 0.5, 0, 1])
    bench.until(
        lambda: np.allclose(vehicle_matrix() @ vehicle.values(), wanted, atol=0.05),
        lambda: (vehicle.report(), references.publish(wrench_message(wanted))),
    )
    assert all(abs(vehicle.joints[name] - 4 * np.pi) < 1 for name in TILTS)


@pytest.mark.parametrize("policy", ["open_loop", "fail"])
def test_a_silent_vehicle_is_flagged_the_payload_stays_up_and_it_rejoins(bench, policy):
    references, statuses = start(bench, fleet_size=4, silent_vehicle=policy)
    fleet, vehicles = Sphere(4), [Vehicle(bench, f"vehicle_{index}") for index in range(4)]

    def run_until(condition, talking):
        def each():
            references.publish(wrench_message(fleet.hover))
            for vehicle in talking:
                vehicle.report()

        def carried():
            return np.allclose(fleet.measure([v.values() for v in vehicles])[0], fleet.hover, atol=0.5)

        bench.until(lambda: statuses and condition(statuses[-1]) and carried(), each)

    run_until(lambda status: status.mode == Status.TRACKING, vehicles)
    idle = policy == "fail"
    run_until(
        lambda s: list(s.silent_vehicles) == [3] and (vehicles[3].joints["rotor_0"] < 1) == idle, vehicles[:3]
    )
    assert statuses[-1].mode == Status.STATE_LOST and statuses[-1].failed_rotors == 12 * idle
    run_until(lambda status: status.mode == Status.TRACKING and vehicles[3].joints["rotor_0"] > 500, vehicles)


def test_an_unusable_joint_is_named(bench):
    start(bench, fleet_file=ROOT / "config/single.yaml")
    vehicle = Vehicle(bench, "voliro")
    vehicle.joints["tilt_3"] = np.inf
    bench.until(
        lambda: "the position of tilt_3 is missing, not finite" in bench.processes[0].output, vehicle.report
    )


def test_reversible_rotors_get_and_report_signed_speeds(bench):
    path = ROOT / "config/airframes/omnicopter.yaml"
    kind = yaml.safe_load(path.read_text())["vehicle_types"]["omnicopter"]
    axes = np.array([rotor["axis"] for rotor in kind["rotors"]])
    references, statuses = start(bench, fleet_file=path)
    vehicle = Vehicle(bench, "omnicopter", response=0.4)
    vehicle.joints = dict.fromkeys(ROTORS[:8], 0.0)

    def gives(force):
        speeds = np.array(list(vehicle.joints.values()))
        made = kind["thrust_coefficient"] * (speeds * abs(speeds)) @ axes
        told = statuses[-1].achieved_wrench.force.z if statuses else np.nan
        return np.allclose([*made, told], [0, 0, force, force], atol=0.05) and speeds[0] * force > 0

    for force in [15.0, -15.0]:
        wanted = wrench_message([0, 0, force, 0, 0, 0])
        bench.until(lambda f=force: gives(f), lambda w=wanted: (vehicle.report(), references.publish(w)))
