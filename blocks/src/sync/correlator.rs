//! Finds a known preamble and delimiter at any carrier offset.
//!
//! Each sample is multiplied by the conjugate of one a little earlier. That turns the offset into a
//! constant phase, and a tone into a constant, to which the pattern is made blind.

use rustfft::FftDirection;

use super::interpolator::stretch;
use super::reference::Reference;
use crate::dsp::transform::Transform;
use crate::dsp::{self, vectorised};
use crate::prelude::*;

pub fn block_types() -> Vec<BlockType> {
    let correlator = BlockType::new(
        "preamble_correlator",
        "Marks where the stream matches a known preamble and delimiter; sets `sample`",
    )
    .keeps_sample_rate()
    .sets([field::SAMPLE])
    .starts_afresh()
    .params(Reference::params())
    .param(
        Param::number("threshold", "The least share of the energy that must match")
            .range(0, 1)
            .default(0.05),
    )
    .stream(Correlator::new);
    vec![correlator]
}

/// Starts that are looked at together.
const RUN: usize = 64;
/// While a signal goes on at one level, a match this much poorer than its best is its own data.
const DATA_SHARE: f32 = 0.6;

#[derive(Clone, Copy)]
struct Peak {
    share: f32,
    start: i64,
    /// In proportion to the power.
    level: f32,
}

struct Correlator {
    lag: usize,
    /// Products in a pattern.
    span: usize,
    /// For each delimiter, the conjugate spectrum of its pattern.
    patterns: Vec<Vec<Complex32>>,
    threshold: f32,
    forward: Transform,
    inverse: Transform,
    /// Where the next block begins, counted from `lead` samples before the stream.
    position: u64,
    lead: usize,
    /// The best match lately, and the last one marked for as long as the level stays as it was there.
    peak: Option<Peak>,
    marked: Option<Peak>,
    /// A block that reaches beyond the stream.
    samples: Vec<Complex32>,
    products: Vec<Complex32>,
    spectrum: Vec<Complex32>,
    correlation: Vec<Complex32>,
    /// Of each run of products.
    run_energies: Vec<f32>,
    /// The power of the best pattern's correlation at each start.
    matches: Vec<f32>,
}

/// The products, brought to a level at which their squares cannot overflow.
fn differentiate(samples: &[Complex32], lag: usize, products: &mut [Complex32]) -> f32 {
    let scale = (samples.len() as f32 / dsp::energy(samples)).min(1e30);
    dsp::multiply_conjugate(&samples[lag..], samples, scale, products);
    scale
}

vectorised! {
    fn energies_of_runs(products: &[Complex32], energies: &mut Vec<f32>) {
        energies.clear();
        for run in products.chunks(RUN) {
            energies.push(dsp::energy(run));
        }
    }

    fn up_to_last_above(powers: &[f32], bar: f32) -> usize {
        let mut count = 0;
        for (place, power) in powers.iter().enumerate() {
            count = count.max(if *power > bar { place as u32 + 1 } else { 0 });
        }
        count as usize
    }

    fn keep_larger(correlation: &[Complex32], is_first: bool, powers: &mut [f32]) {
        for (best, value) in powers.iter_mut().zip(correlation) {
            let (earlier, power) = (if is_first { 0.0 } else { *best }, value.norm_sqr());
            *best = if power > earlier { power } else { earlier };
        }
    }
}

impl Correlator {
    fn new(config: &Config) -> Result<Self, Error> {
        let reference = Reference::new(config)?;
        // The lag over which the phase turns by 90 degrees.
        let lag = (reference.samples_per_symbol as f64
            * reference.fsk().map_or(1.0, |fsk| (0.5 / fsk.index).min(1.0)))
        .round()
        .max(1.0) as usize;
        let (span, length) =
            (reference.samples() - lag, (2 * reference.samples()).next_power_of_two());
        let mut forward = Transform::new(length, FftDirection::Forward);
        let pattern = |delimiter: &Vec<Complex32>| {
            let mut products = vec![Complex32::ZERO; span];
            differentiate(&reference.waveform(delimiter, 1.0), lag, &mut products);
            let mean = dsp::sum(&products) / span as f32;
            products.iter_mut().for_each(|product| *product -= mean);
            let scale = (dsp::energy(&products).sqrt() * length as f32).recip();
            products.resize(length, Complex32::ZERO);
            forward.run(&mut products);
            products.iter().map(|bin| bin.conj() * scale).collect()
        };
        Ok(Self {
            patterns: reference.delimiters.iter().map(pattern).collect(),
            threshold: config.get("threshold")?,
            inverse: Transform::new(length, FftDirection::Inverse),
            position: 0,
            // A recording may be cut into the preamble.
            lead: reference.preamble.len() * reference.samples_per_symbol / 2,
            peak: None,
            marked: None,
            samples: Vec::new(),
            products: vec![Complex32::ZERO; length],
            correlation: vec![Complex32::ZERO; length],
            spectrum: vec![Complex32::ZERO; length],
            run_energies: Vec::new(),
            matches: vec![0.0; length - span],
            lag,
            span,
            forward,
        })
    }

