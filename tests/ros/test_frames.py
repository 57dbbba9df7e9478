"""Odometry and references in the frames of other stacks. Each case is the same true motion."""

import numpy as np
import pytest
from dcc_fleet.msg import AllocationStatus as Status
from nav_msgs.msg import Odometry
from plant import Plant, SimulatedTime, as_array, cross_matrix

NED, FRD = np.array([[0, 1, 0], [1, 0, 0], [0, 0, -1]]), np.diag([1, -1, -1])
STANDARD = np.eye(3)


def rotation(vector):
    angle, axis = np.linalg.norm(vector), cross_matrix(vector / np.linalg.norm(vector))
    return np.eye(3) + np.sin(angle) * axis + (1 - np.cos(angle)) * axis @ axis


ATTITUDE = rotation(np.array([0.5, -0.2, 0.7]))


def odometry(world, child, world_axes=STANDARD, body_axes=STANDARD, spin=(0, 0, 0)):
    message, matrix = Odometry(child_frame_id=child), world_axes.T @ ATTITUDE @ body_axes
    message.header.frame_id, quaternion, twist = (
        world,
        message.pose.pose.orientation,
        message.twist.twist.angular,
    )
    quaternion.w = np.sqrt(1 + np.trace(matrix)) / 2
    quaternion.x, quaternion.y, quaternion.z = (matrix - matrix.T)[[2, 0, 1], [1, 2, 0]] / (4 * quaternion.w)
    twist.x, twist.y, twist.z = map(float, spin)
    return message


def send(bench, message):
    publisher = bench.node.create_publisher(Odometry, "payload/odometry", 1)
    bench.until(publisher.get_subscription_count)
    bench.idle(0.3, lambda: publisher.publish(message))
    return lambda: publisher.publish(message)


def reference_of(status):
    return as_array(status.achieved_wrench) + as_array(status.unallocated_wrench)


@pytest.mark.parametrize(
    "message",
    [
        odometry("odom_ned", "base_link", NED),
        odometry("odom", "base_link_frd", STANDARD, FRD),
        odometry("odom_ned", "base_link_frd", NED, FRD),
        odometry("ned", "base_link", NED),
        odometry("odom", "frd", STANDARD, FRD),
        odometry("uav/NED", "base_link", NED),
        odometry("planned", "base_link"),
    ],
)
def test_the_fallback_pushes_up_whatever_the_odometrys_axes(bench, message):
    plant = SimulatedTime(bench, reference_timeout=0.05, odometry_timeout=0)
    send(bench, message)
    upward = np.r_[ATTITUDE.T @ plant.hover[:3], 0, 0, 0]
    plant.hold(upward, 20)
    plant.hold(None, 20)
    status = plant.status_at(50_100)
    assert status.mode == Status.REFERENCE_LOST and np.allclose(reference_of(status), upward, atol=0.01)


def test_a_reference_may_be_in_the_odometrys_frames_or_in_those_that_are_set(bench):
    plant = Plant(bench, odometry_timeout=0, world_frame="map", payload_frame="base_link")
    send(bench, odometry("odom_ned", "base_link_frd", NED, FRD))
    wrench, in_world = np.array([5, -3, 80, 1, 2, -1]), ATTITUDE.T
    frames = {
        "map": in_world,
        "odom": in_world,
        "/odom_ned": in_world @ NED,
        "base_link": STANDARD,
        "base_link_frd": FRD,
    }
    for frame, turn in frames.items():
        wrench = wrench + 1
        wanted = np.r_[turn @ wrench[:3], turn @ wrench[3:]]
        bench.until(
            lambda w=wrench, f=frame, wanted=wanted: np.allclose(reference_of(plant.tick(w, f)), wanted)
        )


def test_a_twist_in_the_world_gives_the_commands_of_the_same_twist_in_the_body(bench):
    plant, spin, commands = Plant(bench, odometry_timeout=0), np.array([0.5, 1.0, -1.5]), []
    for message in (
        odometry("odom", "base_link", spin=spin),
        odometry("odom", "odom", spin=ATTITUDE @ spin),
        odometry("odom_ned", "odom_ned", NED, FRD, NED.T @ ATTITUDE @ spin),
        odometry("odom", "base_link", spin=ATTITUDE @ spin),
    ):
        send(bench, message)
        plant.hold(plant.hover, 400)
        commands.append(plant.command)
    assert [np.allclose(command, commands[0], atol=1e-3) for command in commands[1:]] == [True, True, False]


@pytest.mark.parametrize(
    ("child", "warning"),
    [("camera_optical", "is a camera's"), ("imu_link", "is not the payload_frame `base_link`")],
)
def test_odometry_that_cannot_be_the_payloads_is_refused(bench, child, warning):
    plant = Plant(bench, payload_frame="base_link")
    bench.until(lambda: warning in plant.allocator.output, send(bench, odometry("odom", child)))
    assert [plant.tick(plant.hover, "world") for _ in range(20)][-1].mode == Status.WAITING
