//! What a user may ask of the vehicles, and when.

use nalgebra::Isometry3;

use super::Poses;
use super::grip::Stage;
use super::route;
use super::trim::Trim;
use super::tuning::*;
use crate::fleet::allocator::setup::Setup;
use crate::fleet::{Hindrance, Phase, Tracking, Wrench};

impl Poses {
    /// Takes every vehicle to stand on the floor.
    pub fn park(&mut self) {
        self.vehicles.iter_mut().for_each(|vehicle| vehicle.set_free(&self.payload, IDLE));
        self.grip.enter(Stage::Apart, Phase::Parked, &mut self.vehicles);
        self.in_use = true;
    }

    /// Starts afresh on arming. On disarming, whatever was under way ends.
    pub fn set_armed(&mut self, armed: bool) {
        if !matches!(self.grip.stage, Stage::Gripping(_)) {
            self.park();
        }
        for vehicle in self.vehicles.iter_mut().filter(|_| armed) {
            vehicle.trim = Trim::default();
            if vehicle.guide().is_none() {
                vehicle.sit();
            }
        }
    }

    /// Sends the vehicle with this `index` to a `goal`.
    pub fn send(&mut self, index: usize, goal: Isometry3<f64>) -> Result<(), Hindrance> {
        let place = self.find(index).ok_or(Hindrance::NoPad(index))?;
        let vehicle = &mut self.vehicles[place];
        if self.grip.stage != Stage::Apart {
            return Err(Hindrance::NotFree(index));
        }
        if vehicle.tracking(&self.payload) != Tracking::Tracked {
            return Err(Hindrance::NoPose(index));
        }
        if !vehicle.is_parked() || goal.translation.z > vehicle.track.body.position.z + NEAR {
            vehicle.send_to(goal);
        }
        Ok(())
    }

    /// Says whether a new approach has begun.
    pub fn grip(&mut self, setup: &Setup) -> Result<bool, Hindrance> {
        match self.grip.stage {
            Stage::Apart => {}
            Stage::Unloading(_) => {
                self.grip.load_again(&mut self.vehicles);
                return Ok(false);
            }
            _ => return Ok(false),
        }
        self.check_poses()?;
        let site = self.payload.body.pose();
        route::check(&setup.fleet, &self.vehicles, &site)?;
        self.floor.put_under(&self.payload.body);
        self.grip.set_out(&mut self.vehicles, site);
        Ok(true)
    }

    /// With the newest `reference`, in the payload's frame.
    pub fn release(&mut self, setup: &Setup, reference: Option<Wrench>) -> Result<(), Hindrance> {
        match self.grip.stage {
            Stage::Apart | Stage::Unloading(_) => {}
            Stage::Gathering | Stage::Closing(_) | Stage::Squeezing(_) => {
                self.grip.let_go(&mut self.vehicles, &self.payload)
            }
            Stage::Gripping(_) => {
                let weight = setup.fleet.hover_reference(&self.payload.body.motion.up()).xyz().norm();
                // With no reference, a fleet that has not fetched its payload holds whatever it found.
                let unknown = if self.grip.site.is_some() { 0.0 } else { weight };
                if reference.map_or(unknown, |wrench| wrench.xyz().norm()) > SET_DOWN * weight {
                    return Err(Hindrance::Carrying);
                }
                self.check_poses()?;
                let stage = Stage::Unloading(RAMP * (1.0 - self.grip.load()));
                self.grip.enter(stage, Phase::Releasing, &mut self.vehicles);
            }
        }
        self.grip.setback = None;
        Ok(())
    }

    /// Every body must have a pose, and the payload must be at rest.
    fn check_poses(&self) -> Result<(), Hindrance> {
        if !self.payload.is_fresh() {
            return Err(Hindrance::NoPayloadPose);
        }
        if let Some(blind) =
            self.vehicles.iter().find(|vehicle| vehicle.tracking(&self.payload) != Tracking::Tracked)
        {
            return Err(Hindrance::NoPose(blind.index));
        }
        if self.payload.body.velocity.norm() > AT_REST { Err(Hindrance::PayloadMoves) } else { Ok(()) }
    }
}
