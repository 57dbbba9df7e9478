//! What the examples share: options, independent solvers, scoring and CSV files.
// Each example uses its own part of this module.
#![allow(dead_code)]

pub mod m1;
pub mod shoulder_model;
pub mod solvers;
pub mod table;
pub mod tracking;

use std::path::PathBuf;
use std::process::ExitCode;

use dcc_fleet::eval::{Chart, plot};
use serde_json::Value;

pub type Result<T> = std::result::Result<T, dcc_fleet::eval::Error>;

#[derive(clap::Args)]
pub struct Options {
    /// Print JSON instead of text
    #[arg(long)]
    json: bool,
    /// Write a plot to this SVG file
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
}

impl Options {
    /// Prints an example's figures and plots its charts, or prints its error.
    pub fn show(&self, result: Result<(Value, Vec<Chart>)>) -> ExitCode {
        let shown = result.and_then(|(figures, charts)| {
            if self.json {
                println!("{figures:#}")
            } else {
                print_text(&figures, 0)
            }
            self.plot.iter().try_for_each(|path| plot(path, &charts))
        });
        shown.map_or_else(
            |error| {
                eprintln!("error: {error}");
                ExitCode::FAILURE
            },
            |()| ExitCode::SUCCESS,
        )
    }
}

/// One figure to a line. Lists are for programs, and left to the JSON.
fn print_text(figures: &Value, indent: usize) {
    for (key, value) in figures.as_object().into_iter().flatten() {
        let name = format!("{:indent$}{}", "", key.replace('_', " "));
        match value {
            Value::Object(_) => {
                println!("{name}");
                print_text(value, indent + 2);
            }
            Value::Array(_) => {}
            Value::String(text) => println!("{name:44}{text}"),
            _ => match value.as_f64().filter(|_| value.is_f64()) {
                Some(real) if real != 0.0 && real.abs() < 0.01 => println!("{name:44}{real:.2e}"),
                Some(real) => println!("{name:44}{real:.4}"),
                None => println!("{name:44}{value}"),
            },
        }
    }
}

/// The sample before the fractional `position` in `count` samples, and the part of the way to the next.
pub fn between(position: f64, count: usize) -> (usize, f64) {
    let index = (position.max(0.0) as usize).min(count - 2);
    (index, position - index as f64)
}

/// The figure at a JSON pointer, for tests.
pub fn figure(figures: &Value, pointer: &str) -> f64 {
    figures.pointer(pointer).and_then(Value::as_f64).unwrap_or_else(|| panic!("no {pointer} in {figures:#}"))
}
