//! One kind of vehicle, and `arms` as the short way to write its [`Geometry`].

use nalgebra::{SMatrix, Vector3};
use serde::Deserialize;

use super::{Geometry, Inertia, Rotor, Tilt};
use crate::input::{InputError, within};

/// The most `arms` of a vehicle type.
pub const ARMS: usize = 6;
/// Rotors per vehicle in the state layout. With `arms`, the upper ones come first.
pub const ROTORS: usize = 2 * ARMS;
/// Values per vehicle in a state or a command.
pub const STATES: usize = 2 * ROTORS;

/// The wrench on a vehicle about its centre, in its frame, per unit of each of its states.
pub(super) type WrenchMatrix = SMatrix<f64, 6, STATES>;

/// Some of one vehicle's rotors.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct RotorSet(u16);

impl RotorSet {
    /// No rotor.
    pub const NONE: Self = Self(0);
    /// The whole vehicle.
    pub const ALL: Self = Self((1 << ROTORS) - 1);

    /// One rotor, if `rotor` is below 12.
    pub fn rotor(rotor: usize) -> Option<Self> {
        (rotor < ROTORS).then(|| Self(1 << rotor))
    }

    /// Both rotors of one arm, if `arm` is below 6.
    pub fn arm(arm: usize) -> Option<Self> {
        (arm < ARMS).then(|| Self(1 << arm | 1 << (arm + ARMS)))
    }

    /// The set of these `rotors`, which are below 12.
    pub(crate) fn of(rotors: impl IntoIterator<Item = usize>) -> Self {
        rotors.into_iter().filter_map(Self::rotor).fold(Self::NONE, Self::with)
    }

    /// Its rotors, in order.
    pub fn iter(self) -> impl Iterator<Item = usize> + Clone {
        let rests = std::iter::successors(Some(self.0), |rest| Some(rest & rest.wrapping_sub(1)));
        rests.take_while(|&rest| rest != 0).map(|rest| rest.trailing_zeros() as usize)
    }

    /// The rotors that are in both sets.
    pub(crate) fn among(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }

    /// The rotors that are in either set.
    pub fn with(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    /// The rotors of this set that are not in `other`.
    pub fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    /// Whether `rotor` is in the set.
    pub fn contains(self, rotor: usize) -> bool {
        rotor < ROTORS && self.0 >> rotor & 1 == 1
    }

    /// The number of rotors in the set.
    pub fn count(self) -> usize {
        self.0.count_ones() as usize
    }
}

/// An arm in the vehicle's horizontal plane, which tilts its rotors about its own axis.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, expecting = "an arm such as {azimuth_deg: 30, length: 0.3, spin: 1}")]
pub struct Arm {
    /// From the vehicle's x axis toward its y axis (degrees).
    pub azimuth_deg: f64,
    /// From the vehicle's centre to the rotors (m).
    pub length: f64,
    /// +1 if the upper rotor turns counter-clockwise seen from above, else −1. The lower opposes it.
    pub spin: f64,
}

/// A kind of vehicle. The default is the VoliroX of ETH Zurich's `rotors_simulator`.
///
/// [`Fleet::geometry`](super::Fleet::geometry) has its rotors, however the fleet file gives them.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a vehicle type's keys")]
pub struct VehicleType {
    /// In kg.
    pub mass: f64,
    /// About the vehicle's centre, in its frame (kg m²).
    pub inertia: Inertia,
    /// One to six arms, or none if the fleet file lists `rotors`.
    pub arms: Vec<Arm>,
    /// Per rotor (N). Of `rotors` that differ, it is the strongest one's.
    pub max_thrust: f64,
    /// Thrust per squared rotor speed (N s²/rad²).
    pub thrust_coefficient: f64,
    /// Drag torque per thrust of the upper and the lower rotors (m).
    pub drag_ratio: [f64; 2],
    /// The fastest tilt (rad/s).
    pub tilt_rate: f64,
    /// The fastest change of a rotor's thrust (N/s).
    pub thrust_slew: f64,
    /// Below this thrust per rotor (N), an arm's tilt slows to a standstill.
    pub tilt_hold_thrust: f64,
}

impl Default for VehicleType {
    fn default() -> Self {
        let arms = [(270.0, 1.0), (90.0, -1.0), (30.0, 1.0), (210.0, -1.0), (330.0, -1.0), (150.0, 1.0)];
        Self {
            mass: 4.04,
            inertia: Inertia::diagonal(0.0911, 0.0945, 0.1763),
            arms: arms.map(|(azimuth_deg, spin)| Arm { azimuth_deg, length: 0.3, spin }).into(),
            max_thrust: 20.8,
            thrust_coefficient: 7.2e-6,
            drag_ratio: [0.015, 0.005],
            tilt_rate: 10.0,
            thrust_slew: 1000.0,
            tilt_hold_thrust: 0.2,
        }
    }
}

impl VehicleType {
    /// Both rotors of each arm. [`Actuation::rotors`](super::Actuation::rotors) leaves out absent lower ones.
    pub fn rotors(&self) -> RotorSet {
        (0..self.arms.len()).filter_map(RotorSet::arm).fold(RotorSet::NONE, RotorSet::with)
    }

