//! Following an optimum that moves, and judging how well that went.

use std::time::Duration;

use dcc_fleet::dcc::{Controller, FirstOrder, Problem, Settings, Vector};
use dcc_fleet::sim::{DelayedSolver, MetricsSum, Timings};
use serde_json::{Value, json};

use super::{Result, solvers};

/// A quadratic problem through time, as in the paper's R2 and R3.
pub struct Race<'a, P, R> {
    pub problem: &'a P,
    /// The output's reference at a time.
    pub reference: R,
    pub states: usize,
    pub settings: Settings,
    pub ticks: usize,
    /// The offline optimum is computed at every this many ticks.
    pub stride: usize,
}

/// The contestants of a [`Race`], by name.
pub const RUNNERS: [&str; 2] = ["dcc", "online_solver"];

impl<P: Problem, R: Fn(f64) -> Vector> Race<'_, P, R> {
    /// Runs DCC, then Clarabel delayed by its compute time on a computer that is just fast enough
    /// for DCC. `watch` sees each runner's state at each tick. Returns the paper's three metrics.
    pub fn run(&self, mut watch: impl FnMut(usize, usize, &Vector)) -> Result<[Value; 2]> {
        let (problem, dt) = (self.problem, self.settings.dt);
        let solve =
            |t, tolerance| solvers::quadratic(problem, t, &(self.reference)(t), self.states, tolerance);
        let sampled = (self.stride / 2..=self.ticks).step_by(self.stride);
        let optima: Vec<Vector> =
            sampled.map(|tick| solve(tick as f64 * dt, 1e-10)).collect::<Result<_>>()?;
        let mut sums = [MetricsSum::default(); 2];
        let mut score = |runner: usize, tick: usize, x: &Vector| {
            let t = tick as f64 * dt;
            watch(runner, tick, x);
            sums[runner].add_output(problem.output(t, x).value.as_slice(), (self.reference)(t).as_slice());
            if tick % self.stride == self.stride / 2 {
                let cost = |x: &[f64]| problem.cost(t, &Vector::from_column_slice(x)).value;
                sums[runner].add_state(x.as_slice(), optima[tick / self.stride].as_slice(), cost);
            }
        };

        let (start, plant) = (solve(0.0, 1e-10)?, FirstOrder { bandwidth: 100.0 });
        let (mut controller, mut x, mut timings) =
            (Controller::new(self.settings)?, start.clone(), Timings::default());
        for (tick, t) in (0..=self.ticks).map(|tick| (tick, tick as f64 * dt)) {
            score(0, tick, &x);
            let step = timings.time(|| controller.step(problem, &plant, t, &x, &(self.reference)(t)))?;
            x = plant.advance(&x, &step.control, dt);
        }

        let tick_us = timings.quantile_us(0.5);
        let mut online = DelayedSolver::new(start.data.into(), Duration::from_secs_f64(tick_us / 1e6));
        for tick in 0..=self.ticks {
            score(1, tick, &Vector::from_column_slice(online.state()));
            online.tick(|| solve(tick as f64 * dt, 1e-6).map(|x| x.data.into()))?;
        }

        let mut figures = sums.map(|sum| json!(sum.metrics()));
        figures[0]["tick_median_us"] = json!(tick_us);
        figures[1]["delay_ticks"] = json!(online.mean_delay_ticks());
        Ok(figures)
    }
}

/// A nonlinear problem's states at even times, beside the local minimiser nearest to each.
#[derive(Default)]
pub struct Trace {
    pub samples: Vec<(f64, Vector, Vector)>,
}

impl Trace {
    /// The time between samples (s).
    pub const PERIOD: f64 = 0.02;
    /// The transient lasts this long (s), after the start and around a jump of the minimiser.
    const TRANSIENT: f64 = 0.15;
    /// A minimiser that moves this far from one sample to the next has jumped.
    const JUMP: f64 = 0.02;

    /// Call at every tick of length `dt`. Keeps the ticks that fall on a sample.
    pub fn note(
        &mut self,
        problem: &impl Problem,
        t: f64,
        dt: f64,
        reference: &Vector,
        x: &Vector,
    ) -> Result<()> {
        if t + dt / 2.0 >= (self.samples.len() + 1) as f64 * Self::PERIOD {
            self.samples.push((t, x.clone(), solvers::local_minimiser(problem, t, reference, x)?));
        }
        Ok(())
    }

    /// The distances to the minimiser, outside the transients.
    pub fn figures(&self) -> Value {
        let jumps = self.samples.windows(2).filter(|pair| (&pair[1].2 - &pair[0].2).norm() > Self::JUMP);
        let upsets: Vec<f64> = jumps.map(|pair| pair[1].0).chain([0.0]).collect();
        let calm = self
            .samples
            .iter()
            .filter(|(t, ..)| upsets.iter().all(|upset| (t - upset).abs() > Self::TRANSIENT));
        let mut distances: Vec<f64> = calm.map(|(_, x, best)| (x - best).norm()).collect();
        distances.sort_by(f64::total_cmp);
        json!({
            "max_distance": distances.last(),
            "median_distance": distances.get(distances.len() / 2),
            "samples_used_percent": 100.0 * distances.len() as f64 / self.samples.len() as f64,
        })
    }

    /// Both states and both minimisers against time.
    pub fn chart(&self, title: &str) -> dcc_fleet::eval::Chart {
        let line = |name: &str, state: usize, of_dcc: bool| {
            let points =
                self.samples.iter().map(|(t, x, best)| (*t, if of_dcc { x[state] } else { best[state] }));
            (name.into(), points.collect())
        };
        let series = vec![
            line("SQP, first", 0, false),
            line("SQP, second", 1, false),
            line("DCC, first", 0, true),
            line("DCC, second", 1, true),
        ];
        dcc_fleet::eval::Chart::new(title, ["time (s)", "state"], series)
    }
}
