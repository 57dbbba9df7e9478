//! What a source says of a vehicle, whatever its format. Frames have x forward, y left and z up.

use dcc_fleet::fleet::Body;
use dcc_fleet::input::InputError;
use nalgebra::{Isometry3, Matrix3, Vector3};

use super::Result;

/// Two unit vectors are parallel if their cross product is shorter than this.
pub const PARALLEL: f64 = 0.01;

#[derive(Default)]
pub struct Airframe {
    pub name: String,
    /// Such as "the Gazebo model".
    pub format: &'static str,
    pub masses: Masses,
    /// In the order of the source's commands.
    pub motors: Vec<Motor>,
    pub hinges: Vec<Hinge>,
    /// Whether the motors' names are those of joints that a user's programs know.
    pub names_joints: bool,
    /// What was assumed or left out.
    pub warnings: Vec<String>,
}

/// The parts of a vehicle, about the source's origin.
#[derive(Default)]
pub struct Masses {
    pub known: Body,
    /// Why some mass is unknown.
    pub lacks_mass: Option<String>,
    /// Why some part's inertia is unknown, although its mass is known.
    pub lacks_inertia: Option<String>,
}

impl Masses {
    /// Adds a part whose centre of mass is at a `pose`, in whose frame it has this `inertia`.
    pub fn add(&mut self, mass: f64, pose: &Isometry3<f64>, inertia: &Matrix3<f64>) {
        let turn = pose.rotation.to_rotation_matrix();
        self.known = self.known + Body::new(mass, pose.translation.vector, turn * inertia * turn.transpose());
    }
}

#[derive(Default)]
pub struct Motor {
    pub name: String,
    pub position: Vector3<f64>,
    /// A unit vector.
    pub axis: Vector3<f64>,
    /// Drag torque per thrust (m). It is positive if the rotor turns counter-clockwise.
    pub drag: f64,
    /// The most thrust (N), or only its part of the strongest motor's if the source `lacks_thrust`.
    pub strength: f64,
    /// Why that is not in N.
    pub lacks_thrust: Option<String>,
    /// The least thrust as a part of the most. It is negative if the rotor reverses.
    pub least: f64,
    /// N s²/rad².
    pub thrust_coefficient: Option<f64>,
    /// Up and down (s).
    pub lag: Option<[f64; 2]>,
    /// An index into [`Airframe::hinges`].
    pub hinge: Option<usize>,
}

/// A joint that turns.
#[derive(Clone)]
pub struct Hinge {
    pub name: String,
    pub position: Vector3<f64>,
    /// A unit vector.
    pub axis: Vector3<f64>,
    /// In rad.
    pub range: Option<[f64; 2]>,
    /// In rad/s.
    pub rate: Option<f64>,
}

impl Airframe {
    /// Adds a `motor` that hangs on these `hinges`. One that only spins it is no tilt joint.
    pub fn mount(&mut self, mut motor: Motor, hinges: &[Hinge]) -> Result<()> {
        let spins = |hinge: &&Hinge| {
            let offset = hinge.axis.cross(&(motor.position - hinge.position)).norm();
            hinge.axis.cross(&motor.axis).norm() < PARALLEL && offset <= PARALLEL * motor.position.norm()
        };
        match hinges.iter().filter(|hinge| !spins(hinge)).collect::<Vec<_>>()[..] {
            [] => {}
            [hinge] => {
                let known = self.hinges.iter().position(|other| other.name == hinge.name);
                motor.hinge = known.or(Some(self.hinges.len()));
                self.hinges.extend(known.is_none().then(|| hinge.clone()));
            }
            [first, second, ..] => {
                let cause = format!(
                    "`{}` tilts about both `{}` and `{}`, and a rotor can have only one tilt joint",
                    motor.name, first.name, second.name
                );
                return Err(InputError::new("cannot be modelled", cause));
            }
        }
        self.motors.push(motor);
        Ok(())
    }

    /// Warns of joints with these `names`, which move parts that have no rotor.
    pub fn take_as_rigid(&mut self, names: &[&str]) {
        if !names.is_empty() {
            self.warnings
                .push(format!("These joints tilt no rotor, and are taken as rigid: {}.", names.join(", ")));
        }
    }
}
