//! A walk over a YAML document's events, which builds no values.
//!
//! It refuses documents that would be expensive to build, and finds the line of a key.

use std::collections::{HashMap, HashSet};

use super::InputError;
use super::events::{Event, Events};

pub(super) const MAX_DEPTH: usize = 16;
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
    keys: HashSet<String>,
    anchor: Option<String>,
    nodes_before: usize,
}

/// Refuses bad syntax, repeated keys, deep nesting and aliases that expand too far.
pub(super) fn check(text: &str) -> Result<(), InputError> {
    walk(text, |_, _| {})
}

/// Whether the syntax is sound, and `character` stands in its comments at most.
pub(super) fn only_in_comments(text: &str, character: char) -> bool {
    let (mut events, mut depth) = (Events::new(text), 0);
    // The limit bounds the work on a document that is nested absurdly.
    while let Ok((event, ..)) = events.next()
        && depth <= MAX_DEPTH
    {
        match event {
            Event::EndOfText => return true,
            Event::Scalar { text, .. } if text.contains(character) => break,
            Event::StartList | Event::StartMap => depth += 1,
            Event::End => depth -= 1,
            _ => {}
        }
    }
    false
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
    let mut events = Events::new(text);
    let mut open: Vec<Open> = Vec::new();
    let mut anchored: HashMap<String, usize> = HashMap::new();
    let mut nodes = 0;
    loop {
        let (event, anchor, line) =
            events.next().map_err(|(line, cause)| syntax_error(text, line, cause, path(&open)))?;
        let mut scalar = String::new();
        let position = match event {
            Event::EndOfText => return Ok(()),
            Event::Other => continue,
            Event::StartList => Some(Position::Item(0)),
            Event::StartMap => Some(Position::Key),
            Event::End => {
                if let Some(Open { anchor: Some(anchor), nodes_before, .. }) = open.pop() {
                    anchored.insert(anchor, nodes - nodes_before);
                }
                advance(&mut open, scalar);
                continue;
            }
            Event::Scalar { text: value, .. } => {
                // A long text is as expensive to repeat as many short ones.
                anchored.extend(anchor.clone().map(|anchor| (anchor, value.len() / 16)));
                nodes += value.len() / 16;
                scalar = value;
                None
            }
            Event::Alias(anchor) => {
                let undefined =
                    || InputError::on_line(line, format!("`*{anchor}` has no finished anchor above it"));
                nodes += anchored.get(&anchor).ok_or_else(undefined)?;
                None
            }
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
                open.push(Open { position, keys: HashSet::new(), anchor, nodes_before: nodes - 1 });
            }
            None if advance(&mut open, scalar.clone()) => {
                if open.last_mut().is_some_and(|map| !map.keys.insert(scalar)) {
                    return Err(InputError {
                        key: path(&open),
                        ..InputError::on_line(line, "is given twice")
                    });
                }
                visit(&open, line);
            }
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

/// The parser's error in the value at `key`, in plainer words where the cause is a common one.
pub(super) fn syntax_error(text: &str, line: usize, cause: String, key: String) -> InputError {
    // Text that was copied from a web page has these, and they look like spaces.
    if let Some(index) = text.lines().take(line).position(|line| line.contains(":\u{a0}")) {
        return InputError::on_line(index + 1, "has a no-break space after a colon; use a plain one");
    }
    let is_fence = |line: &str| ["```", "~~~"].iter().any(|fence| line.trim_start().starts_with(fence));
    if let Some(index) = text.lines().take(line).position(is_fence) {
        return InputError::on_line(
            index + 1,
            "is a Markdown code fence; keep only the lines between the fences",
        );
    }
    let tabbed =
        text.lines().nth(line - 1).is_some_and(|line| line.trim_start_matches(' ').starts_with('\t'));
    let cause = if tabbed { "YAML is indented with spaces, not tabs".into() } else { cause };
    InputError { key, ..InputError::on_line(line, cause) }
}
