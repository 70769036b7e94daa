//! Removes one strong, steady tone from a frame whose own spectrum is spread.

use std::f64::consts::TAU;

use rustfft::FftDirection;

use crate::dsp;
use crate::dsp::transform::Transform;
use crate::filter::mixer::Oscillator;
use crate::prelude::*;

/// Samples that are searched for the tone, and that it is then averaged over to each side.
const LOOK: usize = 1024;
const RUN: usize = 64;

pub fn block_types() -> Vec<BlockType> {
    let canceller = BlockType::new(
        "tone_canceller",
        "Subtracts a tone that holds a large share of the frame's power",
    )
    .also_called(&["notch"])
    .param(
        Param::number(
            "threshold",
            "That share; it must exceed any line of the signal's own preamble",
        )
        .range(0, 1)
        .default(0.25),
    )
    .stage(|config: &Config| {
        Ok(Canceller {
            threshold: config.get("threshold")?,
            transform: Transform::new(2 * LOOK, FftDirection::Forward),
            work: Vec::new(),
        })
    });
    vec![canceller]
}

struct Canceller {
    threshold: f32,
    transform: Transform,
    work: Vec<Complex32>,
}

dsp::vectorised! {
    fn has_line(spectrum: &[Complex32], least: f32) -> bool {
        let mut any = false;
        for bin in spectrum {
            any |= bin.norm_sqr() > least;
        }
        any
    }
}

impl Canceller {
    /// The tone's frequency in turns a sample. It is looked for at the frame's end, past the preamble.
    fn find(&mut self, frame: &[Complex32]) -> Option<f64> {
        let looked = &frame[frame.len().saturating_sub(LOOK)..];
        self.work.clear();
        dsp::append(&mut self.work, looked);
        self.work.resize(2 * LOOK, Complex32::ZERO);
        self.transform.run(&mut self.work);
        let least = self.threshold * dsp::energy(looked) * looked.len() as f32;
        if !has_line(&self.work, least) {
            return None;
        }
        let lines = self
            .work
            .iter()
            .map(Complex32::norm_sqr)
            .enumerate()
            .filter(|(_, power)| *power > least);
        let (bin, _) = lines.max_by(|a, b| a.1.total_cmp(&b.1))?;
        let [before, peak, after] =
            [2 * LOOK - 1, 0, 1].map(|step| self.work[(bin + step) % (2 * LOOK)].norm());
        Some((bin as f64 + f64::from(dsp::peak_offset(before, peak, after))) / (2 * LOOK) as f64)
    }
}

impl Stage for Canceller {
    type In = Samples;
    type Out = Samples;

    fn process(
        &mut self,
        frame: &mut Frame,
        input: &[Complex32],
        output: &mut Vec<Complex32>,
    ) -> Outcome {
        let Some(rate) = self.find(input) else {
            frame.pass_on(0..input.len());
            return Ok(());
        };
        frame.count("tones_cancelled", 1);
        self.work.clear();
        Oscillator::new(-rate, 0.0).mix(input, &mut self.work);
        let sums: Vec<_> =
            self.work.chunks(RUN).map(|run| (dsp::sum(run), run.len() as f32)).collect();
        // What is left of the frequency error, from the turn between runs far apart.
        let apart = (sums.len() / 2).clamp(1, LOOK / RUN / 2);
        let turn: Complex32 = sums
            .iter()
            .zip(&sums[apart.min(sums.len())..])
            .map(|(earlier, later)| later.0 * earlier.0.conj())
            .sum();
        let drift = (f64::from(turn.arg()) / apart as f64).clamp(-TAU / 64.0, TAU / 64.0) as f32;
        for (index, run) in self.work.chunks_mut(RUN).enumerate() {
            let near = sums
                .iter()
                .enumerate()
                .take(index + LOOK / RUN / 2 + 1)
                .skip(index.saturating_sub(LOOK / RUN / 2));
            let add = |(total, count): (Complex32, f32),
                       (other, (sum, length)): (usize, &(Complex32, f32))| {
                (
                    total
                        + sum * dsp::cis_turns(drift * (index as f32 - other as f32) / TAU as f32),
                    count + length,
                )
            };
            let (total, count) = near.fold((Complex32::ZERO, 0.0), add);
            run.iter_mut().for_each(|sample| *sample -= total / count);
        }
        Oscillator::new(rate, 0.0).mix(&self.work, output);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::*;

    #[test]
    fn a_strong_tone_goes_and_a_clean_frame_is_untouched() {
        let signal = noise(5000, 1);
        let disturbed: Vec<_> = signal
            .iter()
            .zip(tone(5000, -0.1234))
            .map(|(signal, tone)| signal + tone * 2.0)
            .collect();
        assert!(error_db(&run::<Samples, Samples>("tone_canceller", &disturbed), &signal) < -24.0);
        assert_eq!(run::<Samples, Samples>("tone_canceller", &signal), signal);
    }
}
