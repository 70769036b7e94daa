//! The second pass over a recording: the spectrum and the peaks of its frames, and the mask.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use phyflow_runtime::{Complex32, Error, Frame, Graph, Samples, Stopper};
use rustfft::{Fft, FftPlanner};
use serde::Serialize;

use super::Test;
use super::frames::Burst;
use crate::Phy;

/// Fewer leave the levels uncertain by more than a decibel.
const LEAST_SEGMENTS: usize = 20;
/// The noise bandwidth of a Hann window, in bins.
const HANN_BINS: f64 = 1.5;

/// The mean spectrum within the frames, by Welch's method with a Hann window.
#[derive(Clone, Debug, Default, Serialize, utoipa::ToSchema)]
#[non_exhaustive]
pub struct Spectrum {
    /// From the carrier, rising.
    pub hz: Vec<f64>,
    /// Relative to the mask's reference, or else to the highest.
    pub db: Vec<f64>,
    /// The mask at each frequency; empty if there is none.
    pub mask_db: Vec<f64>,
    /// The noise bandwidth of each level, in Hz.
    pub resolution: f64,
    segments: usize,
}

/// Straight lines between corners; two at one frequency make a step.
pub struct Mask {
    corners: Vec<(f64, f64)>,
    pub resolution: f64,
    /// 0 dB is the highest level this near to the carrier.
    reference: f64,
    /// If the mask is on the power in bands of this width: one at each corner, against that at the
    /// carrier.
    band: Option<f64>,
}

impl Mask {
    pub fn of(phy: &Phy) -> Result<Option<Self>, Error> {
        let blank = Frame::default();
        let Some(hz) = phy.entry::<Vec<f64>>("mask", "hz", &blank)? else { return Ok(None) };
        let db: Vec<f64> = phy.entry("mask", "db", &blank)?.unwrap_or_default();
        match phy.entry("mask", "resolution", &blank)? {
            Some(resolution)
                if resolution > 0.0 && !hz.is_empty() && hz.len() == db.len() && hz.is_sorted() =>
            {
                let reference = phy.entry("mask", "reference", &blank)?.unwrap_or(hz[0]);
                let band = phy.entry("mask", "band", &blank)?.filter(|band| *band > 0.0);
                Ok(Some(Self {
                    corners: hz.into_iter().zip(db).collect(),
                    resolution,
                    reference,
                    band,
                }))
            }
            _ => Err(Error::new(
                "`mask` needs rising `hz`, as many `db`, and a positive `resolution`",
            )),
        }
    }

    fn at(&self, hz: f64) -> f64 {
        let next = self.corners.partition_point(|(corner, _)| *corner < hz.abs());
        if self.band.is_some() {
            return next.checked_sub(1).map_or(0.0, |last| self.corners[last].1);
        }
        match (next.checked_sub(1).map(|last| self.corners[last]), self.corners.get(next)) {
            (Some((from, low)), Some((to, high))) => {
                low + (high - low) * (hz.abs() - from) / (to - from)
            }
            (Some((_, level)), None) | (None, Some(&(_, level))) => level,
            (None, None) => 0.0,
        }
    }

    /// The point that comes nearest to the mask, or goes farthest beyond it.
    pub fn test(&self, spectrum: &Spectrum) -> Test {
        let reach =
            spectrum.hz.first().zip(spectrum.hz.last()).map_or(0.0, |(low, high)| high.min(-low));
        let (widest, resolution) = (self.corners[self.corners.len() - 1].0, spectrum.resolution);
        let widest = widest + self.band.unwrap_or(0.0) / 2.0;
        // Bands are tested where the mask steps down.
        let is_step = |bin: usize| {
            let beside = [bin.saturating_sub(1), (bin + 1).min(spectrum.hz.len() - 1)];
            beside.iter().any(|&other| spectrum.mask_db[other] > spectrum.mask_db[bin])
        };
        let outside = (0..spectrum.hz.len())
            .filter(|&bin| spectrum.mask_db[bin] < 0.0 && (self.band.is_none() || is_step(bin)));
        let worst = outside.max_by(|&a, &b| {
            (spectrum.db[a] - spectrum.mask_db[a])
                .total_cmp(&(spectrum.db[b] - spectrum.mask_db[b]))
        });
        let note = match worst {
            _ if spectrum.segments < LEAST_SEGMENTS => {
                Err(format!("too few frames for a resolution bandwidth of {resolution:.0} Hz"))
            }
            Some(bin) if reach > widest => Ok(format!(
                "at {:+.0} Hz, with a resolution bandwidth of {resolution:.0} Hz",
                spectrum.hz[bin]
            )),
            _ => Err(format!(
                "the mask reaches beyond the sample rate: record at more than {:.0} samples a second",
                2.0 * widest
            )),
        };
        let worst = worst.filter(|_| note.is_ok());
        Test::new(
            "mask",
            "dBr",
            worst.map(|bin| spectrum.db[bin]),
            worst.map(|bin| spectrum.mask_db[bin]),
            note,
        )
    }
}

#[derive(Clone)]
struct Welch {
    /// Of the frames yet to end.
    spans: VecDeque<Range<u64>>,
    position: u64,
    held: Vec<Complex32>,
    window: Vec<f32>,
    transform: Arc<dyn Fft<f32>>,
    powers: Vec<f64>,
    segments: usize,
    peak: f64,
    energy: f64,
    samples: u64,
}

