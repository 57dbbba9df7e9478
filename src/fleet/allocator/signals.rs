//! The values that pass from one stage to the next.

use fearless_simd::Fallback;

use super::layout::{Bounds, Disc, FULL_THRUST, Square};
use super::setup::Setup;
use super::simd::{BlockValues, LANES, Lanes, load, members};
use crate::fleet::{ARMS, ActuatorModel, Balance, Fleet, Motion, Outcome, ROTORS, STATES, Wrench};

/// From `estimate`: the actuators at the moment when this tick's command reaches them.
#[derive(Clone, Debug)]
pub struct Estimate {
    /// Per block. Virtual actuators use only the corrections.
    pub arms: Vec<ArmEstimates>,
    /// The state of virtual actuators, per block.
    pub values: Vec<BlockValues>,
}

/// The arms of a block, each field with an entry per arm.
#[derive(Clone, Debug)]
#[repr(C)] // Keeps what every tick reads together.
pub struct ArmEstimates {
    /// Whether any of the `corrections` departs from its default.
    pub corrected: bool,
    /// What healthy rotors would give under the commands, as a part of the maximum.
    pub nominal_thrust: [Lanes<f32>; ARMS],
    /// In rad, running on past ±π.
    pub tilt: [Lanes; ARMS],
    /// Its sine and cosine.
    pub direction: [[Lanes<f32>; 2]; ARMS],
    /// The least and the most that each has lately been. With an uncertain lag and delay, a healthy
    /// actuator may be anywhere in between.
    pub thrust_envelope: [[Lanes<f32>; 2]; ARMS],
    /// From the present tilt.
    pub tilt_envelope: [[Lanes<f32>; 2]; ARMS],
    pub corrections: [Correction; ARMS],
}

/// How an arm is known to differ from its model.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Correction {
    /// The mean thrust of its rotors is `gain · nominal + offset`. Weak rotors lower the gain, and
    /// stuck ones move from the gain to the offset.
    pub thrust_gain: Lanes<f32>,
    pub thrust_offset: Lanes<f32>,
    /// By how much its tilt settles beyond the command (rad).
    pub tilt_offset: Lanes<f32>,
    /// 1 if it turns, and 0 if it is stuck.
    pub turns: Lanes<f32>,
    /// 1 while it starts from a reading of rest. That reading may be wrong, so it gets no lead.
    pub spinning_up: Lanes<f32>,
}

impl Default for Correction {
    fn default() -> Self {
        let zeros = Lanes::default();
        Self {
            thrust_gain: Lanes::all(1.0),
            thrust_offset: zeros,
            tilt_offset: zeros,
            turns: Lanes::all(1.0),
            spinning_up: zeros,
        }
    }
}

/// From `command`: what the actuators were told. `estimate` advances its model by it.
#[derive(Clone, Debug)]
pub struct Commands {
    /// For real actuators, per block.
    pub arms: Vec<ArmCommands>,
    /// For virtual ones, per block, before any correction for weak rotors.
    pub values: Vec<BlockValues>,
}

/// A block's commands, each field with an entry per arm.
#[derive(Clone, Debug, Default)]
pub struct ArmCommands {
    /// As a part of the maximum.
    pub thrust: [Lanes<f32>; ARMS],
    /// In rad.
    pub tilt: [Lanes; ARMS],
}

/// From `reference`: what the optimum is sought for.
#[derive(Clone, Copy, Debug, Default)]
pub struct Aim {
    /// On the payload, in its frame.
    pub wrench: Wrench,
    pub motion: Motion,
    /// What else acts on the payload, in its frame.
    pub external: Wrench,
}

impl Aim {
    pub fn balance<'a>(&self, fleet: &'a Fleet) -> Balance<'a> {
        fleet.balance(&self.motion.angular_velocity, &self.external)
    }
}

/// From `optimum`: where the actuators should go, and how the search for that went.
#[derive(Clone, Copy)]
pub struct Solution<'a> {
    /// One entry per block.
    pub targets: &'a [Targets],
    /// Their total rotor wrench.
    pub wrench: Wrench,
    /// Whether the search that found them converged. A newer one may be under way.
    pub converged: bool,
    pub outcome: Outcome,
}

/// The optimal state of a block's actuators, in the six numbers per vehicle that determine it.
#[derive(Clone, Debug)]
pub struct Targets {
    /// The multipliers in each vehicle's frame, its contact's share included.
    pub multipliers: [Lanes; 6],
    /// Whether the unconstrained states for these multipliers are known to need no projection.
    pub within_bounds: bool,
}

impl Default for Targets {
    fn default() -> Self {
        Self { multipliers: Default::default(), within_bounds: true }
    }
}

impl Targets {
    /// The targets of the block with this `index` as a state.
    pub fn state(&self, setup: &Setup, index: usize) -> [f64; LANES * STATES] {
        let (simd, airframes) = (Fallback::new(), &*setup.layout.blocks[index].airframes);
        let (multipliers, mut state) = (load(simd, &self.multipliers), [0.0; LANES * STATES]);
        for rotor in 0..ROTORS {
            let unconstrained =
                |channel: usize| airframes.double.channels[channel].unconstrained(simd, &multipliers);
            let ([sin, cos], _) = match setup.settings.actuator_model {
                ActuatorModel::Rotors => Disc::project(simd, &airframes.double, unconstrained(rotor % ARMS)),
                ActuatorModel::Virtual => Square::project(simd, &airframes.double, unconstrained(rotor)),
            };
            for lane in members(airframes.working[rotor]) {
                let values = [FULL_THRUST * sin[lane], FULL_THRUST * cos[lane]];
                let confined = setup.layout.airframe(LANES * index + lane).confine(values);
                state[STATES * lane + 2 * rotor..][..2].copy_from_slice(&confined);
            }
        }
        state
    }

    /// Writes the `targets` of all blocks out as a `state`.
    pub fn write(targets: &[Self], setup: &Setup, state: &mut [f64]) {
        for (index, state) in state.chunks_mut(LANES * STATES).enumerate() {
            state.copy_from_slice(&targets[index].state(setup, index)[..state.len()]);
        }
    }
}
