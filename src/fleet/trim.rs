//! What the fleet really carries, for when its reference stops.

use nalgebra::{Vector3, Vector6};

use super::{Fleet, Motion, Wrench, join, split};

/// The time constants of the recent and the long average (s).
const MEMORIES: [f64; 2] = [0.4, 2.0];
/// A fleet whose recent lift is under the first part of its weight is on the ground. So is one with
/// no odometry whose long average is under the second.
const GROUNDED: [f64; 2] = [0.5, 0.8];
/// With no odometry, a lift is the weight once it has stood for this long (s), within this part.
const STEADY: (f64, f64) = (1.0, 0.02);
/// More lift than this, or more sideways force, as parts of the weight, is a push against
/// something. So is the torque of a centre of mass that is off by more than this many radii of gyration.
const MOST_LIFT: f64 = 1.4;
const MOST_SIDEWAYS: f64 = 0.1;
const MOST_OFFSET: f64 = 0.3;
/// A change of velocity is a jump of the odometry if it is further from what the wrench explains than
/// this (m/s) plus so many times the usual distance.
const JUMP: (f64, f64) = (0.2, 5.0);
/// Odometry comes at least this often (s).
const LONGEST_INTERVAL: f64 = 0.1;

/// Learns the wrench that keeps the fleet from accelerating, from the wrenches that it is given and
/// from how it moves. That is the weight and trim of a payload that differs from its file.
#[derive(Clone, Debug, Default)]
pub struct Trim {
    /// Per memory: the fading sum of commanded less measured changes of velocity, and its time (s).
    /// The linear part is of the centre of mass in the world, and the angular part in the payload's frame.
    sums: [(Vector6<f64>, f64); 2],
    /// The last measured velocities, if there is odometry.
    velocity: Option<Vector6<f64>>,
    /// For how long they have stood (s), and the usual distance of a new one from what the wrench explains (m/s).
    stood_for: f64,
    scatter: f64,
    /// In s.
    age: f64,
}

impl Trim {
    /// Notes that `wrench` acted for `dt` (s). `velocity` is that of the payload in the world (m/s),
    /// if it is known.
    pub fn update(
        &mut self,
        fleet: &Fleet,
        wrench: &Wrench,
        motion: &Motion,
        velocity: Option<Vector3<f64>>,
        dt: f64,
    ) {
        let (total, Motion { attitude, angular_velocity: spin }) = (fleet.total(), motion);
        let rotor_wrench = fleet.rotor_wrench_for(wrench, spin);
        let commanded = join(
            attitude * rotor_wrench.xyz() / total.mass,
            split(&fleet.acceleration(&rotor_wrench, spin)).1,
        );
        let now = velocity
            .map(|velocity| join(velocity + attitude * spin.cross(&total.moment) / total.mass, *spin));
        let mut change = now
            .zip(std::mem::replace(&mut self.velocity, now))
            .map_or_else(Vector6::zeros, |(now, before)| now - before);
        self.stood_for += dt;
        if self.is_jump(&change.xyz(), &(commanded.xyz() - fleet.gravity() * Vector3::z())) {
            change.fixed_rows_mut::<3>(0).fill(0.0);
        }
        for ((sum, time), memory) in self.sums.iter_mut().zip(MEMORIES) {
            let kept = memory / (memory + dt);
            (*sum, *time) = (kept * *sum + commanded * dt - change, kept * *time + dt);
        }
        self.age += dt;
    }

    /// Whether a `change` of velocity is no motion of a fleet that should have this `acceleration`,
    /// nor of one that is held still.
    fn is_jump(&mut self, change: &Vector3<f64>, acceleration: &Vector3<f64>) -> bool {
        if *change == Vector3::zeros() {
            return false;
        }
        let explained = acceleration * std::mem::take(&mut self.stood_for).min(LONGEST_INTERVAL);
        let part = (change.dot(&explained) / explained.norm_squared().max(1e-12)).clamp(0.0, 1.0);
        let (distance, bound) = ((change - part * explained).norm(), JUMP.0 + JUMP.1 * self.scatter);
        self.scatter += 0.05 * (distance.min(bound) - self.scatter);
        distance > bound
    }

    /// What to fall back on after the `last` reference, with `up` against gravity, both in the payload's
    /// frame. It keeps a flying fleet from accelerating, and never lifts one that was not flying.
    pub fn fallback(&self, fleet: &Fleet, last: &Wrench, up: &Vector3<f64>) -> Hover {
        let (total, gravity, nominal) = (fleet.total(), fleet.gravity(), fleet.hover_reference(up));
        if self.age == 0.0 || gravity == 0.0 || *last == Wrench::zeros() {
            return Hover::default();
        }
        let [(recent, angular), (long, _)] = self
            .sums
            .map(|(sum, time)| split(&(sum / time)))
            .map(|(felt, angular)| (felt / gravity, angular));
        let measured = self.velocity.is_some();
        if recent.norm() < GROUNDED[0] || recent.z <= 0.0 || (!measured && long.norm() < GROUNDED[1]) {
            let last_lift = last.xyz().dot(up) / nominal.norm();
            return Hover { lift: last_lift.min(recent.z).max(0.0), ..Hover::default() };
        }
        let trusted = measured || (self.age > STEADY.0 && (recent - long).norm() < STEADY.1);
        let inertia = total.inertia.trace() / 3.0;
        let offset = inertia * angular.norm() / (gravity * (inertia * total.mass).sqrt());
        if trusted && recent.z <= MOST_LIFT && recent.xy().norm() <= MOST_SIDEWAYS && offset <= MOST_OFFSET {
            return Hover { lift: recent.z, angular };
        }
        // A first, short stretch of less than the weight may be a fleet that is about to take off.
        Hover {
            lift: if trusted || self.age > STEADY.0 { 1.0 } else { long.norm().min(1.0) },
            ..Hover::default()
        }
    }
}

/// A reference that holds a fleet against gravity at any attitude.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Hover {
    /// As a part of the weight in the fleet file.
    lift: f64,
    /// The angular acceleration that its torque would give the fleet of the file (rad/s²).
    angular: Vector3<f64>,
}

impl Hover {
    /// In the payload's frame, `up` being the unit vector against gravity there.
    pub fn reference(&self, fleet: &Fleet, up: &Vector3<f64>) -> Wrench {
        let centre = fleet.total().moment / fleet.total().mass;
        let at_origin = self.lift * fleet.gravity() * up - self.angular.cross(&centre);
        fleet.reference_for(&join(at_origin, self.angular), &Vector3::zeros())
    }
}
