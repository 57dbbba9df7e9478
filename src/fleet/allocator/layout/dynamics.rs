//! The model of real actuators: their lags, rate limits and stops.

use std::f64::consts::{PI, TAU};

use fearless_simd::prelude::*;

use super::Airframe;
use crate::dcc::progress;
use crate::fleet::allocator::simd::{Lanes, SIN_COS_ERROR, V, Vector, clamp, load, set_lane};
use crate::fleet::joints::IDLE_THRUST;

/// Stands for no limit, and stays finite when multiplied.
const UNLIMITED: f64 = 1e30;
/// An arm goes the long way round only if that gets it this much nearer to its target (rad), so
/// that a target that dithers at a stop does not send it back and forth.
const UNWINDING_HYSTERESIS: f64 = 0.1;

/// Keeps commands this far inside their limits (of the thrust, or rad), so that rounding leaves them there.
const MARGIN: f64 = 1.5 * SIN_COS_ERROR;
/// The most thrust that is commanded, as a part of the maximum.
pub const HIGHEST_COMMAND: f32 = (1.0 - MARGIN) as f32;

/// The actuators of a block's vehicles. Thrusts are parts of the maximum.
#[derive(Clone, Debug)]
pub struct Dynamics {
    /// One over the lag of a rising rotor, a falling rotor and a tilt (1/s).
    bandwidths: [Lanes; 3],
    /// 1 where the rotor's lag is on its speed and 0 where it is on its thrust, unless all are 0.
    lags_in_speed: Option<Lanes<f32>>,
    /// In rad/s.
    tilt_rate: Lanes,
    /// In 1/s.
    thrust_slew: Lanes,
    /// One over the square of the thrust below which a tilt slows down.
    pub tilt_hold_gain: Lanes<f32>,
    pub idle_thrust: Lanes<f32>,
    /// The least and the most tilt (rad), unless all turn without end.
    pub stops: Option<[Lanes; 2]>,
    /// How far past a stop a target must lie for the arm to go the long way round (rad), unless no
    /// vehicle's range is wide enough for that.
    pub unwinding_threshold: Option<Lanes>,
    /// How many of a vehicle's arms may do so at once.
    pub max_unwinding: Lanes<f32>,
}

impl Default for Dynamics {
    fn default() -> Self {
        Self {
            bandwidths: [Lanes::all(1.0); 3],
            lags_in_speed: None,
            tilt_rate: Lanes::all(1.0),
            thrust_slew: Lanes::all(1.0),
            tilt_hold_gain: Lanes::all(1.0),
            idle_thrust: Lanes::all(IDLE_THRUST),
            stops: None,
            unwinding_threshold: None,
            max_unwinding: Lanes::all(1.0),
        }
    }
}

impl Dynamics {
    pub fn fill(&mut self, lane: usize, airframe: &Airframe) {
        let Airframe { kind, actuation, lags, .. } = airframe;
        self.bandwidths.iter_mut().zip(lags).for_each(|(bandwidth, lag)| bandwidth.0[lane] = lag.recip());
        if actuation.rotor_lag.is_some() {
            self.lags_in_speed.get_or_insert_default().0[lane] = 1.0;
        }
        self.tilt_rate.0[lane] = kind.tilt_rate;
        self.thrust_slew.0[lane] = kind.thrust_slew / kind.max_thrust;
        self.tilt_hold_gain.set_lane(lane, (kind.tilt_hold_thrust / kind.max_thrust).max(1e-8).powi(-2));
        self.idle_thrust.set_lane(lane, airframe.least_thrust() * (1.0 + MARGIN));
        self.max_unwinding.0[lane] = (kind.arms.len() / 3).max(1) as f32;
        if let Some([least, most]) = airframe.stops_less(MARGIN) {
            set_lane(self.stops.get_or_insert([-UNLIMITED, UNLIMITED].map(Lanes::all)), lane, &[least, most]);
            if most - least > PI {
                let half_gap = (TAU - (most - least)).max(0.0) / 2.0;
                self.unwinding_threshold.get_or_insert(Lanes::all(UNLIMITED)).0[lane] =
                    half_gap + UNWINDING_HYSTERESIS;
            }
        }
    }

