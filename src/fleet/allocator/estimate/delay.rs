//! The delay between the model and the actuators, from which past estimate best explains how one
//! vehicle's force is measured to move.

use nalgebra::{SVector, Vector3};

use crate::fleet::allocator::setup::Setup;
use crate::fleet::{FaultKind, Joint, JointValues, ROTORS, RotorSet, STATES, signed_square};

/// The longest delay that is estimated or can be set, in ticks.
pub const MAX_DELAY_TICKS: usize = 31;
/// The most of an estimated delay that the reference is extrapolated over (s). A pose controller's
/// damping feeds the acceleration back into the reference's slope, and much more would make that ring.
const LONGEST_COMPENSATION: f64 = 0.012;
/// The time over which misfits are averaged, and after which an offset no longer counts (s).
const MEMORY: f32 = 0.15;
/// By chance alone, noise makes a wrong delay fit better by less than this part of the misfit,
/// divided by the number of samples in the average.
const CHANCE: f32 = 3.0;

/// One number per candidate delay, from none on.
type Candidates = SVector<f32, { MAX_DELAY_TICKS + 1 }>;

/// Forces are in units of one rotor's maximum thrust.
#[derive(Clone, Debug, Default)]
pub struct DelayEstimator {
    pub ticks: usize,
    /// The first vehicle with no failed rotor, and its readings as joints and as values.
    pub vehicle: usize,
    joints: JointValues,
    values: [f64; STATES],
    /// How many of its speeds have changed in this tick.
    news: usize,
    /// Per axis: the estimated force, newest first.
    history: Option<[Candidates; 3]>,
    /// Per axis: the mean of the measured force less the estimated one.
    offsets: [Candidates; 3],
    misfit: Candidates,
}

impl DelayEstimator {
    pub fn new(setup: &Setup, ticks: usize) -> Self {
        let vehicle = setup.failed.iter().position(|&failed| failed == RotorSet::NONE).unwrap_or(0);
        let joints = JointValues::at_rest(setup.layout.airframe(vehicle).geometry());
        Self { ticks, vehicle, joints, ..Self::default() }
    }

    /// How long after its state a command is taken to act (s), in ticks of `dt` (s).
    pub fn time(&self, setup: &Setup, dt: f64) -> f64 {
        let delay = self.ticks as f64 * dt;
        if setup.settings.delay_ticks.is_some() { delay } else { delay.min(LONGEST_COMPENSATION) }
    }

    /// Forgets the past estimates, after they jumped.
    pub fn restart(&mut self) {
        (self.history, self.offsets, self.misfit) = Default::default();
    }

    pub fn read_joint(&mut self, setup: &Setup, joint: Joint, reading: f64) {
        match joint {
            Joint::Rotor(rotor) => self.joints.thrust[rotor] = signed_square(reading),
            Joint::Tilt(tilt) => self.joints.tilt[tilt] = reading,
        }
        self.read_values(self.joints.values(setup.layout.airframe(self.vehicle).geometry()));
    }

    pub fn read_values(&mut self, values: [f64; STATES]) {
        let squared =
            |values: &[f64; STATES], rotor: usize| values[2 * rotor].powi(2) + values[2 * rotor + 1].powi(2);
        let changed = |&rotor: &usize| (squared(&values, rotor) - squared(&self.values, rotor)).abs() > 1e-12;
        self.news += (0..ROTORS).filter(changed).count();
        self.values = values;
    }

    /// Notes the vehicle's estimated `values`, some `ticks` after the last.
    pub fn record(&mut self, setup: &Setup, values: [f64; STATES], ticks: usize) {
        let force = self.force(setup, values);
        let history =
            self.history.get_or_insert_with(|| [0, 1, 2].map(|axis| Candidates::repeat(force[axis])));
        let shift = ticks.min(MAX_DELAY_TICKS);
        for (past, &newest) in history.iter_mut().zip(&force) {
            past.as_mut_slice().copy_within(..=MAX_DELAY_TICKS - shift, shift);
            let slope = (past[shift] - newest) / shift as f32;
            (0..shift).for_each(|age| past[age] = newest + slope * age as f32);
        }
    }

    /// Ends a tick of `dt` (s), in which the vehicle has this `fault`. Faults and stale readings
    /// would pass for a delay, so it takes a healthy vehicle with news of most of its rotors.
    pub fn update(&mut self, setup: &Setup, dt: f64, fault: Option<FaultKind>) {
        let is_news =
            2 * std::mem::take(&mut self.news) > setup.layout.airframe(self.vehicle).working.count();
        match (setup.settings.delay_ticks, fault) {
            (Some(ticks), _) => self.ticks = ticks,
            (None, Some(kind)) if kind.is_set_aside() => self.ticks = 0,
            (None, None) if is_news => self.fit(&self.force(setup, self.values), dt),
            _ => {}
        }
    }

    fn force(&self, setup: &Setup, values: [f64; STATES]) -> Vector3<f32> {
        let (airframe, mut force) = (setup.layout.airframe(self.vehicle), Vector3::zeros());
        for (columns, [sin, cos]) in
            airframe.columns.as_slice().as_chunks::<12>().0.iter().zip(values.as_chunks().0)
        {
            force += Vector3::from_fn(|axis, _| columns[axis] * sin + columns[6 + axis] * cos);
        }
        (force / airframe.kind.max_thrust).cast()
    }

    /// Compares the `measured` force with the past estimates.
    fn fit(&mut self, measured: &Vector3<f32>, dt: f64) {
        let Some(history) = self.history.as_ref().filter(|_| measured.norm() < 1e3) else { return };
        let weight = (dt as f32 / MEMORY).min(0.1);
        // The floor keeps rounding from choosing a delay at rest.
        let mut misfit = Candidates::repeat(1e-9);
        for ((past, offset), measured) in history.iter().zip(&mut self.offsets).zip(measured) {
            let error = (-past - *offset).add_scalar(*measured);
            *offset += weight * error;
            misfit += error.component_mul(&error);
        }
        self.misfit += weight * (misfit - self.misfit);
        let threshold = (1.0 - CHANCE * weight) * self.misfit[self.ticks];
        if self.misfit.iter().fold(false, |any, &misfit| any | (misfit < threshold)) {
            self.ticks = self.misfit.imin();
        }
    }
}
