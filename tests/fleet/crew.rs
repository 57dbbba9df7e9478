//! A flight in MuJoCo with poses, and with everything between the allocator and the plant that the nodes do.

use std::path::Path;

use dcc_fleet::fleet::{ActuatorModel, Allocator, BodyState, Fleet, Frame, Settings, Wrench, join};
use dcc_fleet::nalgebra::{Vector3, Vector6};
use dcc_fleet::sim::{
    Autopilot, Capture, Command, Flight, GripReport, Logbook, Markers, Mismatch, MotionCapture, Mujoco,
    Order, Simulation,
};

pub const DT: f64 = 1e-3;
/// Lagging actuators with noisy sensors, which no fleet file knows of.
pub const ACTUATORS: &str =
    "rotor_lag: [0.0125, 0.025], tilt_lag: 0.03, speed_noise: 0.005, tilt_step: 0.0015";

/// The key of a plant file for motion capture at this `rate` (Hz).
pub fn motion_capture(rate: u32) -> String {
    format!(
        "poses: {{rate: {rate}, delay: 0.01, position_noise: 0.0003, attitude_noise: 0.001, velocity_noise: 0.005, \
         spin_noise: 0.01, position_offset: 0.002, attitude_offset: 0.017}}"
    )
}

pub fn fleet(name: &str) -> Fleet {
    Fleet::load(Some(&Path::new("config").join(name).with_extension("yaml")), None).unwrap()
}

pub fn flight(name: &str) -> Flight {
    Flight::load(Some(&Path::new("config").join(name).with_extension("yaml"))).unwrap()
}

pub enum Controller {
    Autopilot(Box<Autopilot>),
    /// An ordinary PID with its integral. It sends no outside wrench.
    Pid(Vector6<f64>),
}

pub struct Crew {
    pub allocator: Allocator,
    pub plant: Mujoco,
    pub mismatch: Mismatch,
    pub flight: Flight,
    pub controller: Controller,
    pub logbook: Logbook,
    pub time: f64,
    /// What happens to the poses on their way.
    pub tamper: Box<dyn FnMut(&mut Capture)>,
    /// What happens to the readings.
    pub misread: fn(f64, &mut [f64]),
    pub orders: Vec<(f64, Order)>,
    cameras: MotionCapture,
    markers: Markers,
    /// Per tick: the achieved wrench as the allocator's status gives it, and the outside wrench.
    achieved: Vec<[Wrench; 2]>,
    /// The payload's last pose, with its time.
    last: Option<(f64, BodyState)>,
}

impl Crew {
    /// With these keys in the `plant` file.
    pub fn new(fleet: Fleet, flight: Flight, plant: &str) -> Self {
        let mismatch = Mismatch::from_yaml(&format!("{{version: 1, {plant}}}")).unwrap();
        let mut allocator = Allocator::new(fleet.clone(), Settings::default()).unwrap();
        if flight.is_fetch() {
            allocator.start_apart().unwrap();
            allocator.set_armed(false);
        }
        Self {
            allocator,
            plant: Mujoco::start(&fleet, &flight, &mismatch).unwrap(),
            controller: Controller::Autopilot(Box::new(
                Autopilot::new(fleet, ActuatorModel::Rotors, flight.clone()).unwrap(),
            )),
            cameras: MotionCapture::new(&mismatch),
            markers: Markers::default(),
            orders: flight.orders(),
            mismatch,
            flight,
            logbook: Logbook::default(),
            time: 0.0,
            tamper: Box::new(|_| {}),
            misread: |_, _| {},
            achieved: Vec::new(),
            last: None,
        }
    }

    /// Flies to the end, or to a mishap.
    pub fn finish(&mut self) -> GripReport {
        self.fly_until(|crew| crew.logbook.mishap().is_some());
        self.logbook.grip_report(&self.plant)
    }

    pub fn fly_to(&mut self, time: f64) {
        self.fly_until(|crew| crew.time > time - DT / 2.0);
    }

    /// Flies until it is `done`, or the flight is.
    pub fn fly_until(&mut self, mut done: impl FnMut(&Self) -> bool) {
        while self.time < self.flight.duration() - 1e-9 && !done(self) {
            self.tick();
        }
    }

    pub fn tick(&mut self) {
        if let Some(mut capture) = self.cameras.watch(self.time, &self.plant) {
            (self.tamper)(&mut capture);
            self.take(capture);
        }
        let (mut state, mut command) = (self.plant.sense_state(), vec![0.0; self.allocator.fleet().states()]);
        (self.misread)(self.time, &mut state);
        self.allocator.step(self.time, &state, &mut command).unwrap();
        for (vehicle, rotors) in self.allocator.stopped_rotors().collect::<Vec<_>>() {
            self.allocator.set_failed(vehicle, self.allocator.failed()[vehicle].with(rotors)).unwrap();
        }
        for fault in self.allocator.faults().filter(|fault| fault.kind.is_set_aside()) {
            state.as_chunks_mut().0[fault.vehicle] = self.allocator.estimated_state(fault.vehicle).unwrap();
        }
        let achieved = self.allocator.balance().measure(ActuatorModel::Rotors, &state).wrench;
        self.achieved.push([achieved, self.allocator.external_wrench()]);
        self.plant.run(Some(Command::Values(command)), DT).unwrap();
        self.time = self.achieved.len() as f64 * DT;
        self.logbook.note_simulation(&self.flight, self.time, &self.plant, true);
    }

