//! Soft bits from FSK whose symbols begin on whole multiples of `samples_per_symbol`.

use super::fsk_modulator::Fsk;
use super::fsk_trellis::Trellis;
use crate::dsp::{self, cis_turns, vectorised};
use crate::prelude::*;

const LANES: usize = 16;
const LONGEST_WINDOW: usize = 7;

pub fn block_types() -> Vec<BlockType> {
    vec![
        BlockType::new(
            "fsk_detector",
            "Judges each bit with its neighbours, whose phases follow on; needs no carrier phase",
        )
        .reads([field::SNR_DB, field::MODULATION_INDEX])
        .params(Fsk::params())
        .param(Param::integer("window", "Symbols judged together").choices([1, 3, 5, 7]).default(5))
        .param(Fsk::levels_param())
        .param(
            Param::number(
                "bt",
                "With four levels, that of the transmitter's Gaussian filter; 0 for none",
            )
            .range(0, 10)
            .default(0.5),
        )
        .stage(|config: &Config| {
            let (fsk, window, bt) = (Fsk::new(config)?, config.get("window")?, config.get("bt")?);
            Ok(Detector {
                trellis: fsk.has_four_levels(config)?.then(|| Trellis::new(bt, window)),
                fsk,
                window,
                tones: Default::default(),
                templates: Default::default(),
                sums: Vec::new(),
            })
        }),
        BlockType::new(
            "fsk_discriminator",
            "Judges each bit by its mean frequency, after a filter as wide as the signal",
        )
        .also_called(&["fsk_demodulator"])
        .alternative_to("fsk_detector")
        .params(Fsk::params())
        .param(Fsk::levels_param())
        .stage(|config: &Config| {
            let fsk = Fsk::new(config)?;
            Ok(Discriminator {
                fsk,
                gives_pairs: fsk.has_four_levels(config)?,
                filtered: Vec::new(),
            })
        }),
    ]
}

struct Detector {
    fsk: Fsk,
    window: usize,
    /// For four levels.
    trellis: Option<Trellis>,
    templates: [Vec<Complex32>; 2],
    sums: Vec<[Complex32; 2]>,
    /// Each symbol's correlation with the lower and the upper tone, as real and imaginary parts.
    tones: [[Vec<f32>; 2]; 2],
}

/// Sums for 16 neighbouring bits at once.
type Lanes = [[f32; LANES]; 2];

vectorised! {
    /// The correlations of symbols that lie `step` apart with the two `tones`.
    pub fn correlate_tones(samples: &[Complex32], step: usize, tones: &[Vec<Complex32>; 2], sums: &mut [[Complex32; 2]]) {
        for (symbol, sums) in sums.iter_mut().enumerate() {
            let samples = &samples[symbol * step..];
            *sums = [dsp::correlate(samples, &tones[0]), dsp::correlate(samples, &tones[1])];
        }
    }

    /// For every pattern of `window` bits, adds up the symbols' correlations with the phase that the
    /// pattern implies, and compares the strongest with a 1 and with a 0 in the middle.
    fn judge(tones: &[[Vec<f32>; 2]; 2], steps: [Complex32; 2], window: usize, first: usize) -> [f32; LANES] {
        let mut sums: [Lanes; 1 << LONGEST_WINDOW] = [[[0.0; LANES]; 2]; 1 << LONGEST_WINDOW];
        for place in 0..window {
            let patterns = 1 << place;
            for bit in [1, 0] {
                let [re, im] = &tones[bit];
                let (re, im, step) = (&re[first + place..][..LANES], &im[first + place..][..LANES], steps[bit]);
                for pattern in 0..patterns {
                    let ([so_far_re, so_far_im], mut next) = (sums[pattern], [[0.0; LANES]; 2]);
                    for lane in 0..LANES {
                        let sum = Complex32::new(so_far_re[lane] + re[lane], so_far_im[lane] + im[lane]) * step;
                        (next[0][lane], next[1][lane]) = (sum.re, sum.im);
                    }
                    sums[pattern + bit * patterns] = next;
                }
            }
        }
        let mut best = [[0.0f32; LANES]; 2];
        for (pattern, [re, im]) in sums[..1 << window].iter().enumerate() {
            let best = &mut best[pattern >> (window / 2) & 1];
            for lane in 0..LANES {
                let power = re[lane] * re[lane] + im[lane] * im[lane];
                best[lane] = if power > best[lane] { power } else { best[lane] };
            }
        }
        std::array::from_fn(|lane| best[1][lane].sqrt() - best[0][lane].sqrt())
    }
}

/// What turns a correlation into a log-likelihood: twice the SNR over the signal's own correlation.
fn scale(frame: &Frame, samples: &[Complex32], samples_per_symbol: usize) -> f32 {
    let snr = dsp::from_decibels(frame.get("snr_db").unwrap_or(10.0)) as f32;
    2.0 * snr
        / samples_per_symbol as f32
        / (dsp::energy(samples) / samples.len() as f32).sqrt().max(1e-30)
}

impl Stage for Detector {
    type In = Samples;
    type Out = SoftBits;

