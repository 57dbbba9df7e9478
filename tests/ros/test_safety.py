"""From power-on to power-off."""

import json
import signal

import numpy as np
import pytest
from conftest import ROOT
from dcc_fleet.msg import AllocationStatus as Status
from geometry_msgs.msg import WrenchStamped
from nav_msgs.msg import Odometry
from plant import Plant, SimulatedTime, stamp, vehicle_matrix, wrench_message
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import JointState
from std_msgs.msg import Bool
from std_srvs.srv import SetBool
from test_flights import hover_file
from test_joint_states import ROTORS, TILTS, Vehicle, start


def arm(bench, armed):
    assert bench.call(SetBool, "arm", data=armed).success


@pytest.mark.parametrize("model", ["virtual", "rotors"])
def test_disarmed_it_commands_zero_whatever_arrives_or_stops(bench, model):
    plant = SimulatedTime(bench, actuator_model=model, start_armed=False, state_fallback="hold")
    states, latched = [], QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    bench.node.create_subscription(Bool, "armed", lambda message: states.append(message.data), latched)
    assert [plant.tick(plant.hover).mode for _ in range(20)][-1] == Status.WAITING and not plant.command.any()

    arm(bench, True)
    plant.tick(plant.hover)
    assert plant.measure(plant.command)[0][2] < 0.02 * plant.hover[2]
    assert plant.hold(plant.hover, 600).mode == Status.TRACKING and plant.gives(plant.hover)

    arm(bench, False)
    plant.commands.clear()
    plant.tick(2 * plant.hover)
    bench.until(lambda: len(plant.commands) > 1, lambda: plant.set_clock(50_200))
    assert not np.any([command.values for command in plant.commands])
    bench.until(lambda: states == [False, True, False])


@pytest.mark.parametrize("fallback", ["hover", "hold"])
def test_arming_does_not_bring_back_a_reference_that_timed_out(bench, fallback):
    plant = SimulatedTime(bench, reference_timeout=0.05, reference_fallback=fallback)
    plant.hold(plant.hover, 50)
    arm(bench, False)
    plant.hold(None, 100)
    assert plant.status_at(50_100).reference_stale
    arm(bench, True)
    plant.hold(None, 400)
    assert abs(plant.measure(plant.state)[0][2]) < 0.05 * plant.hover[2]


def test_disarmed_joints_stop_and_their_tilts_hold(bench):
    references, _ = start(bench, fleet_file=ROOT / "config/airframes/voliro_x.yaml", start_armed=False)
    commands = bench.listen(JointState, "voliro_x/joint_commands")
    bench.until(lambda: commands)
    assert commands[-1].name == ROTORS and not any(commands[-1].velocity)

    vehicle = Vehicle(bench, "voliro_x", tilt=0.4)
    bench.until(
        lambda: max(vehicle.joints[name] for name in ROTORS) < 1,
        lambda: (vehicle.report(), references.publish(wrench_message([0, 0, 40, 0, 0, 0]))),
    )
    assert not np.any([command.velocity for command in commands[-10:]])
    assert all(vehicle.joints[name] == pytest.approx(0.4) for name in TILTS)


@pytest.mark.parametrize("lift", [1e-4, 0.1])
def test_a_fallback_never_lifts_a_fleet_that_was_not_flying(bench, lift):
    plant = SimulatedTime(bench, reference_timeout=0.05)
    plant.hold(lift * plant.hover, 50)
    plant.hold(None, 20)
    assert plant.status_at(50_100).mode == Status.REFERENCE_LOST
    plant.hold(None, 600)
    assert plant.gives(lift * plant.hover, 0.02)


