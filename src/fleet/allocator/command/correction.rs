//! From findings to what is added to the commands, within the feedback's authority.

use fearless_simd::prelude::*;

use crate::fleet::allocator::layout::Layout;
use crate::fleet::allocator::setup::Setup;
use crate::fleet::allocator::signals::{Corrections, Estimate, Findings};
use crate::fleet::allocator::simd::{V, add, clamp, load, mask, only, splat32, total};
use crate::fleet::{JOINTS, ROTORS, Wrench, split};

/// All probes together move the wrench by at most this part of the demand.
const PROBE_AUTHORITY: f64 = 0.015;
/// Corrections move it by at most this part per second, which a pose controller can follow.
const SLEW: f64 = 0.5;

/// A change of each joint's command.
type Changes<S> = [V<S, f32>; JOINTS];

/// Moves the `corrections` on by `dt` (s), under a `demand` for this rotor wrench.
#[inline(always)]
pub fn correct<S: Simd>(
    simd: S,
    setup: &Setup,
    estimate: &Estimate,
    demand: &Wrench,
    dt: f64,
    corrections: &mut [Corrections],
) {
    let mut sums = [[splat32(simd, 0.0); 6]; 3];
    for block in 0..corrections.len() {
        if estimate.blocks[block].corrected {
            let rotors = estimate.rotors(simd, setup, block);
            let changes = changes(simd, &estimate.blocks[block].findings, &corrections[block]);
            for part in 0..3 {
                add(&mut sums[part], &effect(simd, setup, block, &rotors, &changes[part]));
            }
        }
    }
    let [made_up, missing, probes] = [total(&sums[0]), total(&sums[1]), total(&sums[2])];
    let for_probes = PROBE_AUTHORITY.min(setup.feedback_authority / 2.0);
    let strength = share(setup, &probes, &(for_probes * demand)) as f32;
    let progress = share(setup, &missing, &(SLEW * dt * demand));
    let kept =
        share(setup, &(made_up + progress * missing), &((setup.feedback_authority - for_probes) * demand));
    // Corrections that cancel in the wrench are no reason for a jump.
    let most = splat32(simd, (4.0 * SLEW * dt) as f32);

    for (block, corrections) in estimate.blocks.iter().zip(corrections) {
        if block.corrected {
            let [made_up, missing, probes] = changes(simd, &block.findings, corrections);
            for joint in 0..JOINTS {
                let made_up =
                    (made_up[joint] + clamp(missing[joint] * progress as f32, [-most, most])) * kept as f32;
                corrections.made_up[joint].set(made_up);
                corrections.added[joint].set(probes[joint].mul_add(strength, made_up));
            }
            corrections.probe = strength * block.findings.probe;
        }
    }
}

/// What is made up for, what is still missing, and the probes at full strength.
#[inline(always)]
fn changes<S: Simd>(simd: S, findings: &Findings, corrections: &Corrections) -> [Changes<S>; 3] {
    let made_up = load(simd, &corrections.made_up);
    let (mut missing, mut probes) = (made_up, made_up);
    for joint in 0..JOINTS {
        let (bias, [along, against]) = (findings.bias[joint].get(simd), findings.probed[joint]);
        // Thrust goes with the square of the speed.
        let (needed, probe) = if joint < ROTORS {
            (((bias + 1.0) * (bias + 1.0)).recip() - 1.0, (made_up[joint] + 1.0) * (2.0 * findings.probe))
        } else {
            (-bias, splat32(simd, findings.probe))
        };
        missing[joint] = needed - made_up[joint];
        probes[joint] = only(mask::<S, f32>(simd, along), probe) - only(mask::<S, f32>(simd, against), probe);
    }
    [made_up, missing, probes]
}

/// The part of a `change` of the rotor wrench that is no larger than the `bound`, on the fleet and on
/// the payload. A torque counts as the force that gives it at the outermost rotor.
fn share(setup: &Setup, change: &Wrench, bound: &Wrench) -> f64 {
    let Layout { reach, to_payload, .. } = &setup.layout;
    let size = |wrench: &Wrench| wrench.xyz().norm().max(split(wrench).1.norm() / reach);
    let ratio = |change: &Wrench, bound: &Wrench| size(bound) / size(change).max(1e-30);
    ratio(change, bound).min(ratio(&(to_payload * change), &(to_payload * bound))).min(1.0)
}

/// By how much these `changes` of the commands would move the rotor wrench of healthy `rotors`.
#[inline(always)]
fn effect<S: Simd>(
    simd: S,
    setup: &Setup,
    block: usize,
    rotors: &[[V<S, f32>; 2]; ROTORS],
    changes: &Changes<S>,
) -> [V<S, f32>; 6] {
    let mut turns = [[splat32(simd, 0.0)]; ROTORS];
    turns.as_flattened_mut().copy_from_slice(&changes[ROTORS..]);
    let (turns, mut moved) = (setup.layout.blocks[block].airframes.wiring.spread(simd, &turns), *rotors);
    for rotor in 0..ROTORS {
        let ([sin, cos], more, [turn]) = (rotors[rotor], changes[rotor], turns[rotor]);
        let across = more.mul_add(turn, turn);
        let along = more - across * turn * 0.5;
        moved[rotor] = [along.mul_add(sin, across * cos), along.mul_add(cos, -across * sin)];
    }
    setup.layout.blocks[block].single.on_payload(simd, setup.vehicle_wrenches(simd, block, &moved))
}
