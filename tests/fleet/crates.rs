//! Random crates, fleets and plants in MuJoCo. `docs/carrying.md` has the ranges and the figures.

use dcc_fleet::fleet::Fleet;
use dcc_fleet::sim::Flight;

use crate::crew::*;

struct Draw(fastrand::Rng);

impl Draw {
    fn within(&mut self, least: f64, most: f64) -> f64 {
        (1e4 * (least + (most - least) * self.0.f64())).round() / 1e4
    }

    /// A crate with four, six or eight pads around it. Returns their number, its height and their friction too.
    fn fleet(&mut self) -> (String, usize, f64, f64) {
        let (per_side, friction) = ([[1, 1], [1, 2], [2, 2]][self.0.usize(..3)], self.within(0.5, 0.9));
        let [y, x] = per_side.map(|pads| pads as f64 * self.within(0.8, 1.2));
        let (z, size, standoff) =
            (self.within(0.5, 0.9), 2 * (per_side[0] + per_side[1]), self.within(0.4, 0.55));
        let mass = size as f64 * self.within(0.3, 3.5);
        let inertia = [y * y + z * z, x * x + z * z, x * x + y * y].map(|squares| mass * squares / 12.0);
        let mut vehicles = String::new();
        for (axis, sign) in [(0, 1.0), (1, 1.0), (0, -1.0), (1, -1.0)] {
            for along in [&[0.0][..], &[-0.3, 0.3]][per_side[axis] - 1] {
                let (mut position, mut normal) = ([0.0; 3], [0.0; 3]);
                (position[axis], normal[axis]) = (sign * ([x, y][axis] / 2.0 + standoff), -sign);
                position[1 - axis] = along * [y, x][axis];
                vehicles += &format!(
                    "{{position: {position:?}, normal: {normal:?}, mount: pad, standoff: {standoff}, friction: {friction}, min_push: 5}}, "
                );
            }
        }
        let payload = format!("{{mass: {mass}, inertia: {inertia:?}, size: {:?}}}", [x, y, z]);
        (format!("{{version: 1, payload: {payload}, vehicles: [{vehicles}]}}"), size, z, friction)
    }

    fn flight(&mut self, height: f64) -> String {
        let fetch = if self.0.bool() {
            format!("fetch: {{distance: {}}}, ", self.within(1.0, 2.0))
        } else {
            String::new()
        };
        let (low, high) = (height / 2.0, height / 2.0 + self.within(0.4, 1.0));
        let (x, y, yaw) = (self.within(-2.0, 2.0), self.within(-2.0, 2.0), self.within(-90.0, 90.0));
        format!(
            "{{version: 1, {fetch}waypoints: [{{time: 1.5, position: [0, 0, {low}], on_floor: true}}, \
             {{time: 3.5, position: [0, 0, {high}]}}, {{time: 7.5, position: [{x}, {y}, {high}], rpy_deg: [0, 0, {yaw}]}}, \
             {{time: 9.5, position: [{x}, {y}, {low}], rpy_deg: [0, 0, {yaw}], on_floor: true}}]}}"
        )
    }

    /// For a fleet of this `size` and `friction`, on this `flight`. Returns the time at which any rotor stops too.
    fn plant(&mut self, size: usize, friction: f64, flight: &Flight) -> (String, Option<f64>) {
        let thrusts: Vec<_> = (0..size).map(|_| self.within(0.88, 1.12)).collect();
        let (rotor_lag, mid_carry) =
            (self.within(0.01, 0.025), flight.waypoint_times().nth(1).unwrap() + self.within(0.0, 4.0));
        let stop = format!(
            "{{vehicle: {}, rotor: {}, thrust: 0, time: {mid_carry}}}",
            self.0.usize(..size),
            self.0.usize(..12)
        );
        let stops = self.0.usize(..3) == 0;
        let keys = [
            format!("seed: {}, thrust_scale: {thrusts:?}", self.0.u16(..)),
            format!("battery_sag: {{part: {}, time: {}}}", self.within(0.0, 0.15), flight.duration()),
            format!("rotor_lag: [{rotor_lag}, {}], tilt_lag: {}", 1.5 * rotor_lag, self.within(0.02, 0.04)),
            format!("speed_noise: 0.005, tilt_step: 0.0015, delay: {}", self.within(0.0, 0.003)),
            format!(
                "payload_mass_scale: {}, friction: {}",
                self.within(0.9, 1.1),
                friction * self.within(1.25, 1.5)
            ),
            format!("faults: [{}]", if stops { &stop } else { "" }),
            motion_capture(self.0.u32(100..=200)),
        ];
        (keys.join(", "), stops.then_some(mid_carry))
    }
}

/// `CRATES` is their number, or a range such as `20..30`.
#[test]
#[ignore = "needs MuJoCo"]
fn random_crates_hold() {
    let wanted = std::env::var("CRATES").unwrap_or("4".into());
    let (first, end) = wanted.split_once("..").unwrap_or(("0", &wanted));
    let mut failures = Vec::new();
    for seed in first.parse().unwrap()..end.parse().unwrap() {
        let mut draw = Draw(fastrand::Rng::with_seed(seed));
        let (fleet_file, size, height, friction) = draw.fleet();
        let flight_file = draw.flight(height);
        let flight = Flight::from_yaml(&flight_file).unwrap();
        let ((plant, stop), pid) = (draw.plant(size, friction, &flight), draw.0.bool());
        let mut crew = Crew::new(Fleet::from_yaml(&fleet_file, None).unwrap(), flight, &plant);
        if pid {
            crew.controller = Controller::Pid(Default::default());
        }
        crew.fly_until(|crew| crew.allocator.failed().iter().any(|rotors| rotors.count() > 0));
        let found = stop.map(|time| crew.time - time).filter(|_| crew.time < crew.flight.duration() - DT);
        let report = crew.finish();
        println!(
            "{seed}: {size} pads, fetch {}, PID {pid}, rotor stops {}, found after {found:.3?} s; slips {:.1} mm, ends {:.1} mm off; {:?}, {:?}",
            crew.flight.is_fetch(),
            stop.is_some(),
            1e3 * report.max_slip_m.unwrap_or(0.0),
            1e3 * report.report.final_position_error_m,
            crew.logbook.mishap(),
            crew.allocator.setback(),
        );
        let marked: usize = crew.allocator.failed().iter().map(|rotors| rotors.count()).sum();
        assert!(
            marked <= usize::from(stop.is_some()) && found.is_none_or(|delay| delay > 0.0),
            "a false alarm"
        );
        if !holds(&report) {
            println!("  {fleet_file}\n  {flight_file}\n  {{version: 1, {plant}}}");
            failures.push(seed);
        }
    }
    assert_eq!(failures, [0; 0]);
}
