//! The model of the actuators: advancing the estimate by the commands, and reading it.

use fearless_simd::prelude::*;

use crate::dcc::progress;
use crate::fleet::allocator::layout::Response;
use crate::fleet::allocator::setup::Setup;
use crate::fleet::allocator::signals::{ArmCommands, ArmEstimates, Commands, Estimate};
use crate::fleet::allocator::simd::{BlockValues, LANES, Lanes, V, clamp, sin_cos, store, with_simd};
use crate::fleet::allocator::timing::Timing;
use crate::fleet::joints::IDLE_THRUST;
use crate::fleet::{ARMS, ActuatorModel, ROTORS, STATES};

/// The time constant with which an envelope closes on the estimate (s). It covers lags of 0.1 s
/// with a delay of 30 ms.
const ENVELOPE_LAG: f64 = 0.15;

impl Estimate {
    /// Actuators at rest and upright.
    pub fn at_rest(setup: &Setup) -> Self {
        let arms = ArmEstimates {
            nominal_thrust: [Lanes([IDLE_THRUST; LANES]); ARMS],
            tilt: Default::default(),
            direction: [[Lanes::default(), Lanes::ONES]; ARMS],
            thrust_envelope: Default::default(),
            tilt_envelope: Default::default(),
            corrected: false,
            corrections: Default::default(),
        };
        Self { arms: vec![arms; setup.layout.blocks.len()], values: vec![[0.0; _]; setup.virtual_blocks()] }
    }

    /// Lets the actuators follow `commands` for some `ticks`.
    pub(super) fn advance(&mut self, setup: &Setup, timing: &Timing, commands: &Commands, ticks: usize) {
        let (set, duration) = (setup.settings.instruction_set, ticks as f64 * timing.dt);
        if setup.settings.actuator_model == ActuatorModel::Virtual {
            let bandwidth = setup.fleet.actuator_bandwidth();
            let response = if ticks == 1 { timing.virtual_response } else { progress(bandwidth, duration) };
            return with_simd!(set, simd => advance_values(simd, &mut self.values, &commands.values, response));
        }
        for (block, (arms, commands)) in
            setup.layout.blocks.iter().zip(self.arms.iter_mut().zip(&commands.arms))
        {
            let longer;
            let response = if ticks == 1 {
                &timing.responses[block.table]
            } else {
                longer = block.airframes.dynamics.discretised(duration);
                &longer
            };
            with_simd!(set, simd => advance_arms(simd, arms, commands, response, closing(duration)));
        }
    }

    /// One vehicle's 24 values.
    pub fn state(&self, setup: &Setup, vehicle: usize) -> [f64; STATES] {
        let (block, lane) = (vehicle / LANES, vehicle % LANES);
        if let Some(values) = self.values.get(block) {
            return values.as_chunks().0[lane];
        }
        let (arms, working, mut state) =
            (&self.arms[block], setup.layout.airframe(vehicle).working, [0.0; STATES]);
        for rotor in (0..ROTORS).filter(|&rotor| working.contains(rotor)) {
            let (arm, correction) = (rotor % ARMS, &arms.corrections[rotor % ARMS]);
            let thrust = correction.thrust_gain.0[lane] * arms.nominal_thrust[arm].0[lane]
                + correction.thrust_offset.0[lane];
            state[2 * rotor..][..2].copy_from_slice(&arms.direction[arm].map(|part| thrust * part.0[lane]));
        }
        state
    }
}

#[inline(always)]
fn advance_values<S: Simd>(simd: S, values: &mut [BlockValues], commands: &[BlockValues], response: f64) {
    let (values, commands) =
        (values.as_flattened_mut().as_chunks_mut::<LANES>().0, commands.as_flattened().as_chunks().0);
    for index in 0..values.len().min(commands.len()) {
        let (x, u) = (V::load_array_ref(simd, &values[index]), V::load_array_ref(simd, &commands[index]));
        // The trace keeps a decay toward zero clear of the subnormal numbers, which are slow.
        (u - x).mul_add(response, x + 1e-200).store_array(&mut values[index]);
    }
}

#[inline(always)]
fn advance_arms<S: Simd>(
    simd: S,
    arms: &mut ArmEstimates,
    commands: &ArmCommands,
    response: &Response,
    closing: f64,
) {
    for arm in 0..ARMS {
        let (thrust, tilt) = (arms.nominal_thrust[arm].get(simd), arms.tilt[arm].get(simd));
        let change = response.thrust_change(thrust, commands.thrust[arm].get(simd));
        let thrust = (thrust + change).max(IDLE_THRUST);
        arms.nominal_thrust[arm].set(thrust);
        // A rotor that is twice as quick as its model is about halfway to its command.
        let halfway = (thrust + commands.thrust[arm].get(simd)) * 0.5;
        enclose(&mut arms.thrust_envelope[arm], [thrust.min(halfway), thrust.max(halfway)], closing);

        let (mut lead, max_turn) = (commands.tilt[arm].get(simd) - tilt, response.max_turn.get(simd));
        if arms.corrected {
            let correction = &arms.corrections[arm];
            lead = (lead + correction.tilt_offset.get(simd)) * correction.turns.get(simd);
        }
        let tilt = tilt + clamp(response.turn(lead), [-max_turn, max_turn]);
        arms.tilt[arm].set(tilt);
        enclose(&mut arms.tilt_envelope[arm], [tilt, tilt], closing);
        store(sin_cos(tilt), &mut arms.direction[arm]);
    }
}

/// The part of its way to the estimate that an envelope closes in `dt` (s). Over a gap in the ticks,
/// which may be a wrong stamp, it stays open.
pub fn closing(dt: f64) -> f64 {
    let dt = dt.min(0.05);
    dt / (dt + ENVELOPE_LAG)
}

#[inline(always)]
fn enclose<S: Simd>(envelope: &mut [Lanes; 2], [least, most]: [V<S>; 2], closing: f64) {
    // The trace is for subnormal numbers, as above.
    let [low, high] = [envelope[0].get(least.simd) - 1e-200, envelope[1].get(least.simd) + 1e-200];
    store(
        [(least - low).mul_add(closing, low).min(least), (most - high).mul_add(closing, high).max(most)],
        envelope,
    );
}
