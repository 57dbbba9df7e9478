//! Rigid-body mechanics about the origin of the payload's frame.

use nalgebra::{Matrix3, Matrix6, UnitQuaternion, Vector3, Vector6};

/// Force (N), then torque (N m).
pub type Wrench = Vector6<f64>;

/// What an accelerometer at the origin reads (m/s², gravity included), then the angular
/// acceleration (rad/s²).
pub type Acceleration = Vector6<f64>;

/// A six-vector from its linear and its angular part.
pub fn join(linear: Vector3<f64>, angular: Vector3<f64>) -> Vector6<f64> {
    Vector6::new(linear.x, linear.y, linear.z, angular.x, angular.y, angular.z)
}

/// The linear and the angular part of a six-vector.
pub fn split(vector: &Vector6<f64>) -> (Vector3<f64>, Vector3<f64>) {
    (vector.xyz(), Vector3::new(vector[3], vector[4], vector[5]))
}

/// The same six-vector, with its linear and its angular part no longer than these `bounds`.
pub(super) fn capped(vector: &Vector6<f64>, bounds: [f64; 2]) -> Vector6<f64> {
    let (linear, angular) = split(vector);
    join(linear.cap_magnitude(bounds[0]), angular.cap_magnitude(bounds[1]))
}

/// The same wrench, turned by `rotation`.
pub(super) fn rotate(rotation: &UnitQuaternion<f64>, wrench: &Wrench) -> Wrench {
    let (force, torque) = split(wrench);
    join(rotation * force, rotation * torque)
}

/// What the allocator uses of the payload's odometry.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Motion {
    /// The rotation from the payload's frame to the world's, whose z points up.
    pub attitude: UnitQuaternion<f64>,
    /// In the payload's frame (rad/s).
    pub angular_velocity: Vector3<f64>,
}

impl Motion {
    /// The unit vector against gravity, in the payload's frame.
    pub fn up(&self) -> Vector3<f64> {
        self.attitude.inverse() * Vector3::z()
    }
}

/// The mass properties of a rigid body. Those of bodies joined together add up.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Body {
    /// In kg.
    pub mass: f64,
    /// The mass times the position of its centre (kg m).
    pub moment: Vector3<f64>,
    /// About the origin (kg m²).
    pub inertia: Matrix3<f64>,
}

impl Body {
    /// A body whose centre of mass is at `centre` (m), with `inertia` about that point.
    pub fn new(mass: f64, centre: Vector3<f64>, inertia: Matrix3<f64>) -> Self {
        let arm = centre.cross_matrix();
        Self { mass, moment: mass * centre, inertia: inertia - mass * arm * arm }
    }

    /// The wrench per unit of [`Acceleration`].
    pub fn mass_matrix(&self) -> Matrix6<f64> {
        let mut matrix = Matrix6::from_diagonal_element(self.mass);
        matrix.fixed_view_mut::<3, 3>(0, 3).copy_from(&-self.moment.cross_matrix());
        matrix.fixed_view_mut::<3, 3>(3, 0).copy_from(&self.moment.cross_matrix());
        matrix.fixed_view_mut::<3, 3>(3, 3).copy_from(&self.inertia);
        matrix
    }

    /// The centripetal and gyroscopic wrench that a steady angular velocity `spin` (rad/s) takes.
    pub fn spin_wrench(&self, spin: &Vector3<f64>) -> Wrench {
        join(spin.cross(&spin.cross(&self.moment)), spin.cross(&(self.inertia * spin)))
    }
}

impl std::ops::Add for Body {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            mass: self.mass + other.mass,
            moment: self.moment + other.moment,
            inertia: self.inertia + other.inertia,
        }
    }
}

/// The accelerometer reading at every point `p` of a rigid body: `origin + gradient · p` (m/s²).
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct AccelerationField {
    pub origin: Vector3<f64>,
    pub gradient: Matrix3<f64>,
    /// The angular acceleration (rad/s²) and velocity (rad/s).
    pub angular: Vector3<f64>,
    pub spin: Vector3<f64>,
}

impl AccelerationField {
    #[inline]
    pub fn new(acceleration: &Acceleration, spin: &Vector3<f64>) -> Self {
        let (origin, angular) = split(acceleration);
        let centripetal = spin * spin.transpose() - Matrix3::from_diagonal_element(spin.norm_squared());
        Self { origin, gradient: angular.cross_matrix() + centripetal, angular, spin: *spin }
    }

    pub fn at(&self, point: &Vector3<f64>) -> Vector3<f64> {
        self.origin + self.gradient * point
    }
}
