//! What gives way when a wrench is unattainable.
//!
//! The reference is split into one ray per group of axes, and the fleet is granted an amount of
//! each. A ray is granted in full unless its price, the effort of the last bit of it, would pass
//! the group's ceiling. A ceiling does not grow with the demand, as a weight's pull would, so a
//! huge demand of low priority cannot outbid a modest one of high priority.

use std::f64::consts::PI;

use nalgebra::{Matrix6, UnitQuaternion, Vector3, Vector6};

use crate::fleet::allocator::layout::Authority;
use crate::fleet::body::rotate;
use crate::fleet::{Fleet, Motion, Priority, Wrench};

/// Each group's ceiling over the next one's.
const CEILING_RATIO: f64 = 5.0;

/// The way from one wrench reference to another as rays, a column or entry per group. Spare groups
/// have zero length.
pub struct Rays {
    /// The reference when nothing is granted.
    pub origin: Wrench,
    /// The reference per unit of amount.
    pub reference: Matrix6<f64>,
    /// The rotor wrench per unit of amount. Each has size 1.
    pub rotor_wrench: Matrix6<f64>,
    /// The amounts that were asked for, cut to what is beyond reach anyway.
    pub lengths: Vector6<f64>,
    /// Whether any was cut.
    pub cut: bool,
    ceilings: Vector6<f64>,
}

impl Rays {
    /// `lowest_ceiling` is the last group's, in full prices.
    pub fn new(
        [origin, wanted]: [Wrench; 2],
        lowest_ceiling: f64,
        motion: &Motion,
        priority: Priority,
        fleet: &Fleet,
        authority: &Authority,
    ) -> Self {
        let upside_down = || UnitQuaternion::from_euler_angles(PI, 0.0, 0.0);
        let from_level =
            UnitQuaternion::rotation_between(&Vector3::z(), &motion.up()).unwrap_or_else(upside_down);
        let level = rotate(&from_level.inverse(), &(wanted - origin));

        let (zeros, none) = (Matrix6::zeros(), Vector6::zeros());
        let mut rays =
            Self { origin, reference: zeros, rotor_wrench: zeros, lengths: none, cut: false, ceilings: none };
        let mut ceiling = lowest_ceiling * authority.full_price;
        for group in (0..priority.groups()).rev() {
            let own =
                Wrench::from_fn(|axis, _| if priority.group_of(axis) == group { level[axis] } else { 0.0 });
            let reference = rotate(&from_level, &own);
            let rotor_wrench = fleet.amplification() * reference;
            let length = authority.wrench_size(&rotor_wrench);
            if length > 1e-12 * authority.full_wrench {
                rays.reference.set_column(group, &(reference / length));
                rays.rotor_wrench.set_column(group, &(rotor_wrench / length));
                rays.lengths[group] = length.min(authority.beyond_reach);
                rays.cut |= length > authority.beyond_reach;
            }
            rays.ceilings[group] = ceiling;
            ceiling *= CEILING_RATIO;
        }
        rays
    }

    /// What the rays add to the dual function: each pays its price, up to its ceiling.
    pub fn value(&self, multipliers: &Wrench) -> f64 {
        self.rotor_wrench.tr_mul(multipliers).inf(&self.ceilings).dot(&self.lengths)
    }

    /// The amounts to grant if the multipliers are `multipliers` at `amounts`, and change by the
    /// columns of `sensitivity` per unit of each amount.
    ///
    /// Each ray ends at zero, at its length or at its ceiling. These are the optimality conditions
    /// of a small convex program in a box, solved here by the active-set method.
    pub fn grant(
        &self,
        mut amounts: Vector6<f64>,
        multipliers: &Wrench,
        sensitivity: &Matrix6<f64>,
    ) -> Vector6<f64> {
        let curvature = self.rotor_wrench.tr_mul(sensitivity);
        let mut excess = self.rotor_wrench.tr_mul(multipliers) - self.ceilings;
        let mut free: [bool; 6] = std::array::from_fn(|g| 0.0 < amounts[g] && amounts[g] < self.lengths[g]);
        for _ in 0..24 {
            let among_free =
                Matrix6::from_fn(
                    |i, j| if free[i] && free[j] { curvature[(i, j)] } else { f64::from(i == j) },
                );
            let Some(factor) = among_free.cholesky() else { break };
            let step = factor.solve(&Vector6::from_fn(|g, _| if free[g] { -excess[g] } else { 0.0 }));

            let end = |g: usize| if step[g] > 0.0 { self.lengths[g] } else { 0.0 };
            let room = (0..6).filter(|&g| step[g] != 0.0).map(|g| ((end(g) - amounts[g]) / step[g], g));
            let blocked = room.filter(|(part, _)| *part < 1.0).min_by(|a, b| a.0.total_cmp(&b.0));
            let taken = step * blocked.map_or(1.0, |(part, _)| part);
            amounts += taken;
            excess += curvature * taken;
            if let Some((_, g)) = blocked {
                (amounts[g], free[g]) = (end(g), false);
                continue;
            }
            let wants_to_move =
                |g: usize| if excess[g] > 0.0 { amounts[g] > 0.0 } else { amounts[g] < self.lengths[g] };
            match (0..6).rfind(|&g| !free[g] && wants_to_move(g)) {
                Some(g) => free[g] = true,
                None => break,
            }
        }
        amounts
    }
}