    /// The nearest tilt to `tilt` that may be commanded.
    #[inline(always)]
    pub fn within_stops<S: Simd>(&self, tilt: V<S>) -> V<S> {
        match &self.stops {
            Some(stops) => clamp(tilt, load(tilt.simd, stops)),
            None => tilt,
        }
    }

    /// The model for a step of `dt` (s).
    pub fn discretised(&self, dt: f64) -> Response {
        // Vehicles are mostly alike, and the exponential is slow.
        let mut last = (f64::NAN, 0.0);
        let mut part = |bandwidth: f64| {
            if bandwidth != last.0 {
                last = (bandwidth, progress(bandwidth, dt));
            }
            last.1
        };
        let parts = self.bandwidths.map(|lanes| Lanes::<f32>::from_fn(|lane| part(lanes.0[lane])));
        let per_step = |rate: Lanes| Lanes::from_fn(|lane| rate.0[lane] * dt);
        Response {
            parts,
            leads: parts.map(|lanes| Lanes::from_fn(|lane| lanes.lane(lane).recip())),
            lags_in_speed: self.lags_in_speed,
            max_turn: per_step(self.tilt_rate),
            max_thrust_change: per_step(self.thrust_slew),
        }
    }
}

/// How a block's actuators follow a command over one step, and the inverse of that.
#[derive(Clone, Debug)]
pub struct Response {
    /// The part of the way to its command that a rising rotor, a falling rotor and a tilt cover.
    parts: [Lanes<f32>; 3],
    /// One over each of those.
    leads: [Lanes<f32>; 3],
    lags_in_speed: Option<Lanes<f32>>,
    /// In rad.
    pub max_turn: Lanes<f32>,
    max_thrust_change: Lanes<f32>,
}

impl Response {
    /// The change of `thrust` under `command`.
    #[inline(always)]
    pub fn thrust_change<S: Simd>(&self, thrust: V<S, f32>, command: V<S, f32>) -> V<S, f32> {
        let limit = self.max_thrust_change.get(thrust.simd);
        clamp(self.toward(thrust, command, &self.parts), [-limit, limit])
    }

    /// The command under which `thrust` becomes `next`.
    #[inline(always)]
    pub fn thrust_command<S: Simd>(&self, thrust: V<S, f32>, next: V<S, f32>) -> V<S, f32> {
        thrust + self.toward(thrust, next, &self.leads)
    }

    /// The turn of a tilt whose command leads it by `lead` (rad), its rate limit aside.
    #[inline(always)]
    pub fn turn<S: Simd>(&self, lead: V<S, f32>) -> V<S, f32> {
        lead * self.parts[2].get(lead.simd)
    }

    /// The inverse of [`Response::turn`].
    #[inline(always)]
    pub fn tilt_lead<S: Simd>(&self, turn: V<S, f32>) -> V<S, f32> {
        turn * self.leads[2].get(turn.simd)
    }

    /// The change of thrust that goes a rising or falling `factors` of the way from `from` to `to`.
    #[inline(always)]
    fn toward<S: Simd>(&self, from: V<S, f32>, to: V<S, f32>, factors: &[Lanes<f32>; 3]) -> V<S, f32> {
        let simd = from.simd;
        let in_thrust = (to - from) * factors[0].get(simd);
        let Some(lags_in_speed) = &self.lags_in_speed else { return in_thrust };
        let (speed, factor) =
            (from.sqrt(), to.simd_gt(from).select(factors[0].get(simd), factors[1].get(simd)));
        let next = (to.max(0.0).sqrt() - speed).times_plus(factor, speed).max(0.0);
        lags_in_speed.get(simd).simd_gt(0.0).select(next.times_plus(next, -from), in_thrust)
    }
}
