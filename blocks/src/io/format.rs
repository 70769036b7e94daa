//! How files store a complex sample: I, then Q.

use crate::dsp::{self, vectorised};
use crate::prelude::*;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Number {
    Float,
    /// Half the range is 1.
    Signed,
    /// The same, about the middle of the range.
    Unsigned,
}

/// The layout of one complex sample.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Format {
    pub number: Number,
    /// Of I, and of Q.
    pub width: usize,
    pub big_endian: bool,
}

impl Format {
    pub const CF32: Self = Self::little(Number::Float, 4);
    pub const CS16: Self = Self::little(Number::Signed, 2);
    pub const CS8: Self = Self::little(Number::Signed, 1);
    pub const CU8: Self = Self::little(Number::Unsigned, 1);

    pub const fn little(number: Number, width: usize) -> Self {
        Self { number, width, big_endian: false }
    }

    /// Takes `cs16` and its like, and SigMF's `ci16_be` and its like.
    pub fn named(name: &str) -> Result<Self, Error> {
        let lower = name.to_ascii_lowercase();
        let (body, big_endian) = lower
            .strip_suffix("_be")
            .map_or((lower.strip_suffix("_le").unwrap_or(&lower), false), |body| (body, true));
        let (number, width) = match body {
            "cf32" | "fc32" => (Number::Float, 4),
            "cf64" | "fc64" => (Number::Float, 8),
            "cs32" | "ci32" => (Number::Signed, 4),
            "cs16" | "ci16" | "sc16" => (Number::Signed, 2),
            "cs8" | "ci8" | "sc8" => (Number::Signed, 1),
            "cu32" => (Number::Unsigned, 4),
            "cu16" => (Number::Unsigned, 2),
            "cu8" => (Number::Unsigned, 1),
            _ => {
                return Err(Error::usage(format!("unknown sample format `{name:.40}`"))
                    .help("the formats are cf32, cs16, cs8, cu8 and SigMF's complex datatypes"));
            }
        };
        Ok(Self { number, width, big_endian: big_endian && width > 1 })
    }

    /// The `complex16` extensions count both parts.
    pub fn of_extension(extension: &str) -> Option<Self> {
        match extension.to_ascii_lowercase().as_str() {
            "cfile" | "complex" => Some(Self::CF32),
            "complex16s" | "c8" => Some(Self::CS8),
            "complex32s" | "c16" => Some(Self::CS16),
            "complex32u" => Some(Self::little(Number::Unsigned, 2)),
            "complex16u" | "data" => Some(Self::CU8),
            other => Self::named(other).ok(),
        }
    }

    /// Its name in SigMF.
    pub fn datatype(self) -> String {
        let letter = match self.number {
            Number::Float => 'f',
            Number::Signed => 'i',
            Number::Unsigned => 'u',
        };
        let order = if self.big_endian { "_be" } else { "_le" };
        format!("c{letter}{}{}", 8 * self.width, if self.width > 1 { order } else { "" })
    }

    pub fn bytes(self) -> usize {
        2 * self.width
    }

    fn full_scale(self) -> f64 {
        (1u64 << (8 * self.width - 1)) as f64
    }

    /// One part, in any format.
    fn read(self, raw: &[u8]) -> f32 {
        let add = |word: u64, byte: &u8| word << 8 | u64::from(*byte);
        let word =
            if self.big_endian { raw.iter().fold(0, add) } else { raw.iter().rev().fold(0, add) };
        match (self.number, self.width) {
            (Number::Float, 4) => f32::from_bits(word as u32),
            (Number::Float, _) => f64::from_bits(word) as f32,
            (Number::Signed, _) => {
                ((word ^ 1 << (8 * self.width - 1)) as f64 / self.full_scale() - 1.0) as f32
            }
            (Number::Unsigned, _) => (word as f64 / self.full_scale() - 1.0) as f32,
        }
    }

    fn write(self, part: f32, raw: &mut [u8]) {
        let whole = || {
            (f64::from(part) * self.full_scale())
                .round()
                .clamp(-self.full_scale(), self.full_scale() - 1.0) as i64
        };
        let word = match (self.number, self.width) {
            (Number::Float, 4) => part.to_bits().into(),
            (Number::Float, _) => f64::from(part).to_bits(),
            (Number::Signed, _) => whole() as u64,
            (Number::Unsigned, _) => (whole() + self.full_scale() as i64) as u64,
        };
        raw.copy_from_slice(&word.to_le_bytes()[..self.width]);
        if self.big_endian {
            raw.reverse();
        }
    }

