//! Finding the model that an `<include>` names, among local files.

use std::env;
use std::path::PathBuf;

use crate::import::Result;
use crate::import::sources::Sources;
use crate::import::xml::Element;

/// Where Gazebo looks for models.
const SEARCH_PATHS: [&str; 2] = ["GZ_SIM_RESOURCE_PATH", "GAZEBO_MODEL_PATH"];

/// The root of the document that an `include` names.
pub fn read(include: &Element, sources: &mut Sources) -> Result<Element> {
    let mut path = find(include)?;
    if path.is_dir() {
        let (manifest, mut name) = (path.join("model.config"), String::from("model.sdf"));
        if manifest.is_file() {
            let manifest = Element::parse(&sources.include(&include.place, &manifest)?)?;
            name = manifest.all("sdf").last().map_or(name, |newest| newest.text().into());
        }
        path.push(name);
    }
    Element::parse(&sources.include(&include.place, &path)?)
}

fn find(include: &Element) -> Result<PathBuf> {
    let uri = include.required("uri")?;
    let path = match uri.split_once("://") {
        None => uri,
        Some(("model" | "file" | "package", path)) => path,
        Some(_) => {
            let cause = format!(
                "`{uri}` is no local file. Download the model beside this one, and name it as model://NAME"
            );
            return Err(include.error(cause));
        }
    };
    let folder = include.place.origin.folder();
    let listed = SEARCH_PATHS
        .iter()
        .filter_map(env::var_os)
        .flat_map(|list| env::split_paths(&list).collect::<Vec<_>>());
    let mut candidates =
        [folder.clone(), folder.join("..")].into_iter().chain(listed).map(|folder| folder.join(path));
    candidates.find(|path| path.exists()).ok_or_else(|| {
        include.error(format!("`{uri}` is neither beside this model nor in {}", SEARCH_PATHS.join(" or ")))
    })
}
