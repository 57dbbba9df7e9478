//! The import rules of `docs/architecture.md`.

use std::path::{Path, PathBuf};

const MODULES: [&str; 7] = ["input", "dcc", "fleet", "sim", "eval", "ros", "view"];
const STAGES: [&str; 4] = ["estimate", "reference", "optimum", "command"];

fn sources(folder: &Path) -> Vec<PathBuf> {
    let paths = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { sources(&path) } else { vec![path] }).collect()
}

/// Asserts that the code in `file` has no path that goes through `module` after one of `parents`.
fn assert_no_import(file: &Path, parents: &[&str], module: &str) {
    let text = std::fs::read_to_string(file).unwrap();
    for line in text.lines().filter(|line| !line.trim_start().starts_with("//")) {
        let found = parents.iter().any(|parent| line.contains(&format!("{parent}::{module}::")));
        assert!(!found, "{} reaches into {module}: {line}", file.display());
    }
}

#[test]
fn a_module_imports_only_from_those_above_it() {
    for (index, module) in MODULES.iter().enumerate() {
        for file in sources(&Path::new("src").join(module)) {
            MODULES[index + 1..].iter().for_each(|later| assert_no_import(&file, &["crate"], later));
        }
    }
}

#[test]
fn only_the_allocator_and_its_tick_know_the_stages() {
    let root = Path::new("src/fleet/allocator");
    for file in
        sources(root).iter().filter(|&file| ![root.join("mod.rs"), root.join("tick.rs")].contains(file))
    {
        for stage in STAGES.iter().filter(|stage| !file.starts_with(root.join(stage))) {
            assert_no_import(file, &["super", "allocator"], stage);
        }
    }
}
