//! The control authority of the working rotors, and the norms that follow from it.

use nalgebra::Matrix6;

use super::Airframe;
use crate::fleet::{Mount, Wrench};

/// A wrench direction is lost when the rotors have less than this part of their ideal authority
/// (squared) in it. That is 6 % in thrust. Rotors that are built a degree askew, or rotor drag, give
/// a little authority in directions that the design has none in, and using it would take full thrust.
const LEAST_AUTHORITY: f64 = 4e-3;
/// An axis is given up for a lost direction if it has this part of it (squared). With less, the error
/// along that axis would be several times the demand.
const LEAST_PART: f64 = 0.05;
/// The axes that a multirotor can best do without: sideways force, then yaw, then any.
const EXPENDABLE: [&[usize]; 3] = [&[0, 1], &[5], &[0, 1, 2, 3, 4, 5]];
/// Keeps the multipliers finite when every rotor saturates. It biases the wrench by this part.
const REGULARISATION: f64 = 1e-8;

/// What the working rotors can do together, and the norms that follow from it.
#[derive(Clone, Debug)]
pub struct Authority {
    /// `H R⁻¹ Hᵀ` with no limit active.
    pub gram: Matrix6<f64>,
    /// The same if every rotor could push in every direction. It makes forces and torques comparable.
    pub ideal: Matrix6<f64>,
    ideal_inverse: Matrix6<f64>,
    /// Added to `H R⁻¹ Hᵀ`, so that a lost direction is given up instead of chased.
    pub damping: Matrix6<f64>,
    /// The number of wrench directions that are not lost.
    pub rank: usize,
    /// The norm of the multipliers that saturate every rotor, whatever its effort weight.
    pub saturating_multiplier: f64,
    /// The size of the wrench of all rotors at full thrust in one direction.
    pub full_wrench: f64,
    /// No attainable wrench is this large.
    pub unattainable_norm: f64,
}

/// Some vehicles' part of an [`Authority`].
#[derive(Clone, Debug, Default)]
pub struct Share {
    pub gram: Matrix6<f64>,
    ideal: Matrix6<f64>,
    /// Summed over the working rotors: the maximum thrust (N) and the effort weight.
    thrust: f64,
    weight: f64,
    /// The largest multiplier of force that it takes to saturate one.
    multiplier: f64,
}

impl Share {
    pub fn new(members: &[(&Mount, &Airframe)]) -> Self {
        members.iter().fold(Self::default(), |sum, &(mount, airframe)| {
            let (rotors, transform) = ((airframe.working.count() as f64).max(1e-6), mount.transform());
            let weakest = airframe.channels.iter().map(|channel| channel.max_thrust);
            sum.and(&Self {
                gram: transform * (airframe.gram / mount.effort_weight) * transform.transpose(),
                ideal: ideal_gram(mount, airframe) / mount.effort_weight,
                thrust: airframe.thrust().max(1e-6 * airframe.kind.max_thrust),
                weight: rotors * mount.effort_weight,
                multiplier: mount.effort_weight / weakest.fold(f64::MAX, f64::min),
            })
        })
    }

    fn and(self, other: &Self) -> Self {
        Self {
            gram: self.gram + other.gram,
            ideal: self.ideal + other.ideal,
            thrust: self.thrust + other.thrust,
            weight: self.weight + other.weight,
            multiplier: self.multiplier.max(other.multiplier),
        }
    }
}

impl Authority {
    pub fn new(shares: &[Share]) -> Self {
        let Share { gram, ideal, thrust, weight, multiplier } =
            shares.iter().fold(Share::default(), Share::and);

        // The ranges of a fleet file keep `ideal` positive definite, well clear of rounding.
        let factor = ideal.cholesky().expect("the ideal authority is positive definite");
        let (root, ideal_inverse) = (factor.l(), factor.inverse());
        let whiten = root.transpose() * ideal_inverse;
        let eigen = (whiten * gram * whiten.transpose()).symmetric_eigen();
        let is_lost = eigen.eigenvalues.map(|authority| f64::from(authority < LEAST_AUTHORITY));
        let lost = eigen.eigenvectors * Matrix6::from_diagonal(&is_lost) * eigen.eigenvectors.transpose();
        let rank = 6 - is_lost.sum() as usize;
        let mut damping = REGULARISATION * ideal;
        if rank < 6 {
            let given_up = root * given_up(lost, &whiten);
            damping += given_up * given_up.transpose();
        }

        let force_scale = ideal[(0, 0)].sqrt();
        Self {
            gram,
            ideal,
            ideal_inverse,
            damping,
            rank,
            saturating_multiplier: multiplier * force_scale,
            full_wrench: thrust / force_scale,
            unattainable_norm: 2.0 * weight.sqrt(),
        }
    }

