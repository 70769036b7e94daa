//! Finds the boxes of a spectrogram that stand out of the noise.
//!
//! Tiles of several shapes are the seeds. The strongest grows to its signal's edges, and that box is
//! then blanked, so that a weaker signal beside it or across it is measured by itself.

use std::ops::Range;

/// Noise must stay below the threshold in millions of tiles.
const SIGMAS: f32 = 7.0;
/// What an uneven noise floor may add to a tile, as a share of the noise.
const FLOOR_ERROR: f32 = 0.2;
const BLANK: f32 = f32::NAN;

#[derive(Clone, Debug, PartialEq)]
pub struct Tile {
    pub rows: Range<usize>,
    pub bins: Range<usize>,
}

/// Each cell's power above the noise, in units of the noise.
pub struct Excess {
    cells: Vec<f32>,
    bins: usize,
}

/// The mean of the cells that are not blank, and their number.
fn known_mean<'a>(runs: impl Iterator<Item = &'a [f32]>) -> (f32, usize) {
    let (mut sum, mut count) = (0.0, 0);
    for cell in runs.flatten().filter(|cell| !cell.is_nan()) {
        (sum, count) = (sum + f64::from(*cell), count + 1);
    }
    ((sum / count as f64) as f32, count)
}

/// The least mean excess that so many cells of noise do not reach (Wilson and Hilferty's cube).
fn threshold(cells: usize) -> f32 {
    (1.0 + SIGMAS / (3.0 * (cells as f32).sqrt())).powi(3) - 1.0 + FLOOR_ERROR
}

/// How many of `profile` belong to a signal whose edge lies at `edge`. Blank places count for nothing.
/// It bridges a dip of up to `gap` places, given those passed so far.
fn reach(profile: impl Iterator<Item = f32>, edge: f32, gap: impl Fn(usize) -> f32) -> usize {
    let (mut score, mut best) = (0.0, 0);
    for (place, level) in profile.enumerate().filter(|(_, level)| !level.is_nan()) {
        score += (level / edge - 1.0).clamp(-1.0, 1.0);
        if score > 0.0 {
            (score, best) = (0.0, place + 1);
        } else if -score > gap(best) {
            break;
        }
    }
    best
}

/// The run about `middle` in which `level` stays above `edge`.
fn run_about(
    middle: usize,
    end: usize,
    level: impl Fn(usize) -> f32,
    edge: f32,
    gap: impl Fn(usize) -> f32,
) -> Range<usize> {
    middle - reach((0..middle).rev().map(&level), edge, &gap)
        ..middle + 1 + reach((middle + 1..end).map(&level), edge, &gap)
}

impl Excess {
    pub fn new(mut rows: Vec<f32>, floor: &[f32]) -> Self {
        for row in rows.chunks_exact_mut(floor.len()) {
            row.iter_mut().zip(floor).for_each(|(cell, floor)| *cell = *cell / floor - 1.0);
        }
        Self { cells: rows, bins: floor.len() }
    }

    fn rows(&self) -> usize {
        self.cells.len() / self.bins
    }

    fn mean(&self, rows: Range<usize>, bins: Range<usize>) -> (f32, usize) {
        known_mean(rows.map(|row| &self.cells[row * self.bins..][bins.clone()]))
    }

    /// Tiles from narrow and long to wide and short that stand out, the strongest first.
    fn seeds(&self) -> Vec<(f32, Tile)> {
        let (mut seeds, mut width) = (Vec::new(), 1);
        let mut sums = std::borrow::Cow::Borrowed(&self.cells[..]);
        for height in [16, 8, 4, 2, 1] {
            if 4 * width > self.bins {
                break;
            }
            (sums, width) =
                (sums.chunks_exact(4).map(|four| four.iter().sum()).collect(), 4 * width);
            let height = if 4 * width > self.bins { 1 } else { height };
            let (columns, mut tiles) = (self.bins / width, Vec::new());
            for (index, rows) in sums.chunks(height * columns).enumerate() {
                tiles.clear();
                tiles.resize(columns, 0.0);
                rows.chunks_exact(columns)
                    .for_each(|row| tiles.iter_mut().zip(row).for_each(|(tile, sum)| *tile += sum));
                let (cells, rows) = (
                    rows.len() / columns * width,
                    index * height..index * height + rows.len() / columns,
                );
                let least = threshold(cells) * cells as f32;
                let strong = tiles.iter().enumerate().filter(|(_, sum)| **sum > least);
                seeds.extend(strong.map(|(column, sum)| {
                    (
                        sum / cells as f32,
                        Tile { rows: rows.clone(), bins: column * width..(column + 1) * width },
                    )
                }));
            }
        }
        seeds.sort_by(|a, b| b.0.total_cmp(&a.0));
        seeds
    }

