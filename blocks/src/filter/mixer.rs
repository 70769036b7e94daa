//! A shift in frequency.

use std::f64::consts::TAU;

use num_complex::Complex64;

use crate::dsp::vector::on_vectors;
use crate::dsp::{self, cis_turns, vectorised};
use crate::prelude::*;

pub fn block_types() -> Vec<BlockType> {
    let mixer = BlockType::new("mixer", "Shifts the signal up in frequency")
        .also_called(&["rotator", "frequency_shift", "nco"])
        .keeps_sample_rate()
        .params(Mixer::params())
        .stream(Mixer::new);
    vec![mixer]
}

const RUN: usize = 64;

/// exp(2 pi j (rate n + phase)), exact however long it runs and however it is called.
pub struct Oscillator {
    /// The turn of each sample from the start of its run.
    within_run: [Complex32; RUN],
    run_start: Complex64,
    run_turn: Complex64,
    place: usize,
}

vectorised! {
    fn run_of(rate: f32) -> [Complex32; RUN] {
        let mut run = [Complex32::ZERO; RUN];
        run.iter_mut().zip(0..RUN as i32).for_each(|(turn, n)| *turn = cis_turns(rate * n as f32));
        run
    }
}

impl Oscillator {
    /// `rate` is in turns a sample, and `phase` in turns.
    pub fn new(rate: f64, phase: f64) -> Self {
        let rate = rate - rate.round();
        let (run_start, run_turn) =
            (Complex64::cis(TAU * phase), Complex64::cis(TAU * rate * RUN as f64));
        Self { within_run: run_of(rate as f32), run_start, run_turn, place: 0 }
    }

    /// Appends `input`, shifted, to `output`.
    pub fn mix(&mut self, input: &[Complex32], output: &mut Vec<Complex32>) {
        output.reserve(input.len());
        for piece in input.chunks(dsp::CACHED) {
            shift(self, piece, dsp::room(output, piece.len()));
        }
    }
}

on_vectors! {
    fn shift(oscillator: &mut Oscillator, input: &[Complex32], shifted: &mut [Complex32]) {
        let (Oscillator { within_run, run_start, run_turn, place }, mut done) = (oscillator, 0);
        while done < input.len() {
            let count = (input.len() - done).min(RUN - *place);
            let start = Complex32::new(run_start.re as f32, run_start.im as f32);
            let (samples, products) = (&input[done..done + count], &mut shifted[done..done + count]);
            // A whole run has a loop of its own, which is unrolled.
            match (samples.first_chunk::<RUN>(), products.first_chunk_mut::<RUN>()) {
                (Some(samples), Some(products)) => dsp::multiply_turned::<V>(samples, within_run, start, products),
                _ => dsp::multiply_turned::<V>(samples, &within_run[*place..], start, products),
            }
            (*place, done) = ((*place + count) % RUN, done + count);
            if *place == 0 {
                *run_start *= *run_turn;
            }
        }
    }
}

pub struct Mixer {
    shift: PerFrame<f64>,
    sample_rate: f64,
    oscillator: Oscillator,
}

impl Mixer {
    pub fn params() -> [Param; 2] {
        [
            Param::number("hz", "The shift; negative for down")
                .range(-1e13, 1e13)
                .unit("Hz")
                .per_frame(),
            sample_rate(),
        ]
    }

    pub fn new(config: &Config) -> Result<Self, Error> {
        let sample_rate: f64 = config.get("sample_rate")?;
        warn_of_alias(config, "shift", config.get("hz").unwrap_or(0.0) / sample_rate);
        Ok(Self {
            shift: config.per_frame("hz")?,
            sample_rate,
            oscillator: Oscillator::new(0.0, 0.0),
        })
    }

    /// Starts at `phase`, in turns.
    pub fn start_at(&mut self, frame: &Frame, phase: f64) -> Outcome {
        self.oscillator = Oscillator::new(self.shift.get(frame, 0)? / self.sample_rate, phase);
        Ok(())
    }
}

impl StreamStage for Mixer {
    type In = Samples;
    type Out = Samples;
    const LIVE: bool = true;

    fn inherit(&mut self, earlier: &mut Self) {
        let Oscillator { within_run, run_start, place, .. } = &earlier.oscillator;
        self.oscillator.run_start =
            run_start * Complex64::new(within_run[*place].re.into(), within_run[*place].im.into());
    }

    fn start(&mut self, frame: &mut Frame) -> Outcome {
        self.start_at(frame, 0.0)
    }

    fn process(&mut self, input: &mut Input<Complex32>, output: &mut Output<Complex32>) -> Outcome {
        self.oscillator.mix(input.items(), output.items());
        input.release_all();
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::*;

    #[test]
    fn a_constant_becomes_the_exact_tone() {
        let shifted =
            run_stream("mixer hz = -123456.7, sample_rate = '1M'", &vec![Complex32::ONE; 50_000]);
        assert!(error_db(&shifted, &tone(50_000, -0.1234567)) < -105.0);
    }
}
