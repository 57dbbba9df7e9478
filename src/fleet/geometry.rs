//! Where a vehicle's rotors are, and how they turn. Vectors are in its frame, about its centre of mass.

use std::f64::consts::TAU;

use nalgebra::{SMatrix, Vector3};

use super::{ActuatorModel, ROTORS, RotorSet, STATES, Wrench, join};

/// One rotor, with its tilt joint at zero.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Rotor {
    /// In m.
    pub position: Vector3<f64>,
    /// The unit vector along its forward thrust.
    pub axis: Vector3<f64>,
    /// +1 if it turns counter-clockwise about that axis, else −1.
    pub spin: f64,
    /// In N.
    pub max_thrust: f64,
    /// The most thrust in reverse (N). It is zero for a rotor that turns one way.
    pub max_reverse_thrust: f64,
    /// The least thrust that it is commanded while it works, in either direction (N).
    pub idle_thrust: f64,
    /// Drag torque per thrust (m).
    pub drag_ratio: f64,
    /// Thrust per squared speed, forward and in reverse (N s²/rad²).
    pub thrust_coefficients: [f64; 2],
    /// The index of its joint in [`Geometry::tilts`].
    pub tilt: Option<usize>,
}

impl Rotor {
    /// Whether it can turn both ways.
    pub fn is_reversible(&self) -> bool {
        self.max_reverse_thrust > 0.0
    }

    /// Its speed (rad/s) at a `thrust` that is a part of its maximum. Both are negative in reverse.
    pub fn speed_at(&self, thrust: f64) -> f64 {
        signed_sqrt(thrust) * (self.max_thrust / self.thrust_coefficients[usize::from(thrust < 0.0)]).sqrt()
    }

    /// The inverse of [`Rotor::speed_at`]. A rotor that turns one way may report either sign.
    pub fn thrust_at(&self, speed: f64) -> f64 {
        signed_square(self.normalised_speed(speed))
    }

    /// The signed root of that, which is a part of the full speed when the rotor turns forward.
    pub(crate) fn normalised_speed(&self, speed: f64) -> f64 {
        let speed = if self.is_reversible() { speed } else { speed.abs() };
        speed / self.speed_at(1.0_f64.copysign(speed)).abs()
    }

    /// The square of the load that its two `values` are, as a part of its limit in that direction.
    pub(crate) fn squared_load(&self, model: ActuatorModel, [sin, cos]: [f64; 2]) -> f64 {
        if self.is_reversible() && cos < 0.0 {
            (cos * self.max_thrust / self.max_reverse_thrust).powi(2)
        } else {
            model.squared_load(sin, cos)
        }
    }

    /// The wrench of its maximum thrust, if that acted along `axis` and through `point`.
    fn wrench(&self, point: &Vector3<f64>, axis: &Vector3<f64>) -> Wrench {
        self.max_thrust * join(*axis, point.cross(axis) - self.spin * self.drag_ratio * axis)
    }
}

/// A servo that turns some rotors. Its angle is right-handed about its axis.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Tilt {
    /// A point on its axis (m).
    pub position: Vector3<f64>,
    /// A unit vector.
    pub axis: Vector3<f64>,
    /// The least and the most angle (rad), unless it turns without end.
    pub range: Option<[f64; 2]>,
    /// In rad/s.
    pub rate: f64,
}

impl Tilt {
    /// Its angle, if the range leaves it only one.
    pub fn fixed_angle(&self) -> Option<f64> {
        fixed_angle(self.range)
    }

    /// The point of its axis that is nearest to `point`.
    pub(crate) fn nearest_to(&self, point: &Vector3<f64>) -> Vector3<f64> {
        self.position + self.axis * self.axis.dot(&(point - self.position))
    }
}

/// The rotors and tilt joints of a vehicle type. [`Fleet::geometry`](super::Fleet::geometry) gives it.
///
/// A *channel* is what moves as one: a tilt joint with its rotors, or a rotor that has no joint. The
/// joints come first, so that channel `j` is joint `j`.
#[derive(Clone, Debug, PartialEq)]
pub struct Geometry {
    rotors: [Option<Rotor>; ROTORS],
    tilts: Vec<Tilt>,
    /// The rotors of each channel, and the channel of each rotor.
    channels: Vec<RotorSet>,
    channel_of: [usize; ROTORS],
}

impl Geometry {
    /// Every joint must carry a rotor.
    pub(super) fn new(rotors: [Option<Rotor>; ROTORS], tilts: Vec<Tilt>) -> Self {
        let (mut channels, mut channel_of) = (vec![RotorSet::NONE; tilts.len()], [0; ROTORS]);
        for (index, rotor) in rotors.iter().enumerate() {
            let Some(rotor) = rotor else { continue };
            let channel = rotor.tilt.unwrap_or(channels.len());
            channels.resize(channels.len().max(channel + 1), RotorSet::NONE);
            channels[channel] = channels[channel].with(RotorSet::of([index]));
            channel_of[index] = channel;
        }
        Self { rotors, tilts, channels, channel_of }
    }

