//! Starting the model, from first readings or without any.

use super::health::Health;
use super::watch::Quantity;
use crate::fleet::allocator::setup::Setup;
use crate::fleet::allocator::signals::Estimate;
use crate::fleet::allocator::simd::{LANES, set_lane, set_value};
use crate::fleet::geometry::reachable_tilt;
use crate::fleet::joints::IDLE_THRUST;
use crate::fleet::{JointValues, ROTORS, STATES, signed_square};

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
        let possible = self.accept(rotor, Quantity::Speed, IMPOSSIBLE_SPEED);
        let channel = self.setup.layout.airframe(self.vehicle).geometry().channel_of(rotor);
        if let Some(thrust) = self.measured_thrust(channel) {
            self.set_thrust(channel, thrust);
        }
        possible
    }

    /// The same for a tilt `joint`, whose newest reading is this `tilt` (rad) but for whole turns.
    pub fn tilt(&mut self, joint: usize, tilt: f64) {
        if self.accept(ROTORS + joint, Quantity::Tilt, f32::MAX) {
            self.set_tilt(joint, tilt);
        }
    }

    /// The same for each joint with a fresh reading, from the `measured` values that it was read from.
    pub fn values(&mut self, measured: &[f64; STATES]) {
        let (airframe, rotors) = (self.setup.layout.airframe(self.vehicle), measured.as_chunks::<2>().0);
        for rotor in airframe.working.iter() {
            if self.is_fresh(rotor) && self.rotor(rotor) {
                self.set_values(rotor, rotors[rotor]);
            }
        }
        for (joint, channel) in airframe.channels.iter().enumerate().take(airframe.geometry().tilts().len()) {
            if self.is_fresh(ROTORS + joint) {
                let counted = channel.working.iter().filter(|&rotor| self.reading(rotor).is_finite());
                let [sin, cos] = [0, 1].map(|part| counted.clone().map(|rotor| rotors[rotor][part]).sum());
                let near =
                    self.estimate.blocks[self.vehicle / LANES].channels[joint].tilt.0[self.vehicle % LANES];
                self.tilt(joint, reachable_tilt(channel.range, f64::atan2(sin, cos), near));
            }
        }
    }

    /// Whether [`Start::assume`] has nothing to do, whatever the target.
    pub fn is_complete(&self) -> bool {
        (0..self.setup.layout.airframe(self.vehicle).channels.len()).all(|channel| {
            self.health.heard[ROTORS + channel] >> (self.vehicle % LANES) & 1 == 1
                && self.measured_thrust(channel).is_some_and(|thrust| thrust.abs() >= AT_REST * AT_REST)
        })
    }

    /// Takes what has had no usable reading to be at its `target` already. The first commands are then
    /// the targets themselves, which is safe wherever the actuators are. A reading of rest may be
    /// wrong too, so no command leads from it, unless the rotors were `stopped`.
    pub fn assume(&mut self, target: &[f64; STATES], stopped: bool) {
        let (airframe, lane) = (self.setup.layout.airframe(self.vehicle), self.vehicle % LANES);
        let joints = JointValues::default().toward(target, airframe.geometry());
        let leads = self.setup.settings.gain * airframe.lags[0] > 1.0;
        for (index, channel) in airframe.channels.iter().enumerate() {
            let thrust =
                channel.working.iter().map(|rotor| joints.thrust[rotor]).reduce(f64::max).unwrap_or(0.0);
            let least = if leads { thrust.abs().min(AT_REST * AT_REST) } else { 0.0 };
            let believed = self.measured_thrust(index).is_some_and(|measured| measured.abs() >= least);
            if !(stopped || believed) {
                self.set_thrust(index, thrust);
                for rotor in airframe.geometry().channels()[index].iter() {
                    self.set_values(rotor, target.as_chunks().0[rotor]);
                }
            }
            if self.health.heard[ROTORS + index] >> lane & 1 == 0 {
                let has_direction = thrust * channel.max_thrust > airframe.kind.tilt_hold_thrust;
                self.set_tilt(index, if has_direction { joints.tilt[index] } else { 0.0 });
            }
        }
    }

    fn is_fresh(&self, joint: usize) -> bool {
        self.health.watches[joint].fresh >> (self.vehicle % LANES) & 1 == 1
    }

    fn reading(&self, joint: usize) -> f32 {
        self.health.watches[joint].reading.0[self.vehicle % LANES]
    }

    /// Starts a joint's watch if its reading is at most this large, and otherwise reports it.
    fn accept(&mut self, joint: usize, quantity: Quantity, largest: f32) -> bool {
        let (lane, reading) = (self.vehicle % LANES, self.reading(joint));
        self.health.heard[joint] |= u8::from(reading.is_finite()) << lane;
        if reading.abs() <= largest {
            self.health.watches[joint].start(quantity, lane);
        } else {
            self.health.report(joint, lane, quantity.fault(reading, 0.0));
        }
        reading.abs() <= largest
    }

    /// The rotors of a `channel` get about one command, so one that reads far less is not believed.
    fn measured_thrust(&self, channel: usize) -> Option<f64> {
        let working = self.setup.layout.airframe(self.vehicle).channels[channel].working;
        let heard =
            working.iter().filter(|&rotor| self.health.heard[rotor] >> (self.vehicle % LANES) & 1 == 1);
        let speeds = heard.map(|rotor| self.reading(rotor)).filter(|speed| speed.abs() <= IMPOSSIBLE_SPEED);
        let thrusts = speeds.map(|speed| signed_square(speed.into()));
        thrusts.reduce(|a, b| if 3.0 * a.min(b) < a.max(b) { a.max(b) } else { a.midpoint(b) })
    }

    fn set_thrust(&mut self, channel: usize, thrust: f64) {
        let channel = &mut self.estimate.blocks[self.vehicle / LANES].channels[channel];
        channel.thrust.set_lane(
            self.vehicle % LANES,
            if thrust < -IDLE_THRUST { thrust } else { thrust.max(IDLE_THRUST) },
        );
    }

    fn set_values(&mut self, rotor: usize, pair: [f64; 2]) {
        if let Some(values) = self.estimate.values.get_mut(self.vehicle / LANES) {
            let first = STATES * (self.vehicle % LANES) + 2 * rotor;
            (0..2).for_each(|part| set_value(values, first + part, pair[part]));
        }
    }

    fn set_tilt(&mut self, channel: usize, tilt: f64) {
        let (block, lane) = (self.vehicle / LANES, self.vehicle % LANES);
        let stops = self.setup.layout.blocks[block].airframes.dynamics.channels[channel].stops.as_deref();
        let tilt = stops.map_or(tilt, |[least, most]| tilt.clamp(least.0[lane], most.0[lane]));
        let channel = &mut self.estimate.blocks[block].channels[channel];
        channel.tilt.0[lane] = tilt;
        set_lane(&mut channel.direction, lane, &<[f64; 2]>::from(tilt.sin_cos()));
    }
}
