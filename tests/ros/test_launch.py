"""Launch arguments, parameter files and parents. Most of this needs the real `ros2 launch`."""

import re

import pytest
from conftest import ROOT, needs_ros2
from rcl_interfaces import srv
from rclpy.parameter import parameter_value_to_python
from test_flights import assert_flown, run

ALLOCATOR = "$(find-pkg-share dcc_fleet)/launch/allocator.launch.xml"
SETTINGS = {
    "fleet_file": str(ROOT / "config/single.yaml"),
    "interface": "joint_states",
    "use_sim_time": True,
    "gain": 77.0,
}


def parameters(bench, names, node="allocator"):
    values = bench.call(srv.GetParameters, f"{node}/get_parameters", names=list(names)).values
    return dict(zip(names, map(parameter_value_to_python, values), strict=True))


def write_params(bench, section, values):
    lines = [f"{section}:", "  ros__parameters:", *(f"    {name}: {value}" for name, value in values.items())]
    (bench.folder / "p.yaml").write_text("\n".join(lines))
    return bench.folder / "p.yaml"


def launch_parent(bench, body):
    (bench.folder / "parent.launch.xml").write_text(
        f'<launch><push_ros_namespace namespace="{bench.namespace}"/>{body}</launch>'
    )
    return bench.spawn("ros2", "launch", bench.folder / "parent.launch.xml")


@pytest.mark.parametrize(
    "command",
    [
        [ROOT / "scripts/run"],
        pytest.param(["ros2", "launch", "dcc_fleet", "fleet.launch.xml"], marks=needs_ros2),
    ],
)
@pytest.mark.parametrize("section", ["/**", "/**/allocator"])
def test_a_whole_flight_takes_its_fleet_from_the_parameter_file(bench, command, section):
    file = write_params(bench, section, {"fleet_size": 3, "feedback": False, "control_rate": 500})
    process = run(bench, command, params_file=file, viewer="off")
    figures = assert_flown(bench, process)
    assert (figures["fleet_size"], figures["ticks"]) == (3, 750) and "viewer-" not in process.output


@needs_ros2
def test_an_argument_wins_over_the_parameter_file_only_when_it_is_given(bench):
    file = write_params(bench, "/**/allocator", {**SETTINGS, "law": "predictive"})
    arguments = [f"namespace:={bench.namespace}", f"params_file:={file}", "law:=paper"]
    bench.spawn("ros2", "launch", "dcc_fleet", "allocator.launch.xml", *arguments)
    assert parameters(bench, [*SETTINGS, "law"]) == {**SETTINGS, "law": "paper"}


@needs_ros2
def test_a_parents_parameters_apply_and_an_unrelated_one_only_warns(bench):
    given = {**SETTINGS, "robot_name": "crane"}
    sets = "".join(f'<set_parameter name="{name}" value="{value}"/>' for name, value in given.items())
    process = launch_parent(bench, f'{sets}<include file="{ALLOCATOR}"/>')
    assert parameters(bench, SETTINGS) == SETTINGS
    bench.until(lambda: "ignoring robot_name" in process.output)


@needs_ros2
def test_the_manuals_include_leaks_nothing_into_the_next(bench):
    snippet = re.search(r"```xml\n(.*?)```", (ROOT / "docs/your-stack.md").read_text(), re.DOTALL)[1]
    launch_parent(
        bench,
        snippet.replace("/path/to/fleet.yaml", SETTINGS["fleet_file"]) + f'<include file="{ALLOCATOR}"/>',
    )
    assert [
        parameters(bench, ["fleet_size"], node)["fleet_size"] for node in ("crane/allocator", "allocator")
    ] == [1, 16]


@pytest.mark.parametrize(
    "command",
    [
        [ROOT / "scripts/run"],
        pytest.param(["ros2", "launch", "dcc_fleet", "fleet.launch.xml"], marks=needs_ros2),
        pytest.param(["ros2", "launch", "dcc_fleet", "allocator.launch.xml"], marks=needs_ros2),
    ],
)
def test_a_missing_parameter_file_stops_the_launch_and_is_named(bench, command):
    process = bench.spawn(*command, f"namespace:={bench.namespace}", "params_file:=misspelt.yaml")
    assert process.wait() != 0
    assert "misspelt.yaml" in process.output and "ready" not in process.output


@needs_ros2
def test_a_parameter_files_text_is_not_taken_for_substitutions(bench):
    file = write_params(bench, "/**", {"gain": "77.0  # it's $(not a substitution) \\"})
    arguments = [f"namespace:={bench.namespace}", f"params_file:={file}"]
    bench.spawn("ros2", "launch", "dcc_fleet", "allocator.launch.xml", *arguments)
    assert parameters(bench, ["gain"]) == {"gain": 77.0}
