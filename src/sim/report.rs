//! The summary of a simulated flight.

use std::fmt;

use serde::Serialize;

use super::judge::Judge;
use super::{Flight, Mishap, Plant, Simulation, Timings};

/// Pads that can slip start out just touching, and take this long to press (s).
const PRESSING: f64 = 0.1;

/// How a flight went.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Report {
    /// The version of this format.
    pub version: u32,
    /// The number of vehicles.
    pub fleet_size: usize,
    /// Whether the flight ran to its end.
    pub completed: bool,
    /// The time flown (s).
    pub duration_s: f64,
    /// The distance from the setpoint at the end (m).
    pub final_position_error_m: f64,
    /// The largest such distance (m).
    pub max_position_error_m: f64,
    /// The angle from the setpoint at the end (rad).
    pub final_attitude_error_rad: f64,
    /// The least push of any push-only vehicle or pad at any tick of the grip (N), if there is such a vehicle.
    pub min_push_n: Option<f64>,
    /// The largest load on any rotor, as a part of its limit.
    pub peak_load: f64,
    /// The number of ticks.
    pub ticks: u64,
    /// The ticks whose command had not arrived when the next was due.
    pub missed_ticks: u64,
    /// The allocator's median compute time (µs).
    pub tick_median_us: f64,
    /// The median time from a state out to its command back (µs).
    pub round_trip_median_us: f64,
    /// The 99th percentile of that time (µs).
    pub round_trip_p99_us: f64,
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ending = if self.completed { "flown" } else { "stopped early" };
        writeln!(
            f,
            "Fleet of {}: {:.2} s {ending}, {} ticks, {} missed",
            self.fleet_size, self.duration_s, self.ticks, self.missed_ticks
        )?;
        let (last, worst) = (1e3 * self.final_position_error_m, 1e3 * self.max_position_error_m);
        writeln!(f, "  final position error  {last:.3} mm (largest {worst:.3} mm)")?;
        writeln!(f, "  final attitude error  {:.3} mrad", 1e3 * self.final_attitude_error_rad)?;
        if let Some(push) = self.min_push_n {
            writeln!(f, "  least push            {push:.3} N")?;
        }
        writeln!(f, "  peak rotor load       {:.0} %", 100.0 * self.peak_load)?;
        writeln!(f, "  allocator tick        {:.1} us median", self.tick_median_us)?;
        write!(
            f,
            "  round trip            {:.0} us median, {:.0} us p99",
            self.round_trip_median_us, self.round_trip_p99_us
        )
    }
}

/// A [`Report`] with the pads' slip. As JSON, this is the file that `report:=` names.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct GripReport {
    /// All else.
    #[serde(flatten)]
    pub report: Report,
    /// The farthest that any pad has been from where it took hold (m), if there are pads and they can slip.
    pub max_slip_m: Option<f64>,
    /// Whether the payload has left the grip. Such a flight is not `completed`.
    pub payload_lost: bool,
}

impl fmt::Display for GripReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.report)?;
        self.max_slip_m.map_or(Ok(()), |slip| write!(f, "\n  largest slip          {:.3} mm", 1e3 * slip))
    }
}

/// Collects a [`Report`] tick by tick.
#[derive(Clone, Debug, Default)]
pub struct Logbook {
    /// The allocator's compute times.
    pub compute_times: Timings,
    /// The times from a state out to its command back.
    pub round_trips: Timings,
    report: Report,
    judge: Judge,
}

impl Logbook {
    /// Notes the plant after the tick that ends at `time` (s), and whether it was `answered` in time.
    pub fn note(&mut self, flight: &Flight, time: f64, plant: &Plant, answered: bool) {
        self.note_simulation(flight, time, plant, answered);
    }

    /// The same for any simulation.
    pub fn note_simulation(&mut self, flight: &Flight, time: f64, plant: &dyn Simulation, answered: bool) {
        self.judge.note(flight, time, plant);
        let (wanted, measurement, report) = (flight.at(time).body, plant.measure(), &mut self.report);
        report.completed = time >= flight.duration() - 1e-9 && self.judge.mishap.is_none();
        report.duration_s = time;
        report.final_position_error_m = (wanted.position - plant.body().position).norm();
        report.max_position_error_m = report.max_position_error_m.max(report.final_position_error_m);
        report.final_attitude_error_rad = wanted.motion.attitude.angle_to(&plant.body().motion.attitude);
        if flight.is_holding(time)
            && self.judge.mishap.is_none()
            && (time > PRESSING || self.judge.max_slip.is_none())
        {
            report.min_push_n =
                measurement.least_push.map(|(push, _)| push.min(report.min_push_n.unwrap_or(push)));
        }
        report.peak_load = report.peak_load.max(measurement.peak_load);
        report.ticks += 1;
        report.missed_ticks += u64::from(!answered);
    }

    /// Whether the payload has left the grip.
    pub fn is_payload_lost(&self) -> bool {
        matches!(self.judge.mishap, Some(Mishap::PayloadLost(_)))
    }

    /// How the flight has failed, if it has.
    pub fn mishap(&self) -> Option<Mishap> {
        self.judge.mishap
    }

    /// The report so far.
    pub fn report(&self, plant: &Plant) -> Report {
        self.grip_report(plant).report
    }

    /// The report so far for any simulation, with the slip.
    pub fn grip_report(&self, plant: &dyn Simulation) -> GripReport {
        let report = Report {
            version: 1,
            fleet_size: plant.fleet().size(),
            tick_median_us: self.compute_times.quantile_us(0.5),
            round_trip_median_us: self.round_trips.quantile_us(0.5),
            round_trip_p99_us: self.round_trips.quantile_us(0.99),
            ..self.report.clone()
        };
        GripReport { report, max_slip_m: self.judge.max_slip, payload_lost: self.is_payload_lost() }
    }
}
