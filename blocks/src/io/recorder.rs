//! Writes samples as a raw, SigMF, WAV or .npy file.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use phyflow_runtime::{Files, Graph, Registry, Sink};
use serde_json::{Value as Json, json};

use super::container::{npy, sigmf, sigmf_archive, wav};
use super::file_name::{Compression, Container, FileName};
use super::format::{Format, Number};
use super::layout::Resolve;
use super::recording::Recording;
use super::writer::Writer;
use crate::interleave::matrix::transpose;
use crate::prelude::*;

/// Puts a burst of unit power 12 dB below full scale, which leaves room for OFDM's peaks.
const INTEGER_GAIN: f32 = 0.25;
const MOST_ANNOTATIONS: usize = 1_000_000;

pub fn block_types() -> Vec<BlockType> {
    let hertz =
        |name: &str, doc: &str| Param::number(name, doc).range(0, 1e13).unit("Hz").optional();
    let sink = BlockType::new("file_sink", "Writes samples to a raw, SigMF, WAV or .npy file, or to a pipe; SigMF gets an annotation for each frame")
        .param(Param::text("path", "The file; - for standard output"))
        .param(Format::param())
        .param(Param::number("gain", "Scales the samples; 1 for floats and 0.25 of full scale for integers if left out").range(0, 1e12).optional())
        .params([hertz("sample_rate", "For SigMF, and needed for WAV").wire_rate(), hertz("frequency", "Of the centre, for SigMF")])
        .sink(|config: &Config| {
            let mut recorder = Recorder::at(config.get::<String>("path")?.as_ref(), Format::given_to(config)?, &config.resolver()).map_err(|error| config.blame("path", error))?;
            recorder.gain = config.optional("gain")?.unwrap_or(recorder.gain);
            let recorder = recorder.tuned(config.optional("sample_rate")?, config.optional("frequency")?);
            recorder.paths().for_each(|path| config.will_write(path));
            recorder.header().map(|_| recorder)
        });
    vec![sink]
}

/// Where notes on a [`Recorder`]'s samples are gathered. Only SigMF keeps them.
#[derive(Clone, Default)]
pub struct Annotations(Option<Arc<Mutex<Vec<Json>>>>);

impl Annotations {
    /// Notes `count` samples from `start` on. `band` is their lowest and highest frequency.
    pub fn add(
        &self,
        start: u64,
        count: u64,
        label: &str,
        comment: &str,
        band: Option<(f64, f64)>,
    ) {
        let Some(mut notes) =
            self.0.as_ref().map(|notes| notes.lock().unwrap_or_else(PoisonError::into_inner))
        else {
            return;
        };
        let mut note = json!({ "core:sample_start": start, "core:sample_count": count, "core:label": label, "core:comment": comment, "core:generator": "phyflow" });
        if let Some((low, high)) = band {
            (note["core:freq_lower_edge"], note["core:freq_upper_edge"]) =
                (low.into(), high.into());
        }
        if notes.len() + 1 == MOST_ANNOTATIONS {
            phyflow_runtime::warn_once(&format!(
                "only the first {MOST_ANNOTATIONS} frames are annotated"
            ));
        }
        if notes.len() < MOST_ANNOTATIONS {
            notes.push(note);
        }
    }
}

/// A sample file that is yet to be written.
pub struct Recorder {
    container: Container,
    writer: Writer,
    /// Of a SigMF pair.
    meta_path: Option<PathBuf>,
    format: Format,
    gain: f32,
    sample_rate: Option<f64>,
    frequency: Option<f64>,
    earlier: Option<Json>,
    annotations: Annotations,
    /// Of each channel.
    samples: u64,
    channels: usize,
    interleaved: Vec<Complex32>,
    clipped: usize,
    is_finished: bool,
    bytes: Vec<u8>,
}

impl Recorder {
    /// The name gives the kind of file and, without `format`, that too. `-` is standard output.
    pub fn new(
        registry: &Registry,
        path: impl AsRef<Path>,
        format: Option<&str>,
    ) -> Result<Self, Error> {
        Self::at(path.as_ref(), format.map(Format::named).transpose()?, &|path| {
            registry.resolve(path)
        })
    }

