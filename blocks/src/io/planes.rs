//! Samples whose parts lie apart in a file, as in an array with a row for each antenna.

use std::io::{self, Read};
use std::ops::Range;
use std::path::Path;

use super::format::{Format, Number};
use super::packing::{PIECE, Packing, Unpacker};
use crate::dsp;
use crate::prelude::*;

/// Real numbers at equal steps.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Plane {
    pub packing: Packing,
    /// These two are in unpacked bytes.
    pub start: u64,
    pub step: u64,
    pub stored: Format,
    /// This is subtracted, and that divides.
    pub scaling: (f64, f64),
}

impl Plane {
    /// Neighbours, of which integers of up to 32 bits are scaled as in a raw file.
    pub fn new(packing: Packing, start: u64, stored: Format) -> Self {
        Self { packing, start, step: stored.width as u64, stored, scaling: scaling(stored) }
    }

    /// From the number `first` on, every `step`th.
    pub fn every(self, first: usize, step: usize) -> Self {
        Self { start: self.start + self.step * first as u64, step: self.step * step as u64, ..self }
    }

    /// Its first number, unscaled.
    pub fn first(&self, path: &Path) -> io::Result<f64> {
        let mut raw = vec![0; self.stored.width];
        Unpacker::open(path, self.packing)?.go_to(self.start).read_exact(&mut raw)?;
        Ok(number(self.stored, &raw))
    }

    /// Converts the numbers that begin at each step of `bytes`.
    fn convert<'a>(&self, bytes: &[u8], parts: impl Iterator<Item = &'a mut f32>) {
        const CF64: Format = Format::little(Number::Float, 8);
        let (pairs, (middle, scale)) = (parts.zip(bytes.chunks(self.step as usize)), self.scaling);
        match (self.stored, self.scaling) {
            (Format::CF32, (0.0, 1.0)) => pairs.for_each(|(part, raw)| {
                *part = f32::from_le_bytes(raw.first_chunk().copied().unwrap_or_default());
            }),
            (CF64, (0.0, 1.0)) => pairs.for_each(|(part, raw)| {
                *part = f64::from_le_bytes(raw.first_chunk().copied().unwrap_or_default()) as f32;
            }),
            (stored, _) => pairs.for_each(|(part, raw)| {
                *part = ((number(stored, &raw[..stored.width]) - middle) / scale) as f32;
            }),
        }
    }
}

pub fn scaling(of: Format) -> (f64, f64) {
    if of.number == Number::Float || of.width > 4 {
        return (0.0, 1.0);
    }
    let half = (1u64 << (8 * of.width - 1)) as f64;
    (if of.number == Number::Unsigned { half } else { 0.0 }, half)
}

/// One number, unscaled.
fn number(part: Format, raw: &[u8]) -> f64 {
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

/// Planes that are interleaved, and so are read together.
struct Strand {
    bytes: Unpacker,
    /// Each with its place among the lanes' I and Q. The one that starts first stands first.
    planes: Vec<(Plane, usize)>,
}

pub struct Gatherer {
    strands: Vec<Strand>,
    lanes: usize,
    left: Range<u64>,
    bytes: Vec<u8>,
}

impl Gatherer {
    /// For these `samples` of each lane's I and Q.
    pub fn open(path: &Path, lanes: &[[Plane; 2]], samples: Range<u64>) -> io::Result<Self> {
        let (file, mut strands) =
            (std::sync::Arc::new(std::fs::File::open(path)?), Vec::<Strand>::new());
        let mut planes: Vec<_> = lanes.as_flattened().iter().copied().zip(0..).collect();
        planes.sort_by_key(|(plane, _)| plane.start);
        for (plane, place) in planes {
            let has_room = |strand: &&mut Strand| {
                let (first, _) = strand.planes[0];
                (first.packing, first.step) == (plane.packing, plane.step)
                    && plane.start + plane.stored.width as u64 <= first.start + first.step
            };
            match strands.iter_mut().find(has_room) {
                Some(strand) => strand.planes.push((plane, place)),
                None => strands.push(Strand {
                    bytes: Unpacker::new(file.clone(), plane.packing),
                    planes: vec![(plane, place)],
                }),
            }
        }
        Ok(Self { strands, lanes: lanes.len(), left: samples, bytes: Vec::new() })
    }

    /// As `SampleReader::read`.
    pub fn read(&mut self, rows: &mut Vec<Complex32>, kept: usize) -> io::Result<bool> {
        let widest = self.strands.iter().map(|strand| strand.planes[0].0.step).max().unwrap_or(1);
        let most = (PIECE as u64 / widest.max(8 * self.lanes as u64)).max(1);
        let count = most.min(self.left.end.saturating_sub(self.left.start)) as usize;
        rows.resize(kept + count * self.lanes, Complex32::ZERO);
        for Strand { bytes, planes } in self.strands.iter_mut().filter(|_| count > 0) {
            let (first, place) = planes[0];
            let bytes = bytes.go_to(first.start + self.left.start * first.step);
            let row = |place: usize| kept + place / 2 * count..kept + (place / 2 + 1) * count;
            let as_in_memory = Plane::new(first.packing, first.start, Format::CF32);
            if cfg!(target_endian = "little")
                && place % 2 == 0
                && *planes == [0, 1].map(|part| (as_in_memory.every(part, 2), place + part))
            {
                bytes.read_exact(bytemuck::cast_slice_mut(&mut rows[row(place)]))?;
                continue;
            }
            let offset = |plane: &Plane| (plane.start - first.start) as usize;
            let ends = planes.iter().map(|(plane, _)| offset(plane) + plane.stored.width);
            self.bytes.resize((count - 1) * first.step as usize + ends.max().unwrap_or(0), 0);
            bytes.read_exact(&mut self.bytes)?;
            for (plane, place) in planes {
                let pairs = dsp::parts_mut(&mut rows[row(*place)]).as_chunks_mut::<2>().0;
                let parts = pairs.iter_mut().map(|pair| &mut pair[*place % 2]);
                plane.convert(&self.bytes[offset(plane)..], parts);
            }
        }
        self.left.start += count as u64;
        Ok(count > 0)
    }
}
