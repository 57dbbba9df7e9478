//! One vehicle with a pad: the place where it should be, and the wrench that keeps it there.

use nalgebra::{Isometry3, Vector3, Vector6};

use super::body::Body;
use super::guide::Guide;
use super::jolt::Jolt;
use super::spring::Spring;
use super::track::Track;
use super::trim::Trim;
use super::tuning::*;
use crate::fleet::body::AccelerationField;
use crate::fleet::{Phase, Tracking, Wrench, join, split};

#[derive(Clone, Debug)]
#[expect(clippy::large_enum_variant, reason = "a tick must not allocate")]
pub enum Place {
    /// On the payload. It is the fleet file's until the vehicle has been seen there for some time (s).
    Seat { pose: Isometry3<f64>, seen_for: Option<f64> },
    /// In the world. `lift` is the part of its weight that it carries, which is `IDLE` while it is parked.
    Free { guide: Guide, lift: f64 },
}

/// How far the rotors give what the vehicles ask for.
#[derive(Clone, Copy, PartialEq)]
pub enum Power {
    Off,
    Coming,
    On,
}

impl Power {
    pub fn new(armed: bool, spooling_up: bool) -> Self {
        match (armed, spooling_up) {
            (false, _) => Self::Off,
            (true, true) => Self::Coming,
            (true, false) => Self::On,
        }
    }
}

/// What all vehicles share in a tick.
pub struct Circumstances<'a> {
    pub payload: &'a Track,
    /// The acceleration that the fleet's aim implies.
    pub field: AccelerationField,
    pub gravity: f64,
    pub time: f64,
    pub dt: f64,
    pub power: Power,
    /// Whether the pads are about to touch or are settling, so that a vehicle's offset is not its own doing.
    pub docking: bool,
}

#[derive(Clone, Debug)]
pub struct Vehicle {
    /// In the fleet.
    pub index: usize,
    pub body: Body,
    pub phase: Phase,
    /// The way from its pad to its seat (m), without most of the poses' noise, if it has been seen there.
    pub slip: Option<Vector3<f64>>,
    pub track: Track,
    pub place: Place,
    pub spring: Spring,
    pub trim: Trim,
    pub jolt: Jolt,
    /// The counts of its own track and the payload's at the last comparison.
    compared: [u64; 2],
}

impl Vehicle {
    pub fn new(index: usize, body: Body) -> Self {
        Self {
            index,
            phase: Phase::Gripping,
            slip: None,
            place: Place::Seat { pose: body.seat, seen_for: None },
            body,
            track: Track::default(),
            spring: Spring::default(),
            trim: Trim::default(),
            jolt: Jolt::default(),
            compared: [0; 2],
        }
    }

    /// Takes the place where it is next seen on the payload for its seat.
    pub fn sit(&mut self) {
        (self.place, self.slip) = (Place::Seat { pose: self.body.seat, seen_for: None }, None);
        self.spring.relax();
    }

    /// Lets it hover where it is, or where it should be if it has no pose. It keeps the attitude that it should have.
    pub fn set_free(&mut self, payload: &Track, lift: f64) {
        let seen = self.track.is_fresh() && !self.spring.is_blind();
        let mut place = match &self.place {
            Place::Seat { pose, .. } => payload.body.pose() * pose,
            Place::Free { guide, .. } => guide.body.pose(),
        };
        if seen {
            place.translation = self.track.body.position.into();
        }
        (self.place, self.slip) = (Place::Free { guide: Guide::new(place), lift }, None);
        self.spring.relax();
        self.spring.age = if seen { 0.0 } else { f64::INFINITY };
    }

    pub fn guide(&self) -> Option<&Guide> {
        if let Place::Free { guide, .. } = &self.place { Some(guide) } else { None }
    }

    pub fn guide_mut(&mut self) -> Option<&mut Guide> {
        if let Place::Free { guide, .. } = &mut self.place { Some(guide) } else { None }
    }

