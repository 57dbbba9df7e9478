//! The fleet's way onto the payload and off it, which all vehicles go together.

use nalgebra::{Isometry3, Translation3};

use super::track::Track;
use super::tuning::*;
use super::vehicle::Vehicle;
use crate::fleet::{Hindrance, Phase, Tracking, split};

/// Times are those since the stage began (s).
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stage {
    /// Each vehicle has a goal of its own.
    Apart,
    /// They fly to their gates, and wait there for each other.
    Gathering,
    /// They creep toward their seats, each until it is held back.
    Closing(f64),
    /// They press, so that each pad lies flat and shows its true seat.
    Squeezing(f64),
    /// The load comes.
    Gripping(f64),
    /// It goes.
    Unloading(f64),
}

#[derive(Clone, Debug)]
pub struct Grip {
    pub stage: Stage,
    /// Where the payload stood when they last set out for it.
    pub site: Option<Isometry3<f64>>,
    pub payload_lost: bool,
    pub setback: Option<Hindrance>,
}

impl Grip {
    /// Gripping since long ago.
    pub const HOLDING: Self =
        Self { stage: Stage::Gripping(f64::INFINITY), site: None, payload_lost: false, setback: None };

    pub fn is_apart(&self) -> bool {
        matches!(self.stage, Stage::Apart | Stage::Gathering | Stage::Closing(_))
    }

    /// The part of the wrench reference that is in effect.
    pub fn load(&self) -> f64 {
        match self.stage {
            Stage::Gripping(time) => (time / RAMP).min(1.0),
            Stage::Unloading(time) => (1.0 - time / RAMP).max(0.0),
            _ => 0.0,
        }
    }

    /// How far the pads are pressed on, from 0 to 1.
    pub fn squeeze(&self) -> f64 {
        match self.stage {
            Stage::Squeezing(time) => (time / RAMP).min(1.0),
            Stage::Gripping(_) => 1.0,
            _ => self.load(),
        }
    }

    /// Sends the `vehicles` to their gates at a payload with this pose.
    pub fn set_out(&mut self, vehicles: &mut [Vehicle], site: Isometry3<f64>) {
        *self = Self { stage: Stage::Gathering, site: Some(site), payload_lost: false, setback: None };
        for vehicle in vehicles {
            vehicle.send_to(site * vehicle.body.behind_seat(GATE));
            vehicle.phase = Phase::Approaching;
        }
    }

    /// Ends an approach or a grip. Vehicles that are near the payload back away, if they can see.
    pub fn let_go(&mut self, vehicles: &mut [Vehicle], payload: &Track) {
        let near = !matches!(self.stage, Stage::Apart | Stage::Gathering);
        for vehicle in vehicles.iter_mut().filter(|vehicle| !vehicle.is_parked()) {
            if !self.is_apart() {
                vehicle.set_free(payload, 1.0);
            }
            let backing = near && !vehicle.spring.is_blind();
            let away = Translation3::from(-GATE * vehicle.body.normal);
            vehicle.phase = if backing { Phase::Releasing } else { Phase::Free };
            if let Some(guide) = vehicle.guide_mut() {
                guide.halt();
                guide.via = backing.then(|| guide.goal * away);
                guide.goal = guide.via.unwrap_or(guide.goal);
            }
        }
        self.stage = Stage::Apart;
    }

