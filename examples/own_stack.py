"""A stand-in for your robot: it asks the allocator for lift, and its actuators obey."""

import math

import rclpy
from dcc_fleet.msg import AllocationStatus, FleetActuators
from geometry_msgs.msg import WrenchStamped
from rclpy.node import Node

FLEET_SIZE = 4
LIFT = 83.0  # N; the weight of the default payload for four vehicles
DT = 0.005  # s


class Robot:
    def __init__(self, node: Node) -> None:
        self.clock = node.get_clock()
        self.state = self.command = [0.0] * (24 * FLEET_SIZE)
        self.status = AllocationStatus()
        self.references = node.create_publisher(WrenchStamped, "wrench_reference", 1)
        self.states = node.create_publisher(FleetActuators, "actuator_state", 1)
        node.create_subscription(FleetActuators, "actuator_command", self.on_command, 1)
        node.create_subscription(AllocationStatus, "allocation_status", self.on_status, 1)
        node.create_timer(DT, self.tick)

    def on_command(self, message: FleetActuators) -> None:
        self.command = list(message.values)  # Send these to your motors.

    def on_status(self, message: AllocationStatus) -> None:
        self.status = message

    def tick(self) -> None:
        # Read your actuators here. These follow their commands with a lag of 10 ms.
        response = 1 - math.exp(-100 * DT)
        self.state = [x + response * (u - x) for x, u in zip(self.state, self.command, strict=True)]

        reference, state = WrenchStamped(), FleetActuators(values=self.state)
        reference.header.stamp = state.header.stamp = self.clock.now().to_msg()
        reference.wrench.force.z = LIFT  # Your pose controller goes here.
        self.references.publish(reference)
        self.states.publish(state)  # Each state is answered by one command.


if __name__ == "__main__":
    rclpy.init()
    node = rclpy.create_node("robot")
    robot = Robot(node)
    while abs(robot.status.achieved_wrench.force.z - LIFT) > 0.01 or robot.status.least_push < 0.99:
        rclpy.spin_once(node)
    print(f"lift {robot.status.achieved_wrench.force.z:.1f} N, least push {robot.status.least_push:.1f} N")
