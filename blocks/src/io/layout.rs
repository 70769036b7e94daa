//! Where the samples of a file lie, and what the file says of them.

use std::fs::File;
use std::io::Read;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use super::format::Format;
use crate::prelude::*;

/// The most bytes of a file that is read whole, and of what a compressed one expands to.
pub const MOST_BYTES_WHOLE: u64 = 1 << 30;

/// Checks a further file that a recording names.
pub type Resolve<'a> = &'a dyn Fn(&Path) -> Result<PathBuf, Error>;

/// A stretch of samples with its own tuning and time: one of SigMF's captures.
#[derive(Clone, Copy, Debug, Default)]
pub struct Stretch {
    pub start: u64,
    pub frequency: Option<f64>,
    /// Of its first sample, since 1970.
    pub time: Option<Duration>,
}

/// Bytes that are no longer in a file as they stand.
#[derive(Clone)]
pub struct Unpacked(pub Arc<Vec<u8>>);

impl std::fmt::Debug for Unpacked {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} bytes", self.0.len())
    }
}

#[derive(Clone, Debug)]
pub struct Layout {
    /// The file that holds the samples; `-` for standard input.
    pub data: PathBuf,
    /// Takes the place of that file's bytes.
    pub unpacked: Option<Unpacked>,
    pub format: Format,
    /// The bytes that are samples. An end of `u64::MAX` is the end of the file.
    pub pieces: Vec<Range<u64>>,
    /// Interleaved.
    pub channels: usize,
    /// How many of them are read, each as a lane; the first alone, with a warning, if none is given.
    pub lanes: Option<usize>,
    pub sample_rate: Option<f64>,
    /// Of the first stretch.
    pub frequency: Option<f64>,
    pub stretches: Vec<Stretch>,
    /// SigMF's metadata.
    pub meta: Option<serde_json::Value>,
    /// The SHA-512 that these bytes should have, in hex.
    pub digest: Option<(Range<u64>, String)>,
    pub swaps_iq: bool,
}

impl Layout {
    pub fn raw(data: &Path, format: Format, bytes: Range<u64>) -> Self {
        Self {
            data: data.into(),
            unpacked: None,
            format,
            pieces: vec![bytes],
            channels: 1,
            lanes: None,
            sample_rate: None,
            frequency: None,
            stretches: Vec::new(),
            meta: None,
            digest: None,
            swaps_iq: false,
        }
    }

    pub fn in_memory(data: &Path, format: Format, bytes: Vec<u8>) -> Self {
        let all = 0..bytes.len() as u64;
        Self { unpacked: Some(Unpacked(bytes.into())), ..Self::raw(data, format, all) }
    }
}

pub fn cannot_read(path: &Path, cause: std::io::Error) -> Error {
    match cause.kind() {
        std::io::ErrorKind::UnexpectedEof => Error::new(format!("{} is cut short", path.display())),
        _ => Error::io(format_args!("cannot read {}", path.display()), &cause),
    }
}

/// A container is read by seeking, which a pipe does not allow.
pub fn open_file(path: &Path) -> Result<File, Error> {
    match path.metadata().map_err(|cause| cannot_read(path, cause))?.is_file() {
        true => File::open(path).map_err(|cause| cannot_read(path, cause)),
        false => Err(Error::new(format!("{} is not a plain file", path.display()))
            .help("a pipe carries raw samples")),
    }
}

pub fn too_large(path: &Path) -> Error {
    Error::new(format!("{} holds more than the {} MiB that can be read whole", path.display(), MOST_BYTES_WHOLE >> 20))
        .help("save it as raw samples, uncompressed SigMF or a complex .npy vector, which may have any size")
}

/// How much more of one file may be held in memory.
pub struct Allowance<'a> {
    pub path: &'a Path,
    pub left: u64,
}

impl<'a> Allowance<'a> {
    pub fn new(path: &'a Path) -> Self {
        Self { path, left: MOST_BYTES_WHOLE }
    }

    pub fn read(&mut self, from: impl Read) -> Result<Vec<u8>, Error> {
        let mut bytes = Vec::new();
        from.take(self.left + 1)
            .read_to_end(&mut bytes)
            .map_err(|cause| cannot_read(self.path, cause))?;
        self.left =
            self.left.checked_sub(bytes.len() as u64).ok_or_else(|| too_large(self.path))?;
        Ok(bytes)
    }
}

pub fn read_whole(path: &Path) -> Result<Vec<u8>, Error> {
    let file = open_file(path)?;
    if file.metadata().is_ok_and(|file| file.len() > MOST_BYTES_WHOLE) {
        return Err(too_large(path));
    }
    Allowance::new(path).read(file)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_endless_source_is_refused_at_the_limit_which_all_members_share() {
        let mut allowance = Allowance { path: "a.npz".as_ref(), left: 1000 };
        assert_eq!(allowance.read(&[0u8; 600][..]).unwrap().len(), 600);
        assert!(allowance.read(&[0u8; 600][..]).unwrap_err().message().contains("read whole"));
        assert!(allowance.read(std::io::repeat(0)).is_err());
    }
}
