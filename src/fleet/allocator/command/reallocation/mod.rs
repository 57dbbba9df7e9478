//! The reallocation's steps, each of which is one sweep over the fleet. Its unknowns are the channels' plans.

mod block;
mod margin;
mod pad_needs;
mod plans;

use fearless_simd::prelude::*;
use nalgebra::{Vector3, Vector6};

use self::block::RateLimitedBlock;
use self::margin::Margin;
use self::pad_needs::PadNeeds;
use super::inputs::Inputs;
use crate::fleet::Wrench;
use crate::fleet::allocator::dual::{Contacts, Evaluation, EvaluationSum, PriorityGroups};
use crate::fleet::allocator::layout::{Block, Field, with_states};
use crate::fleet::allocator::signals::BlockCommands;
use crate::fleet::allocator::simd::{add, converted, splat, splat32, total, with_simd};
use crate::fleet::body::AccelerationField;

#[derive(Clone, Debug)]
pub struct Reallocation {
    blocks: Vec<RateLimitedBlock>,
    margins: Vec<Margin>,
    /// Empty without pads.
    pad_needs: Vec<PadNeeds>,
}

/// The fleet at its estimate.
pub struct Present {
    /// The total rotor wrench.
    pub wrench: Wrench,
    /// The largest target thrust.
    pub peak: f64,
    /// The most that one vehicle's ideal plans lie outside their boxes.
    pub excess: f32,
}

impl Reallocation {
    pub fn new(blocks: &[Block], with_pads: bool) -> Self {
        Self {
            blocks: blocks.iter().map(|block| RateLimitedBlock::new(block, with_pads)).collect(),
            margins: vec![Margin::default(); blocks.len()],
            pad_needs: vec![PadNeeds::default(); if with_pads { blocks.len() } else { 0 }],
        }
    }

    /// Linearises the channels at the estimate, which gives each a box.
    pub fn linearise(&mut self, inputs: &Inputs) -> Present {
        with_simd!(inputs.setup.settings.instruction_set, simd => {
            let (mut wrench, mut peak, mut excess) = ([splat(simd, 0.0); 6], splat32(simd, 0.0), splat32(simd, 0.0));
            for index in 0..self.blocks.len() {
                let (of_block, margin) = (&inputs.block(index), &mut self.margins[index]);
                let block = with_states!(of_block.block, P => self.blocks[index].linearise::<_, P>(simd, of_block, margin, &mut peak));
                add(&mut wrench, &converted(inputs.setup.layout.blocks[index].single.on_payload(simd, block.wrench)));
                if let Some(needs) = self.pad_needs.get_mut(index) {
                    needs.start(&inputs.solution.own[index], block.wrench);
                }
                excess = excess.max(block.excess);
            }
            Present { wrench: total(&wrench), peak: peak.reduce_max().sqrt().into(), excess: excess.reduce_max().sqrt() }
        })
    }

    /// Forgives each pad what no plan can mend, given the payload's acceleration `now`.
    pub fn forgive_pads(&mut self, inputs: &Inputs, now: &AccelerationField) {
        with_simd!(inputs.setup.settings.instruction_set, simd => for index in 0..self.pad_needs.len() {
            self.pad_needs[index].forgive(simd, &inputs.setup.layout.blocks[index], now);
        });
    }

    /// How much of each group can be granted, in order of priority, before the payload accelerates
    /// away from a vehicle whose channels are still turning. `now` is its present acceleration.
    pub fn contact_safe_amounts(
        &mut self,
        inputs: &Inputs,
        now: &AccelerationField,
        groups: &PriorityGroups,
        holding_back: bool,
    ) -> Vector6<f64> {
        let (setup, margins, mut amounts) = (inputs.setup, &mut self.margins[..], groups.demanded);
        let blocks = &setup.layout.blocks[..margins.len()];
        with_simd!(setup.settings.instruction_set, simd => {
            let now = Field::new(simd, now);
            for index in 0..blocks.len() {
                margins[index].find(simd, &blocks[index].single, &now, inputs.planning.lead, holding_back);
            }
            for group in 0..6 {
                if amounts[group] == 0.0 {
                    continue;
                }
                let direction = groups.direction.column(group).into();
                let per_unit = Field::new(simd, &setup.fleet.field_implied_by(&direction, &Vector3::zeros()));
                let (demanded, mut allowed) = (amounts[group] as f32, splat32(simd, amounts[group] as f32));
                for index in 0..blocks.len() {
                    let cost = blocks[index].single.inertial_force(simd, &per_unit);
                    if !margins[index].covers(cost * allowed) {
                        allowed = margins[index].affordable(cost, allowed);
                    }
                }
                let allowed = allowed.reduce_min();
                amounts[group] = if allowed < demanded { allowed.into() } else { amounts[group] };
                if groups.demanded.as_slice()[group + 1..].iter().any(|&later| later > 0.0) {
                    for index in 0..blocks.len() {
                        margins[index].reserve(blocks[index].single.inertial_force(simd, &per_unit) * allowed);
                    }
                }
            }
        });
        amounts
    }

    /// The dual function at the multipliers `zeta`.
    pub fn pass(
        &mut self,
        inputs: &Inputs,
        zeta: &Wrench,
        field: &AccelerationField,
        with_jacobian: bool,
    ) -> Evaluation {
        with_simd!(inputs.setup.settings.instruction_set, simd => {
            let (mut sums, mut contacts) = (EvaluationSum::new(simd, zeta, field, with_jacobian), Contacts::new(simd));
            for index in 0..self.blocks.len() {
                let limits = (&self.margins[index], self.pad_needs.get(index).map(|needs| &needs.own));
                self.blocks[index].evaluate(simd, &inputs.block(index), limits, (&mut contacts, &mut sums));
            }
            sums.total()
        })
    }

    /// The most that the plans of the last pass leave a pad's limits by, as a part of one rotor's thrust.
    pub fn pad_violation(&self, inputs: &Inputs) -> f64 {
        if self.pad_needs.is_empty() {
            return 0.0;
        }
        with_simd!(inputs.setup.settings.instruction_set, simd => {
            let mut violation = splat(simd, 0.0);
            for index in 0..self.blocks.len() {
                violation = violation.max(self.blocks[index].pad_violation(simd, inputs.block(index).block));
            }
            violation.reduce_max()
        })
    }

    /// Writes the `commands` for this `part` of the plans of the last pass. Returns the most that an
    /// channel misses its plan by.
    pub fn command(&self, inputs: &Inputs, part: f64, commands: &mut [BlockCommands]) -> f64 {
        with_simd!(inputs.setup.settings.instruction_set, simd => {
            let mut miss = splat32(simd, 0.0);
            for index in 0..self.blocks.len() {
                let (inputs, block, commands) = (&inputs.block(index), &self.blocks[index], &mut commands[index]);
                miss = miss.max(with_states!(inputs.block, P => block.command::<_, P>(simd, inputs, part as f32, commands)));
            }
            miss.reduce_max().into()
        })
    }

    /// Fits the boxes to the plans of the last pass.
    pub fn narrow(&mut self, inputs: &Inputs) {
        with_simd!(inputs.setup.settings.instruction_set, simd => for index in 0..self.blocks.len() {
            self.blocks[index].narrow(simd, &inputs.block(index));
        });
    }
}
