//! The files that commands write themselves.

use std::path::Path;

use crate::Error;

/// Refuses an `output` that is one of the files that the command also uses, by whatever name.
pub fn must_differ(output: &str, others: &[&str]) -> Result<(), Error> {
    let is_plain =
        output != "-" && Path::new(output).metadata().map_or(true, |file| file.is_file());
    let is_same = |other: &&&str| {
        **other == output || same_file::is_same_file(other, output).unwrap_or(false)
    };
    match others
        .iter()
        .filter(|other| is_plain && Path::new(other).metadata().map_or(true, |file| file.is_file()))
        .find(is_same)
    {
        Some(other) => Err(Error::usage(format!("the output {output} would replace {other}"))
            .help("name another file")),
        None => Ok(()),
    }
}

pub fn write(path: &str, text: &str) -> Result<(), Error> {
    match path {
        "-" => super::console::print(text.trim_end()),
        _ => std::fs::write(path, text)
            .map_err(|cause| Error::io(format_args!("cannot write {path}"), &cause)),
    }
}

/// Finds out before a long job that its output has no folder to go in.
pub fn must_have_folder(path: &str) -> Result<(), Error> {
    match Path::new(path)
        .parent()
        .filter(|folder| !folder.as_os_str().is_empty() && !folder.is_dir())
    {
        Some(folder) => {
            Err(Error::new(format!("cannot write {path}: there is no folder {}", folder.display())))
        }
        None => Ok(()),
    }
}
