//! The load on each mount in hover, and why pads cannot hold.

use std::fmt;

use dcc_fleet::eval::Error;
use dcc_fleet::fleet::{Allocator, Fleet, Settings, Wrench};
use nalgebra::Vector3;
use serde::Serialize;

use super::rounded;

/// The most loads that are printed.
const LISTED: usize = 16;

/// The range of friction that is searched.
const FRICTION: [f64; 2] = [1e-3, 10.0];

/// The optimum for a level hover, and whether it carries the weight with every contact kept.
pub fn hover(fleet: &Fleet, settings: Settings) -> Result<(Vec<f64>, bool), Error> {
    let weight = fleet.hover_reference(&Vector3::z());
    let (state, _) = Allocator::new(fleet.clone(), settings)?.optimum(&weight)?;
    let error = fleet.measure(settings.actuator_model, &state, &Vector3::zeros()).wrench - weight;
    let hovers = error.norm() <= tolerance(fleet) && keeps_contacts(fleet, &state);
    Ok((state, hovers))
}

/// Whether every vehicle keeps pushing in this `state`, and every pad keeps its grip.
pub fn keeps_contacts(fleet: &Fleet, state: &[f64]) -> bool {
    let (balance, tolerance) = (fleet.balance(&Vector3::zeros(), &Wrench::zeros()), tolerance(fleet));
    balance.loads(state).all(|load| {
        load.push.is_none_or(|push| push > -1e-3)
            && load.grip_margin.is_none_or(|margin| load.torque.norm().max(-margin) < tolerance)
    })
}

/// In N and N m.
fn tolerance(fleet: &Fleet) -> f64 {
    1e-3 * (1.0 + fleet.hover_reference(&Vector3::z()).norm())
}

#[derive(Serialize)]
pub struct GripSummary {
    /// The least friction, the same at every pad, with which the fleet can hover.
    least_friction: Option<f64>,
    cannot_hover_because: Option<&'static str>,
    mount_loads: Vec<Load>,
}

#[derive(Serialize)]
struct Load {
    name: String,
    force_n: [f64; 3],
    torque_n_m: [f64; 3],
    push_n: Option<f64>,
}

impl GripSummary {
    pub fn new(fleet: &Fleet, settings: Settings) -> Result<Self, Error> {
        let hovers_with =
            |friction| hover(&fleet.with_friction(friction), settings).map(|(_, hovers)| hovers);
        let mut least_friction = None;
        if fleet.has_pads() && hovers_with(Some(FRICTION[1]))? {
            let [mut low, mut high] = FRICTION;
            while high > 1.002 * low {
                let middle = (low * high).sqrt();
                *if hovers_with(Some(middle))? { &mut high } else { &mut low } = middle;
            }
            least_friction = Some(high);
        }
        let normals = fleet.mounts().iter().filter_map(|mount| mount.contact).map(|contact| contact.normal);
        let side: Vector3<f64> = normals.clone().sum();
        let one_sided =
            normals.map(|normal| normal.dot(&side)).all(|along| along > -1e-9) && side.norm() > 1e-6;
        let (state, hovers) = hover(fleet, settings)?;
        let cannot_hover_because = match () {
            () if hovers || !fleet.has_pads() => None,
            () if one_sided && hovers_with(None)? => {
                Some("the pads are on one side only, so nothing pushes back")
            }
            () if least_friction.is_some() => Some("the pads have too little friction"),
            () if hovers_with(None)? => {
                Some("no friction is enough: the vehicles cannot keep torque off their pads")
            }
            () => Some("the rotors could not carry it even on rigid mounts"),
        };
        let balance = fleet.balance(&Vector3::zeros(), &Wrench::zeros());
        let loads = balance.loads(&state).zip(fleet.mounts()).filter(|_| hovers && fleet.payload().is_some());
        let mount_loads = loads.map(|(load, mount)| Load {
            name: mount.name.clone(),
            force_n: load.force.into(),
            torque_n_m: load.torque.into(),
            push_n: load.push,
        });
        Ok(Self { least_friction, cannot_hover_because, mount_loads: mount_loads.collect() })
    }
}

/// Each line starts with its line break.
impl fmt::Display for GripSummary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.cannot_hover_because.map_or(Ok(()), |cause| write!(f, "\n  because {cause}"))?;
        self.least_friction
            .map_or(Ok(()), |friction| write!(f, "\nleast friction    {friction:.3}, to hover"))?;
        let heading =
            if self.mount_loads.is_empty() { "" } else { "\nload in hover     on the payload, in its axes" };
        write!(f, "{heading}")?;
        for Load { name, force_n, torque_n_m, push_n } in self.mount_loads.iter().take(LISTED) {
            write!(f, "\n  {name}: {:.1?} N, {:.2?} N m", rounded(*force_n), rounded(*torque_n_m))?;
            push_n.map_or(Ok(()), |push| write!(f, ", pushing {push:.1} N"))?;
        }
        match self.mount_loads.len().saturating_sub(LISTED) {
            0 => Ok(()),
            more => write!(f, "\n  and {more} more, which --json lists"),
        }
    }
}
