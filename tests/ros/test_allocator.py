"""The allocator alone, in a namespace, against a plant of our own."""

import numpy as np
import pytest
from builtin_interfaces.msg import Time
from dcc_fleet.msg import AllocationStatus as Status
from dcc_fleet.srv import SetFailure
from nav_msgs.msg import Odometry
from plant import Plant, SimulatedTime, as_array, stamp, wrench_message
from rclpy.qos import ReliabilityPolicy

both_models = pytest.mark.parametrize("model", ["virtual", "rotors"])


@both_models
@pytest.mark.parametrize("reliability", [ReliabilityPolicy.RELIABLE, ReliabilityPolicy.BEST_EFFORT])
def test_it_delivers_the_wrench_and_its_status_tells_the_truth(bench, model, reliability):
    plant = Plant(bench, 7, reliability, actuator_model=model)
    wanted = plant.hover + np.array([30, -20, 10, 2, -3, 4])
    status = plant.hold(wanted, 300)
    wrench, push = plant.measure(plant.measured)
    assert plant.gives(wanted) and push == pytest.approx(1, abs=0.01)
    assert status.mode == Status.TRACKING and status.least_push == pytest.approx(push)
    assert np.allclose(as_array(status.achieved_wrench), wrench)


@both_models
def test_it_reports_the_shortfall_of_an_unattainable_wrench(bench, model):
    plant = Plant(bench, actuator_model=model)
    wanted = plant.hover + np.array([0, 0, 0, 0, 0, 1e4])
    status = plant.hold(wanted, 400)
    assert status.mode == Status.LIMITED and status.saturation > 0.2
    assert np.allclose(as_array(status.unallocated_wrench), wanted - plant.measure(plant.measured)[0])
    assert plant.measure(plant.state)[0][2] == pytest.approx(plant.hover[2], rel=0.02)


def test_bad_messages_are_dropped_with_a_throttled_warning(bench):
    plant = Plant(bench)
    plant.hold(plant.hover)
    bad = {
        "expected 96 values": lambda: plant.send_state([0.0] * 95, stamp(5)),
        "value 0 is NaN": lambda: plant.send_state([np.nan] * 96, stamp(5)),
        "reference is not finite": lambda: plant.references.publish(wrench_message([np.inf] * 6)),
        "unknown frame `map`": lambda: plant.references.publish(wrench_message([0] * 6, frame="map")),
        "needs odometry": lambda: plant.references.publish(wrench_message([0] * 6, frame="world")),
    }
    for warning, send in bad.items():
        bench.until(lambda warning=warning: warning in plant.allocator.output, send)
        bench.idle(0.2, send)
    assert plant.allocator.output.count("dropped") <= 2 * len(bad)
    assert not [command for command in plant.commands if command.header.stamp == stamp(5)]
    plant.hold(None)
    assert plant.gives(plant.hover)


def test_odometry_lets_the_reference_come_in_the_world_frame(bench):
    plant = Plant(bench, odometry_timeout=0)
    odometry, rolled = bench.node.create_publisher(Odometry, "payload/odometry", 1), Odometry()
    rolled.pose.pose.orientation.x, rolled.pose.pose.orientation.w = np.sin(0.25), np.cos(0.25)
    bench.until(
        lambda: plant.tick(plant.hover, "world").mode == Status.TRACKING, lambda: odometry.publish(rolled)
    )
    plant.hold(plant.hover, 300, "world")
    assert plant.gives(plant.hover[2] * np.array([0, np.sin(0.5), np.cos(0.5), 0, 0, 0]))


def test_odd_stamps_are_answered_or_refused_and_dt_stays_sane(bench):
    plant = Plant(bench)
    plant.hold(plant.hover)
    bench.until(
        lambda: "older than one already used" in plant.allocator.output,
        lambda: (plant.tick(), bench.idle(0.01), plant.send_state(at=stamp(plant.now - 5))),
    )
    for odd in Time(), Time(sec=2**31 - 1), Time(sec=-5), stamp(plant.now), stamp(plant.now):
        plant.commands.clear()
        # Sent once: a repeated zero stamp would teach the time between the attempts as the tick.
        plant.send_state(at=odd)
        bench.until(lambda odd=odd: any(c.header.stamp == odd for c in plant.commands))
    assert plant.hold(plant.hover, 20).dt == pytest.approx(1e-3) and plant.gives(plant.hover)
    assert all(1e-4 < status.dt < 0.01 for status in plant.statuses)


