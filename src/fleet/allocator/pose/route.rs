//! Whether the ways to the seats are clear. They are taken as paths, whoever is where at what time.

use nalgebra::{Isometry3, Point3, Vector3};

use super::tuning::GATE;
use super::vehicle::{Vehicle, climb};
use crate::fleet::{Fleet, Hindrance};

/// A rotor's blades reach this many times as far from the vehicle's centre as its hub.
const BLADES: f64 = 1.4;
/// Vehicles may come this much nearer than they are at either end of their routes.
const MARGIN: f64 = 0.9;
/// Each leg of a route is checked at so many points.
const POINTS: u32 = 32;

/// A vehicle's place, the top of its take-off, and its gate.
type Route = [Vector3<f64>; 3];

/// Checks the routes of all `vehicles` to their gates at a payload with this pose.
pub fn check(fleet: &Fleet, vehicles: &[Vehicle], payload: &Isometry3<f64>) -> Result<(), Hindrance> {
    let route = |vehicle: &Vehicle| {
        let (start, gate) =
            (vehicle.track.body.position, (payload * vehicle.body.behind_seat(GATE)).translation.vector);
        [start, if vehicle.is_parked() { start + climb(&start, &gate) } else { start }, gate]
    };
    let radius = |vehicle: usize| BLADES * fleet.geometry(&fleet.mounts()[vehicle]).reach();
    for (first, own) in vehicles.iter().map(route).enumerate() {
        let from_payload = |point: Vector3<f64>| {
            let point = payload.inverse_transform_point(&Point3::from(point)).coords;
            (point - fleet.nearest_on_payload(&point)).norm()
        };
        let clearance = radius(first).min(MARGIN * from_payload(own[0]).min(from_payload(own[2])));
        if points(&own).any(|point| from_payload(point) < clearance) {
            return Err(Hindrance::PayloadInTheWay(first));
        }
        for (second, other) in vehicles[..first].iter().map(route).enumerate() {
            let at_ends = (own[0] - other[0]).norm().min((own[2] - other[2]).norm());
            let clearance = (radius(first) + radius(second)).min(MARGIN * at_ends);
            if points(&own).any(|point| distance(&other, &point) < clearance) {
                return Err(Hindrance::RoutesMeet(second, first));
            }
        }
    }
    Ok(())
}

fn points(route: &Route) -> impl Iterator<Item = Vector3<f64>> {
    route
        .windows(2)
        .flat_map(|leg| (0..=POINTS).map(|step| leg[0].lerp(&leg[1], f64::from(step) / f64::from(POINTS))))
}

fn distance(route: &Route, point: &Vector3<f64>) -> f64 {
    let from_leg = |leg: &[Vector3<f64>]| {
        let (along, to_point) = (leg[1] - leg[0], point - leg[0]);
        (to_point - along * (to_point.dot(&along) / along.norm_squared().max(1e-12)).clamp(0.0, 1.0)).norm()
    };
    route.windows(2).map(from_leg).fold(f64::INFINITY, f64::min)
}
