//! The model of the actuators: advancing the estimate by the commands, and reading it.

use fearless_simd::prelude::*;

use crate::dcc::progress;
use crate::fleet::allocator::layout::Response;
use crate::fleet::allocator::setup::Setup;
use crate::fleet::allocator::signals::{ArmCommands, ArmEstimates, Commands, Estimate};
use crate::fleet::allocator::simd::{
    BlockValues, LANES, Lanes, V, Vector, clamp, load, sin_cos, store, value, with_simd,
};
use crate::fleet::allocator::timing::Timing;
use crate::fleet::joints::IDLE_THRUST;
use crate::fleet::{ARMS, ActuatorModel, ROTORS, STATES};

/// The time constant with which an envelope closes on the estimate (s). It covers lags of 0.1 s
/// with a delay of 30 ms.
const ENVELOPE_LAG: f64 = 0.15;
/// Keeps a decay toward zero clear of the subnormal numbers, which are slow.
const TRACE: f32 = 1e-15;

impl Estimate {
    /// Actuators at rest and upright.
    pub fn at_rest(setup: &Setup) -> Self {
        let arms = ArmEstimates {
            nominal_thrust: [Lanes::all(IDLE_THRUST); ARMS],
            tilt: Default::default(),
            direction: [[Lanes::default(), Lanes::all(1.0)]; ARMS],
            thrust_envelope: Default::default(),
            tilt_envelope: Default::default(),
            corrected: false,
            corrections: Default::default(),
        };
        Self {
            arms: vec![arms; setup.layout.blocks.len()],
            values: vec![Default::default(); setup.virtual_blocks()],
        }
    }

    /// Lets the actuators follow `commands` for some `ticks`.
    pub(super) fn advance(&mut self, setup: &Setup, timing: &Timing, commands: &Commands, ticks: usize) {
        let (set, duration) = (setup.settings.instruction_set, ticks as f64 * timing.dt);
        if setup.settings.actuator_model == ActuatorModel::Virtual {
            let bandwidth = setup.fleet.actuator_bandwidth();
            let response = if ticks == 1 { timing.virtual_response } else { progress(bandwidth, duration) };
            return with_simd!(set, simd => advance_values(simd, &mut self.values, &commands.values, response as f32));
        }
        let (blocks, closing, mut longer) = (&setup.layout.blocks, closing(duration), None);
        with_simd!(set, simd => for index in 0..blocks.len() {
            let (table, dynamics) = (blocks[index].table, &blocks[index].airframes.dynamics);
            let response = match &mut longer {
                _ if ticks == 1 => &timing.responses[table],
                Some((known, response)) if *known == table => response,
                other => &other.insert((table, dynamics.discretised(duration))).1,
            };
            advance_arms(simd, &mut self.arms[index], &commands.arms[index], response, closing);
        });
    }

    /// One vehicle's 24 values.
    pub fn state(&self, setup: &Setup, vehicle: usize) -> [f64; STATES] {
        let (block, lane) = (vehicle / LANES, vehicle % LANES);
        if let Some(values) = self.values.get(block) {
            return std::array::from_fn(|state| value(values, STATES * lane + state));
        }
        let (arms, working, mut state) =
            (&self.arms[block], setup.layout.airframe(vehicle).working, [0.0; STATES]);
        for rotor in (0..ROTORS).filter(|&rotor| working.contains(rotor)) {
            let (arm, correction) = (rotor % ARMS, &arms.corrections[rotor % ARMS]);
            let thrust = correction.thrust_gain.lane(lane) * arms.nominal_thrust[arm].lane(lane)
                + correction.thrust_offset.lane(lane);
            state[2 * rotor..][..2]
                .copy_from_slice(&arms.direction[arm].map(|part| thrust * part.lane(lane)));
        }
        state
    }
}

#[inline(always)]
fn advance_values<S: Simd>(simd: S, values: &mut [BlockValues], commands: &[BlockValues], response: f32) {
    for block in 0..values.len() {
        for part in 0..STATES {
            let (x, u) = (values[block][part].get(simd), commands[block][part].get(simd));
            values[block][part].set((u - x).times_plus(response, x + TRACE));
        }
    }
}

#[inline(always)]
fn advance_arms<S: Simd>(
    simd: S,
    arms: &mut ArmEstimates,
    commands: &ArmCommands,
    response: &Response,
    closing: f32,
) {
    for arm in 0..ARMS {
        let (thrust, command) = (arms.nominal_thrust[arm].get(simd), commands.thrust[arm].get(simd));
        let thrust = (thrust + response.thrust_change(thrust, command)).max(IDLE_THRUST as f32);
        arms.nominal_thrust[arm].set(thrust);
        // A rotor that is twice as quick as its model is about halfway to its command.
        let halfway = (thrust + command) * 0.5;
        enclose(&mut arms.thrust_envelope[arm], [thrust.min(halfway), thrust.max(halfway)], closing);

        let (tilt, max_turn) = (arms.tilt[arm].get(simd), response.max_turn.get(simd));
        let mut lead = (commands.tilt[arm].get(simd) - tilt).single();
        if arms.corrected {
            let correction = &arms.corrections[arm];
            lead = (lead + correction.tilt_offset.get(simd)) * correction.turns.get(simd);
        }
        let turn = clamp(response.turn(lead), [-max_turn, max_turn]);
        let (tilt, [low, high]) = (tilt + turn.double(), load(simd, &arms.tilt_envelope[arm]));
        let envelope =
            [((low - turn) * (1.0 - closing)).min(-TRACE), ((high - turn) * (1.0 - closing)).max(TRACE)];
        store(envelope, &mut arms.tilt_envelope[arm]);
        arms.tilt[arm].set(tilt);
    }
    let directions = sin_cos(load(simd, &arms.tilt));
    for arm in 0..ARMS {
        store(directions[arm], &mut arms.direction[arm]);
    }
}

/// The part of its way to the estimate that an envelope closes in `dt` (s). Over a gap in the ticks,
/// which may be a wrong stamp, it stays open.
pub fn closing(dt: f64) -> f32 {
    let dt = dt.min(0.05);
    (dt / (dt + ENVELOPE_LAG)) as f32
}

/// Widens an `envelope` to a range, or lets it close on that.
#[inline(always)]
pub fn enclose<S: Simd>(envelope: &mut [Lanes<f32>; 2], [least, most]: [V<S, f32>; 2], closing: f32) {
    let [low, high] = load(least.simd, envelope);
    store(
        [
            (least - low).times_plus(closing, low).min(least),
            (most - high).times_plus(closing, high).max(most),
        ],
        envelope,
    );
}
