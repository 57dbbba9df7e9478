"""Run fleet.launch.xml: with `ros2 launch` where that exists, and otherwise by reading the file.

The reader knows only the few tags and substitutions that this package's launch files use.

The viewer takes long to build. Where it is missing, the flight first runs without it.
"""

import difflib
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

PACKAGE = "dcc_fleet"
LAUNCH_FILE = "fleet.launch.xml"
# How long a node may take to stop (s).
GRACE = 1.8
# The signals that have asked for a stop.
interrupted: list[int] = []


@dataclass
class Node:
    command: list[str]
    ends_launch: bool


def prefix() -> Path:
    prefixes = (Path(folder) for folder in os.environ["AMENT_PREFIX_PATH"].split(":"))
    return next(folder for folder in prefixes if (folder / "share" / PACKAGE).is_dir())


def truth(text: str) -> bool:
    if text.lower() not in ("true", "1", "false", "0"):
        sys.exit(f"error: realtime: must be true or false, not `{text}`")
    return text.lower() in ("true", "1")


def expand(text: str, variables: dict[str, str]) -> str:
    """Replace each `$(function argument ...)`."""
    functions: dict[str, Callable[..., str | bool]] = {
        "var": variables.__getitem__,
        "find-pkg-share": lambda package: str(prefix() / "share" / package),
        # Only the nodes use a file, and they name one that is missing.
        "file-content": lambda _: "",
        "equals": lambda a, b: a == b,
        "not": lambda a: not truth(a),
    }
    calls = [[""]]
    for token in re.split(r"(\$\(|\)| |')", text):
        if token == "$(":
            calls.append([""])
        elif token == ")":
            name, *arguments = calls.pop()
            result = functions[name](*arguments)
            calls[-1][-1] += result if isinstance(result, str) else json.dumps(result)
        elif token == " ":
            calls[-1].append("")
        elif token != "'":
            calls[-1][-1] += token
    return " ".join(calls[0])


def read_node(element: ElementTree.Element, variables: dict[str, str]) -> Node:
    command = [str(prefix() / "lib" / PACKAGE / element.attrib["exec"]), "--ros-args"]
    if namespace := expand(element.attrib["namespace"], variables):
        command += ["-r", f"__ns:=/{namespace.strip('/')}"]
    for child in element:
        at = {key: expand(value, variables) for key, value in child.attrib.items()}
        if child.tag == "remap":
            command += ["-r", f"{at['from']}:={at['to']}"]
        elif "from" in at:
            command += ["--params-file", at["from"]]
        else:
            value = json.dumps(at["value"], ensure_ascii=False) if "type" in at else at["value"]
            command += ["-p", f"{at['name']}:={value}"]
    return Node(command, element.get("on_exit") == "shutdown")


def read_launch(launch: ElementTree.Element, arguments: dict[str, str]) -> list[Node]:
    variables: dict[str, str] = {}
    for element in [*launch.iter("arg"), *launch.iter("let")]:
        name, default = element.attrib["name"], element.get("default", element.get("value", ""))
        variables[name] = arguments.get(name) or expand(default, variables)
    wanted = (n for n in launch.iter("node") if truth(expand(n.get("if", "true"), variables)))
    return [read_node(node, variables) for node in wanted]


def parse_arguments(launch: ElementTree.Element, words: list[str]) -> dict[str, str]:
    known = {arg.attrib["name"]: arg.attrib["description"] for arg in launch.iter("arg")}
    if "--help" in words or "-h" in words:
        print("usage: scripts/run [name:=value ...]\n")
        print("\n".join(f"  {name:16}{meaning}" for name, meaning in known.items()))
        sys.exit(0)
    for word in words:
        if ":=" not in word or word.split(":=")[0] not in known:
            close = difflib.get_close_matches(re.split("[:=]", word)[0], known, n=1)
            hint = f"did you mean `{close[0]}:=`?" if close else "see scripts/run --help"
            sys.exit(f"error: unknown argument `{word}`; {hint}")
    return dict(word.split(":=", 1) for word in words)


def on_signal(forward: Callable[[], object] = lambda: None) -> None:
    def handle(number: int, _: object) -> None:
        interrupted.append(number)
        forward()

    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        # Under nohup, a lost terminal is no reason to stop.
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, handle)


def run_nodes(nodes: list[Node]) -> bool:
    """Run until a node ends the launch or a signal does. Return whether no node failed."""
    on_signal()
    processes = [subprocess.Popen(node.command) for node in nodes]
    vital = [process for node, process in zip(nodes, processes, strict=True) if node.ends_launch]
    while not interrupted and all(process.poll() is None for process in vital):
        time.sleep(0.02)
    failed = any(process.poll() for process in processes) and not interrupted

    deadline = time.monotonic() + GRACE
    for process in processes:
        process.terminate()
    for process in processes:
        try:
            failed |= process.wait(max(0.0, deadline - time.monotonic())) > 0
        except subprocess.TimeoutExpired:
            process.kill()
    return not failed


def run_ros2(arguments: dict[str, str]) -> bool:
    """Return whether no node failed, which the exit status of `ros2 launch` does not tell."""
    given = [f"{name}:={value}" for name, value in arguments.items() if value]
    command = ["ros2", "launch", "--noninteractive", PACKAGE, LAUNCH_FILE, *given]
    environment = {**os.environ, "PYTHONUNBUFFERED": "1"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=environment, start_new_session=True) as ros2:
        on_signal(lambda: ros2.send_signal(signal.SIGINT))
        failed = False
        for line in ros2.stdout or []:
            print(line.decode(errors="replace"), end="", flush=True)
            failed |= b"process has died" in line and b"exit code -2," not in line
    return not failed and ros2.returncode == 0


def fly(launch: ElementTree.Element, arguments: dict[str, str]) -> bool:
    return run_ros2(arguments) if shutil.which("ros2") else run_nodes(read_launch(launch, arguments))


def main() -> int:
    launch = ElementTree.parse(prefix() / "share" / PACKAGE / "launch" / LAUNCH_FILE).getroot()
    arguments = parse_arguments(launch, sys.argv[1:])
    if all(Path(node.command[0]).exists() for node in read_launch(launch, arguments)):
        return 0 if fly(launch, arguments) else 1
    if not fly(launch, {**arguments, "viewer": "off", "recording": ""}):
        return 1
    if not interrupted:
        print(
            "dcc_fleet: now building the viewer, once, to fly again and draw it", file=sys.stderr, flush=True
        )
        with_ros = str(Path(__file__).parents[1] / "with-ros")
        os.execv(with_ros, [with_ros, "python3", *sys.argv])
    return 0


if __name__ == "__main__":
    sys.exit(main())
