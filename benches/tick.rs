//! DCC beside tuned OSQP and Clarabel, and how its time and memory grow. `docs/performance.md` has
//! the method.
//!
//! `cargo bench -- --plot FILE` also writes the chart of tick time against fleet size.

use std::alloc::System;
use std::path::PathBuf;

use dcc_fleet::eval::{Benchmark, Chart, Error, Peers, Scenario, benchmark, plot};
use dcc_fleet::fleet::ActuatorModel::{self, Rotors, Virtual};
use dcc_fleet::fleet::{Allocator, Fleet, InstructionSet, Settings};
use stats_alloc::{INSTRUMENTED_SYSTEM, Region, StatsAlloc};

#[global_allocator]
static HEAP: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

fn settings(actuator_model: ActuatorModel) -> Settings {
    Settings { actuator_model, ..Settings::default() }
}

fn flight(size: usize, settings: Settings, peers: Peers) -> Result<Benchmark, Error> {
    benchmark(&Scenario::paper(Fleet::sphere(size)?, settings.actuator_model), settings, peers)
}

fn megabytes(size: usize) -> Result<f64, Error> {
    let region = Region::new(HEAP);
    let _allocator = Allocator::new(Fleet::sphere(size)?, Settings::default())?;
    Ok((region.change().bytes_allocated - region.change().bytes_deallocated) as f64 / 1e6)
}

fn main() -> Result<(), Error> {
    println!("== The paper's flight. Tuning OSQP takes a few minutes.");
    let mut lines =
        ["DCC", "OSQP, tuned", "Clarabel", "DCC, real rotors"].map(|name| (name.to_owned(), Vec::new()));
    for size in [4, 16, 100, 400] {
        let result = flight(size, settings(Virtual), Peers::Tuned)?;
        println!("{result}");
        lines
            .iter_mut()
            .zip(&result.contenders)
            .for_each(|((_, points), one)| points.push((size as f64, one.median_us)));
        lines[3].1.push((size as f64, flight(size, settings(Rotors), Peers::None)?.tick_median_us));
    }
    println!("{}", flight(400, settings(Rotors), Peers::Preset)?);

    println!("\n== Near the fleet's limit");
    for model in [Virtual, Rotors] {
        println!(
            "{}",
            benchmark(&Scenario::saturated(Fleet::sphere(400)?, model)?, settings(model), Peers::Tuned)?
        );
    }

    println!("\n== Pads, on the paper's flight with a tenth of its acceleration");
    let pads = Fleet::from_yaml("{version: 1, sphere: {mount: pad, min_push: 5}}", Some(400))?;
    let mut scenario = Scenario::paper(pads, Rotors);
    let hover = scenario.references[0];
    scenario.references.iter_mut().for_each(|reference| *reference = hover.lerp(reference, 0.1));
    println!("{}", benchmark(&scenario, settings(Rotors), Peers::Preset)?);

    println!("\n== Growth: median and p99 tick (us), and the allocator's memory");
    for size in [400, 4000, 10_000] {
        print!("  {size:>6} vehicles");
        for (model, line) in [(Virtual, 0), (Rotors, 3)] {
            let Benchmark { tick_median_us, tick_p99_us, .. } = flight(size, settings(model), Peers::None)?;
            print!("   {model:?} {tick_median_us:>7.1} {tick_p99_us:>7.1}");
            lines[line].1.extend((size > 400).then_some((size as f64, tick_median_us)));
        }
        println!("   {:.1} MB", megabytes(size)?);
    }

    println!("\n== Instruction sets: median tick (us) at 400 vehicles, in the flight and in its first hover");
    for instruction_set in InstructionSet::available() {
        print!("  {:8}", instruction_set.name());
        for model in [Virtual, Rotors] {
            let (settings, mut scenario) = (
                Settings { instruction_set, ..settings(model) },
                Scenario::paper(Fleet::sphere(400)?, model),
            );
            let flying = benchmark(&scenario, settings, Peers::None)?.tick_median_us;
            scenario.references.truncate(250);
            print!(
                "   {model:?} {flying:>7.1} {:>7.1}",
                benchmark(&scenario, settings, Peers::None)?.tick_median_us
            );
        }
        println!();
    }

    let path = std::env::args().skip_while(|argument| argument != "--plot").nth(1).map(PathBuf::from);
    let chart = Chart::new("Median tick on the paper's flight", ["vehicles", "microseconds"], lines.into());
    path.map_or(Ok(()), |path| plot(&path, &[chart.logarithmic(true, true)]))
}
