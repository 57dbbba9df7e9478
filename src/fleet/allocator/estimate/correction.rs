//! How the monitors' findings enter the estimate.

use fearless_simd::Fallback;
use fearless_simd::prelude::*;

use super::review::Review;
use crate::fleet::allocator::signals::Correction;
use crate::fleet::allocator::simd::{LaneSet, V, Vector, mask, only, sin_cos, splat32, store};
use crate::fleet::joints::IDLE_THRUST;
use crate::fleet::{ARMS, ROTORS};

impl Review<'_> {
    /// Brings the estimate up to date with the monitor of the joint with this `index`. The estimate
    /// `jumps` where the joint is stuck or has just come free.
    #[inline(always)]
    pub fn correct<S: Simd>(&mut self, simd: S, index: usize, jumps: LaneSet) {
        let Some(arm) = index.checked_sub(ROTORS) else {
            return self.correct_thrust(simd, index % ARMS, jumps);
        };
        let (monitor, correction) = (&self.health.monitors[index], &mut self.arms.corrections[arm]);
        let stuck = mask::<S, f32>(simd, monitor.stuck);
        correction.tilt_offset = monitor.correction;
        correction.turns.set(only(!stuck, splat32(simd, 1.0)));
        let tilt = stuck.select(monitor.smooth.get(simd), monitor.reading.get(simd));
        self.set_tilt(arm, self.health.tilt_origins[arm].get(simd) + tilt.double(), jumps);
    }

    /// Forgets what was learnt of a rotor that has been marked as failed or restored.
    pub fn forget_rotor(&mut self, lane: usize, rotor: usize) {
        let (simd, monitor) = (Fallback::new(), &mut self.health.monitors[rotor]);
        monitor.forget(simd, 1 << lane, self.now);
        (monitor.smooth.0[lane], self.arms.thrust_envelope[rotor % ARMS][0].0[lane]) = (0.0, 0.0);
        self.correct_thrust(simd, rotor % ARMS, 1 << lane);
        self.arms.corrected = self.arms.corrections != [Correction::default(); ARMS];
    }

    /// Moves an arm's estimate in some `lanes`. Its envelope stays where it is.
    #[inline(always)]
    pub fn set_tilt<S: Simd>(&mut self, arm: usize, tilt: V<S>, lanes: LaneSet) {
        let (simd, before) = (tilt.simd, self.arms.tilt[arm].get(tilt.simd));
        let tilt = mask::<S, f64>(simd, lanes).select(self.airframes.dynamics.within_stops(tilt), before);
        for bound in &mut self.arms.tilt_envelope[arm] {
            bound.set(bound.get(simd) - (tilt - before).single());
        }
        self.arms.tilt[arm].set(tilt);
        store(sin_cos([tilt])[0], &mut self.arms.direction[arm]);
    }

    #[inline(always)]
    fn correct_thrust<S: Simd>(&mut self, simd: S, arm: usize, jumps: LaneSet) {
        let (zero, one) = (splat32(simd, 0.0), splat32(simd, 1.0));
        let (mut gain, mut offset, mut count) = (zero, zero, zero);
        for rotor in [arm, arm + ARMS] {
            let (monitor, working) = (&self.health.monitors[rotor], self.airframes.working[rotor]);
            // Nothing can make up for a stuck virtual rotor, so it is only reported.
            let stuck = if self.values.is_none() { monitor.stuck } else { 0 };
            let (speed, scale) = (monitor.smooth.get(simd), monitor.correction.get(simd) + 1.0);
            offset += only(mask::<S, f32>(simd, working & stuck), speed * speed);
            gain += only(mask::<S, f32>(simd, working & !stuck), scale * scale);
            count += only(mask::<S, f32>(simd, working), one);
        }
        let (gain, offset) = (count.simd_gt(0.0).select(gain / count, one), offset / count.max(1.0));

        // The estimated thrust goes on smoothly, so that no lead amplifies the correction.
        let correction = &mut self.arms.corrections[arm];
        let before = correction.thrust_gain.get(simd);
        let rescaled = mask::<S, f32>(simd, !jumps) & gain.simd_ne(before);
        let [low, high] = &mut self.arms.thrust_envelope[arm];
        for field in [&mut self.arms.nominal_thrust[arm], low, high] {
            let thrust = field.get(simd);
            field.set_where(rescaled, (thrust * before / gain).max(IDLE_THRUST as f32).min(thrust.max(1.0)));
        }
        correction.thrust_gain.set(gain);
        correction.thrust_offset.set(offset);
    }
}
