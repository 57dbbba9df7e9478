"""Whole flights, as a user starts them."""

import json
import os
import signal
import socket
import subprocess
from xml.etree import ElementTree

import fly
import pytest
from conftest import ROOT, needs_ros2
from dcc_fleet.msg import FleetActuators
from dcc_fleet.srv import SetFailure
from nav_msgs.msg import Odometry
from rcl_interfaces import srv

LONG_HOVER = "{version: 1, duration: 1000, waypoints: [{time: 0, position: [0, 0, 0]}]}"


def run(bench, command=(ROOT / "scripts/run",), **arguments):
    arguments = {"namespace": bench.namespace, "report": "report.json", **arguments}
    return bench.spawn(*command, *(f"{name}:={value}" for name, value in arguments.items()))


def assert_flown(bench, process, report="report.json"):
    assert process.wait() == 0 and "final position error" in process.output, process.output
    figures = json.loads((bench.folder / report).read_text())
    assert figures["completed"] and figures["final_position_error_m"] <= 1e-3 and figures["min_push_n"] >= 0.9
    return figures


def assert_readable(recording):
    assert recording.read_bytes().startswith(b"RRF")
    subprocess.run(["rerun", "rrd", "verify", recording], check=True)
    chunks = subprocess.run(
        ["rerun", "rrd", "print", recording], check=True, capture_output=True, text=True
    ).stdout
    assert all(
        entity in chunks for entity in ["payload/thrust", "path/actual", "path/reference", "least_push"]
    )


def hover_file(bench):
    (bench.folder / "hover.yaml").write_text(LONG_HOVER)
    return "hover.yaml"


@pytest.mark.parametrize(("size", "model"), [(2, "rotors"), (7, "rotors"), (400, "rotors"), (400, "virtual")])
def test_the_papers_flight(bench, size, model):
    assert (
        assert_flown(bench, run(bench, fleet_size=size, actuator_model=model, viewer="off"))["fleet_size"]
        == size
    )
    assert not list(bench.folder.glob("*.rrd"))


def test_python_files_in_the_current_folder_are_not_run(bench):
    for module in "mujoco", "numpy", "json":
        (bench.folder / f"{module}.py").write_text("raise SystemExit('the wrong module')")
    (bench.folder / "hover.yaml").write_text(LONG_HOVER.replace("1000", "0.1"))
    process = run(
        bench,
        simulator="mujoco",
        fleet_file=ROOT / "config/single.yaml",
        flight_file="hover.yaml",
        viewer="off",
    )
    assert process.wait() == 0 and "final position error" in process.output, process.output


def test_without_a_display_it_records_and_keeps_earlier_recordings(bench):
    (bench.folder / "dcc_fleet_1.rrd").write_text("earlier")
    assert_flown(bench, run(bench, fleet_size=16))
    assert_readable(bench.folder / "dcc_fleet_2.rrd")
    assert (bench.folder / "dcc_fleet_1.rrd").read_text() == "earlier"


@pytest.mark.parametrize(
    ("airframe", "flight", "arguments"),
    [
        ("omnicopter", "flip", {"simulator": "mujoco", "interface": "joint_states"}),
        ("x500_beam", "sideways", {}),
    ],
)
def test_vehicles_with_listed_rotors_fly_and_are_drawn(bench, airframe, flight, arguments):
    fleet_file, flight_file = ROOT / f"config/airframes/{airframe}.yaml", ROOT / f"config/{flight}.yaml"
    process = run(bench, fleet_file=fleet_file, flight_file=flight_file, **arguments)
    assert process.wait() == 0, process.output
    assert json.loads((bench.folder / "report.json").read_text())["final_position_error_m"] < 2e-3
    subprocess.run(["rerun", "rrd", "verify", bench.folder / "dcc_fleet_1.rrd"], check=True)


def test_a_beam_flies_waypoints_with_rotation(bench):
    files = {"fleet_file": ROOT / "config/beam.yaml", "flight_file": ROOT / "config/waypoints.yaml"}
    assert assert_flown(bench, run(bench, viewer="off", **files))["final_attitude_error_rad"] < 1e-3


