//! Where a body is and how it moves.

use nalgebra::{Isometry3, Quaternion, UnitQuaternion, Vector3, Vector6};

use super::{Motion, join, split};

/// The pose and velocity of the payload's frame, or of a vehicle's. The world's z points up.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct BodyState {
    /// Of the body's centre, in the world (m).
    pub position: Vector3<f64>,
    /// Of the body's centre, in the world (m/s).
    pub velocity: Vector3<f64>,
    /// Attitude and angular velocity.
    pub motion: Motion,
}

impl BodyState {
    /// A body that stands still at `pose`.
    #[inline]
    pub fn at_rest(pose: &Isometry3<f64>) -> Self {
        let motion = Motion { attitude: pose.rotation, ..Motion::default() };
        Self { position: pose.translation.vector, velocity: Vector3::zeros(), motion }
    }

    /// The transform from the body's frame to the world's.
    #[inline]
    pub fn pose(&self) -> Isometry3<f64> {
        Isometry3::from_parts(self.position.into(), self.motion.attitude)
    }

    /// The velocity in the world, then the angular velocity in the body's frame.
    #[inline]
    pub(crate) fn twist(&self) -> Vector6<f64> {
        join(self.velocity, self.motion.angular_velocity)
    }

    #[inline]
    pub(crate) fn with_twist(&self, twist: Vector6<f64>) -> Self {
        let (velocity, angular_velocity) = split(&twist);
        Self { velocity, motion: Motion { angular_velocity, ..self.motion }, ..*self }
    }

    /// Such a `twist` with both parts in the body's frame.
    #[inline]
    pub(crate) fn twist_in_own_frame(&self, twist: &Vector6<f64>) -> Vector6<f64> {
        join(self.motion.attitude.inverse() * twist.xyz(), split(twist).1)
    }

    /// The inverse of that.
    #[inline]
    pub(crate) fn twist_from_own_frame(&self, twist: &Vector6<f64>) -> Vector6<f64> {
        join(self.motion.attitude * twist.xyz(), split(twist).1)
    }

    /// The body a short time `dt` (s) later, at a steady twist.
    #[inline]
    pub(crate) fn after(&self, dt: f64) -> Self {
        let turned = UnitQuaternion::from_quaternion(
            *self.motion.attitude * Quaternion::from_parts(1.0, dt / 2.0 * self.motion.angular_velocity),
        );
        Self {
            position: self.position + dt * self.velocity,
            motion: Motion { attitude: turned, ..self.motion },
            ..*self
        }
    }

    /// A body that is fixed to this one, at `pose` in its frame.
    #[inline]
    pub(crate) fn carrying(&self, pose: &Isometry3<f64>) -> Self {
        let (Motion { attitude, angular_velocity }, place) = (self.motion, pose.translation.vector);
        Self {
            position: self.position + attitude * place,
            velocity: self.velocity + attitude * angular_velocity.cross(&place),
            motion: Motion {
                attitude: attitude * pose.rotation,
                angular_velocity: pose.rotation.inverse() * angular_velocity,
            },
        }
    }

    /// The way to the `other`'s pose and the rate of that, in this body's frame. A turn counts as
    /// twice the sine of half its angle, which is the angle while that is small.
    #[inline]
    pub(crate) fn offset_to(&self, other: &Self) -> (Vector6<f64>, Vector6<f64>) {
        let to_own = self.motion.attitude.inverse();
        let turn = to_own * other.motion.attitude;
        let spin = turn * other.motion.angular_velocity - self.motion.angular_velocity;
        (
            join(to_own * (other.position - self.position), 2.0_f64.copysign(turn.w) * turn.imag()),
            join(to_own * (other.velocity - self.velocity), spin),
        )
    }
}
