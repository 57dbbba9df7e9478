//! The paper's real-time comparison: DCC against a solver that its own compute time delays.

use std::fmt;
use std::time::Duration;

use serde::Serialize;

use super::scenario::Optima;
use super::{Clarabel, DT, Error, Scenario, Solver};
use crate::dcc::Law;
use crate::fleet::{ActuatorModel, Settings, Wrench};
use crate::sim::{BodyState, DelayedSolver, Flight, Metrics, MetricsSum};

/// A path is kept at every this many ticks.
const PATH_STRIDE: usize = 10;

/// One method's flight.
#[derive(Clone, Debug, Serialize)]
pub struct Contestant {
    /// The method.
    pub name: String,
    /// Against the offline optimum.
    #[serde(flatten)]
    pub metrics: Metrics,
    /// For a solver, the mean number of ticks from a problem to its solution.
    pub delay_ticks: Option<f64>,
    /// The payload's distance from the goal at the end, with no pose feedback (m).
    pub final_position_error_m: f64,
    /// The payload's path: time (s), then position (m).
    pub path: Vec<[f64; 4]>,
}

/// The result of [`evaluate`].
#[derive(Clone, Debug, Serialize)]
pub struct Evaluation {
    /// The number of vehicles.
    pub fleet_size: usize,
    /// The actuator model.
    pub actuator_model: ActuatorModel,
    /// The variant of DCC that `metrics` and `tick_median_us` are for.
    pub law: Law,
    /// Against the offline optimum.
    #[serde(flatten)]
    pub metrics: Metrics,
    /// The median time of a tick (µs).
    pub tick_median_us: f64,
    /// DCC under that law and the other, then the online solver on the paper's clock and the wall's.
    pub contestants: Vec<Contestant>,
}

/// Flies the paper's flight with each method and scores it. Cost and state are compared with
/// Clarabel's optimum at every `stride`-th tick, and the wrench with its reference at every tick.
///
/// On the paper's clock, the computer is just fast enough for DCC: a solve that takes 300 of DCC's
/// tick times arrives 300 ticks late. On the wall clock, it is this computer.
///
/// # Errors
/// A setting is out of range, or a solver fails.
pub fn evaluate(scenario: &Scenario, settings: Settings, stride: usize) -> Result<Evaluation, Error> {
    let optima = scenario.optima(stride.clamp(1, scenario.references.len()))?;
    let other_law = if settings.law == Law::Paper { Law::Predictive } else { Law::Paper };
    let mut contestants = Vec::new();
    // The paper's law knows no pads.
    for law in [settings.law, other_law].into_iter().take(if scenario.fleet.has_pads() { 1 } else { 2 }) {
        let mut judge = Judge::new(scenario, &optima);
        scenario.run_dcc(Settings { law, ..settings }, |tick, state| judge.watch(tick, state))?;
        contestants.push(judge.verdict(format!("DCC {}", format!("{law:?}").to_lowercase()), None));
    }

    let tick_median_us = scenario.run_dcc(settings, |_, _| {})?.quantile_us(0.5);
    for (clock, tick_budget) in [("paper's", tick_median_us / 1e6), ("wall", DT)] {
        let (name, mut solver) = online_solver(scenario)?;
        let mut online =
            DelayedSolver::new(solver.solve(&scenario.references[0])?, Duration::from_secs_f64(tick_budget));
        let mut judge = Judge::new(scenario, &optima);
        for (tick, reference) in scenario.references.iter().enumerate() {
            judge.watch(tick, online.state());
            online.tick(|| solver.solve(reference))?;
        }
        contestants.push(judge.verdict(format!("{name}, {clock} clock"), Some(online.mean_delay_ticks())));
    }
    Ok(Evaluation {
        fleet_size: scenario.fleet.size(),
        actuator_model: settings.actuator_model,
        law: settings.law,
        metrics: contestants[0].metrics,
        tick_median_us,
        contestants,
    })
}

/// The fastest solver at hand.
fn online_solver(scenario: &Scenario) -> Result<(&'static str, Box<dyn Solver>), Error> {
    #[cfg(feature = "osqp")]
    if scenario.program.is_quadratic() {
        return Ok(("OSQP", Box::new(super::Osqp::new(&scenario.program, Default::default())?)));
    }
    Ok(("Clarabel", Box::new(Clarabel::fast(&scenario.program)?)))
}

/// Scores actuator states tick by tick, and lets them move the payload.
struct Judge<'a> {
    scenario: &'a Scenario,
    optima: &'a Optima,
    sum: MetricsSum,
    body: BodyState,
    last_wrench: Option<Wrench>,
    path: Vec<[f64; 4]>,
}

impl<'a> Judge<'a> {
    fn new(scenario: &'a Scenario, optima: &'a Optima) -> Self {
        Self {
            scenario,
            optima,
            sum: MetricsSum::default(),
            body: BodyState::default(),
            last_wrench: None,
            path: Vec::new(),
        }
    }

    fn watch(&mut self, tick: usize, state: &[f64]) {
        self.scenario.score(&mut self.sum, self.optima, tick, state);
        let wrench = self.scenario.fleet.rotor_wrench(state);
        if let Some(last) = self.last_wrench.replace(wrench) {
            self.body = self.body.advanced(&self.scenario.fleet, [last, last.lerp(&wrench, 0.5), wrench], DT);
        }
        if tick.is_multiple_of(PATH_STRIDE) {
            let position = self.body.position;
            self.path.push([tick as f64 * DT, position.x, position.y, position.z]);
        }
    }

    fn verdict(self, name: String, delay_ticks: Option<f64>) -> Contestant {
        let goal = Flight::paper().at(f64::INFINITY).body.position;
        let final_position_error_m = (self.body.position - goal).norm();
        Contestant { name, metrics: self.sum.metrics(), delay_ticks, final_position_error_m, path: self.path }
    }
}

impl fmt::Display for Evaluation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let title =
            format!("Fleet of {}, {}", self.fleet_size, format!("{:?}", self.actuator_model).to_lowercase());
        write!(
            f,
            "{title:26}{:>9}{:>9}{:>9}{:>13}{:>14}",
            "cost %", "task %", "state %", "delay ticks", "end error mm"
        )?;
        for Contestant { name, metrics, delay_ticks, final_position_error_m, .. } in &self.contestants {
            let delay = delay_ticks.map_or_else(|| "-".into(), |ticks| format!("{ticks:.1}"));
            write!(f, "\n  {name:24}{metrics}{delay:>13}{:>14.2}", 1e3 * final_position_error_m)?;
        }
        Ok(())
    }
}
