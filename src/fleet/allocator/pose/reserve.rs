//! The push that the pads add to what the optimum needs.
//!
//! The optimum leaves a pad no friction for its vehicle's own errors, and at its least push a pad is easily tipped.

use nalgebra::{Matrix6, Vector6};

use crate::fleet::{Fleet, join};

/// A pad's reserve is this part of its vehicle's weight.
const RESERVE: f64 = 0.5;
/// The number of alternating projections.
const ROUNDS: usize = 50;

/// The reserve of each pad of the `fleet` (N). They cancel on the payload, so pads that all push one way have none.
pub fn reserves(fleet: &Fleet) -> Vec<f64> {
    let pads = fleet.mounts().iter().zip(fleet.attachments()).filter_map(|(mount, held)| {
        let normal = held.pad()?.contact.normal;
        Some((
            RESERVE * fleet.type_of(mount).mass * fleet.gravity(),
            join(normal, mount.position.cross(&normal)),
        ))
    });
    let (mut pushes, lines): (Vec<f64>, Vec<Vector6<f64>>) = pads.unzip();
    let gram: Matrix6<f64> = lines.iter().map(|line| line * line.transpose()).sum();
    let inverse = gram.pseudo_inverse(1e-9).unwrap_or_default();
    for _ in 0..ROUNDS {
        let left: Vector6<f64> = pushes.iter().zip(&lines).map(|(&push, line)| push * line).sum();
        let multipliers = inverse * left;
        for (push, line) in pushes.iter_mut().zip(&lines) {
            *push = (*push - line.dot(&multipliers)).max(0.0);
        }
    }
    pushes
}
