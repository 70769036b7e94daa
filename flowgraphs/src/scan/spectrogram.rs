//! Power by time and frequency, over the noise floor.

use std::sync::Arc;

use phyflow_runtime::Complex32;
use rustfft::{Fft, FftPlanner};

/// The noise floor is taken to lie at most so far below the strongest signal, as in a file without noise.
const DYNAMIC_RANGE: f32 = 1e6;

/// Turns samples into rows of power, each the mean of two transforms that overlap by half.
pub struct Spectrogram {
    transform: Arc<dyn Fft<f32>>,
    /// Scaled so that a row adds up to the samples' mean power.
    window: Vec<f32>,
    held: Vec<Complex32>,
    /// Where the next row begins in `held`.
    next: usize,
    points: Vec<Complex32>,
    scratch: Vec<Complex32>,
    /// Each from the lowest frequency up.
    pub rows: Vec<f32>,
}

impl Spectrogram {
    pub fn new(bins: usize) -> Self {
        let scale = (0.375 * 2.0 * (bins * bins) as f32).sqrt().recip();
        let hann = |n: usize| (std::f32::consts::PI * n as f32 / bins as f32).sin().powi(2);
        let transform = FftPlanner::new().plan_fft_forward(bins);
        Self {
            scratch: vec![Complex32::ZERO; transform.get_inplace_scratch_len()],
            transform,
            // The alternating sign moves 0 Hz to the middle.
            window: (0..bins).map(|n| hann(n) * if n % 2 == 0 { scale } else { -scale }).collect(),
            held: Vec::new(),
            next: 0,
            points: Vec::new(),
            rows: Vec::new(),
        }
    }

    /// Forgets all samples and rows.
    pub fn restart(&mut self) {
        self.held.clear();
        self.rows.clear();
        self.next = 0;
    }

    pub fn add(&mut self, samples: &[Complex32]) {
        let bins = self.window.len();
        self.held.extend_from_slice(samples);
        while self.next + bins * 3 / 2 <= self.held.len() {
            self.add_row(self.next);
            self.next += bins;
        }
        // The last row may have to reach back.
        let spent = self.next.saturating_sub(bins);
        self.held.drain(..spent);
        self.next -= spent;
    }

    /// Ends with a row of the last samples. Zeros after them would show as a click.
    pub fn finish(&mut self) {
        self.held
            .len()
            .checked_sub(self.window.len() * 3 / 2)
            .into_iter()
            .for_each(|start| self.add_row(start));
    }

    fn add_row(&mut self, first: usize) {
        let bins = self.window.len();
        self.points.clear();
        for start in [first, first + bins / 2] {
            self.points.extend(
                self.held[start..].iter().zip(&self.window).map(|(sample, weight)| sample * weight),
            );
        }
        self.transform.process_with_scratch(&mut self.points, &mut self.scratch);
        let (early, late) = self.points.split_at(bins);
        let powers = early.iter().zip(late).map(|(a, b)| a.norm_sqr() + b.norm_sqr());
        self.rows.extend(powers.map(|power| if power < 1e30 { power } else { 0.0 }));
    }
}

fn quantile(values: &mut [f32], share: f32) -> f32 {
    *values.select_nth_unstable_by((share * values.len() as f32) as usize, f32::total_cmp).1
}

/// The noise's power in each bin of `rows`: that of each band's quiet times. `powers` are those of short
/// stretches of the same samples.
pub fn noise_floor(rows: &[f32], bins: usize, mut powers: Vec<f32>) -> Vec<f32> {
    const BAND: usize = 16;
    const ROWS: usize = 4;
    let mut bands = vec![Vec::new(); bins / BAND];
    for rows in rows.chunks(ROWS * bins) {
        for (band, means) in bands.iter_mut().enumerate() {
            let sum: f32 = rows
                .chunks_exact(bins)
                .map(|row| row[band * BAND..][..BAND].iter().sum::<f32>())
                .sum();
            means.push(sum / (BAND * rows.len() / bins) as f32);
        }
    }
    let least = (bands.iter().flatten().fold(0.0, |most: f32, mean| most.max(*mean))
        / DYNAMIC_RANGE)
        .max(1e-30);
    let of_band = |means: &mut Vec<f32>| {
        let bound = 1.7 * quantile(means, 0.1);
        let quiet = means.iter().filter(|mean| **mean <= bound);
        (quiet.clone().sum::<f32>() / quiet.count() as f32).max(least)
    };
    let floors: Vec<f32> = bands.iter_mut().map(of_band).collect();
    // A band that is never quiet holds a signal.
    let mut most = 1.5 * quantile(&mut floors.clone(), 0.5);
    // If that is true of most bands, only the short pauses show the noise.
    powers.retain(|power| power.is_normal());
    if !powers.is_empty() {
        let in_pauses = (1.5 * quantile(&mut powers, 0.02) / bins as f32).max(least);
        most = if most > 8.0 * in_pauses { in_pauses } else { most };
    }
    // On the slope of a radio's filter, the higher neighbour is the safe guess.
    let near = |band: usize| {
        floors[band.saturating_sub(1)..floors.len().min(band + 2)]
            .iter()
            .fold(0.0, |a: f32, b| a.max(*b))
    };
    (0..bins).map(|bin| near(bin / BAND).min(most)).collect()
}
