//! From what a source says to all that a fleet file needs. Whatever is assumed gets a warning.

use clap::Args;
use dcc_fleet::fleet::{Body, ROTORS};
use dcc_fleet::input::InputError;
use nalgebra::{Matrix3, Vector3};

use super::Result;
use super::airframe::Airframe;

/// The speed at full thrust where the source has none (rad/s).
const FULL_SPEED: f64 = 1000.0;
/// A joint is moved by up to this part of the vehicle's reach, to meet its rotors' lines of thrust.
const LONGEST_SHIFT: f64 = 0.05;

/// What the user adds to a source, or replaces in it.
#[derive(Args)]
pub struct Given {
    /// The vehicle's mass, if the file has none or another
    #[arg(long, value_name = "KG", value_parser = positive, allow_negative_numbers = true)]
    mass: Option<f64>,
    /// The most thrust of its strongest rotor, if the file has none or another
    #[arg(long, value_name = "N", value_parser = positive, allow_negative_numbers = true)]
    max_thrust: Option<f64>,
}

fn positive(text: &str) -> std::result::Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|value: &f64| value.is_finite() && *value > 0.0)
        .ok_or("must be a number above 0")
}

/// An airframe about its centre of mass, with thrusts in N and a coefficient for each.
pub struct Vehicle {
    pub airframe: Airframe,
    pub mass: f64,
    pub inertia: Matrix3<f64>,
    /// The centre of mass in the source's frame (m).
    pub centre: Vector3<f64>,
    /// Up and down (s).
    pub rotor_lag: Option<[f64; 2]>,
}

impl Airframe {
    pub fn complete(mut self, given: &Given) -> Result<Vehicle> {
        if self.motors.len() > ROTORS {
            let cause = format!("it has {} rotors, and a vehicle can have {ROTORS}", self.motors.len());
            return Err(InputError::new("cannot be modelled", cause));
        }
        self.ask_for_flags(given)?;
        let centre = self.move_to_centre();
        let mass = given.mass.unwrap_or(self.masses.known.mass);
        let inertia = self.inertia(mass, &centre);
        self.settle_thrusts(given.max_thrust);
        self.align_hinges();
        let rotor_lag = self.rotor_lag();
        Ok(Vehicle { airframe: self, mass, inertia, centre, rotor_lag })
    }

    fn ask_for_flags(&self, given: &Given) -> Result<()> {
        let weightless = (self.masses.known.mass <= 0.0).then_some("nothing in it has a mass");
        let mass = self.masses.lacks_mass.as_deref().or(weightless).filter(|_| given.mass.is_none());
        let thrust = self.motors.iter().find_map(|motor| motor.lacks_thrust.as_deref());
        let requests = [
            mass.map(|why| format!("{why}, so give the vehicle's with --mass KG")),
            thrust
                .filter(|_| given.max_thrust.is_none())
                .map(|why| format!("{why}, so give one rotor's with --max-thrust N")),
        ];
        let requests: Vec<_> = requests.into_iter().flatten().collect();
        if requests.is_empty() { Ok(()) } else { Err(InputError::new("", requests.join("; "))) }
    }

    fn move_to_centre(&mut self) -> Vector3<f64> {
        let Body { mass, moment, .. } = self.masses.known;
        let centre = if mass > 0.0 { moment / mass } else { Vector3::zeros() };
        self.motors.iter_mut().for_each(|motor| motor.position -= centre);
        self.hinges.iter_mut().for_each(|hinge| hinge.position -= centre);
        centre
    }

    fn reach(&self) -> f64 {
        self.motors.iter().map(|motor| motor.position.norm()).fold(0.0, f64::max)
    }

