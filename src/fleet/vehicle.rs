//! One kind of vehicle: up to six tilting arms with one or two coaxial rotors each.

use nalgebra::{SMatrix, Vector6};
use serde::Deserialize;

use super::Inertia;
use crate::input::{InputError, within};

/// Arms per vehicle in the state layout.
pub const ARMS: usize = 6;
/// Rotors per vehicle in the state layout: the upper ones, then the lower ones.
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
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a vehicle type's keys")]
pub struct VehicleType {
    /// In kg.
    pub mass: f64,
    /// About the vehicle's centre, in its frame (kg m²).
    pub inertia: Inertia,
    /// One to six arms. The states of absent arms stay zero.
    pub arms: Vec<Arm>,
    /// Per rotor (N).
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

    /// The wrench on the vehicle about its centre, in its frame, per unit of each of its states.
    pub fn wrench_matrix(&self) -> SMatrix<f64, 6, STATES> {
        let mut matrix = WrenchMatrix::zeros();
        for (index, arm) in self.arms.iter().enumerate().take(ARMS) {
            let (sin, cos) = arm.azimuth_deg.to_radians().sin_cos();
            let l = arm.length;
            let [upper, lower] = self.drag_ratio;
            for (rotor, d) in [(index, arm.spin * upper), (index + ARMS, -arm.spin * lower)] {
                matrix.set_column(2 * rotor, &Vector6::new(sin, -cos, 0.0, -d * sin, d * cos, -l));
                matrix.set_column(2 * rotor + 1, &Vector6::new(0.0, 0.0, 1.0, l * sin, -l * cos, -d));
            }
        }
        matrix * self.max_thrust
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
        within("arms", self.arms.len() as f64, 1.0..=ARMS as f64, "arms")?;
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
        if self.spin.abs() != 1.0 {
            return Err(InputError::new("spin", format!("must be 1 or -1, not {}", self.spin)));
        }
        Ok(())
    }
}