    fn at(path: &Path, format: Option<Format>, resolve: Resolve) -> Result<Self, Error> {
        let FileName { container, format: named, sample_rate, frequency } = FileName::of(path);
        // With a format, a name such as `a.txt` has always meant raw samples.
        let container = if container == Container::Text && format.is_some() {
            Container::Raw
        } else {
            container
        };
        if container.has_names() && container != Container::SigmfArchive(Compression::None) {
            return Err(Error::usage(format!(
                "files such as {} are read, but not written",
                path.display()
            ))
            .help("end the name in .cf32, .cs16, .sigmf-meta, .sigmf, .wav or .npy"));
        }
        let usual = match container {
            Container::Raw if path != Path::new("-") => named,
            Container::Wav => Some(Format::CS16),
            _ => Some(Format::CF32),
        };
        let format = format.or(usual).ok_or_else(|| {
            Error::usage(format!("the name {} does not tell the sample format", path.display()))
                .help("give --format cf32, cs16, cs8 or cu8")
        })?;
        let is_pair = container == Container::Sigmf;
        Ok(Self {
            writer: Writer::new(resolve(&if is_pair {
                path.with_extension("sigmf-data")
            } else {
                path.into()
            })?),
            meta_path: is_pair.then(|| resolve(&path.with_extension("sigmf-meta"))).transpose()?,
            gain: if format.number == Number::Float { 1.0 } else { INTEGER_GAIN },
            annotations: Annotations(
                (is_pair || matches!(container, Container::SigmfArchive(_))).then(Arc::default),
            ),
            earlier: None,
            samples: 0,
            channels: 1,
            interleaved: Vec::new(),
            clipped: 0,
            is_finished: false,
            bytes: Vec::new(),
            container,
            format,
            sample_rate,
            frequency,
        })
    }

    /// Sets the rate and the centre, in Hz, that it tells its readers. None keeps what its name says.
    #[must_use]
    pub fn tuned(self, sample_rate: Option<f64>, frequency: Option<f64>) -> Self {
        Self {
            sample_rate: sample_rate.or(self.sample_rate),
            frequency: frequency.or(self.frequency),
            ..self
        }
    }

    /// Makes it a copy of `recording`: in the same format, at the same level and with its metadata.
    #[must_use]
    pub fn copy_of(self, recording: &Recording) -> Self {
        let recording = &recording.layout;
        let format = Format::named(&recording.format.datatype()).unwrap_or(Format::CF32);
        Self { format, gain: 1.0, earlier: recording.meta.clone(), ..self }
            .tuned(recording.sample_rate, recording.frequency)
    }

    /// Refuses several channels, unless its kind of file can hold them. It takes as many as its input has lanes.
    pub fn must_hold(&self, channels: usize) -> Result<(), Error> {
        if channels == 1 || self.annotations.0.is_some() || self.container == Container::Npy {
            return Ok(());
        }
        Err(Error::usage(format!(
            "{} can hold one antenna, not {channels}",
            self.writer.path().display()
        ))
        .help("end the name in .sigmf-meta, .sigmf or .npy, or name one file for each antenna"))
    }

    /// The rate that it was given, or that its name says.
    pub fn sample_rate(&self) -> Option<f64> {
        self.sample_rate
    }

    /// The files that it writes.
    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        [self.writer.path()].into_iter().chain(self.meta_path.as_deref())
    }

    /// Where to note frames; none unless it is SigMF.
    pub fn annotations(&self) -> Option<Annotations> {
        self.annotations.0.is_some().then(|| self.annotations.clone())
    }

    /// A sink that writes it, named `file`.
    pub fn sink(self) -> Result<Graph, Error> {
        let files = Files::default().writing(self.paths());
        self.header().map(|_| Graph::sink("file", self).with_files(files))
    }

    /// The same for one file of each lane. A single file takes them all.
    pub fn sink_of_each_lane(mut files: Vec<Self>) -> Result<Graph, Error> {
        if files.len() == 1 {
            return files.remove(0).sink();
        }
        files.iter().try_for_each(|file| file.header().map(drop))?;
        let written = Files::default().writing(files.iter().flat_map(Self::paths));
        Ok(Graph::sink("file", OneForEachLane(files)).with_files(written))
    }

    fn data_bytes(&self) -> u64 {
        self.samples * (self.channels * self.format.bytes()) as u64
    }

    /// What stands before the samples so far. Its length never changes.
    fn header(&self) -> Result<Vec<u8>, Error> {
        match self.container {
            Container::Wav => self.sample_rate.and_then(|rate| wav::header(self.format, rate, self.data_bytes())).ok_or_else(|| {
                Error::usage("a WAV file needs a sample rate below 4.29 GHz, and holds cu8, cs16, cs32, cf32 or cf64")
            }),
            Container::Npy if self.channels > 1 => Ok(npy::header_of_channels(self.channels, self.samples)),
            Container::Npy if self.format == Format::CF32 => Ok(npy::header("<c8", &format!("{},", self.samples))),
            Container::Npy => Err(Error::usage("a .npy file is written as cf32")),
            Container::SigmfArchive(_) => sigmf_archive::front(self.writer.path(), (&self.metadata(None), self.is_finished), self.data_bytes()),
            _ => Ok(Vec::new()),
        }
    }

    fn write_metadata(&mut self) -> Result<(), Error> {
        let Some(notes) = &self.annotations.0 else { return Ok(()) };
        let mut notes = std::mem::take(&mut *notes.lock().unwrap_or_else(PoisonError::into_inner));
        notes.retain(|note| note["core:sample_start"].as_u64() < Some(self.samples));
        for note in &mut notes {
            let [start, count] = ["core:sample_start", "core:sample_count"]
                .map(|key| note[key].as_u64().unwrap_or(0));
            note["core:sample_count"] = count.min(self.samples - start).into();
        }
        let text = self.metadata(Some(notes));
        match &self.meta_path {
            Some(path) => write_whole(path, &text),
            None => self.writer.write(&sigmf_archive::back(
                self.writer.path(),
                self.data_bytes(),
                &text,
            )?),
        }
    }

    /// Without `notes`, that of a recording which is still being written.
    fn metadata(&self, notes: Option<Vec<Json>>) -> String {
        let mut meta = sigmf::metadata(
            self.earlier.as_ref(),
            self.format,
            self.sample_rate,
            self.frequency,
            notes,
        );
        if self.channels > 1 {
            meta["global"]["core:num_channels"] = self.channels.into();
        }
        format!("{meta:#}\n")
    }

    /// Writes what a reader needs if the recording is cut off from here on.
    fn keep_readable(&mut self) -> Result<(), Error> {
        match self.meta_path.as_ref().filter(|_| self.samples == 0) {
            Some(path) => write_whole(path, &self.metadata(None)),
            None => self.writer.rewrite_header(&self.header()?),
        }
    }
}

