//! The airframes of a block's eight vehicles, in the forms that a tick reads.

use std::array::from_fn;

use fearless_simd::prelude::*;

use super::dynamics::Dynamics;
use super::{Airframe, Effectors, Wiring};
use crate::fleet::allocator::simd::{BlockValues, LANES, LaneSet, Lanes, V, read, set_lane};
use crate::fleet::{ActuatorModel, ROTORS, STATES};

/// The rows of `A` over the effort weight, each in three parts of eight states.
pub type CommonEffectiveness = [[Lanes<f32>; 3]; 6];

/// Blocks that are alike share one, which keeps it in the first-level cache.
#[derive(Clone, Debug)]
pub struct Airframes {
    pub single: Effectors<f32>,
    pub double: Effectors<f64>,
    /// `A Aᵀ` over the effort weight.
    pub gram: [[Lanes; 6]; 6],
    /// Present if the eight are intact and alike.
    pub common_effectiveness: Option<CommonEffectiveness>,
    pub wiring: Wiring,
    pub effort_weight: Lanes<f32>,
    /// Per state: 1 if its rotor works, else 0. It is left out if all twelve of all eight do.
    pub working_states: Option<Box<BlockValues>>,
    /// Whether every channel is fixed at a tilt of zero.
    pub fixed: bool,
    /// The most torque that a channel gives, over the strongest rotor's thrust (m).
    pub leverage: Lanes,
    pub dynamics: Dynamics,
}

impl Airframes {
    /// From up to eight airframes with their effort weights.
    pub fn new(members: &[(&Airframe, f64)], model: ActuatorModel) -> Self {
        let wiring = Wiring::new(members.iter().map(|&(airframe, _)| airframe), model);
        let working = wiring.working;
        let intact = working == [LaneSet::MAX; ROTORS];
        let works = |state: usize| f64::from(working[state % STATES / 2] >> (state / STATES) & 1);

        let double = Effectors::<f64>::new(members, &wiring);
        let mut effectiveness =
            double.channels.iter().flat_map(|channel| channel.effectiveness.as_flattened());
        let alike = intact && effectiveness.all(|lanes| lanes.0 == [lanes.0[0]; LANES]);
        let entry =
            |axis: usize, state: usize| double.channels[state / 2].effectiveness[state % 2][axis].0[0];
        let row = |axis| from_fn(|third| Lanes::from_fn(|value| entry(axis, LANES * third + value)));

        let mut table = Self {
            single: Effectors::new(members, &wiring),
            gram: Default::default(),
            common_effectiveness: alike.then(|| from_fn(row)),
            effort_weight: Lanes::default(),
            working_states: (!intact)
                .then(|| Box::new(from_fn(|part| Lanes::from_fn(|value| works(LANES * part + value))))),
            fixed: members
                .iter()
                .flat_map(|(airframe, _)| &airframe.channels)
                .all(|channel| channel.fixed_tilt() == Some(0.0)),
            leverage: Lanes::default(),
            dynamics: Dynamics::new(wiring.channels),
            double,
            wiring,
        };
        for (lane, &(airframe, effort_weight)) in members.iter().enumerate() {
            let torques = (0..ROTORS)
                .map(|rotor| airframe.columns.fixed_view::<3, 2>(3, 2 * rotor).singular_values()[0]);
            table.effort_weight.set_lane(lane, effort_weight);
            table.leverage.0[lane] = torques.fold(0.0, f64::max) / airframe.kind.max_thrust;
            set_lane(table.gram.as_flattened_mut(), lane, &(airframe.gram / effort_weight));
            table.dynamics.fill(lane, airframe);
        }
        table
    }

    /// Eight of one vehicle's `values`, as from [`read`], with zeros for failed rotors.
    #[inline(always)]
    pub fn if_working<S: Simd>(&self, values: V<S, f32>, lane: usize, third: usize) -> V<S, f32> {
        match &self.working_states {
            Some(working) => values * read(values.simd, working, lane, third),
            None => values,
        }
    }
}
