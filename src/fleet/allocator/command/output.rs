//! Commands in the public layout of 24 values per vehicle.

use fearless_simd::prelude::*;

use crate::fleet::allocator::layout::{Block, HIGHEST_COMMAND};
use crate::fleet::allocator::signals::{ArmCommands, ArmEstimates, Commands, Corrections};
use crate::fleet::allocator::simd::{LANES, Lanes, V, Vector, load, scaled, sin_cos, transpose, value};
use crate::fleet::{ARMS, ROTORS, STATES};

/// A block's `commands` with their corrections, within their limits: the tilts, and a factor on each rotor's thrust.
#[inline(always)]
pub fn corrected<S: Simd>(
    simd: S,
    block: &Block,
    commands: &ArmCommands,
    corrections: &Corrections,
) -> ([V<S>; ARMS], [Lanes<f32>; ROTORS]) {
    let (dynamics, added) = (&block.airframes.dynamics, &corrections.added);
    let (mut tilts, mut factors) = (load(simd, &commands.tilt), [Lanes::default(); ROTORS]);
    for arm in 0..ARMS {
        tilts[arm] = dynamics.within_stops(tilts[arm] + added[ROTORS + arm].get(simd).double());
        let thrust = commands.thrust[arm].get(simd).max(f32::MIN_POSITIVE);
        for rotor in [arm, arm + ARMS] {
            let wanted = added[rotor].get(simd).times_plus(thrust, thrust);
            factors[rotor].set(wanted.max(dynamics.idle_thrust.get(simd)).min(HIGHEST_COMMAND) / thrust);
        }
    }
    (tilts, factors)
}

/// Writes real arms' `commands` to their working rotors, with their corrections.
#[inline(always)]
pub fn write_arms<S: Simd>(
    simd: S,
    blocks: &[Block],
    Commands { arms: commands, corrections, .. }: &Commands,
    estimates: &[ArmEstimates],
    output: &mut [f64],
) {
    let (whole, rest) = output.as_chunks_mut();
    let mut padded = None;
    for index in 0..blocks.len() {
        let (ArmCommands { thrust, tilt }, output): (_, &mut [f64; LANES * STATES]) =
            match whole.get_mut(index) {
                Some(output) => (&commands[index], output),
                None => (&commands[index], padded.insert([0.0; _])),
            };
        let (mut tilts, mut factors) = (load(simd, tilt), None);
        if estimates[index].corrected {
            let corrected = corrected(simd, &blocks[index], &commands[index], &corrections[index]);
            (tilts, factors) = (corrected.0, Some(corrected.1));
        }
        let directions = sin_cos(tilts);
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
        if let Some(factors) = &factors {
            scale_rotors(output, |rotor, lane| factors[rotor].lane(lane));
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

/// Adds their `corrections` to the virtual commands in `output`.
pub fn correct_values(corrections: &[Corrections], estimates: &[ArmEstimates], output: &mut [f64]) {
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
