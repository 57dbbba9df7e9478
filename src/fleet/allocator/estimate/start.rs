//! Starting the estimate, from first readings or without any.

use fearless_simd::Fallback;
use fearless_simd::prelude::*;

use super::nominal::Quantity;
use super::readings::Readings;
use super::review::{Review, Use};
use crate::fleet::allocator::layout::Airframe;
use crate::fleet::allocator::simd::{
    LANES, LaneSet, Lanes, Vector, lane_set, mask, members, only, set_value, splat32,
};
use crate::fleet::joints::IDLE_THRUST;
use crate::fleet::{ARMS, Joints, ROTORS, STATES};

/// No rotor turns faster than this, as a part of its full speed, and no arm has turned further (rad).
const IMPOSSIBLE_SPEED: f32 = 1.3;
const IMPOSSIBLE_TILT: f64 = 1e9;
/// A first reading under this part of the maximum thrust is one of rest, or a tenth of the speed.
const AT_REST: f32 = 0.011;

impl Review<'_> {
    /// Lets the reading of the joint with this `index` become the estimate in some `lanes`.
    #[inline(always)]
    pub fn start<S: Simd>(&mut self, simd: S, index: usize, readings: &Readings, lanes: LaneSet) {
        let arm = index % ARMS;
        let (quantity, reading, possible) = if index < ROTORS {
            let speed = readings.speeds[index].get(simd);
            (Quantity::Speed, speed, lanes & lane_set(speed.simd_le(IMPOSSIBLE_SPEED)))
        } else {
            let tilt = readings.tilts[arm].get(simd);
            let possible = lanes & lane_set(tilt.abs().simd_le(IMPOSSIBLE_TILT));
            self.set_tilt(arm, tilt, possible);
            for bound in &mut self.arms.tilt_envelope[arm] {
                bound.set_where(
                    mask::<S, f32>(simd, possible),
                    (tilt - self.arms.tilt[arm].get(simd)).single(),
                );
            }
            (Quantity::Tilt, (tilt - self.tilt_origin(simd, arm)).single(), possible)
        };
        self.health.heard[index] |= lanes & lane_set(reading.is_finite());
        self.health.known[arm][usize::from(quantity == Quantity::Tilt)] |= possible;
        self.health.monitors[index].start(quantity, reading, [lanes, possible], self.now);
        if quantity == Quantity::Speed {
            self.start_thrust(simd, arm, possible);
        }
    }

    #[inline(always)]
    fn start_thrust<S: Simd>(&mut self, simd: S, arm: usize, lanes: LaneSet) {
        let (mut least, mut most) = (splat32(simd, f32::MAX), splat32(simd, IDLE_THRUST as f32));
        for rotor in [arm, arm + ARMS] {
            let speed = self.health.monitors[rotor].reading.get(simd);
            let (thrust, works) = (speed * speed, mask::<S, f32>(simd, self.airframes.working[rotor]));
            let counts = works & thrust.is_finite();
            (least, most) = (counts.select(least.min(thrust), least), counts.select(most.max(thrust), most));
        }
        // The two rotors of an arm get one command, so one that reads far less is not believed.
        let (thrust, these) =
            ((least * 3.0).simd_lt(most).select(most, (least + most) * 0.5), mask::<S, f32>(simd, lanes));
        let [low, high] = &mut self.arms.thrust_envelope[arm];
        for field in [&mut self.arms.nominal_thrust[arm], low, high] {
            field.set_where(these, thrust);
        }
        let spinning_up = if self.may_spin_up { lanes & lane_set(thrust.simd_lt(AT_REST)) } else { 0 };
        self.arms.corrections[arm]
            .spinning_up
            .set_where(these, only(mask::<S, f32>(simd, spinning_up), splat32(simd, 1.0)));
        self.arms.corrected |= spinning_up != 0;
        self.began_spin_up |= spinning_up;
    }

    /// Before `readings` from `measured` values start the estimate: copies the values of virtual
    /// rotors, and puts each tilt, exactly, on a turn within its range.
    pub fn prepare_start<'a>(
        &mut self,
        measured: &[[f64; STATES]],
        airframe_of: impl Fn(usize) -> &'a Airframe,
        readings: &mut Readings,
        usage: Use,
    ) {
        for index in 0..ROTORS + ARMS {
            for lane in members(readings.present[index] & self.in_use(index) & self.starting(index, usage)) {
                let (rotors, speed) =
                    (measured[lane].as_chunks::<2>().0, |rotor: usize| readings.speeds[rotor].0[lane]);
                if let Some(arm) = index.checked_sub(ROTORS) {
                    let airframe = airframe_of(lane);
                    let counted = [arm, arm + ARMS].map(|rotor| {
                        if airframe.working.contains(rotor) && speed(rotor).is_finite() {
                            rotors[rotor]
                        } else {
                            [0.0; 2]
                        }
                    });
                    let angle = (counted[0][0] + counted[1][0]).atan2(counted[0][1] + counted[1][1]);
                    readings.tilts[arm].0[lane] =
                        airframe.actuation.reachable_tilt(angle, self.arms.tilt[arm].0[lane]);
                } else if let Some(values) = self.values.as_mut().filter(|_| speed(index) <= IMPOSSIBLE_SPEED)
                {
                    (0..2).for_each(|part| {
                        set_value(values, STATES * lane + 2 * index + part, rotors[index][part])
                    });
                }
            }
        }
    }

    /// Whether every thrust and tilt of the first `vehicles` has been read or assumed.
    pub fn knows_all(&self, vehicles: usize) -> bool {
        let parts = if self.values.is_some() { 1 } else { 2 };
        self.health
            .known
            .iter()
            .all(|known| known[..parts].iter().all(|lanes| lanes.trailing_ones() as usize >= vehicles))
    }

    /// Takes whatever has had no usable reading to be at its `targets` already. The first commands
    /// are then the targets themselves, which is safe wherever the actuators are.
    pub fn assume<'a>(&mut self, targets: &[[f64; STATES]], airframe_of: impl Fn(usize) -> &'a Airframe) {
        let (known, mut tilts) = (
            std::mem::replace(&mut self.health.known, [[LaneSet::MAX; 2]; ARMS]),
            [Lanes::<f64>::default(); ARMS],
        );
        for (lane, target) in targets.iter().enumerate().take(LANES) {
            let Airframe { kind, actuation, .. } = airframe_of(lane);
            let joints = Joints::default().toward_within(target, actuation);
            for arm in 0..ARMS {
                let thrust = joints.thrust[arm].max(joints.thrust[arm + ARMS]);
                tilts[arm].0[lane] =
                    if thrust * kind.max_thrust > kind.tilt_hold_thrust { joints.tilt[arm] } else { 0.0 };
                if known[arm][0] >> lane & 1 == 0 {
                    self.arms.nominal_thrust[arm].set_lane(lane, thrust.max(IDLE_THRUST));
                    for state in [2 * arm, 2 * arm + 1, 2 * (arm + ARMS), 2 * (arm + ARMS) + 1] {
                        self.values
                            .iter_mut()
                            .for_each(|values| set_value(values, STATES * lane + state, target[state]));
                    }
                }
            }
        }
        (0..ARMS).for_each(|arm| self.set_tilt(arm, tilts[arm].get(Fallback::new()), !known[arm][1]));
    }
}
