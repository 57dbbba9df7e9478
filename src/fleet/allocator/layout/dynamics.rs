//! The model of real actuators: their lags, rate limits and stops.

use std::f64::consts::{PI, TAU};

use fearless_simd::prelude::*;

use super::{Airframe, ChannelLimits};
use crate::dcc::progress;
use crate::fleet::allocator::simd::{Lanes, SIN_COS_ERROR, V, clamp, load, set_lane, signed_root};
use crate::fleet::joints::IDLE_THRUST;
use crate::fleet::{ROTORS, VehicleType};

/// Stands for no limit, and stays finite when multiplied.
const UNLIMITED: f64 = 1e30;
/// A joint goes the long way round only if that gets it this much nearer to its target (rad), so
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
    /// Whether any rotor can reverse.
    pub reversible: bool,
    /// How many of a vehicle's joints may go the long way round at once.
    pub max_unwinding: Lanes<f32>,
    pub channels: Vec<Limits>,
}

/// One channel of a block's vehicles.
#[derive(Clone, Debug)]
#[repr(C)] // Keeps what every tick reads together.
pub struct Limits {
    /// One over the square of the thrust below which a tilt slows down, and a rotor does not reverse.
    pub tilt_hold_gain: Lanes<f32>,
    pub idle_thrust: Lanes<f32>,
    /// The most thrust that is commanded in reverse.
    pub reverse_thrust: Lanes<f32>,
    /// The least and the most tilt (rad), unless all turn without end.
    pub stops: Option<Box<[Lanes; 2]>>,
    /// How far past a stop a target must lie for the joint to go the long way round (rad), unless no
    /// vehicle's range is wide enough for that.
    pub unwinding_threshold: Option<Lanes>,
    /// In rad/s.
    tilt_rate: Lanes,
    /// In 1/s.
    thrust_slew: Lanes,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            tilt_hold_gain: Lanes::all(1.0),
            idle_thrust: Lanes::all(IDLE_THRUST),
            reverse_thrust: Lanes::default(),
            stops: None,
            unwinding_threshold: None,
            tilt_rate: Lanes::all(1.0),
            thrust_slew: Lanes::all(1.0),
        }
    }
}

impl Limits {
    fn fill(&mut self, lane: usize, kind: &VehicleType, channel: &ChannelLimits) {
        self.tilt_rate.0[lane] = channel.tilt_rate;
        self.thrust_slew.0[lane] = kind.thrust_slew / channel.max_thrust;
        self.tilt_hold_gain.set_lane(lane, (kind.tilt_hold_thrust / channel.max_thrust).max(1e-8).powi(-2));
        self.idle_thrust.set_lane(lane, channel.least_thrust() * (1.0 + MARGIN));
        self.reverse_thrust.set_lane(lane, channel.reverse_thrust * (1.0 - MARGIN));
        if let Some([least, most]) = channel.stops_less(MARGIN) {
            let stops = self.stops.get_or_insert_with(|| Box::new([-UNLIMITED, UNLIMITED].map(Lanes::all)));
            set_lane(&mut **stops, lane, &[least, most]);
            if most - least > PI {
                let half_gap = (TAU - (most - least)).max(0.0) / 2.0;
                self.unwinding_threshold.get_or_insert(Lanes::all(UNLIMITED)).0[lane] =
                    half_gap + UNWINDING_HYSTERESIS;
            }
        }
    }

    /// The least and the most thrust that may be commanded, with a size of at most `full`. A rotor whose
    /// `side` is negative runs in reverse.
    #[inline(always)]
    pub fn thrusts<S: Simd>(&self, full: V<S, f32>, side: Option<V<S, f32>>) -> [V<S, f32>; 2] {
        let idle = self.idle_thrust.get(full.simd);
        let Some(side) = side else { return [idle, full] };
        let (reversed, most) = (side.simd_lt(0.0), full.min(self.reverse_thrust.get(full.simd)));
        [reversed.select(-most, idle), reversed.select(-idle, full)]
    }

