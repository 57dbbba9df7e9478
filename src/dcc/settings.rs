//! The choices that shape the law.

use serde::{Deserialize, Serialize};

use super::Error;

/// Which variant of DCC runs. Both come to rest at the same states.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
pub enum Law {
    /// The law as published: a limit is active while the state violates it. Sampled, it chatters.
    Paper,
    /// A limit is active when the step's target would violate it. The step is discretised exactly
    /// and aims ahead of a moving optimum.
    #[default]
    Predictive,
}

/// The weight `p₂²` of the penalty `p₂² g² / 2` on a violated limit `g`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stiffness {
    /// The paper's rule `p₂² ≥ (ratio − 1) ‖Q‖ / ‖GᵀG‖`, met for every set of active rows. The
    /// penalty is then about `ratio` times as stiff as the cost. The paper advises over 1000.
    Ratio(f64),
    /// This weight, in units of cost per squared unit of `g`.
    Fixed(f64),
}

/// How the penalty sets in at a limit.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Barrier {
    /// At the limit itself: the paper's barrier for `p₁ → ∞`.
    Sharp,
    /// Gradually, as the square of `ln(1 + exp(p₁ g)) / p₁`. The state rests a few `1 / p₁`
    /// inside the limit.
    Smooth {
        /// `p₁`, per unit of `g`.
        sharpness: f64,
    },
}

impl Barrier {
    /// The first and second derivative of the penalty at a row's value `g`, per unit of stiffness.
    pub(super) fn derivatives(self, g: f64) -> (f64, f64) {
        match self {
            Self::Sharp => (g.max(0.0), f64::from(g > 0.0)),
            Self::Smooth { sharpness } => {
                let s = sharpness * g;
                let softplus = s.max(0.0) + (-s.abs()).exp().ln_1p();
                let logistic = 1.0 / (1.0 + (-s).exp());
                (logistic * softplus / sharpness, logistic * (logistic + (1.0 - logistic) * softplus))
            }
        }
    }
}

/// The settings of a [`Controller`](super::Controller).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Settings {
    /// The variant of the law.
    pub law: Law,
    /// `K`, the rate at which the state approaches the optimum (1/s).
    pub gain: f64,
    /// The time between ticks (s).
    pub dt: f64,
    /// The weight of the penalty on limits.
    pub stiffness: Stiffness,
    /// The shape of the penalty on limits.
    pub barrier: Barrier,
    /// The most Newton passes that the predictive law makes in a tick.
    pub max_passes: usize,
    /// No entry of `η` exceeds this many times `1 + max |x|`. Lower it for a strongly nonlinear
    /// problem, whose derivatives hold only nearby.
    pub step_limit: f64,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            law: Law::default(),
            gain: 500.0,
            dt: 1e-3,
            stiffness: Stiffness::Ratio(1e7),
            barrier: Barrier::Sharp,
            max_passes: 20,
            step_limit: 10.0,
        }
    }
}

impl Settings {
    pub(super) fn validate(&self) -> Result<(), Error> {
        Error::expect_positive("gain", self.gain)?;
        Error::expect_positive("dt", self.dt)?;
        Error::expect_positive("max_passes", self.max_passes as f64)?;
        Error::expect_positive("step_limit", self.step_limit)?;
        if let Barrier::Smooth { sharpness } = self.barrier {
            Error::expect_positive("sharpness", sharpness)?;
        }
        match self.stiffness {
            Stiffness::Ratio(ratio) => Error::expect_positive("stiffness ratio less 1", ratio - 1.0),
            Stiffness::Fixed(weight) => Error::expect_positive("stiffness", weight),
        }
    }
}