@pytest.mark.parametrize(
    "arguments",
    [
        {"interface": "joint_states"},
        {"feedback": "false"},
        {"interface": "joint_states", "feedback": "false"},
    ],
)
def test_the_papers_flight_with_an_allocator_that_ticks_on_the_clock(bench, arguments):
    assert assert_flown(bench, run(bench, fleet_size=4, viewer="off", **arguments))["ticks"] == 1500


def test_a_mixed_fleet_flies_on_a_plant_that_differs_and_its_weak_rotor_is_named(bench):
    files = {"fleet_file": "airframes/mixed_fleet.yaml", "flight_file": "gentle.yaml"}
    (bench.folder / "plant.yaml").write_text(
        "{version: 1, delay: 0.005, speed_noise: 0.005, "
        "faults: [{vehicle: 2, rotor: 1, thrust: 0.5, time: 1}]}"
    )
    process = run(
        bench,
        viewer="off",
        plant_file="plant.yaml",
        **{name: ROOT / "config" / file for name, file in files.items()},
    )
    assert process.wait() == 0 and "beetle_omni/rotor2 is weak" in process.output, process.output
    assert json.loads((bench.folder / "report.json").read_text())["final_position_error_m"] < 1e-3


def test_a_flight_on_the_wall_clock_completes(bench):
    assert run(bench, realtime="true", viewer="off").wait() == 0
    assert json.loads((bench.folder / "report.json").read_text())["ticks"] == 1500


def test_two_fleets_in_two_namespaces_leave_each_other_alone(bench):
    flights = {
        size: run(bench, fleet_size=size, namespace=f"{bench.namespace}/n{size}", viewer="off", report=size)
        for size in (5, 16)
    }
    for size, process in flights.items():
        assert (
            assert_flown(bench, process, str(size))["fleet_size"] == size and "dropped" not in process.output
        )


def test_a_stalled_viewer_blocks_neither_the_flight_nor_the_recording(bench):
    with socket.create_server(("127.0.0.1", 0)) as never_answers:
        address = f"127.0.0.1:{never_answers.getsockname()[1]}"
        assert_flown(bench, run(bench, fleet_size=100, viewer=address, recording="flight.rrd"))
    assert_readable(bench.folder / "flight.rrd")


def test_ctrl_c_ends_everything_and_leaves_a_recording_and_a_report(bench):
    odometry = bench.listen(Odometry, "payload/odometry")
    process = run(bench, flight_file=hover_file(bench), realtime="true", recording="flight.rrd")
    bench.until(lambda: len({message.header.stamp.nanosec for message in odometry}) > 300)
    os.killpg(process.popen.pid, signal.SIGINT)
    assert process.wait() == 0 and "stopped early" in process.output
    with pytest.raises(ProcessLookupError):
        os.killpg(process.popen.pid, 0)
    assert_readable(bench.folder / "flight.rrd")
    assert not json.loads((bench.folder / "report.json").read_text())["completed"]


def test_an_injected_failure_moves_the_payload_less_than_five_centimetres(bench):
    states = bench.listen(FleetActuators, "actuator_state")
    process = run(bench, flight_file=hover_file(bench), viewer="off")
    bench.until(lambda: states and states[-1].header.stamp.nanosec)
    assert bench.call(SetFailure, "inject_failure", vehicle=15, failed=True).success
    bench.until(lambda: max(states[-1].values[-24:]) < 1e-6)
    assert bench.call(SetFailure, "set_failure", vehicle=15, failed=True).success
    second = states[-1].header.stamp.sec
    bench.until(lambda: states[-1].header.stamp.sec > second + 1)
    process.stop()
    assert 1e-6 < json.loads((bench.folder / "report.json").read_text())["max_position_error_m"] < 0.05


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [({"fleet_size": 1}, "by pushing"), ({"fleet_sise": 4}, "did you mean `fleet_size:=`")],
)
def test_a_refused_flight_fails_with_the_reason(bench, arguments, cause):
    process = run(bench, **arguments)
    assert process.wait() == 1 and cause in process.output


