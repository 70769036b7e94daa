//! Confirms a correlator's mark coherently, and finds the carrier offset and the delimiter.
//!
//! With the known waveform divided out, a true frame leaves a tone at its offset. That is looked for
//! at each shift by whole periods of the preamble, with each delimiter, and with the preamble simply
//! going on, which means that the frame has not begun yet.

use rustfft::FftDirection;

use super::reference::Reference;
use crate::dsp::transform::Transform;
use crate::dsp::vector::on_vectors;
use crate::dsp::{self, vectorised};
use crate::filter::mixer::Oscillator;
use crate::prelude::*;

/// The errors of an FSK transmitter's modulation index that are tried. Those past the usual ones are
/// tried only while the match improves.
const INDEX_FACTORS: [f64; 17] =
    [1.0, 0.95, 1.05, 0.9, 1.1, 0.85, 1.15, 0.8, 1.2, 0.75, 1.25, 0.7, 1.3, 0.65, 1.35, 0.6, 1.4];
const USUAL_FACTORS: usize = 7;
/// The places of those that the delimiter is looked for with if the nominal one matches poorly.
const FAR_FACTORS: [usize; 2] = [11, 12];

pub fn block_types() -> Vec<BlockType> {
    let synchronizer = BlockType::new(
        "synchronizer",
        "Refines a correlator's marks; sets `sample`, `cfo_hz`, `quality`, `delimiter` and, for FSK, `modulation_index`",
    ).keeps_sample_rate().needs([field::SAMPLE]).sets([field::SAMPLE, field::CFO_HZ, field::QUALITY, field::DELIMITER, field::MODULATION_INDEX, field::FLOOR_SNR_DB])
    .params(Reference::params())
    .param(Param::integer("period", "Symbols after which the preamble repeats").range(1, 4096))
    .param(sample_rate())
    .param(Param::number("max_offset", "The largest carrier offset to search").range(0, 1e12).unit("Hz"))
    .param(Param::number("threshold", "The least share of the energy that must match").range(0, 1).default(0.15))
    .stream(Synchronizer::new);
    vec![synchronizer]
}

/// A waveform of unit energy that a frame may begin with.
struct Candidate {
    /// None where the preamble goes on.
    delimiter: Option<usize>,
    index_factor: f64,
    waveform: Vec<Complex32>,
}

#[derive(Clone, Copy, Default)]
struct Guess {
    quality: f32,
    candidate: usize,
    delay: usize,
    /// In turns a sample.
    offset: f64,
}

impl Guess {
    fn or_better(self, other: Guess) -> Guess {
        if other.quality > self.quality { other } else { self }
    }
}

struct Synchronizer {
    /// For each modulation index, one for each ending.
    candidates: Vec<Candidate>,
    endings: usize,
    modulation_index: Option<f64>,
    span: usize,
    delimiter_samples: usize,
    samples_per_symbol: usize,
    /// Of the preamble, in samples.
    period: usize,
    /// The shifts to try: so many, this far apart, to each side.
    shifts: usize,
    shift: usize,
    /// Samples summed before the transform, and the bins to search on each side of zero.
    group: usize,
    bins: usize,
    sample_rate: f64,
    threshold: f32,
    transform: Transform,
    spectrum: Vec<Complex32>,
    window: Vec<Complex32>,
    turned: Vec<Complex32>,
    energies: Vec<f32>,
    powers: Vec<f32>,
    guesses: Vec<Guess>,
    latest: Option<i64>,
}

on_vectors! {
    fn divide_out(samples: &[Complex32], waveform: &[Complex32], group: usize, products: &mut Vec<Complex32>, sums: &mut [Complex32]) {
        sums[waveform.len() / group..].fill(Complex32::ZERO);
        // The usual group fills a vector.
        let sixteens = if group == 4 { waveform.as_chunks::<16>().0 } else { &[] };
        for ((sums, samples), waveform) in sums.as_chunks_mut().0.iter_mut().zip(samples.as_chunks::<16>().0).zip(sixteens) {
            let mut products = [V::all(0.0); 4];
            for (index, products) in products.iter_mut().enumerate() {
                *products = V::at(samples, 4 * index).times(V::at(waveform, 4 * index).conj());
            }
            *sums = V::totals(products).samples();
        }
        let done = 16 * sixteens.len();
        products.resize(waveform.len() - done, Complex32::ZERO);
        dsp::multiply_conjugate(&samples[done..], &waveform[done..], 1.0, products);
        for (sum, products) in sums[done / 4..].iter_mut().zip(products.chunks(group)) {
            *sum = products.iter().sum();
        }
    }
}

