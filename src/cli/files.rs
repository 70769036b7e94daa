//! The files that commands write themselves, and the care that none replaces another.

use std::path::{Path, PathBuf};

use crate::Error;

/// The files that a command reads or writes.
#[derive(Default)]
pub struct Used(Vec<PathBuf>);

impl Used {
    pub fn reading<P: AsRef<Path>>(inputs: impl IntoIterator<Item = P>) -> Self {
        let named = |path: P| {
            if path.as_ref() == Path::new("-") {
                "/dev/stdin".into()
            } else {
                path.as_ref().to_owned()
            }
        };
        Self(inputs.into_iter().map(named).collect())
    }

    /// Refuses an output that is in use by whatever name, or that has no folder to go in.
    pub fn claim(&mut self, output: impl AsRef<Path>) -> Result<(), Error> {
        let output = output.as_ref();
        if let Some(folder) =
            output.parent().filter(|folder| !folder.as_os_str().is_empty() && !folder.is_dir())
        {
            return Err(Error::new(format!(
                "cannot write {}: there is no folder {}",
                output.display(),
                folder.display()
            )));
        }
        // Opening a pipe to compare it would wait for its other end.
        let is_plain = |path: &Path| path.metadata().map_or(true, |file| file.is_file());
        let is_same = |other: &&PathBuf| {
            *other == output
                || is_plain(other) && same_file::is_same_file(other, output).unwrap_or(false)
        };
        if let Some(other) = self.0.iter().filter(|_| is_plain(output)).find(is_same) {
            return Err(Error::usage(format!(
                "the output {} would replace {}",
                output.display(),
                other.display()
            ))
            .help("name another file"));
        }
        self.0.push(output.into());
        Ok(())
    }
}

pub fn write(path: &str, text: &str) -> Result<(), Error> {
    match path {
        "-" => super::console::print(text.trim_end()),
        _ => std::fs::write(path, text)
            .map_err(|cause| Error::io(format_args!("cannot write {path}"), &cause)),
    }
}
