//! MATLAB's .mat files, versions 4 to 7.

use std::path::Path;

use matfile::{MatFile, NumericData};
use num_complex::Complex64;

use super::super::format::{Format, Number};
use super::super::layout::{Allowance, Layout, read_whole};
use super::array::{Array, Element, choose, integer_scaling};
use super::npy::number;
use crate::prelude::*;

const HEADER: usize = 128;
const MOST_VARIABLES: usize = 10_000;
/// Types of data element, and classes of array.
const MATRIX: usize = 14;
const COMPRESSED: usize = 15;
const NUMERIC_CLASSES: std::ops::RangeInclusive<u8> = 6..=15;
const INT32_CLASS: u8 = 12;
const INT64_CLASS: u8 = 14;

fn word(bytes: &[u8], at: usize, big_endian: bool) -> Option<usize> {
    let raw = *bytes.get(at..)?.first_chunk()?;
    Some(if big_endian { u32::from_be_bytes(raw) } else { u32::from_le_bytes(raw) } as usize)
}

fn damaged(path: &Path) -> Error {
    Error::new(format!("{} is not a whole .mat file", path.display()))
        .help("save it again with save(..., '-v7')")
}

/// Version 4 is five numbers, a name and the elements, for each matrix.
fn version_4(mut file: &[u8]) -> Option<Vec<Array<'_>>> {
    let mut arrays = Vec::new();
    while !file.is_empty() && arrays.len() < MOST_VARIABLES {
        let big_endian = word(file, 0, false)? > 9999;
        let [kind, rows, columns, imaginary, name] =
            [0, 4, 8, 12, 16].map(|at| word(file, at, big_endian));
        let (kind, count, is_complex) = (kind?, rows?.checked_mul(columns?)?, imaginary? != 0);
        let (number_kind, width) = *[
            (Number::Float, 8),
            (Number::Float, 4),
            (Number::Signed, 4),
            (Number::Signed, 2),
            (Number::Unsigned, 2),
            (Number::Unsigned, 1),
        ]
        .get(kind / 10 % 10)
        .filter(|_| kind / 100 == 10 * usize::from(big_endian))?;
        let part = Format { number: number_kind, width, big_endian };
        let (name, rest) = file.get(20..)?.split_at_checked(name?)?;
        let data;
        (data, file) =
            rest.split_at_checked(count.checked_mul(width << usize::from(is_complex))?)?;
        let real = move |index: usize| number(part, &data[index * width..][..width]);
        let is_numeric = kind % 10 == 0;
        arrays.extend(is_numeric.then_some(Array {
            name: String::from_utf8_lossy(name).trim_end_matches('\0').into(),
            shape: vec![rows?, columns?],
            is_column_major: true,
            is_complex,
            scaling: match number_kind {
                Number::Float => (0.0, 1.0),
                kind => integer_scaling(width, kind == Number::Unsigned),
            },
            element: Box::new(move |index| {
                Complex64::new(real(index), if is_complex { real(count + index) } else { 0.0 })
            }),
        }));
    }
    Some(arrays)
}

