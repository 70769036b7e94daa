//! Finds preambles that repeat, by the stream's correlation with its own past. It needs no knowledge
//! of the channel, the carrier offset or the level.

use std::f64::consts::TAU;

use crate::dsp::{self, vectorised};
use crate::prelude::*;

pub fn block_types() -> Vec<BlockType> {
    let detector = BlockType::new(
        "repetition_detector",
        "Marks where a periodic preamble ends; sets a rough `sample` and `cfo_hz`",
    )
    .sets([field::SAMPLE, field::CFO_HZ])
    .starts_afresh()
    .param(Param::integer("period", "Of the repetition").range(2, 1 << 16).unit("samples"))
    .param(Param::integer("length", "Of the periodic field").range(4, 1 << 18).unit("samples"))
    .param(
        Param::number("threshold", "The least correlation; a clean preamble has 1")
            .range(0, 1)
            .default(0.3),
    )
    .param(sample_rate())
    .stream(Detector::new);
    vec![detector]
}

/// Over some samples: their correlation with those a period earlier, and the energy of both.
#[derive(Clone, Copy, Default)]
#[repr(align(16))]
struct Sums {
    correlation: Complex32,
    energy: f32,
}

#[derive(Clone, Copy)]
struct Peak {
    score: f32,
    correlation: Complex32,
    end: u64,
}

struct Detector {
    period: usize,
    hop: usize,
    /// Hops in the window.
    hops: usize,
    threshold: f32,
    sample_rate: f64,
    /// The latest hops, oldest first.
    recent: Vec<Sums>,
    /// Where the next hop's earlier samples begin.
    position: u64,
    peak: Option<Peak>,
    /// The lowest score since the last mark.
    trough: f32,
}

vectorised! {
    fn sum_hops(samples: &[Complex32], period: usize, hop: usize, sums: &mut Vec<Sums>) {
        for (now, then) in samples.get(period..).unwrap_or_default().chunks_exact(hop).zip(samples.chunks_exact(hop)) {
            sums.push(Sums { correlation: dsp::correlate(now, then), energy: (dsp::energy(now) + dsp::energy(then)) / 2.0 });
        }
    }
}

impl Detector {
    fn new(config: &Config) -> Result<Self, Error> {
        let (period, length): (usize, usize) = (config.get("period")?, config.get("length")?);
        if length < 2 * period {
            return Err(config.invalid("length", "it must be two periods or more"));
        }
        let hop = ((length - period) / 9).max(1);
        Ok(Self {
            hops: (length - period) / hop,
            threshold: config.get("threshold")?,
            sample_rate: config.get("sample_rate")?,
            recent: Vec::new(),
            position: 0,
            peak: None,
            trough: 0.0,
            period,
            hop,
        })
    }

    /// Takes the window that ends at `end`, and returns a peak once the score has fallen from it.
    /// A steady tone never falls, so it leaves no marks.
    fn follow(&mut self, window: Sums, end: u64) -> Option<Peak> {
        let likeness = (window.correlation * window.energy.recip()).norm_sqr();
        // Among windows that match, a loud one is preferred to the faint tone before it.
        let score = if likeness.is_finite() { likeness * window.energy } else { 0.0 };
        let bar = self.peak.map_or(1.5 * self.trough, |peak| peak.score);
        // At a stream's start, a few samples of noise would match by chance.
        let filled = 4 * self.position >= (3 * self.hops * self.hop) as u64;
        if filled && likeness > self.threshold * self.threshold && score > bar {
            self.peak = Some(Peak { score, correlation: window.correlation, end });
        }
        let fallen = self.peak.take_if(|peak| score < 0.5 * peak.score);
        self.trough = if fallen.is_some() { score } else { self.trough.min(score) };
        // An older peak was a tone that has now stopped.
        fallen.filter(|peak| end - peak.end <= (2 * self.hops * self.hop) as u64)
    }
}

impl StreamStage for Detector {
    type In = Samples;
    type Out = Samples;
    const ONLY_MARKS: bool = true;

    fn start(&mut self, _: &mut Frame) -> Outcome {
        self.recent.clear();
        self.recent.resize(self.hops - 1, Sums::default());
        (self.position, self.peak, self.trough) = (0, None, 0.0);
        Ok(())
    }

    fn process(&mut self, input: &mut Input<Complex32>, output: &mut Output<Complex32>) -> Outcome {
        sum_hops(input.since(self.position), self.period, self.hop, &mut self.recent);
        let windows = self.recent.len() + 1 - self.hops;
        for first in 0..windows {
            let add = |a: Sums, b: &Sums| Sums {
                correlation: a.correlation + b.correlation,
                energy: a.energy + b.energy,
            };
            let window = self.recent[first..first + self.hops].iter().fold(Sums::default(), add);
            self.position += self.hop as u64;
            let end = self.position + self.period as u64;
            if let Some(peak) = self.follow(window, end) {
                let start = peak.end as i64 - (self.hops * self.hop + self.period) as i64;
                let offset =
                    f64::from(peak.correlation.arg()) / TAU / self.period as f64 * self.sample_rate;
                output.count("triggers", 1);
                output.mark(end - 1, Frame::default().with("sample", start).with("cfo_hz", offset));
            }
        }
        self.recent.drain(..windows);
        input.release_before(self.position);
        Ok(())
    }
}
