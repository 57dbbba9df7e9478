//! What is left when one rotor stops.

use std::fmt;

use dcc_fleet::eval::Error;
use dcc_fleet::fleet::{RotorSet, STATES, Wrench};
use nalgebra::Vector3;
use serde::Serialize;

use super::probe::Probe;

/// Of a larger fleet, only the vehicles that work hardest in hover are tried.
const TRIED: usize = 16;
/// To survive is to keep this part of the climb and of each torque.
const RESERVE: f64 = 0.1;

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
enum Verdict {
    Survives,
    /// It can hover, but not correct every disturbance.
    Marginal,
    CannotHover,
}

#[derive(Serialize)]
struct Failure {
    vehicle: String,
    rotor: usize,
    verdict: Verdict,
    controlled_axes: usize,
}

#[derive(Serialize)]
pub struct Failures {
    rotor_failures: Vec<Failure>,
    #[serde(skip)]
    fleet_size: usize,
}

impl Failures {
    /// For a fleet that hovers with `up` against gravity, and has these `limits` there.
    pub fn new(probe: &mut Probe, up: &Vector3<f64>, limits: &[[f64; 2]; 6]) -> Result<Self, Error> {
        let torques = (3..6).flat_map(|axis| limits[axis].map(|limit| Wrench::ith(axis, RESERVE * limit)));
        let reserves: Vec<_> = torques.chain([Wrench::ith(2, RESERVE * limits[2][1])]).collect();
        let mut rotor_failures = Vec::new();
        for index in hardest_working(&probe.optimum(&probe.weight(up))?) {
            let mount = probe.fleet().mounts()[index].clone();
            for rotor in probe.fleet().actuation(&mount).rotors.iter() {
                probe.set_failed(index, RotorSet::rotor(rotor).unwrap_or_default())?;
                let (verdict, controlled_axes) = (judge(probe, &reserves)?, probe.rank());
                rotor_failures.push(Failure { vehicle: mount.name.clone(), rotor, verdict, controlled_axes });
            }
            probe.set_failed(index, RotorSet::NONE)?;
        }
        Ok(Self { rotor_failures, fleet_size: probe.fleet().size() })
    }
}

fn hardest_working(state: &[f64]) -> Vec<usize> {
    let efforts: Vec<f64> = state.chunks(STATES).map(|values| values.iter().map(|x| x * x).sum()).collect();
    let mut vehicles: Vec<_> = (0..efforts.len()).collect();
    vehicles.sort_by(|&a, &b| efforts[b].total_cmp(&efforts[a]));
    vehicles.truncate(TRIED);
    vehicles.sort_unstable();
    vehicles
}

fn judge(probe: &Probe, reserves: &[Wrench]) -> Result<Verdict, Error> {
    let Some(up) = probe.hover_direction()? else { return Ok(Verdict::CannotHover) };
    for reserve in reserves {
        let is_controlled = (probe.response * reserve).dot(reserve) >= reserve.norm_squared() / 2.0;
        if !is_controlled || !probe.holds(&(probe.weight(&up) + reserve))? {
            return Ok(Verdict::Marginal);
        }
    }
    Ok(Verdict::Survives)
}

impl fmt::Display for Failures {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let all = &self.rotor_failures;
        let survived = all.iter().filter(|failure| failure.verdict == Verdict::Survives).count();
        write!(f, "survives {survived} of {}", all.len())?;
        if self.fleet_size > TRIED {
            write!(f, ", on the {TRIED} vehicles that work hardest")?;
        }
        for (verdict, result) in
            [(Verdict::Marginal, "hovers without full control"), (Verdict::CannotHover, "cannot hover")]
        {
            for of_vehicle in all.chunk_by(|a, b| a.vehicle == b.vehicle) {
                let alike = of_vehicle.iter().filter(|failure| failure.verdict == verdict);
                let rotors: Vec<_> = alike.map(|failure| failure.rotor.to_string()).collect();
                let owner = if self.fleet_size > 1 {
                    format!(" of {}", of_vehicle[0].vehicle)
                } else {
                    String::new()
                };
                if !rotors.is_empty() {
                    write!(f, "\n  {result} if it loses rotor {}{owner}", rotors.join(", "))?;
                }
            }
        }
        Ok(())
    }
}