impl Welch {
    fn take(&mut self, samples: &[Complex32]) {
        let (start, end) = (self.position, self.position + samples.len() as u64);
        self.position = end;
        while let Some(span) = self.spans.front().filter(|span| span.start < end).cloned() {
            let inside = &samples[(span.start.max(start) - start) as usize
                ..(span.end.clamp(start, end) - start) as usize];
            for sample in inside.iter().filter(|sample| sample.norm_sqr() < 1e24) {
                let power = f64::from(sample.norm_sqr());
                (self.peak, self.energy, self.samples) =
                    (self.peak.max(power), self.energy + power, self.samples + 1);
                self.held.push(*sample);
                if self.held.len() == self.window.len() {
                    self.add_segment();
                }
            }
            if span.end > end {
                break;
            }
            self.spans.pop_front();
            self.held.clear();
        }
    }

    fn add_segment(&mut self) {
        let mut bins: Vec<_> =
            self.held.iter().zip(&self.window).map(|(sample, weight)| sample * weight).collect();
        self.transform.process(&mut bins);
        self.powers.iter_mut().zip(bins).for_each(|(sum, bin)| *sum += f64::from(bin.norm_sqr()));
        self.segments += 1;
        self.held.drain(..self.window.len() / 2);
    }
}

/// The power in a band of `width` bins around each bin.
fn in_bands(powers: &[f64], width: f64) -> Vec<f64> {
    let reach = (width / 2.0).ceil().min(powers.len() as f64) as usize;
    let around = |bin: usize| {
        let near = bin.saturating_sub(reach)..(bin + reach + 1).min(powers.len());
        near.map(|other| {
            powers[other] * (width / 2.0 + 0.5 - other.abs_diff(bin) as f64).clamp(0.0, 1.0)
        })
        .sum()
    };
    (0..powers.len()).map(around).collect()
}

/// The spectrum and the peak-to-average power. The signal lies `offset` from the centre.
pub fn of_bursts(
    source: Graph,
    bursts: &[Burst],
    (rate, offset, resolution): (f64, f64, f64),
    mask: Option<&Mask>,
    stopper: &Stopper,
) -> Result<Vec<(Spectrum, Option<f64>)>, Error> {
    let size = (HANN_BINS * rate / resolution).ceil().clamp(8.0, f64::from(1 << 20)) as usize;
    let blank = Welch {
        spans: bursts.iter().map(|burst| burst.start..burst.start + burst.span).collect(),
        window: (0..size)
            .map(|n| (std::f32::consts::PI * (n as f32 + 0.5) / size as f32).sin().powi(2))
            .collect(),
        transform: FftPlanner::new().plan_fft_forward(size),
        powers: vec![0.0; size],
        position: 0,
        held: Vec::new(),
        segments: 0,
        peak: 0.0,
        energy: 0.0,
        samples: 0,
    };
    let antennas = Arc::new(Mutex::new(vec![blank.clone()]));
    let shared = antennas.clone();
    let graph = source.for_each::<Samples>(move |frame, samples| {
        let (mut antennas, lanes) = (
            shared.lock().unwrap_or_else(PoisonError::into_inner),
            frame.map_or(1, phyflow_runtime::Frame::lanes),
        );
        antennas.resize_with(lanes, || blank.clone());
        antennas
            .iter_mut()
            .zip(samples.chunks((samples.len() / lanes).max(1)))
            .for_each(|(welch, lane)| welch.take(lane));
        Ok(())
    })?;
    graph.start_with(stopper.clone())?.wait()?;
    let mut antennas = antennas.lock().unwrap_or_else(PoisonError::into_inner);
    Ok(antennas.iter_mut().map(|welch| conclude(welch, (rate, offset), mask)).collect())
}

fn conclude(
    welch: &mut Welch,
    (rate, offset): (f64, f64),
    mask: Option<&Mask>,
) -> (Spectrum, Option<f64>) {
    let size = welch.powers.len();
    welch.powers.rotate_right(size / 2);
    let hz: Vec<_> = (0..size)
        .map(|bin| (bin as f64 - (size / 2) as f64) * rate / size as f64 - offset)
        .collect();
    let (spacing, band) = (rate / size as f64, mask.and_then(|mask| mask.band));
    if let Some(band) = band {
        welch.powers = in_bands(&welch.powers, band / spacing);
    }
    let reach =
        mask.map_or(f64::MAX, |mask| if band.is_some() { spacing / 2.0 } else { mask.reference });
    let near = hz.iter().zip(&welch.powers).filter(|(hz, _)| hz.abs() <= reach);
    let reference = near.map(|(_, power)| *power).fold(f64::MIN_POSITIVE, f64::max);
    let spectrum = Spectrum {
        db: welch
            .powers
            .iter()
            .map(|power| (10.0 * (power / reference).log10()).clamp(-200.0, 200.0))
            .collect(),
        mask_db: mask.into_iter().flat_map(|mask| hz.iter().map(|hz| mask.at(*hz))).collect(),
        resolution: band.unwrap_or(HANN_BINS * spacing),
        segments: welch.segments,
        hz,
    };
    (
        spectrum,
        (welch.energy > 0.0)
            .then(|| 10.0 * (welch.peak * welch.samples as f64 / welch.energy).log10()),
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_mask_has_slopes_and_steps() {
        let mask = Mask {
            band: None,
            corners: vec![(9.0, 0.0), (11.0, -20.0), (20.0, -20.0), (20.0, -40.0)],
            resolution: 1.0,
            reference: 9.0,
        };
        assert_eq!(
            [0.0, -10.0, 15.0, 20.0, -20.1, 99.0].map(|hz| mask.at(hz)),
            [0.0, -10.0, -20.0, -20.0, -40.0, -40.0]
        );
    }
}
