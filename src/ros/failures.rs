//! The `SetFailure` service, which the allocator and the simulator both offer.

use r2r::dcc_fleet::srv::SetFailure::{Request, Response, Service};

use super::Error;
use super::node::{self, Node};
use crate::fleet::{Fleet, RotorSet};

pub struct FailureService {
    service: node::Service<Service>,
    fleet: Fleet,
}

impl FailureService {
    pub fn new(node: &mut Node, name: &str, fleet: &Fleet) -> Result<Self, Error> {
        Ok(Self { service: node.service(name)?, fleet: fleet.clone() })
    }

    /// Applies a waiting request to each vehicle's `failed` rotors. Returns the vehicle that it changed.
    pub fn serve(&mut self, node: &mut Node, failed: &mut [RotorSet]) -> Option<usize> {
        let mut changed = None;
        self.service.serve(|request| {
            let result = apply(request, &self.fleet, failed);
            let (success, Ok(message) | Err(message)) = (result.is_ok(), result);
            node.info(&message);
            changed = success.then_some(request.vehicle as usize);
            Response { success, message }
        });
        changed
    }
}

fn apply(
    &Request { vehicle, part, index, failed: fails }: &Request,
    fleet: &Fleet,
    failed: &mut [RotorSet],
) -> Result<String, String> {
    let last = failed.len() - 1;
    let failed = failed
        .get_mut(vehicle as usize)
        .ok_or_else(|| format!("no vehicle {vehicle}; they are 0 to {last}"))?;
    let mount = &fleet.mounts()[vehicle as usize];
    let arm = |index: usize| match fleet.type_of(mount).arms[..] {
        [] => fleet.geometry(mount).channels().get(index).copied(),
        _ => RotorSet::arm(index),
    };
    let (rotors, name) = match part {
        _ if part == Request::VEHICLE as u8 => (Some(RotorSet::ALL), String::new()),
        _ if part == Request::ARM as u8 => (arm(index.into()), format!("arm {index} of ")),
        _ if part == Request::ROTOR as u8 => (RotorSet::rotor(index.into()), format!("rotor {index} of ")),
        _ => return Err(format!("no part {part}; use 0 (VEHICLE), 1 (ARM) or 2 (ROTOR)")),
    };
    let last_arm = (0..).map_while(arm).count() - 1;
    let rotors =
        rotors.ok_or_else(|| format!("no {name}a vehicle; arms are 0 to {last_arm} and rotors 0 to 11"))?;
    *failed = if fails { failed.with(rotors) } else { failed.without(rotors) };
    Ok(format!("{name}vehicle {vehicle} {}", if fails { "failed" } else { "restored" }))
}