    pub fn is_parked(&self) -> bool {
        matches!(self.place, Place::Free { lift: IDLE, .. })
    }

    /// Sends a free vehicle to `goal`. One that is parked first takes off, to the goal's height.
    pub fn send_to(&mut self, goal: Isometry3<f64>) {
        let Place::Free { guide, lift } = &mut self.place else { return };
        if *lift == IDLE {
            let climb = climb(&guide.body.position, &goal.translation.vector);
            guide.via = Some(Isometry3::from(climb) * guide.body.pose());
            (*lift, self.phase) = (lift.next_up(), Phase::Free);
        }
        guide.goal = goal;
    }

    /// Sends it to this `gap` (m) behind its seat on a payload at `site`, unless it touches that.
    pub fn creep(&mut self, site: &Isometry3<f64>, gap: f64) {
        let (goal, touches) = (site * self.body.behind_seat(gap), self.touches());
        if let Some(guide) = self.guide_mut() {
            guide.goal = if touches { guide.body.pose() } else { goal };
        }
    }

    /// Whether it hovers steadily at its goal.
    pub fn has_arrived(&self) -> bool {
        let there = |guide: &Guide| guide.via.is_none() && guide.distance_to(&guide.goal) < NEAR / 2.0;
        self.guide().is_some_and(there) && self.spring.offset.xyz().norm() < 2.0 * TOUCH
    }

    /// Whether something holds its pad back.
    pub fn touches(&self) -> bool {
        let creeping = self.guide().is_some_and(|guide| {
            guide.body.velocity.norm() < 3.0 * CREEP && guide.distance_to(&guide.goal) < 3.0 * NEAR
        });
        creeping && self.spring.offset.xyz().dot(&self.body.normal) > TOUCH
    }

    /// Whether its pad is off its seat, or slides so fast that it is about to be.
    pub fn has_come_off(&self) -> bool {
        let slip = |lead: f64| self.body.at_contact(&(self.spring.offset + lead * self.spring.rate)).norm();
        self.slip.is_some() && slip(0.0) > NEAR / 2.0 && slip(0.0).max(slip(FORESIGHT)) > OFF_SEAT[0]
    }

    pub fn tracking(&self, payload: &Track) -> Tracking {
        match self.place {
            _ if self.track.count == 0 => Tracking::Unheard,
            _ if !self.track.is_fresh() => Tracking::Stopped,
            Place::Seat { .. } if !payload.is_fresh() => Tracking::NoPayload,
            Place::Seat { seen_for: None, .. } if self.spring.is_blind() => Tracking::OffSeat,
            _ if self.spring.is_blind() => Tracking::Jumped,
            _ if self.has_come_off() => Tracking::OffSeat,
            _ => Tracking::Tracked,
        }
    }

    /// One tick, with the `rotors` giving this wrench. Returns the wrench that it needs for itself.
    pub fn advance(&mut self, now: &Circumstances, rotors: &Wrench) -> Wrench {
        let carried = match self.place {
            // Its weight and inertia are the fleet's affair there.
            Place::Seat { .. } => {
                self.keep_seat(now, rotors);
                Vector6::zeros()
            }
            Place::Free { .. } => self.fly(now, rotors),
        };
        self.track.wait(now.dt);
        self.spring.advance(now.dt);
        let lift = if let Place::Free { lift, .. } = self.place { lift } else { 1.0 };
        let acceleration = lift * (carried + self.spring.acceleration + self.trim.bias);
        self.body.wrench_for(&acceleration) + (1.0 - self.trim.thrust_scale) * rotors
    }

