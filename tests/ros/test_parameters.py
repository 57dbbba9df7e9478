"""Parameters at the start and while running."""

import os

import pytest
import rclpy
from conftest import ROOT
from plant import Plant
from rcl_interfaces import srv
from rclpy.parameter import Parameter


def read(bench, name):
    value = bench.call(srv.GetParameters, "allocator/get_parameters", names=[name]).values[0]
    return {2: value.integer_value, 3: value.double_value, 4: value.string_value}[value.type]


def messages(**values):
    return [Parameter(name, value=value).to_parameter_msg() for name, value in values.items()]


@pytest.mark.parametrize(
    ("node", "rule", "cause"),
    [
        ("allocator", "gain:=-1", "gain: must be from 0.1"),
        ("allocator", "gain:=.nan", "gain: must be from 0.1"),
        ("allocator", "gian:=50", "gian: unknown parameter; did you mean `gain`?"),
        ("allocator", "law:=papr", "law: unknown value `papr`"),
        ("allocator", "priority:=lift", "priority: unknown axis"),
        ("allocator", "cpu_affinity:=x", "cpu_affinity: must be CPU numbers"),
        ("allocator", "fleet_size:=2.5", "fleet_size: must be a whole number"),
        ("allocator", "fleet_size:=0", "fleet_size: a fleet needs at least one"),
        ("allocator", "fleet_size:=1", "fleet_size: one vehicle alone"),
        ("allocator", "fleet_size:=100001", "fleet_size: 100001 vehicles are more"),
        ("allocator", "fleet_file:=absent.yaml", "fleet_file: absent.yaml: cannot be read"),
        ("pilot", f"flight_file:={ROOT}/config/beam.yaml", "line 4: vehicle_types: unknown key"),
        ("simulator", "report:=absent/report.json", "report: cannot write"),
        ("viewer", "viewer:=of", "viewer: must be auto, off"),
        ("viewer", "recording:=absent/flight.rrd", "recording: cannot write"),
    ],
)
def test_a_bad_parameter_stops_the_node_with_one_line(bench, node, rule, cause):
    process = bench.start(node, "-p", rule)
    assert process.wait() == 1
    assert len(process.output.splitlines()) == 1 and cause in process.output


def test_arguments_that_ros_refuses_are_an_error_and_no_panic(bench):
    process = bench.start("allocator", "-r", "__ns:=no_slash")
    assert process.wait() == 1 and "error: ROS did not start" in process.output


def test_parameters_are_listed_described_and_set_while_running(bench):
    plant = Plant(bench, gain=50, actuator_model="virtual")
    names = bench.call(srv.ListParameters, "allocator/list_parameters").result.names
    described = bench.call(srv.DescribeParameters, "allocator/describe_parameters", names=names).descriptors
    assert {"gain", "fleet_size", "use_sim_time"} <= set(names) and all(d.description for d in described)
    assert (read(bench, "gain"), read(bench, "fleet_size")) == (50.0, 4)

    changes = messages(gain=1, state_timeout=-1.0, law="paper", priority="up", gian=1)
    results = bench.call(srv.SetParameters, "allocator/set_parameters", parameters=changes).results
    assert [result.successful for result in results] == [True, False, False, False, False]
    assert all(change.name in result.reason for change, result in zip(changes[1:], results[1:], strict=True))
    together = messages(gain=900, max_passes=0)
    assert not bench.call(
        srv.SetParametersAtomically, "allocator/set_parameters_atomically", parameters=together
    ).result.successful

    # At a gain of 1, a tenth of a second covers a tenth of the way.
    plant.hold(plant.hover, 100)
    assert read(bench, "gain") == 1.0 and plant.gives(0.1 * plant.hover, 0.02)


@pytest.mark.parametrize(
    "section", ["/**", "/**/allocator", "{namespace}/*", "/*/allocator", "allocator", "{namespace}/allocator"]
)
def test_every_form_of_parameter_file_is_applied(bench, section):
    (bench.folder / "p.yaml").write_text(
        f"{section.format(namespace=bench.namespace)}:\n  ros__parameters:\n    gain: 123\n"
    )
    bench.start("allocator", "--params-file", "p.yaml")
    assert read(bench, "gain") == 123.0