    /// From a demanded rotor wrench to the one that is given, with no limit active.
    pub fn response(&self) -> Matrix6<f64> {
        self.gram * (self.gram + self.damping).try_inverse().unwrap_or_default()
    }

    /// The norm of multipliers, in the unit of [`Authority::saturating_multiplier`].
    pub fn multiplier_norm(&self, multipliers: &Wrench) -> f64 {
        multipliers.dot(&(self.ideal * multipliers)).abs().sqrt()
    }

    /// The norm of a rotor wrench, in the unit of [`Authority::full_wrench`].
    pub fn wrench_norm(&self, wrench: &Wrench) -> f64 {
        wrench.dot(&(self.ideal_inverse * wrench)).abs().sqrt()
    }
}

/// The wrenches in which to take the error of the directions on which `lost` projects, one per column.
/// Both are in the coordinates that `whiten` leads to.
///
/// A lost direction often ties two axes together, such as a tricopter's yaw and sideways force. Least
/// squares would spoil both. These keep the one that matters more exact.
fn given_up(mut lost: Matrix6<f64>, whiten: &Matrix6<f64>) -> Matrix6<f64> {
    let (mut wrenches, mut directions, mut count) = (Matrix6::zeros(), Matrix6::zeros(), 0);
    for axes in EXPENDABLE {
        let onto_axes = axes.iter().fold(Matrix6::zeros(), |projector: Matrix6<f64>, &axis| {
            let rest = (whiten.column(axis) - projector * whiten.column(axis)).normalize();
            projector + rest * rest.transpose()
        });
        let eigen = (onto_axes * lost * onto_axes).symmetric_eigen();
        for (wrench, _) in
            eigen.eigenvectors.column_iter().zip(&eigen.eigenvalues).filter(|(_, part)| **part > LEAST_PART)
        {
            let direction = (lost * wrench).normalize();
            lost -= direction * direction.transpose();
            wrenches.set_column(count, &wrench);
            directions.set_column(count, &direction);
            count += 1;
        }
    }
    // Each column then has a unit error in its own lost direction, and none in the others.
    let unused = Matrix6::from_diagonal(&Wrench::from_fn(|column, _| f64::from(column >= count)));
    wrenches * (directions.transpose() * wrenches + unused).try_inverse().expect("it is triangular")
}

/// One vehicle's part of [`Authority::ideal`].
///
/// Upright fixed rotors yaw a fleet by their drag alone. That would count as lost beside the yaw of
/// a sideways force on a long lever, so the sideways force that they lack is placed at the origin.
fn ideal_gram(mount: &Mount, airframe: &Airframe) -> Matrix6<f64> {
    let (mut at_vehicle, mut at_origin) = (airframe.ideal_gram(), Wrench::zeros());
    if let Some(upright) = uprightness(airframe) {
        let drag_ratios = airframe.geometry().rotors().map(|(_, rotor)| rotor.drag_ratio);
        let (sideways, by_drag) = (1.0 - upright, at_vehicle.z * drag_ratios.fold(0.0, f64::max).powi(2));
        at_vehicle[5] = sideways * at_vehicle[5] + upright * by_drag.max(1e-4 * at_vehicle[5]);
        for axis in 0..2 {
            (at_origin[axis], at_vehicle[axis]) = (upright * at_vehicle[axis], sideways * at_vehicle[axis]);
        }
    }
    let seen_from = |mount: &Mount, diagonal| {
        mount.transform() * Matrix6::from_diagonal(&diagonal) * mount.transform().transpose()
    };
    seen_from(mount, at_vehicle)
        + seen_from(&Mount { position: Default::default(), ..mount.clone() }, at_origin)
}

/// The mean square of the upward part of the rotors' axes, if none of them can tilt.
fn uprightness(airframe: &Airframe) -> Option<f64> {
    let geometry = airframe.geometry();
    let upward = geometry.rotors().map(|(index, rotor)| {
        let (sin, cos) = airframe.channel_of(index).fixed_tilt()?.sin_cos();
        let across = rotor.tilt.map_or(0.0, |joint| geometry.tilts()[joint].axis.cross(&rotor.axis).z);
        Some((sin * across + cos * rotor.axis.z).powi(2))
    });
    Some((upward.sum::<Option<f64>>()? / geometry.rotors().count() as f64).min(1.0))
}
