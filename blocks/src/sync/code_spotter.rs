//! Notices bursts of a repeated spreading code, at little cost, without receiving them.

use crate::dsp;
use crate::prelude::*;

/// The symbols of one look.
const SYMBOLS: usize = 8;
/// A clean burst reaches 0.8, and one in dense echoes about 0.4. Noise, tones and OFDM stay near 0.1.
const THRESHOLD: f32 = 0.33;
/// So many looks in a row without the code end a burst.
const PAUSE: u32 = 2;

pub fn block_types() -> Vec<BlockType> {
    let spotter = BlockType::new("code_spotter", "Counts as `passed_over` the bursts that are spread by a short code, such as 802.11b's among OFDM frames; the samples pass unchanged")
        .keeps_sample_rate()
        .takes_all_lanes()
        .param(Param::number("code", "The chips of one symbol, as 1 and -1").list())
        .param(Param::integer("samples_per_symbol", "Of the spread signal").range(4, 1024))
        .param(Param::integer("interval", "Looks at eight symbols once in so many samples").range(1, 1 << 24).default(1024))
        .stream(CodeSpotter::new);
    vec![spotter]
}

struct CodeSpotter {
    /// One symbol, of unit energy, with each sample twice.
    template: Vec<f32>,
    matches: Vec<Complex32>,
    by_timing: Vec<f32>,
    interval: u64,
    next: u64,
    misses: u32,
}

impl CodeSpotter {
    fn new(config: &Config) -> Result<Self, Error> {
        let (code, length): (Vec<f64>, usize) =
            (non_empty(config, "code")?, config.get("samples_per_symbol")?);
        let chips = code.len() as f64;
        let at = |sample: usize| {
            let pulse = |(chip, sign): (usize, &f64)| {
                let delay = (sample as f64 * chips / length as f64 - chip as f64 + chips / 2.0)
                    .rem_euclid(chips);
                sign * dsp::sinc(delay - chips / 2.0)
            };
            code.iter().enumerate().map(pulse).sum::<f64>() as f32
        };
        let template: Vec<_> = (0..length).map(at).collect();
        let scale = dsp::dot(&template, &template).sqrt().max(f32::MIN_POSITIVE);
        let template = template.iter().flat_map(|sample| [sample / scale; 2]).collect();
        Ok(Self {
            template,
            matches: vec![Complex32::ZERO; SYMBOLS * length],
            by_timing: vec![0.0; length],
            interval: config.get("interval")?,
            next: 0,
            misses: PAUSE,
        })
    }

    /// The largest share of the energy that the code explains, at any timing.
    fn likeness(&mut self, samples: &[Complex32]) -> f32 {
        let length = self.by_timing.len();
        dsp::convolve(samples, &self.template, &mut self.matches);
        self.by_timing.fill(0.0);
        for symbol in self.matches.chunks_exact(length) {
            self.by_timing.iter_mut().zip(symbol).for_each(|(sum, found)| *sum += found.norm_sqr());
        }
        let best = dsp::peak(&self.by_timing).1;
        if best <= 3.0 * dsp::total(&self.by_timing) / length as f32 {
            return 0.0;
        }
        let energy = dsp::energy(samples) * SYMBOLS as f32 / (SYMBOLS + 1) as f32;
        // An impulse or a burst's edge fills too few symbols to tell by.
        let is_steady = samples.chunks(3 * length).all(|third| dsp::energy(third) > energy / 5.0);
        if is_steady { best / energy } else { 0.0 }
    }
}

impl StreamStage for CodeSpotter {
    type In = Samples;
    type Out = Samples;
    const ONLY_MARKS: bool = true;

    fn start(&mut self, _: &mut Frame) -> Outcome {
        (self.next, self.misses) = (0, PAUSE);
        Ok(())
    }

    fn process(&mut self, input: &mut Input<Complex32>, output: &mut Output<Complex32>) -> Outcome {
        let span = (SYMBOLS + 1) * self.by_timing.len();
        while self.next + span as u64 <= input.end() {
            let is_there = self.likeness(&input.since(self.next)[..span]) > THRESHOLD;
            if is_there && self.misses >= PAUSE {
                output.count("passed_over", 1);
            }
            self.misses = if is_there { 0 } else { self.misses.saturating_add(1) };
            self.next += self.interval;
        }
        input.release_before(self.next);
        Ok(())
    }
}
