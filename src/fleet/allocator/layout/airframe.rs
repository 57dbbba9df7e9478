//! What a vehicle's working rotors can do, in the forms that a tick reads.

use std::array::from_fn;

use fearless_simd::prelude::*;
use nalgebra::{Matrix6, Vector6};

use crate::fleet::allocator::simd::{BlockValues, LANES, Lanes, V, load, read, set_lane};
use crate::fleet::vehicle::WrenchMatrix;
use crate::fleet::{ARMS, ActuatorModel, ROTORS, RotorSet, STATES, VehicleType};

/// A vehicle type with some set of working rotors.
#[derive(Clone, Debug)]
pub struct Airframe {
    pub kind: VehicleType,
    pub working: RotorSet,
    /// `A`, with zero columns for failed rotors. Real rotors of one arm share tilt and thrust, so
    /// each gets the mean of their columns.
    pub columns: WrenchMatrix,
    /// `A Aᵀ`.
    pub gram: Matrix6<f64>,
}

impl Airframe {
    pub fn new(kind: &VehicleType, working: RotorSet, model: ActuatorModel) -> Self {
        let own = kind.wrench_matrix();
        let columns = WrenchMatrix::from_fn(|row, state| {
            let partner = (state + STATES / 2) % STATES;
            match (working.contains(state / 2), working.contains(partner / 2), model) {
                (false, ..) => 0.0,
                (true, true, ActuatorModel::Rotors) => f64::midpoint(own[(row, state)], own[(row, partner)]),
                (true, ..) => own[(row, state)],
            }
        });
        Self { kind: kind.clone(), working, columns, gram: columns * columns.transpose() }
    }

    /// The diagonal of `A Aᵀ` if every working rotor could push in every direction: a scale
    /// that stays positive when rank is lost.
    pub fn ideal_gram(&self) -> Vector6<f64> {
        let force = (self.working.count() as f64).max(1e-6) * self.kind.max_thrust.powi(2);
        let torque = force * self.kind.arms.iter().map(|arm| arm.length.powi(2)).fold(0.0, f64::max);
        Vector6::new(force, force, force, torque, torque, torque)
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
    /// In rad/s.
    pub tilt_rate: Lanes,
    /// In maximum thrusts per second.
    pub thrust_slew: Lanes,
    /// One over the square of the thrust, in maximum thrusts, below which a tilt slows down.
    pub tilt_hold_gain: Lanes,
}

impl Airframes {
    /// From up to eight airframes with their effort weights. Unused lanes have no rotors.
    pub fn new<'a>(members: impl Iterator<Item = (&'a Airframe, f64)>, model: ActuatorModel) -> Self {
        let ones = Lanes([1.0; LANES]);
        let mut table = Self {
            channels: Default::default(),
            common_effectiveness: None,
            working: Default::default(),
            working_states: [0.0; _],
            intact: false,
            share: Default::default(),
            saturating_multiplier: ones,
            leverage: Lanes::default(),
            max_thrust: ones,
            tilt_rate: ones,
            thrust_slew: ones,
            tilt_hold_gain: ones,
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
        self.tilt_rate.0[lane] = kind.tilt_rate;
        self.thrust_slew.0[lane] = kind.thrust_slew / kind.max_thrust;
        self.tilt_hold_gain.0[lane] = (kind.tilt_hold_thrust / kind.max_thrust).max(1e-8).powi(-2);
    }
}
