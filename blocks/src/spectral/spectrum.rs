//! The power spectrum of a stream, by Welch's method.

use std::f64::consts::TAU;
use std::sync::Arc;

use rustfft::{Fft, FftDirection};

use crate::dsp::{self, vectorised};
use crate::prelude::*;
use crate::signal::{Sample, Signal, for_signals};

pub fn block_type() -> BlockType {
    let spectrum = BlockType::new("spectrum", "Gives frames of the power in each bin, in dB, from the lowest frequency up; of real samples, from 0 Hz")
        .also_called(&["psd", "welch", "freq_sink", "log_power_fft"])
        .keeps_state()
        .starts_afresh()
        .sets([field::SAMPLE, field::SPAN, field::BIN_HZ, field::PEAK_HZ, field::PEAK_DB, field::BURST])
        .param(Param::integer("size", "Points of the DFT").range(2, 1 << 20).default(1024))
        .param(Param::integer("averages", "Transforms in each frame").range(1, 1 << 30).default(1))
        .param(Param::number("overlap", "The share of each transform's samples that the next takes too").range(0, 0.95).default(0.5))
        .param(Param::text("window", "Periodic, as in SciPy").choices(["hann", "blackman_harris", "rectangular"]).default("hann"))
        .param(Param::flag("density", "Gives the power in 1 Hz; otherwise a tone of magnitude 1 on a bin reads 0 dB"))
        .param(sample_rate().default(1));
    for_signals!(spectrum, stream, Spectrum::new)
}

struct Spectrum<T> {
    transform: Arc<dyn Fft<f32>>,
    window: Vec<f32>,
    hop: usize,
    averages: usize,
    scale: f32,
    bin_hz: f64,
    points: Vec<Complex32>,
    scratch: Vec<Complex32>,
    sums: Vec<f32>,
    summed: usize,
    items: PhantomData<T>,
}

vectorised! {
    fn add_powers(points: &[Complex32], sums: &mut [f32]) {
        sums.iter_mut().zip(points).for_each(|(sum, point)| *sum += point.norm_sqr());
    }
}

impl<T: Signal> Spectrum<T> {
    fn new(config: &Config) -> Result<Self, Error> {
        config.holds(4 * config.get::<usize>("size")?);
        let (size, averages, rate): (usize, usize, f64) =
            (config.get("size")?, config.get("averages")?, config.get("sample_rate")?);
        let cosines: &[f64] = match config.get::<String>("window")?.as_str() {
            "hann" => &[0.5, -0.5],
            "blackman_harris" => &[0.35875, -0.48829, 0.14128, -0.01168],
            _ => &[1.0],
        };
        let at = |n: usize| {
            cosines
                .iter()
                .zip(0..)
                .map(|(weight, k)| weight * (TAU * (k * n) as f64 / size as f64).cos())
                .sum::<f64>() as f32
        };
        let window: Vec<f32> = (0..size).map(at).collect();
        let reference = if config.get("density")? {
            dsp::dot(&window, &window) * rate as f32
        } else {
            dsp::total(&window).powi(2)
        };
        let transform = crate::dsp::designs::fft(size, FftDirection::Forward);
        Ok(Self {
            scratch: vec![Complex32::ZERO; transform.get_inplace_scratch_len()],
            transform,
            window,
            hop: (size - (config.get::<f64>("overlap")? * size as f64) as usize).max(1),
            averages,
            scale: (reference * averages as f32).recip(),
            bin_hz: rate / size as f64,
            points: Vec::new(),
            sums: vec![0.0; size],
            summed: 0,
            items: PhantomData,
        })
    }

    /// `end` is that of the last transform's samples.
    fn give(&mut self, end: u64, output: &mut Output<f32>) {
        let (size, is_real) = (self.sums.len(), T::Item::PARTS == 1);
        let (lowest, count) = if is_real { (0, size / 2 + 1) } else { (-(size as i64 / 2), size) };
        let level = |bin: i64| {
            // A real signal has as much again at the negative frequency.
            let sides = if is_real && !(2 * bin as usize).is_multiple_of(size) { 2.0 } else { 1.0 };
            10.0 * (sides * self.scale * self.sums[bin.rem_euclid(size as i64) as usize])
                .max(1e-30)
                .log10()
        };
        let levels: Vec<f32> = (lowest..).take(count).map(level).collect();
        let (peak, peak_db) =
            levels.iter().enumerate().max_by(|a, b| a.1.total_cmp(b.1)).unwrap_or((0, &0.0));
        let span = (self.averages - 1) * self.hop + size;
        let frame = Frame::default()
            .with("sample", end - span as u64)
            .with("span", span)
            .with("bin_hz", self.bin_hz);
        output.frame(
            frame
                .with("peak_hz", (lowest + peak as i64) as f64 * self.bin_hz)
                .with("peak_db", *peak_db),
            &levels,
        );
        self.sums.fill(0.0);
        self.summed = 0;
    }
}

impl<T: Signal> StreamStage for Spectrum<T> {
    type In = T;
    type Out = Reals;
    const FRAMED: Option<bool> = Some(true);

    fn start(&mut self, _: &mut Frame) -> Outcome {
        self.sums.fill(0.0);
        self.summed = 0;
        Ok(())
    }

    fn process(&mut self, input: &mut Input<T::Item>, output: &mut Output<f32>) -> Outcome {
        let mut start = input.start();
        while let Some(samples) = input.since(start).get(..self.window.len()) {
            self.points.clear();
            self.points.extend(
                samples.iter().zip(&self.window).map(|(sample, weight)| sample.complex() * weight),
            );
            self.transform.process_with_scratch(&mut self.points, &mut self.scratch);
            add_powers(&self.points, &mut self.sums);
            self.summed += 1;
            if self.summed == self.averages {
                self.give(start + samples.len() as u64, output);
            }
            start += self.hop as u64;
        }
        input.release_before(start);
        Ok(())
    }
}
