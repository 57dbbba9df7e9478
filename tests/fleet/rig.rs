//! An allocator wired to a simulated fleet, so that a scenario takes a line or two.

use std::collections::VecDeque;
use std::f64::consts::{PI, TAU};
use std::path::Path;

use dcc_fleet::fleet::{ActuatorModel, Allocator, Fleet, Frame, Joints, Outcome, RotorSet, Settings, Wrench};
use dcc_fleet::sim::{Actuators, BodyState, Flight, Logbook, Mismatch, Pilot, Plant, Report};
use nalgebra::Vector3;

pub const DT: f64 = 1e-3;
pub const MODELS: [ActuatorModel; 2] = [ActuatorModel::Virtual, ActuatorModel::Rotors];

pub fn sphere(size: usize) -> Fleet {
    Fleet::sphere(size).unwrap()
}

pub fn from_yaml(text: &str) -> Fleet {
    Fleet::from_yaml(text, None).unwrap()
}

/// One vehicle with no payload, whose type has these keys.
pub fn single(keys: &str) -> Fleet {
    from_yaml(&format!(
        "{{version: 1, vehicle_types: {{a: {{{keys}}}}}, vehicles: [{{position: [0, 0, 0], mount: rigid}}]}}"
    ))
}

pub fn config(name: &str) -> std::path::PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("config").join(name)
}

pub fn shipped(name: &str) -> Fleet {
    Fleet::load(Some(&config(name)), None).unwrap()
}

pub fn settings(actuator_model: ActuatorModel) -> Settings {
    Settings { actuator_model, ..Settings::default() }
}

pub fn hover(fleet: &Fleet) -> Wrench {
    fleet.hover_reference(&Vector3::z())
}

pub fn along(axis: usize, size: f64) -> Wrench {
    Wrench::ith(axis, size)
}

pub fn largest_difference(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    largest(a.iter().zip(b).map(|(a, b)| (a - b).abs()))
}

/// Asserts what every command must satisfy: finite, in range, one tilt per joint, failed rotors off,
/// and the others within their stops and at their idle speed or more.
pub fn assert_safe(allocator: &Allocator, command: &[f64]) {
    for (vehicle, values) in command.chunks(24).enumerate() {
        let (rotors, _) = values.as_chunks::<2>();
        for (rotor, &[sin, cos]) in rotors.iter().enumerate() {
            assert!(sin.abs() <= 1.0 && cos.abs() <= 1.0, "vehicle {vehicle}: {values:?}");
            if allocator.failed()[vehicle].contains(rotor) {
                assert_eq!([sin, cos], [0.0, 0.0], "vehicle {vehicle}, rotor {rotor}");
            }
            if allocator.settings().actuator_model == ActuatorModel::Rotors {
                assert_within_stops_and_above_idle(allocator, vehicle, rotor, [sin, cos]);
                let channels = allocator.fleet().geometry(&allocator.fleet().mounts()[vehicle]).channels();
                let partner = channels
                    .iter()
                    .find(|channel| channel.contains(rotor))
                    .and_then(|channel| channel.iter().last());
                let [other_sin, other_cos] = rotors[partner.unwrap_or(rotor)];
                assert!(sin * sin + cos * cos <= 1.0, "vehicle {vehicle}: {values:?}");
                assert!((sin * other_cos - cos * other_sin).abs() < 1e-12, "vehicle {vehicle}: {values:?}");
            }
        }
    }
}

fn assert_within_stops_and_above_idle(
    allocator: &Allocator,
    vehicle: usize,
    rotor: usize,
    [sin, cos]: [f64; 2],
) {
    let actuation = allocator.fleet().actuation(&allocator.fleet().mounts()[vehicle]);
    if !(allocator.is_armed() && actuation.rotors.without(allocator.failed()[vehicle]).contains(rotor)) {
        return assert_eq!([sin, cos], [0.0, 0.0], "vehicle {vehicle}, rotor {rotor}");
    }
    let (geometry, thrust) = (actuation.geometry(), sin.hypot(cos));
    let limits = geometry.rotor(rotor).unwrap();
    assert!(thrust >= limits.idle_thrust / limits.max_thrust, "vehicle {vehicle}, rotor {rotor}");
    let Some(joint) = limits.tilt else {
        let least = -limits.max_reverse_thrust / limits.max_thrust;
        return assert!(sin == 0.0 && cos >= least, "vehicle {vehicle}, rotor {rotor}: {sin}, {cos}");
    };
    if let Some([least, most]) = geometry.tilts()[joint].range {
        let tilt = allocator.commanded_joint_values(vehicle).unwrap().tilt[joint];
        let from_middle = ((sin.atan2(cos) - f64::midpoint(least, most) + PI).rem_euclid(TAU) - PI).abs();
        assert!(
            (least..=most).contains(&tilt) && from_middle <= (most - least) / 2.0 + 1e-9,
            "vehicle {vehicle}: {tilt}"
        );
    }
}

