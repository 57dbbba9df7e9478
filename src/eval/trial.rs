//! One brisk move on a plant that differs from the fleet file, under an ordinary PID.

use nalgebra::Vector3;
use serde::Serialize;

use super::Error;
use crate::fleet::{ARMS, ActuatorModel, Allocator, Fleet, Frame, Joints, Settings, Wrench};
use crate::sim::{BodyState, Flight, Mismatch, Plant, Setpoint};

const FLEET_SIZE: usize = 9;
/// On the error of position or attitude, its rate and its integral, per unit of inertia.
const GAINS: [f64; 3] = [48.0, 12.0, 64.0];
/// The hover before the move and after it, and the end of the latter in which noise is measured (s).
const HOVER: f64 = 4.0;
const QUIET: f64 = 0.5;
/// The plant's step (s).
const STEP: f64 = 1e-3;
/// The noise on measured speeds as a part of full speed, and the resolution of measured tilts (rad).
const SPEED_NOISE: f64 = 0.005;
const TILT_STEP: f64 = 0.0015;

/// A plant and a move.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Trial {
    /// The true lags of a rising and a falling rotor speed (s).
    pub rotor_lag: [f64; 2],
    /// The true lag of a tilt (s).
    pub tilt_lag: f64,
    /// From a command to its effect (s).
    pub delay: f64,
    /// Of the ticks (Hz).
    pub rate: f64,
    /// The true thrust over that of the fleet file.
    pub thrust_scale: f64,
    /// The time for the move by (2, 2, 2) m (s).
    pub move_time: f64,
    /// Of the noise.
    pub seed: u64,
}

/// The VoliroX's rotor lags and an ordinary servo, at 1 kHz.
impl Default for Trial {
    fn default() -> Self {
        Self {
            rotor_lag: [0.0125, 0.025],
            tilt_lag: 0.04,
            delay: 0.0,
            rate: 1000.0,
            thrust_scale: 1.0,
            move_time: 1.5,
            seed: 0,
        }
    }
}

/// What turns the reference into commands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// The optimum for the newest reference, with no state.
    Mixer,
    /// The allocator with the default fleet file.
    DefaultFile,
    /// The allocator with the true lags in its fleet file.
    Described,
}

/// How a [`Trial`] went.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Score {
    /// The largest position error from the start of the move on (m).
    pub max_error_m: f64,
    /// The largest in the last half second (m).
    pub final_error_m: f64,
    /// The standard deviation of the commands in that half second over that of the measurements'
    /// errors: for the speeds or for the tilts, whichever is larger.
    pub noise_ratio: f64,
    /// Whether the allocator reported a fault, although the plant has none.
    pub false_alarm: bool,
}

impl Score {
    /// Whether the payload stayed within 0.5 m, and had come within 2 cm by the end.
    pub fn held(&self) -> bool {
        self.max_error_m < 0.5 && self.final_error_m < 0.02
    }
}

impl Trial {
    /// Flies nine vehicles on the default sphere through the move.
    ///
    /// # Errors
    /// A value is out of range.
    pub fn fly(&self, method: Method) -> Result<Score, Error> {
        let (fleet, mut plant) = (self.fleet(method)?, self.plant()?);
        let mut allocator =
            Allocator::new(fleet.clone(), Settings { control_rate: self.rate, ..Settings::default() })?;
        let flight = Flight::diagonal(HOVER, HOVER + self.move_time, 2.0 * HOVER + self.move_time);
        let (dt, mut pid, mut command) = (self.rate.recip(), Pid::default(), plant.state().to_vec());
        let steps = (dt / STEP).round().max(1.0);
        let mut score = Score { max_error_m: 0.0, final_error_m: 0.0, noise_ratio: 0.0, false_alarm: false };
        let mut quiet_commands = Vec::new();

        for time in (0..).map(|tick| f64::from(tick) * dt).take_while(|&time| time < flight.duration()) {
            let setpoint = flight.at(time);
            let error = (setpoint.body.position - plant.body.position).norm();
            score.max_error_m = score.max_error_m.max(if time < HOVER { 0.0 } else { error });
            if error > 10.0 || allocator.set_motion(plant.body.motion).is_err() {
                return Ok(Score { max_error_m: 10.0, final_error_m: 10.0, ..score });
            }
            allocator.set_reference(
                time,
                pid.reference(&fleet, &setpoint, &plant.body, dt),
                Frame::Payload,
            )?;
            if method == Method::Mixer {
                allocator.step_open_loop(&mut command)?;
            } else {
                allocator.step(time, &plant.sense_state(), &mut command)?;
                score.false_alarm |= allocator.faults().next().is_some();
            }
            (0..steps as usize).for_each(|_| plant.advance(&command, dt / steps));
            if time > flight.duration() - QUIET {
                score.final_error_m = score.final_error_m.max(error);
                quiet_commands
                    .extend(command.as_chunks().0.iter().map(|values| Joints::default().toward(values)));
            }
        }
        let speed = deviation(&quiet_commands, |joints, arm| joints.thrust[arm].sqrt()) / SPEED_NOISE;
        let tilt = deviation(&quiet_commands, |joints, arm| joints.tilt[arm]) / (TILT_STEP / 12f64.sqrt());
        Ok(Score { noise_ratio: speed.max(tilt), ..score })
    }

