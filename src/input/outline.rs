//! A walk over a YAML document's events, which builds no values.
//!
//! It refuses documents that would be expensive to build, and finds the line of a key.

use std::collections::HashMap;

use libyaml_safer::{EventData, Parser};

use super::InputError;

const MAX_DEPTH: usize = 16;
/// Counts every key, value, list and map, with each alias standing for all that it repeats.
const MAX_NODES: usize = 1_000_000;

/// Where the walk is within an open list or map.
enum Position {
    Item(usize),
    Key,
    Value(String),
}

struct Open {
    position: Position,
    anchor: Option<String>,
    nodes_before: usize,
}

/// Refuses bad syntax, deep nesting and aliases that expand too far.
pub(super) fn check(text: &str) -> Result<(), InputError> {
    walk(text, |_, _| {})
}

/// The line of `key`, or of its nearest ancestor if it is absent or came from an alias.
pub(super) fn line_of(text: &str, key: &str) -> Option<usize> {
    let mut best: Option<(usize, usize)> = None;
    let visit = |open: &[Open], line| {
        let path = path(open);
        let leads_there =
            key.strip_prefix(&path).is_some_and(|rest| rest.is_empty() || rest.starts_with(['.', '[']));
        if leads_there && path.len() > best.map_or(0, |(length, _)| length) {
            best = Some((path.len(), line));
        }
    };
    walk(text, visit).ok()?;
    best.map(|(_, line)| line)
}

fn path(open: &[Open]) -> String {
    let segment = |open: &Open| match &open.position {
        Position::Item(index) => format!("[{index}]"),
        Position::Key => String::new(),
        Position::Value(key) => format!(".{key}"),
    };
    open.iter().map(segment).collect::<String>().trim_start_matches('.').to_owned()
}

/// Calls `visit` with the place and line of every key and every value.
fn walk(text: &str, mut visit: impl FnMut(&[Open], usize)) -> Result<(), InputError> {
    // The parser needs a final line ending after a block scalar or a tag.
    let text = format!("{text}\n");
    let mut parser = Parser::new();
    parser.set_input(text.as_bytes());
    let mut open: Vec<Open> = Vec::new();
    let mut anchored: HashMap<String, usize> = HashMap::new();
    let mut nodes = 0;
    loop {
        let event = parser.parse().map_err(|error| syntax_error(&error, &text, &open))?;
        let line = event.start_mark.line as usize + 1;
        let mut scalar = String::new();
        let (position, anchor) = match event.data {
            EventData::StreamEnd => return Ok(()),
            EventData::SequenceStart { anchor, .. } => (Some(Position::Item(0)), anchor),
            EventData::MappingStart { anchor, .. } => (Some(Position::Key), anchor),
            EventData::SequenceEnd | EventData::MappingEnd => {
                if let Some(Open { anchor: Some(anchor), nodes_before, .. }) = open.pop() {
                    anchored.insert(anchor, nodes - nodes_before);
                }
                advance(&mut open, scalar);
                continue;
            }
            EventData::Scalar { anchor, value, .. } => {
                // A long text is as expensive to repeat as many short ones.
                anchored.extend(anchor.map(|anchor| (anchor, value.len() / 16)));
                nodes += value.len() / 16;
                scalar = value;
                (None, None)
            }
            EventData::Alias { anchor } => {
                let undefined =
                    || InputError::on_line(line, format!("`*{anchor}` has no finished anchor above it"));
                nodes += anchored.get(&anchor).ok_or_else(undefined)?;
                (None, None)
            }
            _ => continue,
        };
        nodes += 1;
        if nodes > MAX_NODES {
            return Err(InputError::on_line(
                line,
                format!("more than {MAX_NODES} values once aliases are expanded"),
            ));
        }
        visit(&open, line);
        match position {
            Some(_) if open.len() == MAX_DEPTH => {
                return Err(InputError::on_line(line, format!("nested deeper than {MAX_DEPTH} levels")));
            }
            Some(position) => {
                // An anchor that is defined again must not stand for itself.
                anchor.as_ref().and_then(|anchor| anchored.remove(anchor));
                open.push(Open { position, anchor, nodes_before: nodes - 1 });
            }
            None if advance(&mut open, scalar) => visit(&open, line),
            None => {}
        }
    }
}

/// Moves past a finished node, and says whether it was a key.
fn advance(open: &mut [Open], text: String) -> bool {
    let Some(Open { position, .. }) = open.last_mut() else { return false };
    *position = match position {
        Position::Item(index) => Position::Item(*index + 1),
        Position::Key => Position::Value(text),
        Position::Value(_) => Position::Key,
    };
    matches!(position, Position::Value(_))
}

fn syntax_error(error: &libyaml_safer::Error, text: &str, open: &[Open]) -> InputError {
    let line = error.problem_mark().map(|mark| mark.line as usize + 1);
    let tabbed = line
        .and_then(|line| text.lines().nth(line - 1))
        .is_some_and(|line| line.trim_start_matches(' ').starts_with('\t'));
    let cause = match (error.context(), error.context_mark()) {
        _ if tabbed => "YAML is indented with spaces, not tabs".to_owned(),
        (Some(context), Some(mark)) if !context.is_empty() => {
            format!("{} {context} from line {}", error.problem(), mark.line + 1)
        }
        _ => error.problem().to_owned(),
    };
    InputError { line, ..InputError::new(path(open), cause) }
}
