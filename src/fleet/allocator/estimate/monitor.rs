//! What one joint's readings count for.

use super::trial::Trial;
use super::tuning::*;
use super::watch::{Comparison, Quantity};
use crate::fleet::FaultKind;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Standing {
    /// It reads what the model and its bias say.
    #[default]
    Following,
    /// It reads something else, and waits for a trial.
    Doubted,
    OnTrial(Trial),
    /// It did not pass its trial, so the joint is taken to obey until the next.
    Ignored,
    /// No joint gives such a reading, so the joint is taken to obey.
    Implausible,
    /// It keeps one value although its command moves.
    Stuck,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Monitor {
    pub standing: Standing,
    /// For how long it has had that (s).
    pub age: f32,
    /// A fault, and for how much longer it is reported (s).
    report: Option<(FaultKind, f32)>,
}

impl Monitor {
    pub fn fault(&self) -> Option<FaultKind> {
        self.report.map(|(kind, _)| kind)
    }

    /// Whether it is stuck, or has lately been set aside.
    pub fn is_suspect(&self) -> bool {
        self.standing == Standing::Stuck || self.fault().is_some_and(FaultKind::is_set_aside)
    }

    /// In s.
    pub fn stuck_for(&self) -> f32 {
        if self.standing == Standing::Stuck { self.age } else { 0.0 }
    }

    pub fn report(&mut self, kind: FaultKind) {
        self.report = Some((kind, REPORT_TIME));
    }

    /// Lets `dt` (s) pass. Says whether there is anything left to remember.
    pub fn wait(&mut self, dt: f32) -> bool {
        self.age += dt;
        // A reading that did not answer stays reported until it answers or agrees.
        let open = |kind| kind == FaultKind::Unanswered && self.standing != Standing::Following;
        let left = |(kind, time): (FaultKind, f32)| (kind, if open(kind) { time } else { time - dt });
        self.report = self.report.map(left).filter(|&(_, time)| time > 0.0);
        self.standing != Standing::Following || self.report.is_some()
    }

    /// Takes a fresh reading that is implausible. A rotor that is quicker than its model may give
    /// one for a moment.
    pub fn set_aside(&mut self, kind: FaultKind) {
        if self.standing != Standing::Implausible {
            self.enter(Standing::Implausible);
        }
        if self.age > REVIEW_PERIOD as f32 / 2.0 || !matches!(kind, FaultKind::TooSlow | FaultKind::TooFast) {
            self.report(kind);
        }
    }

    /// Takes one that is plausible.
    pub fn observe(&mut self, quantity: Quantity, comparison: &Comparison, lane: usize, bias: &mut f32) {
        let [departs, stays, moved] =
            [comparison.departs, comparison.stays, comparison.moved].map(|lanes| lanes >> lane & 1 == 1);
        match self.standing {
            Standing::Stuck if moved => self.enter(Standing::Following),
            Standing::Stuck => {}
            Standing::Implausible => self.enter(Standing::Following),
            _ if stays => {
                *bias = 0.0;
                self.enter(Standing::Stuck);
            }
            Standing::Following if departs => self.enter(Standing::Doubted),
            Standing::Doubted | Standing::Ignored if !departs => self.enter(Standing::Following),
            Standing::Ignored if self.age > TRIAL_TIME => self.enter(Standing::Doubted),
            _ => {}
        }
        if bias.abs() > NOTABLE && !self.fault().is_some_and(FaultKind::is_set_aside) {
            let weak = quantity == Quantity::Speed && *bias < 0.0;
            self.report(if weak { FaultKind::Weak } else { FaultKind::Biased });
        }
    }

    /// Acts on a doubt that has lasted, and that no lateness explains. A correction may shrink at
    /// once, and must pass a trial to grow. Says whether one has begun.
    pub fn begin_trial(&mut self, comparison: &Comparison, lane: usize, bias: &mut f32) -> bool {
        let gap = comparison.steady_gap.0[lane];
        let outside = comparison.outside(lane, gap);
        let misreads = self.fault().is_some_and(|kind| kind.is_set_aside() && kind != FaultKind::Unanswered);
        let lasting = self.standing == Standing::Doubted && self.age > SLOT as f32 / 2.0;
        if !lasting || misreads || outside.abs() < comparison.width(lane) {
            return false;
        }
        let kept = with(*bias, outside).clamp(bias.min(0.0), bias.max(0.0));
        let shrinks = std::mem::replace(bias, kept) != kept;
        self.enter(if shrinks { Standing::Following } else { Standing::OnTrial(Trial::new(gap)) });
        !shrinks
    }

    /// Ends a trial. One that was passed counts only if it was `fair`: a reading may have answered
    /// the probe of a joint whose own reading did not.
    pub fn end_trial(
        &mut self,
        quantity: Quantity,
        fair: bool,
        comparison: &Comparison,
        lane: usize,
        bias: &mut f32,
    ) {
        let Standing::OnTrial(trial) = self.standing else { return };
        let outside = comparison.outside(lane, trial.gap());
        match trial.verdict() {
            Some(true) if fair => {
                (*bias, self.report) = (with(*bias, outside), None);
                self.enter(Standing::Following);
            }
            Some(false) => {
                // A servo in its dead band does not answer either.
                if outside.abs() > if quantity == Quantity::Tilt { NOTABLE } else { RESOLUTION } {
                    self.report(FaultKind::Unanswered);
                }
                *bias = 0.0;
                self.enter(Standing::Ignored);
            }
            None if fair => self.enter(Standing::Ignored),
            _ => self.enter(Standing::Doubted),
        }
    }

    fn enter(&mut self, standing: Standing) {
        (self.standing, self.age) = (standing, 0.0);
    }
}

/// A `bias` with a further `gap` on top.
fn with(bias: f32, gap: f32) -> f32 {
    (1.0 + bias) * (1.0 + gap) - 1.0
}
