//! `dcc_fleet sweep`: the table, and the files.

use std::path::Path;

use dcc_fleet::eval::{Chart, Comparison, Error, Score, Sweep, plot, sweep};

use crate::{Options, print, write_json};

const LEGEND: &str = "\
Lags dominate where the tilt lags 30 ms or more, the delay is at most 10 ms and the thrust is right.
Noise is that of the commands in hover over that of the measurements.";

pub fn run(options: &Options, plants: usize, seed: u64, output: &Path) -> Result<(), Error> {
    if options.fleet_size.is_some() || options.actuator_model.is_some() || options.law != Default::default() {
        return Err("sweep always flies nine vehicles with real rotors under the predictive law".into());
    }
    eprintln!("flying {plants} plants three times each");
    let result = sweep(plants, seed)?;
    options.print(&result)?;
    if !options.json {
        print(LEGEND)?;
    }
    write_json(output, "sweep.json", &serde_json::to_string_pretty(&result)?)?;
    plot(&output.join("sweep.svg"), &[chart(&result)])?;
    eprintln!("wrote sweep.json and sweep.svg to {}", output.display());
    Ok(())
}

/// Each line is sorted by itself, so it shows the spread of one method's errors.
fn chart(result: &Sweep) -> Chart {
    let line = |name: &str, score: fn(&Comparison) -> Score| {
        let mut errors: Vec<f64> = result.held().map(|plant| 1e3 * score(plant).max_error_m).collect();
        errors.sort_by(f64::total_cmp);
        let share = |rank: usize| 100.0 * (rank + 1) as f64 / errors.len() as f64;
        (name.to_owned(), errors.iter().enumerate().map(|(rank, &error)| (share(rank), error)).collect())
    };
    let lines = vec![
        line("static mixer", |plant| plant.mixer),
        line("DCC, default file", |plant| plant.default_file),
        line("DCC, lags described", |plant| plant.described),
    ];
    Chart::new(
        "Largest position error on mismatched plants",
        ["% of plants at or under the error", "mm"],
        lines,
    )
    .logarithmic(false, true)
}