/// What happens to messages on their way.
#[derive(Clone, Copy, Debug, Default)]
pub struct Link {
    pub delay_ticks: usize,
    /// Up to this many more ticks, at random.
    pub jitter_ticks: usize,
    /// The chance that a state, a reference or a command is lost.
    pub loss: f64,
}

pub struct Rig {
    pub allocator: Allocator,
    pub plant: Plant,
    pub pilot: Pilot,
    pub link: Link,
    /// The length of a tick (s).
    pub dt: f64,
    pub time: f64,
    pub command: Vec<f64>,
    pub outcome: Option<Outcome>,
    applied: Vec<f64>,
    in_flight: VecDeque<(f64, Vec<f64>)>,
    rng: fastrand::Rng,
}

impl Rig {
    pub fn new(fleet: Fleet, model: ActuatorModel) -> Self {
        Self::with(fleet, settings(model))
    }

    /// A fleet in hover.
    pub fn with(fleet: Fleet, settings: Settings) -> Self {
        let plant = Plant::hovering(&fleet, settings.actuator_model, BodyState::default()).unwrap();
        Self {
            allocator: Allocator::new(fleet, settings).unwrap(),
            command: plant.state().to_vec(),
            applied: plant.state().to_vec(),
            plant,
            pilot: Pilot::new(settings.actuator_model),
            link: Link::default(),
            dt: settings.control_rate.recip(),
            time: 0.0,
            outcome: None,
            in_flight: VecDeque::new(),
            rng: fastrand::Rng::with_seed(7),
        }
    }

    /// Real rotors that differ from the fleet by the keys of a plant file.
    pub fn mismatched(fleet: Fleet, keys: &str) -> Self {
        let mismatch = Mismatch::from_yaml(&format!("{{version: 1, {keys}}}")).unwrap();
        let plant =
            Plant::mismatched(&fleet, ActuatorModel::Rotors, BodyState::default(), &mismatch).unwrap();
        Self { plant, ..Self::new(fleet, ActuatorModel::Rotors) }
    }

    /// Puts real rotors at rest, with these `tilts` (rad).
    pub fn at_rest(mut self, mut tilts: impl FnMut() -> f64) -> Self {
        let fleet = self.plant.fleet();
        let state = (0..fleet.size())
            .flat_map(|_| Joints { tilt: [0; 6].map(|_| tilts()), ..Joints::default() }.values());
        self.plant.actuators = Actuators::new(fleet, ActuatorModel::Rotors, state.collect());
        self
    }

    pub fn hover(&self) -> Wrench {
        hover(self.allocator.fleet())
    }

    /// The wrench that `state` puts on a payload that does not spin.
    pub fn wrench_of(&self, state: &[f64]) -> Wrench {
        self.plant.fleet().measure(self.plant.actuators.model(), state, &Vector3::zeros()).wrench
    }

    pub fn achieved(&self) -> Wrench {
        self.wrench_of(self.plant.state())
    }

    /// Fails rotors in the plant and tells the allocator.
    pub fn fail(&mut self, vehicle: usize, rotors: RotorSet) {
        self.plant.actuators.failed[vehicle] = rotors;
        self.allocator.set_failed(vehicle, rotors).unwrap();
    }