@both_models
def test_a_failed_part_gets_zero_and_the_rest_take_over(bench, model):
    plant = Plant(bench, 16, actuator_model=model)
    plant.hold(plant.hover)
    parts = {
        SetFailure.Request.ROTOR: [52, 53],
        SetFailure.Request.ARM: [52, 53, 64, 65],
        SetFailure.Request.VEHICLE: range(48, 72),
    }
    for part, values in parts.items():
        assert bench.call(SetFailure, "set_failure", vehicle=2, part=part, index=2, failed=True).success
        assert plant.tick(plant.hover).failed_rotors == len(values) // 2 and not plant.command[values].any()
        plant.hold(plant.hover)
        assert plant.gives(plant.hover)
    assert bench.call(SetFailure, "set_failure", vehicle=2, failed=False).success
    assert plant.hold(plant.hover).failed_rotors == 0 and plant.command[49:72:2].all()
    for fields in {"vehicle": 16}, {"part": 1, "index": 6}, {"part": 9}:
        answer = bench.call(SetFailure, "set_failure", failed=True, **fields)
        assert not answer.success and answer.message.startswith("no ")


@both_models
def test_a_killed_allocator_picks_up_with_no_jump(bench, model):
    plant = Plant(bench, actuator_model=model)
    plant.hold(plant.hover, 400)
    before = plant.command
    plant.allocator.popen.kill()
    bench.start("allocator", **plant.parameters)
    plant.commands.clear()
    assert plant.tick().mode == Status.WAITING
    plant.hold(plant.hover, 50)
    assert max(np.abs(command.values - before).max() for command in plant.commands) < 1e-3


@both_models
@pytest.mark.parametrize(
    ("fallback", "last", "carried"), [("hover", 1.5, 1), ("hold", 1.5, 1.5), ("hover", 0, 0)]
)
def test_a_lost_reference_falls_back_in_time_and_resumes(bench, model, fallback, last, carried):
    plant = SimulatedTime(bench, actuator_model=model, reference_timeout=0.05, reference_fallback=fallback)
    plant.hold(last * plant.hover, 20)
    plant.hold(None, 20)
    assert not plant.status_at(50_049).reference_stale
    assert plant.status_at(50_051).mode == Status.REFERENCE_LOST
    plant.hold(None, 300)
    assert plant.gives(carried * plant.hover, 0.02)
    assert plant.hold(1.2 * plant.hover, 400).mode == Status.TRACKING and plant.gives(1.2 * plant.hover)


@both_models
@pytest.mark.parametrize("fallback", ["open_loop", "hold"])
def test_a_lost_state_falls_back_in_time_and_resumes(bench, model, fallback):
    plant = SimulatedTime(bench, actuator_model=model, state_timeout=0.05, state_fallback=fallback)
    plant.hold(plant.hover)
    bench.idle(0.2, lambda: plant.set_clock(50_049))
    assert not plant.statuses[-1].state_stale
    plant.commands.clear()
    bench.until(lambda: plant.statuses[-1].mode == Status.STATE_LOST, lambda: plant.set_clock(50_051))
    bench.idle(0.1)
    assert len(plant.commands) == (fallback == "open_loop")
    assert all(np.allclose(plant.measure(c.values)[0], plant.hover, atol=0.01) for c in plant.commands)
    assert plant.hold(plant.hover, 20).mode == Status.TRACKING and plant.gives(plant.hover)


def test_sim_time_may_be_absent_paused_or_jump_back(bench):
    absent = Plant(bench, use_sim_time=True, reference_timeout=0.01, state_timeout=0.01)
    absent.hold(absent.hover)
    bench.idle(0.1)
    assert absent.tick().mode == Status.TRACKING and absent.gives(absent.hover)
    absent.allocator.stop()

    plant = SimulatedTime(bench, reference_timeout=0.05)
    plant.hold(plant.hover)
    plant.hold(None, 20)
    assert plant.status_at(50_000).mode == Status.TRACKING
    plant.now = 10
    assert plant.status_at(10).mode == Status.TRACKING
    assert plant.status_at(70).mode == Status.REFERENCE_LOST and plant.gives(plant.hover)


def test_diagnostics_follow_the_wall_clock_timeouts(bench):
    diagnosis, plant = bench.diagnosis(), Plant(bench, state_timeout=0.3)
    bench.until(lambda: diagnosis().message == "tracking", lambda: plant.tick(plant.hover))
    bench.until(lambda: diagnosis().message == "the actuator state timed out")
