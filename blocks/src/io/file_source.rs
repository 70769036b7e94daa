//! Streams the samples of a recording.

use std::path::PathBuf;

use phyflow_runtime::{Flow, Source};

use super::format::Format;
use super::reader::{Reader, Unused};
use super::recording::{Recording, cannot_read};
use crate::prelude::*;

pub fn format_param() -> Param {
    Param::text(
        "format",
        "cf32, cs16, cs8, cu8 or a complex SigMF datatype; from the file or its name if left out",
    )
    .optional()
}

pub fn format_of(config: &Config) -> Result<Option<Format>, Error> {
    config
        .optional::<String>("format")?
        .map(|name| Format::named(&name).map_err(|error| config.blame("format", error)))
        .transpose()
}

pub fn block_types() -> Vec<BlockType> {
    let source = BlockType::new(
        "file_source",
        "Reads samples from a raw, SigMF, WAV or .npy file, or from a pipe",
    )
    .param(Param::text("path", "The file; - for standard input"))
    .param(format_param())
    .source(|config: &Config| {
        let (path, format, resolve) =
            (PathBuf::from(config.get::<String>("path")?), format_of(config)?, config.resolver());
        super::data_path(config)?;
        Ok(Deferred {
            look_into: Box::new(move || Recording::look_into(&path, format, &resolve)),
            source: None,
        })
    });
    vec![source]
}

/// A definition is checked without its files, so the header is read at the start.
struct Deferred {
    look_into: Box<dyn Fn() -> Result<Recording, Error> + Send>,
    source: Option<FileSource>,
}

impl Source for Deferred {
    type Out = Samples;
    const FRAMED: bool = false;

    fn open(&mut self) -> Result<(), Error> {
        self.source.insert(FileSource::new((self.look_into)()?)).open()
    }

    fn produce(&mut self, output: &mut Output<Complex32>) -> Result<Flow, Error> {
        self.source.as_mut().map_or(Ok(Flow::End), |source| source.produce(output))
    }
}

pub struct FileSource {
    recording: Recording,
    reader: Option<Reader>,
    /// Read but not yet a whole sample of every channel.
    unused: Unused,
}

impl FileSource {
    pub fn new(recording: Recording) -> Self {
        Self { recording, reader: None, unused: Unused::default() }
    }
}

impl Source for FileSource {
    type Out = Samples;
    const FRAMED: bool = false;

    fn open(&mut self) -> Result<(), Error> {
        let Recording { data, pieces, channels, .. } = &self.recording;
        if *channels > 1 {
            tracing::warn!(
                "{} has {channels} channels, and only the first is read",
                data.display()
            );
        }
        self.reader = Some(Reader::open(data, pieces).map_err(|cause| cannot_read(data, cause))?);
        Ok(())
    }

    fn produce(&mut self, output: &mut Output<Complex32>) -> Result<Flow, Error> {
        let (Some(reader), Recording { data, format, channels, .. }) =
            (&mut self.reader, &self.recording)
        else {
            return Ok(Flow::End);
        };
        let more = reader.read(&mut self.unused).map_err(|cause| cannot_read(data, cause))?;
        let (bytes, row) = (self.unused.bytes(), channels * format.bytes());
        match channels {
            1 => format.decode(bytes, output.items()),
            _ => bytes
                .chunks_exact(row)
                .for_each(|row| format.decode(&row[..format.bytes()], output.items())),
        }
        self.unused.keep_last(bytes.len() % row);
        if !more && reader.is_cut_short() {
            tracing::warn!(
                "{} is cut short: it holds fewer samples than its header says",
                data.display()
            );
        } else if !more && !self.unused.bytes().is_empty() {
            tracing::warn!(
                "{} ends inside a sample: it is cut short, or not {}",
                data.display(),
                format.datatype()
            );
        }
        Ok(if more { Flow::More } else { Flow::End })
    }
}
