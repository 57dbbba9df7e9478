//! The model of the actuators: advancing the estimate by the commands, and reading it.

use fearless_simd::prelude::*;

use crate::dcc::progress;
use crate::fleet::allocator::layout::{Block, Response};
use crate::fleet::allocator::setup::Setup;
use crate::fleet::allocator::signals::{BlockEstimate, ChannelCommand, ChannelEstimate, Commands, Estimate};
use crate::fleet::allocator::simd::{
    LANES, Lanes, V, Vector, by_rotor, clamp, dot, sin_cos, splat32, store, value, with_simd, wrapped,
};
use crate::fleet::allocator::timing::Timing;
use crate::fleet::joints::IDLE_THRUST;
use crate::fleet::{JOINTS, ROTORS, STATES};

impl Estimate {
    /// Actuators at rest and upright.
    pub fn at_rest(setup: &Setup) -> Self {
        let channel = ChannelEstimate {
            thrust: Lanes::all(IDLE_THRUST),
            tilt: Lanes::default(),
            direction: [Lanes::default(), Lanes::all(1.0)],
        };
        let at_rest = |block: &Block| BlockEstimate {
            corrected: false,
            channels: vec![channel; block.channels()].into(),
            findings: Default::default(),
        };
        Self {
            blocks: setup.layout.blocks.iter().map(at_rest).collect(),
            values: vec![Default::default(); setup.virtual_blocks()],
        }
    }

    /// Lets the actuators follow this tick's `commands`.
    pub(super) fn advance(&mut self, setup: &Setup, timing: &Timing, commands: &mut Commands) {
        std::mem::swap(&mut self.values, &mut commands.values);
        self.advance_channels(setup, timing, commands, 1);
    }

    /// Lets them follow the `last` commands for some more `ticks`.
    pub(super) fn catch_up(&mut self, setup: &Setup, timing: &Timing, last: &Commands, ticks: usize) {
        // A virtual state's last step tells what is left of its way.
        let way = progress(setup.fleet.actuator_bandwidth(), ticks as f64 * timing.dt)
            * (timing.virtual_response.recip() - 1.0);
        for (now, before) in self.values.as_flattened_mut().iter_mut().zip(last.values.as_flattened()) {
            *now = Lanes::from_fn(|index| {
                (now.lane(index) + way * (now.lane(index) - before.lane(index))).clamp(-1.0, 1.0)
            });
        }
        self.advance_channels(setup, timing, last, ticks);
    }

    fn advance_channels(&mut self, setup: &Setup, timing: &Timing, commands: &Commands, ticks: usize) {
        let (set, duration) = (setup.settings.instruction_set, ticks as f64 * timing.dt);
        let (blocks, mut longer) = (&setup.layout.blocks, None);
        with_simd!(set, simd => for index in 0..commands.blocks.len() {
            let (table, dynamics) = (blocks[index].table, &blocks[index].airframes.dynamics);
            let response = match &mut longer {
                _ if ticks == 1 => &timing.responses[table],
                Some((known, response)) if *known == table => response,
                other => &other.insert((table, dynamics.discretised(duration))).1,
            };
            follow(simd, &blocks[index], &mut self.blocks[index].channels, &commands.blocks[index], response);
        });
    }

    /// One vehicle's 24 values.
    pub fn state(&self, setup: &Setup, vehicle: usize) -> [f64; STATES] {
        let (block, lane) = (vehicle / LANES, vehicle % LANES);
        if let Some(values) = self.values.get(block) {
            return std::array::from_fn(|state| value(values, STATES * lane + state));
        }
        let (airframe, mut state) = (setup.layout.airframe(vehicle), [0.0; STATES]);
        for (limits, channel) in airframe.channels.iter().zip(&self.blocks[block].channels) {
            let values = channel.direction.map(|part| channel.thrust.lane(lane) * part.lane(lane));
            limits.working.iter().for_each(|rotor| state.as_chunks_mut().0[rotor] = values);
        }
        state
    }

    /// Each rotor's thrust, and then each joint's tilt within half a turn.
    #[inline(always)]
    pub(super) fn joints<S: Simd>(&self, simd: S, setup: &Setup, block: usize) -> [V<S, f32>; JOINTS] {
        let (mut joints, mut thrusts) = ([splat32(simd, 0.0); JOINTS], [[splat32(simd, 0.0)]; ROTORS]);
        if let Some(values) = self.values.get(block) {
            let rotors = by_rotor(simd, values);
            for rotor in 0..ROTORS {
                joints[rotor] = dot(&rotors[rotor], &rotors[rotor]).sqrt();
            }
            return joints;
        }
        for (index, channel) in self.blocks[block].channels.iter().enumerate() {
            (thrusts[index], joints[ROTORS + index]) =
                ([channel.thrust.get(simd)], wrapped(channel.tilt.get(simd)));
        }
        let thrusts = setup.layout.blocks[block].airframes.wiring.spread(simd, &thrusts);
        joints[..ROTORS].copy_from_slice(thrusts.as_flattened());
        joints
    }
}

#[inline(always)]
fn follow<S: Simd>(
    simd: S,
    block: &Block,
    channels: &mut [ChannelEstimate],
    commands: &[ChannelCommand],
    response: &Response,
) {
    for (index, (channel, command)) in channels.iter_mut().zip(commands).enumerate() {
        channel.thrust.set(response.next_thrust(index, channel.thrust.get(simd), command.thrust.get(simd)));
        if !block.fixed {
            let (tilt, max_turn) = (channel.tilt.get(simd), response.max_turn(simd, index));
            let turn = response.turn((command.tilt.get(simd) - tilt).single());
            channel.tilt.set(tilt + clamp(turn, [-max_turn, max_turn]).double());
        }
    }
    for channel in channels.iter_mut().filter(|_| !block.fixed) {
        store(sin_cos(channel.tilt.get(simd)), &mut channel.direction);
    }
}
