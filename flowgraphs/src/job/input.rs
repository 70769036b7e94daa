//! The recording that a job reads.

use std::ops::Range;

use phyflow_blocks::{Opening, Recording};
use phyflow_runtime::{Error, Registry};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::words::Words;

/// Sample files, and how to read them.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Input {
    /// One file, or one for each antenna.
    pub paths: Vec<String>,
    /// Such as `cs16`; by default from the file or its name.
    pub format: Option<String>,
    /// One of the file's arrays, columns or recordings.
    pub variable: Option<String>,
    /// Takes the file as raw samples after a header of this length.
    pub skip_octets: Option<u64>,
    /// Reads only this channel, counted from 0.
    pub lane: Option<usize>,
    /// Exchanges I and Q.
    pub swap_iq: bool,
    /// Reads only from this second of the file on.
    pub from_seconds: Option<f64>,
    /// Reads only up to this second.
    pub to_seconds: Option<f64>,
}

impl Input {
    /// The whole recording, whatever the time span.
    pub fn open(&self, registry: &Registry) -> Result<Recording, Error> {
        let mut opening = Opening::default();
        (opening.format, opening.variable) = (self.format.clone(), self.variable.clone());
        (opening.skip_octets, opening.lane) = (self.skip_octets, self.lane);
        let open = |path| Ok(Recording::open_with(registry, path, &opening)?.swap_iq(self.swap_iq));
        let mut files = self.paths.iter().map(open);
        let first = files.next().unwrap_or_else(|| Err(Error::usage("name a file")))?;
        files.try_fold(first, |all, file| all.beside(file?))
    }

    pub(super) fn has_span(&self) -> bool {
        self.from_seconds.or(self.to_seconds).is_some()
    }

    /// The samples of the time span; none if there is no span.
    pub fn span_in(&self, file: &Recording, rate: f64) -> Result<Option<Range<u64>>, Error> {
        if !self.has_span() {
            return Ok(None);
        }
        if !file.data_path().is_file() {
            return Err(Error::usage("a time span needs a file, and cannot take a pipe"));
        }
        let (from, to) =
            (self.from_seconds.unwrap_or(0.0), self.to_seconds.unwrap_or(f64::INFINITY));
        let length = file.samples()?;
        let span = (from * rate).round() as u64..((to * rate).round() as u64).min(length);
        if from < 0.0 || span.is_empty() {
            let seconds = length as f64 / rate;
            return Err(Error::usage("the time span holds none of the recording")
                .help(format!("it must begin before it ends, and between 0 and {seconds:.6} s")));
        }
        Ok(Some(span))
    }

    /// `file` cut to the time span, with the sample of the file that it then begins at.
    pub(super) fn cut(&self, file: Recording, rate: f64) -> Result<(Recording, u64), Error> {
        match self.span_in(&file, rate)? {
            Some(span) => Ok((file.excerpt(span.clone())?, span.start)),
            None => Ok((file, 0)),
        }
    }

    /// All its flags but the files.
    pub(super) fn flags(&self, words: Words) -> Words {
        words
            .flag("--format", &self.format)
            .flag("--variable", &self.variable)
            .flag("--skip-octets", self.skip_octets)
            .flag("--lane", self.lane)
            .flag("--from", self.from_seconds)
            .flag("--to", self.to_seconds)
            .switch("--swap-iq", self.swap_iq)
    }
}
