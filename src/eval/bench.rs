//! Tick times of DCC and of the solvers, on the same references in the same run.

use std::fmt;
use std::time::{Duration, Instant};

use serde::Serialize;

use super::peers::Race;
use super::{Error, Scenario, SolverPython};
use crate::dcc::Law;
use crate::fleet::{ActuatorModel, Settings};
use crate::sim::{Metrics, MetricsSum, Timings};

/// The errors that the predictive law stays within on the paper's flight with virtual actuators.
/// A tuned peer is held to the same.
pub const ACCURACY: Metrics =
    Metrics { cost_error_percent: 0.05, task_violation_percent: 0.1, state_error_percent: 0.01 };

/// After tuned solvers, DCC is timed again for this long.
const RETIMING: Duration = Duration::from_secs(5);

/// Which solvers run beside DCC. OSQP needs the feature `osqp` and virtual actuators.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Peers {
    /// None, so no errors are known either.
    None,
    /// All, with settings that suit the paper's flight.
    Preset,
    /// All, after a search for the fastest settings of OSQP, SCS and Moreau within [`ACCURACY`]. It takes minutes.
    Tuned,
}

/// One method's speed and accuracy.
#[derive(Clone, Debug, Serialize)]
pub struct Contender {
    /// The method.
    pub name: &'static str,
    /// Its settings, in words.
    pub settings: String,
    /// The median time of a tick (µs).
    pub median_us: f64,
    /// The mean (µs).
    pub mean_us: f64,
    /// The 99th percentile (µs).
    pub p99_us: f64,
    /// Against the optimum, unless no solver ran. A solver's result counts as the state at once,
    /// while DCC's state is that of the lagging actuators.
    #[serde(flatten)]
    pub metrics: Option<Metrics>,
}

impl Contender {
    pub(super) fn new(
        name: &'static str,
        settings: String,
        timings: &Timings,
        metrics: Option<Metrics>,
    ) -> Self {
        let [median_us, p99_us] = [0.5, 0.99].map(|quantile| timings.quantile_us(quantile));
        Self { name, settings, median_us, mean_us: timings.mean_us(), p99_us, metrics }
    }
}

/// The result of [`benchmark`].
#[derive(Clone, Debug, Serialize)]
pub struct Benchmark {
    /// The number of vehicles.
    pub fleet_size: usize,
    /// The actuator model.
    pub actuator_model: ActuatorModel,
    /// DCC's variant.
    pub law: Law,
    /// DCC's median time from the state in to the command out (µs).
    pub tick_median_us: f64,
    /// The 99th percentile of that time (µs).
    pub tick_p99_us: f64,
    /// The fastest solver's median over DCC's, if a solver ran.
    pub speedup: Option<f64>,
    /// The mean share of rotors at their limit.
    pub saturated_percent: f64,
    /// DCC, then the solvers.
    pub contenders: Vec<Contender>,
}

/// Times DCC on every tick of `scenario` and, as `peers` says, the solvers too.
///
/// Clarabel gains nothing from the previous tick, so it runs on an even sample of the ticks: 60 up
/// to 500 vehicles, falling to 3. Errors are taken on that sample.
///
/// # Errors
/// A setting is out of range, or a solver fails.
pub fn benchmark(scenario: &Scenario, settings: Settings, peers: Peers) -> Result<Benchmark, Error> {
    benchmark_with(scenario, settings, peers, None)
}

/// The same as [`benchmark`], with SCS, QOCO and Moreau among the solvers if a `python` has them.
///
/// # Errors
/// A setting is out of range, or a solver fails.
pub fn benchmark_with(
    scenario: &Scenario,
    settings: Settings,
    peers: Peers,
    python: Option<&SolverPython>,
) -> Result<Benchmark, Error> {
    let with_peers = peers != Peers::None;
    let stride = scenario.references.len() / (30_000 / scenario.fleet.size()).clamp(3, 60);
    let optima = with_peers.then(|| scenario.optima(stride)).transpose()?;

    let rotors_of = |mount| scenario.fleet.actuation(mount).rotors.count();
    let fleet_rotors: usize = scenario.fleet.mounts().iter().map(rotors_of).sum();
    // Scoring would evict the caches, so it has a run of its own, which also warms up.
    let (mut sum, mut saturated, mut rotors) = (MetricsSum::default(), 0, 0);
    scenario.run_dcc(settings, |tick, state| {
        optima.iter().for_each(|optima| scenario.score(&mut sum, optima, tick, state));
        if tick % stride == 0 {
            saturated +=
                scenario.fleet.measure(settings.actuator_model, state, &Default::default()).saturated_rotors;
            rotors += fleet_rotors;
        }
    })?;
    let mut timings = scenario.run_dcc(settings, |_, _| {})?;
    let race = |optima| Race { scenario, optima, peers }.run(python);
    let solvers = optima.as_ref().map(race).transpose()?.unwrap_or_default();
    // A tuned solver counts with the fastest of its runs, on a processor whose speed may drift.
    let start = Instant::now();
    while peers == Peers::Tuned && start.elapsed() < RETIMING {
        let again = scenario.run_dcc(settings, |_, _| {})?;
        timings = if again.quantile_us(0.5) < timings.quantile_us(0.5) { again } else { timings };
    }
    let dcc = Contender::new(
        "DCC",
        settings.instruction_set.name().into(),
        &timings,
        with_peers.then(|| sum.metrics()),
    );

    let contenders = [vec![dcc.clone()], solvers].concat();
    Ok(Benchmark {
        fleet_size: scenario.fleet.size(),
        actuator_model: settings.actuator_model,
        law: settings.law,
        tick_median_us: dcc.median_us,
        tick_p99_us: dcc.p99_us,
        speedup: contenders[1..].iter().map(|peer| peer.median_us / dcc.median_us).reduce(f64::min),
        saturated_percent: 100.0 * saturated as f64 / rotors as f64,
        contenders,
    })
}

impl fmt::Display for Benchmark {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let kind = format!("{:?} actuators, {:?} law", self.actuator_model, self.law).to_lowercase();
        writeln!(
            f,
            "Fleet of {}, {kind}, {:.0} % of rotors saturated",
            self.fleet_size, self.saturated_percent
        )?;
        write!(
            f,
            "  {:9}{:>12}{:>12}{:>12}{:>9}{:>9}{:>9}{:>9}  settings",
            "", "median us", "mean us", "p99 us", "x DCC", "cost %", "task %", "state %"
        )?;
        for Contender { name, settings, median_us, mean_us, p99_us, metrics } in &self.contenders {
            let errors =
                metrics.map_or_else(|| format!("{:>9}", "-").repeat(3), |metrics| metrics.to_string());
            let ratio = median_us / self.tick_median_us;
            write!(
                f,
                "\n  {name:9}{median_us:>12.2}{mean_us:>12.2}{p99_us:>12.2}{ratio:>9.0}{errors}  {settings}"
            )?;
        }
        Ok(())
    }
}