    /// The speed at which a rotor gives its maximum thrust (rad/s).
    pub fn max_speed(&self) -> f64 {
        (self.max_thrust / self.thrust_coefficient).sqrt()
    }

    /// The wrench of its `arms` about its centre, in its frame, per unit of each of its states.
    pub fn wrench_matrix(&self) -> SMatrix<f64, 6, STATES> {
        self.geometry_of_arms(2, None, 0.0).wrench_matrix()
    }

    /// Its `arms` with so many rotors each, this tilt `range` (rad) and this idle thrust (N).
    pub(super) fn geometry_of_arms(
        &self,
        rotors_per_arm: usize,
        range: Option<[f64; 2]>,
        idle_thrust: f64,
    ) -> Geometry {
        let (mut rotors, mut tilts) = ([None; ROTORS], Vec::new());
        for (index, arm) in self.arms.iter().enumerate().take(ARMS) {
            let (sin, cos) = arm.azimuth_deg.to_radians().sin_cos();
            let outward = Vector3::new(cos, sin, 0.0);
            tilts.push(Tilt { position: Vector3::zeros(), axis: outward, range, rate: self.tilt_rate });
            for level in 0..rotors_per_arm {
                rotors[index + ARMS * level] = Some(Rotor {
                    position: arm.length * outward,
                    axis: Vector3::z(),
                    spin: [arm.spin, -arm.spin][level],
                    max_thrust: self.max_thrust,
                    max_reverse_thrust: 0.0,
                    idle_thrust,
                    drag_ratio: self.drag_ratio[level],
                    thrust_coefficients: [self.thrust_coefficient; 2],
                    tilt: Some(index),
                });
            }
        }
        Geometry::new(rotors, tilts)
    }

    pub(super) fn validate(&self) -> Result<(), InputError> {
        within("mass", self.mass, 1e-3..=1e5, "kg")?;
        self.inertia.matrix()?;
        within("max_thrust", self.max_thrust, 1e-3..=1e6, "N")?;
        within("thrust_coefficient", self.thrust_coefficient, 1e-12..=1e3, "N s^2/rad^2")?;
        self.drag_ratio.iter().try_for_each(|&ratio| within("drag_ratio", ratio, 0.0..=1.0, "m"))?;
        within("tilt_rate", self.tilt_rate, 1e-2..=1e4, "rad/s")?;
        within("thrust_slew", self.thrust_slew, 1e-3..=1e9, "N/s")?;
        within("tilt_hold_thrust", self.tilt_hold_thrust, 0.0..=self.max_thrust, "N")?;
        for (index, arm) in self.arms.iter().enumerate() {
            arm.validate().map_err(|error| error.inside(format_args!("arms[{index}]")))?;
        }
        Ok(())
    }
}

impl Arm {
    fn validate(&self) -> Result<(), InputError> {
        within("azimuth_deg", self.azimuth_deg, -360.0..=360.0, "degrees")?;
        within("length", self.length, 1e-3..=100.0, "m")?;
        check_spin(self.spin)
    }
}

pub(super) fn check_spin(spin: f64) -> Result<(), InputError> {
    if spin.abs() == 1.0 {
        Ok(())
    } else {
        Err(InputError::new("spin", format!("must be 1 or -1, not {spin}")))
    }
}
