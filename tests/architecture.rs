//! The import rules of `docs/architecture.md`.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use syn::{Item, UseTree};

const MODULES: [&str; 7] = ["input", "dcc", "fleet", "sim", "eval", "ros", "view"];
const STAGES: [&str; 5] = ["estimate", "reference", "pose", "optimum", "command"];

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

/// A module or an item, by its names from the crate's root.
type Names = Vec<String>;

/// Each path in a `use` tree, after the `prefix`.
fn paths(mut prefix: Names, tree: &UseTree) -> Vec<Names> {
    let (name, rest) = match tree {
        UseTree::Path(path) => (path.ident.to_string(), Some(&path.tree)),
        UseTree::Name(syn::UseName { ident }) | UseTree::Rename(syn::UseRename { ident, .. }) => {
            (ident.to_string(), None)
        }
        UseTree::Glob(_) => return vec![prefix],
        UseTree::Group(group) => {
            return group.items.iter().flat_map(|tree| paths(prefix.clone(), tree)).collect();
        }
    };
    match name.as_str() {
        "crate" => prefix.clear(),
        "super" => drop(prefix.pop()),
        "self" => {}
        _ => prefix.push(name),
    }
    rest.map_or_else(|| vec![prefix.clone()], |tree| paths(prefix.clone(), tree))
}

/// What each file under `root` imports.
fn imports(root: &Path) -> BTreeMap<Names, Vec<Names>> {
    let of_file = |file: &PathBuf| {
        let relative = file.strip_prefix(root).unwrap().with_extension("");
        let names = relative.iter().map(|name| name.to_str().unwrap().to_owned());
        let module: Names = names.filter(|name| name != "mod" && name != "lib").collect();
        let items = syn::parse_file(&std::fs::read_to_string(file).unwrap()).unwrap().items;
        let used = items.iter().flat_map(|item| match item {
            Item::Use(import) => paths(module.clone(), &import.tree),
            _ => Vec::new(),
        });
        (module.clone(), used.collect())
    };
    sources(root)
        .iter()
        .filter(|file| file.extension().is_some_and(|kind| kind == "rs"))
        .map(of_file)
        .collect()
}

/// A circle of files that import from each other. A folder's `mod.rs` declares its files, which may use it.
fn circle(root: &Path) -> Option<Vec<String>> {
    let imports = imports(root);
    let file_of = |path: &Names| imports.keys().filter(|file| path.starts_with(file)).max().cloned();
    let mut graph: BTreeMap<&Names, BTreeSet<Names>> = BTreeMap::new();
    for (file, paths) in &imports {
        let others = paths.iter().filter_map(file_of);
        graph.insert(file, others.filter(|other| !file.starts_with(other)).collect());
    }
    // Whatever imports nothing that is left cannot be on a circle.
    while let Some((&leaf, _)) = graph.iter().find(|(_, used)| used.iter().all(|to| !graph.contains_key(to)))
    {
        graph.remove(leaf);
    }
    let mut walk = vec![*graph.keys().next()?];
    loop {
        let next = graph[walk[walk.len() - 1]].iter().find(|to| graph.contains_key(to))?;
        if let Some(start) = walk.iter().position(|&file| file == next) {
            return Some(walk[start..].iter().map(|file| file.join("/")).collect());
        }
        walk.push(next);
    }
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    assert_eq!(circle(Path::new("src")), None);
}

#[test]
fn a_circle_is_found_however_its_imports_are_written() {
    let root = tempfile::tempdir().unwrap();
    std::fs::create_dir(root.path().join("view")).unwrap();
    for (file, text) in [
        ("view/mod.rs", "use self::a::A;"),
        ("view/a.rs", "use super::{Shared, b::B as Other};"),
        ("view/b.rs", "use crate::view::c::*;"),
        ("view/c.rs", "use super::a::{self, A};"),
    ] {
        std::fs::write(root.path().join(file), text).unwrap();
    }
    assert_eq!(circle(root.path()).unwrap(), ["view/a", "view/b", "view/c"]);
}
