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
    interleaved: Vec<Complex32>,
    /// One for each lane.
    rows: Vec<Vec<Complex32>>,
}

impl FileSource {
    /// Appends what has come of each channel that is read to its row.
    fn read(&mut self, rows: &mut [Vec<Complex32>]) -> Result<Flow, Error> {
        let (Some(reader), Layout { data, format, channels, swaps_iq, .. }) =
            (&mut self.reader, &self.layout)
        else {
            return Ok(Flow::End);
        };
        let more = reader.read(&mut self.unused).map_err(|cause| cannot_read(data, cause))?;
        let (bytes, row) = (self.unused.bytes(), channels * format.bytes());
        let done = rows[0].len();
        if *channels == 1 {
            format.decode(bytes, &mut rows[0]);
        } else {
            self.interleaved.clear();
            format.decode(&bytes[..bytes.len() / row * row], &mut self.interleaved);
            for (channel, row) in rows.iter_mut().enumerate() {
                row.extend(self.interleaved.chunks_exact(*channels).map(|all| all[channel]));
            }
        }
        for row in rows.iter_mut().filter(|_| *swaps_iq) {
            row[done..]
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

    pub fn new(layout: Layout) -> Self {
        let rows = vec![Vec::new(); layout.lanes.unwrap_or(1).clamp(1, layout.channels)];
        Self {
            layout,
            check: None,
            reader: None,
            unused: Unused::default(),
            interleaved: Vec::new(),
            rows,
        }
    }
}

impl Source for FileSource {
    type Out = Samples;
    const FRAMED: bool = false;

    fn open(&mut self) -> Result<(), Error> {
        let Layout { data, channels, lanes, .. } = &self.layout;
        if *channels > 1 && lanes.is_none() {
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
        if self.rows.len() == 1 {
            return self.read(std::slice::from_mut(output.items()));
        }
        let mut rows = std::mem::take(&mut self.rows);
        let flow = self.read(&mut rows)?;
        give_common_part(&mut rows, output);
        self.rows = rows;
        Ok(flow)
    }
}

fn give_common_part(rows: &mut [Vec<Complex32>], output: &mut Output<Complex32>) {
    let length = rows.iter().map(Vec::len).min().unwrap_or(0);
    let mut lanes = Vec::with_capacity(length * rows.len());
    for row in rows.iter_mut() {
        crate::dsp::append(&mut lanes, &row[..length]);
        row.drain(..length);
    }
    output.stretch(rows.len(), &lanes);
}

/// Files that were recorded together, each of one antenna.
pub struct SideBySide {
    files: Vec<(FileSource, Flow)>,
    rows: Vec<Vec<Complex32>>,
}

impl SideBySide {
    pub fn new(layouts: impl Iterator<Item = Layout>) -> Self {
        let files: Vec<_> = layouts
            .map(|layout| (FileSource::new(Layout { lanes: None, ..layout }), Flow::More))
            .collect();
        Self { rows: vec![Vec::new(); files.len()], files }
    }
}

impl Source for SideBySide {
    type Out = Samples;
    const FRAMED: bool = false;

    fn open(&mut self) -> Result<(), Error> {
        self.files.iter_mut().try_for_each(|(file, _)| file.open())
    }

    fn produce(&mut self, output: &mut Output<Complex32>) -> Result<Flow, Error> {
        for ((file, flow), row) in self.files.iter_mut().zip(&mut self.rows) {
            if row.is_empty() && *flow == Flow::More {
                *flow = file.read(std::slice::from_mut(row))?;
            }
        }
        let mut files = self.files.iter().zip(&self.rows);
        if let Some(((ended, _), _)) =
            files.find(|((_, flow), row)| *flow == Flow::End && row.is_empty())
        {
            if self.rows.iter().any(|row| !row.is_empty()) {
                warn_once(&format!(
                    "{} is shorter than the other antennas' files, so their rest is not read",
                    ended.layout.data.display()
                ));
            }
            return Ok(Flow::End);
        }
        give_common_part(&mut self.rows, output);
        Ok(Flow::More)
    }
}
