//! YAML documents into checked values.

use std::path::Path;

use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_yaml::Value;

use super::quoted::Quoted;
use super::{InputError, MAX_FILE_BYTES, outline, suggestion, text};

/// A pair of numbers, or one number that stands for both.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(try_from = "Value")]
pub(crate) struct OneOrTwo(pub [f64; 2]);

impl TryFrom<Value> for OneOrTwo {
    type Error = &'static str;

    fn try_from(value: Value) -> Result<Self, Self::Error> {
        let pair = f64::deserialize(Quoted(value.clone()))
            .map(|one| [one; 2])
            .or_else(|_| Deserialize::deserialize(Quoted(value)));
        pair.map(Self).map_err(|_| "must be a number, or a list of two")
    }
}

/// One number for all, or a list with one for each.
#[derive(Clone, Debug, PartialEq, Deserialize, serde::Serialize)]
#[serde(try_from = "Value", untagged)]
pub(crate) enum OneOrEach {
    One(f64),
    Each(Vec<f64>),
}

impl TryFrom<Value> for OneOrEach {
    type Error = &'static str;

    fn try_from(value: Value) -> Result<Self, Self::Error> {
        let one = f64::deserialize(Quoted(value.clone())).map(Self::One);
        one.or_else(|_| Deserialize::deserialize(Quoted(value)).map(Self::Each))
            .map_err(|_| "must be a number, or a list of numbers")
    }
}

/// Reads a YAML file as a `T` and passes it to `build`.
///
/// # Errors
/// As for [`read_text`](super::read_text) and [`parse_yaml`], with the file's name added.
pub fn read_yaml<T: DeserializeOwned, U>(
    path: &Path,
    build: impl FnOnce(T) -> Result<U, InputError>,
) -> Result<U, InputError> {
    read_with(path, |text| parse_yaml(text, build))
}

/// Gives a YAML file's text to `parse`, and adds the file's name to an error.
pub(super) fn read_with<U>(
    path: &Path,
    parse: impl FnOnce(&str) -> Result<U, InputError>,
) -> Result<U, InputError> {
    // A comment in a legacy encoding changes no value.
    let harmless = |text: &str| outline::only_in_comments(text, char::REPLACEMENT_CHARACTER);
    let text = text::read(path, MAX_FILE_BYTES, harmless)?;
    parse(&text).map_err(|error| InputError { file: Some(path.into()), ..error })
}

/// Parses YAML as a `T` and passes it to `build`.
///
/// # Errors
/// The text is no `T`, is too deep or expands too far, or `build` refuses it. An error from
/// `build` gains the line of its key.
pub fn parse_yaml<T: DeserializeOwned, U>(
    text: &str,
    build: impl FnOnce(T) -> Result<U, InputError>,
) -> Result<U, InputError> {
    outline::check(text)?;
    let plain = |error: serde_yaml::Error| InputError::new("", error.to_string());
    let mut value: Value = serde_yaml::from_str(text).map_err(plain)?;
    if value.is_null() {
        return Err(InputError::new("", "holds no values"));
    }
    merge(&mut value).map_err(plain)?;
    let locate = |error: InputError| InputError { line: outline::line_of(text, &error.key), ..error };
    // An empty value would otherwise pass for an absent key, and silently take its default.
    if let Some(key) = first_empty(&value) {
        return Err(locate(InputError::new(key.trim_start_matches('.'), "has no value")));
    }
    serde_path_to_error::deserialize(Quoted(value))
        .map_err(|error| {
            let key = error.path().to_string();
            InputError::new(key.trim_start_matches('.'), reword(&error.inner().to_string()))
        })
        .and_then(build)
        .map_err(locate)
}

/// The path to the first value that was left empty.
fn first_empty(value: &Value) -> Option<String> {
    match value {
        Value::Null => Some(String::new()),
        Value::Mapping(map) => map.iter().find_map(|(key, inner)| {
            first_empty(inner).map(|rest| format!(".{}{rest}", key.as_str().unwrap_or("?")))
        }),
        Value::Sequence(items) => items
            .iter()
            .enumerate()
            .find_map(|(index, inner)| first_empty(inner).map(|rest| format!("[{index}]{rest}"))),
        _ => None,
    }
}

/// Resolves `<<` keys from the inside out, so that a merged map may itself be a merge.
fn merge(value: &mut Value) -> Result<(), serde_yaml::Error> {
    match value {
        Value::Mapping(map) => map.values_mut().try_for_each(merge)?,
        Value::Sequence(items) => items.iter_mut().try_for_each(merge)?,
        _ => {}
    }
    if value.get("<<").is_some() { value.apply_merge() } else { Ok(()) }
}

/// Puts serde's message in a user's words.
fn reword(message: &str) -> String {
    // Serde quotes the unknown name first, then the known ones.
    let mut names = message.split('`').skip(1).step_by(2);
    for (prefix, noun) in [("unknown field", "key"), ("unknown variant", "value")] {
        if message.starts_with(prefix)
            && let Some(name) = names.next()
        {
            return format!("unknown {noun} `{name}`; {}", suggestion(name, names));
        }
    }
    let replacements = [
        ("missing field", "missing key"),
        ("invalid type:", "found"),
        ("expected f64", "expected a number"),
        ("expected usize", "expected a whole number, 0 or more"),
        ("expected u32", "expected a whole number, 0 or more"),
    ];
    replacements.iter().fold(message.to_owned(), |message, (from, to)| message.replace(from, to))
}
