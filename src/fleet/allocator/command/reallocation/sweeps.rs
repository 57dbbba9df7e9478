//! The reallocation's sweeps over the fleet. Their unknowns are the channels' plans.

use fearless_simd::prelude::*;
use nalgebra::{Vector3, Vector6};

use super::block::RateLimitedBlock;
use super::margin::Margin;
use crate::fleet::Wrench;
use crate::fleet::allocator::command::inputs::{Inputs, Present};
use crate::fleet::allocator::dual::{Contacts, Evaluation, EvaluationSum, PriorityGroups};
use crate::fleet::allocator::layout::{Block, Field, with_states};
use crate::fleet::allocator::signals::BlockCommands;
use crate::fleet::allocator::simd::{splat32, with_simd};
use crate::fleet::allocator::tuning::budget::{CONTACT_STEP_WORK, PASS_WORK};
use crate::fleet::body::AccelerationField;

#[derive(Clone, Debug)]
pub struct Sweeps {
    blocks: Vec<RateLimitedBlock>,
    margins: Vec<Margin>,
}

impl Sweeps {
    pub fn new(blocks: &[Block]) -> Self {
        Self {
            blocks: blocks.iter().map(RateLimitedBlock::new).collect(),
            margins: vec![Margin::default(); blocks.len()],
        }
    }

    /// Linearises the channels at the estimate, which gives each a box.
    pub fn linearise(&mut self, inputs: &Inputs) -> Present {
        with_simd!(inputs.setup.settings.instruction_set, simd => {
            let mut sum = Present::sum(simd);
            for index in 0..self.blocks.len() {
                let (inputs, margin) = (&inputs.block(index), &mut self.margins[index]);
                with_states!(inputs.block, P => self.blocks[index].linearise::<_, P>(simd, inputs, margin, &mut sum));
            }
            sum.total()
        })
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
                self.blocks[index].evaluate(simd, &inputs.block(index), &self.margins[index], (&mut contacts, &mut sums));
            }
            let steps = contacts.steps as f64 / self.blocks.len() as f64;
            Evaluation { work: PASS_WORK + CONTACT_STEP_WORK * steps, ..sums.total() }
        })
    }

    /// Writes the `commands` for this `part` of the plans of the last pass. Returns the most that a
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
