//! Parameter values from the command line and from parameter files.

use std::path::{Path, PathBuf};

use indexmap::IndexMap;
use r2r::ParameterValue as Value;
use serde_yaml::Value as Yaml;

use crate::input::InputError;
use crate::input::leaves::{Leaf, read_leaves};

const SECTION: &str = "ros__parameters";
/// The value of a launch argument that was not given. A launch file cannot leave a parameter out.
const UNSET: &str = "unset";

/// One value, for the nodes that match `pattern`.
pub struct Override {
    pattern: String,
    pub name: String,
    pub value: Value,
    pub file: Option<PathBuf>,
}

impl Override {
    /// Whether it is in a section such as `allocator:`, for a `node` of that name in a namespace. ROS 2 would skip it.
    fn is_bare_for(&self, node: &str) -> bool {
        self.file.is_some() && self.names_only(node) && !matches(&self.pattern, node)
    }

    fn names_only(&self, node: &str) -> bool {
        node.rsplit('/').next() == Some(&self.pattern)
    }

    fn addresses(&self, node: &str) -> bool {
        matches(&self.pattern, node) || self.names_only(node)
    }

    pub fn is_unset(&self) -> bool {
        matches!(&self.value, Value::String(text) if text == UNSET)
    }

    /// Whether it is in a file's section for nodes of any name.
    pub fn is_shared(&self) -> bool {
        self.file.is_some() && self.pattern.ends_with('*')
    }
}

/// All values in the order given, so that a later one wins.
#[derive(Default)]
pub struct Overrides {
    list: Vec<Override>,
    files: Vec<PathBuf>,
}

impl Overrides {
    pub fn from_arguments() -> Result<Self, InputError> {
        let mut overrides = Self::default();
        let mut arguments =
            std::env::args_os().skip(1).map(|argument| argument.to_string_lossy().into_owned());
        let mut for_ros = false;
        while let Some(argument) = arguments.next() {
            let mut operand = || arguments.next().ok_or_else(|| InputError::new(&argument, "needs a value"));
            match argument.as_str() {
                "--ros-args" => for_ros = true,
                "--" => for_ros = false,
                "-p" | "--param" if for_ros => overrides.add_rule(&operand()?)?,
                "--params-file" if for_ros => overrides.add_file(Path::new(&operand()?))?,
                _ if for_ros => {}
                _ => {
                    return Err(InputError::new(
                        argument,
                        "unexpected argument; give parameters as --ros-args -p NAME:=VALUE",
                    ));
                }
            }
        }
        Ok(overrides)
    }

    /// The values of `name`, for whichever node.
    pub fn named(&self, name: &str) -> impl Iterator<Item = &Value> {
        self.list.iter().filter(move |one| one.name == name).map(|one| &one.value)
    }

    /// The values for the node with the full name `node`, the weakest first.
    fn for_node(&self, node: &str) -> Vec<&Override> {
        let mut found: Vec<_> = self.list.iter().filter(|one| one.addresses(node)).collect();
        found.sort_by_key(|one| !one.is_bare_for(node));
        found
    }

    /// The values that files have for the allocator beside `node`.
    pub fn for_allocator_beside(&self, node: &str) -> impl Iterator<Item = &Override> + Clone {
        let allocator = format!("{}/allocator", node.rsplit_once('/').unwrap_or_default().0);
        self.for_node(&allocator).into_iter().filter(|one| one.file.is_some())
    }

    /// The values for `node`, and a warning for each source that has none, or that ROS 2 would read otherwise.
    pub fn addressed_to(&self, node: &str, is_allocator: bool) -> (Vec<&Override>, Vec<String>) {
        let (addressed, mut warnings) = (self.for_node(node), Vec::new());
        let read = addressed.iter().copied().chain(self.for_allocator_beside(node).filter(|_| !is_allocator));
        for file in &self.files {
            let is_in_file = |one: &&Override| one.file.as_ref() == Some(file);
            if !read.clone().any(|one| is_in_file(&one)) {
                warnings.push(format!("{} has no parameters for {node}", file.display()));
            }
            if let Some(Override { pattern, .. }) =
                addressed.iter().copied().filter(is_in_file).find(|one| one.is_bare_for(node))
            {
                warnings.push(format!(
                    "{}: in ROS 2, the section `{pattern}` does not reach {node}. Here it fills in what no other sets; name it `/**/{pattern}`",
                    file.display()
                ));
            }
        }
        let ignored = self.list.iter().filter(|one| one.file.is_none() && !one.addresses(node));
        warnings.extend(ignored.map(|one| format!("ignoring {}, which is for {}", one.name, one.pattern)));
        (addressed, warnings)
    }

    /// Adds `[node:]name:=value`.
    fn add_rule(&mut self, rule: &str) -> Result<(), InputError> {
        let (target, text) =
            rule.split_once(":=").ok_or_else(|| InputError::new(rule, "must have the form NAME:=VALUE"))?;
        let (pattern, name) = target.rsplit_once(':').unwrap_or(("/**", target));
        let value =
            serde_yaml::from_str(text).map_or_else(|_| Value::String(text.into()), |yaml| convert(&yaml));
        self.list.push(Override { pattern: pattern.into(), name: name.into(), value, file: None });
        Ok(())
    }

    fn add_file(&mut self, file: &Path) -> Result<(), InputError> {
        self.files.push(file.into());
        // As in ROS 2, a section that comes again is added to its first part.
        let mut sections: IndexMap<String, Vec<Override>> = IndexMap::new();
        for Leaf { keys, value, line } in read_leaves(file)? {
            let file = Some(file.to_owned());
            let Some(section) = keys.iter().position(|key| key == SECTION) else {
                let cause = format!("is not under a node's `{SECTION}`");
                return Err(InputError { file, line: Some(line), key: keys.join("."), cause });
            };
            let (pattern, name) = (keys[..section].join("/"), keys[section + 1..].join("."));
            let value = if value.is_null() { Value::NotSet } else { convert(&value) };
            sections.entry(pattern.clone()).or_default().push(Override { pattern, name, value, file });
        }
        self.list.extend(sections.into_values().flatten());
        Ok(())
    }
}

fn convert(yaml: &Yaml) -> Value {
    match yaml {
        Yaml::Null => Value::String(String::new()),
        Yaml::Bool(flag) => Value::Bool(*flag),
        Yaml::Number(number) => {
            number.as_i64().map_or_else(|| Value::Double(number.as_f64().unwrap_or(f64::NAN)), Value::Integer)
        }
        Yaml::String(text) => Value::String(text.clone()),
        // No parameter here takes a list, so its items do not matter.
        _ => Value::NotSet,
    }
}

/// Whether `pattern` covers the node's full name. `*` stands for one part and `**` for any number.
fn matches(pattern: &str, node: &str) -> bool {
    fn parts_match(pattern: &[&str], node: &[&str]) -> bool {
        match (pattern, node) {
            (["**", rest @ ..], _) => (0..=node.len()).any(|skipped| parts_match(rest, &node[skipped..])),
            ([first, rest @ ..], [part, others @ ..]) => {
                (first == part || *first == "*") && parts_match(rest, others)
            }
            _ => pattern.is_empty() && node.is_empty(),
        }
    }
    fn parts(name: &str) -> Vec<&str> {
        name.split('/').filter(|part| !part.is_empty()).collect()
    }
    let mut parts_of_pattern = parts(pattern);
    parts_of_pattern.dedup_by(|a, b| *a == "**" && *b == "**");
    parts_match(&parts_of_pattern, &parts(node))
}
