//! How raw files store a sample: I, then Q, little-endian.

use std::path::Path;

use crate::dsp::{self, vectorised};
use crate::prelude::*;

/// The layout of one complex sample in a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SampleFormat {
    /// Two 32-bit floats.
    Cf32,
    /// Two signed 16-bit integers; 32768 is 1.
    Cs16,
    /// Two signed 8-bit integers; 128 is 1.
    Cs8,
    /// Two unsigned 8-bit integers; 128 is 0 and 256 is 1.
    Cu8,
}

const FORMATS: [(&str, SampleFormat); 4] = [
    ("cf32", SampleFormat::Cf32),
    ("cs16", SampleFormat::Cs16),
    ("cs8", SampleFormat::Cs8),
    ("cu8", SampleFormat::Cu8),
];

impl SampleFormat {
    pub(super) fn names() -> [&'static str; 4] {
        FORMATS.map(|(name, _)| name)
    }

    /// The name that flags and definitions use, which is also the usual extension.
    pub fn name(self) -> &'static str {
        FORMATS.iter().find(|(_, format)| *format == self).map_or("", |(name, _)| name)
    }

    /// The format that a file's extension stands for.
    pub fn of_path(path: &Path) -> Option<Self> {
        path.extension()?.to_str()?.parse().ok()
    }

    pub(super) fn bytes(self) -> usize {
        match self {
            SampleFormat::Cf32 => 8,
            SampleFormat::Cs16 => 4,
            SampleFormat::Cs8 | SampleFormat::Cu8 => 2,
        }
    }

    /// Appends the whole samples in `bytes`.
    pub(super) fn decode(self, bytes: &[u8], samples: &mut Vec<Complex32>) {
        let done = samples.len();
        samples.resize(done + bytes.len() / self.bytes(), Complex32::ZERO);
        decode(self, bytes, dsp::parts_mut(&mut samples[done..]));
    }

    /// Appends `samples` times `gain`, and returns how many values were clipped.
    pub(super) fn encode(self, samples: &[Complex32], gain: f32, bytes: &mut Vec<u8>) -> usize {
        let done = bytes.len();
        bytes.resize(done + samples.len() * self.bytes(), 0);
        encode(self, dsp::parts(samples), gain, &mut bytes[done..])
    }
}

vectorised! {
    fn decode(format: SampleFormat, bytes: &[u8], parts: &mut [f32]) {
        let parts = parts.iter_mut();
        match format {
            SampleFormat::Cf32 => parts.zip(bytes.as_chunks().0).for_each(|(part, raw)| *part = f32::from_le_bytes(*raw)),
            SampleFormat::Cs16 => parts.zip(bytes.as_chunks().0).for_each(|(part, raw)| *part = f32::from(i16::from_le_bytes(*raw)) / 32_768.0),
            SampleFormat::Cs8 => parts.zip(bytes).for_each(|(part, &raw)| *part = f32::from(raw as i8) / 128.0),
            SampleFormat::Cu8 => parts.zip(bytes).for_each(|(part, &raw)| *part = f32::from(raw) / 128.0 - 1.0),
        }
    }

    fn encode(format: SampleFormat, parts: &[f32], gain: f32, bytes: &mut [u8]) -> usize {
        let whole = |part: f32, full: f32| dsp::nearest_small_integer((part * gain * full).clamp(-full, full - 1.0));
        match format {
            SampleFormat::Cf32 => bytes.as_chunks_mut().0.iter_mut().zip(parts).for_each(|(raw, part)| *raw = (part * gain).to_le_bytes()),
            SampleFormat::Cs16 => bytes.as_chunks_mut().0.iter_mut().zip(parts).for_each(|(raw, &part)| *raw = whole(part, 32_768.0).to_le_bytes()),
            SampleFormat::Cs8 => bytes.iter_mut().zip(parts).for_each(|(raw, &part)| *raw = whole(part, 128.0) as u8),
            SampleFormat::Cu8 => bytes.iter_mut().zip(parts).for_each(|(raw, &part)| *raw = (whole(part, 128.0) + 128) as u8),
        }
        if format == SampleFormat::Cf32 { 0 } else { parts.iter().filter(|part| (*part * gain).abs() > 1.0).count() }
    }
}

impl std::str::FromStr for SampleFormat {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let found = FORMATS.iter().find(|(known, _)| known.eq_ignore_ascii_case(name));
        let unknown = || {
            Error::usage(format!("unknown sample format `{name}`"))
                .help(format!("the formats are {}", Self::names().join(", ")))
        };
        found.map(|(_, format)| *format).ok_or_else(unknown)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_format_has_its_bytes() {
        let sample = [Complex32::new(0.5, -1.0)];
        for (name, raw) in
            [("cf32", "0000003f000080bf"), ("cs16", "00400080"), ("cs8", "4080"), ("CU8", "c000")]
        {
            let (format, mut bytes, mut samples): (SampleFormat, _, _) =
                (name.parse().unwrap(), Vec::new(), Vec::new());
            assert_eq!(format.encode(&sample, 1.0, &mut bytes), 0);
            format.decode(&bytes, &mut samples);
            assert_eq!((hex::encode(bytes).as_str(), &samples[..]), (raw, &sample[..]));
        }
    }

    #[test]
    fn integers_clip_rather_than_wrap() {
        let mut bytes = Vec::new();
        assert_eq!(SampleFormat::Cs8.encode(&[Complex32::new(3.0, -3.0)], 1.0, &mut bytes), 2);
        assert_eq!(bytes, [0x7f, 0x80]);
    }
}
