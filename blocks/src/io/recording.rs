//! A sample file that has been looked into: where its samples lie, and what it says of them.

use std::fs::File;
use std::ops::Range;
use std::path::{Path, PathBuf};

use phyflow_runtime::{Graph, Registry};

use super::file_name::{Container, FileName};
use super::file_source::FileSource;
use super::format::Format;
use super::{npy, sigmf, wav};
use crate::prelude::*;

/// Checks a further file that a recording names.
pub type Resolve<'a> = &'a dyn Fn(&Path) -> Result<PathBuf, Error>;

/// A file or a pipe of samples: raw, SigMF, WAV or .npy.
#[derive(Clone, Debug)]
pub struct Recording {
    /// The file that holds the samples; `-` for standard input.
    pub(super) data: PathBuf,
    pub(super) format: Format,
    /// The bytes that are samples. An end of `u64::MAX` is the end of the file.
    pub(super) pieces: Vec<Range<u64>>,
    /// Interleaved; the first is read.
    pub(super) channels: usize,
    pub(super) sample_rate: Option<f64>,
    pub(super) frequency: Option<f64>,
    /// SigMF's metadata.
    pub(super) meta: Option<serde_json::Value>,
}

pub(super) fn cannot_read(path: &Path, cause: std::io::Error) -> Error {
    match cause.kind() {
        std::io::ErrorKind::UnexpectedEof => {
            Error::new(format!("{} ends inside its header", path.display()))
        }
        _ => Error::io(format_args!("cannot read {}", path.display()), &cause),
    }
}

/// A container is read by seeking, which a pipe does not allow.
pub(super) fn open_file(path: &Path) -> Result<File, Error> {
    match path.metadata().map_err(|cause| cannot_read(path, cause))?.is_file() {
        true => File::open(path).map_err(|cause| cannot_read(path, cause)),
        false => Err(Error::new(format!("{} is not a plain file", path.display()))
            .help("a pipe carries raw samples")),
    }
}

impl Recording {
    pub(super) fn raw(data: &Path, format: Format, bytes: Range<u64>) -> Self {
        Self {
            data: data.into(),
            format,
            pieces: vec![bytes],
            channels: 1,
            sample_rate: None,
            frequency: None,
            meta: None,
        }
    }

    /// Reads the file's header, if its kind has one. `-` is standard input. `format`, such as `cs16`,
    /// overrides what the file or its name says. Of several recordings in a SigMF archive,
    /// `FILE.sigmf#NAME` picks one.
    pub fn open(
        registry: &Registry,
        path: impl AsRef<Path>,
        format: Option<&str>,
    ) -> Result<Self, Error> {
        Self::look_into(path.as_ref(), format.map(Format::named).transpose()?, &|path| {
            registry.resolve(path)
        })
    }

    /// Whether a file's name says that it holds samples.
    pub fn is_named_like(path: &Path) -> bool {
        let name = FileName::of(path);
        (name.container != Container::Raw || name.format.is_some())
            && path.extension().is_some_and(|end| end != "sigmf-data")
    }

    pub(super) fn look_into(
        given: &Path,
        format: Option<Format>,
        resolve: Resolve,
    ) -> Result<Self, Error> {
        let member = given
            .to_str()
            .and_then(|text| text.rsplit_once('#'))
            .filter(|(archive, _)| archive.ends_with(".sigmf"));
        let given = member.map_or(given, |(archive, _)| archive.as_ref());
        let (path, name) = (resolve(given)?, FileName::of(given));
        let mut pair = given.as_os_str().to_owned();
        pair.push(".sigmf-meta");
        let found = match name.container {
            Container::Wav => wav::look_into(&path),
            Container::Npy => npy::look_into(&path),
            Container::Sigmf => sigmf::look_into_pair(&given.with_extension("sigmf-meta"), resolve),
            Container::SigmfArchive => {
                sigmf::look_into_archive(&path, member.map(|(_, name)| name))
            }
            Container::Raw
                if !path.exists() && resolve(pair.as_ref()).is_ok_and(|meta| meta.is_file()) =>
            {
                sigmf::look_into_pair(pair.as_ref(), resolve)
            }
            Container::Raw => {
                match format.or(name.format).or((path == Path::new("-")).then_some(Format::CF32)) {
                    Some(format) => Ok(Self::raw(&path, format, 0..u64::MAX)),
                    None => Err(Error::usage(format!(
                        "the name {} does not tell the sample format",
                        given.display()
                    ))
                    .help("give --format cf32, cs16, cs8 or cu8")),
                }
            }
        }?;
        let (sample_rate, frequency) =
            (found.sample_rate.or(name.sample_rate), found.frequency.or(name.frequency));
        Ok(Self { format: format.unwrap_or(found.format), sample_rate, frequency, ..found })
    }

    /// Its sample rate in Hz, if the file or its name tells.
    pub fn sample_rate(&self) -> Option<f64> {
        self.sample_rate
    }

    /// The frequency of its centre in Hz, if the file or its name tells.
    pub fn frequency(&self) -> Option<f64> {
        self.frequency
    }

    /// Whether it is of a kind that tells its rate, as SigMF is, and yet does not.
    pub fn lacks_its_rate(&self) -> bool {
        self.meta.is_some() && self.sample_rate.is_none()
    }

    /// The file that holds the samples.
    pub fn data_path(&self) -> &Path {
        &self.data
    }

    /// A source of its samples, named `file`.
    pub fn source(&self) -> Graph {
        Graph::source("file", FileSource::new(self.clone()))
    }
}
