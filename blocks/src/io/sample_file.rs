//! Raw sample files and pipes, streamed.

use std::path::PathBuf;

use phyflow_runtime::{Flow, Sink, Source};

use super::format::SampleFormat;
use super::reader::Reader;
use super::writer::Writer;
use crate::prelude::*;

/// Puts a burst of unit power 12 dB below full scale, which leaves room for OFDM's peaks.
const INTEGER_GAIN: f32 = 0.25;

pub fn block_types() -> Vec<BlockType> {
    let format = Param::text("format", "From the extension if left out")
        .choices(SampleFormat::names())
        .optional();
    vec![
        BlockType::new("file_source", "Reads raw samples from a file or a pipe")
            .param(Param::text("path", "The file; - for standard input"))
            .param(format.clone())
            .source(|config: &Config| {
                let (path, format) = path_and_format(config)?;
                Ok(FileSource { path, format, reader: None, bytes: Vec::new() })
            }),
        BlockType::new("file_sink", "Writes raw samples to a file or a pipe")
            .param(Param::text("path", "The file; - for standard output"))
            .param(format)
            .param(Param::number("gain", "Scales the samples; 1 for floats and 0.25 of full scale for integers if left out").range(0, 1e12).optional())
            .sink(|config: &Config| {
                let (path, format) = path_and_format(config)?;
                let gain = config.optional("gain")?.unwrap_or(if format == SampleFormat::Cf32 { 1.0 } else { INTEGER_GAIN });
                Ok(FileSink { writer: Writer::new(path), format, gain, clipped: 0, bytes: Vec::new() })
            }),
    ]
}

fn path_and_format(config: &Config) -> Result<(PathBuf, SampleFormat), Error> {
    let path = super::data_path(config)?;
    let format = match config.optional::<String>("format")? {
        Some(name) => name.parse()?,
        None => SampleFormat::of_path(&path).ok_or_else(|| {
            config.invalid("path", "its extension names no sample format").help("give `format`")
        })?,
    };
    Ok((path, format))
}

struct FileSource {
    path: PathBuf,
    format: SampleFormat,
    reader: Option<Reader>,
    /// Read but not yet a whole sample.
    bytes: Vec<u8>,
}

impl FileSource {
    fn failed(&self, cause: std::io::Error) -> Error {
        Error::io(format_args!("cannot read {}", self.path.display()), &cause)
    }
}

impl Source for FileSource {
    type Out = Samples;
    const FRAMED: bool = false;

    fn open(&mut self) -> Result<(), Error> {
        self.reader = Some(Reader::open(&self.path).map_err(|cause| self.failed(cause))?);
        Ok(())
    }

    fn produce(&mut self, output: &mut Output<Complex32>) -> Result<Flow, Error> {
        let Some(reader) = &mut self.reader else { return Ok(Flow::End) };
        let more = reader.read(&mut self.bytes).map_err(|cause| self.failed(cause))?;
        self.format.decode(&self.bytes, output.items());
        self.bytes.drain(..self.bytes.len() - self.bytes.len() % self.format.bytes());
        if !more && !self.bytes.is_empty() {
            tracing::warn!(
                "{} ends inside a sample: it is cut short, or not {}",
                self.path.display(),
                self.format.name()
            );
        }
        Ok(if more { Flow::More } else { Flow::End })
    }
}

struct FileSink {
    writer: Writer,
    format: SampleFormat,
    gain: f32,
    clipped: usize,
    bytes: Vec<u8>,
}

impl Sink for FileSink {
    type In = Samples;

    fn open(&mut self) -> Result<(), Error> {
        self.writer.open()
    }

    fn write(&mut self, _: Option<&Frame>, samples: &[Complex32]) -> Result<(), Error> {
        self.bytes.clear();
        self.clipped += self.format.encode(samples, self.gain, &mut self.bytes);
        self.writer.write(&self.bytes)
    }

    fn flush(&mut self) -> Result<(), Error> {
        self.writer.flush()
    }

    fn close(&mut self) -> Result<(), Error> {
        if self.clipped > 0 {
            tracing::warn!(
                "{} values were clipped in {}; lower the gain",
                self.clipped,
                self.writer.path().display()
            );
        }
        self.flush()
    }
}
