//! A piece of a recording's spectrogram, at any scale and in little memory.

use std::ops::Range;

use phyflow_blocks::Recording;
use phyflow_runtime::{Complex32, Error, Stopper};

use super::spectrogram::Spectrogram;

/// The samples whose spectra are averaged. A wider column shows the highest of such means, so that
/// a short burst stays visible.
const LOOK: u64 = 4096;
const READ_AT_ONCE: u64 = 64 * LOOK;
/// One row of a [`Spectrogram`] takes this many samples.
const SHORTEST_LOOK: u64 = Tile::BINS as u64 * 3 / 2;

/// Columns of equal width, each with a spectrum and a power. A magnitude of 1 is 0 dB.
#[derive(Default)]
pub struct Tile {
    /// The power in each bin from the lowest frequency up, for one column after another.
    pub levels_db: Vec<f32>,
    /// One for each column.
    pub power_db: Vec<f32>,
    /// Whether every sample went into it.
    pub is_complete: bool,
}

fn mean_power(samples: &[Complex32]) -> f32 {
    let powers = samples.iter().map(Complex32::norm_sqr).filter(|power| power.is_finite());
    powers.map(|power| power / samples.len() as f32).sum()
}

fn decibels(power: f32) -> f32 {
    10.0 * power.clamp(1e-20, 1e30).log10()
}

/// Raises `peaks` to the mean spectrum of `samples`.
fn hold_peaks(analyser: &mut Spectrogram, samples: &[Complex32], peaks: &mut [f32]) {
    analyser.restart();
    analyser.add(samples);
    analyser.finish();
    let mut sums = [0.0; Tile::BINS];
    for row in analyser.rows.chunks_exact(Tile::BINS) {
        sums.iter_mut().zip(row).for_each(|(sum, power)| *sum += power);
    }
    let rows = (analyser.rows.len() / Tile::BINS).max(1) as f32;
    peaks.iter_mut().zip(sums).for_each(|(peak, sum)| *peak = peak.max(sum / rows));
}

impl Tile {
    /// Of each spectrum.
    pub const BINS: usize = 256;

    /// These `columns` of `width` samples each, as far as the recording goes. Unless `is_thorough`,
    /// only the start of a wide column is read, so that the time does not grow with the width.
    pub fn of(
        recording: &Recording,
        width: u64,
        columns: Range<u64>,
        is_thorough: bool,
        stopper: &Stopper,
    ) -> Result<Self, Error> {
        let (length, mut analyser) = (recording.samples()?, Spectrogram::new(Self::BINS));
        let mut tile = Self { is_complete: is_thorough || width <= LOOK, ..Self::default() };
        let taken = if tile.is_complete { width } else { LOOK };
        for first in
            columns.map(|column| column.saturating_mul(width)).take_while(|first| *first < length)
        {
            let (end, mut peaks, mut power) =
                (length.min(first.saturating_add(taken)), [0.0; Self::BINS], 0f32);
            for start in (first..end).step_by(READ_AT_ONCE as usize) {
                if stopper.is_stopped() {
                    return Err(Error::new("the tile is no longer wanted"));
                }
                for look in
                    recording.read(start..end.min(start + READ_AT_ONCE))?.chunks(LOOK as usize)
                {
                    power = power.max(mean_power(look));
                    hold_peaks(&mut analyser, look, &mut peaks);
                }
            }
            // A narrow column takes its spectrum from the samples around it.
            if end - first < SHORTEST_LOOK {
                let start = first.midpoint(end).saturating_sub(SHORTEST_LOOK / 2);
                let start = start.min(length.saturating_sub(SHORTEST_LOOK));
                hold_peaks(
                    &mut analyser,
                    &recording.read(start..start + SHORTEST_LOOK)?,
                    &mut peaks,
                );
            }
            tile.levels_db.extend(peaks.map(decibels));
            tile.power_db.push(decibels(power));
        }
        Ok(tile)
    }
}
