//! The allocation problem as a sparse program for a general solver.
//!
//! It is built from the fleet's geometry alone, and shares no code with the allocator.

use std::f64::consts::PI;

use clarabel::algebra::CscMatrix;
use nalgebra::{Matrix6, Vector3};

use crate::fleet::{ActuatorModel, Fleet, Geometry, Pad, ROTORS, RotorSet, STATES, Wrench, join};

/// Rows of a sparse matrix, each a list of columns and values.
#[derive(Clone, Debug, Default)]
pub struct Rows(pub Vec<Vec<(usize, f64)>>);

impl Rows {
    /// The square matrix with this diagonal.
    pub fn diagonal(values: &[f64]) -> Self {
        Self(values.iter().enumerate().map(|(column, &value)| vec![(column, value)]).collect())
    }

    /// The matrix, with `columns` columns.
    pub fn to_csc(&self, columns: usize) -> CscMatrix {
        let entries = || {
            self.0.iter().enumerate().flat_map(|(row, entries)| entries.iter().map(move |entry| (row, entry)))
        };
        let (rows, (indices, values)) =
            entries().map(|(row, &entry)| (row, entry)).filter(|(_, (_, value))| *value != 0.0).unzip();
        CscMatrix::new_from_triplets(self.0.len(), columns, rows, indices, values)
    }
}

/// Minimise `Σ weight · z² / 2` subject to six wrench equations, a push inequality per contact, a
/// cone and three equations per pad, and the actuators' limits. Rows are scaled to about 1.
#[derive(Clone, Debug)]
pub struct Program {
    fleet: Fleet,
    /// The limit on each pair of unknowns: a square for `virtual`, a disc for `rotors`.
    pub model: ActuatorModel,
    /// Per unknown.
    pub weights: Vec<f64>,
    /// Times the unknowns, these equal the first result of [`Program::right_sides`].
    pub wrench_rows: Rows,
    /// Times the unknowns, these are at least the second.
    pub push_rows: Rows,
    /// The right sides of the last push rows, which keep rotors within their tilt range.
    stop_sides: Vec<f64>,
    /// Six per pad. Times the unknowns and less [`Program::pad_sides`], the first three lie in the
    /// second-order cone and the others are zero.
    pub(super) pad_rows: Rows,
    /// Per pad that works: its vehicle, and the map from a wrench at its centre to its rows.
    pads: Vec<(usize, Matrix6<f64>)>,
    wrench_scales: Wrench,
    /// Per pair of states: the pair of unknowns that it follows, or `None` for a failed rotor.
    pair_of: Vec<Option<usize>>,
}

impl Program {
    /// The problem that the allocator solves. With `rotors`, the rotors of a joint share their unknowns.
    pub fn new(fleet: &Fleet, model: ActuatorModel, failed: &[RotorSet]) -> Self {
        Self::build(fleet, model, failed, model == ActuatorModel::Virtual)
    }

    /// The `rotors` problem as if every rotor could tilt alone. No real vehicle has a lower cost.
    pub fn with_free_rotors(fleet: &Fleet) -> Self {
        Self::build(fleet, ActuatorModel::Rotors, &[], true)
    }

    fn build(fleet: &Fleet, model: ActuatorModel, failed: &[RotorSet], free_rotors: bool) -> Self {
        let (mut weights, mut pair_of) = (Vec::new(), vec![None; ROTORS * fleet.size()]);
        let (mut wrench_rows, mut push_rows) = (Rows(vec![Vec::new(); 6]), Rows::default());
        let mut stops: (Vec<_>, Vec<_>) = Default::default();
        let (mut pad_rows, mut pads) = (Rows::default(), Vec::new());
        for (vehicle, mount) in fleet.mounts().iter().enumerate() {
            let (kind, geometry) = (fleet.type_of(mount), fleet.geometry(mount));
            let working =
                fleet.actuation(mount).rotors.without(failed.get(vehicle).copied().unwrap_or_default());
            let (columns, mut push_row) = (mount.transform() * geometry.wrench_matrix(), Vec::new());
            let pad = fleet.attachments()[vehicle].pad().filter(|_| working != RotorSet::NONE);
            let to_pad = pad.map(|pad| pad_map(&pad) / kind.max_thrust);
            let mut own_pad_rows = vec![Vec::new(); 6 * usize::from(pad.is_some())];
            let groups = match free_rotors {
                true => working.iter().filter_map(RotorSet::rotor).collect(),
                false => geometry.channels().to_vec(),
            };
            for group in groups.into_iter().filter(|group| group.among(working) != RotorSet::NONE) {
                let rotors: Vec<usize> = group.among(working).iter().collect();
                rotors.iter().for_each(|rotor| pair_of[ROTORS * vehicle + rotor] = Some(weights.len() / 2));
                stops.extend(stop_rows(geometry, group, weights.len()));
                for part in 0..2 {
                    let column: Wrench =
                        rotors.iter().map(|rotor| columns.column(2 * rotor + part).into_owned()).sum();
                    wrench_rows
                        .0
                        .iter_mut()
                        .zip(&column)
                        .for_each(|(row, &value)| row.push((weights.len(), value)));
                    push_row.extend(
                        mount.contact.map(|c| (weights.len(), c.normal.dot(&column.xyz()) / kind.max_thrust)),
                    );
                    let force = column.xyz();
                    let at_centre = column - join(Vector3::zeros(), mount.position.cross(&force));
                    for (row, &value) in
                        own_pad_rows.iter_mut().zip(&(to_pad.unwrap_or_default() * at_centre))
                    {
                        row.push((weights.len(), value));
                    }
                    weights.push(mount.effort_weight * rotors.len() as f64);
                }
            }
            push_rows.0.extend(mount.contact.map(|_| push_row));
            pad_rows.0.extend(own_pad_rows);
            pads.extend(to_pad.map(|map| (vehicle, map)));
        }
        let (stop_rows, stop_sides) = stops;
        push_rows.0.extend(stop_rows);
        let wrench_scales = Wrench::from_fn(|axis, _| {
            let row = &mut wrench_rows.0[axis];
            let scale = row.iter().map(|(_, value)| value * value).sum::<f64>().max(1e-12).sqrt().recip();
            row.iter_mut().for_each(|(_, value)| *value *= scale);
            scale
        });
        Self {
            fleet: fleet.clone(),
            model,
            weights,
            wrench_rows,
            push_rows,
            stop_sides,
            pad_rows,
            pads,
            wrench_scales,
            pair_of,
        }
    }

