"""The service that finds wiring faults on the ground."""

import numpy as np
import pytest
from conftest import ROOT
from hardware import FULL_SPEED, Hardware, Stand
from plant import Plant
from std_srvs.srv import SetBool, Trigger
from test_joint_states import ROTORS, TILTS


def call(bench, kind, name, each, **fields):
    """Starts a call, and returns its future."""
    client = bench.node.create_client(kind, name)
    bench.until(client.service_is_ready, each)
    bench.idle(0.3, each)
    return client.call_async(kind.Request(**fields))


def self_test(bench, each):
    future = call(bench, Trigger, "self_test", each)
    bench.until(future.done, each)
    return future.result()


def on_the_ground(bench, **parameters):
    stand = Stand(bench, speed=0.0, tilt=0.5, start_armed=False, **parameters)
    stand.until(lambda: stand.vehicle.history)
    return stand


def test_each_joint_moves_a_little_and_alone(bench):
    stand = on_the_ground(bench)
    answer = self_test(bench, stand.each)
    assert answer.success and answer.message == "all 18 joints follow their commands"
    stand.idle(0.2)
    rest = np.array([0] * 12 + [0.5] * 6)
    moves = np.abs([[moment[name] for name in ROTORS + TILTS] - rest for moment in stand.vehicle.history])
    assert np.allclose(moves.max(axis=0), [0.1 * FULL_SPEED] * 12 + [0.2] * 6)
    assert (moves > 1e-9).sum(axis=1).max() == 1 and moves[-1].max() < 1e-9


def test_each_wiring_fault_is_named_with_its_cause(bench):
    stand = on_the_ground(bench)
    sources, factors = {"rotor_1": "rotor_2", "rotor_2": "rotor_1", "tilt_4": "tilt_5"}, {"rotor_7": 9.55}
    stand.vehicle.read = lambda name, joints: (
        1 - joints[name] if name == "tilt_0" else joints[sources.get(name, name)] * factors.get(name, 1)
    )
    stand.vehicle.drive = lambda name, command: 0.0 if name == "rotor_9" else command
    answer = self_test(bench, stand.each)
    assert not answer.success
    assert [line.split(";")[0].split(",")[0] for line in answer.message.splitlines()] == [
        "6 of 18 joints do not follow their commands:",
        "voliro/rotor_1 followed the command of voliro/rotor_2",
        "voliro/rotor_2 followed the command of voliro/rotor_1",
        "voliro/rotor_7 reads 9.55 times as much as its command",
        "voliro/rotor_9 did not follow",
        "voliro/tilt_0 moved the wrong way",
        "voliro/tilt_4 followed the command of voliro/tilt_5",
    ]


def test_two_vehicles_whose_readings_are_swapped_are_named(bench):
    bench.start("allocator", fleet_size=3, interface="joint_states", control_rate=50, start_armed=False)
    vehicles = [Hardware(bench, f"vehicle_{index}") for index in range(3)]
    vehicles[0].states, vehicles[2].states = vehicles[2].states, vehicles[0].states
    lines = self_test(bench, lambda: [vehicle.report() for vehicle in vehicles]).message.splitlines()
    assert lines[0].startswith("36 of 54")
    assert "vehicle_0/tilt_3 followed the command of vehicle_2/tilt_3" in lines
    assert "vehicle_2/rotor_5 followed the command of vehicle_0/rotor_5" in lines


def test_it_works_on_the_fleets_own_topics_too(bench):
    plant = Plant(bench, size=1, fleet_file=ROOT / "config/single.yaml", start_armed=False)
    rest = np.tile([0, 1e-9], 12)

    def each():
        plant.now += 20
        command = np.reshape(plant.commands[-1].values, (12, 2))
        plant.send_state(np.where(command.any(axis=1, keepdims=True), command, rest.reshape(12, 2)).ravel())

    assert self_test(bench, each).success


def test_disarming_stops_it_and_it_keeps_the_node_from_being_armed(bench):
    stand = on_the_ground(bench)
    future = call(bench, Trigger, "self_test", stand.each)
    for armed in True, False:
        arming = call(bench, SetBool, "arm", stand.each, data=armed)
        stand.until(arming.done)
        assert arming.result().success != armed
    stand.until(future.done)
    assert not future.result().success and future.result().message == "stopped by disarming"
    stand.idle(0.2)
    stand.vehicle.history.clear()
    stand.idle(0.5)
    assert not np.any([[moment[name] for name in ROTORS] for moment in stand.vehicle.history])


@pytest.mark.parametrize(
    ("parameters", "words"),
    [({}, "while armed"), ({"start_armed": False, "feedback": False}, "needs the joints' readings")],
)
def test_it_is_refused_with_the_reason(bench, parameters, words):
    answer = self_test(bench, Stand(bench, **parameters).each)
    assert not answer.success and words in answer.message
