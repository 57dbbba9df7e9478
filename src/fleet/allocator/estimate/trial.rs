//! The experiment that shows whether a reading follows its own commands.
//!
//! A small probe is added to the command, to each side in turn.
//! Second differences of the reading from slot to slot show its answer, and hide any drift. Wald's
//! sequential test weighs them, so a noisy reading takes longer and is no likelier to pass.

use super::tuning::{ENVELOPE_MARGIN, PROOF};
use super::watch::Comparison;

/// The least answer that a healthy joint gives within a slot, as a part of the probe, and the most.
const ANSWER: [f32; 2] = [0.5, 2.5];

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Trial {
    /// Whether the correction would raise the command. It sets the sign of the probe, so that two
    /// swapped readings get opposite ones.
    pub upward: bool,
    /// The sum and the number of the new gaps in this slot.
    sum: f32,
    count: u16,
    /// The mean gaps of the last two slots, the newer first.
    gaps: [f32; 2],
    /// The log of the odds that the reading follows.
    evidence: f32,
}

impl Trial {
    pub fn new(gap: f32) -> Self {
        Self { upward: gap < 0.0, sum: 0.0, count: 0, gaps: [gap; 2], evidence: 0.0 }
    }

    pub fn sample(&mut self, gap: f32) {
        (self.sum, self.count) = (self.sum + gap, self.count.saturating_add(1));
    }

    /// Ends the `slot` with this number. `probes` are its own and those of the two before.
    pub fn end_slot(&mut self, slot: u16, probes: [f32; 3], comparison: &Comparison, lane: usize) {
        let count = f32::from(self.count.max(1));
        let gap = if self.count > 0 { self.sum / count } else { comparison.gap.0[lane] };
        let bend = |[newest, middle, oldest]: [f32; 3]| newest - 2.0 * middle + oldest;
        let probe = if self.upward { bend(probes) } else { -bend(probes) };
        let answer = bend([gap, self.gaps[0], self.gaps[1]]) / probe;
        if slot > 0 && answer.is_finite() {
            // The only news of a reading that settles at once are the probe's steps, which pass for noise.
            let (noise, signal) = (comparison.noise.0[lane].powi(2) / count, (probe / 4.0).powi(2));
            let noise = if self.count > 0 { noise } else { noise.min(signal / 8.0) };
            // A joint that is being moved anyway answers less clearly.
            let doubt = noise + (ENVELOPE_MARGIN * comparison.width(lane)).powi(2);
            let answer = if answer > ANSWER[1] { 0.0 } else { answer.min(1.0) };
            let weight = ANSWER[0] * (answer - ANSWER[0] / 2.0) * signal / doubt;
            // It takes two slots to pass, and one of the wrong sign to fail. The first starts from an uncertain gap.
            let least = if slot == 1 { 0.0 } else { 2.0 * PROOF * (answer - ANSWER[0]).min(0.0) };
            self.evidence = (self.evidence + weight.clamp(least, 0.6 * PROOF)).min(PROOF);
        }
        if gap.is_finite() {
            self.gaps = [gap, self.gaps[0]];
        }
        (self.sum, self.count) = (0.0, 0);
    }

    /// Whether the reading follows, once that is clear.
    pub fn verdict(&self) -> Option<bool> {
        (self.evidence.abs() >= PROOF).then_some(self.evidence > 0.0)
    }

    /// The gap without the probe.
    pub fn gap(&self) -> f32 {
        self.gaps[0].midpoint(self.gaps[1])
    }
}
