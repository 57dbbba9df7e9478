//! Starting the model, from first readings or without any.

use super::health::Health;
use super::watch::Quantity;
use crate::fleet::allocator::setup::Setup;
use crate::fleet::allocator::signals::{Estimate, JOINTS};
use crate::fleet::allocator::simd::{LANES, set_value};
use crate::fleet::joints::IDLE_THRUST;
use crate::fleet::{ARMS, Joints, ROTORS, STATES};

/// No rotor turns faster than this part of its full speed, and one under the second is at rest.
const IMPOSSIBLE_SPEED: f32 = 1.3;
const AT_REST: f64 = 0.105;

/// One vehicle's part of the estimator.
pub struct Start<'a> {
    pub setup: &'a Setup,
    pub estimate: &'a mut Estimate,
    pub health: &'a mut Health,
    pub vehicle: usize,
}

impl Start<'_> {
    /// Lets a rotor's newest reading become the model's thrust. Says whether it is possible.
    pub fn rotor(&mut self, rotor: usize) -> bool {
        let lane = self.vehicle % LANES;
        let possible = self.accept(rotor, Quantity::Speed, IMPOSSIBLE_SPEED);
        if let Some(thrust) = self.measured_thrust(rotor % ARMS) {
            self.estimate.arms[self.vehicle / LANES].thrust[rotor % ARMS]
                .set_lane(lane, thrust.max(IDLE_THRUST));
        }
        possible
    }

    /// The same for an arm, whose newest reading is this `tilt` (rad) but for whole turns.
    pub fn tilt(&mut self, arm: usize, tilt: f64) {
        if self.accept(ROTORS + arm, Quantity::Tilt, f32::MAX) {
            self.set_tilt(arm, tilt);
        }
    }

    /// The same for each joint with a fresh reading, from the `measured` values that it was read from.
    pub fn values(&mut self, measured: &[f64; STATES]) {
        let fresh: [_; JOINTS] =
            std::array::from_fn(|joint| self.health.watches[joint].fresh >> (self.vehicle % LANES) & 1 == 1);
        let (airframe, rotors) = (self.setup.layout.airframe(self.vehicle), measured.as_chunks::<2>().0);
        for rotor in (0..ROTORS).filter(|&rotor| fresh[rotor]) {
            if self.rotor(rotor) {
                self.set_values(rotor, rotors[rotor]);
            }
        }
        for arm in (0..ARMS).filter(|arm| fresh[ROTORS + arm]) {
            let counts = |&rotor: &usize| airframe.working.contains(rotor) && self.reading(rotor).is_finite();
            let sum = |part: usize| {
                [arm, arm + ARMS].into_iter().filter(counts).map(|rotor| rotors[rotor][part]).sum()
            };
            let near = self.estimate.arms[self.vehicle / LANES].tilt[arm].0[self.vehicle % LANES];
            self.tilt(arm, airframe.actuation.reachable_tilt(f64::atan2(sum(0), sum(1)), near));
        }
    }

    /// Takes what has had no usable reading to be at its `target` already. The first commands are then
    /// the targets themselves, which is safe wherever the actuators are. A reading of rest may be
    /// wrong too, so no command leads from it, unless the rotors were `stopped`.
    pub fn assume(&mut self, target: &[f64; STATES], stopped: bool) {
        let (airframe, lane) = (self.setup.layout.airframe(self.vehicle), self.vehicle % LANES);
        let joints = Joints::default().toward_within(target, &airframe.actuation);
        let leads = self.setup.settings.gain * airframe.lags[0] > 1.0;
        for arm in 0..ARMS {
            let thrust = joints.thrust[arm].max(joints.thrust[arm + ARMS]);
            let least = if leads { thrust.min(AT_REST * AT_REST) } else { 0.0 };
            let believed = self.measured_thrust(arm).is_some_and(|measured| measured >= least);
            if !(stopped || believed) {
                self.estimate.arms[self.vehicle / LANES].thrust[arm].set_lane(lane, thrust.max(IDLE_THRUST));
                self.set_values(arm, target.as_chunks().0[arm]);
                self.set_values(arm + ARMS, target.as_chunks().0[arm + ARMS]);
            }
            if self.health.heard[ROTORS + arm] >> lane & 1 == 0 {
                let has_direction = thrust * airframe.kind.max_thrust > airframe.kind.tilt_hold_thrust;
                self.set_tilt(arm, if has_direction { joints.tilt[arm] } else { 0.0 });
            }
        }
    }

    fn reading(&self, joint: usize) -> f32 {
        self.health.watches[joint].reading.0[self.vehicle % LANES]
    }

    /// Starts a joint's watch if its reading is at most this large, and otherwise reports it.
    fn accept(&mut self, joint: usize, quantity: Quantity, largest: f32) -> bool {
        let (lane, reading) = (self.vehicle % LANES, self.reading(joint));
        self.health.heard[joint] |= u8::from(reading.is_finite()) << lane;
        if reading <= largest {
            self.health.watches[joint].start(quantity, lane);
        } else {
            self.health.report(joint, lane, quantity.fault(reading, 0.0));
        }
        reading <= largest
    }

    /// The rotors of an arm get about one command, so one that reads far less is not believed.
    fn measured_thrust(&self, arm: usize) -> Option<f64> {
        let working = self.setup.layout.airframe(self.vehicle).working;
        let heard = |&rotor: &usize| {
            working.contains(rotor) && self.health.heard[rotor] >> (self.vehicle % LANES) & 1 == 1
        };
        let speeds = [arm, arm + ARMS].into_iter().filter(heard).map(|rotor| self.reading(rotor));
        let thrusts = speeds.filter(|&speed| speed <= IMPOSSIBLE_SPEED).map(|speed| f64::from(speed * speed));
        thrusts.reduce(|a, b| if 3.0 * a.min(b) < a.max(b) { a.max(b) } else { a.midpoint(b) })
    }

    fn set_values(&mut self, rotor: usize, pair: [f64; 2]) {
        if let Some(values) = self.estimate.values.get_mut(self.vehicle / LANES) {
            let first = STATES * (self.vehicle % LANES) + 2 * rotor;
            (0..2).for_each(|part| set_value(values, first + part, pair[part]));
        }
    }

    fn set_tilt(&mut self, arm: usize, tilt: f64) {
        let (block, lane) = (self.vehicle / LANES, self.vehicle % LANES);
        let stops = self.setup.layout.blocks[block].airframes.dynamics.stops;
        let tilt = stops.map_or(tilt, |[least, most]| tilt.clamp(least.0[lane], most.0[lane]));
        let (arms, (sin, cos)) = (&mut self.estimate.arms[block], tilt.sin_cos());
        arms.tilt[arm].0[lane] = tilt;
        arms.direction[arm][0].set_lane(lane, sin);
        arms.direction[arm][1].set_lane(lane, cos);
    }
}