    fn take(&mut self, capture: Capture) {
        let (Capture { time, payload, vehicles, .. }, allocator) = (capture, &mut self.allocator);
        // The allocator refuses what is not finite, and the flight goes on.
        allocator.observe_payload(time, payload).ok();
        for (vehicle, body) in vehicles {
            allocator.observe_vehicle(vehicle, time, body).ok();
        }
        if allocator.is_payload_lost() || allocator.setback().is_some() {
            self.orders.clear();
        }
        if self.orders.first().is_some_and(|&(due, _)| due <= time) {
            match self.orders.remove(0).1 {
                Order::Arm(armed) => allocator.set_armed(armed),
                Order::Grip(true) => allocator.grip().unwrap(),
                _ => allocator.release().unwrap(),
            }
        }
        let setpoints = self.flight.vehicle_setpoints(allocator.fleet(), time);
        for (vehicle, pose) in setpoints.into_iter().enumerate().filter(|_| !self.orders.is_empty()) {
            allocator.set_vehicle_setpoint(vehicle, pose).unwrap();
        }
        let payload = self.markers.correct(&self.flight, time, &payload);
        let reference = match &mut self.controller {
            Controller::Autopilot(autopilot) => {
                if let Some((then, before)) = self.last.filter(|_| allocator.is_armed()) {
                    let [achieved, external] = self.achieved[(then / DT).round() as usize];
                    let balance = allocator.fleet().balance(&before.motion.angular_velocity, &external);
                    autopilot.observe(then, &before, &balance.rotor_wrench_for(&achieved));
                }
                let steering = autopilot.steer(time, &payload);
                allocator.set_external_wrench(time, steering.external, Frame::Payload).unwrap();
                steering.reference
            }
            Controller::Pid(integral) => {
                let dt = self.last.map_or(0.0, |(then, _)| time - then);
                pid(allocator.fleet(), &self.flight, time, &payload, integral, dt)
            }
        };
        allocator.set_reference(time, reference, Frame::Payload).unwrap();
        self.last = Some((time, payload));
    }
}

/// Gains of 48, 12 and 64 per unit of inertia, with the flight's acceleration fed forward.
fn pid(
    fleet: &Fleet,
    flight: &Flight,
    time: f64,
    body: &BodyState,
    integral: &mut Vector6<f64>,
    dt: f64,
) -> Wrench {
    let (wanted, to_body, carried) =
        (flight.at(time), body.motion.attitude.inverse(), 1.0 - flight.floor_share(time));
    let error =
        join(wanted.body.position - body.position, (to_body * wanted.body.motion.attitude).scaled_axis());
    let rate = join(
        wanted.body.velocity - body.velocity,
        wanted.body.motion.angular_velocity - body.motion.angular_velocity,
    );
    *integral += error * if carried == 1.0 { dt } else { 0.0 };
    let asked = 48.0 * error
        + 12.0 * rate
        + 64.0 * *integral
        + join(wanted.acceleration + fleet.gravity() * Vector3::z(), wanted.angular_acceleration);
    carried
        * fleet.reference_for(
            &join(to_body * asked.xyz(), asked.fixed_rows::<3>(3).into()),
            &body.motion.angular_velocity,
        )
}

/// Whether a flight came to its end with no pad slipping 20 mm, and with the payload within 5 mm of its place.
pub fn holds(GripReport { report, max_slip_m, .. }: &GripReport) -> bool {
    report.completed && *max_slip_m < Some(0.02) && report.final_position_error_m < 0.005
}

/// Flies to the end, prints the figures under a `name`, and asserts that it [`holds`].
pub fn assert_holds(name: &str, crew: &mut Crew) {
    let report = crew.finish();
    let (slip, error) = (1e3 * report.max_slip_m.unwrap(), 1e3 * report.report.final_position_error_m);
    println!(
        "{name}: slips {slip:.1} mm, ends {error:.1} mm off, strays {:.1} mm",
        1e3 * report.report.max_position_error_m
    );
    assert!(holds(&report), "{name}: {:?}\n{report}", crew.logbook.mishap());
}

/// The crate on a `flight`, with lagging actuators, motion capture at 200 Hz, and more keys of a `plant` file.
pub fn crate_crew(name: &str, plant: &str) -> Crew {
    Crew::new(fleet("crate"), flight(name), &format!("{ACTUATORS}, {}, {plant}", motion_capture(200)))
}

/// Thrust that is off by up to 12 %, with the largest difference between opposite vehicles.
pub const UNEVEN: &str = "thrust_scale: [0.88, 1.12, 1.12, 0.88]";
