//! Commands in the public layout of 24 values per vehicle.

use fearless_simd::prelude::*;

use crate::fleet::allocator::layout::{Block, HIGHEST_COMMAND, Wiring};
use crate::fleet::allocator::signals::{BlockEstimate, ChannelCommand, Commands, Corrections};
use crate::fleet::allocator::simd::{
    LANES, Lanes, V, Vector, clamp, mask, scaled, sin_cos, splat32, transpose,
};
use crate::fleet::{ROTORS, STATES};

/// The tilt that a block's `channel` is commanded, with its correction.
#[inline(always)]
pub fn corrected_tilt<S: Simd>(
    simd: S,
    (block, channel): (&Block, usize),
    command: &ChannelCommand,
    corrections: &Corrections,
) -> V<S> {
    let tilt = command.tilt.get(simd) + corrections.added[ROTORS + channel].get(simd).double();
    block.airframes.dynamics.channels[channel].within_stops(tilt)
}

/// The factor that its correction puts on each rotor's thrust, within its limits.
#[inline(always)]
pub fn thrust_factors<S: Simd>(
    simd: S,
    block: &Block,
    commands: &[ChannelCommand],
    corrections: &Corrections,
) -> [Lanes<f32>; ROTORS] {
    let mut factors = [Lanes::default(); ROTORS];
    for rotor in 0..ROTORS {
        for wire in &block.airframes.wiring.wires[rotor] {
            let thrust = commands[wire.channel].thrust.get(simd);
            let thrust = thrust.abs().max(f32::MIN_POSITIVE).copysign(thrust);
            let limits = &block.airframes.dynamics.channels[wire.channel];
            let wanted = corrections.added[rotor].get(simd).mul_add(thrust, thrust);
            let possible = clamp(wanted, limits.thrusts(splat32(simd, HIGHEST_COMMAND), Some(thrust)));
            factors[rotor].set_where(mask::<S, f32>(simd, wire.lanes), possible / thrust);
        }
    }
    factors
}

/// Writes real channels' `commands` to their working rotors, with their corrections.
#[inline(always)]
pub fn write_channels<S: Simd>(
    simd: S,
    blocks: &[Block],
    Commands { blocks: commands, corrections, .. }: &Commands,
    estimates: &[BlockEstimate],
    output: &mut [f64],
) {
    let (whole, rest) = output.as_chunks_mut();
    let (mut padded, mut by_channel) = (None, [[splat32(simd, 0.0); 2]; ROTORS]);
    for index in 0..blocks.len() {
        let (block, commands, corrected) = (&blocks[index], &commands[index], estimates[index].corrected);
        for (channel, (values, command)) in by_channel.iter_mut().zip(commands).enumerate() {
            let (thrust, mut tilt) = (command.thrust.get(simd), command.tilt.get(simd));
            if corrected {
                tilt = corrected_tilt(simd, (block, channel), command, &corrections[index]);
            }
            *values = if block.fixed { [splat32(simd, 0.0), thrust] } else { scaled(thrust, sin_cos(tilt)) };
        }
        let output = match whole.get_mut(index) {
            Some(output) => output,
            None => padded.insert([0.0; _]),
        };
        write_rotors(simd, &block.airframes.wiring, &by_channel, output);
        if corrected {
            let factors = thrust_factors(simd, block, commands, &corrections[index]);
            scale_rotors(output, |rotor, lane| factors[rotor].lane(lane));
        }
    }
    if let Some(padded) = &padded {
        rest.copy_from_slice(&padded[..rest.len()]);
    }
}

/// Writes a block's values `by_channel` to its rotors, two rotors at a time.
#[inline(always)]
fn write_rotors<S: Simd>(
    simd: S,
    wiring: &Wiring,
    by_channel: &[[V<S, f32>; 2]; ROTORS],
    output: &mut [f64; LANES * STATES],
) {
    let (output, _) = output.as_chunks_mut::<4>();
    if wiring.doubled {
        for pair in 0..ROTORS / 4 {
            write_pair(simd, wiring, by_channel, [pair, pair + ROTORS / 4], output);
        }
        return;
    }
    for pair in 0..ROTORS / 2 {
        if wiring.working[2 * pair] | wiring.working[2 * pair + 1] != 0 {
            write_pair(simd, wiring, by_channel, [pair], output);
            continue;
        }
        for lane in 0..LANES {
            output[ROTORS / 2 * lane + pair] = [0.0; 4];
        }
    }
}

/// Writes some `pairs` of rotors that are wired alike.
#[inline(always)]
fn write_pair<S: Simd, const N: usize>(
    simd: S,
    wiring: &Wiring,
    by_channel: &[[V<S, f32>; 2]; ROTORS],
    pairs: [usize; N],
    output: &mut [[f64; 4]],
) {
    let [a, b] = wiring.of_rotor(simd, 2 * pairs[0], by_channel);
    let [c, d] = wiring.of_rotor(simd, 2 * pairs[0] + 1, by_channel);
    let two_vehicles = transpose([a, b, c, d]);
    for lane in [0, 2, 4, 6] {
        let (first, second) = two_vehicles[lane / 2].widen();
        for pair in pairs {
            first.store_slice(&mut output[ROTORS / 2 * lane + pair]);
            second.store_slice(&mut output[ROTORS / 2 * (lane + 1) + pair]);
        }
    }
}

/// Adds their `corrections` to the virtual commands in `output`.
pub fn correct_values(corrections: &[Corrections], estimates: &[BlockEstimate], output: &mut [f64]) {
    for (block, output) in output.chunks_mut(LANES * STATES).enumerate() {
        if estimates[block].corrected {
            scale_rotors(output, |rotor, lane| 1.0 + corrections[block].added[rotor].lane(lane));
        }
    }
}

/// Multiplies each rotor's values in a block's `output` by its `factor`.
#[inline(always)]
fn scale_rotors(output: &mut [f64], factor: impl Fn(usize, usize) -> f64) {
    for (lane, values) in output.as_chunks_mut::<STATES>().0.iter_mut().enumerate() {
        for state in 0..STATES {
            values[state] = (values[state] * factor(state / 2, lane)).clamp(-1.0, 1.0);
        }
    }
}
