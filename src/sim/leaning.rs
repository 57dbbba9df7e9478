//! Flying a fleet that cannot point its force everywhere, by leaning as an ordinary multirotor does.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4};

use nalgebra::{UnitQuaternion, Vector3};

use super::pilot::corrected_acceleration;
use super::{BodyState, Flight, Pilot, Setpoint};
use crate::fleet::{Allocator, Fleet, Motion, Wrench, join, split};

/// Position follows from attitude here, and yaw from weak drag, so their feedback is this much slower.
const SLOW: f64 = 0.2;
/// The attitude feedback is slow enough that it takes this error (rad) to use up the torque.
const SATURATING_ERROR: f64 = 0.2;
/// The part of the cone that is used before leaning. The rest is left for torque and feedback.
const USED_CONE: f64 = 0.5;
/// The steepest lean of the force (rad), and its least upward part as a part of the weight.
const STEEPEST: f64 = FRAC_PI_4;
const LEAST_LIFT: f64 = 0.3;
/// The step of the differences that give the rate and acceleration of the lean (s).
const DIFFERENCE: f64 = 0.03;

/// The cone about the payload's z axis within which a fleet can point its force.
#[derive(Clone, Copy, Debug)]
pub(super) struct ForceCone {
    /// In rad.
    half_angle: f64,
    /// The most angular acceleration about each axis, in hover (rad/s²).
    agility: Vector3<f64>,
}

impl ForceCone {
    /// The widest in which the fleet can give its weight with no torque, unless that is at least a
    /// hemisphere or it cannot hover level at all. The `allocator` must put lift first.
    pub fn of(allocator: &Allocator) -> Option<Self> {
        let fleet = allocator.fleet();
        let reaches = |angle: f64| {
            (0..8).map(|eighth| (f64::from(eighth) * FRAC_PI_4).sin_cos()).all(|(sin, cos)| {
                let wanted =
                    fleet.hover_reference(&Vector3::new(cos * angle.sin(), sin * angle.sin(), angle.cos()));
                let achieved = |state: &[f64]| {
                    fleet.measure(allocator.settings().actuator_model, state, &Vector3::zeros()).wrench
                };
                allocator
                    .optimum(&wanted)
                    .is_ok_and(|(state, _)| (achieved(&state) - wanted).norm() <= 0.02 * wanted.norm())
            })
        };
        let has_stops = fleet.actuations().iter().any(|actuation| actuation.geometry().has_stops());
        if !has_stops || reaches(FRAC_PI_2) {
            return None;
        }
        let angles = (0..18).map(|step| f64::from(5 * step).to_radians());
        let half_angle = angles.take_while(|&angle| reaches(angle)).last()?;
        let agility = Vector3::from_fn(|axis, _| {
            let straining =
                allocator.optimum(&(fleet.hover_reference(&Vector3::z()) + Wrench::ith(3 + axis, 1e9)));
            let rotor_wrench =
                straining.map_or_else(|_| Wrench::zeros(), |(state, _)| fleet.rotor_wrench(&state));
            fleet.acceleration(&rotor_wrench, &Vector3::zeros())[3 + axis].max(0.0)
        });
        Some(Self { half_angle, agility })
    }

    /// Like [`Pilot::reference`]. The flight's roll and pitch give way to its path.
    pub fn reference(
        &self,
        pilot: &Pilot,
        fleet: &Fleet,
        flight: &Flight,
        time: f64,
        body: &BodyState,
    ) -> Wrench {
        let setpoint = pilot.rounded(flight, time);
        let gravity = fleet.gravity() * Vector3::z();
        let feasible = |acceleration: Vector3<f64>| {
            let mut felt = acceleration + gravity;
            felt.z = felt.z.max(LEAST_LIFT * gravity.z);
            into_cone(felt, STEEPEST)
        };
        let leaning = |setpoint: &Setpoint, felt: Vector3<f64>| {
            let attitude = setpoint.body.motion.attitude;
            let direction = attitude.inverse() * felt;
            let angle = (direction.angle(&Vector3::z()) - USED_CONE * self.half_angle).max(0.0);
            let axis = Vector3::z().cross(&direction).try_normalize(1e-12).unwrap_or_default();
            attitude * UnitQuaternion::from_scaled_axis(angle * axis)
        };

        let [before, now, after] = [-DIFFERENCE, 0.0, DIFFERENCE].map(|shift| {
            let setpoint = pilot.rounded(flight, time + shift);
            leaning(&setpoint, feasible(setpoint.acceleration))
        });
        let [back, ahead] = [before, after].map(|other| (now.inverse() * other).scaled_axis() / DIFFERENCE);
        // Torque turns the fleet about its centre of mass, so that is the point to steer.
        let (total, spin) = (fleet.total(), &body.motion.angular_velocity);
        let centre = total.moment / total.mass;
        let bandwidth = pilot.bandwidth.min((self.agility.xy().min() / SATURATING_ERROR).sqrt());
        let for_centre = Setpoint { body: moved_to(&setpoint.body, &centre), ..setpoint };
        let felt = feasible(corrected_acceleration(&for_centre, &moved_to(body, &centre), SLOW * bandwidth));
        let mut leant = Setpoint { angular_acceleration: (ahead + back) / DIFFERENCE, ..setpoint };
        (leant.body.motion.attitude, leant.body.motion.angular_velocity) =
            (leaning(&setpoint, felt), (ahead - back) / 2.0);

        let turning = |bandwidth| {
            let wrench = Pilot { bandwidth, ..*pilot }.wrench(fleet, &leant, Vector3::zeros(), body);
            split(&fleet.acceleration(&fleet.rotor_wrench_for(&wrench, spin), spin)).1
        };
        let angular =
            turning(bandwidth).xy().push(turning(SLOW * bandwidth).z).sup(&-self.agility).inf(&self.agility);
        let at_centre = into_cone(body.motion.attitude.inverse() * felt, self.half_angle);
        fleet.reference_for(
            &join(at_centre - angular.cross(&centre) - spin.cross(&spin.cross(&centre)), angular),
            spin,
        )
    }
}

/// The state of the `point` (m) of a `body`.
fn moved_to(body: &BodyState, point: &Vector3<f64>) -> BodyState {
    let Motion { attitude, angular_velocity } = body.motion;
    BodyState {
        position: body.position + attitude * point,
        velocity: body.velocity + attitude * angular_velocity.cross(point),
        ..*body
    }
}

/// `vector`, with its sideways part cut so that it is within `half_angle` of the z axis.
fn into_cone(vector: Vector3<f64>, half_angle: f64) -> Vector3<f64> {
    vector.xy().cap_magnitude(vector.z.max(0.0) * half_angle.tan()).push(vector.z)
}