    fn process(
        &mut self,
        frame: &mut Frame,
        input: &[Complex32],
        output: &mut Vec<f32>,
    ) -> Outcome {
        // The synchroniser has measured the transmitter's true index.
        let fsk =
            Fsk { index: frame.get("modulation_index").unwrap_or(self.fsk.index), ..self.fsk };
        let scale = scale(frame, input, fsk.samples_per_symbol);
        if let Some(trellis) = &mut self.trellis {
            trellis.detect(fsk, input, scale, output);
            return Ok(());
        }
        fsk.tones(&mut self.templates);
        let symbols = input.len() / fsk.samples_per_symbol;
        for parts in self.tones.as_flattened_mut() {
            parts.clear();
            parts.resize(symbols + self.window + LANES, 0.0);
        }
        self.sums.resize(symbols, [Complex32::ZERO; 2]);
        correlate_tones(input, fsk.samples_per_symbol, &self.templates, &mut self.sums);
        for (index, sums) in self.sums.iter().enumerate() {
            for ([re, im], sum) in self.tones.iter_mut().zip(sums) {
                (re[index + self.window / 2], im[index + self.window / 2]) = (sum.re, sum.im);
            }
        }
        let steps = [-0.5, 0.5].map(|half| cis_turns(half * fsk.index as f32));
        for first in (0..symbols).step_by(LANES) {
            output.extend(judge(&self.tones, steps, self.window, first).map(|soft| soft * scale));
        }
        output.truncate(symbols);
        Ok(())
    }
}

struct Discriminator {
    fsk: Fsk,
    gives_pairs: bool,
    filtered: Vec<Complex32>,
}

impl Stage for Discriminator {
    type In = Samples;
    type Out = SoftBits;

    fn process(&mut self, _: &mut Frame, input: &[Complex32], output: &mut Vec<f32>) -> Outcome {
        let length = self.fsk.samples_per_symbol;
        // A mean over 1 / (1 + index) of a symbol passes about the band of Carson's rule.
        let spread = self.fsk.index * if self.gives_pairs { 3.0 } else { 1.0 };
        let reach = (length as f64 / (1.0 + spread) / 2.0) as usize;
        self.filtered.clear();
        self.filtered.extend((0..=input.len()).map(|n| {
            input[n.saturating_sub(reach)..(n + reach + 1).min(input.len())]
                .iter()
                .sum::<Complex32>()
        }));
        for symbol in self.filtered.windows(length + 1).step_by(length) {
            let turned: f32 = symbol.windows(2).map(|pair| (pair[1] * pair[0].conj()).arg()).sum();
            let level = turned / (std::f32::consts::PI * self.fsk.index as f32);
            output.push(level);
            output.extend(self.gives_pairs.then(|| level.abs() - 2.0));
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::*;

    fn error_rate(detector: &str, index: f64, ebn0_db: f64) -> f64 {
        let (fsk, sent) = (
            format!("samples_per_symbol = 8, modulation_index = {index}"),
            random_bits(100_000, 1),
        );
        let channel = format!(
            "slice from = 15 | carrier_offset hz = 0, sample_rate = 8 | noise ebn0_db = {ebn0_db}, bit_rate = 1, sample_rate = 8"
        );
        let received = run::<Bits, Bits>(
            &format!("fsk_modulator {fsk} | {channel} | {detector} {fsk} | slicer"),
            &sent,
        );
        received.iter().zip(&sent).filter(|(a, b)| a != b).count() as f64 / sent.len() as f64
    }

    #[test]
    fn one_symbol_alone_has_the_closed_form_of_orthogonal_fsk() {
        // exp(-Eb / 2 N0) / 2 at 8 dB is 2.13e-2.
        assert!((error_rate("fsk_detector window = 1,", 1.0, 8.0) / 2.13e-2 - 1.0).abs() < 0.08);
    }

    #[test]
    fn four_levels_come_near_the_bound_of_their_least_distance() {
        // At an index of 1/3 the least squared distance is 2 (1 - sinc(2/3)) times 2 Eb, by which
        // Q(sqrt(d^2 / N0)) is 1.1e-3 at 6 dB. Four levels have 1.1 such neighbours for each bit.
        let (fsk, sent) = (
            "samples_per_symbol = 8, modulation_index = 0.3333, levels = 4",
            random_bits(200_000, 1),
        );
        let errors = |detector: &str, ebn0_db: f64| {
            let channel = format!(
                "slice from = 15 | carrier_offset hz = 0, sample_rate = 8 | noise ebn0_db = {ebn0_db}, bit_rate = 2, sample_rate = 8"
            );
            let received = run::<Bits, Bits>(
                &format!("fsk_modulator {fsk} | {channel} | {detector} {fsk} | slicer"),
                &sent,
            );
            received.iter().zip(&sent).filter(|(a, b)| a != b).count() as f64 / sent.len() as f64
        };
        let trellis = errors("fsk_detector bt = 0, window = 7,", 6.0);
        assert!((1.1e-3..6e-3).contains(&trellis), "{trellis}");
        assert!(errors("fsk_discriminator", 22.0) < 2e-2);
    }

    #[test]
    fn five_symbols_bring_msk_near_its_coherent_limit_and_beat_the_discriminator() {
        // Coherent MSK without precoding has 2 Q(sqrt(2 Eb / N0)), or 4.8e-3 at 6 dB.
        let (five, simple) =
            (error_rate("fsk_detector", 0.5, 6.0), error_rate("fsk_discriminator", 0.5, 6.0));
        assert!((4.8e-3..1.5e-2).contains(&five) && simple > 4.0 * five, "{five} {simple}");
        assert!(error_rate("fsk_discriminator", 0.5, 14.0) < 2e-3);
    }
}
