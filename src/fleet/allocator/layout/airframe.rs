//! What a vehicle's working rotors can do, in the forms that a tick reads.

use std::array::from_fn;
use std::f64::consts::PI;

use fearless_simd::prelude::*;
use nalgebra::{Matrix6, Vector6};

use super::bounds::Sectors;
use super::dynamics::Dynamics;
use crate::fleet::allocator::simd::{BlockValues, LANES, Lanes, V, load, read, set_lane};
use crate::fleet::joints::IDLE_THRUST;
use crate::fleet::vehicle::WrenchMatrix;
use crate::fleet::{ARMS, Actuation, ActuatorModel, Fleet, Mount, ROTORS, RotorSet, STATES, VehicleType};

/// Keeps commands this far inside their limits, so that rounding leaves them there.
const ROUNDING: f64 = 1e-10;
/// The most thrust that is commanded, as a part of the maximum.
pub const FULL_THRUST: f64 = 1.0 - ROUNDING;

/// A vehicle type with some set of working rotors.
#[derive(Clone, Debug)]
pub struct Airframe {
    pub kind: VehicleType,
    pub actuation: Actuation,
    pub working: RotorSet,
    /// Of a rising rotor, a falling rotor and a tilt (s).
    pub lags: [f64; 3],
    /// `A`, with zero columns for failed rotors. Real rotors of one arm share tilt and thrust, so
    /// each gets the mean of their columns.
    pub columns: WrenchMatrix,
    /// `A Aᵀ`, over the directions in which the rotors can point.
    pub gram: Matrix6<f64>,
}

impl Airframe {
    pub fn new(fleet: &Fleet, mount: &Mount, failed: RotorSet, model: ActuatorModel) -> Self {
        let (kind, actuation) = (fleet.type_of(mount).clone(), fleet.actuation(mount).clone());
        let (own, working) = (kind.wrench_matrix(), actuation.rotors.without(failed));
        let columns = WrenchMatrix::from_fn(|row, state| {
            let partner = (state + STATES / 2) % STATES;
            match (working.contains(state / 2), working.contains(partner / 2), model) {
                (false, ..) => 0.0,
                (true, true, ActuatorModel::Rotors) => f64::midpoint(own[(row, state)], own[(row, partner)]),
                (true, ..) => own[(row, state)],
            }
        });
        let usable = actuation.fixed_tilt().map(f64::sin_cos).map_or(columns, |(sin, cos)| {
            let along_axis =
                |row, rotor| sin * columns[(row, 2 * rotor)] + cos * columns[(row, 2 * rotor + 1)];
            WrenchMatrix::from_fn(|row, state| along_axis(row, state / 2) * [sin, cos][state % 2])
        });
        let default_lag = fleet.actuator_bandwidth().recip();
        let [rising, falling] = actuation.rotor_lag.unwrap_or([default_lag; 2]);
        let lags = [rising, falling, actuation.tilt_lag.unwrap_or(default_lag)];
        Self { kind, actuation, working, lags, columns, gram: usable * usable.transpose() }
    }

    /// The diagonal of `A Aᵀ` if every working rotor could push in every direction: a scale
    /// that stays positive when rank is lost.
    pub fn ideal_gram(&self) -> Vector6<f64> {
        let force = (self.working.count() as f64).max(1e-6) * self.kind.max_thrust.powi(2);
        let torque = force * self.kind.arms.iter().map(|arm| arm.length.powi(2)).fold(0.0, f64::max);
        Vector6::new(force, force, force, torque, torque, torque)
    }

    /// The least thrust that a working rotor is commanded, as a part of the maximum.
    pub fn least_thrust(&self) -> f64 {
        (self.actuation.idle_thrust + ROUNDING).max(IDLE_THRUST)
    }

    /// The least and the most tilt that is commanded (rad), if there are stops.
    pub fn stops(&self) -> Option<[f64; 2]> {
        let [least, most] = self.actuation.tilt_range?;
        let margin = ROUNDING.min((most - least) / 2.0);
        Some([least + margin, (most - margin).max(least + margin)])
    }

    /// The nearest values to a rotor's `[sin, cos]` that respect the idle speed and the stops.
    pub fn confine(&self, [sin, cos]: [f64; 2]) -> [f64; 2] {
        if self.actuation.idle_thrust == 0.0 && self.actuation.tilt_range.is_none() {
            return [sin, cos];
        }
        let (thrust, angle) = (sin.hypot(cos), sin.atan2(cos));
        let tilt = self.actuation.reachable_tilt(if thrust < 1e-6 { 0.0 } else { angle }, 0.0);
        let tilt = self.stops().map_or(tilt, |[least, most]| tilt.clamp(least, most));
        let thrust = (thrust * (tilt - angle).cos()).clamp(self.least_thrust(), FULL_THRUST);
        [thrust * tilt.sin(), thrust * tilt.cos()]
    }
}

/// A pair of states that moves as one: a rotor in the virtual model, an arm in the real one.
#[derive(Clone, Debug, Default)]
pub struct Channel {
    /// The `sin` and the `cos` column of `A`, over the effort weight.
    pub effectiveness: [[Lanes; 6]; 2],
    /// The effort weight times the number of working rotors. The channel's wrench is
    /// `weight · effectiveness · state`.
    pub weight: Lanes,
}

impl Channel {
    #[inline(always)]
    pub fn columns<S: Simd>(&self, simd: S) -> [[V<S>; 6]; 2] {
        [load(simd, &self.effectiveness[0]), load(simd, &self.effectiveness[1])]
    }

