"""Step a fleet in MuJoCo for the process that started this one.

A line of JSON on stdin sets it up. After that both sides write doubles. A request is the step's
length, then per vehicle 12 thrusts, 12 tilts, 12 flags for failed rotors and a factor on its thrust.
A reply is the payload's position, quaternion, velocity and spin, then per vehicle 12 thrusts, 12 tilts,
the force on the payload in the world, and those four of its free joint. Thrusts are parts of the maximum,
and negative in reverse.
"""

import json
import math
import signal
import sys
from collections import deque
from typing import Any

try:
    import mujoco
    import numpy as np
except ImportError as error:
    sys.exit(f"{error}: run `pip install mujoco`, or set DCC_FLEET_PYTHON to a Python that has it")

ROTORS, JOINTS = 12, 24


def compile_model(mjcf: str) -> Any:
    """The model, with the inertias that MuJoCo's compiler would have refused."""
    model = mujoco.MjModel.from_xml_string(mjcf)
    for index in range(model.nnumeric):
        field = model.numeric(index)
        model.body(field.name.removesuffix("/true_diaginertia")).inertia = field.data
    mujoco.mj_setConst(model, mujoco.MjData(model))
    return model


def within(values: Any, least: Any, most: Any) -> Any:
    """As `np.clip`, which is slower on arrays this small."""
    return np.minimum(np.maximum(values, least), most)


