//! What a parameter is: the one source for validation, `ros2 param describe`, `--help` and the docs.

use r2r::ParameterValue as Value;

use crate::input::{InputError, suggestion, within};

/// The values that a parameter accepts.
#[derive(Clone, Copy, Debug)]
pub enum Kind {
    Flag,
    /// From the first to the second. If the default is `auto`, that too, which is stored as [`AUTO`].
    Count(i64, i64),
    /// From the first to the second, in a unit.
    Real(f64, f64, &'static str),
    Text,
    Choice(&'static [&'static str]),
}

/// A [`Kind::Count`] that the node works out by itself.
pub const AUTO: i64 = -1;

#[derive(Clone, Copy, Debug)]
pub struct Spec {
    pub name: &'static str,
    pub kind: Kind,
    /// As it would be typed.
    pub default: &'static str,
    /// Whether it can be set while the node runs.
    pub live: bool,
    pub description: &'static str,
}

impl Spec {
    /// A parameter that is read at the start.
    pub const fn fixed(
        name: &'static str,
        kind: Kind,
        default: &'static str,
        description: &'static str,
    ) -> Self {
        Self { name, kind, default, live: false, description }
    }

    /// A parameter that can be set while the node runs.
    pub const fn live(
        name: &'static str,
        kind: Kind,
        default: &'static str,
        description: &'static str,
    ) -> Self {
        Self { name, kind, default, live: true, description }
    }

    /// `value` as this parameter's own type, if it is valid. Any type that spells a valid value will do.
    pub fn accept(&self, value: &Value) -> Result<Value, InputError> {
        let text = match value {
            Value::Bool(flag) => flag.to_string(),
            Value::Integer(count) => count.to_string(),
            Value::Double(real) => real.to_string(),
            Value::String(text) => text.clone(),
            _ => "a list, or nothing".into(),
        };
        let refuse = || InputError::new(self.name, format!("must be {}, not `{text}`", self.accepted()));
        match self.kind {
            Kind::Flag => match text.to_lowercase().as_str() {
                "true" | "yes" | "on" | "1" => Ok(Value::Bool(true)),
                "false" | "no" | "off" | "0" => Ok(Value::Bool(false)),
                _ => Err(refuse()),
            },
            Kind::Count(..) if text == "auto" && self.default == "auto" => Ok(Value::Integer(AUTO)),
            Kind::Count(low, high) => text
                .parse()
                .ok()
                .filter(|count| (low..=high).contains(count))
                .map(Value::Integer)
                .ok_or_else(refuse),
            Kind::Real(low, high, unit) => {
                let real = text.parse().map_err(|_| refuse())?;
                within(self.name, real, low..=high, unit).map(|()| Value::Double(real))
            }
            Kind::Text if matches!(value, Value::String(_) | Value::Integer(_)) => Ok(Value::String(text)),
            Kind::Text => Err(refuse()),
            Kind::Choice(choices) if choices.contains(&text.as_str()) => Ok(Value::String(text)),
            Kind::Choice(choices) => Err(InputError::new(
                self.name,
                format!("unknown value `{text}`; {}", suggestion(&text, choices.iter().copied())),
            )),
        }
    }

    /// The accepted values in words.
    pub fn accepted(&self) -> String {
        match self.kind {
            Kind::Flag => "true or false".into(),
            Kind::Count(_, i64::MAX) => "a whole number, or auto".into(),
            Kind::Count(low, high) => {
                format!("{low} to {high}{}", if self.default == "auto" { ", or auto" } else { "" })
            }
            Kind::Real(low, high, unit) => format!("{low} to {high} {unit}"),
            Kind::Text => "text".into(),
            Kind::Choice(choices) => choices.join(" or "),
        }
    }
}

/// The parameters as a table in Markdown.
pub fn markdown_table(specs: &[Spec]) -> String {
    let mut table = "| parameter | default | values | live | meaning |\n|---|---|---|---|---|".to_owned();
    for spec @ Spec { name, default, description, .. } in specs {
        let default = if default.is_empty() { String::new() } else { format!("`{default}`") };
        let live = if spec.live { "yes" } else { "no" };
        table += &format!("\n| `{name}` | {default} | {} | {live} | {description} |", spec.accepted());
    }
    table
}
