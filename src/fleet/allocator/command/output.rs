//! Commands in the public layout of 24 values per vehicle.

use fearless_simd::prelude::*;

use crate::fleet::allocator::layout::Block;
use crate::fleet::allocator::signals::{ArmCommands, ArmEstimates};
use crate::fleet::allocator::simd::{BlockValues, LANES, Vector, load, scaled, sin_cos, transpose, value};
use crate::fleet::{ARMS, STATES};

/// Writes real arms' `commands` to their working rotors.
#[inline(always)]
pub fn write_arms<S: Simd>(simd: S, blocks: &[Block], commands: &[ArmCommands], output: &mut [f64]) {
    let (whole, rest) = output.as_chunks_mut();
    let mut padded = None;
    for index in 0..blocks.len() {
        let (ArmCommands { thrust, tilt }, output): (_, &mut [f64; LANES * STATES]) =
            match whole.get_mut(index) {
                Some(output) => (&commands[index], output),
                None => (&commands[index], padded.insert([0.0; _])),
            };
        let directions = sin_cos(load(simd, tilt));
        for arm in [0, 2, 4] {
            let [a, b] = scaled(thrust[arm].get(simd), directions[arm]);
            let [c, d] = scaled(thrust[arm + 1].get(simd), directions[arm + 1]);
            let pairs_of_vehicles = transpose([a, b, c, d]);
            for pair in 0..LANES / 2 {
                let (first, second) = pairs_of_vehicles[pair].widen();
                for rotor in [arm, arm + ARMS] {
                    first.store_slice(&mut output[STATES * 2 * pair + 2 * rotor..][..4]);
                    second.store_slice(&mut output[STATES * (2 * pair + 1) + 2 * rotor..][..4]);
                }
            }
        }
        if let Some(working) = &blocks[index].airframes.working_states {
            for state in 0..output.len() {
                output[state] *= value(working, state);
            }
        }
    }
    if let Some(padded) = &padded {
        rest.copy_from_slice(&padded[..rest.len()]);
    }
}

/// Writes virtual `commands`, raised where rotors are weak.
#[inline(always)]
pub fn write_values<S: Simd>(
    simd: S,
    commands: &[BlockValues],
    estimates: &[ArmEstimates],
    output: &mut [f64],
) {
    let (from, to) = (commands.as_flattened(), output.as_chunks_mut::<LANES>().0);
    for index in 0..to.len().min(from.len()) {
        from[index].get(simd).double().store_array(&mut to[index]);
    }
    for (arms, output) in
        estimates.iter().zip(output.chunks_mut(LANES * STATES)).filter(|(arms, _)| arms.corrected)
    {
        for (index, value) in output.iter_mut().enumerate() {
            *value = (*value / arms.corrections[index / 2 % ARMS].thrust_gain.lane(index / STATES))
                .clamp(-1.0, 1.0);
        }
    }
}
