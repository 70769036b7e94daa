//! A polyphase filter bank: many evenly spaced channels for the price of one filter and one DFT.

use std::sync::Arc;

use rustfft::{Fft, FftDirection};

use crate::dsp::{self, vectorised};
use crate::filter::pulse::LowPass;
use crate::prelude::*;

pub fn block_type() -> BlockType {
    BlockType::new("channelizer", "Splits a stream into evenly spaced channels, one lane each, from the lowest up; `unframe` picks one")
        .also_called(&["pfb", "pfb_channelizer", "filter_bank"])
        .keeps_state()
        .starts_afresh()
        .sets([field::BURST])
        .param(Param::integer("channels", "Their spacing is the sample rate over this; lane floor(channels / 2) lies at 0 Hz").range(2, 4096))
        .param(Param::integer("decimation", "Input samples for each of a channel's; as many as there are channels if left out").range(1, 1 << 16).optional())
        .param(Param::number("passband", "The share of a channel's own sample rate that stays flat and free of aliases").range(0.1, 0.95).default(0.75))
        .param(Param::number("taps", "Your own low-pass filter instead, which then delays as `fir` does").list().optional())
        .stream(Channelizer::new)
}

struct Channelizer {
    /// Oldest sample first, each weight twice, in whole rows of one for each channel.
    weights: Vec<f32>,
    /// The samples of a window that lie before its output's time.
    before: i64,
    channels: usize,
    decimation: u64,
    transform: Arc<dyn Fft<f32>>,
    /// The outputs of each channel so far.
    done: u64,
    window: Vec<Complex32>,
    rows: Vec<Complex32>,
    lanes: Vec<Complex32>,
}

vectorised! {
    /// Weighs the window, and adds its rows up.
    fn fold(window: &[f32], weights: &[f32], sums: &mut [f32]) {
        for (row, weights) in window.chunks_exact(sums.len()).zip(weights.chunks_exact(sums.len())) {
            sums.iter_mut().zip(row).zip(weights).for_each(|((sum, sample), weight)| *sum += sample * weight);
        }
    }
}

impl Channelizer {
    fn new(config: &Config) -> Result<Self, Error> {
        let channels: usize = config.get("channels")?;
        let decimation = config.optional("decimation")?.unwrap_or(channels as u64);
        config.multiplies_rate_by((decimation as f64).recip());
        let (taps, delay): (Vec<f32>, i64) = match config.optional::<Vec<f32>>("taps")? {
            Some(_) => (non_empty(config, "taps")?, 0),
            None => {
                let (share, rate) =
                    (config.get::<f64>("passband")? / 2.0, (decimation as f64).recip());
                let low_pass = LowPass::new(share * rate, (1.0 - share) * rate);
                let reach = Some(low_pass.reach as i64).filter(|reach| *reach < 1 << 19);
                let reach = reach.ok_or_else(|| {
                    config.invalid("passband", "the filter would be too long; narrow it")
                })?;
                ((-reach..=reach).map(|t| low_pass.at(t as f64) as f32).collect(), reach)
            }
        };
        let length = taps.len().next_multiple_of(channels);
        Ok(Self {
            weights: (0..length)
                .rev()
                .flat_map(|age| [taps.get(age).copied().unwrap_or(0.0); 2])
                .collect(),
            before: length as i64 - 1 - delay,
            channels,
            decimation,
            transform: crate::dsp::designs::fft(channels, FftDirection::Forward),
            done: 0,
            window: Vec::new(),
            rows: Vec::new(),
            lanes: Vec::new(),
        })
    }

    fn start_of(&self, output: u64) -> i64 {
        (output * self.decimation) as i64 - self.before
    }

    fn give(&mut self, count: usize, input: &Input<Complex32>, output: &mut Output<Complex32>) {
        let (channels, length, first) =
            (self.channels, self.weights.len() / 2, self.start_of(self.done));
        self.window.clear();
        input.copy_padded(first, (count - 1) * self.decimation as usize + length, &mut self.window);
        self.rows.clear();
        self.rows.resize(count * channels, Complex32::ZERO);
        for (row, offset) in
            self.rows.chunks_exact_mut(channels).zip((0..).step_by(self.decimation as usize))
        {
            fold(dsp::parts(&self.window[offset..][..length]), &self.weights, dsp::parts_mut(row));
            // Each sum goes to its samples' place in the stream, so that every channel's phase runs on.
            row.rotate_right((first + offset as i64).rem_euclid(channels as i64) as usize);
        }
        self.transform.process(&mut self.rows);
        self.lanes.clear();
        for bin in (0..channels).map(|lane| (lane + channels - channels / 2) % channels) {
            self.lanes.extend(self.rows[bin..].iter().step_by(channels));
        }
        let mut frame = Frame::default();
        frame.set_lanes(channels);
        output.frame(frame, &self.lanes);
        self.done += count as u64;
    }
}

impl StreamStage for Channelizer {
    type In = Samples;
    type Out = Samples;
    const FRAMED: Option<bool> = Some(true);

    fn start(&mut self, _: &mut Frame) -> Outcome {
        self.done = 0;
        Ok(())
    }

    fn process(&mut self, input: &mut Input<Complex32>, output: &mut Output<Complex32>) -> Outcome {
        let (per_frame, length) = (
            ((1 << 20) / self.channels.max(self.decimation as usize)).clamp(1, 2048) as u64,
            self.weights.len() as i64 / 2,
        );
        loop {
            let left = input.end().div_ceil(self.decimation).saturating_sub(self.done);
            let is_whole = self.start_of(self.done + per_frame - 1) + length <= input.end() as i64;
            if left == 0 || !is_whole && !input.ended() {
                break;
            }
            self.give(left.min(per_frame) as usize, input, output);
        }
        input.release_before(self.start_of(self.done).max(0) as u64);
        Ok(())
    }
}