    /// Goes on by `dt` (s). If they `may_lose` the payload and do, they let go.
    pub fn advance(&mut self, vehicles: &mut [Vehicle], payload: &Track, may_lose: bool, dt: f64) {
        if let Some(setback) = self.find_setback(vehicles, payload) {
            self.setback = Some(setback);
            match self.stage {
                Stage::Unloading(_) => self.load_again(vehicles),
                Stage::Apart => {}
                _ => self.let_go(vehicles, payload),
            }
        }
        if may_lose && !self.is_apart() && has_left_them(vehicles) {
            self.payload_lost = true;
            self.let_go(vehicles, payload);
        }
        match self.stage {
            Stage::Apart => {}
            Stage::Gathering if vehicles.iter().all(Vehicle::has_arrived) => self.stage = Stage::Closing(0.0),
            Stage::Gathering => {}
            Stage::Closing(_) if vehicles.iter().all(Vehicle::touches) => {
                vehicles.iter_mut().for_each(Vehicle::sit);
                self.enter(Stage::Squeezing(0.0), Phase::Squeezing, vehicles);
            }
            Stage::Closing(time) => {
                let site = self.site.unwrap_or_default();
                vehicles.iter_mut().for_each(|vehicle| vehicle.creep(&site, NEAR - CREEP * time));
                self.stage = Stage::Closing(time + dt);
            }
            Stage::Squeezing(time) if time > 2.0 * RAMP => {
                self.enter(Stage::Gripping(0.0), Phase::Gripping, vehicles)
            }
            Stage::Squeezing(time) => self.stage = Stage::Squeezing(time + dt),
            Stage::Gripping(time) => self.stage = Stage::Gripping(time + dt),
            Stage::Unloading(time) if time > RAMP => self.let_go(vehicles, payload),
            Stage::Unloading(time) => self.stage = Stage::Unloading(time + dt),
        }
    }

    /// Turns back from unloading, at the load that is left.
    pub fn load_again(&mut self, vehicles: &mut [Vehicle]) {
        self.enter(Stage::Gripping(RAMP * self.load()), Phase::Gripping, vehicles);
    }

    pub fn enter(&mut self, stage: Stage, phase: Phase, vehicles: &mut [Vehicle]) {
        self.stage = stage;
        vehicles.iter_mut().for_each(|vehicle| vehicle.phase = phase);
    }

    /// What keeps the vehicles from going on. One that cannot follow its guide gets a new one where it is.
    fn find_setback(&self, vehicles: &mut [Vehicle], payload: &Track) -> Option<Hindrance> {
        if matches!(self.stage, Stage::Squeezing(_) | Stage::Gripping(_)) {
            return None;
        }
        let is_left_behind =
            |vehicle: &Vehicle| vehicle.guide().is_some() && split(&vehicle.spring.offset).0.norm() > LEASH;
        if let Some(index) = vehicles.iter().position(is_left_behind) {
            vehicles[index].set_free(payload, 1.0);
            return Some(Hindrance::CannotFollow(index));
        }
        let blind = vehicles.iter().position(|vehicle| vehicle.tracking(payload) != Tracking::Tracked);
        let has_moved = |site: Isometry3<f64>| {
            let (linear, angular) = (
                payload.body.position - site.translation.vector,
                site.rotation.angle_to(&payload.body.motion.attitude),
            );
            linear.norm() > NEAR || angular > 2.0 * JUMP[1]
        };
        match self.stage {
            Stage::Apart => None,
            _ if !payload.is_fresh() => Some(Hindrance::NoPayloadPose),
            _ if blind.is_some() => blind.map(Hindrance::NoPose),
            Stage::Unloading(_) => None,
            _ if self.site.is_some_and(has_moved) => Some(Hindrance::PayloadMoves),
            Stage::Closing(time) if CREEP * time > 3.0 * NEAR => {
                vehicles.iter().position(|vehicle| !vehicle.touches()).map(Hindrance::NoTouch)
            }
            _ => None,
        }
    }
}

/// Whether the payload has left the `vehicles`. One pose may drift off by itself, so it takes two if there are two.
fn has_left_them(vehicles: &[Vehicle]) -> bool {
    let seen = vehicles.iter().filter(|vehicle| vehicle.slip.is_some() && !vehicle.spring.is_blind());
    let (seen, off) =
        seen.fold((0, 0), |(seen, off), vehicle| (seen + 1, off + usize::from(vehicle.has_come_off())));
    off > 0 && off >= seen.min(2)
}