    /// The nearest tilt to `tilt` that may be commanded.
    #[inline(always)]
    pub fn within_stops<S: Simd>(&self, tilt: V<S>) -> V<S> {
        match &self.stops {
            Some(stops) => clamp(tilt, load(tilt.simd, stops)),
            None => tilt,
        }
    }
}

impl Dynamics {
    /// With so many `channels`, and no vehicle yet.
    pub fn new(channels: usize) -> Self {
        Self {
            bandwidths: [Lanes::all(1.0); 3],
            lags_in_speed: None,
            reversible: false,
            max_unwinding: Lanes::all(1.0),
            channels: vec![Limits::default(); channels],
        }
    }

    pub fn fill(&mut self, lane: usize, airframe: &Airframe) {
        let Airframe { kind, actuation, lags, channels, .. } = airframe;
        self.bandwidths.iter_mut().zip(lags).for_each(|(bandwidth, lag)| bandwidth.0[lane] = lag.recip());
        if actuation.rotor_lag.is_some() {
            self.lags_in_speed.get_or_insert_default().0[lane] = 1.0;
        }
        self.reversible |= channels.iter().any(|channel| channel.reverse_thrust > 0.0);
        self.max_unwinding.0[lane] = (airframe.geometry().tilts().len() / 3).max(1) as f32;
        self.channels.iter_mut().zip(channels).for_each(|(limits, channel)| limits.fill(lane, kind, channel));
    }

    pub fn may_unwind(&self) -> bool {
        self.channels.iter().any(|limits| limits.unwinding_threshold.is_some())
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
        let mut steps = [Steps::default(); ROTORS];
        for (steps, limits) in steps.iter_mut().zip(&self.channels) {
            *steps = Steps { turn: per_step(limits.tilt_rate), thrust: per_step(limits.thrust_slew) };
        }
        Response {
            parts,
            leads: parts.map(|lanes| Lanes::from_fn(|lane| lanes.lane(lane).recip())),
            lags_in_speed: self.lags_in_speed,
            reversible: self.reversible,
            steps,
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
    reversible: bool,
    /// Per channel.
    steps: [Steps; ROTORS],
}

/// The most that a channel's tilt (rad) and its thrust change in a step.
#[derive(Clone, Copy, Debug, Default)]
struct Steps {
    turn: Lanes<f32>,
    thrust: Lanes<f32>,
}

impl Response {
    /// The change of a `channel`'s `thrust` under `command`.
    #[inline(always)]
    pub fn thrust_change<S: Simd>(&self, channel: usize, thrust: V<S, f32>, command: V<S, f32>) -> V<S, f32> {
        let limit = self.steps[channel].thrust.get(thrust.simd);
        clamp(self.toward(thrust, command, &self.parts), [-limit, limit])
    }

    /// The `thrust` after that change. It keeps a trace of thrust, which shows its direction.
    #[inline(always)]
    pub fn next_thrust<S: Simd>(&self, channel: usize, thrust: V<S, f32>, command: V<S, f32>) -> V<S, f32> {
        let (next, trace) = (thrust + self.thrust_change(channel, thrust, command), IDLE_THRUST as f32);
        if self.reversible { next.abs().max(trace).copysign(next) } else { next.max(trace) }
    }

    /// The most that a `channel` turns (rad).
    #[inline(always)]
    pub fn max_turn<S: Simd>(&self, simd: S, channel: usize) -> V<S, f32> {
        self.steps[channel].turn.get(simd)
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
        let (rising, falling) = (factors[0].get(simd), factors[1].get(simd));
        let in_speed = if self.reversible {
            // A rotor that reverses slows down first.
            let (speed, factor) =
                (signed_root(from), ((to - from) * from).simd_gt(0.0).select(rising, falling));
            let next = (signed_root(to) - speed).mul_add(factor, speed);
            next.mul_add(next.abs(), -from)
        } else {
            let (speed, factor) = (from.sqrt(), to.simd_gt(from).select(rising, falling));
            let next = (to.max(0.0).sqrt() - speed).mul_add(factor, speed).max(0.0);
            next.mul_add(next, -from)
        };
        lags_in_speed.get(simd).simd_gt(0.0).select(in_speed, in_thrust)
    }
}
