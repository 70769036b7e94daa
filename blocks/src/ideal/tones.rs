//! The true channel on each OFDM tone, and in each symbol where it moves.

use super::{Window, truth};
use crate::channel::paths::Ray;
use crate::dsp::{self, cis_turns};
use crate::ofdm::tones::Tones;
use crate::ofdm::tracked;
use crate::prelude::*;

pub fn block_type() -> BlockType {
    BlockType::new("ideal_estimator", "Takes the place of `estimator`, with the true channel and noise; with Doppler, sets `tracked_channel` too")
        .needs([field::PATHS, field::NOISE_POWER])
        .reads([field::RAYS, field::ON_TIME, field::SYMBOLS_AT])
        .sets([field::TONE_CHANNEL, field::TRACKED_CHANNEL, field::NOISE, field::SNR_DB, field::ADVANCE])
        .params(Tones::params())
        .param(Param::integer("repeats", "Training symbols to drop").range(1, 64).default(1))
        .param(Param::integer("guard", "The data symbols' prefix").range(1, 1 << 15).unit("samples"))
        .param(crate::ofdm::estimator::noise_tones())
        .stage(|config: &Config| {
            let tones = Tones::new(config)?;
            Ok(Estimator {
                repeats: config.get("repeats")?,
                guard: config.get("guard")?,
                noise_tones: config.optional("noise_tones")?.unwrap_or(tones.count() as f32),
                tones,
            })
        })
}

struct Estimator {
    tones: Tones,
    repeats: usize,
    guard: usize,
    noise_tones: f32,
}

impl Estimator {
    /// Appends the gain of each tone.
    fn respond(&self, gains: &[Complex32], on_time: usize, channel: &mut Vec<Complex32>) {
        let (done, size) = (channel.len(), self.tones.size as i64);
        channel.resize(done + self.tones.count(), Complex32::ZERO);
        for (gain, delay) in
            gains.iter().zip(-(on_time as i64)..).filter(|(gain, _)| **gain != Complex32::ZERO)
        {
            for (sum, &tone) in channel[done..].iter_mut().zip(&self.tones.numbers) {
                *sum += gain * cis_turns(-((i64::from(tone) * delay % size) as f32) / size as f32);
            }
        }
    }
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
        let (count, size) = (self.tones.count(), self.tones.size);
        let data = input.get(self.repeats * count..).ok_or(Reject::new("too_short"))?;
        let ((paths, noise), on_time) = (truth(frame), frame.get("on_time").unwrap_or(0));
        let at_start = paths.by_delay(|ray| ray.gain);
        let window = Window::best(&at_start, size, self.guard);
        let advance = (self.guard / 2 + on_time).saturating_sub(window.middle).min(self.guard);
        // What a ray turns within the window, or brings from outside it, leaks to other tones.
        let kept = |ray: &Ray| window.share(ray.delay) * dsp::sinc(ray.shift * size as f64) as f32;
        let leaked: f32 =
            paths.0.iter().map(|ray| ray.gain.norm_sqr() * (1.0 - kept(ray).powi(2))).sum();
        let mut times = vec![0.0];
        if paths.doppler() > 0.0 && !data.is_empty() {
            match frame.get::<Vec<f64>>("symbols_at").filter(|starts| starts.len() * count == input.len()) {
                Some(starts) => {
                    let middle = |start: &f64| start - advance as f64 + (size - 1) as f64 / 2.0;
                    times = vec![starts[..self.repeats].iter().map(middle).sum::<f64>() / self.repeats as f64];
                    times.extend(starts[self.repeats..].iter().map(middle));
                }
                None => frame.warn("no `prefix_remover` tells it when these symbols came, so it knows only the channel at the frame's start"),
            }
        }
        let mut channel = Vec::new();
        for time in times {
            self.respond(
                &paths.by_delay(|ray| ray.gain_at(time) * kept(ray)),
                on_time,
                &mut channel,
            );
        }
        let snr = dsp::energy(&at_start) / noise * size as f32 / self.noise_tones;
        let (at_training, later) = channel.split_at(count);
        frame.set("channel", Value::Samples(at_training.into()));
        match later {
            [] => frame.unset("tracked_channel"),
            _ => frame.set("tracked_channel", tracked::by_symbol(later, count)),
        }
        frame.set("noise", noise * count as f32 / size as f32 + leaked.max(0.0));
        frame.set("snr_db", dsp::decibels(snr.into()));
        frame.set("advance", advance);
        frame.pass_on(input.len() - data.len()..input.len());
        Ok(())
    }
}
