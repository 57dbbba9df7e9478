//! States and commands in the public layout, eight vehicles at a time.

use fearless_simd::prelude::*;

use super::{LANES, V};
use crate::fleet::STATES;

/// The states or commands of a block, in the order of the public layout.
pub type BlockValues = [f64; LANES * STATES];

/// Turns eight values of eight vehicles from one vector per value to one per vehicle, or back.
#[inline(always)]
pub fn transpose<S: Simd>(mut rows: [V<S>; LANES]) -> [V<S>; LANES] {
    for _ in 0..3 {
        let before = rows;
        for i in 0..LANES / 2 {
            (rows[2 * i], rows[2 * i + 1]) = before[i].interleave(before[i + LANES / 2]);
        }
    }
    rows
}

/// Values `8 · third` to `8 · third + 7` of one vehicle.
#[inline(always)]
pub fn read<S: Simd>(simd: S, values: &BlockValues, lane: usize, third: usize) -> V<S> {
    V::from_slice(simd, &values[STATES * lane + LANES * third..][..LANES])
}

/// The counterpart of [`read`].
#[inline(always)]
pub fn write<S: Simd>(value: V<S>, values: &mut BlockValues, lane: usize, third: usize) {
    value.store_slice(&mut values[STATES * lane + LANES * third..][..LANES]);
}

/// A state and a command, block by block. A last block that is not full works on padded copies.
pub struct Buffers<'a> {
    state: &'a [f64],
    command: &'a mut [f64],
    padded: Option<(BlockValues, BlockValues)>,
}

impl<'a> Buffers<'a> {
    pub fn new(state: &'a [f64], command: &'a mut [f64]) -> Self {
        Self { state, command, padded: None }
    }

    #[inline(always)]
    pub fn block(&mut self, index: usize) -> (&BlockValues, &mut BlockValues) {
        let ((states, rest), (commands, _)) = (self.state.as_chunks(), self.command.as_chunks_mut());
        if let (Some(state), Some(command)) = (states.get(index), commands.get_mut(index)) {
            return (state, command);
        }
        let (state, command) = self.padded.get_or_insert_with(|| {
            let mut state: BlockValues = [0.0; _];
            state[..rest.len()].copy_from_slice(rest);
            (state, [0.0; _])
        });
        (state, command)
    }
}

impl Drop for Buffers<'_> {
    fn drop(&mut self) {
        if let Some((_, padded)) = &self.padded {
            let (_, rest): (&mut [BlockValues], _) = self.command.as_chunks_mut();
            rest.copy_from_slice(&padded[..rest.len()]);
        }
    }
}
