//! IQ WAV files: two channels, I on the left. RF64 keeps the sizes that do not fit in 32 bits.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;

use super::super::format::{Format, Number};
use super::super::layout::{Layout, cannot_read, open_file, warn_of_cut_off};
use crate::prelude::*;

const MOST_CHUNKS: usize = 1000;
const PCM: u64 = 1;
const FLOAT: u64 = 3;
const EXTENSIBLE: u64 = 0xfffe;
/// What the 32-bit sizes of a plain WAV file leave for samples.
pub const MOST_BYTES: u64 = u32::MAX as u64 - 64;

/// A little-endian number; 0 for what the chunk lacks.
fn number(bytes: &[u8], at: usize, width: usize) -> u64 {
    bytes
        .get(at..at + width)
        .unwrap_or(&[])
        .iter()
        .rev()
        .fold(0, |word, byte| word << 8 | u64::from(*byte))
}

fn head_of(file: &mut File, at: u64, most: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    file.seek(SeekFrom::Start(at))?;
    file.take(most).read_to_end(&mut bytes).map(|_| bytes)
}

fn format_of(chunk: &[u8]) -> Result<Format, String> {
    let tag =
        if number(chunk, 0, 2) == EXTENSIBLE { number(chunk, 24, 2) } else { number(chunk, 0, 2) };
    match (number(chunk, 2, 2), tag, number(chunk, 14, 2) as usize) {
        (2, PCM, 8) => Ok(Format::CU8),
        (2, PCM, bits @ (16 | 24 | 32)) => Ok(Format::little(Number::Signed, bits / 8)),
        (2, FLOAT, bits @ (32 | 64)) => Ok(Format::little(Number::Float, bits / 8)),
        (2, _, bits) => {
            Err(format!("its encoding, {tag} with {bits} bits, is neither PCM nor float"))
        }
        (channels, ..) => Err(format!("I and Q need two channels, and it has {channels}")),
    }
}

/// Whether the `rest` bytes after the samples begin like a chunk or an ID3 tag, and not like more samples.
fn is_trailer(head: &[u8], rest: u64) -> bool {
    let is_named =
        head.iter().take(4).all(|byte| byte.is_ascii_alphanumeric() || b" _".contains(byte));
    is_named && number(head, 4, 4) <= rest - 8
        || head.starts_with(b"ID3")
        || head.starts_with(b"TAG") && rest == 128
}

pub fn look_into(path: &Path) -> Result<Layout, Error> {
    let mut file = open_file(path)?;
    let length = file.metadata().map_err(|cause| cannot_read(path, cause))?.len();
    let mut read =
        |at, most| head_of(&mut file, at, most).map_err(|cause| cannot_read(path, cause));
    let invalid =
        |why: &str| Error::new(format!("{} is not an IQ WAV file: {why}", path.display()));
    if !matches!(
        read(0, 12)?.as_chunks::<4>().0,
        [
            [b'R', b'I', b'F', b'F'] | [b'R', b'F', b'6', b'4'] | [b'B', b'W', b'6', b'4'],
            _,
            [b'W', b'A', b'V', b'E']
        ]
    ) {
        return Err(invalid("it does not begin like one"));
    }
    let (mut at, mut layout, mut long_size, mut frequency, mut bytes) =
        (12, None, None, None, None);
    for _ in 0..MOST_CHUNKS {
        let chunk = if at < length { read(at, 8 + 64)? } else { Vec::new() };
        let Some((head, body)) = chunk.split_at_checked(8) else { break };
        let (mut size, start) = (number(head, 4, 4), at + 8);
        match &head[..4] {
            b"fmt " => {
                layout = Some((format_of(body).map_err(|why| invalid(&why))?, number(body, 4, 4)))
            }
            b"ds64" => long_size = Some(number(body, 8, 8)),
            // Some tools keep XML here, which a year in its place rules out.
            b"auxi" if (1990..2200).contains(&number(body, 0, 2)) => {
                frequency = Some(number(body, 32, 4) as f64).filter(|hz| *hz > 0.0)
            }
            b"data" => {
                // A recorder that was cut off, or that passed 4 GiB, leaves a size that is too small.
                if size == 0 && long_size.is_none() && length > start {
                    warn_of_cut_off(path);
                }
                let is_unknown = size == 0 || size == u64::from(u32::MAX) || length > 1 << 32;
                size = long_size.filter(|size| *size > 0).unwrap_or(if is_unknown {
                    length.saturating_sub(start)
                } else {
                    size
                });
                let after = start.saturating_add(size).saturating_add(size % 2);
                let rest = length.saturating_sub(after);
                if rest >= 8 && !is_trailer(&read(after, 8)?, rest) {
                    phyflow_runtime::warn_once(&format!(
                        "the header of {} gives {size} bytes of samples, but {} follow it; all are read",
                        path.display(),
                        length - start
                    ));
                    size = length - start;
                }
                bytes = Some(start..start.saturating_add(size));
            }
            _ => {}
        }
        at = start.saturating_add(size).saturating_add(size % 2);
    }
    let ((format, rate), bytes) =
        layout.zip(bytes).ok_or_else(|| invalid("it lacks the `fmt` or the `data` chunk"))?;
    Ok(Layout {
        sample_rate: (rate > 0).then_some(rate as f64),
        frequency,
        ..Layout::raw(path, format, bytes)
    })
}

/// What comes before `bytes` of samples; none for a format or a rate that WAV cannot hold.
pub fn header(format: Format, sample_rate: f64, bytes: u64) -> Option<Vec<u8>> {
    let (tag, block) =
        (if format.number == Number::Float { FLOAT } else { PCM }, format.bytes() as u64);
    let rate = u64::from(u32::try_from(sample_rate.round() as u64).ok()?);
    let header = header_of(tag, 2, block, rate, bytes);
    (format_of(&header[20..]) == Ok(format)).then_some(header)
}

/// For one channel of 16 bits.
pub fn audio_header(rate: u64, bytes: u64) -> Vec<u8> {
    header_of(PCM, 1, 2, rate, bytes)
}

/// `block` is the bytes of one sample of all channels.
fn header_of(tag: u64, channels: u64, block: u64, rate: u64, bytes: u64) -> Vec<u8> {
    let mut header = Vec::new();
    let fields = [
        ("RIFF", bytes + 36, 4),
        ("WAVEfmt ", 16, 4),
        ("", tag, 2),
        ("", channels, 2),
        ("", rate, 4),
        ("", rate * block, 4),
        ("", block, 2),
        ("", 8 * block / channels, 2),
        ("data", bytes, 4),
    ];
    for (label, value, width) in fields {
        header.extend(label.bytes().chain(value.to_le_bytes().into_iter().take(width)));
    }
    header
}
