"""Vehicles with faults in their drives and wiring, written from the manual alone."""

import time

import numpy as np
from conftest import ROOT
from dcc_fleet.msg import AllocationStatus
from geometry_msgs.msg import WrenchStamped
from plant import vehicle_matrix, wrench_message
from sensor_msgs.msg import JointState
from test_joint_states import ROTORS, TILTS, Vehicle

WEIGHT, FULL_SPEED = 39.63, np.sqrt(20.8 / 7.2e-6)
HOVER_SPEED = np.sqrt(WEIGHT / 12 / 7.2e-6)


class Hardware(Vehicle):
    """Obeys at once. `drive(name, command)` and `read(name, joints)` can be replaced by faulty ones."""

    def __init__(self, bench, name="voliro", speed=0.0, tilt=0.0):
        super().__init__(bench, name, tilt=tilt, response=1)
        self.joints = {**dict.fromkeys(ROTORS, speed), **dict.fromkeys(TILTS, tilt)}
        self.drive, self.read = lambda name, command: command, lambda name, joints: joints[name]
        self.history = []

    def obey(self, command):
        for name, position, velocity in zip(command.name, command.position, command.velocity, strict=True):
            self.joints[name] = self.drive(name, position if name in TILTS else velocity)
        self.history.append(dict(self.joints, time=time.monotonic(), wrench=self.wrench()))

    def report(self):
        values = [float(self.read(name, self.joints)) for name in self.joints]
        self.states.publish(JointState(name=list(self.joints), position=values, velocity=values))

    def wrench(self):
        return vehicle_matrix() @ self.values()

    def lifts(self):
        return np.array([moment["wrench"][2] for moment in self.history]) / WEIGHT


class Stand:
    """One such vehicle with an allocator. `each` reports, and publishes `wanted` unless that is None."""

    def __init__(self, bench, speed=HOVER_SPEED, tilt=0.0, **parameters):
        self.bench, self.vehicle = bench, Hardware(bench, speed=speed, tilt=tilt)
        self.wanted, self.diagnosis = [0, 0, WEIGHT, 0, 0, 0], bench.diagnosis()
        self.references = bench.node.create_publisher(WrenchStamped, "wrench_reference", 1)
        self.statuses = bench.listen(AllocationStatus, "allocation_status")
        self.parameters = {
            "fleet_file": ROOT / "config/single.yaml",
            "interface": "joint_states",
            "control_rate": 100,
            "state_timeout": 0.5,
            **parameters,
        }
        self.allocator = self.start()

    def start(self, *arguments):
        return self.bench.start("allocator", *arguments, **self.parameters)

    def each(self):
        self.vehicle.report()
        if self.wanted is not None:
            self.references.publish(wrench_message(self.wanted))

    def until(self, condition):
        return self.bench.until(condition, self.each)

    def idle(self, seconds):
        self.bench.idle(seconds, self.each)

    def faults(self):
        return {pair.key: pair.value for pair in self.diagnosis().values if "/" in pair.key}
