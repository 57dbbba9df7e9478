//! When held joints give way. One may well be healthy, and must then not cost an axis or slow a step down.

/// The time constant with which a channel goes to a value that it is to keep (s). The others take over meanwhile.
pub const HOLD_LAG: f64 = 0.1;
/// Holds are eased while the wrench is further from its target than the first part of it, and dropped beyond the second.
const GAPS: [f64; 2] = [0.015, 0.15];

#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub enum Holds {
    #[default]
    Kept,
    /// Held joints move gently toward their targets.
    Eased,
    /// Held thrusts are free. Tilts are still eased, because a sudden turn upsets more than it helps.
    Dropped,
}

/// How far holds give way, and for how much longer (s).
#[derive(Clone, Copy, Debug, Default)]
pub struct Yielding(Holds, f64);

impl Yielding {
    /// Lets `dt` (s) pass.
    pub fn advance(&mut self, dt: f64) {
        *self = if self.1 > 0.0 { Self(self.0, self.1 - dt) } else { Self::default() };
    }

    pub fn holds(&self) -> Holds {
        self.0
    }

    /// Notes the `gap` between the wrench and its target, as a part of that. Says whether holds now give more way.
    pub fn note(&mut self, gap: f64) -> bool {
        let needed =
            [Holds::Kept, Holds::Eased, Holds::Dropped][GAPS.iter().filter(|&&limit| gap > limit).count()];
        let more = needed > self.0;
        if needed != Holds::Kept {
            *self = Self(if more { needed } else { self.0 }, HOLD_LAG);
        }
        more
    }
}
