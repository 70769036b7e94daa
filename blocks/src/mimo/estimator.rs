//! The channel from each stream to each antenna.

use std::sync::Arc;

use super::spatial::{add_products, shifts, turns_of_shifts};
use super::training::Training;
use crate::dsp;
use crate::ofdm::estimator::{self, Estimator};
use crate::ofdm::tones::Tones;
use crate::prelude::*;

pub fn block_types() -> Vec<BlockType> {
    let estimator = BlockType::new("mimo_estimator", "Estimates the channel of each antenna and stream from the symbols of `mimo_training`, which it drops")
        .takes_all_lanes()
        .needs([field::EARLIER_NOISE])
        .sets([field::TONE_CHANNEL, field::NOISE, field::SNR_DB])
        .params(Tones::params())
        .params(Training::params())
        .param(Param::integer("streams", "Space-time streams").range(1, 8))
        .param(shifts())
        .param(Param::integer("guard", "The long prefix, within which echoes are expected").range(1, 1 << 15).unit("samples"))
        .params([estimator::smooth(), estimator::noise_tones(), estimator::earlier_tones(), estimator::reach()])
        .stage(MimoEstimator::new);
    vec![estimator]
}

/// A frame's estimates, as this block sets them.
pub struct Channel {
    /// By antenna, stream and tone.
    pub gains: Vec<Vec<Arc<[Complex32]>>>,
    /// Of each antenna.
    pub noise: Vec<f32>,
}

impl Channel {
    /// Of the first `streams` streams, on `width` tones.
    pub fn of(frame: &Frame, streams: usize, width: usize) -> Result<Self, Error> {
        let of_stream = |gains: &Value| match gains {
            Value::Samples(gains) if gains.len() == width => Some(gains.clone()),
            _ => None,
        };
        let of_antenna = |row: &Value| match row {
            Value::List(row) => row.get(..streams)?.iter().map(of_stream).collect(),
            _ => None,
        };
        let gains = match frame.require("channel")? {
            Value::List(rows) if rows.len() == frame.lanes() => {
                rows.iter().map(of_antenna).collect()
            }
            _ => None,
        };
        let noise = |lane| {
            frame.field_of_lane("noise", lane)?.to::<f32>().ok().filter(|noise| noise.is_normal())
        };
        match (gains, (0..frame.lanes()).map(noise).collect()) {
            (Some(gains), Some(noise)) => Ok(Self { gains, noise }),
            _ => Err(Error::new(format!(
                "it needs the `noise` of each of {} antennas, and for each a `channel` of {streams} streams on {width} tones",
                frame.lanes()
            ))
            .help("a `mimo_estimator` sets both")),
        }
    }
}

struct MimoEstimator {
    training: Training,
    streams: usize,
    turns: Vec<Vec<Complex32>>,
    smooths: bool,
    across_tones: Estimator,
}

impl MimoEstimator {
    fn new(config: &Config) -> Result<Self, Error> {
        let (training, streams, turns): (_, usize, _) =
            (Training::new(config)?, config.get("streams")?, turns_of_shifts(config)?);
        if turns.len() < streams + training.extension {
            return Err(config.invalid(
                "shifts",
                format!(
                    "give {}, with those of the extension lanes last",
                    streams + training.extension
                ),
            ));
        }
        let (mut own_tones, smooths) = (training.symbol.clone(), config.get("smooth")?);
        training.common.iter().for_each(|&place| own_tones[place] = Complex32::ZERO);
        let across_tones = Estimator::with_training(config, &own_tones, 1, smooths)?;
        Ok(Self { training, streams, turns, smooths, across_tones })
    }

    /// What one antenna has of a group of lanes, the first of which is `first_lane`.
    fn estimate(
        &mut self,
        symbols: &[Complex32],
        (rows, first_lane, gain): (&[Vec<f32>], usize, f32),
        noise: f32,
    ) -> Vec<Vec<Complex32>> {
        let width = self.training.symbol.len();
        let despread = |row: &[f32]| {
            let (mut sums, energy) = (vec![Complex32::ZERO; width], dsp::dot(row, row));
            for (symbol, sign) in symbols.chunks_exact(width).zip(row) {
                add_products(symbol, &vec![(sign / energy / gain).into(); width], &mut sums);
            }
            (sums, noise / energy / (gain * gain))
        };
        let mut channels = Vec::new();
        for (row, turns) in rows.iter().zip(&self.turns[first_lane..]) {
            // With its shift taken out, a stream's channel changes as slowly as it can across the tones.
            let (mut symbol, noise) = despread(row);
            symbol.iter_mut().zip(turns).for_each(|(value, turn)| *value *= turn.conj());
            dsp::multiply(self.across_tones.channel_of(&symbol, noise), turns, &mut symbol);
            channels.push(symbol);
        }
        // Common tones show only the sum over the streams, which a straight line may miss.
        if let Some((sums, _)) = rows.first().filter(|_| !self.smooths).map(|row| despread(row)) {
            for &place in self
                .training
                .common
                .iter()
                .filter(|place| self.training.symbol[**place] != Complex32::ZERO)
            {
                let missing = sums[place] / self.training.symbol[place]
                    - channels.iter().map(|channel| channel[place]).sum::<Complex32>();
                channels
                    .iter_mut()
                    .for_each(|channel| channel[place] += missing / rows.len() as f32);
            }
        }
        channels
    }
}

impl Stage for MimoEstimator {
    type In = Samples;
    type Out = Samples;

    fn process(
        &mut self,
        frame: &mut Frame,
        input: &[Complex32],
        output: &mut Vec<Complex32>,
    ) -> Outcome {
        let (antennas, streams, width) = (frame.lanes(), self.streams, self.training.symbol.len());
        let rows = |lanes| {
            Ok::<Vec<_>, Error>(
                self.training.rows(lanes)?.into_iter().map(<[f32]>::to_vec).collect(),
            )
        };
        let (own, further) = (rows(streams)?, rows(self.training.extension)?);
        let [first, second] = [&own, &further].map(|rows| width * rows.first().map_or(0, Vec::len));
        if input.len() / antennas < first + second {
            return Err(Reject::new("too_short"));
        }
        let lanes = input.chunks_exact(input.len() / antennas);
        let level = lanes.clone().map(|lane| dsp::energy(&lane[..first])).sum::<f32>()
            / (antennas * first) as f32;
        if !level.is_normal() {
            return Err(Reject::new("no_signal"));
        }
        let (mut channels, mut noises, mut snrs) = (Vec::new(), Vec::new(), 0.0);
        for (antenna, lane) in lanes.enumerate() {
            // No real receiver is cleaner than 60 dB, and a noise of zero would make the weights infinite.
            let noise =
                self.across_tones.earlier_noise(frame, antenna).unwrap_or(0.0).max(1e-6 * level);
            let mut gains = self.estimate(&lane[..first], (&own, 0, 1.0), noise);
            snrs += (dsp::energy(&lane[..first]) / first as f32 / noise - 1.0).max(0.01);
            gains.extend(self.estimate(
                &lane[first..][..second],
                (&further, streams, self.training.extension_gain(streams)),
                noise,
            ));
            channels.push(
                gains.into_iter().map(|gains| Value::Samples(gains.into())).collect::<Value>(),
            );
            noises.push(noise.into());
            dsp::append(output, &lane[first + second..]);
        }
        frame.set("channel", channels.into_iter().collect::<Value>());
        frame.set_for_each_lane("noise", noises);
        self.across_tones.set_snr(frame, snrs / antennas as f32);
        Ok(())
    }
}
