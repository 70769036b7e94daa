//! Writes a file or standard output, which is opened only when the graph starts.

use std::fs::File;
use std::io::{self, BufWriter, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use crate::prelude::*;

pub struct Writer {
    path: PathBuf,
    opened: Option<BufWriter<Box<dyn Write + Send>>>,
    /// The same file, to go back to its start.
    file: Option<File>,
    /// When its header was last brought up to date.
    renewed: Option<Instant>,
}

impl Writer {
    /// `-` is standard output.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self { path: path.into(), opened: None, file: None, renewed: None }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    fn failed(&self, cause: io::Error) -> Error {
        Error::io(format_args!("cannot write {}", self.path.display()), &cause)
    }

    pub fn open(&mut self) -> Result<(), Error> {
        self.file = (self.path != Path::new("-"))
            .then(|| File::create(&self.path))
            .transpose()
            .map_err(|cause| self.failed(cause))?;
        let target: Box<dyn Write + Send> = match &self.file {
            Some(file) => Box::new(file.try_clone().map_err(|cause| self.failed(cause))?),
            None => Box::new(io::stdout()),
        };
        self.file.take_if(|file| !file.metadata().is_ok_and(|file| file.is_file()));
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

    /// Whether the header should be [rewritten](Self::rewrite_header) before the next items, so that a file
    /// which is cut off lacks little for other programs. It is true at the first call.
    pub fn is_header_due(&mut self) -> bool {
        const EVERY: Duration = Duration::from_millis(250);
        self.renewed.take_if(|renewed| renewed.elapsed() > EVERY);
        self.renewed.is_none() && self.renewed.replace(Instant::now()).is_none()
    }

    /// Writes `header` over the start of a plain file.
    pub fn rewrite_header(&mut self, header: &[u8]) -> Result<(), Error> {
        self.flush()?;
        let mut file = self.file.iter().filter(|_| !header.is_empty());
        file.try_for_each(|mut file| {
            file.rewind()?;
            file.write_all(header)?;
            file.seek(SeekFrom::End(0)).map(drop)
        })
        .map_err(|cause| self.failed(cause))
    }
}
