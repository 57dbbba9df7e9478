//! The parameters that an airframe script sets. It is read, and never run.

use std::path::Path;

use super::parameters::{Parameter, Parameters, before_comment};
use crate::import::Result;
use crate::import::sources::{Place, Source, Sources};

/// The vehicles whose `rc.NAME_defaults` a script may source, beside a multicopter's.
const OTHER_VEHICLES: [(&str, &str); 9] = [
    ("fw", "a fixed-wing aircraft, and a wing"),
    ("vtol", "a VTOL aircraft, and a wing"),
    ("heli", "a helicopter, and a swash plate"),
    ("rover", "a rover, and a wheel"),
    ("uuv", "an underwater vehicle, and buoyancy"),
    ("boat", "a boat, and buoyancy"),
    ("airship", "an airship, and buoyancy"),
    ("balloon", "a balloon, and buoyancy"),
    ("sc", "a spacecraft, and a thruster"),
];

#[derive(Default)]
pub struct Script {
    defaults: Parameters,
    /// `param set` wins over `param set-default`, whichever comes first.
    values: Parameters,
    /// How many conditions, loops and functions are open.
    depth: usize,
}

impl Script {
    pub fn parameters(source: &Source, sources: &mut Sources) -> Result<Parameters> {
        let mut script = Self::default();
        script.read(source, sources)?;
        script.defaults.0.extend(script.values.0);
        Ok(script.defaults)
    }

    fn read(&mut self, source: &Source, sources: &mut Sources) -> Result<()> {
        let mut lines = source.lines();
        while let Some((place, line)) = lines.next() {
            let mut line = line.to_owned();
            while line.ends_with('\\') && !line.contains('#') {
                line.pop();
                line += lines.next().map_or("", |(_, next)| next);
            }
            let words = shlex::split(&line.replace(';', " ; "));
            if words.is_none() && line.contains("CA_") {
                return Err(place.error("", "has a quote that is not closed"));
            }
            for command in words.unwrap_or_default().split(|word| word == ";") {
                self.command(&command.iter().map(String::as_str).collect::<Vec<_>>(), &place, sources)?;
            }
        }
        Ok(())
    }

    fn command(&mut self, words: &[&str], place: &Place, sources: &mut Sources) -> Result<()> {
        match *words {
            ["if" | "for" | "while" | "until" | "case", ..] | [.., "{"] => self.depth += 1,
            ["fi" | "done" | "esac" | "}", ..] => self.depth = self.depth.saturating_sub(1),
            ["." | "source", path, ..] => return self.source(path, place, sources),
            _ => {}
        }
        for (start, call) in words.windows(3).enumerate() {
            let ["param", verb @ ("set" | "set-default"), name] = *call else { continue };
            if name.contains(['$', '`']) {
                return Err(place.error(name, "is a name that only running the script would tell"));
            }
            let mut parameter =
                Parameter::new(place, words.get(start + 3).map_or("", |value| before_comment(value)));
            if self.depth > 0 || start > 0 {
                parameter.value = Err("is set under a condition, and a script is never run; \
                                       export the vehicle's parameters from QGroundControl"
                    .into());
            }
            let store = if verb == "set" { &mut self.values } else { &mut self.defaults };
            store.0.insert(name.into(), parameter);
        }
        Ok(())
    }

    /// Another airframe is looked for beside this one, and where PX4's source tree has it.
    fn source(&mut self, path: &str, place: &Place, sources: &mut Sources) -> Result<()> {
        let name = Path::new(path).file_name().and_then(|name| name.to_str()).unwrap_or(path);
        if let Some(kind) = name.strip_prefix("rc.").filter(|rest| rest.ends_with("_defaults")) {
            let other = OTHER_VEHICLES.iter().find(|(prefix, _)| kind.split('_').next() == Some(prefix));
            return other.map_or(Ok(()), |(_, what)| {
                Err(place.error(name, format!("is for {what} cannot be modelled")))
            });
        }
        let folder = place.origin.folder();
        let in_tree = path.split_once("etc/").map(|(_, rest)| folder.join("../..").join(rest));
        let path = in_tree.filter(|path| path.is_file()).unwrap_or_else(|| folder.join(name));
        self.read(&sources.include(place, &path)?, sources)
    }
}
