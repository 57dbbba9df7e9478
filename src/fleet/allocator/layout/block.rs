//! The fleet laid out for a tick: blocks of eight vehicles, each number across the lanes.

use std::sync::Arc;

use nalgebra::{Matrix6, Vector3, Vector6};

use super::{Airframe, Airframes, Effectors, Pads, Placement};
use crate::fleet::allocator::simd::{LaneSet, Lanes, Real, members, set_lane};
use crate::fleet::{Attachment, Contact, Fleet, Mount, ROTORS, join};

/// A contact is left to itself when the vehicle has less than this part of its ideal authority
/// (squared) along the normal. Keeping it would take full thrust for next to no push.
pub const LEAST_CONTACT_AUTHORITY: f64 = 4e-3;

/// The contact rule of `mount`, if its working rotors can keep it, with the normal in the
/// vehicle's frame.
pub fn enforceable_contact(mount: &Mount, airframe: &Airframe) -> Option<(Contact, Vector6<f64>)> {
    let contact = mount.contact?;
    let normal = join(mount.orientation.inverse() * contact.normal, Vector3::zeros());
    let authority = normal.dot(&(airframe.gram * normal)) / airframe.ideal_gram()[0];
    (authority > LEAST_CONTACT_AUTHORITY).then_some((contact, normal))
}

/// Eight vehicles.
#[derive(Clone, Debug)]
#[repr(C)] // Keeps the fields in the order in which a tick reads them.
pub struct Block {
    pub airframes: Arc<Airframes>,
    /// Their index in the layout.
    pub table: usize,
    /// Whether each channel has one state, its thrust. The kernels for two serve any block, so this only saves time.
    pub fixed: bool,
    /// Whether any of them has a least push to keep.
    pub has_contacts: bool,
    pub pads: Option<Box<Pads>>,
    pub single: Placement<f32>,
    pub double: Placement<f64>,
    /// The wrench on the payload per unit of contact multiplier while no rotor saturates. It is also the
    /// push per unit of the fleet's multipliers. Both of these are zero with no contact to keep.
    pub contact_column: [Lanes; 6],
    /// The contact multiplier per newton of push while no rotor saturates.
    pub contact_stiffness: Lanes,
}

/// Runs `body` with `P` as the number of states in each of a block's channels.
macro_rules! with_states {
    ($block:expr, $states:ident => $body:expr) => {
        if $block.fixed {
            const $states: usize = 1;
            $body
        } else {
            const $states: usize = 2;
            $body
        }
    };
}
pub(crate) use with_states;

/// A precision in which the layout is kept.
pub trait Precision: Real {
    fn placement(block: &Block) -> &Placement<Self>;
    fn effectors(block: &Block) -> &Effectors<Self>;
}

impl Precision for f32 {
    #[inline(always)]
    fn placement(block: &Block) -> &Placement<Self> {
        &block.single
    }

    #[inline(always)]
    fn effectors(block: &Block) -> &Effectors<Self> {
        &block.airframes.single
    }
}

impl Precision for f64 {
    #[inline(always)]
    fn placement(block: &Block) -> &Placement<Self> {
        &block.double
    }

    #[inline(always)]
    fn effectors(block: &Block) -> &Effectors<Self> {
        &block.airframes.double
    }
}

impl Block {
    pub fn new(
        fleet: &Fleet,
        members: &[(&Mount, &Airframe)],
        attachments: &[Attachment],
        (table, airframes): (usize, Arc<Airframes>),
    ) -> Self {
        let mut block = Self {
            airframes,
            table,
            fixed: false,
            has_contacts: false,
            pads: None,
            single: Placement::new(members.iter().copied()),
            double: Placement::new(members.iter().copied()),
            contact_column: Default::default(),
            contact_stiffness: Lanes::default(),
        };
        let mut mixed = false;
        for (lane, (&(mount, airframe), attachment)) in members.iter().zip(attachments).enumerate() {
            // A vehicle that cannot keep the limits of its pad still keeps its push, if it can.
            match attachment.pad().filter(|_| Pads::can_hold(airframe)) {
                Some(pad) => block.pads.get_or_insert_default().fill(lane, fleet, mount, &pad, airframe),
                None => mixed = true,
            }
            if let Some((_, normal)) = enforceable_contact(mount, airframe) {
                block.has_contacts = true;
                let column = airframe.gram * normal / mount.effort_weight;
                set_lane(&mut block.contact_column, lane, &(mount.transform() * column));
                block.contact_stiffness.0[lane] = normal.dot(&column).recip();
            }
        }
        block.pads.iter_mut().for_each(|pads| pads.mixed = mixed);
        block.fixed = block.airframes.fixed && block.pads.is_none();
        block
    }

    /// The most channels of its vehicles.
    #[inline(always)]
    pub fn channels(&self) -> usize {
        self.airframes.wiring.channels.min(ROTORS)
    }

    /// What the contacts in `lanes` take from `H R⁻¹ Hᵀ` when they are active.
    pub fn contact_gram(&self, lanes: LaneSet) -> Matrix6<f64> {
        let of_lane = |lane: usize| {
            let contact_column = Vector6::from_fn(|axis, _| self.contact_column[axis].0[lane]);
            (contact_column * self.contact_stiffness.0[lane]) * contact_column.transpose()
        };
        members(lanes).map(of_lane).sum()
    }
}