    /// Appends the whole samples in `bytes`.
    pub fn decode(self, bytes: &[u8], samples: &mut Vec<Complex32>) {
        let (done, count) = (samples.len(), bytes.len() / self.bytes());
        if self == Format::CF32
            && cfg!(target_endian = "little")
            && let Ok(as_they_are) = bytemuck::try_cast_slice(&bytes[..count * self.bytes()])
        {
            return dsp::append(samples, as_they_are);
        }
        samples.resize(done + count, Complex32::ZERO);
        decode(self, bytes, dsp::parts_mut(&mut samples[done..]));
    }

    /// Appends the very bytes that `samples` were decoded from, those that are no numbers too.
    pub fn encode_exactly(self, samples: &[Complex32], bytes: &mut Vec<u8>) {
        match self {
            Self::CF32 => {
                bytes.extend(dsp::parts(samples).iter().flat_map(|part| part.to_le_bytes()))
            }
            _ => _ = self.encode(samples, 1.0, bytes),
        }
    }

    /// Appends `samples` times `gain`, and returns how many values were clipped.
    pub fn encode(self, samples: &[Complex32], gain: f32, bytes: &mut Vec<u8>) -> usize {
        let done = bytes.len();
        bytes.resize(done + samples.len() * self.bytes(), 0);
        encode(self, dsp::parts(samples), gain, &mut bytes[done..])
    }
}

impl Format {
    pub fn param() -> Param {
        Param::text("format", "cf32, cs16, cs8, cu8 or a complex SigMF datatype; from the file or its name if left out").optional()
    }

    pub fn given_to(config: &Config) -> Result<Option<Self>, Error> {
        let name = config.optional::<String>("format")?;
        name.map(|name| Self::named(&name).map_err(|error| config.blame("format", error)))
            .transpose()
    }
}

vectorised! {
    fn decode(format: Format, bytes: &[u8], parts: &mut [f32]) {
        let parts = parts.iter_mut();
        match format {
            Format::CF32 => parts.zip(bytes.as_chunks().0).for_each(|(part, raw)| *part = f32::from_le_bytes(*raw)),
            Format::CS16 => parts.zip(bytes.as_chunks().0).for_each(|(part, raw)| *part = f32::from(i16::from_le_bytes(*raw)) / 32_768.0),
            Format::CS8 => parts.zip(bytes).for_each(|(part, &raw)| *part = f32::from(raw as i8) / 128.0),
            Format::CU8 => parts.zip(bytes).for_each(|(part, &raw)| *part = f32::from(raw) / 128.0 - 1.0),
            _ => parts.zip(bytes.chunks_exact(format.width)).for_each(|(part, raw)| *part = format.read(raw)),
        }
    }

    fn encode(format: Format, parts: &[f32], gain: f32, bytes: &mut [u8]) -> usize {
        let whole = |part: f32, full: f32| dsp::nearest_small_integer((part * gain * full).clamp(-full, full - 1.0));
        match format {
            Format::CF32 => bytes.as_chunks_mut().0.iter_mut().zip(parts).for_each(|(raw, part)| *raw = (part * gain).to_le_bytes()),
            Format::CS16 => bytes.as_chunks_mut().0.iter_mut().zip(parts).for_each(|(raw, &part)| *raw = whole(part, 32_768.0).to_le_bytes()),
            Format::CS8 => bytes.iter_mut().zip(parts).for_each(|(raw, &part)| *raw = whole(part, 128.0) as u8),
            Format::CU8 => bytes.iter_mut().zip(parts).for_each(|(raw, &part)| *raw = (whole(part, 128.0) + 128) as u8),
            _ => bytes.chunks_exact_mut(format.width).zip(parts).for_each(|(raw, part)| format.write(part * gain, raw)),
        }
        if format.number == Number::Float { 0 } else { parts.iter().filter(|part| (*part * gain).abs() > 1.0).count() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_format_has_its_bytes() {
        let sample = [Complex32::new(0.5, -1.0)];
        let formats = [
            ("cf32", "0000003f000080bf"),
            ("cs16", "00400080"),
            ("cs8", "4080"),
            ("CU8", "c000"),
            ("ci16_be", "40008000"),
            ("cu32_le", "000000c000000000"),
            ("cf64_be", "3fe0000000000000bff0000000000000"),
        ];
        for (name, raw) in formats {
            let (format, mut bytes, mut samples) =
                (Format::named(name).unwrap(), Vec::new(), Vec::new());
            assert_eq!(format.encode(&sample, 1.0, &mut bytes), 0);
            format.decode(&bytes, &mut samples);
            assert_eq!((hex::encode(bytes).as_str(), &samples[..]), (raw, &sample[..]));
        }
    }

    #[test]
    fn integers_clip_rather_than_wrap() {
        let mut bytes = Vec::new();
        assert_eq!(Format::CS8.encode(&[Complex32::new(3.0, -3.0)], 1.0, &mut bytes), 2);
        assert_eq!(bytes, [0x7f, 0x80]);
    }
}
