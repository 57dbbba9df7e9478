//! PX4's parameters, and QGroundControl's export of them.

use std::collections::HashMap;

use dcc_fleet::input::InputError;

use crate::import::Result;
use crate::import::sources::{Place, Source};

pub struct Parameter {
    pub place: Place,
    /// Its value, or why it has none that can be read. That matters only if it is needed.
    pub value: std::result::Result<f64, String>,
}

impl Parameter {
    pub fn new(place: &Place, text: &str) -> Self {
        let value = text.parse().ok().filter(|value: &f64| value.is_finite());
        Self { place: place.clone(), value: value.ok_or_else(|| format!("`{text}` is not a finite number")) }
    }
}

#[derive(Default)]
pub struct Parameters(pub HashMap<String, Parameter>);

impl Parameters {
    /// Whether some line is one of an export: a vehicle, a component, a name, a value and a type.
    pub fn is_export(source: &Source) -> bool {
        source.text.lines().any(|line| columns(line).is_some())
    }

    pub fn from_export(source: &Source) -> Result<Self> {
        let mut parameters = Self::default();
        for (place, line) in source.lines().filter(|(_, line)| !before_comment(line).is_empty()) {
            let shape = "must have a vehicle, a component, a name, a value and a type";
            let [.., name, value, _] = columns(line).ok_or_else(|| place.error("", shape))?;
            let parameter = Parameter::new(&place, value);
            let earlier = parameters.0.get(name).filter(|earlier| earlier.value != parameter.value);
            let conflict = earlier.map(|earlier| format!("has another value on line {}", earlier.place.line));
            parameters
                .0
                .insert(name.into(), Parameter { value: conflict.map_or(parameter.value, Err), place });
        }
        Ok(parameters)
    }

    pub fn get(&self, name: &str) -> Result<Option<f64>> {
        let value = self.0.get(name).map(|parameter| parameter.value.clone());
        value.transpose().map_err(|cause| self.error(name, cause))
    }

    /// Its value, or else PX4's `default`.
    pub fn or(&self, name: &str, default: f64) -> Result<f64> {
        Ok(self.get(name)?.unwrap_or(default))
    }

    /// A whole number from 0, which is its default, to `most`.
    pub fn count(&self, name: &str, most: usize) -> Result<usize> {
        let value = self.or(name, 0.0)?;
        if value.fract() != 0.0 || !(0.0..=most as f64).contains(&value) {
            return Err(self.error(name, format!("must be a whole number from 0 to {most}, not {value}")));
        }
        Ok(value as usize)
    }

    pub fn error(&self, name: &str, cause: impl Into<String>) -> InputError {
        match self.0.get(name) {
            Some(parameter) => parameter.place.error(name, cause),
            None => InputError::new(name, cause),
        }
    }
}

pub fn before_comment(text: &str) -> &str {
    text.split('#').next().unwrap_or_default().trim()
}

fn columns(line: &str) -> Option<[&str; 5]> {
    let columns: [&str; 5] = before_comment(line).split_whitespace().collect::<Vec<_>>().try_into().ok()?;
    columns[..2].iter().all(|id| id.parse::<u8>().is_ok()).then_some(columns)
}
