//! The model of the actuators: advancing the estimate by the commands, and reading it.

use fearless_simd::prelude::*;

use super::tuning::TRACE;
use crate::dcc::progress;
use crate::fleet::allocator::layout::Response;
use crate::fleet::allocator::setup::Setup;
use crate::fleet::allocator::signals::{ArmCommands, ArmEstimates, Commands, Estimate, JOINTS};
use crate::fleet::allocator::simd::{
    BlockValues, LANES, Lanes, V, Vector, clamp, dot, load, sin_cos, splat32, store, value, with_simd,
    wrapped,
};
use crate::fleet::allocator::timing::Timing;
use crate::fleet::joints::IDLE_THRUST;
use crate::fleet::{ARMS, ActuatorModel, ROTORS, STATES};

impl Estimate {
    /// Actuators at rest and upright.
    pub fn at_rest(setup: &Setup) -> Self {
        let arms = ArmEstimates {
            thrust: [Lanes::all(IDLE_THRUST); ARMS],
            tilt: Default::default(),
            direction: [[Lanes::default(), Lanes::all(1.0)]; ARMS],
            corrected: false,
            findings: Default::default(),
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
        let (blocks, mut longer) = (&setup.layout.blocks, None);
        with_simd!(set, simd => for index in 0..blocks.len() {
            let (table, dynamics) = (blocks[index].table, &blocks[index].airframes.dynamics);
            let response = match &mut longer {
                _ if ticks == 1 => &timing.responses[table],
                Some((known, response)) if *known == table => response,
                other => &other.insert((table, dynamics.discretised(duration))).1,
            };
            advance_arms(simd, &mut self.arms[index], &commands.arms[index], response);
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
            let (arm, thrust) = (rotor % ARMS, arms.thrust[rotor % ARMS].lane(lane));
            state[2 * rotor..][..2]
                .copy_from_slice(&arms.direction[arm].map(|part| thrust * part.lane(lane)));
        }
        state
    }

    /// Each rotor's thrust, and then each arm's tilt within half a turn.
    #[inline(always)]
    pub(super) fn joints<S: Simd>(&self, simd: S, block: usize) -> [V<S, f32>; JOINTS] {
        let (rotors, mut joints) = (self.rotors(simd, block), [splat32(simd, 0.0); JOINTS]);
        for rotor in 0..ROTORS {
            joints[rotor] = dot(&rotors[rotor], &rotors[rotor]).sqrt();
        }
        for arm in 0..if self.values.is_empty() { ARMS } else { 0 } {
            joints[ROTORS + arm] = wrapped(self.arms[block].tilt[arm].get(simd));
        }
        joints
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
fn advance_arms<S: Simd>(simd: S, arms: &mut ArmEstimates, commands: &ArmCommands, response: &Response) {
    for arm in 0..ARMS {
        let (thrust, command) = (arms.thrust[arm].get(simd), commands.thrust[arm].get(simd));
        arms.thrust[arm].set((thrust + response.thrust_change(thrust, command)).max(IDLE_THRUST as f32));
        let (tilt, max_turn) = (arms.tilt[arm].get(simd), response.max_turn.get(simd));
        let turn = response.turn((commands.tilt[arm].get(simd) - tilt).single());
        arms.tilt[arm].set(tilt + clamp(turn, [-max_turn, max_turn]).double());
    }
    let directions = sin_cos(load(simd, &arms.tilt));
    for arm in 0..ARMS {
        store(directions[arm], &mut arms.direction[arm]);
    }
}
