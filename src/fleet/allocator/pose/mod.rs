//! The pose stage: poses in, and out the wrench that each vehicle with a pad needs for itself.
//!
//! A pad is nearly a ball joint, so a vehicle must keep its own place: its seat on the payload, or
//! a guide that flies to its goal. Until a vehicle has a pose the stage does nothing.

mod body;
mod floor;
mod grip;
mod guide;
mod jolt;
mod requests;
mod reserve;
mod route;
mod spring;
mod track;
mod trim;
mod tuning;
mod vehicle;

use nalgebra::Vector3;

use self::body::Body;
use self::floor::Floor;
use self::grip::{Grip, Stage};
use self::track::Track;
use self::tuning::{RAMP, RECOVERY};
pub use self::vehicle::Power;
use self::vehicle::{Circumstances, Vehicle};
use super::setup::Setup;
use super::signals::{Aim, Estimate, Own};
use super::simd::{LANES, Lanes, set_lane, store, with_simd};
use super::timing::Timing;
use crate::fleet::{BodyState, Fleet, Hindrance, RotorSet, VehicleStatus, Wrench, join};

#[derive(Clone, Debug)]
pub struct Poses {
    payload: Track,
    /// Those that have pads, in the fleet's order.
    vehicles: Vec<Vehicle>,
    grip: Grip,
    floor: Floor,
    /// The part of the pads' reserves that the rotors have the thrust for.
    afforded: f64,
    /// Whether any vehicle has had a pose or has left its seat.
    in_use: bool,
    /// What each vehicle needs for itself: by blocks, one by one in its own frame, and summed on the payload.
    blocks: Vec<Own>,
    each: Vec<Wrench>,
    total: Wrench,
}

impl Poses {
    pub fn new(Setup { fleet, layout, .. }: &Setup) -> Self {
        let pads = fleet.mounts().iter().zip(fleet.attachments()).enumerate();
        let vehicles: Vec<_> = pads
            .filter_map(|(index, (mount, held))| Some((index, mount, held.pad()?)))
            .zip(reserve::reserves(fleet))
            .map(|((index, mount, pad), reserve)| Vehicle::new(index, Body::new(fleet, mount, &pad, reserve)))
            .collect();
        let any = usize::from(!vehicles.is_empty());
        Self {
            payload: Track::default(),
            vehicles,
            grip: Grip::HOLDING,
            floor: Floor::default(),
            afforded: 1.0,
            in_use: false,
            blocks: vec![Own::default(); any * layout.blocks.len()],
            each: vec![Wrench::zeros(); any * fleet.size()],
            total: Wrench::zeros(),
        }
    }

    pub fn observe_payload(&mut self, stamp: f64, body: BodyState) {
        if !self.vehicles.is_empty() {
            self.payload.observe(stamp, body);
        }
    }

    pub fn observe_vehicle(&mut self, index: usize, stamp: f64, body: BodyState) {
        if let Some(place) = self.find(index) {
            self.vehicles[place].track.observe(stamp, body);
            self.in_use = true;
        }
    }

    /// Per block, or empty if no vehicle has a pad.
    pub fn own(&self) -> &[Own] {
        &self.blocks
    }

    /// The same as a sum on the payload, and per vehicle.
    pub fn own_wrenches(&self) -> (Wrench, &[Wrench]) {
        (self.total, &self.each)
    }

    pub fn is_apart(&self) -> bool {
        self.grip.is_apart()
    }

    /// Whether the vehicles have something to do without a reference.
    pub fn has_aim(&self) -> bool {
        self.grip.site.is_some() || self.grip.load() < 1.0
    }

    pub fn is_payload_lost(&self) -> bool {
        self.grip.payload_lost
    }

    pub fn setback(&self) -> Option<Hindrance> {
        self.grip.setback
    }

    pub fn status(&self, index: usize) -> Option<VehicleStatus> {
        let vehicle = &self.vehicles[self.find(index)?];
        Some(VehicleStatus {
            phase: vehicle.phase,
            tracking: vehicle.tracking(&self.payload),
            slip: vehicle.slip.unwrap_or_default().norm(),
            thrust_scale: vehicle.trim.thrust_scale,
        })
    }

    pub fn stopped_rotors(&self) -> impl Iterator<Item = (usize, RotorSet)> {
        let watched = self.vehicles.iter().take_while(|_| self.in_use);
        let stopped = watched.map(|vehicle| (vehicle.index, vehicle.jolt.stopped));
        stopped.filter(|(_, rotors)| *rotors != RotorSet::NONE)
    }

    /// The floor's wrench on a payload that stands on it under this `reference`.
    pub fn support(&self, fleet: &Fleet, reference: &Wrench) -> Option<Wrench> {
        self.floor.support(fleet, &self.payload.body, reference)
    }

    /// Takes whether the wrench fell short in a tick of length `dt` (s). The reserves give way before it does.
    pub fn note_shortfall(&mut self, limited: bool, dt: f64) {
        self.afforded = (self.afforded + if limited { -dt / RAMP } else { dt / RECOVERY }).clamp(0.0, 1.0);
    }

