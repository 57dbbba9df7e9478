//! A node's parameter values, every one of them valid.

use std::path::Path;

use r2r::ParameterValue as Value;

use super::overrides::Overrides;
use super::spec::Spec;
use crate::input::{InputError, suggestion};

/// The getters panic on a name or type that the node's own specs do not have, which is a bug.
#[derive(Clone, Debug)]
pub struct Values {
    own: Vec<(&'static Spec, Value)>,
    /// What files give the allocator, of the parameters that this node was not given itself.
    of_allocator: Vec<(String, Value)>,
}

/// The nodes must agree on these, so the others take them from the allocator's part of a file.
const SHARED: [&str; 5] = ["fleet_size", "fleet_file", "actuator_model", "interface", "feedback"];

impl Values {
    /// The defaults, changed by the `overrides` that address `node`. Also returns warnings.
    pub fn new(
        specs: &'static [Spec],
        overrides: &Overrides,
        node: &str,
        is_allocator: bool,
    ) -> Result<(Self, Vec<String>), InputError> {
        let default = |spec: &'static Spec| Ok((spec, spec.accept(&Value::String(spec.default.into()))?));
        let own = specs.iter().map(default).collect::<Result<_, InputError>>()?;
        let (mut addressed, mut warnings) = overrides.addressed_to(node, is_allocator);
        addressed.retain(|one| !one.is_unset());
        let given = |name: &str| is_allocator || addressed.iter().any(|one| one.name == name);
        let of_allocator =
            overrides.for_allocator_beside(node).filter(|one| !(one.is_unset() || given(&one.name)));
        let mut values = Self {
            own,
            of_allocator: of_allocator.map(|one| (one.name.clone(), one.value.clone())).collect(),
        };

        SHARED.into_iter().try_for_each(|name| values.inherit(name))?;
        for one in addressed {
            let result = values
                .set(&one.name, &one.value)
                .map_err(|error| InputError { file: one.file.clone(), ..error });
            // An unknown name may be meant for another node, or for rclcpp, unless it is one of ours mistyped.
            let mistyped = !one.is_shared() && values.names().any(|name| is_near_miss(&one.name, name));
            match result {
                Err(error) if values.find(&one.name).is_none() && !mistyped => {
                    warnings.push(format!("ignoring {error}"))
                }
                other => other?,
            }
        }
        Ok((values, warnings))
    }

    /// Takes the allocator's value of `name`, if this node has that parameter and was given none.
    pub fn inherit(&mut self, name: &str) -> Result<(), InputError> {
        let value =
            self.of_allocator.iter().rfind(|(known, _)| known == name).filter(|_| self.find(name).is_some());
        value.cloned().map_or(Ok(()), |(_, value)| self.set(name, &value))
    }

    pub fn set(&mut self, name: &str, value: &Value) -> Result<(), InputError> {
        let Some(index) = self.own.iter().position(|(spec, _)| spec.name == name) else {
            return Err(InputError::new(
                name,
                format!("unknown parameter; {}", suggestion(name, self.names())),
            ));
        };
        self.own[index].1 = self.own[index].0.accept(value)?;
        Ok(())
    }

    pub fn names(&self) -> impl Iterator<Item = &'static str> {
        self.own.iter().map(|(spec, _)| spec.name)
    }

    pub fn find(&self, name: &str) -> Option<&(&'static Spec, Value)> {
        self.own.iter().find(|(spec, _)| spec.name == name)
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

/// Whether `name` is `ours` with one slip, case and separators aside.
fn is_near_miss(name: &str, ours: &str) -> bool {
    let [name, ours] = [name, ours].map(|text| text.to_lowercase().replace(['_', '-'], ""));
    strsim::osa_distance(&name, &ours) <= 1
}
