//! Reading the files that users write, with errors that name the line, the key and the cause.

mod events;
#[cfg(feature = "ros")]
pub(crate) mod leaves;
mod outline;
mod quoted;
mod text;
mod yaml;

use std::ops::RangeInclusive;
use std::path::PathBuf;

pub use text::{MAX_FILE_BYTES, read_text};
pub(crate) use yaml::{OneOrEach, OneOrTwo};
pub use yaml::{parse_yaml, read_yaml};

/// What is wrong with an input, and where.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub struct InputError {
    /// The file, if the input came from one.
    pub file: Option<PathBuf>,
    /// The line, counted from 1.
    pub line: Option<usize>,
    /// The path to the value, such as `vehicles[2].position`. Empty for the input as a whole.
    pub key: String,
    /// What is wrong.
    pub cause: String,
}

impl InputError {
    /// An error in the value at `key`.
    pub fn new(key: impl Into<String>, cause: impl Into<String>) -> Self {
        Self { file: None, line: None, key: key.into(), cause: cause.into() }
    }

    pub(crate) fn on_line(line: usize, cause: impl Into<String>) -> Self {
        Self { line: Some(line), ..Self::new("", cause) }
    }

    /// The same error, for a value that is nested in `parent`.
    pub(crate) fn inside(self, parent: impl std::fmt::Display) -> Self {
        Self { key: format!("{parent}.{}", self.key), ..self }
    }
}

impl std::fmt::Display for InputError {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        if let Some(file) = &self.file {
            write!(f, "{}: ", file.display())?;
        }
        if let Some(line) = self.line {
            write!(f, "line {line}: ")?;
        }
        if !self.key.is_empty() {
            write!(f, "{}: ", self.key)?;
        }
        f.write_str(&self.cause)
    }
}

/// Refuses a value outside `range`, NaN included.
pub(crate) fn within(
    key: &str,
    value: f64,
    range: RangeInclusive<f64>,
    unit: &str,
) -> Result<(), InputError> {
    if range.contains(&value) {
        return Ok(());
    }
    let [low, high, value] = [*range.start(), *range.end(), value].map(short);
    let range = format!("from {low} to {high} {unit}");
    Err(InputError::new(key, format!("must be {}, not {value}", range.trim_end())))
}

fn short(value: f64) -> String {
    if value == 0.0 || (1e-4..1e7).contains(&value.abs()) { format!("{value}") } else { format!("{value:e}") }
}

/// Refuses a format version other than `supported`.
pub(crate) fn expect_version(version: u32, supported: u32) -> Result<(), InputError> {
    if version == supported {
        return Ok(());
    }
    Err(InputError::new("version", format!("this release reads version {supported}, not {version}")))
}

/// Help for an unknown name: the closest of `known` if one is close, or else all of them.
pub fn suggestion<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let known: Vec<&str> = known.into_iter().collect();
    let likeness = |other: &str| strsim::jaro_winkler(&name.to_lowercase(), other);
    match known.iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b))) {
        Some(closest) if likeness(closest) > 0.75 => format!("did you mean `{closest}`?"),
        _ => format!("expected one of {}", known.join(", ")),
    }
}
