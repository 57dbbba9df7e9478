//! A YAML file as a flat list of values, which is how ROS 2 reads a parameter file.
//!
//! Keys may repeat, and there may be several documents.

use std::path::Path;

use serde_yaml::Value;

use super::events::{Event, Events};
use super::outline::{MAX_DEPTH, syntax_error};
use super::{InputError, yaml};

/// A value that is no map.
pub struct Leaf {
    /// Those that lead to it.
    pub keys: Vec<String>,
    /// A list is given without its items.
    pub value: Value,
    pub line: usize,
}

/// Every leaf of the file, in order.
pub fn read_leaves(path: &Path) -> Result<Vec<Leaf>, InputError> {
    yaml::read_with(path, parse)
}

fn parse(text: &str) -> Result<Vec<Leaf>, InputError> {
    let (mut events, mut leaves, mut keys) = (Events::new(text), Vec::new(), Vec::new());
    // How many maps are open, and how many lists and maps within the present leaf.
    let (mut maps, mut inner, mut blank) = (0, 0, true);
    loop {
        let (event, _, line) =
            events.next().map_err(|(line, cause)| syntax_error(text, line, cause, keys.join(".")))?;
        let refuse =
            |cause: &str| Err(InputError { key: keys.join("."), ..InputError::on_line(line, cause) });
        let awaits_key = keys.len() < maps;
        let mut value = None;
        blank &= matches!(event, Event::Other | Event::EndOfText);
        match event {
            Event::EndOfText if blank => return Err(InputError::new("", "holds no values")),
            Event::EndOfText => return Ok(leaves),
            Event::Other => {}
            Event::Alias(_) => return refuse("ROS 2 takes no aliases in a parameter file"),
            Event::StartMap | Event::StartList if awaits_key => return refuse("a key must be a name"),
            Event::StartMap | Event::StartList if maps + inner == MAX_DEPTH => {
                return refuse(&format!("nested deeper than {MAX_DEPTH} levels"));
            }
            Event::StartMap if inner == 0 => maps += 1,
            Event::StartMap | Event::StartList => inner += 1,
            Event::End if inner == 0 => {
                maps -= 1;
                keys.pop();
            }
            Event::End => {
                inner -= 1;
                value = (inner == 0).then(|| Value::Sequence(Vec::new()));
            }
            Event::Scalar { .. } if inner > 0 => {}
            Event::Scalar { text, .. } if awaits_key => keys.push(text),
            Event::Scalar { text, plain: true } if text.is_empty() => return refuse("has no value"),
            Event::Scalar { text, plain } => {
                let typed = plain.then(|| serde_yaml::from_str(&text).ok()).flatten();
                value = Some(typed.unwrap_or(Value::String(text)));
            }
        }
        if let Some(value) = value {
            leaves.push(Leaf { keys: keys.clone(), value, line });
            keys.pop();
        }
    }
}