    /// Compares the vehicle with its seat once both it and the payload have a new pose.
    fn keep_seat(&mut self, now: &Circumstances, rotors: &Wrench) {
        let Self { body, track, place, slip, spring, trim, jolt, compared, .. } = self;
        let (Place::Seat { pose, seen_for }, counts) = (place, [track.count, now.payload.count]) else {
            return;
        };
        if counts[0] == compared[0]
            || counts[1] == compared[1]
            || !track.is_fresh()
            || !now.payload.is_fresh()
        {
            return;
        }
        *compared = counts;
        let payload = now.payload.at(track.stamp);
        let found = || payload.pose().inverse() * track.body.pose();
        if seen_for.is_none() {
            let (linear, angular) = split(&track.body.offset_to(&payload.carrying(pose)).0);
            if linear.norm() > OFF_SEAT[0] || angular.norm() > OFF_SEAT[1] {
                return;
            }
            (*pose, *seen_for) = (found(), Some(0.0));
            spring.relax();
        }
        let Some(dt) = spring
            .stretch(track.body.offset_to(&payload.carrying(pose)), track.scatter + now.payload.scatter)
        else {
            return;
        };
        *slip = Some(slip.unwrap_or_default().lerp(&body.at_contact(&spring.offset), dt / (dt + SEATING)));
        let seen_for = seen_for.insert(seen_for.unwrap_or(0.0) + dt);
        if now.docking || *seen_for < SEATING {
            let span = if now.docking { 2.0 * SEATING } else { *seen_for };
            *pose = pose.lerp_slerp(&found(), dt / (dt + span).max(1e-9));
        } else if now.power == Power::On {
            trim.learn_on_seat(body, &spring.offset, rotors, dt);
        }
        let linear =
            payload.motion.attitude * now.field.at(&pose.translation.vector) - now.gravity * Vector3::z();
        jolt.follow(&track.body, &join(linear, pose.rotation.inverse() * now.field.angular), dt);
    }

    /// Moves the guide on, and compares a new pose with it. Returns the acceleration that following it takes.
    fn fly(&mut self, now: &Circumstances, rotors: &Wrench) -> Vector6<f64> {
        let Self { body, phase, track, place, spring, trim, jolt, compared, .. } = self;
        let Place::Free { guide, lift } = place else { return Vector6::zeros() };
        let news = std::mem::replace(&mut compared[0], track.count) != track.count;
        if *lift == IDLE {
            let airborne = rotors.xyz().norm() > body.mass * now.gravity / 2.0
                || (news && track.body.velocity.z < -FALLING);
            if airborne && now.power != Power::Off {
                (*lift, *phase) = (1.0, Phase::Free);
            }
        } else if now.power == Power::On {
            *lift = (*lift + now.dt / RAMP).min(1.0);
        }
        if *phase == Phase::Releasing && guide.via.is_none() {
            *phase = Phase::Free;
        }
        // Poses that come back or have jumped are a new start, once they agree with each other.
        if news && (*lift == IDLE || spring.is_blind() && track.scatter < JUMP[0] / 2.0) {
            let attitude = if *lift == IDLE { track.body } else { guide.body }.motion.attitude;
            *guide = Guide::new(Isometry3::from_parts(track.body.position.into(), attitude));
            spring.relax();
        } else if *lift == 1.0 {
            if spring.is_blind() {
                guide.halt();
            }
            guide.advance(now.dt);
        }
        let offered = (news && !spring.is_blind()).then(|| track.at(now.time).offset_to(&guide.body));
        if let Some(dt) =
            offered.and_then(|offset| spring.stretch(offset, track.scatter)).filter(|_| *lift == 1.0)
        {
            // A vehicle that has been knocked far off learns nothing from that.
            if now.power == Power::On && !now.docking && split(&spring.offset).1.norm() < OFF_SEAT[1] {
                trim.learn_in_flight(body, &spring.offset, rotors, dt);
            }
            jolt.follow(
                &track.body,
                &(guide.acceleration + track.body.twist_from_own_frame(&spring.acceleration)),
                dt,
            );
        }
        guide.felt(&spring.offset, now.gravity)
    }
}

/// The way straight up with which a vehicle leaves the floor at `start`, for a `goal`.
pub fn climb(start: &Vector3<f64>, goal: &Vector3<f64>) -> Vector3<f64> {
    (goal.z - start.z).max(CLIMB) * Vector3::z()
}