    /// The optimal state for a vehicle's `multipliers`, limits aside.
    #[inline(always)]
    pub fn unconstrained<S: Simd>(&self, simd: S, multipliers: &[V<S>; 6]) -> [V<S>; 2] {
        // The sin column has no vertical force and the cos column no horizontal one.
        let [sin, cos] = &self.effectiveness;
        let mut unconstrained = [
            sin[0].get(simd).mul_add(multipliers[0], sin[1].get(simd) * multipliers[1]),
            cos[2].get(simd) * multipliers[2],
        ];
        for axis in 3..6 {
            unconstrained[0] = sin[axis].get(simd).mul_add(multipliers[axis], unconstrained[0]);
            unconstrained[1] = cos[axis].get(simd).mul_add(multipliers[axis], unconstrained[1]);
        }
        unconstrained
    }
}

/// The rows of `A` over the effort weight, each in three parts of eight states.
pub type CommonEffectiveness = [[Lanes; 3]; 6];

/// The airframes of a block's eight vehicles. Blocks that are alike share one, which keeps it in
/// the first-level cache.
#[derive(Clone, Debug)]
pub struct Airframes {
    /// The real model uses the first six.
    pub channels: [Channel; ROTORS],
    /// `A Aᵀ` over the effort weight.
    pub gram: [[Lanes; 6]; 6],
    /// Present if the eight are intact and alike.
    pub common_effectiveness: Option<CommonEffectiveness>,
    /// Per rotor: 1 if it works, else 0.
    pub working: [Lanes; ROTORS],
    /// The same, per state.
    working_states: BlockValues,
    /// Whether all twelve rotors of all eight vehicles work.
    intact: bool,
    /// Per arm: one over the number of its working rotors, or 0.
    pub share: [Lanes; ARMS],
    /// The multiplier of force that asks a rotor for its maximum thrust.
    pub saturating_multiplier: Lanes,
    /// The most torque that a channel gives per unit of force (m).
    pub leverage: Lanes,
    /// Per rotor (N).
    pub max_thrust: Lanes,
    pub dynamics: Dynamics,
    /// Present if a vehicle's tilt range is at most half a turn.
    pub sectors: Option<Sectors>,
}

impl Airframes {
    /// From up to eight airframes with their effort weights. Unused lanes have no rotors.
    pub fn new<'a>(members: impl Iterator<Item = (&'a Airframe, f64)>, model: ActuatorModel) -> Self {
        let mut table = Self {
            channels: Default::default(),
            gram: Default::default(),
            common_effectiveness: None,
            working: Default::default(),
            working_states: [0.0; _],
            intact: false,
            share: Default::default(),
            saturating_multiplier: Lanes::ONES,
            leverage: Lanes::default(),
            max_thrust: Lanes::ONES,
            dynamics: Dynamics::default(),
            sectors: None,
        };
        for (lane, (airframe, effort_weight)) in members.enumerate() {
            table.fill(lane, airframe, effort_weight, model);
        }
        table.intact = table.working_states.iter().all(|&works| works == 1.0);
        let mut effectiveness =
            table.channels.iter().flat_map(|channel| channel.effectiveness.as_flattened());
        if table.intact && effectiveness.all(|lanes| lanes.0 == [lanes.0[0]; LANES]) {
            let entry =
                |axis: usize, state: usize| table.channels[state / 2].effectiveness[state % 2][axis].0[0];
            table.common_effectiveness = Some(from_fn(|axis| {
                from_fn(|third| Lanes(from_fn(|value| entry(axis, LANES * third + value))))
            }));
        }
        table
    }

    /// Eight of one vehicle's `values`, as from [`read`], with zeros for failed rotors.
    #[inline(always)]
    pub fn if_working<S: Simd>(&self, values: V<S>, lane: usize, third: usize) -> V<S> {
        if self.intact { values } else { values * read(values.simd, &self.working_states, lane, third) }
    }

    fn fill(&mut self, lane: usize, airframe: &Airframe, effort_weight: f64, model: ActuatorModel) {
        let Airframe { kind, working, columns, .. } = airframe;
        for rotor in (0..ROTORS).filter(|&rotor| working.contains(rotor)) {
            let channel =
                &mut self.channels[if model == ActuatorModel::Rotors { rotor % ARMS } else { rotor }];
            channel.weight.0[lane] += effort_weight;
            for part in 0..2 {
                let column = columns.column(2 * rotor + part);
                set_lane(&mut channel.effectiveness[part], lane, &(column / effort_weight));
                self.working_states[STATES * lane + 2 * rotor + part] = 1.0;
                let leverage = column.fixed_rows::<3>(3).norm() / kind.max_thrust;
                self.leverage.0[lane] = self.leverage.0[lane].max(leverage);
            }
            self.working[rotor].0[lane] = 1.0;
            self.share[rotor % ARMS].0[lane] =
                if working.contains((rotor + ARMS) % ROTORS) { 0.5 } else { 1.0 };
        }
        self.saturating_multiplier.0[lane] = effort_weight / kind.max_thrust;
        self.max_thrust.0[lane] = kind.max_thrust;
        set_lane(self.gram.as_flattened_mut(), lane, &(airframe.gram / effort_weight));
        self.dynamics.fill(lane, airframe);
        if let Some(stops) = airframe.stops().filter(|[least, most]| most - least <= PI) {
            self.sectors.get_or_insert_default().fill(lane, stops, airframe.least_thrust());
        }
    }
}
