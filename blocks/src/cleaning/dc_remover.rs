//! Removes a receiver's DC offset without a notch, which would erase a signal's own DC tone.
//!
//! The offset is a mean of block means in which quiet blocks weigh far more than loud ones, and
//! blocks in a burst not at all. So it is learnt between bursts and held during them.

use num_complex::Complex64;

use crate::dsp::{self, vectorised};
use crate::prelude::*;

/// Blocks to look at before the first sample is let through.
const START_BLOCKS: usize = 6;
/// The share of its weight that the past keeps with each block.
const MEMORY: f64 = 1.0 - 1.0 / 256.0;

/// Blocks in a row that must show one new offset before it is believed.
const JUMP_BLOCKS: usize = 4;
/// How long a signal that has DC of its own is waited out at a stream's start.
const PATIENCE_BLOCKS: usize = 64;

pub fn block_types() -> Vec<BlockType> {
    let remover = BlockType::new("dc_remover", "Learns the DC offset between bursts and subtracts it; zeroes samples that are NaN or infinite")
        .also_called(&["dc_blocker"])
        .keeps_sample_rate()
        .param(Param::integer("block", "Samples averaged at a time: many symbols or chips, yet less than a gap").range(8, 1 << 18).default(64))
        .param(Param::flag("bursts_have_dc", "The bursts are oversampled and may have a carrier, as in FSK; it is not taken for an offset"))
        .stream(|config: &Config| {
            let (block, bursts_have_dc) = (config.get("block")?, config.get("bursts_have_dc")?);
            Ok(DcRemover { block, bursts_have_dc, latest_centre: None, mean: Mean::default(), learnt: 0, sent: 0, clean: Vec::new() })
        });
    vec![remover]
}

#[derive(Default)]
struct Mean {
    value: Complex64,
    weight: f64,
    /// Of `value`.
    variance: f64,
    /// The power about the mean in the blocks that count.
    quiet: f64,
    /// The latest block's mean, and how many blocks in a row have had it.
    jump: (Complex64, usize),
}

impl Mean {
    /// `may_be_carrier` says that the block's mean may be the signal's own.
    fn learn(&mut self, mean: Complex64, spread: f64, samples: usize, may_be_carrier: bool) {
        let (spread, away) =
            (spread.max(1e-7 * mean.norm_sqr()).max(1e-30), (mean - self.value).norm_sqr());
        // In a burst, only an offset far above the signal is believed.
        let least_jump = if spread < 1.7 * self.quiet { 0.25 } else { 2.0 };
        let is_steady = !may_be_carrier
            && away > least_jump * spread
            && (mean - self.jump.0).norm_sqr() < 0.25 * away;
        self.jump = (mean, if is_steady { self.jump.1 + 1 } else { 1 });
        if self.jump.1 >= JUMP_BLOCKS || spread < self.quiet / 3.0 && !may_be_carrier {
            self.weight = 0.0;
        } else if self.weight > 0.0 && spread + away > 1.7 * self.quiet {
            // A burst. Should it never end, it slowly becomes the new quiet.
            self.quiet = (self.quiet * 1.002).max(1e-4 * spread);
            return;
        }
        let weight = spread.powi(-3);
        // Digital silence must not outweigh all that follows for good.
        self.weight = (self.weight * MEMORY).min(1e7 * weight) + weight;
        let share = weight / self.weight;
        self.quiet += (spread - self.quiet) * share.max(0.05);
        self.value += (mean - self.value) * share;
        self.variance =
            self.variance * (1.0 - share).powi(2) + share * share * spread / samples as f64;
    }

    /// Nothing is subtracted while the mean could be the signal's own.
    fn offset(&self) -> Complex32 {
        let doubt = (14.0 * self.variance / self.value.norm_sqr()).powi(2);
        let offset = if doubt < 1.0 { self.value * (1.0 - doubt) } else { Complex64::ZERO };
        Complex32::new(offset.re as f32, offset.im as f32)
    }
}

/// The circle on which a block's samples lie best, by least squares on their squared distances.
struct Circle {
    centre: Complex64,
    radius_squared: f64,
    /// The power of the noise that would explain the misfit.
    noise: f64,
    /// 0 for a perfect circle, and 1 for Gaussian noise.
    roughness: f64,
    /// 1 for points on a line, as on a short arc, and 0 for noise.
    flatness: f64,
}

