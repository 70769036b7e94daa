//! Which files a definition may name.

use std::path::{Component, Path, PathBuf};

use super::error::Error;
use super::files::note_named;

#[derive(Clone, Debug, Default)]
pub(crate) struct Confinement {
    /// The folder that all files must lie in, if there is one.
    root: Option<PathBuf>,
    /// Whether the folder stands in for the whole file system, so that every path leads into it.
    is_stand_in: bool,
}

/// The place of `path` in a folder that stands in for the file system.
fn stand_in_for(path: &Path, root: &Path) -> PathBuf {
    const ABOVE: &str = "(parent)";
    let mut within = PathBuf::new();
    for step in path.strip_prefix(root).unwrap_or(path).components() {
        match step {
            Component::CurDir => {}
            Component::Normal(name) => within.push(name),
            Component::ParentDir if within.file_name().is_some_and(|last| last != ABOVE) => {
                within.pop();
            }
            Component::ParentDir => within.push(ABOVE),
            Component::RootDir | Component::Prefix(_) => within.push("(root)"),
        }
    }
    root.join(within)
}

impl Confinement {
    pub fn to(folder: &Path) -> Result<Self, Error> {
        let root = folder.canonicalize().and_then(|root| root.read_dir().map(|_| root));
        root.map(|root| Self { root: Some(root), is_stand_in: false }).map_err(|cause| {
            Error::io(format_args!("cannot use the folder {}", folder.display()), &cause)
        })
    }

    pub fn standing_in(folder: &Path) -> Result<Self, Error> {
        Ok(Self { is_stand_in: true, ..Self::to(folder)? })
    }

    pub fn is_set(&self) -> bool {
        self.root.is_some()
    }

    /// `path` without the folder that it is confined to.
    pub fn shorten<'a>(&self, path: &'a Path) -> &'a Path {
        self.root.as_ref().and_then(|root| path.strip_prefix(root).ok()).unwrap_or(path)
    }

    /// Where `path` leads. The file need not exist.
    pub fn resolve(&self, path: &Path) -> Result<PathBuf, Error> {
        self.follow(path).inspect(|real| note_named([real.clone()]))
    }

    fn follow(&self, path: &Path) -> Result<PathBuf, Error> {
        let Some(root) = &self.root else { return Ok(path.to_owned()) };
        if self.is_stand_in {
            return Ok(stand_in_for(path, root));
        }
        let joined = root.join(path);
        // Links are followed first. One that leads nowhere could be made to lead outside.
        let real = match joined.symlink_metadata() {
            Ok(_) => joined.canonicalize().ok().filter(|real| real.is_file()),
            Err(_) => joined
                .parent()
                .and_then(|folder| folder.canonicalize().ok())
                .zip(joined.file_name())
                .map(|(folder, name)| folder.join(name)),
        };
        real.filter(|real| real.starts_with(root)).ok_or_else(|| {
            Error::usage(format!(
                "{} is not a file within the folder that may be used",
                path.display()
            ))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_path_leads_out_of_a_stand_in() {
        for (path, place) in [
            ("./a/../b.csv", "/in/b.csv"),
            ("../../b.csv", "/in/(parent)/(parent)/b.csv"),
            ("/etc/b.csv", "/in/(root)/etc/b.csv"),
            ("/in/b.csv", "/in/b.csv"),
            ("/in/../b.csv", "/in/(parent)/b.csv"),
        ] {
            assert_eq!(stand_in_for(path.as_ref(), "/in".as_ref()), Path::new(place));
        }
    }
}
