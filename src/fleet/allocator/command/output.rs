//! Commands in the public layout of 24 values per vehicle.

use fearless_simd::prelude::*;

use crate::fleet::allocator::layout::Block;
use crate::fleet::allocator::signals::{ArmCommands, ArmEstimates};
use crate::fleet::allocator::simd::{BlockValues, LANES, scaled, sin_cos, splat, transpose, write};
use crate::fleet::{ARMS, STATES};

/// Writes real arms' `commands` to their working rotors.
#[inline(always)]
pub fn write_arms<S: Simd>(simd: S, blocks: &[Block], commands: &[ArmCommands], output: &mut [f64]) {
    let (whole, rest) = output.as_chunks_mut();
    let mut padded = None;
    for index in 0..blocks.len() {
        let output: &mut BlockValues = match whole.get_mut(index) {
            Some(output) => output,
            None => padded.insert([0.0; _]),
        };
        let mut arms = [[splat(simd, 0.0); 2]; ARMS];
        for arm in 0..ARMS {
            arms[arm] =
                scaled(commands[index].thrust[arm].get(simd), sin_cos(commands[index].tilt[arm].get(simd)));
        }
        let values = arms.as_flattened();
        for third in 0..3 {
            let mut rows = [values[0]; LANES];
            for value in 0..LANES {
                rows[value] = values[(LANES * third + value) % values.len()];
            }
            let rows = transpose(rows);
            for lane in 0..LANES {
                write(blocks[index].airframes.if_working(rows[lane], lane, third), output, lane, third);
            }
        }
    }
    if let Some(padded) = &padded {
        rest.copy_from_slice(&padded[..rest.len()]);
    }
}

/// Writes virtual `commands`, raised where rotors are weak.
pub fn write_values(commands: &[BlockValues], estimates: &[ArmEstimates], output: &mut [f64]) {
    output.copy_from_slice(&commands.as_flattened()[..output.len()]);
    for (arms, output) in
        estimates.iter().zip(output.chunks_mut(LANES * STATES)).filter(|(arms, _)| arms.corrected)
    {
        for (index, value) in output.iter_mut().enumerate() {
            *value =
                (*value / arms.corrections[index / 2 % ARMS].thrust_gain.0[index / STATES]).clamp(-1.0, 1.0);
        }
    }
}
