//! The true channel of a single carrier.

use super::{Window, truth};
use crate::channel::paths::centred;
use crate::dsp;
use crate::prelude::*;

pub fn block_types() -> Vec<BlockType> {
    vec![
        BlockType::new("ideal_path_estimator", "Takes the place of `path_estimator`, with the true paths and noise")
            .needs([field::PATHS, field::NOISE_POWER])
            .reads([field::RAYS, field::ON_TIME])
            .sets([field::PATH_CHANNEL, field::CHANNEL_RAYS, field::NOISE, field::SNR_DB])
            .param(Param::integer("samples_per_symbol", "Of the matched filter before it").range(1, 256))
            .param(Param::complex("turn", "A constant factor that the transmitter puts on every point").default(1))
            .param(count("start", "Samples of the frame that were cut off before it").default(0))
            .stage(|config: &Config| {
                Ok(Estimator {
                    samples_per_symbol: config.get("samples_per_symbol")?,
                    turn: config.get("turn")?,
                    start: config.per_frame("start")?,
                })
            }),
        BlockType::new(
            "ideal_flat_equalizer",
            "Divides each point of a simulated burst by the true gain of the strongest path at that time; other paths count as noise",
        )
        .reads([field::PATHS, field::RAYS, field::NOISE_POWER, field::DISTORTION, field::ARRIVAL])
        .sets([field::WEIGHTS])
        .stage(|_: &Config| Ok(FlatEqualizer)),
    ]
}

struct Estimator {
    samples_per_symbol: f32,
    turn: Complex32,
    start: PerFrame<usize>,
}

impl Stage for Estimator {
    type In = Samples;
    type Out = Samples;

    fn process(
        &mut self,
        frame: &mut Frame,
        input: &[Complex32],
        _: &mut Vec<Complex32>,
    ) -> Outcome {
        let (paths, noise) = truth(frame);
        let paths = paths.since(self.start.get(frame, input.len())? as f64, self.turn);
        let (gains, noise) = (paths.by_delay(|ray| ray.gain), noise / self.samples_per_symbol);
        let on_time = frame.get("on_time").unwrap_or(0).min(1 << 20);
        frame.set("snr_db", dsp::decibels((dsp::energy(&gains) / noise).into()));
        frame.set("channel", Value::Samples(centred(&gains, on_time).into()));
        frame.set("noise", noise);
        if paths.doppler() > 0.0 {
            frame.set("channel_rays", paths.as_rays());
        }
        frame.pass_on(0..input.len());
        Ok(())
    }
}

struct FlatEqualizer;

impl Stage for FlatEqualizer {
    type In = Samples;
    type Out = Samples;

    fn process(
        &mut self,
        frame: &mut Frame,
        input: &[Complex32],
        output: &mut Vec<Complex32>,
    ) -> Outcome {
        if matches!(frame.field("paths"), Some(Value::List(each)) if matches!(each.first(), Some(Value::Samples(_))))
        {
            return Err(Error::new(
                "the frame has come from several transmit antennas, and it can equalise one",
            )
            .into());
        }
        let (mut paths, noise) = truth(frame);
        let gains = paths.by_delay(|ray| ray.gain);
        let delay = Window::best(&gains, 1, 0).middle;
        let noise = noise + (dsp::energy(&gains) - gains[delay].norm_sqr()).max(0.0);
        let first = frame.get("arrival").unwrap_or(0) + delay;
        let points = input.get(first..(input.len() + 1 + delay).saturating_sub(gains.len()));
        paths.0.retain(|ray| ray.delay == delay);
        let mut weights = Vec::new();
        for (point, time) in points.ok_or(Reject::new("too_short"))?.iter().zip(delay..) {
            let gain: Complex32 = paths.0.iter().map(|ray| ray.gain_at(time as f64)).sum();
            output.push(point * gain.conj() / gain.norm_sqr().max(1e-20));
            weights.push(gain.norm_sqr() / noise);
        }
        weights.resize(weights.len().max(1), 1.0);
        frame.set("weights", Value::Reals(weights.into()));
        Ok(())
    }
}