/// Each numeric variable, and whether it is of the class int32. The library would expand a
/// compressed one without limit, and fails on int32, so it is given one plain variable at a time.
fn variables(path: &Path, file: &[u8]) -> Result<Vec<(MatFile, bool)>, Error> {
    let (big_endian, mut allowance) = (&file[HEADER - 2..HEADER] == b"MI", Allowance::new(path));
    let (mut at, mut variables) = (HEADER, Vec::new());
    while let (Some(kind), Some(size)) =
        (word(file, at, big_endian), word(file, at + 4, big_endian))
    {
        let whole = file.get(at..at + 8 + size).filter(|_| variables.len() < MOST_VARIABLES);
        let whole = whole.ok_or_else(|| damaged(path))?;
        at += 8 + if kind == COMPRESSED { size } else { size.next_multiple_of(8) };
        let mut plain = match kind {
            COMPRESSED => allowance.read(flate2::read::ZlibDecoder::new(&whole[8..]))?,
            _ => whole.to_vec(),
        };
        let is_matrix = word(&plain, 0, big_endian) == Some(MATRIX);
        let class = plain.get_mut(if big_endian { 19 } else { 16 });
        let Some(class) = class.filter(|class| is_matrix && NUMERIC_CLASSES.contains(class)) else {
            continue;
        };
        let is_int32 = *class == INT32_CLASS;
        *class = if is_int32 { INT64_CLASS } else { *class };
        let parse = || MatFile::parse(std::io::Read::chain(&file[..HEADER], &plain[..])).ok();
        variables.push((
            phyflow_runtime::guarded(parse).ok().flatten().ok_or_else(|| damaged(path))?,
            is_int32,
        ));
    }
    Ok(variables)
}

fn array(found: &matfile::Array, is_int32: bool) -> Option<Array<'_>> {
    macro_rules! of {
        ($($class:ident => $scaling:expr),*) => {
            match found.data() {
                $(NumericData::$class { real, imag } => {
                    let element: Element = Box::new(move |index| {
                        Complex64::new(real[index] as f64, imag.as_ref().map_or(0.0, |imag| imag[index] as f64))
                    });
                    (element, real.len(), imag.as_ref().map(Vec::len), $scaling)
                })*
            }
        };
    }
    let (signed, unsigned) =
        (|bytes| integer_scaling(bytes, false), |bytes| integer_scaling(bytes, true));
    let (element, reals, imaginaries, scaling) = of!(
        Int8 => signed(1), Int16 => signed(2), Int32 => signed(4), Int64 => signed(if is_int32 { 4 } else { 8 }),
        UInt8 => unsigned(1), UInt16 => unsigned(2), UInt32 => unsigned(4), UInt64 => unsigned(8),
        Single => (0.0, 1.0), Double => (0.0, 1.0)
    );
    let count = found.size().iter().try_fold(1, |count: usize, side| count.checked_mul(*side))?;
    (reals == count && imaginaries.is_none_or(|length| length == count)).then(|| Array {
        name: found.name().into(),
        shape: found.size().clone(),
        is_column_major: true,
        is_complex: imaginaries.is_some(),
        scaling,
        element,
    })
}

fn refuse_other_kinds(path: &Path, head: &[u8]) -> Result<(), Error> {
    let kind = match head {
        _ if head.starts_with(b"MATLAB 7.3") || head.starts_with(b"\x89HDF") => {
            "version 7.3, which is HDF5"
        }
        _ if head.starts_with(b"# Created by Octave") => "Octave's text format",
        _ => return Ok(()),
    };
    Err(Error::new(format!("{} is in {kind}, and only versions 4 to 7 are read", path.display()))
        .help("load it in MATLAB or Octave, and save it again with save('NAME.mat', 'x', '-v7')"))
}

pub fn look_into(path: &Path, variable: Option<&str>) -> Result<Layout, Error> {
    // A file of version 7.3 may be far too large to read, and its kind is the better reason.
    let head = Allowance::new(path)
        .read(std::io::Read::take(super::super::layout::open_file(path)?, 32))?;
    refuse_other_kinds(path, &head)?;
    let file = read_whole(path)?;
    if file.iter().take(4).any(|byte| *byte == 0) {
        return choose(path, &version_4(&file).ok_or_else(|| damaged(path))?, variable);
    }
    if !matches!(file.get(HEADER - 2..HEADER), Some(b"IM" | b"MI")) {
        return Err(damaged(path));
    }
    let variables = variables(path, &file)?;
    let arrays = variables
        .iter()
        .flat_map(|(file, is_int32)| file.arrays().iter().map(|found| array(found, *is_int32)));
    choose(path, &arrays.collect::<Option<Vec<_>>>().ok_or_else(|| damaged(path))?, variable)
}