    /// Fills `matches` for each start in a block of `samples`, and returns the scale of the products.
    fn correlate(&mut self, samples: &[Complex32]) -> f32 {
        let scale = differentiate(samples, self.lag, &mut self.products);
        energies_of_runs(&self.products, &mut self.run_energies);
        self.forward.run_into(&self.products, &mut self.spectrum);
        for (index, pattern) in self.patterns.iter().enumerate() {
            dsp::multiply(&self.spectrum, pattern, &mut self.correlation);
            self.inverse.run(&mut self.correlation);
            keep_larger(&self.correlation, index == 0, &mut self.matches);
        }
        scale
    }
}

impl StreamStage for Correlator {
    type In = Samples;
    type Out = Samples;

    fn start(&mut self, _: &mut Frame) -> Outcome {
        (self.position, self.peak, self.marked) = (0, None, None);
        Ok(())
    }

    fn process(&mut self, input: &mut Input<Complex32>, output: &mut Output<Complex32>) -> Outcome {
        // The last sample is held back, to carry a mark that the end of the stream brings.
        let held_back = |end: u64| end.saturating_sub(1);
        let sent = held_back(input.end() - input.fresh().len() as u64);
        let until = if input.ended() { input.end() } else { held_back(input.end()) };
        output.pass_on(&input.since(sent)[..(until - sent) as usize]);
        let needed = self.products.len() + self.lag;
        loop {
            let first = self.position as i64 - self.lead as i64;
            let last = (first + needed as i64 - 1) as u64;
            if last >= until
                && !(input.ended()
                    && (first + self.span as i64 / 2 < until as i64 || self.peak.is_some()))
            {
                break;
            }
            let mut spare = std::mem::take(&mut self.samples);
            let scale = self.correlate(stretch(
                input.items(),
                first - input.start() as i64,
                needed,
                &mut spare,
            ));
            self.samples = spare;
            // A preamble matches in part before its delimiter has come, so a better match may follow.
            let patience = self.span as i64 * 2 / 3;
            // Rounding in the transforms must not pass for a match in a silent stretch.
            let floor = 1e-10 * dsp::total(&self.run_energies) + 1e-30;
            for (run, from) in self.matches.chunks(RUN).zip((0..).step_by(RUN)) {
                let level = |energy: f32| energy.max(floor).sqrt() / scale;
                let spanned = &self.run_energies[from / RUN..][..self.span / RUN];
                let first_energy = || {
                    let rest = &self.products[from + spanned.len() * RUN..from + self.span];
                    spanned.iter().sum::<f32>() + dsp::energy(rest)
                };
                self.marked.take_if(|marked| {
                    !(0.5..2.0).contains(&(level(first_energy()) / marked.level))
                });
                let bar = |peak: Option<Peak>, marked: Option<Peak>| {
                    peak.map_or(
                        self.threshold.max(marked.map_or(0.0, |marked| DATA_SHARE * marked.share)),
                        |peak| peak.share,
                    )
                };
                let is_due =
                    |peak: &Peak, place: usize| first + place as i64 - peak.start > patience;
                // What every start in the run spans is enough to rule nearly all runs out.
                let least_energy = spanned.iter().skip(1).sum::<f32>().max(floor);
                let least = bar(self.peak, self.marked) * least_energy;
                let open = match self.peak.is_some_and(|peak| is_due(&peak, from + RUN)) {
                    true => run.len(),
                    false => up_to_last_above(run, least),
                };
                if open == 0 {
                    continue;
                }
                let mut sliding = first_energy();
                for (power, place) in run[..open].iter().zip(from..) {
                    let energy = sliding.max(least_energy);
                    sliding += self.products[place + self.span].norm_sqr()
                        - self.products[place].norm_sqr();
                    if let Some(peak) = self.peak.take_if(|peak| is_due(peak, place)) {
                        output.count("triggers", 1);
                        output
                            .mark(last.min(until - 1), Frame::default().with("sample", peak.start));
                        self.marked = Some(peak);
                    }
                    // Most starts are ruled out without a division.
                    let bar = bar(self.peak, self.marked);
                    if *power > 0.999 * bar * energy && power / energy > bar {
                        let share = power / energy;
                        self.peak =
                            Some(Peak { share, start: first + place as i64, level: level(energy) });
                    }
                }
            }
            self.position += self.matches.len() as u64;
        }
        input.release_before(
            self.position.saturating_sub(self.lead as u64).min(held_back(input.end())),
        );
        Ok(())
    }
}
