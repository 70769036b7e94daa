//! Fixed echoes.

use super::paths::{Paths, Ray, on_samples};
use super::sources::Waveform;
use crate::prelude::*;

pub fn block_types() -> Vec<BlockType> {
    let multipath =
        BlockType::new("multipath", "Adds up delayed copies of the signal; sets `paths`")
            .also_called(&["tdl", "tapped_delay_line", "echo"])
            .keeps_sample_rate()
            .reads([field::PATHS, field::RAYS])
            .sets([field::PATHS, field::RAYS])
            .param(Param::complex("taps", "The gain of each path").list().default([1]))
            .param(
                Param::text(
                    "response",
                    "A recording of a measured impulse response, which takes the place of `taps`",
                )
                .default(""),
            )
            .param(
                Param::number(
                    "response_rate",
                    "Its sample rate; with 0, what the file tells, or else `sample_rate`",
                )
                .range(0, 1e13)
                .unit("Hz")
                .default(0),
            )
            .param(sample_rate().default(1))
            .param(
                Param::integer("delays", "The delay of each path; 0, 1, 2, ... if left out")
                    .range(0, 1 << 16)
                    .unit("samples")
                    .list()
                    .optional(),
            )
            .param(
                Param::flag(
                    "normalize",
                    "Scales the taps to a total power of 1, so that the SNR stays as set",
                )
                .default(true),
            )
            .stream(Multipath::new);
    vec![multipath]
}

struct Multipath {
    paths: Vec<(usize, Complex32)>,
    longest: usize,
    sent: u64,
    padded: Vec<Complex32>,
}

/// The recording `response` at the block's own sample rate.
fn measured_response(config: &Config) -> Result<Vec<Complex32>, Error> {
    const LONGEST: usize = 1 << 16;
    let rate: f64 = config.get("sample_rate")?;
    let waveform =
        Waveform::of_recording(config, "response", config.get("response_rate")?, Some(rate))?;
    let (spacing, measured) = (rate / waveform.rate, waveform.bursts()?.swap_remove(0));
    if measured.len() as f64 * spacing.max(1.0) > LONGEST as f64
        || !crate::dsp::energy(&measured).is_normal()
    {
        return Err(Error::usage(format!(
            "an impulse response needs some energy, and may last {LONGEST} samples"
        )));
    }
    let delays: Vec<f64> = (0..measured.len()).map(|index| index as f64 * spacing).collect();
    let mut taps = Vec::new();
    for (gain, spread) in measured.iter().zip(on_samples(&delays)) {
        for (delay, share) in spread {
            taps.resize(taps.len().max(delay + 1), Complex32::ZERO);
            taps[delay] += gain * share;
        }
    }
    Ok(taps)
}

impl Multipath {
    fn new(config: &Config) -> Result<Self, Error> {
        let (taps, delays): (Vec<Complex32>, _) = if config.get::<String>("response")?.is_empty() {
            (non_empty(config, "taps")?, config.optional("delays")?)
        } else {
            (measured_response(config).map_err(|error| config.blame("response", error))?, None)
        };
        let delays: Vec<usize> = delays.unwrap_or_else(|| (0..taps.len()).collect());
        if delays.len() != taps.len() {
            return Err(
                config.invalid("delays", format!("give one for each of the {} taps", taps.len()))
            );
        }
        let scale = if config.get("normalize")? {
            crate::dsp::energy(&taps).sqrt().max(1e-30).recip()
        } else {
            1.0
        };
        let longest = delays.iter().copied().max().unwrap_or(0);
        config.holds(2 * longest);
        let paths = delays
            .into_iter()
            .zip(taps.iter().map(|tap| tap * scale))
            .filter(|(_, tap)| *tap != Complex32::ZERO);
        Ok(Self { paths: paths.collect(), longest, sent: 0, padded: Vec::new() })
    }
}

impl StreamStage for Multipath {
    type In = Samples;
    type Out = Samples;

    fn start(&mut self, frame: &mut Frame) -> Outcome {
        let rays: Vec<_> =
            self.paths.iter().map(|&(delay, gain)| Ray::steady(delay, gain)).collect();
        Paths::add(frame, &rays);
        self.sent = 0;
        Ok(())
    }

    fn process(&mut self, input: &mut Input<Complex32>, output: &mut Output<Complex32>) -> Outcome {
        if self.paths[..] == [(0, Complex32::ONE)] {
            output.pass_on(input.items());
            input.release_all();
            return Ok(());
        }
        let count =
            (input.end() - self.sent) as usize + if input.ended() { self.longest } else { 0 };
        self.padded.clear();
        input.copy_padded(
            self.sent as i64 - self.longest as i64,
            self.longest + count,
            &mut self.padded,
        );
        let output = output.items();
        let done = output.len();
        output.resize(done + count, Complex32::ZERO);
        for (delay, tap) in &self.paths {
            output[done..]
                .iter_mut()
                .zip(&self.padded[self.longest - delay..])
                .for_each(|(sum, sample)| *sum += sample * tap);
        }
        self.sent = input.end();
        input.release_before(self.sent.saturating_sub(self.longest as u64));
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::*;

    #[test]
    fn an_impulse_shows_the_taps() {
        let (zero, taps) = (Complex32::ZERO, "multipath taps = [3, [0, 4]], delays = [0, 2]");
        assert_eq!(
            run_stream(taps, &[zero, 5.0.into()]),
            [zero, 3.0.into(), zero, Complex32::new(0.0, 4.0)]
        );
    }
}