vectorised! {
    /// The strongest of the `reach` bins to each side of zero, counted from the lowest of them.
    fn strongest_bin(spectrum: &[Complex32], reach: usize, powers: &mut Vec<f32>) -> usize {
        powers.resize(2 * reach + 1, 0.0);
        let (below, above) = powers.split_at_mut(reach);
        for (powers, bins) in [(below, &spectrum[spectrum.len() - reach..]), (above, spectrum)] {
            for (power, bin) in powers.iter_mut().zip(bins) {
                *power = bin.norm_sqr();
            }
        }
        dsp::peak(powers).0
    }

    fn correlate(a: &[Complex32], b: &[Complex32]) -> f32 {
        dsp::correlate(a, b).norm_sqr()
    }
}

impl Synchronizer {
    fn new(config: &Config) -> Result<Self, Error> {
        let (reference, period): (_, usize) = (Reference::new(config)?, config.get("period")?);
        let last_period = &reference.preamble[reference.preamble.len().saturating_sub(period)..];
        let going_on: Vec<_> =
            last_period.iter().copied().cycle().take(reference.delimiters[0].len()).collect();
        let endings: Vec<_> =
            reference.delimiters.iter().zip((0..).map(Some)).chain([(&going_on, None)]).collect();
        let factors =
            &INDEX_FACTORS[..if reference.fsk().is_some() { INDEX_FACTORS.len() } else { 1 }];
        let candidate =
            |(&index_factor, &(ending, delimiter)): (&f64, &(&Vec<Complex32>, Option<usize>))| {
                let mut waveform = reference.waveform(ending, index_factor);
                let scale = dsp::energy(&waveform).sqrt().recip();
                waveform.iter_mut().for_each(|sample| *sample *= scale);
                Candidate { delimiter, index_factor, waveform }
            };
        let candidates = factors
            .iter()
            .flat_map(|factor| endings.iter().map(move |ending| (factor, ending)))
            .map(candidate)
            .collect();

        let (span, sample_rate): (_, f64) = (reference.samples(), config.get("sample_rate")?);
        let range = (config.get::<f64>("max_offset")? / sample_rate).clamp(2.0 / span as f64, 0.49);
        let group = ((0.25 / range) as usize).max(1);
        let length = (3 * span.div_ceil(group)).next_power_of_two();
        Ok(Self {
            endings: endings.len(),
            modulation_index: reference.fsk().map(|fsk| fsk.index),
            samples_per_symbol: reference.samples_per_symbol,
            period: period * reference.samples_per_symbol,
            delimiter_samples: going_on.len() * reference.samples_per_symbol,
            shifts: (reference.preamble.len() / period / 2).min(3),
            // The correlator cannot tell 0101 from 1010.
            shift: if period == 2 { 1 } else { period } * reference.samples_per_symbol,
            bins: ((range * (group * length) as f64).ceil() as usize).min(length / 2 - 1),
            threshold: config.get("threshold")?,
            transform: Transform::new(length, FftDirection::Forward),
            spectrum: vec![Complex32::ZERO; length],
            window: Vec::new(),
            turned: Vec::new(),
            energies: Vec::new(),
            powers: Vec::new(),
            guesses: Vec::new(),
            latest: None,
            candidates,
            span,
            group,
            sample_rate,
        })
    }

    /// How far from the mark the frame may begin.
    fn reach(&self) -> usize {
        self.shifts * self.shift + self.samples_per_symbol
    }

    /// The best offset for one candidate at one delay.
    fn guess(&mut self, candidate: usize, delay: usize) -> Guess {
        divide_out(
            &self.window[delay..],
            &self.candidates[candidate].waveform,
            self.group,
            &mut self.turned,
            &mut self.spectrum,
        );
        self.transform.run(&mut self.spectrum);
        let length = self.spectrum.len();
        let power = |bin: usize| self.spectrum[bin & (length - 1)].norm_sqr();
        let best = length - self.bins + strongest_bin(&self.spectrum, self.bins, &mut self.powers);
        let [before, peak, after] = [best - 1, best, best + 1].map(|bin| power(bin).sqrt());
        let between = dsp::peak_offset(before, peak, after);
        let quality = (peak + 0.25 * (after - before) * between).powi(2) / self.energies[delay];
        Guess {
            quality,
            candidate,
            delay,
            offset: (best as f64 - length as f64 + f64::from(between))
                / (self.group * length) as f64,
        }
    }

    fn guess_each_ending(&mut self, factor: usize, delay: usize) {
        for ending in 0..self.endings {
            let guess = self.guess(factor * self.endings + ending, delay);
            self.guesses.push(guess);
        }
    }

    /// At another shift the delimiter would lie on the preamble or on the data, and a good part of it
    /// would not match. So a match that lacks less than a quarter of a delimiter has no rival.
    fn is_beyond_doubt(&self, guess: &Guess) -> bool {
        self.candidates[guess.candidate].delimiter.is_some()
            && (1.0 - guess.quality) * (self.span as f32) < self.delimiter_samples as f32 / 4.0
    }