def test_the_fallback_reads_every_part_of_the_launch_file():
    launch = ElementTree.parse(ROOT / "launch/fleet.launch.xml").getroot()
    understood = {
        "launch": set(),
        "group": set(),
        "arg": {"name", "default", "description"},
        "let": {"name", "value"},
        "node": {"pkg", "exec", "name", "namespace", "output", "on_exit", "if"},
        "param": {"name", "value", "type", "from"},
        "remap": {"from", "to"},
    }
    assert all(set(element.attrib) <= understood[element.tag] for element in launch.iter())
    assert all(node.get("name") == node.get("exec") for node in launch.iter("node"))
    given = {arg.get("name"): f"given_{arg.get('name')}" for arg in launch.iter("arg")} | {"realtime": "True"}
    words = " ".join(word for node in fly.read_launch(launch, given) for word in node.command)
    assert all(value in words for value in given.values()) and "use_sim_time:=false" in words
    assert [len(fly.read_launch(launch, {"viewer": "off", "recording": name})) for name in ("", "a.rrd")] == [
        3,
        4,
    ]


@pytest.mark.parametrize(
    ("viewer", "flown", "builds"), [("auto", True, 1), ("auto", False, 0), ("off", True, 0)]
)
def test_a_flight_does_not_wait_for_the_viewers_build(tmp_path, monkeypatch, viewer, flown, builds):
    (tmp_path / "share").symlink_to(fly.prefix() / "share")
    (tmp_path / "lib/dcc_fleet").mkdir(parents=True)
    for node in "allocator", "simulator", "pilot":
        (tmp_path / "lib/dcc_fleet" / node).touch()
    flights, commands = [], []
    monkeypatch.setattr(fly, "prefix", lambda: tmp_path)
    monkeypatch.setattr(fly, "fly", lambda *launch: flights.append(fly.read_launch(*launch)) or flown)
    monkeypatch.setattr(os, "execv", lambda _, command: commands.append(command))
    monkeypatch.setattr("sys.argv", ["fly.py", f"viewer:={viewer}"])
    assert fly.main() == (0 if flown else 1) and [len(nodes) for nodes in flights] == [3]
    assert commands == builds * [[f"{ROOT}/scripts/with-ros", "python3", "fly.py", "viewer:=auto"]]


@needs_ros2
def test_ros2_launch_flies(bench):
    assert_flown(bench, run(bench, ["ros2", "launch", "dcc_fleet", "fleet.launch.xml"], fleet_size=36))


@needs_ros2
def test_the_fallback_and_ros2_launch_give_every_node_the_same_parameters(bench):
    arguments = {
        "flight_file": hover_file(bench),
        "realtime": "true",
        "viewer": "off",
        "recording": "a.rrd",
        "report": "a.json",
    }
    run(
        bench,
        ["ros2", "launch", "dcc_fleet", "fleet.launch.xml"],
        **arguments,
        namespace=f"{bench.namespace}/real",
    )
    launch = ElementTree.parse(ROOT / "launch/fleet.launch.xml").getroot()
    for node in fly.read_launch(launch, {**arguments, "namespace": f"{bench.namespace}/fallback"}):
        bench.spawn(*node.command)

    def parameters(node):
        names = bench.call(srv.ListParameters, f"{node}/list_parameters").result.names
        return bench.call(srv.GetParameters, f"{node}/get_parameters", names=names).values

    for node in "allocator", "simulator", "pilot", "viewer":
        assert parameters(f"real/{node}") == parameters(f"fallback/{node}")