    /// The right sides of the wrench rows and the push rows for a wrench `reference`, with no spin.
    /// A vehicle with no working rotor has no push to keep.
    pub fn right_sides(&self, reference: &Wrench) -> (Wrench, impl Iterator<Item = f64>) {
        let field = self.fleet.field_implied_by(reference, &Vector3::zeros());
        let needed = self.fleet.mounts().iter().filter_map(move |mount| {
            let (contact, kind) = (mount.contact?, self.fleet.type_of(mount));
            Some(
                (contact.min_push + kind.mass * contact.normal.dot(&field.at(&mount.position)))
                    / kind.max_thrust,
            )
        });
        let pushes =
            needed.zip(&self.push_rows.0).map(|(needed, row)| if row.is_empty() { -1.0 } else { needed });
        (
            self.fleet.rotor_wrench_for(reference, &Vector3::zeros()).component_mul(&self.wrench_scales),
            pushes.chain(self.stop_sides.iter().copied()),
        )
    }

    /// What the vehicles' own weight and inertia take from the pad rows, for a wrench `reference`.
    pub(super) fn pad_sides(&self, reference: &Wrench) -> impl Iterator<Item = f64> {
        let field = self.fleet.field_implied_by(reference, &Vector3::zeros());
        self.pads.iter().flat_map(move |(vehicle, map)| {
            let mount = &self.fleet.mounts()[*vehicle];
            let force = self.fleet.type_of(mount).mass * field.at(&mount.position);
            <[f64; 6]>::from(map * join(force, self.fleet.inertia_of(mount) * field.angular))
        })
    }

    /// Whether it has only linear constraints.
    pub fn is_quadratic(&self) -> bool {
        self.model == ActuatorModel::Virtual && self.pads.is_empty()
    }

    /// The actuator state that the `unknowns` stand for.
    pub fn state(&self, unknowns: &[f64]) -> Vec<f64> {
        self.pair_of
            .iter()
            .flat_map(|pair| pair.map_or([0.0; 2], |pair| [unknowns[2 * pair], unknowns[2 * pair + 1]]))
            .collect()
    }

    /// The cost of an actuator `state`.
    pub fn cost(&self, state: &[f64]) -> f64 {
        let efforts = state.chunks(STATES).map(|values| values.iter().map(|x| x * x).sum::<f64>());
        efforts.zip(self.fleet.mounts()).map(|(effort, mount)| mount.effort_weight * effort / 2.0).sum()
    }
}

/// From a wrench about the vehicle's centre: friction times push, the two shears, and the torque
/// about the contact point.
fn pad_map(pad: &Pad) -> Matrix6<f64> {
    let normal = pad.contact.normal;
    let across = normal.cross(&Vector3::ith(normal.iamin(), 1.0)).normalize();
    let mut map = Matrix6::identity();
    for (row, direction) in [pad.friction * normal, across, normal.cross(&across)].iter().enumerate() {
        map.fixed_view_mut::<1, 3>(row, 0).copy_from(&direction.transpose());
    }
    map.fixed_view_mut::<3, 3>(3, 0).copy_from(&(-pad.standoff * normal).cross_matrix());
    map
}

/// Rows and right sides that keep the pair of unknowns of a `group` of rotors, from `first` on, within a
/// tilt range of at most half a turn. Fixed rotors also keep their least thrust. Wider ranges are not convex.
fn stop_rows(geometry: &Geometry, group: RotorSet, first: usize) -> Vec<(Vec<(usize, f64)>, f64)> {
    let rotors = || group.iter().filter_map(|rotor| geometry.rotor(rotor));
    let range =
        rotors().find_map(|rotor| rotor.tilt).map_or(Some([0.0; 2]), |tilt| geometry.tilts()[tilt].range);
    let Some([least, most]) = range.filter(|[least, most]| most - least <= PI) else { return Vec::new() };
    let toward = |tilt: f64| vec![(first, tilt.sin()), (first + 1, tilt.cos())];
    let floors = rotors().map(|rotor| {
        (if rotor.is_reversible() { -rotor.max_reverse_thrust } else { rotor.idle_thrust }) / rotor.max_thrust
    });
    let floor = if least == most { floors.fold(-1.0, f64::max) } else { 0.0 };
    vec![
        (toward(least + PI / 2.0), 0.0),
        (toward(most - PI / 2.0), 0.0),
        (toward(f64::midpoint(least, most)), floor),
    ]
}
