//! Streams the samples of a recording.

use phyflow_runtime::{Flow, Source, warn_once};

use super::digest::DigestCheck;
use super::layout::{Layout, cannot_read};
use super::reader::{Reader, Unused};
use crate::prelude::*;

pub struct FileSource {
    layout: Layout,
    check: Option<DigestCheck>,
    reader: Option<Reader>,
    /// Read but not yet a whole sample of every channel.
    unused: Unused,
}

impl FileSource {
    pub fn new(layout: Layout) -> Self {
        Self { layout, check: None, reader: None, unused: Unused::default() }
    }
}

impl Source for FileSource {
    type Out = Samples;
    const FRAMED: bool = false;

    fn open(&mut self) -> Result<(), Error> {
        let Layout { data, channels, .. } = &self.layout;
        if *channels > 1 {
            tracing::warn!(
                "{} has {channels} channels, and only the first is read",
                data.display()
            );
        }
        self.reader = Some(Reader::open(&self.layout).map_err(|cause| cannot_read(data, cause))?);
        self.check = DigestCheck::begin(&self.layout);
        Ok(())
    }

    fn produce(&mut self, output: &mut Output<Complex32>) -> Result<Flow, Error> {
        let (Some(reader), Layout { data, format, channels, swaps_iq, .. }) =
            (&mut self.reader, &self.layout)
        else {
            return Ok(Flow::End);
        };
        let more = reader.read(&mut self.unused).map_err(|cause| cannot_read(data, cause))?;
        let (bytes, row) = (self.unused.bytes(), channels * format.bytes());
        let done = output.items().len();
        match channels {
            1 => format.decode(bytes, output.items()),
            _ => bytes
                .chunks_exact(row)
                .for_each(|row| format.decode(&row[..format.bytes()], output.items())),
        }
        if *swaps_iq {
            output.items()[done..]
                .iter_mut()
                .for_each(|sample| std::mem::swap(&mut sample.re, &mut sample.im));
        }
        self.unused.keep_last(bytes.len() % row);
        if self.check.take_if(|_| !more).is_some_and(DigestCheck::has_failed) {
            warn_once(&format!(
                "{} does not match its `core:sha512`: the samples were changed or damaged",
                data.display()
            ));
        }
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
