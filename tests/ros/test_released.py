"""What the releases in tests/released promised over ROS still holds."""

import re
from xml.etree import ElementTree

import pytest
import yaml
from conftest import ROOT
from rcl_interfaces import srv
from rclpy.parameter import parameter_value_to_python

RELEASES = {"a7837bc": ROOT / "tests/released", "652c819": ROOT / "tests/released/652c819"}


@pytest.fixture(params=RELEASES)
def release(request):
    return RELEASES[request.param]


def declarations(path):
    return [words for line in path.read_text().splitlines() if (words := line.split("#")[0].split())]


def table_rows(page, node):
    """The name and the second column of a node's parameters and topics, with a topic's type."""
    text = page.read_text().split(f"\n## {node}\n")[1].split("\n## ")[0]
    topics = re.findall(r"^\| `([^`]+)` \| (in|out|service) \| `([^`]+)`", text, re.MULTILINE)
    return {*topics, *re.findall(r"^\| `(\w+)` \| (`[^`]+`|) \|", text, re.MULTILINE)}


def test_messages_keep_their_fields_so_that_bags_still_open(release):
    files = [*release.glob("msg/*.msg"), *release.glob("srv/*.srv")]
    assert len(files) >= 3
    for file in files:
        assert declarations(ROOT / file.relative_to(release)) == declarations(file)


@pytest.mark.parametrize("node", ["allocator", "simulator", "pilot", "viewer"])
def test_nodes_keep_their_topics_services_parameters_and_defaults(release, node):
    # test_manual.py holds today's page to the running nodes.
    released = table_rows(release / "nodes.md", node)
    assert len(released) > 5 and released <= table_rows(ROOT / "docs/nodes.md", node)


@pytest.mark.parametrize("name", ["launch/fleet.launch.xml", "launch/allocator.launch.xml"])
def test_launch_files_keep_their_arguments(release, name):
    def arguments(path):
        return {argument.get("name") for argument in ElementTree.parse(path).iter("arg")}

    assert arguments(release / name) <= arguments(ROOT / name)


def test_the_parameter_file_applies_whole(bench, release):
    file = release / "config/allocator.params.yaml"
    wanted = yaml.safe_load(file.read_text())["/**/allocator"]["ros__parameters"]
    process = bench.start("allocator", "--params-file", file)
    values = bench.call(srv.GetParameters, "allocator/get_parameters", names=list(wanted)).values
    assert [parameter_value_to_python(value) for value in values] == list(wanted.values())
    assert "WARN" not in process.output
