//! NumPy's .npy files.

use std::fs::File;
use std::io::{self, BufWriter, Seek, Write};
use std::path::{Path, PathBuf};

use phyflow_runtime::Sink;

use crate::prelude::*;

/// Leaves room for any shape, so that the header can be rewritten once the length is known.
const HEADER_BYTES: usize = 128;

pub fn block_types() -> Vec<BlockType> {
    let sink = BlockType::new("npy_sink", "Writes all items to NAME.npy, and each frame's number, start and length to NAME.frames.npy")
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

struct Array {
    file: BufWriter<File>,
    dtype: &'static str,
    rows: usize,
    /// What follows the number of rows in the shape.
    row_shape: &'static str,
}

impl Array {
    fn create(path: &Path, dtype: &'static str, row_shape: &'static str) -> io::Result<Self> {
        let mut array =
            Self { file: BufWriter::new(File::create(path)?), dtype, rows: 0, row_shape };
        array.write_header().map(|()| array)
    }

    fn write_header(&mut self) -> io::Result<()> {
        let description = format!(
            "{{'descr': '{}', 'fortran_order': False, 'shape': ({},{}), }}",
            self.dtype, self.rows, self.row_shape
        );
        self.file.rewind()?;
        self.file.write_all(
            &[b"\x93NUMPY\x01\x00".as_slice(), &(HEADER_BYTES as u16 - 10).to_le_bytes()].concat(),
        )?;
        writeln!(self.file, "{description:0$}", HEADER_BYTES - 11)?;
        self.file.flush()
    }

    fn append(&mut self, rows: usize, bytes: &[u8]) -> io::Result<()> {
        self.rows += rows;
        self.file.write_all(bytes)
    }
}

struct NpySink<T> {
    path: PathBuf,
    boundaries: PathBuf,
    field: Option<String>,
    /// The items, and the frames' boundaries.
    arrays: Option<[Array; 2]>,
    items: PhantomData<T>,
}

impl<T> NpySink<T> {
    fn new(config: &Config) -> Result<Self, Error> {
        Ok(Self {
            boundaries: config.resolve(&super::data_path(config)?.with_extension("frames.npy"))?,
            path: super::data_path(config)?,
            field: config.optional("field")?,
            arrays: None,
            items: PhantomData,
        })
    }

    fn failed(&self, cause: io::Error) -> Error {
        Error::io(format_args!("cannot write {}", self.path.display()), &cause)
    }
}

impl<T: ItemType<Item: bytemuck::Pod>> Sink for NpySink<T> {
    type In = T;

    fn open(&mut self) -> Result<(), Error> {
        let items =
            Array::create(&self.path, if self.field.is_some() { "<c8" } else { dtype::<T>() }, "");
        let both =
            items.and_then(|items| Ok([items, Array::create(&self.boundaries, "<i8", " 3")?]));
        self.arrays = Some(both.map_err(|cause| self.failed(cause))?);
        Ok(())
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
        let Some([array, boundaries]) = &mut self.arrays else { return Ok(()) };
        let row = frame.map(|frame| {
            [frame.get("burst").unwrap_or(frame.id()), array.rows as u64, count as u64]
                .map(u64::to_le_bytes)
        });
        let written = array
            .append(count, bytes)
            .and_then(|()| row.iter().try_for_each(|row| boundaries.append(1, row.as_flattened())));
        written.map_err(|cause| self.failed(cause))
    }

    fn close(&mut self) -> Result<(), Error> {
        self.arrays
            .take()
            .into_iter()
            .flatten()
            .try_for_each(|mut array| array.write_header())
            .map_err(|cause| self.failed(cause))
    }
}