    fn fleet(&self, method: Method) -> Result<Fleet, Error> {
        let Self { rotor_lag, tilt_lag, .. } = self;
        let lags = if method == Method::Described {
            format!("rotor_lag: {rotor_lag:?}, tilt_lag: {tilt_lag}")
        } else {
            String::new()
        };
        let text = format!("{{version: 1, sphere: {{}}, vehicle_types: {{voliro_x: {{{lags}}}}}}}");
        Ok(Fleet::from_yaml(&text, Some(FLEET_SIZE))?)
    }

    fn plant(&self) -> Result<Plant, Error> {
        let mut mismatch = Mismatch::default();
        (mismatch.rotor_lag, mismatch.tilt_lag) = (Some(self.rotor_lag), Some(self.tilt_lag));
        (mismatch.delay, mismatch.thrust_scale, mismatch.seed) = (self.delay, self.thrust_scale, self.seed);
        (mismatch.speed_noise, mismatch.tilt_step) = (SPEED_NOISE, TILT_STEP);
        Ok(Plant::mismatched(
            &Fleet::sphere(FLEET_SIZE)?,
            ActuatorModel::Rotors,
            BodyState::default(),
            &mismatch,
        )?)
    }
}

/// The standard deviation in time of each arm's `value`, as a root mean square over the arms.
/// `commands` has an entry per tick and vehicle.
fn deviation(commands: &[Joints], value: impl Fn(&Joints, usize) -> f64) -> f64 {
    let variance = |index: usize| {
        let series =
            commands[index / ARMS..].iter().step_by(FLEET_SIZE).map(|joints| value(joints, index % ARMS));
        nalgebra::DVector::from_vec(series.collect()).variance()
    };
    ((0..FLEET_SIZE * ARMS).map(variance).sum::<f64>() / (FLEET_SIZE * ARMS) as f64).sqrt()
}

/// A pose controller that knows nothing of the actuators, with the path's acceleration fed forward.
#[derive(Default)]
struct Pid {
    integrals: [Vector3<f64>; 2],
}

impl Pid {
    fn reference(&mut self, fleet: &Fleet, setpoint: &Setpoint, body: &BodyState, dt: f64) -> Wrench {
        let mut feedback = |part: usize, error: Vector3<f64>, rate_error: Vector3<f64>| {
            self.integrals[part] += error * dt;
            GAINS[0] * error + GAINS[1] * rate_error + GAINS[2] * self.integrals[part]
        };
        let (wanted, motion) = (&setpoint.body, &body.motion);
        let corrected = Setpoint {
            body: *body,
            acceleration: setpoint.acceleration
                + feedback(0, wanted.position - body.position, wanted.velocity - body.velocity),
            angular_acceleration: feedback(
                1,
                motion.attitude.inverse().scaled_axis(),
                -motion.angular_velocity,
            ),
        };
        fleet.reference_for(&corrected.felt_acceleration(fleet.gravity()), &motion.angular_velocity)
    }
}
