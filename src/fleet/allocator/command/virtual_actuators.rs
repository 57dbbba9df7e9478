//! Commands for the virtual model: `u = x + (k / a) η`, kept within ±1.

use fearless_simd::prelude::*;

use crate::fleet::STATES;
use crate::fleet::allocator::layout::{Block, CommonEffectiveness};
use crate::fleet::allocator::setup::Setup;
use crate::fleet::allocator::signals::Targets;
use crate::fleet::allocator::simd::{
    BlockValues, LANES, Lanes, TRACE, V, Vector, add_scaled, converted, load, read, set_value, splat32,
    transpose, value, with_simd, write,
};

/// The part of the move that clipping may take before the whole fleet slows down.
const ALLOWED_CLIPPING: f32 = 0.01;

/// Where commands go. Writing both at once saves two passes over memory, which is most of a tick's time.
pub struct Sink<'a> {
    /// The commands themselves.
    pub output: &'a mut [[f64; STATES]],
    /// The state that they lead to, and the part of its way to them that it covers.
    pub next: &'a mut [BlockValues],
    pub response: f32,
}

/// One block's part of a [`Sink`].
struct BlockSink<'a> {
    output: &'a mut [[f64; STATES]],
    next: &'a mut BlockValues,
    response: f32,
}

impl BlockSink<'_> {
    /// Takes the command `u` for a third of one vehicle's state `x`.
    #[inline(always)]
    fn put<S: Simd>(&mut self, u: V<S, f32>, x: V<S, f32>, lane: usize, third: usize) {
        u.double().store_array(&mut self.output[lane].as_chunks_mut().0[third]);
        write((u - x).mul_add(self.response, x + TRACE), self.next, lane, third);
    }
}

/// Writes the `command` of each vehicle's value, given what the sink had there and its `state`.
pub fn command_each(
    setup: &Setup,
    state: &[BlockValues],
    sink: Sink,
    command: impl Fn(usize, f64, f64) -> f64,
) {
    for (vehicle, output) in sink.output.iter_mut().enumerate() {
        let (block, working) = (vehicle / LANES, setup.layout.airframe(vehicle).working);
        for (index, u) in output.iter_mut().enumerate() {
            let (place, works) = (STATES * (vehicle % LANES) + index, working.contains(index / 2));
            let x = value(&state[block], place);
            *u = if works { command(index, *u, x).clamp(-1.0, 1.0) } else { 0.0 };
            set_value(&mut sink.next[block], place, x + f64::from(sink.response) * (*u - x));
        }
    }
}

/// Writes the commands that move the state toward the `targets`.
///
/// If clipping would bend the move, all actuators go more slowly instead. The wrench then takes a
/// straight line to its reference, and disturbs no other axis on its way.
pub fn straight_step(setup: &Setup, state: &[BlockValues], targets: &[Targets], lead: f64, mut sink: Sink) {
    let (blocks, set, mut lead) = (&setup.layout.blocks, setup.settings.instruction_set, lead as f32);
    loop {
        let (distance, clipped) =
            with_simd!(set, simd => sweep(simd, blocks, targets, state, &mut sink, lead));
        // A lead of 1 commands the target itself, which is within the limits.
        if clipped <= ALLOWED_CLIPPING * lead * distance + 1e-3 || lead <= 1.0 {
            return;
        }
        lead = (lead / 2.0).max(1.0);
    }
}

/// Commands every block. Returns the length of `η` and of what was clipped from the command, over
/// the blocks that may have needed clipping.
#[inline(always)]
fn sweep<S: Simd>(
    simd: S,
    blocks: &[Block],
    targets: &[Targets],
    state: &[BlockValues],
    sink: &mut Sink,
    lead: f32,
) -> (f32, f32) {
    let mut sums = [splat32(simd, 0.0); 2];
    let mut uniform: Option<UniformBlock<S>> = None;
    for index in 0..blocks.len() {
        let (block, targets, state) = (&blocks[index], &targets[index], &state[index]);
        let vehicles = LANES * index..sink.output.len().min(LANES * (index + 1));
        let command = &mut BlockSink {
            output: &mut sink.output[vehicles],
            next: &mut sink.next[index],
            response: sink.response,
        };
        if targets.within_bounds
            && block.single.rotation.is_none()
            && block.pads.is_none()
            && let Some(effectiveness) = &block.airframes.common_effectiveness
        {
            let uniform = match &mut uniform {
                Some(uniform) if std::ptr::eq(uniform.effectiveness, effectiveness) => uniform,
                other => other.insert(UniformBlock::new(simd, targets, effectiveness, lead)),
            };
            if uniform.command(simd, targets, state, command) {
                continue;
            }
        }
        command_any(simd, block, targets, state, command, lead, &mut sums);
    }
    (sums[0].reduce_sum().sqrt(), sums[1].reduce_sum().sqrt())
}

