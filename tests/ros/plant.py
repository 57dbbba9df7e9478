"""A fleet written from the manual alone, which drives the allocator through its public topics."""

import numpy as np
from builtin_interfaces.msg import Time
from dcc_fleet.msg import AllocationStatus, FleetActuators
from geometry_msgs.msg import WrenchStamped
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rosgraph_msgs.msg import Clock

MAX_THRUST, MASS, GRAVITY = 20.8, 4.04, 9.81
RESPONSE = 1 - np.exp(-100 * 1e-3)


def vehicle_matrix():
    columns = []
    for side, drag in (1, 0.015), (-1, 0.005):
        for azimuth, spin in zip([270, 90, 30, 210, 330, 150], [1, -1, 1, -1, -1, 1], strict=True):
            sin, cos, d = np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth)), side * spin * drag
            columns += [[sin, -cos, 0, -d * sin, d * cos, -0.3], [0, 0, 1, 0.3 * sin, -0.3 * cos, -d]]
    return MAX_THRUST * np.array(columns).T


def cross_matrix(vector):
    return np.cross(np.eye(3), vector)


def stamp(milliseconds):
    return Time(sec=milliseconds // 1000, nanosec=milliseconds % 1000 * 1_000_000)


def wrench_message(wrench, at=None, frame=""):
    message = WrenchStamped()
    message.header.frame_id, message.header.stamp = frame, at or Time()
    force, torque = message.wrench.force, message.wrench.torque
    force.x, force.y, force.z, torque.x, torque.y, torque.z = map(float, wrench)
    return message


def as_array(wrench):
    return np.array([getattr(part, axis) for part in (wrench.force, wrench.torque) for axis in "xyz"])


class Sphere:
    """The default fleet's mechanics."""

    def __init__(self, size):
        index, radius = np.arange(size), np.sqrt(size) / 4
        z, longitude = 1 - (2 * index + 1) / size, index * np.pi * (3 - np.sqrt(5))
        ring = np.sqrt(1 - z**2)
        self.outward = np.column_stack([ring * np.cos(longitude), ring * np.sin(longitude), z])
        self.positions = (radius + 0.4) * self.outward
        mass, inertia = (
            2700 * np.pi * k * (radius**p - (radius - 1e-3) ** p) for k, p in [(4 / 3, 3), (8 / 15, 5)]
        )
        self.payload = np.diag([mass] * 3 + [inertia] * 3)
        self.shifts = [
            np.block([[np.eye(3), np.zeros((3, 3))], [cross_matrix(p), np.eye(3)]]) for p in self.positions
        ]
        own = np.diag([MASS] * 3 + [0.0911, 0.0945, 0.1763])
        self.total = self.payload + sum(shift @ own @ shift.T for shift in self.shifts)
        self.hover = np.array([0, 0, mass * GRAVITY, 0, 0, 0])

    def measure(self, state):
        """The wrench on the payload and the least push."""
        own = np.reshape(state, (-1, 24)) @ vehicle_matrix().T
        felt = np.linalg.solve(self.total, sum(shift @ w for shift, w in zip(self.shifts, own, strict=True)))
        spare = own[:, :3] - MASS * (felt[:3] + np.cross(felt[3:], self.positions))
        return self.payload @ felt, np.min(-np.sum(self.outward * spare, axis=1))


class Plant(Sphere):
    """Lagging actuators in lockstep with an allocator."""

    def __init__(self, bench, size=4, reliability=ReliabilityPolicy.RELIABLE, arguments=(), **parameters):
        super().__init__(size)
        self.bench, self.state, self.now = bench, np.zeros(24 * size), 1000
        self.parameters = {"fleet_size": size, "reference_timeout": 0, "state_timeout": 0, **parameters}
        qos = QoSProfile(depth=1, reliability=reliability)
        self.references = bench.node.create_publisher(WrenchStamped, "wrench_reference", qos)
        self.states = bench.node.create_publisher(FleetActuators, "actuator_state", qos)
        self.commands = bench.listen(FleetActuators, "actuator_command", reliability)
        self.statuses = bench.listen(AllocationStatus, "allocation_status", reliability)
        self.allocator = bench.start("allocator", *arguments, **self.parameters)
        self.tick()

    def send_state(self, values=None, at=None):
        message = FleetActuators(values=list(map(float, self.state if values is None else values)))
        message.header.stamp = stamp(self.now) if at is None else at
        self.states.publish(message)

    def tick(self, reference=None, frame=""):
        """Exchange one state for its command. Return the status."""
        self.now += 1

        def send():
            if reference is not None:
                self.references.publish(wrench_message(reference, stamp(self.now), frame))
            self.send_state()

        def answer(messages):
            return next((m for m in reversed(messages[-200:]) if m.header.stamp == stamp(self.now)), None)

        self.bench.until(lambda: answer(self.commands) and answer(self.statuses), send)
        self.command = np.array(answer(self.commands).values)
        assert self.command.shape == self.state.shape and np.all(np.abs(self.command) <= 1)
        self.measured, self.state = self.state, self.state + RESPONSE * (self.command - self.state)
        return answer(self.statuses)

    def hold(self, reference, ticks=150, frame=""):
        if reference is not None:
            self.bench.until(lambda: self.tick(reference, frame).mode != AllocationStatus.WAITING)
        return [self.tick(reference, frame) for _ in range(ticks)][-1]

    def gives(self, wrench, tolerance=1e-3):
        return np.allclose(self.measure(self.state)[0], wrench, atol=tolerance * self.hover[2])


class SimulatedTime(Plant):
    """The test owns the clock, so timeouts are exact however slow the machine is."""

    def __init__(self, bench, **parameters):
        self.clock = bench.node.create_publisher(Clock, "clock", 1)
        super().__init__(bench, use_sim_time=True, **parameters)
        bench.until(self.clock.get_subscription_count)
        bench.idle(0.3, lambda: self.set_clock(50_000))

    def set_clock(self, milliseconds):
        self.clock.publish(Clock(clock=stamp(milliseconds)))

    def status_at(self, milliseconds):
        self.bench.idle(0.2, lambda: self.set_clock(milliseconds))
        return self.tick()
