"""Disarmed nodes, late ESCs and restarts."""

import time

import numpy as np
import pytest
from hardware import Stand
from std_srvs.srv import SetBool
from test_joint_states import ROTORS, TILTS


def arm(stand):
    client = stand.bench.node.create_client(SetBool, "arm")
    stand.until(client.service_is_ready)
    stand.until(lambda: client.call_async(SetBool.Request(data=True)) and "]: armed" in stand.allocator.output)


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
