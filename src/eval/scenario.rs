//! A sequence of wrench references, and DCC's run through it.

use nalgebra::Vector3;

use super::{Clarabel, Error, Program, Solver};
use crate::fleet::{ActuatorModel, Allocator, Fleet, Frame, Settings, Wrench, join};
use crate::sim::{Actuators, Flight, MetricsSum, Timings};

/// The length of a tick in every comparison (s).
pub const DT: f64 = 1e-3;

/// A fleet and its wrench reference at every tick. There is no pose feedback.
#[derive(Clone, Debug)]
pub struct Scenario {
    /// The fleet.
    pub fleet: Fleet,
    /// Its problem, for the solvers.
    pub program: Program,
    /// One per tick.
    pub references: Vec<Wrench>,
}

impl Scenario {
    /// The paper's flight.
    pub fn paper(fleet: Fleet, model: ActuatorModel) -> Self {
        let flight = Flight::paper();
        let reference = |tick| {
            let acceleration = flight.at(tick as f64 * DT).felt_acceleration(fleet.gravity());
            fleet.reference_for(&acceleration, &Vector3::zeros())
        };
        let references = (0..(flight.duration() / DT).round() as usize).map(reference).collect();
        Self { program: Program::new(&fleet, model, &[]), fleet, references }
    }

    /// Half a second of pulling sideways and up with 89 to 95 % of all that the fleet has.
    ///
    /// # Errors
    /// None in practice: the allocator's settings here are valid.
    pub fn saturated(fleet: Fleet, model: ActuatorModel) -> Result<Self, Error> {
        let settings =
            Settings { actuator_model: model, priority: "fx fy fz mx my mz".parse()?, ..Settings::default() };
        let far_too_much =
            fleet.reference_for(&join(Vector3::repeat(1e3), Vector3::zeros()), &Vector3::zeros());
        let (_, most) = Allocator::new(fleet.clone(), settings)?.optimum(&far_too_much)?;
        let part = |tick| 0.92 - 0.03 * (std::f64::consts::TAU * f64::from(tick) / 500.0).cos();
        let references = (0..500).map(|tick| part(tick) * most.granted).collect();
        Ok(Self { program: Program::new(&fleet, model, &[]), fleet, references })
    }

    /// Clarabel's optimum at every `stride`-th tick.
    pub(super) fn optima(&self, stride: usize) -> Result<Optima, Error> {
        let mut solver = Clarabel::exact(&self.program)?;
        let mut states: Vec<Vec<f64>> = Vec::new();
        for tick in (stride / 2..self.references.len()).step_by(stride) {
            let unchanged = states.last().filter(|_| self.references[tick] == self.references[tick - stride]);
            states.push(unchanged.cloned().map_or_else(|| solver.solve(&self.references[tick]), Ok)?);
        }
        Ok(Optima { stride, states })
    }

    /// Runs DCC from the first reference's optimum, giving it one reference at a time. `watch` sees
    /// the actuator state of every tick. Returns the times from the state in to the command out.
    pub(super) fn run_dcc(
        &self,
        settings: Settings,
        mut watch: impl FnMut(usize, &[f64]),
    ) -> Result<Timings, Error> {
        let mut allocator = Allocator::new(self.fleet.clone(), settings)?;
        let (mut command, _) = allocator.optimum(&self.references[0])?;
        let mut actuators = Actuators::new(&self.fleet, settings.actuator_model, command.clone());
        let mut timings = Timings::default();
        for (tick, reference) in self.references.iter().enumerate() {
            watch(tick, actuators.state());
            timings.time(|| {
                allocator.set_reference(tick as f64 * DT, *reference, Frame::Payload)?;
                allocator.step(tick as f64 * DT, actuators.state(), &mut command)
            })?;
            actuators.advance(&self.fleet, &command, DT);
        }
        Ok(timings)
    }

    /// Adds the `state` of one `tick` to `sum`.
    pub(super) fn score(&self, sum: &mut MetricsSum, optima: &Optima, tick: usize, state: &[f64]) {
        let wrench = self
            .fleet
            .balance(&Vector3::zeros(), &Wrench::zeros())
            .reference_met_by(&self.fleet.rotor_wrench(state));
        sum.add_output(wrench.as_slice(), self.references[tick].as_slice());
        if let Some(optimum) = optima.at(tick) {
            sum.add_state(state, optimum, |state| self.program.cost(state));
        }
    }
}

/// The offline optimum at evenly spaced ticks.
pub(super) struct Optima {
    stride: usize,
    states: Vec<Vec<f64>>,
}

impl Optima {
    pub fn at(&self, tick: usize) -> Option<&[f64]> {
        (tick % self.stride == self.stride / 2).then(|| &self.states[tick / self.stride][..])
    }
}
