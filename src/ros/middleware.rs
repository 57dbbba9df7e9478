//! The Fast DDS profiles that the nodes apply, unless the user has their own.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use crate::fleet::STATES;

const PROFILE: &str = "FASTRTPS_DEFAULT_PROFILES_FILE";
/// Its name from Fast DDS 3 on. Jazzy has version 2.
const LATER_PROFILE: &str = "FASTDDS_DEFAULT_PROFILES_FILE";
/// Fast DDS also reads this file, from the current folder.
const LOCAL_FILE: &str = "DEFAULT_FASTRTPS_PROFILES.xml";
const TRANSPORTS: &str = "FASTDDS_BUILTIN_TRANSPORTS";

const USUAL: &str = "config/fastdds.xml";
const LARGE: &str = "config/fastdds_large.xml";
/// The size of the latter's shared-memory segment (bytes).
const LARGE_SEGMENT: usize = 16 << 20;
/// The most vehicles whose message fits into the default shared-memory segment, and into that of [`LARGE`].
const CAPACITIES: [usize; 2] = [vehicles_in(500_000), vehicles_in(LARGE_SEGMENT)];
/// A segment should hold this many messages, because a slow reader keeps its own in there.
const MESSAGES_PER_SEGMENT: usize = 4;

const fn vehicles_in(bytes: usize) -> usize {
    bytes / size_of::<[f64; STATES]>()
}

/// Applies the profile for publishing the values of so many `vehicles`, and returns warnings. Call it before
/// any other thread starts.
pub fn configure(vehicles: usize) -> Vec<String> {
    let mut warnings = Vec::new();
    if variable(PROFILE).is_some() || Path::new(LOCAL_FILE).exists() {
        return warnings;
    }
    if variable(LATER_PROFILE).is_some() {
        warnings.push(format!("Jazzy's Fast DDS ignores {LATER_PROFILE}; name your profile in {PROFILE}"));
    }
    let mut large = vehicles > CAPACITIES[0] / MESSAGES_PER_SEGMENT && !has_chosen_transports();
    // The default segment and the ports come on top.
    let needed = LARGE_SEGMENT + (2 << 20);
    if large && let Some(free) = free_shared_memory().filter(|&free| free < needed) {
        warnings.push(format!(
            "/dev/shm has {} MiB free, and each publisher of this fleet needs {}, so messages may be lost. In Docker, pass --shm-size=256m",
            free >> 20,
            needed >> 20
        ));
        large = false;
    }
    if let Some(profile) = installed(if large { LARGE } else { USUAL }) {
        // SAFETY: there is no other thread yet.
        unsafe { std::env::set_var(PROFILE, profile) };
    }
    warnings
}

fn variable(name: &str) -> Option<OsString> {
    std::env::var_os(name).filter(|value| !value.is_empty())
}

/// For discovery on this machine alone, ROS 2 picks the transports itself, whatever the user has chosen.
fn has_chosen_transports() -> bool {
    let is = |name, wanted| variable(name).is_some_and(|value| value == wanted);
    let local = is("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST") || is("ROS_LOCALHOST_ONLY", "1");
    variable(TRANSPORTS).is_some_and(|choice| choice != "DEFAULT") && !local
}

/// In bytes.
fn free_shared_memory() -> Option<usize> {
    let usage = rustix::fs::statvfs("/dev/shm").ok().filter(|usage| usage.f_blocks > 0)?;
    usage.f_bavail.saturating_mul(usage.f_frsize).try_into().ok()
}

/// A warning, if the values of so many `vehicles` may not get through.
pub fn warning(vehicles: usize) -> Option<String> {
    let is_large = std::env::var_os(PROFILE).is_some_and(|profile| Path::new(&profile).ends_with(LARGE));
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
