//! The control law, tick by tick.

use super::model::Model;
use super::projection::{Penalised, Projection};
use super::{Error, Law, Plant, Problem, Settings, Vector, progress};

/// How well a tick went, from best to worst. The result is finite in every case.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    /// The formula applied as written.
    Regular,
    /// The active limits had not settled after [`Settings::max_passes`]. The next tick goes on from here.
    PassLimit,
    /// The Jacobian or the Hessian was singular, or the step exceeded [`Settings::step_limit`].
    Damped,
}

/// Where the law wants the state to go.
#[derive(Clone, Debug)]
pub struct Direction {
    /// `η`, the step from the state to the law's target.
    pub eta: Vector,
    /// `ζ`, the multiplier of each output.
    pub zeta: Vector,
    /// How well the tick went.
    pub status: Status,
}

/// The result of a tick.
#[derive(Clone, Debug)]
pub struct Step {
    /// `u`, the plant's input until the next tick.
    pub control: Vector,
    /// How well the tick went.
    pub status: Status,
}

/// DCC for one plant. The predictive law remembers the last ticks, so use one per trajectory.
#[derive(Clone, Debug)]
pub struct Controller {
    settings: Settings,
    /// The time and reference of the last two ticks, newest first.
    past: Vec<(f64, Vector)>,
    /// Each limit's value at the last target.
    last_rows: Vector,
    /// The last multipliers, unless the step was too long for them to mean much.
    last_zeta: Option<Vector>,
}

impl Controller {
    /// A controller that has seen no tick yet.
    ///
    /// # Errors
    /// A setting is out of range.
    pub fn new(settings: Settings) -> Result<Self, Error> {
        settings.validate()?;
        Ok(Self { settings, past: Vec::new(), last_rows: Vector::zeros(0), last_zeta: None })
    }

    /// The input for `plant` in the state `x` at the time `t` (s), to make the output `reference`.
    ///
    /// # Errors
    /// Sizes disagree, a value is not finite, or the plant cannot be inverted.
    pub fn step(
        &mut self,
        problem: &impl Problem,
        plant: &impl Plant,
        t: f64,
        x: &Vector,
        reference: &Vector,
    ) -> Result<Step, Error> {
        let Settings { law, gain, dt, .. } = self.settings;
        let Direction { eta, status, .. } = self.direction(problem, t, x, reference)?;
        let control = match law {
            Law::Paper => plant.input_for_rate(x, &(gain * eta))?,
            Law::Predictive => plant.input_for_change(x, &(progress(gain, dt) * eta), dt)?,
        };
        Error::expect_finite("the plant's input", control.as_slice())?;
        Ok(Step { control, status })
    }

    /// One tick without a plant, for an inner loop of your own such as an
    /// [`IntegratorChain`](super::IntegratorChain).
    ///
    /// # Errors
    /// Sizes disagree or a value is not finite.
    pub fn direction(
        &mut self,
        problem: &impl Problem,
        t: f64,
        x: &Vector,
        reference: &Vector,
    ) -> Result<Direction, Error> {
        let mut model = Model::new(problem, t, x, reference)?;
        let Projection { mut eta, zeta, mut status } = match self.settings.law {
            Law::Paper => Penalised::new(&model, &self.settings).project(&model.rows.values),
            Law::Predictive => {
                self.aim_ahead(&mut model, problem, t, x)?;
                self.past.insert(0, (t, reference.clone()));
                self.past.truncate(2);
                let zeta = self.last_zeta.take().filter(|zeta| zeta.len() == reference.len());
                if let Some(curvature) = zeta.and_then(|zeta| problem.output_curvature(t, x, &zeta)) {
                    model.bend(&curvature)?;
                }
                self.predict(&model)
            }
        };
        Error::expect_finite("the step", eta.as_slice())?;
        let limit = self.settings.step_limit * (1.0 + x.amax());
        if eta.amax() > limit {
            eta *= limit / eta.amax();
            status = Status::Damped;
        } else {
            self.last_zeta = Some(zeta.clone());
        }
        Ok(Direction { eta, zeta, status })
    }

    /// Feed-forward: aims as far ahead as the state would otherwise lag behind.
    fn aim_ahead(&self, model: &mut Model, problem: &impl Problem, t: f64, x: &Vector) -> Result<(), Error> {
        if let [last, before] = &self.past[..]
            && before.0 < last.0
            && last.0 < t
        {
            let earlier = |(t, reference): &(f64, Vector)| Model::new(problem, *t, x, reference);
            let lead = self.settings.dt / progress(self.settings.gain, self.settings.dt);
            model.extrapolate([&earlier(last)?, &earlier(before)?], [t - last.0, last.0 - before.0], lead);
        }
        Ok(())
    }

    fn predict(&mut self, model: &Model) -> Projection {
        let rows = &model.rows;
        let guess = if self.last_rows.len() == rows.values.len() { &self.last_rows } else { &rows.values };
        let projection =
            Penalised::new(model, &self.settings).predict(guess.clone(), self.settings.max_passes);
        let reached = &rows.values + rows.times(&projection.eta);
        if reached.iter().all(|value| value.is_finite()) {
            self.last_rows = reached;
        }
        projection
    }
}