    /// One tick, with a new sample of the reference if there is one. Returns the achieved wrench.
    pub fn tick(&mut self, reference: Option<Wrench>) -> Wrench {
        if let Some(reference) = reference.filter(|_| self.delivered()) {
            self.allocator.set_reference(self.time, reference, Frame::Payload).unwrap();
        }
        if self.delivered() {
            self.outcome =
                Some(self.allocator.step(self.time, &self.plant.sense_state(), &mut self.command).unwrap());
            assert_safe(&self.allocator, &self.command);
            if self.delivered() {
                let ticks = self.link.delay_ticks + self.rng.usize(..=self.link.jitter_ticks);
                self.in_flight.push_back((self.time + (ticks as f64 - 0.5) * self.dt, self.command.clone()));
            }
        }
        while let Some((_, command)) = self.in_flight.pop_front_if(|(arrival, _)| *arrival < self.time) {
            self.applied = command;
        }
        self.plant.advance(&self.applied, self.dt);
        self.time += self.dt;
        self.achieved()
    }

    /// Holds `reference` for `ticks` with the payload clamped in place. Returns each achieved wrench.
    pub fn hold(&mut self, reference: Wrench, ticks: usize) -> Vec<Wrench> {
        let tick = |_| {
            self.plant.body = BodyState::default();
            self.tick(Some(reference))
        };
        (0..ticks).map(tick).collect()
    }

    /// Flies with pose feedback, calling `meddle` before each tick.
    pub fn fly_with(&mut self, flight: &Flight, mut meddle: impl FnMut(&mut Self)) -> Report {
        let mut logbook = Logbook::default();
        while self.time < flight.duration() - DT / 2.0 {
            meddle(self);
            self.allocator.set_motion(self.plant.body.motion).unwrap();
            self.tick(Some(self.pilot.reference(self.plant.fleet(), flight, self.time, &self.plant.body)));
            logbook.note(flight, self.time, &self.plant, true);
        }
        logbook.report(&self.plant)
    }

    pub fn fly(&mut self, flight: &Flight) -> Report {
        self.fly_with(flight, |_| {})
    }

    fn delivered(&mut self) -> bool {
        self.rng.f64() >= self.link.loss
    }
}

/// A number from `-size` to `size`.
pub fn around_zero(rng: &mut fastrand::Rng, size: f64) -> f64 {
    size * (2.0 * rng.f64() - 1.0)
}

/// Up to 20 vehicles of two types in any pose, with uneven arms, weights and mounts.
pub fn random_fleet(rng: &mut fastrand::Rng) -> Fleet {
    let arm = |index| format!("{{azimuth_deg: {}, length: {}, spin: 1}}", 70 * index, 0.2 + 0.3 * rng.f64());
    let arms: Vec<String> = (0..4).map(arm).collect();
    let mut text = format!(
        "version: 1\nvehicle_types: {{a: {{}}, b: {{mass: 3, max_thrust: 35, arms: [{}]}}}}\n\
         payload: {{mass: {}, inertia: [9, 7, 5, 1, 0, -1]}}\nvehicles:\n",
        arms.join(", "),
        2.0 + 10.0 * rng.f64()
    );
    for index in 0..rng.usize(3..=20) {
        let [position, angles] = [2.0, 180.0].map(|size| [0; 3].map(|_| around_zero(rng, size)));
        let kind = if rng.bool() { "a" } else { "b" };
        let mount = if index == 0 || rng.bool() { "rigid" } else { "push_only" };
        let weight = 0.5 + 1.5 * rng.f64();
        text += &format!(
            "- {{type: {kind}, position: {position:?}, rpy_deg: {angles:?}, mount: {mount}, effort_weight: {weight}}}\n"
        );
    }
    from_yaml(&text)
}

pub fn random_part(rng: &mut fastrand::Rng) -> RotorSet {
    [RotorSet::ALL, RotorSet::arm(rng.usize(..6)).unwrap(), RotorSet::rotor(rng.usize(..12)).unwrap()]
        [rng.usize(..3)]
}

/// The number of ticks until `wrenches` stay within `tolerance` of `goal`.
pub fn settling_ticks(wrenches: &[Wrench], goal: Wrench, tolerance: f64) -> usize {
    wrenches.iter().rposition(|wrench| (wrench - goal).norm() > tolerance).map_or(0, |last| last + 1)
}

pub fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().max_by(f64::total_cmp).unwrap()
}