    /// One tick. Returns what to aim at in place of the reference's `aim`.
    #[inline]
    pub fn advance(
        &mut self,
        setup: &Setup,
        timing: &Timing,
        estimate: &Estimate,
        aim: Option<Aim>,
        power: Power,
    ) -> Option<Aim> {
        if self.in_use { self.hold_places(setup, timing, estimate, aim, power) } else { aim }
    }

    fn hold_places(
        &mut self,
        setup: &Setup,
        timing: &Timing,
        estimate: &Estimate,
        aim: Option<Aim>,
        power: Power,
    ) -> Option<Aim> {
        // A long gap between ticks is more likely a wrong stamp than time in which the vehicles flew.
        let dt = timing.elapsed.min(5.0 * timing.dt);
        if power != Power::Off {
            // Vehicles that are fixed to the payload cannot lose it.
            let may_lose = self.vehicles.len() == setup.fleet.size();
            self.grip.advance(&mut self.vehicles, &self.payload, may_lose, dt);
        }
        let aim = self.phased_in(&setup.fleet, aim);
        let implied = aim.unwrap_or_default();
        let now = Circumstances {
            payload: &self.payload,
            field: implied.balance(&setup.fleet).field_implied_by(&implied.wrench),
            gravity: setup.fleet.gravity(),
            time: timing.time,
            dt,
            power: if aim.is_none() && power == Power::On { Power::Coming } else { power },
            docking: matches!(self.grip.stage, Stage::Closing(_) | Stage::Squeezing(_)),
        };
        let (squeeze, apart) = (self.grip.squeeze() * self.afforded, self.grip.is_apart());
        self.total = Wrench::zeros();
        for members in self.vehicles.chunk_by_mut(|a, b| a.index / LANES == b.index / LANES) {
            let block = members[0].index / LANES;
            let (rotors, pads) = (rotor_wrenches(setup, estimate, block), &setup.layout.blocks[block].pads);
            self.blocks[block].apart = apart;
            for vehicle in members {
                let (index, lane) = (vehicle.index, vehicle.index % LANES);
                let own = vehicle.advance(&now, &Wrench::from_fn(|axis, _| rotors[axis].lane(lane)));
                listen(setup, estimate, vehicle, dt);
                // A vehicle that has lost an axis keeps only its push.
                let own = if pads.as_ref().is_some_and(|pads| pads.present.0[lane] > 0.0) {
                    own
                } else {
                    Wrench::zeros()
                };
                self.total += setup.fleet.mounts()[index].on_payload(&own);
                self.each[index] = own;
                // The reserves cancel, so they are left out of the total.
                let press = join(squeeze * vehicle.body.reserve * vehicle.body.normal, Vector3::zeros());
                set_lane(&mut self.blocks[block].wrench, lane, &(own + press));
            }
        }
        self.payload.wait(dt);
        aim.map(|aim| Aim { own: self.total, ..aim })
    }

    /// The part of the reference's `aim` that the grip has taken on. The floor has the rest of the weight.
    fn phased_in(&mut self, fleet: &Fleet, aim: Option<Aim>) -> Option<Aim> {
        if self.is_apart() {
            return Some(Aim::default());
        }
        let (motion, load) = (self.payload.body.motion, self.grip.load());
        let resting = Aim { motion, external: fleet.hover_reference(&motion.up()), ..Aim::default() };
        let Some(aim) = aim else { return self.has_aim().then_some(resting) };
        self.floor.watch(fleet, &self.payload, &(load * aim.wrench));
        let inferred = self.support(fleet, &aim.wrench).filter(|_| aim.external == Wrench::zeros());
        let external = resting.external.lerp(&inferred.unwrap_or(aim.external), load);
        Some(Aim { wrench: load * aim.wrench, external, ..aim })
    }

    /// Where the fleet's vehicle with this `index` is among those with pads.
    fn find(&self, index: usize) -> Option<usize> {
        self.vehicles.binary_search_by_key(&index, |vehicle| vehicle.index).ok()
    }
}

/// The wrench of each vehicle's rotors in a `block`, in its own frame.
fn rotor_wrenches(setup: &Setup, estimate: &Estimate, block: usize) -> [Lanes<f32>; 6] {
    let mut wrenches = Default::default();
    with_simd!(setup.settings.instruction_set, simd => {
        store(setup.vehicle_wrenches(simd, block, &estimate.rotors(simd, setup, block)), &mut wrenches);
    });
    wrenches
}

/// Tells a `vehicle` which of its rotors read zero.
fn listen(setup: &Setup, estimate: &Estimate, vehicle: &mut Vehicle, dt: f64) {
    let (index, airframe) = (vehicle.index, setup.layout.airframe(vehicle.index));
    let silent = estimate.blocks[index / LANES].findings.silent[index % LANES];
    let wrench_of = |rotor: usize| {
        let values = estimate.state(setup, index);
        airframe.columns.column(2 * rotor) * values[2 * rotor]
            + airframe.columns.column(2 * rotor + 1) * values[2 * rotor + 1]
    };
    vehicle.jolt.listen(silent, wrench_of, dt);
}