fn write_whole(path: &Path, text: &str) -> Result<(), Error> {
    std::fs::write(path, text)
        .map_err(|cause| Error::io(format_args!("cannot write {}", path.display()), &cause))
}

impl Sink for Recorder {
    type In = Samples;

    fn knows_lanes(&self) -> bool {
        true
    }

    fn open(&mut self) -> Result<(), Error> {
        let header = self.header()?;
        self.writer.open().and_then(|()| self.writer.write(&header))?;
        self.keep_readable()
    }

    fn write(&mut self, frame: Option<&Frame>, samples: &[Complex32]) -> Result<(), Error> {
        let lanes = frame.map_or(1, Frame::lanes);
        if lanes != self.channels && self.samples > 0 {
            return Err(Error::new(format!(
                "its input goes from {} lanes to {lanes}",
                self.channels
            )));
        }
        self.must_hold(lanes)?;
        self.channels = lanes;
        if self.writer.is_header_due() {
            self.keep_readable()?;
        }
        let length = samples.len() / lanes;
        if self.container == Container::Wav
            && self.data_bytes() + (samples.len() * self.format.bytes()) as u64 > wav::MOST_BYTES
        {
            return Err(Error::new(format!(
                "{} is full: a WAV file holds 4 GiB",
                self.writer.path().display()
            ))
            .help("write SigMF or raw samples"));
        }
        if let Some(frame) =
            frame.filter(|frame| self.annotations.0.is_some() && !frame.is_stretch())
        {
            self.annotations.add(
                self.samples,
                length as u64,
                &format!("frame {}", frame.id()),
                "",
                None,
            );
        }
        self.bytes.clear();
        if lanes > 1 {
            self.interleaved.resize(samples.len(), Complex32::ZERO);
            transpose(samples, length, 1, &mut self.interleaved);
        }
        let samples = if lanes > 1 { &self.interleaved } else { samples };
        self.clipped += self.format.encode(samples, self.gain, &mut self.bytes);
        self.samples += length as u64;
        self.writer.write(&self.bytes)
    }

    fn flush(&mut self) -> Result<(), Error> {
        self.writer.flush()
    }

    fn close(&mut self) -> Result<(), Error> {
        if self.clipped > 0 {
            phyflow_runtime::warn_once(&format!(
                "{} values were clipped in {}; lower the gain",
                self.clipped,
                self.writer.path().display()
            ));
        }
        self.write_metadata()?;
        self.is_finished = true;
        self.writer.rewrite_header(&self.header()?)
    }
}

struct OneForEachLane(Vec<Recorder>);

impl Sink for OneForEachLane {
    type In = Samples;

    fn knows_lanes(&self) -> bool {
        true
    }

    fn open(&mut self) -> Result<(), Error> {
        self.0.iter_mut().try_for_each(Recorder::open)
    }

    fn write(&mut self, frame: Option<&Frame>, samples: &[Complex32]) -> Result<(), Error> {
        let (lanes, files) = (frame.map_or(1, Frame::lanes), self.0.len());
        if lanes != files {
            return Err(Error::new(format!("it has {files} files for {lanes} lanes")));
        }
        let lanes = samples.chunks((samples.len() / lanes).max(1));
        self.0.iter_mut().zip(lanes).try_for_each(|(file, lane)| file.write(None, lane))
    }

    fn flush(&mut self) -> Result<(), Error> {
        self.0.iter_mut().try_for_each(Recorder::flush)
    }

    fn close(&mut self) -> Result<(), Error> {
        self.0.iter_mut().map(Recorder::close).fold(Ok(()), Result::and)
    }
}
