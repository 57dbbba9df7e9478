//! DCC beside five solvers, its slowest tick, and how its time and memory grow. `docs/performance.md`
//! has the method.
//!
//! `scripts/bench [SECTION ...] [--plot FILE]` runs the named [`SECTIONS`], or all of them. The plot
//! is the chart of tick time against fleet size.

use std::alloc::System;
use std::path::PathBuf;
use std::time::Instant;

use dcc_fleet::eval::{
    Benchmark, Chart, DT, Error, Peers, Scenario, Series, SolverPython, benchmark_with, plot,
};
use dcc_fleet::fleet::ActuatorModel::{self, Rotors, Virtual};
use dcc_fleet::fleet::{Allocator, BodyState, Fleet, Frame, InstructionSet, RotorSet, Settings, Wrench};
use dcc_fleet::sim::Actuators;
use nalgebra::{Isometry3, Vector3};
use stats_alloc::{INSTRUMENTED_SYSTEM, Region, StatsAlloc};

#[global_allocator]
static HEAP: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

type Section = fn(&mut Bench) -> Result<(), Error>;
const SECTIONS: [(&str, Section); 9] = [
    ("rotors", Bench::rotors),
    ("gentle", Bench::gentle),
    ("virtual", Bench::virtual_actuators),
    ("saturated", Bench::saturated),
    ("pads", Bench::pads),
    ("poses", Bench::poses),
    ("slowest", Bench::slowest),
    ("growth", Bench::growth),
    ("instructions", Bench::instructions),
];

struct Bench {
    python: Option<SolverPython>,
    lines: Vec<Series>,
}

fn settings(actuator_model: ActuatorModel) -> Settings {
    Settings { actuator_model, ..Settings::default() }
}

fn paper(size: usize, model: ActuatorModel) -> Result<Scenario, Error> {
    Ok(Scenario::paper(Fleet::sphere(size)?, model))
}

fn pads(size: usize) -> Result<Scenario, Error> {
    let fleet = Fleet::from_yaml("{version: 1, sphere: {mount: pad, min_push: 5}}", Some(size))?;
    Ok(Scenario::paper(fleet, Rotors))
}

/// The same flight with a tenth of its acceleration. No joint reaches its tilt rate, and pads can hold it.
fn gently(mut scenario: Scenario) -> Scenario {
    let hover = scenario.references[0];
    scenario.references.iter_mut().for_each(|reference| *reference = hover.lerp(reference, 0.1));
    scenario
}

fn alone(scenario: &Scenario, settings: Settings) -> Result<Benchmark, Error> {
    benchmark_with(scenario, settings, Peers::None, None)
}

impl Bench {
    fn race(&self, scenario: &Scenario, model: ActuatorModel, peers: Peers) -> Result<Benchmark, Error> {
        benchmark_with(scenario, settings(model), peers, self.python.as_ref())
            .inspect(|result| println!("{result}"))
    }

    fn add_point(&mut self, line: &str, size: usize, median_us: f64) {
        match self.lines.iter_mut().find(|(name, _)| name == line) {
            Some((_, points)) => points.push((size as f64, median_us)),
            None => self.lines.push((line.into(), vec![(size as f64, median_us)])),
        }
    }

    fn rotors(&mut self) -> Result<(), Error> {
        for size in [4, 16, 100, 400] {
            for one in self.race(&paper(size, Rotors)?, Rotors, Peers::Tuned)?.contenders {
                self.add_point(one.name, size, one.median_us);
            }
        }
        Ok(())
    }

    /// Here DCC's commands and the solvers' answer the same problem.
    fn gentle(&mut self) -> Result<(), Error> {
        self.race(&gently(paper(400, Rotors)?), Rotors, Peers::Tuned).map(drop)
    }

    fn virtual_actuators(&mut self) -> Result<(), Error> {
        [16, 400]
            .into_iter()
            .try_for_each(|size| self.race(&paper(size, Virtual)?, Virtual, Peers::Tuned).map(drop))
    }

    fn saturated(&mut self) -> Result<(), Error> {
        for model in [Rotors, Virtual] {
            self.race(&Scenario::saturated(Fleet::sphere(400)?, model)?, model, Peers::Tuned)?;
        }
        Ok(())
    }

