//! The law as published, in O(n): a limit is active while the measured state violates it.
//!
//! The cost is quadratic and the limits are linear, so the target `x + η` is the minimiser of the
//! penalised cost. `R` has a block per vehicle, diagonal plus rank one, which the Sherman-Morrison
//! formula inverts. This law is here for comparison, and is not vectorised.

use nalgebra::{Matrix6, SVector};

use crate::fleet::allocator::dual::invert;
use crate::fleet::allocator::layout::{Airframe, enforceable_contact};
use crate::fleet::allocator::setup::Setup;
use crate::fleet::allocator::signals::{Aim, Targets};
use crate::fleet::allocator::simd::{LANES, set_lane};
use crate::fleet::body::AccelerationField;
use crate::fleet::{ActuatorModel, Mount, STATES, Wrench};

/// `p₂²`, for bounds in maximum thrusts and pushes in newtons.
pub const STIFFNESS: f64 = 1e4;

type States = SVector<f64, STATES>;

/// One vehicle's target as a function of the multipliers `p` in its frame.
struct Penalised<'a> {
    airframe: &'a Airframe,
    /// The target is `bias + compliance ∘ Aᵀ (p + μ normal)`.
    bias: States,
    compliance: States,
    /// The contact multiplier is `μ = offset − contact_column · p`. All are zero if the contact is not violated.
    normal: Wrench,
    offset: f64,
    contact_column: Wrench,
    /// The vehicle's wrench is `bias_wrench + gram (p + μ normal)`.
    bias_wrench: Wrench,
    gram: Matrix6<f64>,
}

impl<'a> Penalised<'a> {
    fn new(
        mount: &Mount,
        airframe: &'a Airframe,
        x: &States,
        field: &AccelerationField,
        bounded: bool,
    ) -> Self {
        let columns = &airframe.columns;
        let mut own = Self {
            airframe,
            bias: States::zeros(),
            compliance: States::repeat(mount.effort_weight.recip()),
            normal: Wrench::zeros(),
            offset: 0.0,
            contact_column: Wrench::zeros(),
            bias_wrench: Wrench::zeros(),
            gram: airframe.gram / mount.effort_weight,
        };
        for state in (0..STATES).filter(|&state| bounded && x[state].abs() > 1.0) {
            let (column, compliance) = (columns.column(state), (mount.effort_weight + STIFFNESS).recip());
            own.gram -= (own.compliance[state] - compliance) * column * column.transpose();
            own.compliance[state] = compliance;
            own.bias[state] = STIFFNESS * compliance * x[state].signum();
            own.bias_wrench += column * own.bias[state];
        }
        if let Some((contact, normal)) = enforceable_contact(mount, airframe) {
            let needed =
                contact.min_push + airframe.kind.mass * contact.normal.dot(&field.at(&mount.position));
            if normal.dot(&(columns * x)) < needed {
                let contact_stiffness = (normal.dot(&(own.gram * normal)) + STIFFNESS.recip()).recip();
                own.normal = normal;
                own.offset = contact_stiffness * (needed - normal.dot(&own.bias_wrench));
                own.contact_column = contact_stiffness * own.gram * normal;
            }
        }
        own
    }

    fn with_push_price(&self, multipliers: Wrench) -> Wrench {
        multipliers + (self.offset - self.contact_column.dot(&multipliers)) * self.normal
    }

    fn target(&self, multipliers: &Wrench) -> States {
        self.bias + self.compliance.component_mul(&self.airframe.columns.tr_mul(multipliers))
    }
}

/// Writes the `targets` for `aim` at each vehicle's measured state, and for virtual actuators `x + η` too.
///
/// Real rotors cannot exceed their thrust, so only the virtual model has bounds to violate.
pub fn solve(
    setup: &Setup,
    aim: &Aim,
    state_of: impl Fn(usize) -> [f64; STATES],
    targets: &mut [Targets],
    virtual_targets: &mut [f64],
) {
    let Setup { fleet, layout, .. } = setup;
    let balance = aim.balance(fleet);
    let (field, mut residual) =
        (balance.field_implied_by(&aim.wrench), balance.rotor_wrench_for(&aim.wrench));
    let bounded = setup.settings.actuator_model == ActuatorModel::Virtual;
    let vehicles = || {
        fleet.mounts().iter().enumerate().map(|(vehicle, mount)| {
            let x = States::from(state_of(vehicle));
            (mount.transform(), Penalised::new(mount, layout.airframe(vehicle), &x, &field, bounded))
        })
    };

    let mut jacobian = layout.authority.damping;
    for (transform, own) in vehicles() {
        let contact_wrench = own.gram * own.normal;
        residual -= transform * (own.bias_wrench + own.offset * contact_wrench);
        jacobian +=
            transform * (own.gram - contact_wrench * own.contact_column.transpose()) * transform.transpose();
    }
    let zeta = invert(jacobian) * residual;

    for (index, (transform, own)) in vehicles().enumerate() {
        let multipliers = own.with_push_price(transform.tr_mul(&zeta));
        let block = &mut targets[index / LANES];
        set_lane(&mut block.multipliers, index % LANES, &multipliers);
        block.within_bounds = false;
        if bounded {
            virtual_targets[STATES * index..][..STATES].copy_from_slice(own.target(&multipliers).as_slice());
        }
    }
}
