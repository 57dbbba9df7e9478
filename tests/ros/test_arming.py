"""Disarmed nodes, late ESCs and restarts."""

import time

import numpy as np
import pytest
from conftest import ROOT
from dcc_fleet.msg import FleetActuators
from hardware import HOVER_SPEED, Stand
from plant import Plant
from std_srvs.srv import SetBool
from test_joint_states import ROTORS, TILTS


def arm(stand):
    client = stand.bench.node.create_client(SetBool, "arm")
    stand.until(client.service_is_ready)
    stand.until(
        lambda: client.call_async(SetBool.Request(data=True)) and "]: armed" in stand.allocator.output
    )


@pytest.mark.parametrize("first", [np.nan, 0.0, 68.8])
def test_a_disarmed_node_moves_nothing_whatever_it_reads(bench, first):
    stand = Stand(bench, speed=0.0, tilt=1.2, start_armed=False)
    honest, stand.vehicle.read = stand.vehicle.read, lambda name, joints: first
    stand.until(lambda: len(stand.vehicle.history) > 50)
    stand.vehicle.read = honest
    stand.idle(0.5)
    for moment in stand.vehicle.history:
        assert [moment[name] for name in ROTORS + TILTS] == [0] * 12 + [1.2] * 6


def test_escs_that_obey_late_get_a_gentle_rise_and_one_that_never_does_is_named(bench):
    stand, deaf = Stand(bench, speed=0.0, start_armed=False), {"rotor_4"}
    stand.vehicle.drive = lambda name, command: 0.0 if name in deaf else command
    stand.until(lambda: stand.vehicle.history)
    arm(stand)
    stand.until(lambda: list(stand.faults()) == ["voliro/rotor_4"])
    assert stand.vehicle.lifts().max() < 0.05

    deaf.clear()
    released = time.monotonic()
    stand.until(lambda: stand.vehicle.lifts()[-1] > 0.99)
    assert time.monotonic() - released > 0.2


@pytest.mark.parametrize(("speed", "lift"), [(HOVER_SPEED, 1), (0.3 * HOVER_SPEED, 0), (0.0, 0)])
def test_a_restarted_node_resumes_a_flight_and_arms_nothing_else(bench, speed, lift):
    stand = Stand(bench, speed=speed, start_armed=False, resume_in_flight=True)
    for _ in range(2):
        stand.until(lambda: len(stand.vehicle.history) > 50)
        assert np.abs(stand.vehicle.lifts() - lift).max() < 0.03
        stand.allocator.popen.kill()
        stand.idle(0.2)
        stand.vehicle.history.clear()
        stand.allocator = stand.start()


def test_it_sends_nothing_until_the_readings_are_usable(bench):
    stand = Stand(bench, start_armed=False, resume_in_flight=True)
    honest, stand.vehicle.read = stand.vehicle.read, lambda name, joints: np.nan
    stand.until(lambda: "not finite" in stand.allocator.output)
    stand.idle(2.5)
    assert not stand.vehicle.history
    stand.vehicle.read = honest
    stand.until(lambda: len(stand.vehicle.history) > 20)
    assert np.abs(stand.vehicle.lifts() - 1).max() < 0.03


def test_the_sample_for_hardware_resumes_a_fleet_on_one_topic_too(bench):
    plant = Plant(bench)
    plant.hold(plant.hover, 300)
    plant.allocator.popen.kill()
    commands = bench.listen(FleetActuators, "actuator_command")
    sample = ["--params-file", ROOT / "config/hardware.params.yaml"]
    process = bench.start("allocator", *sample, **plant.parameters, interface="fleet")
    plant.hold(plant.hover, 50)
    assert "resuming" in process.output and plant.gives(plant.hover)
    assert commands and all(np.any(command.values) for command in commands)
