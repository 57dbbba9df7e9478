//! The values that pass from one stage to the next.

use fearless_simd::Fallback;

use super::layout::{Bounds, Disc, Square};
use super::setup::Setup;
use super::simd::{LANES, Lanes, load};
use crate::fleet::{ARMS, ActuatorModel, Motion, Outcome, ROTORS, STATES, Wrench};

/// From `estimate`: the actuators at the moment when this tick's command reaches them.
#[derive(Clone, Copy)]
pub struct Estimate<'a> {
    /// 24 values per vehicle.
    pub state: &'a [f64],
    /// How far that moment lies ahead (s).
    pub delay: f64,
}

/// From `reference`: what the optimum is sought for.
#[derive(Clone, Copy)]
pub struct Aim {
    /// On the payload, in its frame.
    pub wrench: Wrench,
    pub motion: Motion,
}

/// From `optimum`: where the actuators should go, and how the search for that went.
#[derive(Clone, Copy)]
pub struct Solution<'a> {
    /// One entry per block.
    pub targets: &'a [Targets],
    pub outcome: Outcome,
}

/// The optimal state of a block's actuators, in the six numbers per vehicle that determine it.
#[derive(Clone, Debug)]
pub struct Targets {
    /// The multipliers in each vehicle's frame, its contact's share included.
    pub multipliers: [Lanes; 6],
    /// Whether the unconstrained states for these multipliers are known to need no projection.
    pub within_bounds: bool,
}

impl Default for Targets {
    fn default() -> Self {
        Self { multipliers: Default::default(), within_bounds: true }
    }
}

impl Targets {
    /// Writes the `targets` of all blocks out as a `state`.
    pub fn write(targets: &[Self], setup: &Setup, state: &mut [f64]) {
        let simd = Fallback::new();
        let blocks = setup.layout.blocks.iter().zip(targets);
        for ((block, targets), state) in blocks.zip(state.chunks_mut(LANES * STATES)) {
            let (airframes, multipliers) = (&block.airframes, load(simd, &targets.multipliers));
            for rotor in 0..ROTORS {
                let ([sin, cos], _) = match setup.settings.actuator_model {
                    ActuatorModel::Rotors => Disc::project(
                        simd,
                        airframes.channels[rotor % ARMS].unconstrained(simd, &multipliers),
                    ),
                    ActuatorModel::Virtual => {
                        Square::project(simd, airframes.channels[rotor].unconstrained(simd, &multipliers))
                    }
                };
                for (lane, vehicle) in state.chunks_exact_mut(STATES).enumerate() {
                    // Just under 1, so that rounding leaves a norm within its limit.
                    let scale = airframes.working[rotor].0[lane] * (1.0 - 1e-15);
                    (vehicle[2 * rotor], vehicle[2 * rotor + 1]) = (scale * sin[lane], scale * cos[lane]);
                }
            }
        }
    }
}
