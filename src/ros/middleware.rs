//! The Fast DDS profiles that the nodes apply, unless the user has their own.

use std::path::{Path, PathBuf};

use crate::fleet::STATES;

const VARIABLES: [&str; 2] = ["FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE"];
/// Fast DDS also reads this file, from the current folder.
const LOCAL_FILE: &str = "DEFAULT_FASTRTPS_PROFILES.xml";
/// A user who sets this has chosen the transports.
const TRANSPORTS: &str = "FASTDDS_BUILTIN_TRANSPORTS";

const USUAL: &str = "config/fastdds.xml";
const LARGE: &str = "config/fastdds_large.xml";
/// The most vehicles whose message fits into the default shared-memory segment, and into that of [`LARGE`].
const CAPACITIES: [usize; 2] = [vehicles_in(500_000), vehicles_in(16 << 20)];
/// A segment should hold this many messages, because a slow reader keeps its own in there.
const MESSAGES_PER_SEGMENT: usize = 4;

const fn vehicles_in(bytes: usize) -> usize {
    bytes / size_of::<[f64; STATES]>()
}

/// Applies the profile for publishing the values of so many `vehicles`. Call it before any other thread starts.
pub fn configure(vehicles: usize) {
    let is_set = |name| std::env::var_os(name).is_some_and(|value| !value.is_empty());
    let has_own = VARIABLES.into_iter().any(is_set) || Path::new(LOCAL_FILE).exists();
    let large = vehicles > CAPACITIES[0] / MESSAGES_PER_SEGMENT && !is_set(TRANSPORTS);
    if let Some(profile) = installed(if large { LARGE } else { USUAL }).filter(|_| !has_own) {
        // SAFETY: there is no other thread yet.
        unsafe { std::env::set_var(VARIABLES[0], profile) };
    }
}

/// A warning, if the values of so many `vehicles` may not get through.
pub fn warning(vehicles: usize) -> Option<String> {
    let is_large = std::env::var_os(VARIABLES[0]).is_some_and(|profile| Path::new(&profile).ends_with(LARGE));
    if is_large {
        let most = CAPACITIES[1] / MESSAGES_PER_SEGMENT;
        (vehicles > most).then(|| format!("{LARGE} is sized for {most} vehicles, so messages may be lost"))
    } else {
        (vehicles > CAPACITIES[0]).then(|| {
            format!("messages of this fleet exceed Fast DDS's default buffers; unless your setup has larger ones, as {LARGE} does, many will be lost")
        })
    }
}

/// A file in this package's share folder, found from the node's own place in the install prefix.
pub fn installed(name: &str) -> Option<PathBuf> {
    let path = std::env::current_exe().ok()?.ancestors().nth(3)?.join("share/dcc_fleet").join(name);
    path.exists().then_some(path)
}
