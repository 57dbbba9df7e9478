"""Odometry that is wrong just before the reference stops."""

import time

import pytest
from dcc_fleet.msg import AllocationStatus as Status
from hardware import WEIGHT, Stand
from nav_msgs.msg import Odometry


def fallback_after(bench, fill, lift=lambda elapsed: 1.0):
    """The lift of the fallback, after two seconds of odometry that `fill(message, elapsed)` writes."""
    stand, odometry = Stand(bench), bench.node.create_publisher(Odometry, "payload/odometry", 1)
    stand.until(lambda: stand.statuses and stand.statuses[-1].mode == Status.TRACKING)
    began = time.monotonic()

    def each():
        message, elapsed = Odometry(), time.monotonic() - began
        fill(message, elapsed)
        odometry.publish(message)
        stand.wanted = [0, 0, lift(elapsed) * WEIGHT, 0, 0, 0] if elapsed < 2 else None
        stand.each()

    bench.until(lambda: stand.wanted is None and stand.statuses[-1].mode == Status.REFERENCE_LOST, each)
    bench.idle(0.3, each)
    return stand.vehicle.lifts()[-1]


@pytest.mark.parametrize(("jump", "at"), [(1.0, 1.8), (3.0, 2.3), (-1.0, 2.3)])
def test_a_jump_of_the_vertical_speed_leaves_the_fallback_at_the_weight(bench, jump, at):
    def fill(message, elapsed):
        message.twist.twist.linear.z = jump * (elapsed > at)

    assert fallback_after(bench, fill) == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("covariance", [-1.0, 0.0])
def test_a_twist_that_is_unknown_or_upside_down_is_not_learnt_from(bench, covariance):
    def fill(message, elapsed):
        climbing = max(0.0, elapsed - 1.5)
        message.pose.pose.position.z = 0.981 * climbing**2 / 2
        message.twist.twist.linear.z, message.twist.covariance[0] = -0.981 * climbing, covariance

    assert fallback_after(bench, fill, lambda elapsed: 1 + 0.1 * (elapsed > 1.5)) == pytest.approx(
        1, abs=0.03
    )