impl Circle {
    fn fit(samples: &[Complex32], mean: Complex32) -> Self {
        let wide = |sample: Complex32| Complex64::new(sample.re.into(), sample.im.into());
        let (mut square, mut skew, mut spread, mut fourth) =
            (Complex64::ZERO, Complex64::ZERO, 0.0, 0.0);
        let share = 1.0 / samples.len() as f64;
        for point in samples.iter().map(|sample| wide(sample - mean)) {
            let power = point.norm_sqr() * share;
            (square, skew) = (square + point * point * share, skew + point * power);
            (spread, fourth) = (spread + power, fourth + power * point.norm_sqr());
        }
        let centre = (skew * spread - skew.conj() * square) / (spread * spread - square.norm_sqr());
        let misfit = (fourth - spread * spread - 2.0 * (centre.conj() * skew).re).max(0.0);
        let radius_squared = spread + centre.norm_sqr();
        Self {
            centre: centre + wide(mean),
            radius_squared,
            noise: misfit / (2.0 * radius_squared),
            roughness: misfit / (spread * spread),
            flatness: square.norm() / spread,
        }
    }

    /// Whether the arc is long and clean enough to tell its centre.
    fn is_exact(&self, spread: f64) -> bool {
        self.radius_squared < 2.5 * spread && self.noise < 0.06 * self.radius_squared
    }
}

struct DcRemover {
    block: usize,
    bursts_have_dc: bool,
    /// Of the circle in the block before.
    latest_centre: Option<Complex64>,
    mean: Mean,
    /// The positions up to which blocks have been learnt from, and samples sent on.
    learnt: u64,
    sent: u64,
    clean: Vec<Complex32>,
}

/// Beyond this, sums of squares would overflow further on.
const LARGEST: f32 = 1e12;

vectorised! {
    /// `samples` less `offset`, with the mean and the power of that. It is written to `room`, unless
    /// that leaves the samples as they are.
    fn subtract<'a>(samples: &'a [Complex32], offset: Complex32, room: &'a mut Vec<Complex32>) -> (&'a [Complex32], (Complex32, f32)) {
        // The energy is not below the bound if any sample is not, so that one sum checks them all.
        let (count, bound) = (samples.len() as f32, LARGEST * LARGEST);
        if offset == Complex32::ZERO {
            let (sum, energy) = dsp::moments(samples);
            if energy < bound {
                return (samples, (sum / count, energy / count));
            }
        }
        room.resize(samples.len(), Complex32::ZERO);
        for (clean, sample) in room.iter_mut().zip(samples) {
            *clean = sample - offset;
        }
        let (mut sum, mut energy) = dsp::moments(room);
        if energy.partial_cmp(&bound) != Some(std::cmp::Ordering::Less) {
            room.iter_mut().filter(|sample| !(sample.re.abs() < LARGEST && sample.im.abs() < LARGEST)).for_each(|sample| *sample = Complex32::ZERO);
            (sum, energy) = dsp::moments(room);
        }
        (room, (sum / count, energy / count))
    }
}

impl DcRemover {
    /// `clean` is the block less `about`, lest a large offset drown the spread in rounding.
    fn learn(
        &mut self,
        block: &[Complex32],
        about: Complex32,
        clean: &[Complex32],
        (mean, power): (Complex32, f32),
    ) {
        let spread = power - mean.norm_sqr();
        // Noise changes from one sample to the next, and an oversampled signal hardly does.
        let follows_on = || {
            (dsp::correlate(&clean[1..], clean) / (block.len() - 1) as f32 - mean.norm_sqr()).norm()
                > 0.2 * spread
        };
        // Filtered noise follows on too, but has no constant envelope.
        let circle = (self.bursts_have_dc && spread > 1e-5 * power && follows_on())
            .then(|| Circle::fit(clean, mean));
        let (follows_on, circle) = (
            circle.is_some(),
            circle.filter(|circle| circle.roughness < 0.7 || circle.flatness > 0.3),
        );
        // The block in which a burst ends is no circle, or a false one.
        let before =
            std::mem::replace(&mut self.latest_centre, circle.as_ref().map(|circle| circle.centre));
        let may_be_carrier = circle.is_some() || follows_on && before.is_some();
        let agrees = |circle: &Circle| {
            before.is_some_and(|before| {
                (before - circle.centre).norm_sqr() < 0.02 * circle.radius_squared
            })
        };
        if let Some(circle) = circle.filter(|circle| {
            self.mean.weight == 0.0 && circle.is_exact(spread.into()) && agrees(circle)
        }) {
            // With no gap to learn from, the offset is the centre about which the burst turns.
            let centre = circle.centre + Complex64::new(about.re.into(), about.im.into());
            self.mean.learn(centre, circle.noise, block.len() / 16 + 1, true);
        }
        let is_waiting = may_be_carrier
            && self.mean.weight == 0.0
            && self.learnt < (PATIENCE_BLOCKS * self.block) as u64;
        if !is_waiting && (power > 0.0 || block[0] == about) {
            let whole = Complex64::new(
                f64::from(mean.re) + f64::from(about.re),
                f64::from(mean.im) + f64::from(about.im),
            );
            self.mean.learn(whole, f64::from(spread), block.len(), may_be_carrier);
        }
        self.learnt += block.len() as u64;
    }
}

