//! The model of the actuators: advancing the estimate by the commands, and reading it.

use fearless_simd::prelude::*;

use crate::dcc::progress;
use crate::fleet::allocator::layout::Response;
use crate::fleet::allocator::setup::Setup;
use crate::fleet::allocator::signals::{ArmCommands, ArmEstimates, Commands, Estimate, JOINTS};
use crate::fleet::allocator::simd::{
    LANES, Lanes, V, Vector, clamp, dot, load, sin_cos, splat32, store, value, with_simd, wrapped,
};
use crate::fleet::allocator::timing::Timing;
use crate::fleet::joints::IDLE_THRUST;
use crate::fleet::{ARMS, ROTORS, STATES};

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

    /// Lets the actuators follow this tick's `commands`.
    pub(super) fn advance(&mut self, setup: &Setup, timing: &Timing, commands: &mut Commands) {
        std::mem::swap(&mut self.values, &mut commands.values);
        self.advance_arms(setup, timing, commands, 1);
    }

    /// Lets them follow the `last` commands for some more `ticks`.
    pub(super) fn catch_up(&mut self, setup: &Setup, timing: &Timing, last: &Commands, ticks: usize) {
        // A virtual state's last step tells what is left of its way.
        let way = progress(setup.fleet.actuator_bandwidth(), ticks as f64 * timing.dt)
            * (timing.virtual_response.recip() - 1.0);
        for (now, before) in self.values.as_flattened_mut().iter_mut().zip(last.values.as_flattened()) {
            *now = Lanes::from_fn(|index| {
                (now.lane(index) + way * (now.lane(index) - before.lane(index))).clamp(-1.0, 1.0)
            });
        }
        self.advance_arms(setup, timing, last, ticks);
    }

    fn advance_arms(&mut self, setup: &Setup, timing: &Timing, commands: &Commands, ticks: usize) {
        let (set, duration) = (setup.settings.instruction_set, ticks as f64 * timing.dt);
        let (blocks, mut longer) = (&setup.layout.blocks, None);
        with_simd!(set, simd => for index in 0..commands.arms.len() {
            let (table, dynamics) = (blocks[index].table, &blocks[index].airframes.dynamics);
            let response = match &mut longer {
                _ if ticks == 1 => &timing.responses[table],
                Some((known, response)) if *known == table => response,
                other => &other.insert((table, dynamics.discretised(duration))).1,
            };
            follow(simd, &mut self.arms[index], &commands.arms[index], response);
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
fn follow<S: Simd>(simd: S, arms: &mut ArmEstimates, commands: &ArmCommands, response: &Response) {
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
