//! The samples around a radio's latest frames, since a radio cannot be asked for them again.

use std::collections::VecDeque;
use std::ops::Range;

use phyflow_runtime::Complex32;

/// Of the latest samples, of those around good frames, and of those around lost ones.
const MOST_SAMPLES: usize = 1 << 22;
/// Kept before and after a frame.
const MARGIN: i64 = 1 << 14;
/// Kept of a frame whose header did not tell its length.
const UNKNOWN_SPAN: u64 = 1 << 16;

struct Piece {
    start: i64,
    lanes: usize,
    /// One lane after another.
    samples: Vec<Complex32>,
}

impl Piece {
    fn end(&self) -> i64 {
        self.start + (self.samples.len() / self.lanes) as i64
    }

    fn meets(&self, range: &Range<i64>) -> bool {
        self.start < range.end && range.start < self.end()
    }
}

#[derive(Default)]
struct Shelf {
    pieces: VecDeque<Piece>,
    samples: usize,
}

impl Shelf {
    /// Gives back the oldest pieces that no longer fit.
    fn add(&mut self, piece: Piece) -> Vec<Piece> {
        self.samples += piece.samples.len();
        self.pieces.push_back(piece);
        let mut fallen = Vec::new();
        while self.samples > MOST_SAMPLES
            && let Some(oldest) = self.pieces.pop_front()
        {
            self.samples -= oldest.samples.len();
            fallen.push(oldest);
        }
        fallen
    }
}

/// Its positions run on from one graph to the next.
#[derive(Default)]
pub struct Air {
    recent: Shelf,
    /// Apart, so that good frames do not push the rare lost ones out.
    good: Shelf,
    lost: Shelf,
    /// The stretches to keep, each with whether its frame was lost.
    wanted: VecDeque<(Range<i64>, bool)>,
    run_start: i64,
    end: i64,
}

fn around(start: i64, span: Option<u64>) -> Range<i64> {
    start - MARGIN..start + span.unwrap_or(UNKNOWN_SPAN) as i64 + MARGIN
}

impl Air {
    /// Leaves a gap, so that no excerpt joins the samples of two runs.
    pub fn begin_run(&mut self) {
        self.end += 1 << 24;
        self.run_start = self.end;
    }

    pub fn add(&mut self, lanes: usize, samples: &[Complex32]) {
        let piece = Piece { start: self.end, lanes, samples: samples.to_vec() };
        self.end = piece.end();
        for old in self.recent.add(piece) {
            while self.wanted.pop_front_if(|(range, _)| range.end <= old.start).is_some() {}
            let near =
                self.wanted.iter().take_while(|(range, _)| range.start < old.end() + 4 * MARGIN);
            match near.filter(|(range, _)| old.meets(range)).map(|(_, is_lost)| *is_lost).max() {
                Some(true) => drop(self.lost.add(old)),
                Some(false) => drop(self.good.add(old)),
                None => {}
            }
        }
    }

    /// Holds on to the frame at this `sample` of the run, and returns its position.
    pub fn keep(&mut self, sample: i64, span: Option<u64>, is_lost: bool) -> i64 {
        let range = around(self.run_start + sample, span);
        let place = self.wanted.partition_point(|(other, _)| other.start <= range.start);
        self.wanted.insert(place, (range, is_lost));
        self.run_start + sample
    }

    /// Each lane's samples around a frame, and where in them it begins; none if they are gone.
    pub fn excerpt(&self, start: i64, span: Option<u64>) -> Option<(Vec<Vec<Complex32>>, i64)> {
        let (range, shelves) = (around(start, span), [&self.good, &self.lost, &self.recent]);
        let all = shelves.into_iter().flat_map(|shelf| &shelf.pieces);
        let mut pieces: Vec<_> = all.filter(|piece| piece.meets(&range)).collect();
        pieces.sort_by_key(|piece| piece.start);
        let mut unbroken = pieces.chunk_by(|a, b| a.end() == b.start && a.lanes == b.lanes);
        let frame_end = start + span.unwrap_or(1) as i64;
        let pieces = unbroken.find(|row| {
            let is_run_start = row[0].start == self.run_start;
            (row[0].start <= start || is_run_start) && row[row.len() - 1].end() >= frame_end
        })?;
        let mut rows = vec![Vec::new(); pieces[0].lanes];
        for piece in pieces {
            let lanes = piece.samples.chunks((piece.samples.len() / piece.lanes).max(1));
            rows.iter_mut().zip(lanes).for_each(|(row, lane)| row.extend_from_slice(lane));
        }
        Some((rows, start - pieces[0].start))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lost_frame_outlives_the_good_ones_that_follow_it() {
        const PIECE: usize = 1 << 16;
        let (mut air, mut starts) = (Air::default(), Vec::new());
        air.begin_run();
        for index in 0..3 * MOST_SAMPLES / PIECE {
            air.add(1, &vec![Complex32::new(index as f32, 0.0); PIECE]);
            starts.push(air.keep((index * PIECE + PIECE / 2) as i64, Some(100), index == 2));
        }
        let (rows, start) = air.excerpt(starts[2], Some(100)).unwrap();
        assert_eq!(rows[0][start as usize].re, 2.0);
        assert!(air.excerpt(starts[5], Some(100)).is_none());
        assert!(air.excerpt(starts[starts.len() - 1], Some(100)).is_some());
    }
}
