//! NumPy's .npy and .npz files.

use std::io::Read;
use std::path::Path;

use num_complex::Complex64;

use super::super::format::{Format, Number};
use super::super::layout::{Layout, cannot_read, open_file, read_whole};
use super::array::{Array, choose, integer_scaling};
use super::zip_file;
use crate::interleave::matrix::transpose;
use crate::prelude::*;

/// Leaves room for any shape, so that the header can be rewritten once the length is known.
const HEADER_BYTES: usize = 128;

/// NumPy's name for the items of a port.
pub fn dtype<T: ItemType>() -> &'static str {
    match size_of::<T::Item>() {
        1 => "|u1",
        4 => "<f4",
        _ => "<c8",
    }
}

pub fn header(dtype: &str, shape: &str) -> Vec<u8> {
    header_in_order(dtype, shape, "False")
}

/// For one row of each channel, whose samples are stored interleaved.
pub fn header_of_channels(channels: usize, samples: u64) -> Vec<u8> {
    header_in_order("<c8", &format!("{channels}, {samples}"), "True")
}

fn header_in_order(dtype: &str, shape: &str, is_fortran: &str) -> Vec<u8> {
    let description =
        format!("{{'descr': '{dtype}', 'fortran_order': {is_fortran}, 'shape': ({shape}), }}");
    let padded = format!("{description:0$}\n", HEADER_BYTES - 11);
    [b"\x93NUMPY\x01\x00", &(padded.len() as u16).to_le_bytes()[..], padded.as_bytes()].concat()
}

/// What a file's header says of its array.
struct Description {
    /// Of the first element.
    start: usize,
    shape: Vec<usize>,
    is_column_major: bool,
    is_complex: bool,
    /// Of a real number, or of each part of a complex one.
    part: Format,
    bytes: usize,
}

impl Description {
    /// None unless it is an array of numbers.
    fn of(head: &[u8]) -> Option<Self> {
        let (start, length) = match head.strip_prefix(b"\x93NUMPY")? {
            [1, _, low, high, ..] => (10, u16::from_le_bytes([*low, *high])),
            [2 | 3, _, low, high, 0, 0, ..] => (12, u16::from_le_bytes([*low, *high])),
            _ => return None,
        };
        let text = head.get(start..start + usize::from(length))?;
        let text = str::from_utf8(text).ok()?.replace(' ', "").replace('"', "'");
        let between =
            |before: &str, after: char| Some(text.split_once(before)?.1.split_once(after)?.0);
        let sides = between("'shape':(", ')')?.split(',').filter(|side| !side.is_empty());
        let shape: Vec<usize> =
            sides.map(|side| side.trim_end_matches('L').parse().ok()).collect::<Option<_>>()?;
        let (order, kind) = between("'descr':'", '\'')?.split_at_checked(1)?;
        let (letter, size) = kind.split_at_checked(1)?;
        let (number, width) = match (letter, size.parse().ok()?) {
            ("c", size @ (8 | 16 | 32)) => (Number::Float, size / 2),
            ("f", size @ (2 | 4 | 8 | 16)) => (Number::Float, size),
            ("i", size @ (1 | 2 | 4 | 8)) => (Number::Signed, size),
            ("u", size @ (1 | 2 | 4 | 8)) => (Number::Unsigned, size),
            _ => return None,
        };
        let is_complex = letter == "c";
        let element: usize = width << usize::from(is_complex);
        Some(Self {
            start: start + usize::from(length),
            bytes: shape.iter().try_fold(element, |bytes, side| {
                bytes.checked_mul(*side).filter(|bytes| *bytes < 1 << 60)
            })?,
            is_column_major: text.contains("'fortran_order':True"),
            part: Format { number, width, big_endian: order == ">" && width > 1 },
            is_complex,
            shape,
        })
    }

    /// Whether its bytes are those of a raw file, which need not be read whole.
    fn is_interleaved(&self) -> bool {
        let long: Vec<_> = self.shape.iter().filter(|side| **side != 1).collect();
        let is_raw = matches!(
            (self.part.number, self.part.width),
            (Number::Float, 4 | 8) | (Number::Signed | Number::Unsigned, ..=4)
        );
        is_raw
            && match long[..] {
                [] | [_] => self.is_complex,
                [_, 2] if !self.is_column_major => !self.is_complex,
                [2, (3..)] if self.is_column_major => !self.is_complex,
                _ => false,
            }
    }

