//! A block's readings, joint by joint.

use fearless_simd::prelude::*;

use super::health::JOINTS;
use crate::fleet::allocator::layout::Airframes;
use crate::fleet::allocator::simd::{
    BlockValues, LaneSet, Lanes, V, Vector, angle_of, by_rotor, dot, lane_set, mask, narrowed, only, splat32,
};
use crate::fleet::{ARMS, Joint, ROTORS};

/// A larger reading is cut to this, so that it stays finite in single precision.
const LARGEST: f64 = 1e15;

#[derive(Default)]
pub struct Readings {
    /// As parts of the full speed.
    pub speeds: [Lanes<f32>; ROTORS],
    /// In rad.
    pub tilts: [Lanes; ARMS],
    /// Per joint: the vehicles that have a reading.
    pub present: [LaneSet; JOINTS],
}

impl Readings {
    /// The `reading` of one joint alone.
    pub fn of_joint(lane: usize, joint: Joint, reading: f64) -> Self {
        let (mut readings, reading) =
            (Self::default(), if reading.is_finite() { reading.clamp(-LARGEST, LARGEST) } else { reading });
        match joint {
            Joint::Rotor(rotor) => readings.speeds[rotor].set_lane(lane, reading),
            Joint::Tilt(arm) => readings.tilts[arm].set_lane(lane, reading),
        }
        readings.present[joint.index()] = 1 << lane;
        readings
    }

    /// Those in the `measured` values of up to eight vehicles. Only `with_tilts` are tilts read.
    #[inline(always)]
    pub fn of_values<S: Simd>(simd: S, airframes: &Airframes, measured: &[f64], with_tilts: bool) -> Self {
        let (mut readings, mut values): (_, BlockValues) = (Self::default(), Default::default());
        for (to, from) in values.iter_mut().zip(measured.as_chunks().0) {
            to.set(narrowed(simd, from));
        }
        let rotors = by_rotor(simd, &values);
        for arm in 0..ARMS {
            let mut direction: [V<S, f32>; 2] = [splat32(simd, 0.0); 2];
            for rotor in [arm, arm + ARMS] {
                let speed = dot(&rotors[rotor], &rotors[rotor]).sqrt().sqrt();
                readings.speeds[rotor].set(speed);
                readings.present[rotor] = airframes.working[rotor];
                let counts = speed.is_finite() & mask::<S, f32>(simd, airframes.working[rotor]);
                direction = [
                    direction[0] + only(counts, rotors[rotor][0]),
                    direction[1] + only(counts, rotors[rotor][1]),
                ];
            }
            if with_tilts {
                // Values of exactly zero hide the tilt.
                readings.present[ROTORS + arm] =
                    lane_set(direction[0].simd_ne(0.0) | direction[1].simd_ne(0.0));
                readings.tilts[arm].set(angle_of(direction).double());
            }
        }
        readings
    }
}