    /// The spectrum during `rows`. A median over time keeps out the short bursts that cross it.
    fn spectrum(&self, rows: &Range<usize>) -> Vec<f32> {
        let pieces = if rows.len() >= 10 { 5 } else { 1 };
        let mut means = vec![vec![(0.0, 0.0); self.bins]; pieces];
        for row in rows.clone().step_by(rows.len().div_ceil(256)) {
            let means = &mut means[(row - rows.start) * pieces / rows.len()];
            for ((sum, count), cell) in means.iter_mut().zip(&self.cells[row * self.bins..]) {
                (*sum, *count) =
                    if cell.is_nan() { (*sum, *count) } else { (*sum + cell, *count + 1.0) };
            }
        }
        let mut known: Vec<f32> = Vec::new();
        let median = |bin: usize| {
            known.clear();
            known.extend(
                means
                    .iter()
                    .map(|piece| piece[bin])
                    .filter(|(_, count)| *count > 0.0)
                    .map(|(sum, count)| sum / count),
            );
            known.sort_unstable_by(f32::total_cmp);
            known.get(known.len() / 2).copied().unwrap_or(BLANK)
        };
        (0..self.bins).map(median).collect()
    }

    /// The rows in which the tile's band keeps a third of the tile's level.
    fn grow_in_time(&self, tile: &Tile) -> Option<Range<usize>> {
        let of_row = |row: usize| self.mean(row..row + 1, tile.bins.clone()).0;
        let level = self.mean(tile.rows.clone(), tile.bins.clone()).0;
        let middle = tile
            .rows
            .clone()
            .filter(|row| of_row(*row) >= level * 0.99)
            .min_by_key(|row| (2 * row).abs_diff(tile.rows.start + tile.rows.end))?;
        let gap = (64.0 / tile.bins.len() as f32 * (1.0 + level.recip()).powi(2)).clamp(0.9, 16.0);
        Some(run_about(middle, self.rows(), of_row, level / 3.0, |_| gap))
    }

    /// The bins in which the tile's rows keep a tenth of the tile's level, or what the noise allows.
    fn grow_in_frequency(&self, tile: &Tile) -> Option<Range<usize>> {
        let (spectrum, mut bins) = (self.spectrum(&tile.rows), tile.bins.clone());
        for _ in 0..3 {
            let reach = bins.len() / 32;
            let smooth = |bin: usize| match spectrum[bin].is_nan() {
                true => BLANK,
                false => {
                    known_mean(
                        [&spectrum[bin.saturating_sub(reach)..self.bins.min(bin + reach + 1)]]
                            .into_iter(),
                    )
                    .0
                }
            };
            let level = Some(known_mean([&spectrum[bins.clone()]].into_iter()).0)
                .filter(|level| *level > 0.0)?;
            let noise = 2.0 / ((tile.rows.len().min(256) * (2 * reach + 1)) as f32).sqrt()
                + FLOOR_ERROR / 2.0;
            let middle = bins
                .clone()
                .filter(|bin| !spectrum[*bin].is_nan())
                .max_by(|a, b| smooth(*a).total_cmp(&smooth(*b)))?;
            let known = bins.len().min(self.bins / 4);
            bins = run_about(
                middle,
                self.bins,
                smooth,
                noise.clamp(level / 10.0, level / 2.0),
                |passed| 2.0 + passed.max(known) as f32 / 6.0,
            );
        }
        Some(bins)
    }

    fn grow(&self, mut tile: Tile) -> Option<Tile> {
        for _ in 0..3 {
            let before = tile.clone();
            tile.rows = self.grow_in_time(&tile)?;
            tile.bins = self.grow_in_frequency(&tile)?;
            if tile == before {
                break;
            }
        }
        Some(tile)
    }

    /// With a margin for the window's leakage.
    fn blank(&mut self, Tile { rows, bins }: &Tile) {
        let margin = 1 + bins.len() / 10;
        let bins = bins.start.saturating_sub(margin)..self.bins.min(bins.end + margin);
        for row in rows.start.saturating_sub(1)..self.rows().min(rows.end + 1) {
            self.cells[row * self.bins..][bins.clone()].fill(BLANK);
        }
    }

    /// Each box with its mean excess.
    pub fn into_boxes(mut self) -> Vec<(Tile, f32)> {
        let mut boxes = Vec::new();
        let stands_out = |(mean, cells): (f32, usize)| cells > 0 && mean > threshold(cells);
        for (first_level, seed) in self.seeds() {
            // What is left of a blanked seed is found by a weaker one, in its turn.
            let now = self.mean(seed.rows.clone(), seed.bins.clone());
            if !stands_out(now)
                || now.0 < first_level / 2.0
                || 2 * now.1 < seed.rows.len() * seed.bins.len()
            {
                continue;
            }
            let Some(tile) = self.grow(seed) else { continue };
            let level = self.mean(tile.rows.clone(), tile.bins.clone());
            if stands_out(level) {
                self.blank(&tile);
                boxes.push((tile, level.0));
            }
        }
        boxes
    }
}
