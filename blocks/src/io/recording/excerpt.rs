//! Any stretch of a recording, without reading what lies before it.

use std::ops::Range;

use super::Recording;
use crate::io::layout::{Layout, cannot_read, open_file};
use crate::io::reader::{Reader, Unused};
use crate::prelude::*;

impl Layout {
    /// Of one sample of every channel.
    fn row_bytes(&self) -> u64 {
        (self.channels * self.format.bytes()) as u64
    }

    /// The bytes that hold these samples.
    fn pieces_of(&self, samples: &Range<u64>) -> Vec<Range<u64>> {
        let mut skipped = samples.start.saturating_mul(self.row_bytes());
        let mut wanted = samples.end.saturating_sub(samples.start).saturating_mul(self.row_bytes());
        let cut = |piece: &Range<u64>| {
            let length = piece.end.saturating_sub(piece.start);
            let before = skipped.min(length);
            let taken = wanted.min(length - before);
            (skipped, wanted) = (skipped - before, wanted - taken);
            piece.start + before..piece.start + before + taken
        };
        self.pieces.iter().map(cut).filter(|piece| !piece.is_empty()).collect()
    }
}

impl Recording {
    /// How many samples each channel has. A pipe cannot tell.
    #[doc(hidden)]
    pub fn samples(&self) -> Result<u64, Error> {
        let Layout { data, unpacked, pieces, .. } = &self.layout;
        let size = match unpacked {
            Some(bytes) => bytes.0.len() as u64,
            None => open_file(data)?.metadata().map_err(|cause| cannot_read(data, cause))?.len(),
        };
        let bytes = pieces.iter().map(|piece| piece.end.min(size).saturating_sub(piece.start));
        Ok(bytes.sum::<u64>() / self.layout.row_bytes())
    }

    /// A recording whose source gives only these samples, as far as there are any. Its
    /// [`time_at`](Self::time_at) and [`frequency_at`](Self::frequency_at) still count from the start
    /// of the file.
    #[doc(hidden)]
    pub fn excerpt(mut self, samples: Range<u64>) -> Result<Self, Error> {
        let samples = samples.start..samples.end.min(self.samples()?);
        for layout in [&mut self.layout].into_iter().chain(&mut self.others) {
            (layout.pieces, layout.digest) = (layout.pieces_of(&samples), None);
        }
        self.retuning = self.retuning.map(|plan| {
            let begun = plan.partition_point(|(start, _)| *start <= samples.start);
            let from_here = plan[begun.saturating_sub(1)..].iter();
            from_here.map(|(start, shift)| (start.saturating_sub(samples.start), *shift)).collect()
        });
        Ok(self)
    }

    /// These samples of its first channel, as far as there are any, at the tuning of the file.
    #[doc(hidden)]
    pub fn read(&self, samples: Range<u64>) -> Result<Vec<Complex32>, Error> {
        let Layout { data, format, channels, swaps_iq, unpacked, .. } = &self.layout;
        let (pieces, unpacked) = (self.layout.pieces_of(&samples), unpacked.clone());
        let wanted = Layout { pieces, unpacked, ..Layout::raw(data, *format, 0..0) };
        let failed = |cause| cannot_read(data, cause);
        let (mut reader, mut bytes) = (Reader::open(&wanted).map_err(failed)?, Unused::default());
        let (mut all, mut first) = (Vec::new(), Vec::new());
        while reader.read(&mut bytes).map_err(failed)? {
            let spare = bytes.bytes().len() % self.layout.row_bytes() as usize;
            all.clear();
            format.decode(&bytes.bytes()[..bytes.bytes().len() - spare], &mut all);
            first.extend(all.iter().step_by(*channels).map(|sample| match swaps_iq {
                true => Complex32::new(sample.im, sample.re),
                false => *sample,
            }));
            bytes.keep_last(spare);
        }
        Ok(first)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::io::format::Format;

    #[test]
    fn a_stretch_is_found_across_the_pieces_of_a_file() {
        let pieces = vec![10..18, 30..u64::MAX];
        let layout = Layout { pieces, channels: 2, ..Layout::raw("a".as_ref(), Format::CS8, 0..0) };
        assert_eq!(layout.pieces_of(&(1..4)), [14..18, 30..38]);
        assert_eq!(layout.pieces_of(&(3..4)).pop(), Some(34..38));
        assert!(layout.pieces_of(&(3..3)).is_empty());
    }
}