    /// How many complex channels it has, if their samples are interleaved.
    fn interleaved_channels(&self) -> Option<usize> {
        let [rows, columns] = self.shape[..] else { return None };
        let (channels, samples) =
            if self.is_column_major { (rows, columns) } else { (columns, rows) };
        (self.is_complex
            && self.part.width <= 8
            && (2..=1024).contains(&channels)
            && channels < samples)
            .then_some(channels)
    }

    /// The channels and their samples in turn, if it holds a row of `complex64` for each antenna.
    fn interleave(&self, file: &[u8]) -> Option<(usize, Vec<u8>)> {
        let [channels @ 2..=1024, length] = self.shape[..] else { return None };
        let is_usual = self.is_complex && self.part == Format::CF32 && !self.is_column_major;
        let rows = file
            .get(self.start..self.start + self.bytes)
            .filter(|_| is_usual && channels < length)?;
        let mut samples = vec![[0; 8]; channels * length];
        transpose(rows.as_chunks().0, length, 1, &mut samples);
        Some((channels, samples.into_flattened()))
    }

    fn array<'a>(self, name: &str, file: &'a [u8], path: &Path) -> Result<Array<'a>, Error> {
        let Self { part, is_complex, .. } = self;
        let data = file.get(self.start..self.start + self.bytes).ok_or_else(|| {
            Error::new(format!(
                "{} is cut short: it holds fewer numbers than its header says",
                path.display()
            ))
        })?;
        let real = move |index: usize| number(part, &data[index * part.width..][..part.width]);
        Ok(Array {
            name: name.into(),
            shape: self.shape,
            is_column_major: self.is_column_major,
            is_complex,
            scaling: match part.number {
                Number::Float => (0.0, 1.0),
                number => integer_scaling(part.width, number == Number::Unsigned),
            },
            element: Box::new(move |index| match is_complex {
                true => Complex64::new(real(2 * index), real(2 * index + 1)),
                false => real(index).into(),
            }),
        })
    }
}

/// One number, unscaled.
pub(super) fn number(part: Format, raw: &[u8]) -> f64 {
    let add = |word: u128, byte: &u8| word << 8 | u128::from(*byte);
    let word =
        if part.big_endian { raw.iter().fold(0, add) } else { raw.iter().rev().fold(0, add) };
    let unused = 128 - 8 * part.width as u32;
    match (part.number, part.width) {
        (Number::Float, 2) => half::f16::from_bits(word as u16).to_f64(),
        (Number::Float, 4) => f32::from_bits(word as u32).into(),
        (Number::Float, 8) => f64::from_bits(word as u64),
        // x86's long double: 64 bits of mantissa, 15 of exponent and the sign.
        (Number::Float, _) => {
            let (exponent, sign) =
                ((word >> 64) as i32 & 0x7fff, if word >> 79 & 1 == 1 { -1.0 } else { 1.0 });
            sign * word as u64 as f64 * 2f64.powi(exponent - 16_446)
        }
        (Number::Signed, _) => ((word << unused) as i128 >> unused) as f64,
        (Number::Unsigned, _) => word as f64,
    }
}

pub fn look_into(path: &Path) -> Result<Layout, Error> {
    let mut head = Vec::new();
    open_file(path)?
        .take(1 << 17)
        .read_to_end(&mut head)
        .map_err(|cause| cannot_read(path, cause))?;
    let found = Description::of(&head).ok_or_else(|| {
        Error::new(format!("{} is not a .npy file of numbers", path.display()))
            .help("save a complex vector, or real numbers in two columns or two rows")
    })?;
    if let Some(channels) = found.is_interleaved().then_some(1).or(found.interleaved_channels()) {
        let bytes = found.start as u64..(found.start + found.bytes) as u64;
        return Ok(Layout { channels, ..Layout::raw(path, found.part, bytes) });
    }
    let file = read_whole(path)?;
    if let Some((channels, bytes)) = found.interleave(&file) {
        return Ok(Layout { channels, ..Layout::in_memory(path, Format::CF32, bytes) });
    }
    choose(path, &[found.array("its array", &file, path)?], Some("its array"))
}

pub fn look_into_zipped(path: &Path, variable: Option<&str>) -> Result<Layout, Error> {
    let members = zip_file::members(path, |name| name.ends_with(".npy"))?;
    let arrays = members.iter().filter_map(|(name, file)| {
        Some(Description::of(file)?.array(name.trim_end_matches(".npy"), file, path))
    });
    choose(path, &arrays.collect::<Result<Vec<_>, _>>()?, variable)
}
