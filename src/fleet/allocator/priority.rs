//! The order in which wrench axes give way.

use std::fmt;
use std::str::FromStr;

use crate::input::{InputError, suggestion};

const AXES: [&str; 6] = ["fx", "fy", "fz", "mx", "my", "mz"];

/// Groups of wrench axes in falling priority, written like the default `mx my > fz > fx fy mz`.
///
/// Axes that are not named form a last group. A group is scaled down as a whole. With odometry the
/// axes are level, so that `fz` is lift at any attitude; without, they are the payload's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Priority {
    group_of: [usize; 6],
}

impl Priority {
    /// The group that `axis` belongs to, counted from the highest priority.
    pub(super) fn group_of(&self, axis: usize) -> usize {
        self.group_of[axis]
    }

    pub(super) fn groups(&self) -> usize {
        1 + self.group_of.into_iter().max().unwrap_or(0)
    }
}

impl Default for Priority {
    fn default() -> Self {
        Self { group_of: [2, 2, 1, 0, 0, 2] }
    }
}

impl FromStr for Priority {
    type Err = InputError;

    fn from_str(text: &str) -> Result<Self, InputError> {
        let refuse = |cause: String| InputError::new("priority", cause);
        let mut group_of = [None; 6];
        let mut groups = 0;
        for group in text.split('>') {
            let mut names = group.split([' ', ',']).filter(|name| !name.is_empty()).peekable();
            names
                .peek()
                .ok_or_else(|| refuse(format!("has an empty group; write it like `{}`", Self::default())))?;
            for name in names {
                let axis = AXES.iter().position(|axis| axis.eq_ignore_ascii_case(name));
                let axis =
                    axis.ok_or_else(|| refuse(format!("unknown axis `{name}`; {}", suggestion(name, AXES))))?;
                if group_of[axis].replace(groups).is_some() {
                    return Err(refuse(format!("names `{name}` twice")));
                }
            }
            groups += 1;
        }
        Ok(Self { group_of: group_of.map(|group| group.unwrap_or(groups)) })
    }
}

impl fmt::Display for Priority {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names =
            |group| (0..6).filter(|&axis| self.group_of[axis] == group).map(|a| AXES[a]).collect::<Vec<_>>();
        f.write_str(&(0..self.groups()).map(|group| names(group).join(" ")).collect::<Vec<_>>().join(" > "))
    }
}
