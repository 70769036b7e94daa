//! The files that commands write themselves, and the care that none replaces another.

use std::path::{Path, PathBuf};

use crate::{Error, ImageFormat};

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

/// Refuses a name whose extension promises another format than the one that `flag` writes.
pub fn must_end_in(path: &str, flag: &str, extensions: &[&str]) -> Result<(), Error> {
    match Path::new(path).extension().map(|extension| extension.to_string_lossy().to_lowercase()) {
        Some(other) if !extensions.contains(&other.as_str()) => Err(Error::usage(format!(
            "{flag} writes {}, not .{other}",
            extensions[0].to_uppercase()
        ))
        .help(format!("end the name in .{}", extensions[0]))),
        _ => Ok(()),
    }
}

/// Writes a plot in the format that the name asks for.
pub fn write_plot(path: &str, svg: &str) -> Result<(), Error> {
    write(path, &ImageFormat::of(path)?.render(svg)?)
}

pub fn write(path: &str, bytes: &[u8]) -> Result<(), Error> {
    match path {
        "-" => super::console::print(String::from_utf8_lossy(bytes).trim_end()),
        _ => std::fs::write(path, bytes)
            .map_err(|cause| Error::io(format_args!("cannot write {path}"), &cause)),
    }
}
