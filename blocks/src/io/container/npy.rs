//! NumPy's .npy and .npz files.

use std::path::Path;

use super::super::format::{Format, Number};
use super::super::layout::{Layout, cannot_read, open_file, warn_of_cut_off};
use super::super::packing::{Packing, Unpacker};
use super::super::planes::Plane;
use super::array::{Array, choose};
use super::zip_file::{self, Member};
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

    /// Whether its bytes are those of a raw file.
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

    /// None unless the member is an array of numbers.
    fn of_member(path: &Path, member: &Member) -> Result<Option<Self>, Error> {
        let head = Unpacker::open(path, member.packing)
            .and_then(|mut bytes| bytes.bytes_at(member.start, member.size.min(1 << 17)));
        Ok(Self::of(&head.map_err(|cause| cannot_read(path, cause))?))
    }

    /// Lengthens a complex array by the samples that follow it in a file of `size` bytes, as they do if its
    /// writer was cut off. False if none do.
    fn take_in_the_rest(&mut self, path: &Path, size: u64) -> std::io::Result<bool> {
        let (axis, across) = match self.shape[..] {
            [_] => (0, 1),
            [rows @ 1..=1024, _] if self.is_column_major => (1, rows),
            _ => return Ok(false),
        };
        let (end, step) = ((self.start + self.bytes) as u64, across * self.part.bytes());
        let more = size.saturating_sub(end) as usize / step;
        // NumPy can save one array after another.
        if !self.is_complex
            || more == 0
            || Unpacker::open(path, Packing::None)?.bytes_at(end, 6)? == b"\x93NUMPY"
        {
            return Ok(false);
        }
        (self.shape[axis], self.bytes) = (self.shape[axis] + more, self.bytes + more * step);
        Ok(true)
    }

    fn array(self, path: &Path, member: &Member) -> Result<Array, Error> {
        if (self.start + self.bytes) as u64 > member.size {
            return Err(Error::new(format!(
                "{} is cut short: it holds fewer numbers than its header says",
                path.display()
            )));
        }
        let numbers = Plane::new(member.packing, member.start + self.start as u64, self.part);
        Ok(Array {
            name: member.name.trim_end_matches(".npy").into(),
            shape: self.shape,
            is_column_major: self.is_column_major,
            real: numbers.every(0, 1 + usize::from(self.is_complex)),
            imaginary: self.is_complex.then(|| numbers.every(1, 2)),
        })
    }
}

pub fn look_into(path: &Path) -> Result<Layout, Error> {
    let size = open_file(path)?.metadata().map_err(|cause| cannot_read(path, cause))?.len();
    let whole = Member { name: "its array".into(), packing: Packing::None, start: 0, size };
    let mut found = Description::of_member(path, &whole)?.ok_or_else(|| {
        Error::new(format!("{} is not a .npy file of numbers", path.display()))
            .help("save a complex vector, or real numbers in two columns or two rows")
    })?;
    if found.take_in_the_rest(path, size).map_err(|cause| cannot_read(path, cause))? {
        warn_of_cut_off(path);
    }
    if let Some(channels) = found.is_interleaved().then_some(1).or(found.interleaved_channels()) {
        let bytes = found.start as u64..(found.start + found.bytes) as u64;
        return Ok(Layout { channels, ..Layout::raw(path, found.part, bytes) });
    }
    choose(path, &[found.array(path, &whole)?], Some(&whole.name))
}

pub fn look_into_zipped(path: &Path, variable: Option<&str>) -> Result<Layout, Error> {
    let mut arrays = Vec::new();
    for member in zip_file::members(path, |name| name.ends_with(".npy"))? {
        if let Some(found) = Description::of_member(path, &member)? {
            arrays.push(found.array(path, &member)?);
        }
    }
    choose(path, &arrays, variable)
}