/// The command of vehicles that are alike, face the same way and have no pads, with one vehicle's values across
/// the lanes. Such vehicles share their torque multipliers, so a command takes four products per value
/// and no transposing.
struct UniformBlock<'a, S: Simd> {
    effectiveness: &'a CommonEffectiveness,
    /// Per third of a vehicle's values: the command's part from the torque multipliers, and its parts
    /// per unit of each force multiplier.
    offset: [V<S, f32>; 3],
    per_multiplier: [[V<S, f32>; 3]; 3],
    per_state: V<S, f32>,
}

impl<'a, S: Simd> UniformBlock<'a, S> {
    #[inline(always)]
    fn new(simd: S, targets: &Targets, effectiveness: &'a CommonEffectiveness, lead: f32) -> Self {
        let zeros = [splat32(simd, 0.0); 3];
        let mut uniform = Self {
            effectiveness,
            offset: zeros,
            per_multiplier: [zeros; 3],
            per_state: splat32(simd, 1.0 - lead),
        };
        for axis in 0..3 {
            add_scaled(
                &mut uniform.per_multiplier[axis],
                splat32(simd, lead),
                &load(simd, &effectiveness[axis]),
            );
            add_scaled(
                &mut uniform.offset,
                splat32(simd, lead * targets.multipliers[axis + 3].0[0] as f32),
                &load(simd, &effectiveness[axis + 3]),
            );
        }
        uniform
    }

    /// Writes the commands without clipping, and says whether they are within the limits.
    #[inline(always)]
    fn command(&self, simd: S, targets: &Targets, state: &BlockValues, command: &mut BlockSink) -> bool {
        let mut largest = [splat32(simd, 0.0); 3];
        let mut forces = [Lanes::default(); 3];
        for axis in 0..3 {
            forces[axis].set(targets.multipliers[axis].get(simd).single());
        }
        for lane in 0..LANES {
            let mut u = self.offset;
            for axis in 0..3 {
                add_scaled(&mut u, splat32(simd, forces[axis].0[lane]), &self.per_multiplier[axis]);
            }
            for third in 0..3 {
                let x = read(simd, state, lane, third);
                let u = self.per_state.mul_add(x, u[third]);
                largest[third] = largest[third].max(u.abs());
                command.put(u, x, lane, third);
            }
        }
        largest[0].max(largest[1]).max(largest[2]).simd_le(1.0).all_true()
    }
}

/// Commands any block, and adds the squares of `η` and of what was clipped to `sums`.
#[inline(always)]
fn command_any<S: Simd>(
    simd: S,
    block: &Block,
    targets: &Targets,
    state: &BlockValues,
    command: &mut BlockSink,
    lead: f32,
    sums: &mut [V<S, f32>; 2],
) {
    let multipliers = converted(load(simd, &targets.multipliers));
    for third in 0..3 {
        let mut unconstrained_states = [splat32(simd, 0.0); LANES];
        for pair in 0..LANES / 2 {
            [unconstrained_states[2 * pair], unconstrained_states[2 * pair + 1]] =
                block.airframes.single.channels[4 * third + pair].unconstrained::<S, 2>(simd, &multipliers);
        }
        let unconstrained_states = transpose(unconstrained_states);
        for lane in 0..command.output.len() {
            let x = block.airframes.if_working(read(simd, state, lane, third), lane, third);
            let eta = unconstrained_states[lane].min(1.0).max(-1.0) - x;
            let wanted = eta.mul_add(lead, x);
            let u = wanted.min(1.0).max(-1.0);
            command.put(u, x, lane, third);
            *sums = [eta.mul_add(eta, sums[0]), (wanted - u).mul_add(wanted - u, sums[1])];
        }
    }
}
