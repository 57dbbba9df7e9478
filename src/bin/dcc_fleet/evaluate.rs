//! `dcc_fleet evaluate`: progress, the table, and the files.

use std::path::Path;

use dcc_fleet::eval::{Chart, Contestant, Error, Evaluation, PAPER_FLEET_SIZES, Scenario, evaluate, plot};
use dcc_fleet::fleet::{ActuatorModel, Fleet};
use dcc_fleet::sim::Flight;

use crate::{Options, print, write_json};

const LEGEND: &str = "\
Cost, task and state are the paper's three errors against Clarabel's offline optimum. The end error is
the payload's, with no pose feedback. On the paper's clock the computer is just fast enough for DCC.
The solver here is sparse and the paper's SQP is dense, so these delays are not the paper's.";

pub fn run(options: &Options, fleet_file: Option<&Path>, output: &Path, stride: usize) -> Result<(), Error> {
    let settings = options.settings(ActuatorModel::Virtual);
    let fleets = match (fleet_file, options.fleet_size) {
        (None, None) => PAPER_FLEET_SIZES.into_iter().map(Fleet::sphere).collect::<Result<_, _>>()?,
        (file, size) => vec![Fleet::load(file, size)?],
    };
    let count = fleets.len();
    let mut results = Vec::new();
    for fleet in fleets {
        eprintln!("[{}/{count}] flying {} vehicles", results.len() + 1, fleet.size());
        let result = evaluate(&Scenario::paper(fleet, settings.actuator_model), settings, stride)?;
        if !options.json {
            print(&result)?;
        }
        results.push(result);
    }

    let json = match &results[..] {
        [only] => serde_json::to_string_pretty(only)?,
        all => serde_json::to_string_pretty(all)?,
    };
    print(if options.json { &json } else { LEGEND })?;
    write_json(output, "evaluation.json", &json)?;
    plot(&output.join("metrics.svg"), &metric_charts(&results))?;
    plot(&output.join("paths.svg"), &results.iter().map(path_chart).collect::<Vec<_>>())?;
    eprintln!("wrote evaluation.json, metrics.svg and paths.svg to {}", output.display());
    Ok(())
}

fn metric_charts(results: &[Evaluation]) -> [Chart; 4] {
    let chart = |title, unit, figure: fn(&Contestant) -> f64| {
        let line = |(index, first): (usize, &Contestant)| {
            let points =
                results.iter().map(|result| (result.fleet_size as f64, figure(&result.contestants[index])));
            (first.name.clone(), points.collect())
        };
        let series = results[0].contestants.iter().enumerate().map(line).collect();
        Chart::new(title, ["vehicles", unit], series).logarithmic(false, true)
    };
    [
        chart("Cost error", "%", |one| one.metrics.cost_error_percent),
        chart("Task violation", "%", |one| one.metrics.task_violation_percent),
        chart("State error", "% of maximum thrust", |one| one.metrics.state_error_percent),
        chart("Payload's error at the end, without feedback", "m", |one| one.final_position_error_m),
    ]
}

fn path_chart(result: &Evaluation) -> Chart {
    let line =
        |one: &Contestant| (one.name.clone(), one.path.iter().map(|&[time, .., z]| (time, z)).collect());
    let mut series: Vec<_> = result.contestants.iter().map(line).collect();
    let flight = Flight::paper();
    let wanted = result.contestants[0].path.iter().map(|&[time, ..]| (time, flight.at(time).body.position.z));
    series.push(("reference".into(), wanted.collect()));
    Chart::new(format!("Payload path, {} vehicles", result.fleet_size), ["time (s)", "height (m)"], series)
}
