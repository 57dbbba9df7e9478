//! The allocator beside a static mixer, over a seeded sample of plants.

use std::fmt;

use serde::Serialize;

use super::{Error, Method, Score, Trial};

/// The ranges that plants are drawn from, in s.
const ROTOR_LAG: [f64; 2] = [0.005, 0.1];
const TILT_LAG: [f64; 2] = [0.01, 0.09];
const DELAY: [f64; 2] = [0.0, 0.03];
const MOVE_TIME: [f64; 2] = [1.4, 3.0];
const RATES: [f64; 5] = [100.0, 200.0, 250.0, 500.0, 1000.0];
const LOW_THRUST: f64 = 0.85;

/// One plant, flown by each [`Method`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Comparison {
    /// The plant.
    #[serde(flatten)]
    pub trial: Trial,
    /// The static mixer's flight.
    pub mixer: Score,
    /// The allocator's, with the default fleet file.
    pub default_file: Score,
    /// The allocator's, with the true lags in its file.
    pub described: Score,
}

impl Comparison {
    /// Flies `trial` three times.
    ///
    /// # Errors
    /// A value is out of range.
    pub fn new(trial: Trial) -> Result<Self, Error> {
        let [mixer, default_file, described] =
            [Method::Mixer, Method::DefaultFile, Method::Described].map(|method| trial.fly(method));
        Ok(Self { trial, mixer: mixer?, default_file: default_file?, described: described? })
    }

    /// Whether a model of the lags should remove most of the mixer's error. It cannot remove what
    /// comes from a wrong thrust or a long delay, and a quick servo leaves little to remove.
    pub fn is_due_to_lags(&self) -> bool {
        self.trial.tilt_lag >= 0.03 && self.trial.delay <= 0.01 && self.trial.thrust_scale == 1.0
    }

    /// The largest error of `score` over the mixer's.
    pub fn ratio(&self, score: &Score) -> f64 {
        score.max_error_m / self.mixer.max_error_m
    }
}

/// The result of [`sweep`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Sweep {
    /// One per plant.
    pub plants: Vec<Comparison>,
}

/// Flies `count` plants, drawn by `seed` from the envelope that `docs/performance.md` gives. Each
/// figure is at an end of its range in half of them, because the corners are the hardest.
///
/// # Errors
/// None in practice: every plant in the envelope is valid.
pub fn sweep(count: usize, seed: u64) -> Result<Sweep, Error> {
    let mut rng = fastrand::Rng::with_seed(seed);
    let trials = (0..count).map(|_| {
        let mut draw = |[low, high]: [f64; 2]| {
            ((low + (high - low) * (2.0 * rng.f64() - 0.5).clamp(0.0, 1.0)) * 1e3).round() / 1e3
        };
        let (rising, falling, tilt_lag, move_time) =
            (draw(ROTOR_LAG), draw(ROTOR_LAG), draw(TILT_LAG), draw(MOVE_TIME));
        let delays = [draw(DELAY), draw([0.0, 0.01])];
        Trial {
            // Drag cannot brake a rotor as hard as its motor drives it.
            rotor_lag: [rising, falling.clamp(rising, 2.0 * rising)],
            tilt_lag,
            delay: delays[rng.usize(..2)],
            rate: RATES[rng.usize(..RATES.len())],
            thrust_scale: if rng.usize(..4) == 0 { LOW_THRUST } else { 1.0 },
            move_time,
            seed: rng.u64(..),
        }
    });
    Ok(Sweep { plants: trials.map(Comparison::new).collect::<Result<_, _>>()? })
}

impl Sweep {
    /// The plants on which the mixer holds the payload.
    pub fn held(&self) -> impl Iterator<Item = &Comparison> + Clone {
        self.plants.iter().filter(|plant| plant.mixer.held())
    }
}

impl fmt::Display for Sweep {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(
            f,
            "{:>13}{:>7}{:>7}{:>6}{:>8}{:>6}  | largest error (mm)",
            "rotor lag", "tilt", "delay", "rate", "thrust", "move"
        )?;
        writeln!(
            f,
            "{:>13}{:>7}{:>7}{:>6}{:>8}{:>6}  |{:>8}{:>14}{:>11}",
            "ms", "ms", "ms", "Hz", "%", "s", "mixer", "default file", "described"
        )?;
        for Comparison { trial, mixer, default_file, described } in &self.plants {
            let [rising, falling, tilt, delay] =
                [trial.rotor_lag[0], trial.rotor_lag[1], trial.tilt_lag, trial.delay].map(|time| 1e3 * time);
            let [mixer, default_file, described] = [mixer, default_file, described].map(|score| {
                if score.held() { format!("{:.1}", 1e3 * score.max_error_m) } else { "lost".into() }
            });
            let (rate, thrust, time) = (trial.rate, 100.0 * trial.thrust_scale, trial.move_time);
            writeln!(
                f,
                "{rising:>8.0},{falling:>4.0}{tilt:>7.0}{delay:>7.0}{rate:>6}{thrust:>8.0}{time:>6.2}  |{mixer:>8}{default_file:>14}{described:>11}"
            )?;
        }

        writeln!(
            f,
            "\nThe mixer holds the payload on {} of {} plants. On those:",
            self.held().count(),
            self.plants.len()
        )?;
        write!(
            f,
            "{:38}{:>7}{:>24}{:>13}{:>14}",
            "", "plants", "error over the mixer's", "most noise", "false alarms"
        )?;
        let mut row = |name: &str, scores: Vec<(f64, Score)>| {
            let mut ratios: Vec<f64> = scores.iter().map(|(ratio, _)| *ratio).collect();
            ratios.sort_by(f64::total_cmp);
            let Some(worst) = ratios.last() else { return Ok(()) };
            let errors = format!("median {:.2}, worst {worst:.2}", ratios[ratios.len() / 2]);
            let noise = scores.iter().map(|(_, score)| score.noise_ratio).fold(0.0, f64::max);
            let alarms = scores.iter().filter(|(_, score)| score.false_alarm).count();
            write!(f, "\n  {name:36}{:>7}{errors:>24}{noise:>13.2}{alarms:>14}", scores.len())
        };
        let described = |plant: &Comparison| (plant.ratio(&plant.described), plant.described);
        row(
            "default file",
            self.held().map(|plant| (plant.ratio(&plant.default_file), plant.default_file)).collect(),
        )?;
        row("described", self.held().map(described).collect())?;
        row(
            "described, where lags dominate",
            self.held().filter(|plant| plant.is_due_to_lags()).map(described).collect(),
        )
    }
}