    fn pads(&mut self) -> Result<(), Error> {
        self.race(&gently(pads(400)?), Rotors, Peers::Tuned).map(drop)
    }

    fn poses(&mut self) -> Result<(), Error> {
        println!("Median and mean tick (us) of 16 pads in hover, with the time to take their poses");
        let fleet = pads(16)?.fleet;
        let references = vec![fleet.hover_reference(&Vector3::z()); 4000];
        let cases: [(&str, Event); 3] = [
            ("no poses", |_, _| Ok(())),
            ("at 200 Hz", |allocator, tick| if tick % 5 == 0 { observe(allocator, tick) } else { Ok(()) }),
            ("at every tick", observe),
        ];
        for (name, event) in cases {
            let mut times = tick_times(&fleet, &references, Some((1, event)))?;
            times.sort_by(f64::total_cmp);
            let mean = times.iter().sum::<f64>() / times.len() as f64;
            println!("  {name:16}{:>8.2}{mean:>8.2}", times[times.len() / 2]);
        }
        Ok(())
    }

    fn slowest(&mut self) -> Result<(), Error> {
        let scenario = paper(400, Rotors)?;
        let flight = self.race(&scenario, Rotors, Peers::Preset)?;
        let solver = flight.contenders[1..].iter().map(|peer| peer.median_us).fold(f64::MAX, f64::min);
        let (few, few_pads, many_pads) = (paper(16, Rotors)?, pads(16)?, pads(400)?);
        let fail: Event = |allocator, count| Ok(allocator.set_failed(7 * count % 400, RotorSet::ALL)?);
        let tune: Event = |allocator, count| {
            Ok(allocator.set_settings(Settings { gain: 400.0 + count as f64, ..*allocator.settings() })?)
        };
        let cases = [
            ("the flight", &scenario, false, None),
            ("the flight, failing vehicles", &scenario, false, Some(fail)),
            ("the flight, changing the gain", &scenario, false, Some(tune)),
            ("random steps", &scenario, true, None),
            ("random steps, 400 pads", &many_pads, true, None),
            ("random steps, 16 vehicles", &few, true, None),
            ("random steps, 16 pads", &few_pads, true, None),
        ];
        println!(
            "  {:32}{:>12}{:>12}{:>12}{:>20}",
            "", "median us", "p99 us", "slowest us", "solver / slowest"
        );
        for (name, Scenario { fleet, references, .. }, steps, event) in cases {
            let references = if steps { random_steps(&references[0], 300) } else { references.clone() };
            let mut times = tick_times(fleet, &references, event.map(|event| (TICKS_APART, event)))?;
            times.sort_by(f64::total_cmp);
            let [median, p99, slowest] =
                [0.5, 0.99, 1.0].map(|part| times[(part * (times.len() - 1) as f64) as usize]);
            println!("  {name:32}{median:>12.1}{p99:>12.1}{slowest:>12.1}{:>20.1}", solver / slowest);
        }
        Ok(())
    }

    fn growth(&mut self) -> Result<(), Error> {
        println!("Median and p99 tick (us), and the allocator's memory");
        for size in [400, 4000, 10_000] {
            print!("  {size:>6} vehicles");
            for model in [Rotors, Virtual] {
                let Benchmark { tick_median_us, tick_p99_us, .. } =
                    alone(&paper(size, model)?, settings(model))?;
                print!("   {model:?} {tick_median_us:>7.1} {tick_p99_us:>7.1}");
                if model == Rotors && size > 400 {
                    self.add_point("DCC", size, tick_median_us);
                }
            }
            let region = Region::new(HEAP);
            let _allocator = Allocator::new(Fleet::sphere(size)?, Settings::default())?;
            println!(
                "   {:.1} MB",
                (region.change().bytes_allocated - region.change().bytes_deallocated) as f64 / 1e6
            );
        }
        Ok(())
    }

    fn instructions(&mut self) -> Result<(), Error> {
        println!("Median tick (us) at 400 vehicles, in the flight and in its first hover");
        for instruction_set in InstructionSet::available() {
            print!("  {:8}", instruction_set.name());
            for model in [Rotors, Virtual] {
                let (settings, mut scenario) =
                    (Settings { instruction_set, ..settings(model) }, paper(400, model)?);
                let flying = alone(&scenario, settings)?.tick_median_us;
                scenario.references.truncate(250);
                print!("   {model:?} {flying:>7.1} {:>7.1}", alone(&scenario, settings)?.tick_median_us);
            }
            println!();
        }
        Ok(())
    }
}