impl StreamStage for DcRemover {
    type In = Samples;
    type Out = Samples;

    fn start(&mut self, _: &mut Frame) -> Outcome {
        (self.mean, self.learnt, self.sent, self.latest_centre) = (Mean::default(), 0, 0, None);
        Ok(())
    }

    fn process(&mut self, input: &mut Input<Complex32>, output: &mut Output<Complex32>) -> Outcome {
        let (block, mut clean) = (self.block as u64, std::mem::take(&mut self.clean));
        loop {
            let whole_block = input.since(self.learnt).get(..self.block);
            let is_sending = self.learnt >= START_BLOCKS as u64 * block
                || input.ended() && whole_block.is_none();
            let (end, offset) =
                (if whole_block.is_some() { self.learnt } else { input.end() }, self.mean.offset());
            if is_sending && end > self.sent {
                let rest = &input.since(self.sent)[..(end - self.sent) as usize];
                output.pass_on(subtract(rest, offset, &mut clean).0);
                self.sent = end;
            }
            let Some(whole_block) = whole_block else { break };
            let (about, unwanted) = match is_sending {
                true => (offset, (self.sent - self.learnt) as usize),
                false => (
                    Complex32::new(self.mean.value.re as f32, self.mean.value.im as f32),
                    self.block,
                ),
            };
            let (cleaned, moments) = subtract(whole_block, about, &mut clean);
            self.learn(whole_block, about, cleaned, moments);
            output.pass_on(&cleaned[unwanted..]);
            self.sent += (self.block - unwanted) as u64;
        }
        self.clean = clean;
        input.release_before(self.learnt.min(self.sent));
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::*;

    #[test]
    fn the_offset_goes_and_a_bursts_own_dc_stays() {
        let (quiet, loud) = (noise(9000, 1), noise(9000, 2));
        let burst =
            |n: usize| if (2000..8000).contains(&n) { loud[n] + 0.5 } else { Complex32::ZERO };
        let clean: Vec<_> = (0..9000).map(|n| burst(n) + quiet[n] * 0.1).collect();
        for scale in [1e-4, 1.0, 3e4] {
            let offset: Vec<_> =
                clean.iter().map(|sample| (sample + Complex32::new(0.6, -0.8)) * scale).collect();
            let removed: Vec<_> =
                run_stream("dc_remover", &offset).iter().map(|sample| sample / scale).collect();
            assert!(error_db(&removed, &clean) < -45.0);
        }
    }

    #[test]
    fn a_signal_without_offset_is_left_alone_and_a_jump_is_followed() {
        let signal = noise(300, 3);
        assert_eq!(run_stream("dc_remover", &signal), signal);
        let jump: Vec<_> = noise(4000, 4)
            .iter()
            .enumerate()
            .map(|(n, noise)| if n < 1000 { Complex32::ZERO } else { noise * 0.1 + 1.0 })
            .collect();
        assert!(power(&run_stream("dc_remover", &jump)[1400..]) < 0.011);
    }

    #[test]
    fn the_carrier_of_an_fsk_preamble_is_no_offset_even_at_the_start() {
        let preamble = run::<Bits, Samples>(
            "fsk_modulator samples_per_symbol = 8, modulation_index = 0.5",
            &[0, 1].repeat(200),
        );
        let stream = [preamble.clone(), vec![Complex32::ZERO; 1000], preamble].concat();
        assert!(
            error_db(
                &run_stream("dc_remover block = 256, bursts_have_dc = true", &stream),
                &stream
            ) < -60.0
        );
    }

    #[test]
    fn an_fsk_burst_without_a_gap_shows_its_offset_and_filtered_noise_is_no_burst() {
        let remover = "dc_remover block = 256, bursts_have_dc = true";
        let burst = run::<Bits, Samples>(
            "fsk_modulator samples_per_symbol = 8, modulation_index = 1",
            &[0, 1].repeat(200),
        );
        let offset: Vec<_> = burst
            .iter()
            .zip(noise(burst.len(), 6))
            .map(|(sample, noise)| sample + noise * 0.03 + 1.0)
            .collect();
        assert!(error_db(&run_stream(remover, &offset), &burst) < -28.0);
        let filtered: Vec<_> =
            noise(9000, 7).windows(2).map(|pair| (pair[0] + pair[1]) * 0.05 + 1.0).collect();
        assert!(power(&run_stream(remover, &filtered)) < 0.006);
    }

    #[test]
    fn samples_that_are_no_numbers_cost_only_themselves() {
        let mut samples: Vec<_> = noise(3000, 5).iter().map(|noise| noise * 0.1 + 1.0).collect();
        samples[700..900].fill(Complex32::new(f32::NAN, 0.0));
        samples[1500] = Complex32::new(1e38, f32::INFINITY);
        assert!(power(&run_stream("dc_remover", &samples)) < 0.011);
    }
}