    /// The rotor with this index, if the type has it.
    pub fn rotor(&self, index: usize) -> Option<&Rotor> {
        self.rotors.get(index)?.as_ref()
    }

    /// Every rotor, with its index.
    pub fn rotors(&self) -> impl Iterator<Item = (usize, &Rotor)> + Clone {
        self.rotors.iter().enumerate().filter_map(|(index, rotor)| Some((index, rotor.as_ref()?)))
    }

    /// The joints, in the order of the fleet file.
    pub fn tilts(&self) -> &[Tilt] {
        &self.tilts
    }

    /// The rotors of each channel. They share a tilt, and all give the same part of their maximum thrust.
    pub fn channels(&self) -> &[RotorSet] {
        &self.channels
    }

    /// The channel of a `rotor` that the type has.
    pub(crate) fn channel_of(&self, rotor: usize) -> usize {
        self.channel_of[rotor]
    }

    /// The least and the most tilt of a `channel` (rad), unless it turns without end.
    pub(crate) fn range_of(&self, channel: usize) -> Option<[f64; 2]> {
        self.tilts.get(channel).map_or(Some([0.0; 2]), |tilt| tilt.range)
    }

    /// Whether some rotor cannot point all the way round.
    pub(crate) fn has_stops(&self) -> bool {
        (0..self.channels.len()).any(|channel| self.range_of(channel).is_some())
    }

    /// The distance to the outermost rotor (m). It is at least a millimetre.
    pub(crate) fn reach(&self) -> f64 {
        self.rotors().map(|(_, rotor)| rotor.position.norm()).fold(1e-3, f64::max)
    }

    /// The rotors in groups that have one place, axis and joint, each with its first rotor.
    pub(crate) fn hubs(&self) -> impl Iterator<Item = (usize, &Rotor, RotorSet)> {
        let place = |rotor: &Rotor| (rotor.position, rotor.axis, rotor.tilt);
        self.rotors().filter_map(move |(index, rotor)| {
            let alike = self.rotors().filter(|(_, other)| place(other) == place(rotor));
            let group = RotorSet::of(alike.map(|(index, _)| index));
            (group.iter().next() == Some(index)).then_some((index, rotor, group))
        })
    }

    /// The wrench on the vehicle per unit of each of its 24 values.
    ///
    /// It is linear in them, because a rotor's line of thrust crosses its joint's axis at a right angle.
    pub fn wrench_matrix(&self) -> SMatrix<f64, 6, STATES> {
        let mut matrix = SMatrix::<f64, 6, STATES>::zeros();
        for (index, rotor) in self.rotors() {
            matrix.set_column(2 * index + 1, &rotor.wrench(&rotor.position, &rotor.axis));
            if let Some(tilt) = rotor.tilt.map(|joint| &self.tilts[joint]) {
                let turned = rotor.wrench(&tilt.nearest_to(&rotor.position), &tilt.axis.cross(&rotor.axis));
                matrix.set_column(2 * index, &turned);
            }
        }
        matrix
    }

    /// Multiplies the thrust at every speed by `factor`.
    pub(super) fn scale_thrust(&mut self, factor: f64) {
        for rotor in self.rotors.iter_mut().flatten() {
            let [forward, reverse] = &mut rotor.thrust_coefficients;
            let thrusts = [&mut rotor.max_thrust, &mut rotor.max_reverse_thrust, &mut rotor.idle_thrust];
            thrusts.into_iter().chain([forward, reverse]).for_each(|value| *value *= factor);
        }
    }
}

/// The one angle that a `range` leaves.
pub(crate) fn fixed_angle(range: Option<[f64; 2]>) -> Option<f64> {
    range.filter(|[least, most]| least == most).map(|[angle, _]| angle)
}

/// The tilt within a `range` that points as nearly as possible in the direction `angle` (rad). Where
/// several turns do, it is the one nearest to `near`.
#[inline]
pub(crate) fn reachable_tilt(range: Option<[f64; 2]>, angle: f64, near: f64) -> f64 {
    let turn_nearest = |to: f64| angle + TAU * ((to - angle) / TAU).round();
    let Some([least, most]) = range else { return turn_nearest(near) };
    // The middle of the range settles which side of a gap is nearer.
    let reach = ((most - least - TAU) / 2.0).max(0.0);
    let middle = f64::midpoint(least, most);
    turn_nearest(near.clamp(middle - reach, middle + reach)).clamp(least, most)
}

/// From a thrust to a speed, both as parts of the maximum.
pub(crate) fn signed_sqrt(thrust: f64) -> f64 {
    thrust.abs().sqrt().copysign(thrust)
}

/// The inverse of [`signed_sqrt`].
pub(crate) fn signed_square(speed: f64) -> f64 {
    speed * speed.abs()
}
