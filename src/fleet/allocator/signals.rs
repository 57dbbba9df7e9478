//! The values that pass from one stage to the next.

use fearless_simd::{Fallback, Simd};

use super::layout::{Bounds, Disc, FULL_THRUST, Square};
use super::setup::Setup;
use super::simd::{BlockValues, LANES, LaneSet, Lanes, V, by_rotor, load, members, scaled, splat32};
use crate::fleet::{ARMS, ActuatorModel, Balance, Fleet, Motion, Outcome, ROTORS, RotorSet, STATES, Wrench};

/// A vehicle's rotors and tilts.
pub const JOINTS: usize = ROTORS + ARMS;

/// From `estimate`: healthy actuators at the moment when this tick's command reaches them, and how
/// the real ones differ.
#[derive(Clone, Debug)]
pub struct Estimate {
    /// Per block. Virtual actuators use only the findings.
    pub arms: Vec<ArmEstimates>,
    /// The state of virtual actuators, per block.
    pub values: Vec<BlockValues>,
}

/// The arms of a block, each field with an entry per arm.
#[derive(Clone, Debug)]
#[repr(C)] // Keeps what every tick reads together.
pub struct ArmEstimates {
    /// Whether there are any `findings`, or [`Corrections`] left from earlier ones.
    pub corrected: bool,
    /// As a part of the maximum.
    pub thrust: [Lanes<f32>; ARMS],
    /// In rad, running on past ±π.
    pub tilt: [Lanes; ARMS],
    /// Its sine and cosine.
    pub direction: [[Lanes<f32>; 2]; ARMS],
    pub findings: Findings,
}

impl Estimate {
    /// The two values of each rotor in a `block`, whether it works or not.
    #[inline(always)]
    pub fn rotors<S: Simd>(&self, simd: S, block: usize) -> [[V<S, f32>; 2]; ROTORS] {
        if let Some(values) = self.values.get(block) {
            return by_rotor(simd, values);
        }
        let (arms, mut rotors) = (&self.arms[block], [[splat32(simd, 0.0); 2]; ROTORS]);
        for rotor in 0..ROTORS {
            rotors[rotor] =
                scaled(arms.thrust[rotor % ARMS].get(simd), load(simd, &arms.direction[rotor % ARMS]));
        }
        rotors
    }
}

/// What a block's readings have shown, and what they ask of its commands. Joints are by
/// [`Joint::index`](crate::fleet::Joint::index).
#[derive(Clone, Copy, Debug)]
pub struct Findings {
    /// By how much each joint settles beyond its command: a part of the speed, or rad.
    pub bias: [Lanes<f32>; JOINTS],
    /// The probe that is asked for, in the same units. Per joint: who gets it, and who gets its opposite.
    pub probe: f32,
    pub probed: [[LaneSet; 2]; JOINTS],
    /// Per arm: the thrust, and the tilt but for whole turns, that it is to keep. NaN leaves it free,
    /// and infinity returns it gently to its target.
    pub held: [[Lanes<f32>; ARMS]; 2],
    /// The vehicles whose holds stand even if the wrench falls short.
    pub firm: LaneSet,
    /// Per vehicle: the rotors that read next to nothing, although they should turn.
    pub silent: [RotorSet; LANES],
}

impl Findings {
    pub fn has_holds(&self) -> bool {
        self.held.as_flattened().iter().flat_map(|lanes| lanes.0).any(|held| !held.is_nan())
    }

    pub fn is_empty(&self) -> bool {
        self.probed == [[0; 2]; JOINTS] && self.bias == [Lanes::default(); JOINTS] && !self.has_holds()
    }
}

impl Default for Findings {
    fn default() -> Self {
        let held = [[Lanes::all(f64::NAN); ARMS]; 2];
        Self {
            bias: Default::default(),
            probe: 0.0,
            probed: Default::default(),
            held,
            firm: 0,
            silent: Default::default(),
        }
    }
}

/// From `command`: what healthy actuators would be told. `estimate` advances its model by it.
#[derive(Clone, Debug)]
pub struct Commands {
    /// For real actuators, per block.
    pub arms: Vec<ArmCommands>,
    /// For virtual ones, per block: the state that they lead to. `estimate` takes it in exchange for
    /// its own, so between ticks it is the state that they started from.
    pub values: Vec<BlockValues>,
    /// Per block.
    pub corrections: Vec<Corrections>,
}

/// What is added to each joint's command on the way out, as a part of that thrust or in rad.
#[derive(Clone, Debug, Default)]
pub struct Corrections {
    /// The part that makes up for its bias, and the sum of that and its probe.
    pub made_up: [Lanes<f32>; JOINTS],
    pub added: [Lanes<f32>; JOINTS],
    /// What was granted of [`Findings::probe`].
    pub probe: f32,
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
    /// The sum of the vehicles' [`Own`] wrenches, on the payload.
    pub own: Wrench,
}

impl Aim {
    pub fn balance<'a>(&self, fleet: &'a Fleet) -> Balance<'a> {
        Balance { own: (self.own, &[]), ..fleet.balance(&self.motion.angular_velocity, &self.external) }
    }
}

/// From `pose`: what a block's vehicles need for themselves, which their pads do not carry.
#[derive(Clone, Copy, Debug, Default)]
pub struct Own {
    /// About each one's centre, in its frame.
    pub wrench: [Lanes; 6],
    /// Whether they are off the payload, so that their pads carry nothing. The wrench then has their
    /// weight and inertia in it, and the [`Aim`] is zero.
    pub apart: bool,
}

impl Own {
    /// Whether the vehicles of these `blocks` are off the payload.
    pub fn are_apart(blocks: &[Self]) -> bool {
        blocks.first().is_some_and(|own| own.apart)
    }
}

/// From `optimum`: where the actuators should go, and how the search for that went.
#[derive(Clone, Copy)]
pub struct Solution<'a> {
    /// One entry per block.
    pub targets: &'a [Targets],
    /// Their total rotor wrench.
    pub wrench: Wrench,
    /// What they were sought with: an entry per block, or none.
    pub own: &'a [Own],
    /// Whether the search that found them converged. A newer one may be under way.
    pub converged: bool,
    pub outcome: Outcome,
}

impl Solution<'_> {
    /// Whether the vehicles are off the payload. Each then has a wrench to meet, and the fleet has none.
    pub fn is_apart(&self) -> bool {
        Own::are_apart(self.own)
    }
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
