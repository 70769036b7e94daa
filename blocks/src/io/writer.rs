//! Writes a file or standard output, which is opened only when the graph starts.

use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use crate::prelude::*;

pub struct Writer {
    path: PathBuf,
    opened: Option<BufWriter<Box<dyn Write + Send>>>,
}

impl Writer {
    /// `-` is standard output.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self { path: path.into(), opened: None }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    fn failed(&self, cause: io::Error) -> Error {
        Error::io(format_args!("cannot write {}", self.path.display()), &cause)
    }

    pub fn open(&mut self) -> Result<(), Error> {
        let target: Box<dyn Write + Send> = match self.path == Path::new("-") {
            true => Box::new(io::stdout()),
            false => {
                Box::new(std::fs::File::create(&self.path).map_err(|cause| self.failed(cause))?)
            }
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
}