    /// About the `centre`, for a vehicle of this `mass`.
    fn inertia(&mut self, mass: f64, centre: &Vector3<f64>) -> Matrix3<f64> {
        let known = self.masses.known;
        let weightless = (known.mass <= 0.0).then_some("no part has a mass");
        let Some(why) =
            self.masses.lacks_mass.as_deref().or(self.masses.lacks_inertia.as_deref()).or(weightless)
        else {
            if mass != known.mass {
                let warning =
                    format!("The source's mass is {:.4} kg. Its inertia is scaled to yours.", known.mass);
                self.warnings.push(warning);
            }
            return (known.inertia - Body::new(known.mass, *centre, Matrix3::zeros()).inertia)
                * (mass / known.mass);
        };
        let centre_too =
            if known.mass > 0.0 { " The centre of mass is that of the parts that are known." } else { "" };
        self.warnings.push(format!(
            "`inertia` is an estimate from the mass and the rotors' places, because {why}.{centre_too}"
        ));
        // A third of the mass at the rotors and the rest in a ball gives a common quadrotor's within 10 %.
        let at_rotor = mass / 3.0 / self.motors.len() as f64;
        let ball = Matrix3::from_diagonal_element(0.4 * (2.0 * mass / 3.0) * (self.reach() / 3.0).powi(2));
        self.motors
            .iter()
            .fold(ball, |sum, motor| sum + Body::new(at_rotor, motor.position, Matrix3::zeros()).inertia)
    }

    /// The motors keep their proportions, and those that lack a thrust get the strongest one's.
    fn settle_thrusts(&mut self, max_thrust: Option<f64>) {
        let strongest = |lacking: bool| {
            let alike = self.motors.iter().filter(|motor| motor.lacks_thrust.is_some() == lacking);
            alike.map(|motor| motor.strength).fold(0.0, f64::max)
        };
        let strongest = [strongest(false), strongest(true)];
        if self.motors.iter().any(|motor| motor.thrust_coefficient.is_none()) {
            self.warnings.push(format!(
                "`thrust_coefficient` assumes {FULL_SPEED} rad/s at full thrust, because the source has no speeds. \
                 Measure it before rotor speeds go to a real vehicle."
            ));
        }
        for motor in &mut self.motors {
            if let Some(max_thrust) = max_thrust {
                motor.strength *= max_thrust / strongest[usize::from(motor.lacks_thrust.is_some())];
            }
            motor.thrust_coefficient.get_or_insert(motor.strength / FULL_SPEED.powi(2));
        }
    }

    /// A fleet file needs each line of thrust to cross its joint's axis, which few drawings do exactly.
    fn align_hinges(&mut self) {
        let reach = self.reach();
        for (index, hinge) in self.hinges.iter_mut().enumerate() {
            let Some(motor) = self.motors.iter().find(|motor| motor.hinge == Some(index)) else { continue };
            let across = hinge.axis.cross(&motor.axis);
            let miss = across.dot(&(motor.position - hinge.position));
            if (1e-4..LONGEST_SHIFT * reach).contains(&miss.abs()) {
                hinge.position += miss * across;
                let (name, millimetres) = (&hinge.name, 1e3 * miss.abs());
                self.warnings.push(format!(
                    "`{name}` is moved by {millimetres:.1} mm, to meet its rotor's line of thrust."
                ));
            }
        }
        if !self.hinges.is_empty() {
            let keys =
                if self.hinges.iter().all(|hinge| hinge.rate.is_some()) { "" } else { " and `tilt_rate`" };
            self.warnings
                .push(format!("The source does not say how fast the servos are. Add `tilt_lag`{keys}."));
        }
    }

    /// A vehicle type has one pair of lags.
    fn rotor_lag(&mut self) -> Option<[f64; 2]> {
        let slowest =
            self.motors.iter().filter_map(|motor| motor.lag).reduce(|a, b| [a[0].max(b[0]), a[1].max(b[1])]);
        if slowest.is_none() {
            self.warnings.push("The source does not say how fast the rotors are. Add `rotor_lag`.".into());
        } else if self.motors.iter().any(|motor| motor.lag != slowest) {
            self.warnings.push("The rotors' lags differ, and `rotor_lag` has the slowest.".into());
        }
        slowest
    }
}
