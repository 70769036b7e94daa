//! NumPy's .npy files.

use std::io::Read;
use std::path::Path;

use phyflow_runtime::{Field, FieldKind, Sink};

use super::format::{Format, Number};
use super::recording::{Recording, cannot_read, open_file};
use super::writer::Writer;
use crate::prelude::*;

/// Leaves room for any shape, so that the header can be rewritten once the length is known.
const HEADER_BYTES: usize = 128;

pub fn block_types() -> Vec<BlockType> {
    let sink = BlockType::new("npy_sink", "Writes all items to NAME.npy, and each frame's number, start and length to NAME.frames.npy").reads([field::BURST]).fields_by(|config, own| {
            let written = Field::new("", FieldKind::Any, "The field that it writes");
            own.needs.extend(config.optional::<String>("field")?.map(|name| written.named(&name)));
            Ok(())
        })
        .param(Param::text("path", "The file of the items"))
        .param(Param::text("field", "Writes this field of each frame instead, as complex numbers").optional());
    vec![for_any_items!(sink, sink, NpySink::new)]
}

/// NumPy's name for the items of a port.
pub fn dtype<T: ItemType>() -> &'static str {
    match size_of::<T::Item>() {
        1 => "|u1",
        4 => "<f4",
        _ => "<c8",
    }
}

pub fn header(dtype: &str, shape: &str) -> Vec<u8> {
    let description =
        format!("{{'descr': '{dtype}', 'fortran_order': False, 'shape': ({shape}), }}");
    let padded = format!("{description:0$}\n", HEADER_BYTES - 11);
    [b"\x93NUMPY\x01\x00", &(padded.len() as u16).to_le_bytes()[..], padded.as_bytes()].concat()
}

/// Takes a vector of complex numbers, or real ones in two columns.
pub fn look_into(path: &Path) -> Result<Recording, Error> {
    let mut head = Vec::new();
    open_file(path)?
        .take(1 << 12)
        .read_to_end(&mut head)
        .map_err(|cause| cannot_read(path, cause))?;
    describe(path, &head).ok_or_else(|| {
        Error::new(format!("{} is not a .npy file of samples", path.display()))
            .help("save a complex vector, or real numbers in two columns")
    })
}

fn describe(path: &Path, head: &[u8]) -> Option<Recording> {
    let (start, length) = match head.strip_prefix(b"\x93NUMPY")? {
        [1, _, low, high, ..] | [2 | 3, _, low, high, 0, 0, ..] => {
            (if head[6] == 1 { 10 } else { 12 }, usize::from(u16::from_le_bytes([*low, *high])))
        }
        _ => return None,
    };
    let text =
        str::from_utf8(head.get(start..start + length)?).ok()?.replace(' ', "").replace('"', "'");
    let between = |before: &str, after: char| Some(text.split_once(before)?.1.split_once(after)?.0);
    let shape = between("'shape':(", ')')?
        .split(',')
        .filter(|size| !size.is_empty())
        .map(|size| size.parse::<u64>().ok());
    let long: Vec<u64> = shape.filter(|size| *size != Some(1)).collect::<Option<_>>()?;
    let (order, kind) = between("'descr':'", '\'')?.split_at_checked(1)?;
    let (number, width, samples) = match (kind, &long[..]) {
        ("c8" | "c16", [] | [_]) => {
            (Number::Float, if kind == "c8" { 4 } else { 8 }, long.iter().product())
        }
        (_, [_, 2]) if text.contains("'fortran_order':True") => return None,
        ("f4" | "f8", &[rows, 2]) => (Number::Float, kind[1..].parse().ok()?, rows),
        ("i1" | "i2" | "i4", &[rows, 2]) => (Number::Signed, kind[1..].parse().ok()?, rows),
        ("u1" | "u2" | "u4", &[rows, 2]) => (Number::Unsigned, kind[1..].parse().ok()?, rows),
        _ => return None,
    };
    let (format, first) =
        (Format { number, width, big_endian: order == ">" && width > 1 }, (start + length) as u64);
    Some(Recording::raw(
        path,
        format,
        first..samples.checked_mul(format.bytes() as u64)?.checked_add(first)?,
    ))
}

struct NpySink<T> {
    field: Option<String>,
    /// The items and the frames' boundaries, each with its rows so far.
    arrays: [(Writer, u64); 2],
    items: PhantomData<T>,
}

impl<T: ItemType> NpySink<T> {
    fn new(config: &Config) -> Result<Self, Error> {
        let path = super::data_path(config)?;
        let boundaries = config.resolver()(&path.with_extension("frames.npy"))?;
        [&path, &boundaries].into_iter().for_each(|path| config.will_write(path));
        Ok(Self {
            field: config.optional("field")?,
            arrays: [path, boundaries].map(|path| (Writer::new(path), 0)),
            items: PhantomData,
        })
    }

    fn headers(&self) -> [Vec<u8>; 2] {
        let [(_, items), (_, frames)] = &self.arrays;
        [
            header(if self.field.is_some() { "<c8" } else { dtype::<T>() }, &format!("{items},")),
            header("<i8", &format!("{frames}, 3")),
        ]
    }
}

impl<T: ItemType<Item: bytemuck::Pod>> Sink for NpySink<T> {
    type In = T;

    fn open(&mut self) -> Result<(), Error> {
        let headers = self.headers();
        self.arrays.iter_mut().zip(headers).try_for_each(|((writer, _), header)| {
            writer.open().and_then(|()| writer.write(&header))
        })
    }

    fn write(&mut self, frame: Option<&Frame>, items: &[T::Item]) -> Result<(), Error> {
        let blank = Frame::default();
        let values = self
            .field
            .as_ref()
            .map(|name| frame.unwrap_or(&blank).require(name)?.to::<Vec<Complex32>>())
            .transpose()?;
        let (count, bytes) =
            values.as_ref().map_or((items.len(), bytemuck::cast_slice(items)), |values| {
                (values.len(), bytemuck::cast_slice(values))
            });
        let [(array, written), (boundaries, frames)] = &mut self.arrays;
        if let Some(frame) = frame {
            boundaries.write(
                [frame.get("burst").unwrap_or(frame.id()), *written, count as u64]
                    .map(u64::to_le_bytes)
                    .as_flattened(),
            )?;
            *frames += 1;
        }
        *written += count as u64;
        array.write(bytes)
    }

    fn close(&mut self) -> Result<(), Error> {
        let headers = self.headers();
        self.arrays
            .iter_mut()
            .zip(headers)
            .try_for_each(|((writer, _), header)| writer.finish(&header))
    }
}
