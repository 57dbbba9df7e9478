"""Wrong and absent feedback, on a vehicle written from the manual alone."""

import numpy as np
import pytest
from conftest import ROOT
from dcc_fleet.msg import AllocationStatus as Status
from dcc_fleet.msg import FleetActuators
from geometry_msgs.msg import WrenchStamped
from plant import Plant, Sphere, as_array, vehicle_matrix, wrench_message
from sensor_msgs.msg import JointState
from test_joint_states import ROTORS, TILTS, Vehicle, start

WEIGHT = 39.63


def named_faults(bench):
    """A function that gives the faults in the newest diagnostics, by vehicle and joint."""
    diagnosis = bench.diagnosis()
    return lambda: {pair.key: pair.value for pair in diagnosis().values if "/" in pair.key}


class Liar(Vehicle):
    """Follows its commands at once, and multiplies some of its readings."""

    def __init__(self, bench):
        self.factors, self.wrenches = {}, []
        super().__init__(bench, "voliro", response=1)

    def obey(self, command):
        super().obey(command)
        self.wrenches.append(vehicle_matrix() @ self.values())

    def report(self):
        values = [value * self.factors.get(name, 1) for name, value in self.joints.items()]
        self.states.publish(JointState(name=list(self.joints), position=values, velocity=values))


@pytest.mark.parametrize(
    ("factors", "second_publisher", "joint", "words"),
    [
        (dict.fromkeys(ROTORS, 60 / (2 * np.pi)), False, "rotor_11", "far too fast"),
        (dict.fromkeys(ROTORS, 0.1), False, "rotor_0", "far too slow"),
        ({"rotor_3": 0}, False, "rotor_3", "it has stopped, or its sensor is wrong"),
        ({"rotor_3": np.nan}, False, "rotor_3", "not finite"),
        ({}, True, "tilt_0", "cannot have given"),
    ],
)
def test_bad_feedback_does_no_harm_and_is_named(bench, factors, second_publisher, joint, words):
    references, statuses = start(bench, fleet_file=ROOT / "config/single.yaml", silent_vehicle="fail")
    vehicle, faults, wanted = Liar(bench), named_faults(bench), np.array([20, 0, WEIGHT, 0, 0, 0])
    intruder, rounds = bench.node.create_publisher(JointState, "voliro/joint_states", 1), []

    def each():
        references.publish(wrench_message(wanted))
        rounds.append(None)
        if vehicle.factors is factors and second_publisher and len(rounds) % 5 == 0:
            intruder.publish(JointState(name=TILTS, position=[0.0] * 6))
        else:
            vehicle.report()

    bench.until(lambda: vehicle.wrenches and np.allclose(vehicle.wrenches[-1], wanted, atol=0.05), each)
    bench.idle(0.7, each)
    vehicle.factors, vehicle.wrenches = factors, []
    bench.until(lambda: words in faults().get(f"voliro/{joint}", ""), each)
    bench.idle(1, each)
    assert np.linalg.norm(np.array(vehicle.wrenches) - wanted, axis=1).max() < 0.03 * WEIGHT
    assert statuses[-1].mode == Status.TRACKING and statuses[-1].failed_rotors == 0
    assert np.allclose(as_array(statuses[-1].achieved_wrench), wanted, atol=0.03 * WEIGHT)


def test_one_nan_in_the_fleets_state_is_set_aside_and_the_state_is_answered(bench):
    plant, faults = Plant(bench), named_faults(bench)
    plant.hold(plant.hover, 300)
    send = plant.send_state
    plant.send_state = lambda: send(np.where(np.arange(96) == 30, np.nan, plant.state))
    status = plant.hold(plant.hover, 100)
    bench.until(lambda: list(faults()) == ["vehicle_1/rotor_3"], lambda: plant.tick(plant.hover))
    assert plant.gives(plant.hover) and np.allclose(as_array(status.achieved_wrench), plant.hover, atol=0.1)


def test_without_feedback_it_commands_from_the_first_reference_on(bench):
    bench.start("allocator", fleet_size=4, feedback=False, control_rate=100)
    commands, statuses = (
        bench.listen(FleetActuators, "actuator_command"),
        bench.listen(Status, "allocation_status"),
    )
    references, fleet = bench.node.create_publisher(WrenchStamped, "wrench_reference", 1), Sphere(4)
    bench.until(lambda: len(statuses) > 20)
    assert statuses[-1].mode == Status.WAITING and not commands

    bench.until(lambda: len(commands) > 30, lambda: references.publish(wrench_message(fleet.hover)))
    assert statuses[-1].mode == Status.TRACKING
    assert all(np.allclose(fleet.measure(command.values)[0], fleet.hover, atol=0.1) for command in commands)


def test_joints_have_the_names_of_the_fleet_file(bench):
    references, _ = start(bench, fleet_file=ROOT / "config/airframes/beetle_omni.yaml", feedback=False)
    commands = bench.listen(JointState, "beetle_omni/joint_commands")
    bench.until(lambda: commands, lambda: references.publish(wrench_message([0, 0, 29.8, 0, 0, 0])))
    assert commands[-1].name == [f"{kind}{number}" for kind in ("rotor", "gimbal") for number in (1, 2, 3, 4)]
    assert np.allclose(1.17e-5 * np.square(commands[-1].velocity[:4]), 29.8 / 4, rtol=1e-3)
