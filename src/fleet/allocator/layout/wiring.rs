//! Which channel drives each working rotor of a block's vehicles.

use fearless_simd::prelude::*;

use super::Airframe;
use crate::fleet::allocator::simd::{LaneSet, Lanes, V, add, choose, mask, only, splat32};
use crate::fleet::{ActuatorModel, ROTORS};

/// A rotor is on this `channel` in these `lanes`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Wire {
    pub channel: usize,
    pub lanes: LaneSet,
}

/// In the virtual model every rotor is a channel.
#[derive(Clone, Debug, Default)]
pub struct Wiring {
    /// Per rotor. Vehicles of one type have one wire.
    pub wires: [Vec<Wire>; ROTORS],
    /// Per rotor: its channel, if all eight vehicles have it working on the same.
    common: [Option<u8>; ROTORS],
    /// Per rotor: the vehicles on which it works, and those on which it can reverse.
    pub working: [LaneSet; ROTORS],
    pub reversible: [LaneSet; ROTORS],
    /// Per channel: the vehicles on which it can tilt a working rotor.
    pub tilting: [LaneSet; ROTORS],
    /// The most channels of any vehicle, and the most tilt joints.
    pub channels: usize,
    pub tilts: usize,
    /// Whether the last six rotors are wired like the first six, as coaxial pairs are.
    pub doubled: bool,
}

impl Wiring {
    pub fn new<'a>(members: impl Iterator<Item = &'a Airframe>, model: ActuatorModel) -> Self {
        let mut wiring = Self::default();
        for (lane, airframe) in members.enumerate() {
            let (geometry, bit) = (airframe.geometry(), 1 << lane);
            for (index, rotor) in geometry.rotors() {
                let channel = if model == ActuatorModel::Rotors { geometry.channel_of(index) } else { index };
                wiring.channels = wiring.channels.max(channel + 1);
                if airframe.working.contains(index) {
                    wiring.connect(index, Wire { channel, lanes: bit });
                    wiring.reversible[index] |= bit * u8::from(rotor.is_reversible());
                    wiring.tilting[geometry.channel_of(index)] |=
                        bit * u8::from(airframe.channel_of(index).fixed_tilt().is_none());
                }
            }
            wiring.tilts = wiring.tilts.max(geometry.tilts().len());
        }
        let (first, last) = wiring.wires.split_at(ROTORS / 2);
        let common = wiring.wires.each_ref().map(|wires| match wires[..] {
            [Wire { channel, lanes: LaneSet::MAX }] => Some(channel as u8),
            _ => None,
        });
        Self { doubled: first == last, common, ..wiring }
    }

    fn connect(&mut self, rotor: usize, wire: Wire) {
        self.working[rotor] |= wire.lanes;
        match self.wires[rotor].iter_mut().find(|known| known.channel == wire.channel) {
            Some(known) => known.lanes |= wire.lanes,
            None => self.wires[rotor].push(wire),
        }
    }

    /// A `rotor`'s share of some values `by_channel`. It is zero where the rotor does not work.
    #[inline(always)]
    pub fn of_rotor<S: Simd, const N: usize>(
        &self,
        simd: S,
        rotor: usize,
        by_channel: &[[V<S, f32>; N]; ROTORS],
    ) -> [V<S, f32>; N] {
        if let Some(channel) = self.common[rotor] {
            return by_channel[usize::from(channel)];
        }
        let mut values = [splat32(simd, 0.0); N];
        for wire in &self.wires[rotor] {
            values = choose(mask::<S, f32>(simd, wire.lanes), by_channel[wire.channel], &values);
        }
        values
    }

    /// The same for every rotor.
    #[inline(always)]
    pub fn spread<S: Simd, const N: usize>(
        &self,
        simd: S,
        by_channel: &[[V<S, f32>; N]; ROTORS],
    ) -> [[V<S, f32>; N]; ROTORS] {
        let mut by_rotor = *by_channel;
        for rotor in 0..ROTORS {
            by_rotor[rotor] = self.of_rotor(simd, rotor, by_channel);
        }
        by_rotor
    }

    /// The largest of some values `by_rotor` on one `channel`, and at least zero.
    #[inline(always)]
    pub fn largest<S: Simd>(&self, simd: S, channel: usize, by_rotor: &[Lanes<f32>]) -> V<S, f32> {
        let mut largest = splat32(simd, 0.0);
        for rotor in 0..ROTORS {
            for wire in &self.wires[rotor] {
                if wire.channel == channel {
                    largest = largest.max(only(mask::<S, f32>(simd, wire.lanes), by_rotor[rotor].get(simd)));
                }
            }
        }
        largest
    }

    /// Per channel: the sum of some values `by_rotor` over its working rotors.
    #[inline(always)]
    pub fn sums<S: Simd, const N: usize>(
        &self,
        simd: S,
        by_rotor: &[[V<S, f32>; N]; ROTORS],
    ) -> [[V<S, f32>; N]; ROTORS] {
        let zero = [splat32(simd, 0.0); N];
        let mut sums = [zero; ROTORS];
        for rotor in 0..ROTORS {
            for wire in &self.wires[rotor] {
                add(
                    &mut sums[wire.channel],
                    &choose(mask::<S, f32>(simd, wire.lanes), by_rotor[rotor], &zero),
                );
            }
        }
        sums
    }
}
