//! A change of sample rate by any ratio. It has no delay: output 0 lies on input 0.

use std::cell::LazyCell;
use std::sync::Arc;

use super::polyphase::{Polyphase, Response};
use super::pulse::LowPass;
use crate::dsp::designs::shared;
use crate::prelude::*;

const LARGEST_RATIO: f64 = 8192.0;

pub fn block_types() -> Vec<BlockType> {
    let rate = |name: &str, doc: &str| Param::number(name, doc).range(1e-3, 1e13).unit("Hz");
    let resampler = BlockType::new("resampler", "Changes the sample rate by any ratio, without delay")
        .also_called(&["rational_resampler", "arbitrary_resampler"])
        .param(rate("input_rate", "Samples a second that come in").wire_rate())
        .param(rate("output_rate", "Samples a second that go out"))
        .param(rate("passband", "The width to keep flat and free of aliases; 0.8 of the lower rate if left out, and at most 0.94").optional())
        .stream(Resampler::new)
        .stream(|config: &Config| Ok(OfReals { inner: Resampler::new(config)?, held: Vec::new(), made: Vec::new() }));
    vec![resampler]
}

/// The response that reads a signal between its samples, `step` samples at a time. `passband` is a
/// share of the lower of the two rates.
pub fn interpolator(step: f64, passband: f64) -> Arc<Response> {
    let lower_rate = step.recip().min(1.0);
    shared((lower_rate, passband), || {
        let filter = LowPass::new(lower_rate * passband / 2.0, lower_rate * (1.0 - passband / 2.0));
        // 1024 phases for each sample of the lower rate keep the timing error below -60 dB.
        Response::new(filter.reach, (1024.0 * lower_rate).ceil() as usize, |t| filter.at(t))
    })
}

struct Resampler {
    /// Designed at the first frame: that takes milliseconds, and a branch may never get one.
    filter: LazyCell<Polyphase, Box<dyn FnOnce() -> Polyphase + Send>>,
    step: f64,
}

impl Resampler {
    fn new(config: &Config) -> Result<Self, Error> {
        let (from, to): (f64, f64) = (config.get("input_rate")?, config.get("output_rate")?);
        if from.max(to) / from.min(to) > LARGEST_RATIO {
            return Err(Error::new(format!(
                "the rates {from} and {to} differ more than {LARGEST_RATIO} times"
            )));
        }
        config.gives_sample_rate(to);
        config.multiplies_rate_by(to / from);
        let passband =
            config.optional::<f64>("passband")?.map_or(0.8, |width| width / from.min(to));
        let design = move || Polyphase::new(interpolator(from / to, passband.min(0.94)));
        Ok(Self { filter: LazyCell::new(Box::new(design)), step: from / to })
    }
}

impl StreamStage for Resampler {
    type In = Samples;
    type Out = Samples;

    fn start(&mut self, _: &mut Frame) -> Outcome {
        self.filter.start(0.0, self.step, 1.0 - 1e-6);
        Ok(())
    }

    fn process(&mut self, input: &mut Input<Complex32>, output: &mut Output<Complex32>) -> Outcome {
        self.filter.process(input, output)
    }

    fn chunk(&self) -> usize {
        Polyphase::chunk(self.step)
    }
}

/// Real samples come at audio rates, so they can afford the complex filter.
struct OfReals {
    inner: Resampler,
    held: Vec<Complex32>,
    made: Vec<Complex32>,
}

impl StreamStage for OfReals {
    type In = Reals;
    type Out = Reals;

    fn start(&mut self, frame: &mut Frame) -> Outcome {
        self.inner.start(frame)
    }

    fn process(&mut self, input: &mut Input<f32>, output: &mut Output<f32>) -> Outcome {
        self.held.clear();
        self.held.extend(input.items().iter().map(Complex32::from));
        self.made.clear();
        self.inner.filter.filter(&self.held, input, output.frame_limit(), &mut self.made)?;
        output.items().extend(self.made.iter().map(|sample| sample.re));
        Ok(())
    }

    fn chunk(&self) -> usize {
        self.inner.chunk()
    }
}

#[cfg(test)]
mod tests {
    use crate::testing::*;

    #[test]
    fn a_tone_keeps_its_frequency_and_phase_at_any_ratio() {
        for (from, to) in
            [(20.0, 25.0), (44.0, 22.0), (1.0, 3.0), (10.0, 0.507_936), (2.0, 2.0), (0.5, 10.1)]
        {
            let (hz, length) =
                (0.39 * f64::min(from, to), (400.0 * f64::max(1.0, from / to)) as usize);
            let resampled = run_stream(
                &format!("resampler input_rate = {from}, output_rate = {to}"),
                &tone(length, hz / from),
            );
            assert_eq!(resampled.len(), (length as f64 * to / from - 1e-4).ceil() as usize);
            let inner = resampled.len() / 4..resampled.len() * 3 / 4;
            let error = error_db(&resampled[inner.clone()], &tone(resampled.len(), hz / to)[inner]);
            assert!(error < -57.0, "{from} to {to}: {error}");
        }
    }

    #[test]
    fn what_would_alias_into_the_passband_is_removed() {
        for hz in [0.61, 1.0, 3.3] {
            let resampled =
                run_stream("resampler input_rate = 8, output_rate = 1", &tone(4000, hz / 8.0));
            assert!(power(&resampled[100..400]) < 2e-7, "{hz}");
        }
    }
}