@pytest.mark.parametrize("mismatch", [{"payload_mass_scale": 1.2}, {"payload_offset": [0.05, 0, 0]}])
def test_when_the_pilot_stops_the_fallback_keeps_the_weight_and_the_trim(bench, mismatch):
    (bench.folder / "plant.yaml").write_text(json.dumps({"version": 1, **mismatch}))
    odometry, statuses = bench.listen(Odometry, "payload/odometry"), bench.listen(Status, "allocation_status")
    pilot = bench.start("pilot", flight_file=hover_file(bench), bandwidth=8)
    bench.start("allocator", use_sim_time=True, control_rate=200)
    bench.until(
        lambda: (
            bench.node.count_publishers("wrench_reference") and bench.node.count_subscribers("actuator_state")
        )
    )
    bench.start("simulator", plant_file="plant.yaml", control_rate=200, realtime=False)

    def now():
        return odometry[-1].header.stamp.sec + 1e-9 * odometry[-1].header.stamp.nanosec if odometry else 0

    def speed():
        return np.linalg.norm([getattr(odometry[-1].twist.twist.linear, axis) for axis in "xyz"])

    bench.until(lambda: now() > 10 and statuses[-1].mode == Status.TRACKING and speed() < 1e-4)
    pilot.popen.kill()
    bench.until(lambda: statuses[-1].mode == Status.REFERENCE_LOST)
    lost, before = now(), odometry[-1].pose.pose.orientation.y
    bench.until(lambda: now() > lost + 1.5)
    assert speed() < 0.05 and np.degrees(2 * abs(odometry[-1].pose.pose.orientation.y - before)) < 1


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_in_a_manoeuvre_leaves_the_fallbacks_optimum(bench, number):
    plant = Plant(bench)
    plant.hold(plant.hover, 300)
    hovering = plant.command
    plant.hold(plant.hover * 2 + [100, 0, 0, 0, 0, 0], 5)
    plant.commands.clear()
    plant.allocator.popen.send_signal(number)
    bench.until(lambda: plant.commands and plant.allocator.popen.poll() == 0)
    assert np.abs(plant.commands[-1].values - hovering).max() < 1e-3
    assert f"stopping on {number.name}" in plant.allocator.output


def test_a_signal_leaves_joints_at_the_fallbacks_optimum_too(bench):
    references, _ = start(bench, fleet_file=ROOT / "config/single.yaml", reference_timeout=0)
    vehicle, wanted = Vehicle(bench, "voliro", tilt=4 * np.pi, response=1), [30, 0, 60, 0, 0, 0]

    def gives(wrench):
        return np.allclose(vehicle_matrix() @ vehicle.values(), wrench, atol=0.05)

    bench.until(lambda: gives(wanted), lambda: (vehicle.report(), references.publish(wrench_message(wanted))))
    bench.processes[0].popen.terminate()
    bench.until(lambda: gives([0, 0, 39.63, 0, 0, 0]))
    assert all(abs(vehicle.joints[name] - 4 * np.pi) < 0.01 for name in TILTS)


@pytest.mark.parametrize("nohup", [[], ["nohup"]])
def test_a_lost_terminal_stops_the_node_unless_it_runs_under_nohup(bench, nohup):
    # The tests may run under nohup themselves, which their processes would inherit.
    process = bench.spawn(
        "env", "--default-signal=HUP", *nohup, "allocator", "--ros-args", "-r", f"__ns:={bench.namespace}"
    )
    bench.until(lambda: "ready" in process.output)
    process.popen.send_signal(signal.SIGHUP)
    if nohup:
        bench.idle(0.3)
        arm(bench, False)
    else:
        assert process.wait() == 0 and "stopping on SIGHUP" in process.output


@pytest.mark.parametrize("policy", ["warn", "lost"])
@pytest.mark.parametrize("topic", ["wrench_reference", "actuator_state"])
def test_a_stuck_relay_is_flagged_and_can_count_as_lost(bench, policy, topic):
    plant = Plant(bench, reference_timeout=0.3, state_timeout=0.3, repeated_stamps=policy)
    diagnosis, references = (
        bench.diagnosis(),
        bench.node.create_publisher(WrenchStamped, "wrench_reference", 1),
    )
    plant.hold(plant.hover, 400)
    stuck = {topic: stamp(5)}

    def relay():
        plant.now += 20
        references.publish(wrench_message(plant.hover, stuck.get("wrench_reference", stamp(plant.now))))
        plant.send_state(at=stuck.get("actuator_state"))

    bench.until(lambda: f"{topic} repeats one stamp" in plant.allocator.output, relay)
    if policy == "warn":
        bench.until(lambda: diagnosis().message == f"{topic} repeats one stamp", relay)
    lost = Status.REFERENCE_LOST if topic == "wrench_reference" else Status.STATE_LOST
    bench.until(lambda: plant.statuses[-1].mode == (lost if policy == "lost" else Status.TRACKING), relay)
    stuck.clear()
    bench.until(lambda: plant.statuses[-1].mode == Status.TRACKING, relay)
