//! The files of one import: local ones, and only so many.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use dcc_fleet::input::{InputError, MAX_FILE_BYTES, read_text};

use super::Result;

const MAX_FILES: usize = 256;
const MAX_TOTAL_BYTES: usize = 4 * MAX_FILE_BYTES as usize;
/// Of files that include each other.
const MAX_DEPTH: usize = 8;

/// A file, and the one that included it.
pub struct Origin {
    pub path: PathBuf,
    includer: Option<Rc<Origin>>,
}

impl Origin {
    /// Itself first, and the user's file last.
    pub fn chain(&self) -> impl Iterator<Item = &Self> {
        std::iter::successors(Some(self), |origin| origin.includer.as_deref())
    }

    /// The folder of the file itself, and not that of a link to it.
    pub fn folder(&self) -> PathBuf {
        let path = self.path.canonicalize().unwrap_or_else(|_| self.path.clone());
        path.parent().map(Into::into).unwrap_or_default()
    }
}

pub struct Source {
    pub origin: Rc<Origin>,
    pub text: String,
}

impl Source {
    pub fn line(&self, line: usize) -> Place {
        Place { origin: self.origin.clone(), line }
    }

    /// Each line with its place.
    pub fn lines(&self) -> impl Iterator<Item = (Place, &str)> {
        self.text.lines().zip(1..).map(|(text, line)| (self.line(line), text))
    }
}

/// A line of a file.
#[derive(Clone)]
pub struct Place {
    pub origin: Rc<Origin>,
    pub line: usize,
}

impl Place {
    pub fn error(&self, key: impl Into<String>, cause: impl Into<String>) -> InputError {
        InputError {
            file: Some(self.origin.path.clone()),
            line: Some(self.line),
            ..InputError::new(key, cause)
        }
    }
}

/// What has been read so far.
#[derive(Default)]
pub struct Sources {
    files: usize,
    bytes: usize,
}

impl Sources {
    /// Reads the user's file.
    pub fn open(&mut self, path: &Path) -> Result<Source> {
        self.read(Origin { path: path.into(), includer: None })
    }

    /// Reads the file at `path`, which a `place` includes.
    pub fn include(&mut self, place: &Place, path: &Path) -> Result<Source> {
        let refuse = |cause: String| Err(place.error(format!("including {}", path.display()), cause));
        let is_same = |origin: &Origin| origin.path.canonicalize().ok() == path.canonicalize().ok();
        // A pipe or a device could keep us waiting.
        if !path.is_file() {
            refuse("there is no such file".into())
        } else if place.origin.chain().any(is_same) {
            refuse("that file includes itself".into())
        } else if place.origin.chain().count() > MAX_DEPTH {
            refuse(format!("includes are nested more than {MAX_DEPTH} deep"))
        } else if self.files >= MAX_FILES || self.bytes > MAX_TOTAL_BYTES {
            refuse(format!("the limit is {MAX_FILES} files and {} MiB in all", MAX_TOTAL_BYTES >> 20))
        } else {
            self.read(Origin { path: path.into(), includer: Some(place.origin.clone()) })
        }
    }

    fn read(&mut self, origin: Origin) -> Result<Source> {
        let text = read_text(&origin.path, MAX_FILE_BYTES)?;
        self.files += 1;
        self.bytes += text.len();
        Ok(Source { origin: origin.into(), text })
    }
}