@needs_ros2
def test_the_usual_tools_work_on_the_launched_allocator(bench):
    bench.spawn(
        "ros2",
        "launch",
        "dcc_fleet",
        "allocator.launch.xml",
        f"namespace:={bench.namespace}",
        f"fleet_file:={ROOT}/config/single.yaml",
    )
    node, patient = f"{bench.namespace}/allocator", ["--no-daemon", "--spin-time", "3"]
    bench.call(srv.ListParameters, "allocator/list_parameters")

    def ros2(*words):
        process = bench.spawn("ros2", *words)
        assert process.wait() == 0, process.output
        return process.output

    assert "successful" in ros2("param", "set", *patient, node, "gain", "50")
    assert "50.0" in ros2("param", "get", *patient, node, "gain")
    assert "set_failure" in ros2("node", "info", *patient, node)
    state = json.dumps({"values": [0.0, 0.2] * 12})
    bench.spawn(
        "ros2",
        "topic",
        "pub",
        "-r",
        "20",
        f"{bench.namespace}/actuator_state",
        "dcc_fleet/msg/FleetActuators",
        state,
    )
    assert "z: 49.9" in ros2(
        "topic",
        "echo",
        *patient,
        "--once",
        f"{bench.namespace}/allocation_status",
        "dcc_fleet/msg/AllocationStatus",
    )


@pytest.mark.parametrize(
    "ignored", [{}, {"FASTDDS_DEFAULT_PROFILES_FILE": "own.xml", "FASTDDS_BUILTIN_TRANSPORTS": "UDPv4"}]
)
def test_a_fleet_of_10000_gets_every_answer(bench, monkeypatch, ignored):
    for name, value in ignored.items():
        monkeypatch.setenv(name, value)
    (bench.folder / "hover.yaml").write_text(LONG_HOVER.replace("1000", "0.1"))
    process = run(bench, fleet_size=10_000, flight_file="hover.yaml", viewer="off")
    figures = assert_flown(bench, process)
    assert figures["missed_ticks"] == 0 and "lost" not in process.output, process.output
    assert ("ignores FASTDDS_DEFAULT_PROFILES_FILE" in process.output) == bool(ignored)


def test_too_little_shared_memory_for_a_large_fleet_is_named(bench):
    small = [
        "unshare",
        "--map-root-user",
        "--mount",
        "sh",
        "-c",
        'mount -t tmpfs -o size=8m none /dev/shm && exec "$@"',
        "-",
    ]
    if subprocess.run([*small, "true"]).returncode:
        pytest.skip("this user cannot make a mount namespace")
    rules = ["-r", f"__ns:={bench.namespace}", "-p", "fleet_size:=1000"]
    allocator = bench.spawn(*small, "allocator", "--ros-args", *rules)
    bench.until(lambda: "ready" in allocator.output)
    assert "each publisher of this fleet needs 18" in allocator.output and "--shm-size" in allocator.output


def test_a_profile_of_the_users_own_stays_and_a_large_fleet_is_warned(bench, monkeypatch):
    monkeypatch.setenv("FASTRTPS_DEFAULT_PROFILES_FILE", str(ROOT / "config/fastdds.xml"))
    allocator = bench.start("allocator", fleet_size=4000)
    bench.until(lambda: "config/fastdds_large.xml" in allocator.output)


def test_the_large_profile_has_all_of_the_usual_one():
    usual, large = (
        {ElementTree.tostring(part).strip() for part in ElementTree.parse(ROOT / "config" / name).getroot()}
        for name in ["fastdds.xml", "fastdds_large.xml"]
    )
    assert usual < large


@pytest.mark.parametrize("arguments", [{"fleet_size": 400}, {"fleet_size": 4, "plant_file": "noisy.yaml"}])
def test_a_flight_in_lockstep_repeats_exactly(bench, arguments):
    (bench.folder / "noisy.yaml").write_text("{version: 1, speed_noise: 0.005, tilt_lag: 0.02}")
    reports = []
    for _ in range(2):
        assert run(bench, viewer="off", **arguments).wait() == 0
        report = json.loads((bench.folder / "report.json").read_text())
        reports.append({key: value for key, value in report.items() if not key.endswith("_us")})
    assert reports[0] == reports[1]
