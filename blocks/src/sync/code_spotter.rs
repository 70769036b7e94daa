//! Notices bursts of a repeated spreading code, at little cost, without receiving them.

use super::short_code::ShortCode;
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
    code: ShortCode,
    interval: u64,
    next: u64,
    misses: u32,
}

impl CodeSpotter {
    fn new(config: &Config) -> Result<Self, Error> {
        let (code, length): (Vec<f64>, usize) =
            (non_empty(config, "code")?, config.get("samples_per_symbol")?);
        Ok(Self {
            code: ShortCode::new(&code, length, 0),
            interval: config.get("interval")?,
            next: 0,
            misses: PAUSE,
        })
    }

    /// The largest share of the energy that the code explains, at any timing.
    fn likeness(&mut self, samples: &[Complex32]) -> f32 {
        let (length, (best, mean)) = (self.code.period(), self.code.best_and_mean(samples, false));
        if best <= 3.0 * mean {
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
        let span = (SYMBOLS + 1) * self.code.period();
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
