//! How a vehicle holds the payload, and the load on that hold.

use nalgebra::Vector3;

use super::{Contact, Mount};

/// A pad that touches the payload and holds by friction. It carries no torque about its contact point.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Pad {
    /// The direction of its push, and the least of it.
    pub contact: Contact,
    /// The most shear per unit of push.
    pub friction: f64,
    /// From the vehicle's centre to the contact point, along the normal (m).
    pub standoff: f64,
}

/// The limits on the wrench between a vehicle and the payload.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Attachment {
    /// None.
    Rigid,
    /// A least push.
    PushOnly(Contact),
    /// A least push, a friction cone and no torque.
    Pad(Pad),
}

impl Attachment {
    /// Its least push, unless it is rigid.
    pub fn contact(&self) -> Option<Contact> {
        match *self {
            Self::Rigid => None,
            Self::PushOnly(contact) | Self::Pad(Pad { contact, .. }) => Some(contact),
        }
    }

    /// Its pad, if it is one.
    pub fn pad(&self) -> Option<Pad> {
        if let Self::Pad(pad) = *self { Some(pad) } else { None }
    }

    /// Where the load on `mount` is taken (m): at a pad's contact point, or else at the vehicle's centre.
    pub fn point(&self, mount: &Mount) -> Vector3<f64> {
        mount.position + self.pad().map_or_else(Vector3::zeros, |pad| pad.standoff * pad.contact.normal)
    }
}

/// What one vehicle puts on the payload, after its own weight and inertia, in the payload's frame.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct MountLoad {
    /// In N.
    pub force: Vector3<f64>,
    /// About [`Attachment::point`] (N m).
    pub torque: Vector3<f64>,
    /// The force along the normal (N), unless the mount is rigid.
    pub push: Option<f64>,
    /// For a pad: `friction · push − shear` (N). It slips below zero.
    pub grip_margin: Option<f64>,
}

impl MountLoad {
    /// From the `force` and the `torque` about the vehicle's centre.
    pub(super) fn new(attachment: &Attachment, force: Vector3<f64>, torque: Vector3<f64>) -> Self {
        let (push, pad) = (attachment.contact().map(|contact| contact.normal.dot(&force)), attachment.pad());
        let margin = |pad: Pad| {
            pad.friction * pad.contact.normal.dot(&force) - pad.contact.normal.cross(&force).norm()
        };
        let torque = pad.map_or(torque, |pad| torque - pad.standoff * pad.contact.normal.cross(&force));
        Self { force, torque, push, grip_margin: pad.map(margin) }
    }
}