class Plant:
    def __init__(self, setup: dict[str, Any]) -> None:
        self.model = model = compile_model(setup["mjcf"])
        self.data = mujoco.MjData(model)
        self.longest_step = model.opt.timestep
        self.delay, self.faults = setup["mismatch"]["delay"], setup["mismatch"]["faults"]

        def find(kind: Any, parts: list[str]) -> Any:
            """Per vehicle and part: MuJoCo's index, or -1."""
            names = [[f"{vehicle}/{part}" for part in parts] for vehicle in setup["names"]]
            return np.array([[mujoco.mj_name2id(model, kind, name) for name in row] for row in names])

        kinds = mujoco.mjtObj
        rotors = find(kinds.mjOBJ_ACTUATOR, [f"rotor{rotor}" for rotor in range(ROTORS)])
        servos = find(kinds.mjOBJ_ACTUATOR, [f"tilt{tilt}" for tilt in range(JOINTS - ROTORS)])
        self.has_rotor, self.has_servo = rotors >= 0, servos >= 0
        self.rotors, self.servos = rotors[self.has_rotor], servos[self.has_servo]
        self.hinges = model.jnt_qposadr[model.actuator_trnid[self.servos, 0]]
        self.bases = find(kinds.mjOBJ_BODY, ["base"])[:, 0]
        # A welded vehicle gets the payload's joint.
        free = model.body_jntadr[model.body_rootid[self.bases]]
        self.places = model.jnt_qposadr[free, None] + np.arange(7)
        self.twists = model.jnt_dofadr[free, None] + np.arange(6)
        self.gears = model.actuator_gear[self.rotors]
        self.sites, self.owners = model.actuator_trnid[self.rotors, 0], self.has_rotor.nonzero()[0]
        self.up, self.down, self.slew = model.actuator_user[self.rotors].T
        least, self.most = model.actuator_ctrlrange[self.rotors].T
        self.least_part = least / self.most
        self.weaken(np.array(setup["strengths"]))

        self.joints = np.array(setup["joints"])
        self.command = self.joints.copy()
        self.on_their_way: deque[tuple[float, Any]] = deque()
        self.data.qpos[self.hinges] = self.joints[:, ROTORS:][self.has_servo]
        self.drive(self.command, 0.0)
        mujoco.mj_forward(model, self.data)

    def weaken(self, strengths: Any) -> None:
        """Scale each vehicle's thrust and drag, which no reading shows."""
        self.model.actuator_gear[self.rotors] = self.gears * strengths[self.owners, None]

    def advance(self, dt: float, command: Any, failed: Any) -> None:
        self.on_their_way.append((self.data.time + self.delay, command))
        steps = math.ceil(dt / self.longest_step - 1e-9)
        self.model.opt.timestep = step = dt / steps
        for _ in range(steps):
            while self.on_their_way and self.on_their_way[0][0] < self.data.time + step / 2:
                self.command = self.on_their_way.popleft()[1]
            wanted = self.faulty(self.command.copy())
            wanted[:, :ROTORS][failed] = 0.0
            self.drive(wanted, step)
            mujoco.mj_step(self.model, self.data)
            self.joints[:, ROTORS:][self.has_servo] = self.data.qpos[self.hinges]
        if self.data.warning[mujoco.mjtWarning.mjWARN_BADQACC].number:
            sys.exit("MuJoCo's state is no longer finite")

    def faulty(self, wanted: Any) -> Any:
        for fault in self.faults:
            if fault["time"] <= self.data.time:
                joint = ROTORS + fault["tilt"] if fault["tilt"] is not None else fault["rotor"]
                place = fault["vehicle"], slice(ROTORS) if joint is None else joint
                wanted[place] = self.joints[place] if fault["stuck"] else wanted[place] * fault["thrust"]
        return wanted

    def drive(self, wanted: Any, step: float) -> None:
        """Let each rotor's speed lag toward its command, and hand MuJoCo the thrusts and servo targets."""
        thrust = self.joints[:, :ROTORS][self.has_rotor]
        both = np.array([thrust, within(wanted[:, :ROTORS][self.has_rotor], self.least_part, 1.0)])
        speed, target = np.sign(both) * np.sqrt(np.abs(both))
        lag = np.where((target - speed) * speed >= 0, self.up, self.down)
        speed = target + (speed - target) * np.exp(-step / lag)
        reach = step * self.slew / self.most
        thrust = within(speed * np.abs(speed), thrust - reach, thrust + reach)
        self.joints[:, :ROTORS][self.has_rotor] = thrust
        self.data.ctrl[self.rotors] = thrust * self.most
        self.data.ctrl[self.servos] = wanted[:, ROTORS:][self.has_servo]

    def reply(self) -> bytes:
        model, data = self.model, self.data
        mujoco.mj_rnePostConstraint(model, data)
        thrusts = np.zeros((*self.has_rotor.shape, 3))
        axes = data.site_xmat[self.sites, 2::3]
        thrusts[self.has_rotor] = axes * (data.actuator_force * model.actuator_gear[:, 2])[self.rotors, None]
        # These two add up to each vehicle's mass times its acceleration, gravity included.
        forces = thrusts.sum(axis=1) - data.cfrc_int[self.bases, 3:] - data.cfrc_ext[self.bases, 3:]
        vehicles = np.concatenate([self.joints, forces, data.qpos[self.places], data.qvel[self.twists]], 1)
        parts = [data.qpos[:7], data.qvel[:6], vehicles.ravel()]
        return bytes(np.concatenate(parts).tobytes())


def main() -> None:
    # Ctrl-C reaches the whole process group. This process ends when its stdin does.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    mujoco.set_mju_user_warning(lambda text: print(f"MuJoCo: {text}", file=sys.stderr))
    plant = Plant(json.loads(sys.stdin.buffer.readline()))
    length = 8 * (1 + len(plant.joints) * (JOINTS + ROTORS + 1))
    while True:
        sys.stdout.buffer.write(plant.reply())
        sys.stdout.buffer.flush()
        request = sys.stdin.buffer.read(length)
        if len(request) < length:
            return
        values = np.frombuffer(request)
        vehicles = values[1:].reshape(len(plant.joints), -1)
        plant.weaken(vehicles[:, -1])
        plant.advance(values[0], vehicles[:, :JOINTS], vehicles[:, JOINTS:-1] > 0)


if __name__ == "__main__":
    main()