@pytest.mark.parametrize(
    ("section", "key", "announcement"),
    [
        ("alocator", "gain", "p.yaml has no parameters for"),
        ("/**", "gian", "did you mean `gain`?"),
        ("allocator", "gian", "error: p.yaml: gian"),
    ],
)
def test_a_parameter_file_that_would_not_apply_is_announced(bench, section, key, announcement):
    (bench.folder / "p.yaml").write_text(f"{section}:\n  ros__parameters:\n    {key}: 123\n")
    process = bench.start("allocator", "--params-file", "p.yaml")
    bench.until(lambda: announcement in process.output)


def test_real_time_options_apply_or_warn(bench):
    cpu = min(os.sched_getaffinity(0))
    pinned = bench.start("allocator", cpu_affinity=cpu, realtime_priority=1)
    denied = bench.start("allocator", "-r", "__node:=denied", cpu_affinity=1023)
    bench.until(lambda: "ready" in pinned.output and "ready" in denied.output)
    assert os.sched_getaffinity(pinned.popen.pid) == {cpu} and "cpu_affinity was denied" in denied.output
    assert (os.sched_getscheduler(pinned.popen.pid) == os.SCHED_FIFO) != (
        "realtime_priority was denied" in pinned.output
    )


def section(name, *lines):
    return f"{name}:\n  ros__parameters:\n" + "".join(f"    {line}\n" for line in lines)


@pytest.mark.parametrize(
    "text",
    [
        section("/**", "gain: 1") + section("/**", "max_passes: 9", "gain: 123"),
        section("/**", "gain: 1", "gain: 123"),
        section("/other", "a: 1", "a: 2", "b: null", "c: ~", "d: [1, 2]", "e: {f: 1}")
        + section("/**", "gain: 123"),
        section("/**", "gain: 1")
        + "---\n"
        + section("/other", "gain: 2")
        + "---\n"
        + section("/**", "gain: 123"),
        section("/**", "gain: 1") + section("NODE", "gain: 123") + section("/**", "gain: 2"),
    ],
)
def test_a_parameter_file_gives_the_value_that_rcl_finds_in_it(bench, text):
    file = bench.folder / "p.yaml"
    file.write_text(text.replace("NODE", f"{bench.namespace}/allocator"))
    assert value_in_rclpy(bench, file) == 123
    bench.start("allocator", "--params-file", file)
    assert read(bench, "gain") == 123


def value_in_rclpy(bench, file):
    options = {"namespace": bench.namespace, "start_parameter_services": False}
    node = rclpy.create_node("allocator", cli_args=["--ros-args", "--params-file", str(file)], **options)
    value = node.declare_parameter("gain", 500).value
    node.destroy_node()
    return value


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (section("/**", "gain: null"), "p.yaml: gain: must be 0.1 to"),
        (section("/**", "fleet_file: ~"), "p.yaml: fleet_file: must be text"),
        (section("/**", "gain:"), "p.yaml: line 3: /**.ros__parameters.gain: has no value"),
        (section("/**", "gain: &k 1", "control_rate: *k"), "ROS 2 takes no aliases"),
        ("# lost in a failed copy", "p.yaml: holds no values"),
        ("gain: 1", "p.yaml: line 1: gain: is not under a node's `ros__parameters`"),
    ],
)
def test_a_bad_parameter_file_stops_the_node_with_one_line(bench, text, cause):
    (bench.folder / "p.yaml").write_text(text)
    process = bench.start("allocator", "--params-file", "p.yaml")
    assert process.wait() == 1
    assert len(process.output.splitlines()) == 1 and cause in process.output


def test_a_bare_section_is_the_weakest_for_a_node_in_a_namespace(bench):
    file = bench.folder / "p.yaml"
    exact = section(f"{bench.namespace}/allocator", "gain: 123")
    file.write_text(exact + section("allocator", "gain: 1", "max_passes: 9"))
    assert value_in_rclpy(bench, file) == 123
    process = bench.start("allocator", "--params-file", file)
    assert (read(bench, "gain"), read(bench, "max_passes")) == (123, 9)
    bench.until(lambda: "name it `/**/allocator`" in process.output)
