"""Fetches the crate of config/crate.yaml with no pilot: lifts it, sets it down, and lands."""

import sys
from collections.abc import Callable, Iterator
from itertools import chain

import numpy as np
import rclpy
from dcc_fleet.msg import CarryStatus
from geometry_msgs.msg import PoseStamped, Vector3, WrenchStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from std_srvs.srv import SetBool

MASS, INERTIA = 10.0, np.array([1.13, 1.13, 1.67])
PARKING = {"front": (2.0, 0.0), "left": (0.0, 2.0), "rear": (-2.0, 0.0), "right": (0.0, -2.0)}


class Stack:
    def __init__(self, node: Node) -> None:
        self.node, self.status, self.time = node, CarryStatus(), 0.0
        self.height, self.load = 0.3, 0.0  # Where the crate should be, and the part of it to carry.
        self.references = node.create_publisher(WrenchStamped, "wrench_reference", 1)
        self.setpoints = {name: node.create_publisher(PoseStamped, f"{name}/setpoint", 1) for name in PARKING}
        self.services = {name: node.create_client(SetBool, name) for name in ("arm", "grip")}
        node.create_subscription(Odometry, "payload/odometry", self.steer, 1)
        node.create_subscription(CarryStatus, "carry_status", lambda new: setattr(self, "status", new), 1)

    def steer(self, odometry: Odometry) -> None:
        """Keep the crate level and above the origin. Your pose controller goes here."""
        self.time = odometry.header.stamp.sec + 1e-9 * odometry.header.stamp.nanosec
        pose, twist = odometry.pose.pose, odometry.twist.twist
        place, turn, speed, spin = (
            np.array([v.x, v.y, v.z]) for v in (pose.position, pose.orientation, twist.linear, twist.angular)
        )
        force = self.load * MASS * (25 * ([0, 0, self.height] - place) - 8 * speed + [0, 0, 9.81])
        torque = self.load * INERTIA * (-25 * 2 * turn * np.sign(pose.orientation.w) - 8 * spin)
        reference = WrenchStamped(header=odometry.header)
        reference.wrench.force, reference.wrench.torque = (
            Vector3(x=x, y=y, z=z) for x, y, z in (force, torque)
        )
        self.references.publish(reference)

    def wait(self, condition: Callable[[], bool]) -> None:
        while not condition():
            rclpy.spin_once(self.node, timeout_sec=0.1)
            if self.status.payload_lost or self.status.setback:
                sys.exit(self.status.setback or "the payload is lost")  # The vehicles hover.

    def call(self, name: str, data: bool) -> None:
        self.wait(self.services[name].service_is_ready)
        reply = self.services[name].call_async(SetBool.Request(data=data))
        self.wait(reply.done)
        if not reply.result().success:
            sys.exit(reply.result().message)

    def ramp(self, start: float, end: float, seconds: float) -> Iterator[float]:
        begun = self.time
        while self.time < begun + seconds:
            rclpy.spin_once(self.node)
            yield start + (end - start) * min((self.time - begun) / seconds, 1.0)

    def send_vehicles(self, height: float) -> None:
        for name, (x, y) in PARKING.items():
            setpoint = PoseStamped()
            setpoint.pose.position.x, setpoint.pose.position.y, setpoint.pose.position.z = x, y, height
            self.setpoints[name].publish(setpoint)

    def fetch(self) -> None:
        self.wait(lambda: sum(self.status.has_pose) == len(PARKING))
        self.call("arm", True)
        self.call("grip", True)
        self.wait(lambda: set(self.status.phase) == {CarryStatus.GRIPPING})
        for load in self.ramp(0.0, 1.0, 1.0):
            self.load = load
        for height in chain(self.ramp(0.3, 0.8, 2.0), self.ramp(0.8, 0.28, 3.0)):
            self.height = height
        for load in self.ramp(1.0, 0.0, 1.0):
            self.load = load
        self.call("grip", False)
        self.wait(lambda: set(self.status.phase) == {CarryStatus.FREE})
        for height in self.ramp(0.6, 0.1, 4.0):  # They stand at 0.15 m.
            self.send_vehicles(height)
        self.call("arm", False)


if __name__ == "__main__":
    rclpy.init()
    Stack(rclpy.create_node("stack")).fetch()
    print("fetched and landed")
