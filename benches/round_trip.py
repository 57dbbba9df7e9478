"""Time from state out to command back through ROS 2, for the allocator and for a bare echo.

usage: scripts/with-ros python3 benches/round_trip.py [--seconds 60] [--fleet-size 400]
"""

import argparse
import json
import os
import signal
import subprocess
import tempfile
import time
from pathlib import Path

# The answering node, the actuator model, and whether the viewer records.
RUNS = [
    ("loopback", "virtual", False),
    ("allocator", "virtual", False),
    ("allocator", "virtual", True),
    ("loopback", "rotors", False),
    ("allocator", "rotors", False),
    ("allocator", "rotors", True),
]


def back_and_forth(seconds: int) -> str:
    """The paper's move, there and back every 3 s."""
    times = [(leg * 1.5 + 0.25 + end, 2 * ((leg + end) % 2)) for leg in range(seconds) for end in (0, 1)]
    return json.dumps({"version": 1, "waypoints": [{"time": t, "position": [p] * 3} for t, p in times]})


def start(node: str, folder: str, **parameters: object) -> subprocess.Popen[bytes]:
    rules = [word for name, value in parameters.items() for word in ("-p", f"{name}:={value}")]
    command = [node, "--ros-args", "--log-level", "error", *rules]
    return subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL)


def resident_megabytes(process: subprocess.Popen[bytes]) -> float:
    return int(Path(f"/proc/{process.pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGESIZE") / 1e6


def measure(node: str, model: str, viewer: bool, seconds: int, size: int) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "flight.yaml").write_text(back_and_forth(seconds))
        fleet = {"fleet_size": size, "actuator_model": model}
        answering = start(node, folder, **(fleet if node == "allocator" else {"fleet_size": size}))
        processes = [
            start(
                "simulator", folder, **fleet, flight_file="flight.yaml", realtime=True, report="report.json"
            ),
            start("pilot", folder, **fleet, flight_file="flight.yaml"),
            *([start("viewer", folder, **fleet, viewer="off", recording="flight.rrd")] if viewer else []),
            answering,
        ]
        try:
            time.sleep(seconds / 6)
            early = resident_megabytes(answering)
            time.sleep(seconds * 5 / 6)
            late = resident_megabytes(answering)
        finally:
            for process in processes:
                process.send_signal(signal.SIGINT)
                process.wait()
        return {**json.loads(Path(folder, "report.json").read_text()), "early": early, "late": late}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=60)
    parser.add_argument("--fleet-size", type=int, default=400)
    arguments = parser.parse_args()
    os.environ.update(ROS_AUTOMATIC_DISCOVERY_RANGE="LOCALHOST", ROS_DOMAIN_ID=str(30 + os.getpid() % 60))

    print(f"{'':28}{'tick us':>8}{'median us':>10}{'x echo':>8}{'p99 us':>8}", end="")
    print(f"{'missed':>8}{'of':>7}  resident MB")
    for node, model, viewer in RUNS:
        run = measure(node, model, viewer, arguments.seconds, arguments.fleet_size)
        if node == "loopback":
            echo = run["round_trip_median_us"]
        median, name = run["round_trip_median_us"], f"{node}, {model}{', viewer' * viewer}"
        print(
            f"{name:28}{run['tick_median_us']:8.0f}{median:10.0f}{median / echo:8.2f}"
            f"{run['round_trip_p99_us']:8.0f}{run['missed_ticks']:8}{run['ticks']:7}"
            f"  {run['early']:.1f} to {run['late']:.1f}",
            flush=True,
        )


if __name__ == "__main__":
    main()
