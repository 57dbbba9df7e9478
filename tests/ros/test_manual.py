"""The manual against the code."""

import re
import subprocess
import sys
from xml.etree import ElementTree

import pytest
import yaml
from conftest import ROOT

NODES = ["allocator", "simulator", "pilot", "viewer"]


def section(page, title):
    return (ROOT / "docs" / page).read_text().split(f"\n## {title}\n")[1].split("\n## ")[0]


def parameter_table(node):
    return subprocess.run([node, "--help"], check=True, capture_output=True, text=True).stdout.split("\n\n")[
        1
    ]


@pytest.mark.parametrize("node", NODES)
def test_each_nodes_parameters_are_as_documented(node):
    assert parameter_table(node) in section("nodes.md", node)


@pytest.mark.parametrize("node", NODES)
def test_each_nodes_topics_and_services_are_as_documented(bench, node):
    bench.spawn(node, "--ros-args", "-r", f"__ns:={bench.namespace}")
    rows = re.findall(
        r"^\| `([^`]+)` \| (in|out|service) \| `([^`]+)`", section("nodes.md", node), re.MULTILINE
    )
    always = {row for row in rows if "NAME" not in row[0] and row[:2] != ("/clock", "in")}

    def found():
        if (node, bench.namespace) not in bench.node.get_node_names_and_namespaces():
            return set()
        lookups = {
            "in": bench.node.get_subscriber_names_and_types_by_node,
            "out": bench.node.get_publisher_names_and_types_by_node,
            "service": bench.node.get_service_names_and_types_by_node,
        }
        return {
            (name.removeprefix(f"{bench.namespace}/"), direction, re.sub("/(msg|srv)/", "/", types[0]))
            for direction, lookup in lookups.items()
            for name, types in lookup(node, bench.namespace)
            if not types[0].startswith("rcl_interfaces")
        }

    assert always
    bench.until(lambda: found() == always)


@pytest.mark.parametrize("file", ["fleet.launch.xml", "allocator.launch.xml"])
def test_every_launch_argument_is_documented(file):
    for argument in ElementTree.parse(ROOT / "launch" / file).iter("arg"):
        assert f"| `{argument.get('name')}` |" in section("nodes.md", "Launch files")


def test_the_shipped_parameter_file_holds_the_defaults():
    shipped = yaml.safe_load((ROOT / "config/allocator.params.yaml").read_text())["/**/allocator"][
        "ros__parameters"
    ]
    defaults = dict(re.findall(r"^\| `(\w+)` \| `([^`]+)`", parameter_table("allocator"), re.MULTILINE))
    assert shipped == {name: yaml.safe_load(defaults[name]) for name in shipped}


def test_the_rclpy_example_is_shown_whole_and_reaches_its_wrench(bench):
    example = ROOT / "examples/own_stack.py"
    assert example.read_text() in (ROOT / "docs/your-stack.md").read_text()
    bench.start("allocator", fleet_size=4)
    process = bench.spawn(sys.executable, example, "--ros-args", "-r", f"__ns:={bench.namespace}")
    assert process.wait() == 0 and "lift 83.0 N, least push 1.0 N" in process.output


def test_every_link_in_the_manual_leads_somewhere():
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name}: {target}"
