//! The IDFT and the DFT. Tones of unit power give samples of unit power, and the reverse.

use std::ops::Range;

use rustfft::FftDirection;

use super::picker::Picker;
use super::tones::Tones;
use crate::dsp::transform::Transform;
use crate::dsp::{self, vectorised};
use crate::prelude::*;

pub fn block_types() -> Vec<BlockType> {
    vec![
        BlockType::new("idft", "Turns each symbol's tones into samples")
            .also_called(&["ifft"])
            .params(Tones::params())
            .stage(|config: &Config| Ok(Idft::new(&Tones::new(config)?))),
        BlockType::new("dft", "Turns each symbol's samples into its tones")
            .also_called(&["fft"])
            .params(Tones::params())
            .stage(|config: &Config| Ok(Dft::new(&Tones::new(config)?))),
    ]
}

/// The bins of the tones, as runs of neighbours.
fn runs_of_bins(tones: &Tones) -> Vec<Range<usize>> {
    tones.bins().chunk_by(|a, b| a + 1 == *b).map(|run| run[0]..run[0] + run.len()).collect()
}

pub struct Idft {
    size: usize,
    runs: Vec<Range<usize>>,
    count: usize,
    transform: Transform,
}

impl Idft {
    pub fn new(tones: &Tones) -> Self {
        Self {
            size: tones.size,
            runs: runs_of_bins(tones),
            count: tones.count(),
            transform: Transform::new(tones.size, FftDirection::Inverse),
        }
    }
}

impl Stage for Idft {
    type In = Samples;
    type Out = Samples;

    fn process(
        &mut self,
        frame: &mut Frame,
        input: &[Complex32],
        output: &mut Vec<Complex32>,
    ) -> Outcome {
        let count = self.count;
        whole_blocks(input.len(), count)?;
        frame.must_fit(input.len() / count * self.size)?;
        output.resize(input.len() / count * self.size, Complex32::ZERO);
        let factor = (count as f32).sqrt().recip();
        for (symbol, mut tones) in output.chunks_exact_mut(self.size).zip(input.chunks_exact(count))
        {
            for run in &self.runs {
                let own = tones.split_off(..run.len()).unwrap_or_default();
                scale(dsp::parts(own), factor, dsp::parts_mut(&mut symbol[run.clone()]));
            }
        }
        self.transform.run(output);
        Ok(())
    }
}

struct Dft {
    size: usize,
    tones: Picker,
    scale: f32,
    transform: Transform,
    spectra: Vec<Complex32>,
}

vectorised! {
    fn scale(values: &[f32], factor: f32, scaled: &mut [f32]) {
        for (scaled, value) in scaled.iter_mut().zip(values) {
            *scaled = value * factor;
        }
    }
}

impl Dft {
    fn new(tones: &Tones) -> Self {
        let transform = Transform::new(tones.size, FftDirection::Forward);
        let (size, scale) = (tones.size, (tones.count() as f32).sqrt() / tones.size as f32);
        let tones = Picker::new(size, &runs_of_bins(tones));
        Self { size, tones, scale, transform, spectra: Vec::new() }
    }
}

impl Stage for Dft {
    type In = Samples;
    type Out = Samples;

    fn process(
        &mut self,
        _: &mut Frame,
        input: &[Complex32],
        output: &mut Vec<Complex32>,
    ) -> Outcome {
        whole_blocks(input.len(), self.size)?;
        for symbols in input.chunks(dsp::CACHED.next_multiple_of(self.size)) {
            self.spectra.resize(symbols.len(), Complex32::ZERO);
            self.transform.run_into(symbols, &mut self.spectra);
            self.tones.append(&self.spectra, self.scale, output);
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::*;

    #[test]
    fn a_tone_becomes_its_exponential_and_comes_back() {
        let (params, zero) = ("size = 12, tones = [-5, -1, 0, 3]", Complex32::ZERO);
        let samples =
            run::<Samples, Samples>(&format!("idft {params}"), &[2.0.into(), zero, zero, zero]);
        assert!(error_db(&samples, &tone(12, -5.0 / 12.0)) < -120.0);
        let values = noise(400, 1);
        assert!(
            error_db(
                &run::<Samples, Samples>(&format!("idft {params} | dft {params}"), &values),
                &values
            ) < -120.0
        );
        assert!(refusal::<Samples>("idft size = 12, tones = [6]").contains("no tone 6"));
    }
}
