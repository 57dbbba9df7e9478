//! Delay compensation: advancing the measured state through the commands still on their way.
//!
//! At the default gain the loop turns unstable near five ticks of delay, and users seldom know
//! theirs. So it is estimated, by asking which past command best explains how one vehicle's state
//! moves. A loop without delay pays only for that question.

use nalgebra::SVector;

use crate::fleet::{ARMS, ActuatorModel, STATES};

/// The most ticks of delay that are compensated.
pub const MAX_DELAY_TICKS: usize = 7;
/// Each tick's weight in the running misfit of the candidates.
const LEARNING_RATE: f64 = 0.05;
/// The estimate moves to a candidate with less than this part of the present one's misfit.
const HYSTERESIS: f64 = 0.5;

/// One number per candidate delay, from none on.
type Candidates = SVector<f64, { MAX_DELAY_TICKS + 1 }>;

/// A rotor's state or command as three numbers that each follow a first-order lag: a size and a
/// direction. Real rotors lag in thrust and in tilt. Virtual ones lag in their two states, and
/// have size 1.
type LagState = [f64; 3];

fn to_lag_state(model: ActuatorModel, &[sin, cos]: &[f64; 2]) -> LagState {
    match model {
        ActuatorModel::Rotors => {
            let thrust = (sin * sin + cos * cos).sqrt();
            let per_thrust = (thrust + 1e-100).recip();
            [thrust, sin * per_thrust, cos * per_thrust]
        }
        ActuatorModel::Virtual => [1.0, sin, cos],
    }
}

fn from_lag_state(model: ActuatorModel, [size, sin, cos]: LagState) -> [f64; 2] {
    let scale = match model {
        ActuatorModel::Rotors => size / (sin * sin + cos * cos + 1e-100).sqrt(),
        ActuatorModel::Virtual => size,
    };
    [scale * sin, scale * cos]
}

#[derive(Clone, Debug)]
pub struct Delay {
    /// The delay in use.
    pub ticks: usize,
    /// The first value of the vehicle that is watched.
    probe: usize,
    model: ActuatorModel,
    /// Signatures of the last state and of the last commands, newest first.
    signatures: Option<(f64, Candidates)>,
    misfit: Candidates,
    /// A ring of whole commands, kept only while there is a delay.
    commands: Vec<Vec<LagState>>,
    newest: usize,
    kept: usize,
    lag_state: Vec<LagState>,
    predicted: Vec<f64>,
}

impl Delay {
    pub fn new(states: usize, model: ActuatorModel) -> Self {
        Self {
            ticks: 0,
            probe: 0,
            model,
            signatures: None,
            misfit: Candidates::zeros(),
            commands: (0..MAX_DELAY_TICKS).map(|_| vec![[0.0; 3]; states / 2]).collect(),
            newest: 0,
            kept: 0,
            lag_state: vec![[0.0; 3]; states / 2],
            predicted: vec![0.0; states],
        }
    }

    /// Forgets the past commands, and from now on watches `vehicle`.
    pub fn restart(&mut self, vehicle: usize, model: ActuatorModel) {
        (self.probe, self.model, self.signatures, self.kept) = (STATES * vehicle, model, None, 0);
    }

    /// Updates [`Delay::ticks`] from a `state` that comes one tick after the last. `response` is
    /// the part of the way to its command that an actuator covers in a tick.
    pub fn estimate(&mut self, state: &[f64], response: f64) {
        let Some((before, commands)) = &self.signatures else { return };
        let moved = self.signature(state) - before;
        let misfit = commands.map(|command| (moved - response * (command - before)).powi(2));
        // A larger misfit is a jump of the measurement, which no delay explains.
        if misfit.sum() < 1e3 {
            // The floor keeps rounding from choosing a delay at rest.
            self.misfit = self.misfit.lerp(&misfit.add_scalar(1e-12), LEARNING_RATE);
        }
        let threshold = HYSTERESIS * self.misfit[self.ticks];
        if self.misfit.iter().any(|&misfit| misfit < threshold) {
            self.ticks = self.misfit.imin();
        }
    }

    /// The state that the actuators will have when the next command reaches them.
    pub fn advance<'a>(&'a mut self, state: &'a [f64], response: f64) -> &'a [f64] {
        if self.ticks.min(self.kept) == 0 {
            return state;
        }
        let model = self.model;
        self.lag_state
            .iter_mut()
            .zip(state.as_chunks().0)
            .for_each(|(x, rotor)| *x = to_lag_state(model, rotor));
        for age in (0..self.ticks.min(self.kept)).rev() {
            let command =
                self.commands[(self.newest + MAX_DELAY_TICKS - age) % MAX_DELAY_TICKS].as_flattened();
            self.lag_state
                .as_flattened_mut()
                .iter_mut()
                .zip(command)
                .for_each(|(x, u)| *x += response * (u - *x));
        }
        self.predicted
            .as_chunks_mut()
            .0
            .iter_mut()
            .zip(&self.lag_state)
            .for_each(|(rotor, x)| *rotor = from_lag_state(model, *x));
        &self.predicted
    }

    /// Notes the `command` that answers `state`.
    pub fn record(&mut self, state: &[f64], command: &[f64]) {
        let signature = self.signature(command);
        let past = self.signatures.map_or_else(|| Candidates::repeat(signature), |(_, past)| past);
        let commands = Candidates::from_fn(|age, _| if age == 0 { signature } else { past[age - 1] });
        self.signatures = Some((self.signature(state), commands));
        if self.ticks == 0 {
            self.kept = 0;
        } else {
            self.newest = (self.newest + 1) % MAX_DELAY_TICKS;
            let (model, kept) = (self.model, &mut self.commands[self.newest]);
            kept.iter_mut().zip(command.as_chunks().0).for_each(|(u, rotor)| *u = to_lag_state(model, rotor));
            self.kept = (self.kept + 1).min(MAX_DELAY_TICKS);
        }
    }

    /// Notes that the last command stood for `ticks` more ticks, because their states were lost.
    pub fn repeat(&mut self, ticks: usize) {
        for _ in 0..ticks.min(MAX_DELAY_TICKS) {
            if let Some((_, commands)) = &mut self.signatures {
                commands.as_mut_slice().copy_within(..MAX_DELAY_TICKS, 1);
            }
            let next = (self.newest + 1) % MAX_DELAY_TICKS;
            if self.kept > 0
                && let Ok([last, copy]) = self.commands.get_disjoint_mut([self.newest, next])
            {
                copy.copy_from_slice(last);
                (self.newest, self.kept) = (next, (self.kept + 1).min(MAX_DELAY_TICKS));
            }
        }
    }

    /// One number for the watched vehicle that follows its command as a first-order lag does. Real
    /// rotors do so in their thrust. Unequal weights keep symmetric moves from cancelling.
    fn signature(&self, values: &[f64]) -> f64 {
        const WEIGHTS: [f64; ARMS] = [0.9, -0.4, 0.7, -0.6, 0.3, 1.0];
        let (upper_rotors, _) = values[self.probe..][..2 * ARMS].as_chunks();
        let lag_state = |&[sin, cos]: &[f64; 2]| match self.model {
            ActuatorModel::Rotors => (sin * sin + cos * cos).sqrt(),
            ActuatorModel::Virtual => 0.7 * sin + cos,
        };
        upper_rotors.iter().map(lag_state).zip(WEIGHTS).map(|(value, weight)| weight * value).sum()
    }
}
