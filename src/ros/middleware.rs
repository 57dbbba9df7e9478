//! The Fast DDS profile that the nodes apply, unless the user has their own.

use std::path::{Path, PathBuf};

const VARIABLES: [&str; 2] = ["FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE"];
/// Fast DDS also reads this file, from the current folder.
const LOCAL_FILE: &str = "DEFAULT_FASTRTPS_PROFILES.xml";

/// Call it before any other thread starts.
pub fn configure() {
    let is_set = |name| std::env::var_os(name).is_some_and(|value| !value.is_empty());
    let has_own = VARIABLES.into_iter().any(is_set) || Path::new(LOCAL_FILE).exists();
    if let Some(profile) = installed("config/fastdds.xml").filter(|_| !has_own) {
        // SAFETY: there is no other thread yet.
        unsafe { std::env::set_var(VARIABLES[0], profile) };
    }
}

/// A file in this package's share folder, found from the node's own place in the install prefix.
pub fn installed(name: &str) -> Option<PathBuf> {
    let path = std::env::current_exe().ok()?.ancestors().nth(3)?.join("share/dcc_fleet").join(name);
    path.exists().then_some(path)
}