/// Something that a caller does to the allocator between two ticks, with a count of the times before.
type Event = fn(&mut Allocator, usize) -> Result<(), Error>;
/// From one step of the reference, or one event, to the next.
const TICKS_APART: usize = 50;

/// Gives the poses of a fleet at the origin, each vehicle some tenths of a millimetre off its seat.
fn observe(allocator: &mut Allocator, tick: usize) -> Result<(), Error> {
    let mut rng = fastrand::Rng::with_seed(tick as u64);
    let mut noisy = |pose| {
        let (mut body, noise) = (BodyState::at_rest(&pose), Vector3::from_fn(|_, _| rng.f64() - 0.5));
        (body.position, body.velocity) = (body.position + 1e-3 * noise, 1e-2 * noise.yzx());
        body
    };
    allocator.observe_payload(tick as f64 * DT, noisy(Isometry3::identity()))?;
    for vehicle in 0..allocator.fleet().size() {
        let mount = &allocator.fleet().mounts()[vehicle];
        let seat = mount.seat();
        allocator.observe_vehicle(vehicle, tick as f64 * DT, noisy(seat))?;
    }
    Ok(())
}

/// From `hover`, so many `steps` in any direction, to between 0.001 and 1,000 times the weight.
fn random_steps(hover: &Wrench, steps: usize) -> Vec<Wrench> {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut step = || {
        let direction = Wrench::from_fn(|_, _| 2.0 * rng.f64() - 1.0).normalize();
        direction * hover.norm() * 10_f64.powf(6.0 * rng.f64() - 3.0)
    };
    std::iter::once(*hover).chain((0..steps).map(|_| step())).flat_map(|step| [step; TICKS_APART]).collect()
}

/// Each tick's time (µs), with an `event` that comes every so many ticks. It is the least of some identical runs, which leaves
/// out the interruptions by the system.
fn tick_times(
    fleet: &Fleet,
    references: &[Wrench],
    event: Option<(usize, Event)>,
) -> Result<Vec<f64>, Error> {
    let mut times = vec![f64::MAX; references.len()];
    for _ in 0..5 {
        let mut allocator = Allocator::new(fleet.clone(), Settings::default())?;
        let (mut command, _) = allocator.optimum(&references[0])?;
        let mut actuators = Actuators::new(fleet, Rotors, command.clone());
        for (tick, reference) in references.iter().enumerate() {
            let start = Instant::now();
            if let Some((apart, event)) = event.filter(|(apart, _)| tick % apart == apart - 1) {
                event(&mut allocator, tick / apart)?;
            }
            allocator.set_reference(tick as f64 * DT, *reference, Frame::Payload)?;
            allocator.step(tick as f64 * DT, actuators.state(), &mut command)?;
            times[tick] = times[tick].min(1e6 * start.elapsed().as_secs_f64());
            actuators.advance(fleet, &command, DT);
        }
    }
    Ok(times)
}

fn main() -> Result<(), Error> {
    let (mut arguments, mut named, mut path) = (std::env::args().skip(1), Vec::new(), None);
    while let Some(argument) = arguments.next() {
        match argument.as_str() {
            "--bench" => {}
            "--plot" => path = arguments.next().map(PathBuf::from),
            name if SECTIONS.iter().any(|(known, _)| *known == name) => named.push(argument),
            _ => Err(format!(
                "no section {argument}; there are {}",
                SECTIONS.map(|(name, _)| name).join(", ")
            ))?,
        }
    }
    let python =
        SolverPython::find().inspect_err(|error| eprintln!("without the solvers in Python: {error}")).ok();
    let mut bench = Bench { python, lines: Vec::new() };
    for (name, section) in SECTIONS {
        if named.is_empty() || named.iter().any(|one| one == name) {
            println!("\n== {name}");
            section(&mut bench)?;
        }
    }
    let chart = Chart::new(
        "Median tick on the paper's flight, with real rotors",
        ["vehicles", "microseconds"],
        bench.lines,
    );
    path.map_or(Ok(()), |path| plot(&path, &[chart.logarithmic(true, true)]))
}
