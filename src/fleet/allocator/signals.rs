//! The values that pass from one stage to the next.

use fearless_simd::{Fallback, Simd};

use super::layout::{Bounds, Disc, FULL_THRUST, Square};
use super::setup::Setup;
use super::simd::{BlockValues, LANES, LaneSet, Lanes, V, by_rotor, load, members, scaled, splat32};
use crate::fleet::{
    ActuatorModel, Balance, Fleet, JOINTS, Motion, Outcome, ROTORS, RotorSet, STATES, Wrench,
};

/// From `estimate`: healthy actuators at the moment when this tick's command reaches them, and how
/// the real ones differ.
#[derive(Clone, Debug)]
pub struct Estimate {
    /// Virtual actuators use only the findings.
    pub blocks: Vec<BlockEstimate>,
    /// The state of virtual actuators, per block.
    pub values: Vec<BlockValues>,
}

#[derive(Clone, Debug)]
#[repr(C)] // Keeps what every tick reads together.
pub struct BlockEstimate {
    /// Whether there are any `findings`, or [`Corrections`] left from earlier ones.
    pub corrected: bool,
    pub channels: Box<[ChannelEstimate]>,
    pub findings: Findings,
}

/// One channel of a block's vehicles.
#[derive(Clone, Copy, Debug)]
pub struct ChannelEstimate {
    /// As a part of the maximum. It is negative in reverse.
    pub thrust: Lanes<f32>,
    /// In rad, running on past ±π.
    pub tilt: Lanes,
    /// Its sine and cosine.
    pub direction: [Lanes<f32>; 2],
}

impl Estimate {
    /// The two values of each rotor in a `block`.
    #[inline(always)]
    pub fn rotors<S: Simd>(&self, simd: S, setup: &Setup, block: usize) -> [[V<S, f32>; 2]; ROTORS] {
        if let Some(values) = self.values.get(block) {
            return by_rotor(simd, values);
        }
        let mut by_channel = [[splat32(simd, 0.0); 2]; ROTORS];
        for (values, channel) in by_channel.iter_mut().zip(&self.blocks[block].channels) {
            *values = scaled(channel.thrust.get(simd), load(simd, &channel.direction));
        }
        setup.layout.blocks[block].airframes.wiring.spread(simd, &by_channel)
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
    /// Per channel: the thrust, and the tilt but for whole turns, that it is to keep. NaN leaves it free,
    /// and infinity returns it gently to its target.
    pub held: [[Lanes<f32>; ROTORS]; 2],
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
        let held = [[Lanes::all(f64::NAN); ROTORS]; 2];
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
    pub blocks: Vec<BlockCommands>,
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

/// A block's commands, one per channel.
pub type BlockCommands = Box<[ChannelCommand]>;

#[derive(Clone, Copy, Debug, Default)]
pub struct ChannelCommand {
    /// As a part of the maximum. It is negative in reverse.
    pub thrust: Lanes<f32>,
    /// In rad.
    pub tilt: Lanes,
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
    /// How many searches in a row have ended without converging. A newer one may be under way.
    pub unconverged_searches: usize,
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
        for (rotor, wires) in airframes.wiring.wires.iter().enumerate() {
            for wire in wires {
                let channel = &airframes.double.channels[wire.channel];
                let unconstrained: [_; 2] = channel.unconstrained(simd, &multipliers);
                let ([sin, cos], _) = match setup.settings.actuator_model {
                    ActuatorModel::Rotors => Disc::project(simd, channel, unconstrained),
                    ActuatorModel::Virtual => Square::project(simd, channel, unconstrained),
                };
                for lane in members(wire.lanes) {
                    let values = [FULL_THRUST * sin[lane], FULL_THRUST * cos[lane]];
                    let confined =
                        setup.layout.airframe(LANES * index + lane).channel_of(rotor).confine(values);
                    state[STATES * lane + 2 * rotor..][..2].copy_from_slice(&confined);
                }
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
