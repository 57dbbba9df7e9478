//! What gives way when a wrench is unattainable.
//!
//! The reference is split into one part per priority group, and an amount of each is granted. A
//! part is granted in full unless its multiplier, the effort for the last bit of it, would pass
//! the group's ceiling. A ceiling does not grow with the demand, as a weighted error does, so a
//! huge demand of low priority cannot displace a modest one of high priority.

use std::f64::consts::PI;

use nalgebra::{Matrix6, Quaternion, UnitQuaternion, Vector6};

use super::invert;
use crate::fleet::allocator::layout::Authority;
use crate::fleet::body::rotate;
use crate::fleet::{Fleet, Motion, Priority, Wrench};

/// Each group's ceiling over the next one's.
const CEILING_RATIO: f64 = 5.0;

/// The change from one wrench reference to another, split by priority: a column or entry per
/// group. Unused groups demand zero.
pub struct PriorityGroups {
    /// The reference when nothing is granted.
    pub origin: Wrench,
    /// The reference per unit of amount.
    pub direction: Matrix6<f64>,
    /// The rotor wrench per unit of amount. Each has norm 1.
    pub rotor_direction: Matrix6<f64>,
    /// The amounts that were asked for, clipped where they are unattainable anyway.
    pub demanded: Vector6<f64>,
    /// Whether any was clipped.
    pub clipped: bool,
    ceilings: Vector6<f64>,
}

impl PriorityGroups {
    /// `lowest_ceiling` is the last group's, in saturating multipliers.
    pub fn new(
        [origin, wanted]: [Wrench; 2],
        lowest_ceiling: f64,
        motion: &Motion,
        priority: Priority,
        fleet: &Fleet,
        authority: &Authority,
    ) -> Self {
        // The shortest turn from z to `up`, with no trigonometry.
        let up = motion.up();
        let upside_down = || UnitQuaternion::from_euler_angles(PI, 0.0, 0.0);
        let from_level = UnitQuaternion::try_new(Quaternion::new(1.0 + up.z, -up.y, up.x, 0.0), 1e-7)
            .unwrap_or_else(upside_down);
        let level = rotate(&from_level.inverse(), &(wanted - origin));

        let (zeros, none) = (Matrix6::zeros(), Vector6::zeros());
        let mut groups = Self {
            origin,
            direction: zeros,
            rotor_direction: zeros,
            demanded: none,
            clipped: false,
            ceilings: none,
        };
        let mut ceiling = lowest_ceiling * authority.saturating_multiplier;
        for group in (0..priority.groups()).rev() {
            let own =
                Wrench::from_fn(|axis, _| if priority.group_of(axis) == group { level[axis] } else { 0.0 });
            let direction = rotate(&from_level, &own);
            let rotor_direction = fleet.amplification() * direction;
            let demanded = authority.wrench_norm(&rotor_direction);
            if demanded > 1e-12 * authority.full_wrench {
                groups.direction.set_column(group, &(direction / demanded));
                groups.rotor_direction.set_column(group, &(rotor_direction / demanded));
                groups.demanded[group] = demanded.min(authority.unattainable_norm);
                groups.clipped |= demanded > authority.unattainable_norm;
            }
            groups.ceilings[group] = ceiling;
            ceiling *= CEILING_RATIO;
        }
        groups
    }

    /// Lowers each demand to its `cap`.
    pub fn cap(&mut self, caps: &Vector6<f64>) {
        let capped = self.demanded.inf(caps);
        (self.clipped, self.demanded) = (self.clipped || capped != self.demanded, capped);
    }

    /// The amounts that come nearest to a `reference`, short of the demands. The directions are orthogonal.
    pub fn nearest_amounts(&self, reference: &Wrench) -> Vector6<f64> {
        self.demanded.map_with_location(|group, _, demanded| {
            let direction = self.direction.column(group);
            (direction.dot(&(reference - self.origin)) / direction.norm_squared()).max(0.0).min(demanded)
        })
    }

    /// The groups' part of the dual function: each demand times its multiplier, up to the ceiling.
    pub fn dual_value(&self, multipliers: &Wrench) -> f64 {
        self.rotor_direction.tr_mul(multipliers).inf(&self.ceilings).dot(&self.demanded)
    }

    /// The amounts to grant if the multipliers are `multipliers` at `granted`, and change by
    /// `inverse_jacobian` times a change of the rotor wrench.
    ///
    /// Each group ends at zero, at its demand or at its ceiling. These are the optimality conditions
    /// of a small convex program in a box, solved here by the active-set method.
    pub fn grant(
        &self,
        mut granted: Vector6<f64>,
        multipliers: &Wrench,
        inverse_jacobian: &Matrix6<f64>,
    ) -> Vector6<f64> {
        let mut excess = self.rotor_direction.tr_mul(multipliers) - self.ceilings;
        if granted == self.demanded && excess.max() <= 0.0 {
            return granted;
        }
        let sensitivity = inverse_jacobian * self.rotor_direction;
        let curvature = self.rotor_direction.tr_mul(&sensitivity);
        let mut free: [bool; 6] = std::array::from_fn(|g| 0.0 < granted[g] && granted[g] < self.demanded[g]);
        for _ in 0..24 {
            let among_free =
                Matrix6::from_fn(
                    |i, j| if free[i] && free[j] { curvature[(i, j)] } else { f64::from(i == j) },
                );
            let inverse = invert(among_free);
            if inverse[0] == 0.0 {
                break;
            }
            let step = inverse * Vector6::from_fn(|g, _| if free[g] { -excess[g] } else { 0.0 });

            let end = |g: usize| if step[g] > 0.0 { self.demanded[g] } else { 0.0 };
            let room = (0..6).filter(|&g| step[g] != 0.0).map(|g| ((end(g) - granted[g]) / step[g], g));
            let blocked = room.filter(|(part, _)| *part < 1.0).min_by(|a, b| a.0.total_cmp(&b.0));
            let taken = step * blocked.map_or(1.0, |(part, _)| part);
            granted += taken;
            excess += curvature * taken;
            if let Some((_, g)) = blocked {
                (granted[g], free[g]) = (end(g), false);
                continue;
            }
            let wants_to_move =
                |g: usize| if excess[g] > 0.0 { granted[g] > 0.0 } else { granted[g] < self.demanded[g] };
            match (0..6).rfind(|&g| !free[g] && wants_to_move(g)) {
                Some(g) => free[g] = true,
                None => break,
            }
        }
        granted
    }
}