    /// The best match, with the modulation index `INDEX_FACTORS[factor]` at first.
    fn search(&mut self, factor: usize) -> Guess {
        let (step, endings) = (self.samples_per_symbol, self.endings);
        let marked = step + self.shifts * self.shift;
        self.guesses.clear();
        self.guess_each_ending(factor, marked);
        if !self.guesses.iter().any(|guess| self.is_beyond_doubt(guess)) {
            let delays = (step..=step + 2 * self.shifts * self.shift).step_by(self.shift);
            for delay in delays.filter(|delay| *delay != marked) {
                self.guess_each_ending(factor, delay);
            }
        }
        let guesses = &self.guesses;
        let goes_on = |guess: &&Guess| self.candidates[guess.candidate].delimiter.is_none();
        let best = guesses
            .iter()
            .filter(|guess| !goes_on(guess))
            .copied()
            .fold(Guess::default(), Guess::or_better);
        // A long preamble also matches wholly before the delimiter, which does not speak against it.
        let contradicts = |guess: &&Guess| guess.delay + self.delimiter_samples > best.delay;
        let best = guesses
            .iter()
            .filter(goes_on)
            .filter(contradicts)
            .copied()
            .fold(best, Guess::or_better);
        if best.quality < 0.5 * self.threshold || best.delay < step {
            return best;
        }
        // The exact sample, and then the modulation index.
        self.turned.clear();
        Oscillator::new(-best.offset, 0.0)
            .mix(&self.window[best.delay - step..best.delay + step + self.span], &mut self.turned);
        let likeness = |delay: &usize| {
            correlate(&self.turned[*delay..], &self.candidates[best.candidate].waveform)
        };
        let exact = (0..=2 * step)
            .map(|delay| (likeness(&delay), delay))
            .max_by(|a, b| a.0.total_cmp(&b.0));
        let delay = best.delay - step + exact.map_or(step, |(_, delay)| delay);
        let (ending, factors) = (best.candidate % endings, self.candidates.len() / endings);
        let mut best = Guess::default();
        for tried in 0..factors {
            if tried < USUAL_FACTORS || tried == factor || best.candidate / endings + 2 == tried {
                best = best.or_better(self.guess(tried * endings + ending, delay));
            }
        }
        best
    }

    fn best_guess(&mut self) -> Guess {
        dsp::sliding_energies(&self.window, self.span, &mut self.energies);
        let best = self.search(0);
        if self.modulation_index.is_none() || best.quality < 1.5 * self.threshold {
            return best;
        }
        // FSK has a steady envelope, so its ripple tells how well it should match. With an index that is
        // far off, the nominal one picks the wrong delimiter or place.
        let (signal, noise) =
            super::fsk_timing::signal_and_noise(&self.window[best.delay..][..self.span]);
        let expected = (signal / (signal + noise)) as f32;
        if expected > 0.75 && best.quality < 0.88 * expected {
            return FAR_FACTORS
                .into_iter()
                .fold(best, |best, factor| best.or_better(self.search(factor)));
        }
        best
    }
}

impl StreamStage for Synchronizer {
    type In = Samples;
    type Out = Samples;
    const ONLY_MARKS: bool = true;

    fn start(&mut self, _: &mut Frame) -> Outcome {
        self.latest = None;
        Ok(())
    }

    fn process(&mut self, input: &mut Input<Complex32>, output: &mut Output<Complex32>) -> Outcome {
        let (reach, length) = (self.reach(), self.span + 2 * self.reach() + 1);
        while let Some((position, first, mut frame)) =
            super::take_ripe_mark(input, reach, length, &mut self.window)?
        {
            let best = self.best_guess();
            let (candidate, start) = (&self.candidates[best.candidate], first + best.delay as i64);
            match (candidate.delimiter, position) {
                _ if best.quality < self.threshold => output.count("false_triggers", 1),
                (None, _) => output.count("preambles_passed", 1),
                (_, None) => output.reject(Reject::new("cut_off"))?,
                _ if self
                    .latest
                    .replace(start)
                    .is_some_and(|latest| latest.abs_diff(start) as usize <= self.shift) => {}
                (Some(delimiter), Some(position)) => {
                    frame.set("sample", start);
                    frame.set("cfo_hz", best.offset * self.sample_rate);
                    frame.set("quality", best.quality);
                    frame.set("delimiter", delimiter);
                    if let Some(index) = self.modulation_index {
                        frame.set("modulation_index", index * candidate.index_factor);
                    }
                    let preamble = &self.window[best.delay..][..self.span - self.delimiter_samples];
                    super::floor::measure_by_repetition(&mut frame, preamble, self.period);
                    output.mark(position, frame);
                }
            }
        }
        input.remember_from(input.end().saturating_sub(8 * length as u64));
        input.release_all();
        Ok(())
    }
}
