"""Readings that look plausible and are wrong, through the node."""

import numpy as np
import pytest
from hardware import FULL_SPEED, WEIGHT, Stand
from plant import as_array
from test_joint_states import ROTORS


def test_speeds_under_their_neighbours_names_are_named_and_change_nothing(bench):
    stand = Stand(bench)
    stand.wanted[3], neighbour = 0.3, dict(zip(ROTORS, np.roll(ROTORS, 1), strict=True))
    stand.vehicle.read = lambda name, joints: joints[neighbour.get(name, name)]
    stand.until(lambda: sum("another joint's" in fault for fault in stand.faults().values()) >= 4)
    stand.idle(2)
    errors = np.abs([moment["wrench"] - stand.wanted for moment in stand.vehicle.history[-200:]])
    assert errors[:, :3].max() < 0.03 * WEIGHT and errors[:, 3:].max() < 0.2
    assert stand.statuses[-1].delay_ticks == 0


def test_a_thrust_curve_is_corrected_in_part_and_the_rest_is_told(bench):
    stand = Stand(bench)
    stand.vehicle.drive = lambda name, u: np.sqrt(0.5 * u * FULL_SPEED + 0.5 * u**2) if name in ROTORS else u
    stand.until(lambda: "reads +4" in stand.faults().get("voliro/rotor_0", ""))
    stand.idle(1)
    lift = stand.vehicle.lifts()[-1]
    assert 1.39 < lift < 1.46 and "corrected in part" in stand.diagnosis().message
    assert as_array(stand.statuses[-1].achieved_wrench)[2] / WEIGHT == pytest.approx(lift, abs=0.03)


@pytest.mark.parametrize("authority", [0.3, 0.1])
def test_a_wrong_pole_count_stays_within_the_authority_and_is_named(bench, authority):
    stand = Stand(bench, feedback_authority=authority)
    stand.vehicle.read = lambda name, joints: joints[name] * (12 / 14 if name in ROTORS else 1)
    stand.until(lambda: "pole count" in stand.diagnosis().message)
    stand.idle(1.5)
    assert 1 + authority - 0.04 < stand.vehicle.lifts()[-150:].max() <= 1 + authority
    assert "is weak, or its sensor" in stand.allocator.output
