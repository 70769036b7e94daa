//! Which files a definition may name.

use std::path::{Path, PathBuf};

use super::error::Error;
use super::files::note_named;

#[derive(Clone, Debug, Default)]
pub(crate) struct Confinement {
    /// The folder that all files must lie in, if there is one.
    root: Option<PathBuf>,
}

impl Confinement {
    pub fn to(folder: &Path) -> Result<Self, Error> {
        let root = folder.canonicalize().and_then(|root| root.read_dir().map(|_| root));
        root.map(|root| Self { root: Some(root) }).map_err(|cause| {
            Error::io(format_args!("cannot use the folder {}", folder.display()), &cause)
        })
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
