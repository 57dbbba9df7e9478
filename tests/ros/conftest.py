"""Real nodes on a private DDS domain, and an rclpy node to talk to them."""

import itertools
import os
import shutil
import signal
import subprocess
import time
from pathlib import Path

import pytest

os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
os.environ["ROS_DOMAIN_ID"] = str(30 + os.getpid() % 60)
os.environ.pop("ROS_STATIC_PEERS", None)
os.environ.pop("DISPLAY", None)
os.environ.pop("WAYLAND_DISPLAY", None)

import rclpy
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import QoSProfile, ReliabilityPolicy

ROOT = Path(__file__).parents[2]
# Only a broken node takes this long (s).
PATIENCE = 30
numbers = itertools.count()

needs_ros2 = pytest.mark.skipif(not shutil.which("ros2"), reason="the ros2 command is not installed")


class Process:
    def __init__(self, command, folder, **options):
        self.log = folder / f"process_{next(numbers)}.log"
        with self.log.open("w") as log:
            self.popen = subprocess.Popen(
                command, cwd=folder, stdout=log, stderr=log, start_new_session=True, **options
            )

    @property
    def output(self):
        return self.log.read_text()

    def wait(self, timeout=4 * PATIENCE):
        return self.popen.wait(timeout)

    def stop(self):
        if self.popen.poll() is None:
            os.killpg(self.popen.pid, signal.SIGINT)
            try:
                self.popen.wait(PATIENCE)
            except subprocess.TimeoutExpired:
                os.killpg(self.popen.pid, signal.SIGKILL)


class Bench:
    """One test's namespace, with its processes and its node."""

    def __init__(self, folder):
        self.folder, self.processes = folder, []
        self.namespace = f"/test_{next(numbers)}"
        self.node = rclpy.create_node("tester", namespace=self.namespace)
        self.executor = SingleThreadedExecutor()
        self.executor.add_node(self.node)

    def spawn(self, *command, **options):
        self.processes.append(Process([str(word) for word in command], self.folder, **options))
        return self.processes[-1]

    def start(self, executable, *arguments, **parameters):
        rules = [word for name, value in parameters.items() for word in ("-p", f"{name}:={value}")]
        remaps = ["-r", f"__ns:={self.namespace}", "-r", "/clock:=clock"]
        return self.spawn(executable, "--ros-args", *remaps, *arguments, *rules)

    def listen(self, kind, topic, reliability=ReliabilityPolicy.RELIABLE):
        messages = []
        self.node.create_subscription(
            kind, topic, messages.append, QoSProfile(depth=100, reliability=reliability)
        )
        return messages

    def diagnosis(self):
        """A function that gives the allocator's newest diagnostics."""
        arrays, name = (
            self.listen(DiagnosticArray, "/diagnostics"),
            f"{self.namespace[1:]}/allocator: allocation",
        )
        return lambda: next(
            (a.status[0] for a in reversed(arrays) if a.status[0].name == name), DiagnosticStatus()
        )

    def until(self, condition, each=None):
        """Spin until `condition()` holds, calling `each()` every 20 ms."""
        deadline, due = time.monotonic() + PATIENCE, 0
        while not (result := condition()):
            assert time.monotonic() < deadline, "\n".join(process.output for process in self.processes)
            if each and time.monotonic() >= due:
                each()
                due = time.monotonic() + 0.02
            self.executor.spin_once(0.005)
        return result

    def idle(self, seconds, each=None):
        end = time.monotonic() + seconds
        self.until(lambda: time.monotonic() > end, each)

    def call(self, kind, name, **fields):
        client = self.node.create_client(kind, name)
        self.until(client.service_is_ready)
        # A service can be seen before it can reach the caller, so ask again if need be.
        futures = []
        for _ in range(PATIENCE):
            futures.append(client.call_async(kind.Request(**fields)))
            self.executor.spin_until_future_complete(futures[-1], 1)
            if answers := [future.result() for future in futures if future.done()]:
                return answers[0]
        raise TimeoutError(name)


@pytest.fixture(scope="session", autouse=True)
def ros():
    rclpy.init()
    yield
    rclpy.shutdown()


@pytest.fixture
def bench(tmp_path):
    bench = Bench(tmp_path)
    yield bench
    for process in bench.processes:
        process.stop()
    bench.executor.shutdown()
    bench.node.destroy_node()
    assert not [process.output for process in bench.processes if "panicked" in process.output]
