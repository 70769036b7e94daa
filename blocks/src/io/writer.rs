//! Writes a file or standard output, which is opened only when the graph starts.

use std::fs::File;
use std::io::{self, BufWriter, Seek, Write};
use std::path::{Path, PathBuf};

use crate::prelude::*;

pub struct Writer {
    path: PathBuf,
    opened: Option<BufWriter<Box<dyn Write + Send>>>,
    /// The same file, to go back to its start.
    file: Option<File>,
}

impl Writer {
    /// `-` is standard output.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self { path: path.into(), opened: None, file: None }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    fn failed(&self, cause: io::Error) -> Error {
        Error::io(format_args!("cannot write {}", self.path.display()), &cause)
    }

    pub fn open(&mut self) -> Result<(), Error> {
        if super::in_use::InUse::has(&self.path) {
            return Err(Error::usage(format!(
                "the output {} would replace an input",
                self.path.display()
            )));
        }
        self.file = (self.path != Path::new("-"))
            .then(|| File::create(&self.path))
            .transpose()
            .map_err(|cause| self.failed(cause))?;
        let target: Box<dyn Write + Send> = match &self.file {
            Some(file) => Box::new(file.try_clone().map_err(|cause| self.failed(cause))?),
            None => Box::new(io::stdout()),
        };
        self.opened = Some(BufWriter::with_capacity(1 << 16, target));
        Ok(())
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<(), Error> {
        self.opened
            .iter_mut()
            .try_for_each(|target| target.write_all(bytes))
            .map_err(|cause| self.failed(cause))
    }

    pub fn flush(&mut self) -> Result<(), Error> {
        self.opened.iter_mut().try_for_each(Write::flush).map_err(|cause| self.failed(cause))
    }

    /// Writes `header` over the file's start, now that the sizes in it are known.
    pub fn finish(&mut self, header: &[u8]) -> Result<(), Error> {
        self.flush()?;
        let mut file = self.file.iter().filter(|_| !header.is_empty());
        file.try_for_each(|mut file| file.rewind().and_then(|()| file.write_all(header)))
            .map_err(|cause| self.failed(cause))
    }
}
