//! The files that commands write themselves.

use std::path::Path;

use crate::{Error, ImageFormat};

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
