//! A node's parameter values, every one of them valid.

use std::path::Path;

use r2r::ParameterValue as Value;

use super::overrides::Overrides;
use super::spec::Spec;
use crate::input::{InputError, suggestion};

/// The getters panic on a name or type that the node's own specs do not have, which is a bug.
#[derive(Clone, Debug)]
pub struct Values(Vec<(&'static Spec, Value)>);

impl Values {
    /// The defaults, changed by the `overrides` that address `node`. Also returns warnings.
    pub fn new(
        specs: &'static [Spec],
        overrides: &Overrides,
        node: &str,
    ) -> Result<(Self, Vec<String>), InputError> {
        let default = |spec: &'static Spec| Ok((spec, spec.accept(&Value::String(spec.default.into()))?));
        let mut values = Self(specs.iter().map(default).collect::<Result<_, InputError>>()?);
        let (addressed, mut warnings) = overrides.addressed_to(node);
        for one in addressed {
            let result = values
                .set(&one.name, &one.value)
                .map_err(|error| InputError { file: one.file.clone(), ..error });
            // A key that is unknown here may be meant for another node, or for rclcpp.
            let tolerated = one.is_shared() || one.name.starts_with("qos_overrides.");
            match result {
                Err(error) if tolerated && values.find(&one.name).is_none() => {
                    warnings.push(format!("ignoring {error}"))
                }
                other => other?,
            }
        }
        Ok((values, warnings))
    }

    pub fn set(&mut self, name: &str, value: &Value) -> Result<(), InputError> {
        let Some(index) = self.0.iter().position(|(spec, _)| spec.name == name) else {
            return Err(InputError::new(
                name,
                format!("unknown parameter; {}", suggestion(name, self.names())),
            ));
        };
        self.0[index].1 = self.0[index].0.accept(value)?;
        Ok(())
    }

    pub fn names(&self) -> impl Iterator<Item = &'static str> {
        self.0.iter().map(|(spec, _)| spec.name)
    }

    pub fn find(&self, name: &str) -> Option<&(&'static Spec, Value)> {
        self.0.iter().find(|(spec, _)| spec.name == name)
    }

    pub fn flag(&self, name: &str) -> bool {
        let Some(&(_, Value::Bool(flag))) = self.find(name) else { panic!("{name} is no flag") };
        flag
    }

    /// `None` for `auto`.
    pub fn count(&self, name: &str) -> Option<usize> {
        let Some(&(_, Value::Integer(count))) = self.find(name) else { panic!("{name} is no count") };
        count.try_into().ok()
    }

    pub fn real(&self, name: &str) -> f64 {
        let Some(&(_, Value::Double(real))) = self.find(name) else { panic!("{name} is no real") };
        real
    }

    pub fn text(&self, name: &str) -> &str {
        let Some((_, Value::String(text))) = self.find(name) else { panic!("{name} is no text") };
        text
    }

    /// `None` for an empty text.
    pub fn path(&self, name: &str) -> Option<&Path> {
        Some(self.text(name)).filter(|text| !text.is_empty()).map(Path::new)
    }
}
