//! Frequency modulation.

use std::f64::consts::TAU;

use crate::dsp::{cis_turns, vectorised};
use crate::math::angle;
use crate::prelude::*;
use crate::signal::finite_or_zero;

pub fn block_types() -> Vec<BlockType> {
    let deviation = Param::number("deviation", "The frequency that an audio level of 1 stands for")
        .range(1e-6, 1e13)
        .unit("Hz");
    vec![
        BlockType::new(
            "fm_modulator",
            "Turns real samples into the frequency of a carrier of magnitude 1",
        )
        .also_called(&["frequency_modulator", "vco"])
        .keeps_sample_rate()
        .params([deviation.clone(), sample_rate()])
        .stream(|config: &Config| {
            Ok(Modulator { turns: turns_per_level(config)?, phase: 0.0, phases: Vec::new() })
        }),
        BlockType::new(
            "fm_demodulator",
            "Gives the turn from each sample to the next, as an audio level",
        )
        .also_called(&["quadrature_demod", "wbfm", "nbfm"])
        .keeps_sample_rate()
        .params([deviation, sample_rate()])
        .param(
            Param::number(
                "deemphasis",
                "The time constant of a low-pass after it: 50e-6, or 75e-6 in the Americas",
            )
            .range(0, 1)
            .unit("s")
            .default(0),
        )
        .stream(|config: &Config| {
            let samples = config.get::<f64>("deemphasis")? * config.get::<f64>("sample_rate")?;
            let gain = (TAU * turns_per_level(config)?).recip() as f32;
            Ok(Demodulator {
                gain,
                deemphasis: (samples > 0.0).then(|| Deemphasis::new(samples)),
                previous: Complex32::ZERO,
                levels: [0.0; 2],
            })
        }),
    ]
}

fn turns_per_level(config: &Config) -> Result<f64, Error> {
    Ok(config.get::<f64>("deviation")? / config.get::<f64>("sample_rate")?)
}

vectorised! {
    fn carrier(phases: &[f32], samples: &mut [Complex32]) {
        samples.iter_mut().zip(phases).for_each(|(sample, phase)| *sample = cis_turns(*phase));
    }

    fn discriminate(now: &[Complex32], before: &[Complex32], gain: f32, levels: &mut [f32]) {
        for ((level, now), before) in levels.iter_mut().zip(now).zip(before) {
            *level = gain * angle(now * before.conj());
        }
    }
}

struct Modulator {
    turns: f64,
    phase: f64,
    phases: Vec<f32>,
}

impl StreamStage for Modulator {
    type In = Reals;
    type Out = Samples;
    const LIVE: bool = true;

    fn start(&mut self, _: &mut Frame) -> Outcome {
        self.phase = 0.0;
        Ok(())
    }

    fn inherit(&mut self, earlier: &mut Self) {
        self.phase = earlier.phase;
    }

    fn process(&mut self, input: &mut Input<f32>, output: &mut Output<Complex32>) -> Outcome {
        self.phases.clear();
        for level in input.items() {
            self.phase += self.turns * f64::from(finite_or_zero(*level));
            if self.phase.abs() > 1.0 {
                self.phase = self.phase.fract();
            }
            self.phases.push(self.phase as f32);
        }
        carrier(&self.phases, room(output, self.phases.len()));
        input.release_all();
        Ok(())
    }
}

struct Demodulator {
    gain: f32,
    deemphasis: Option<Deemphasis>,
    previous: Complex32,
    /// The latest before the de-emphasis, and after it.
    levels: [f32; 2],
}

/// An RC low-pass: its own pole, and a zero that takes away what sampling adds near half the rate.
struct Deemphasis {
    pole: f32,
    /// Of the newest input and the one before.
    weights: [f32; 2],
}

impl Deemphasis {
    /// `samples` is the time constant.
    fn new(samples: f64) -> Self {
        // The gain is exact here and at 0, and within 0.1 dB between them. In turns a sample.
        const MATCHED: f64 = 0.32;
        let (pole, sine) = ((-samples.recip()).exp(), (TAU * MATCHED / 2.0).sin().powi(2));
        let (sum, wanted) = (1.0 - pole, (1.0 + (TAU * MATCHED * samples).powi(2)).recip());
        let product = (sum * sum - wanted * (sum * sum + 4.0 * pole * sine)) / (4.0 * sine);
        let difference = (sum * sum - 4.0 * product).max(0.0).sqrt();
        Self {
            pole: pole as f32,
            weights: [sum + difference, sum - difference].map(|twice| (twice / 2.0) as f32),
        }
    }
}

impl StreamStage for Demodulator {
    type In = Samples;
    type Out = Reals;
    const LIVE: bool = true;

    fn start(&mut self, _: &mut Frame) -> Outcome {
        (self.previous, self.levels) = (Complex32::ZERO, [0.0; 2]);
        Ok(())
    }

    fn inherit(&mut self, earlier: &mut Self) {
        (self.previous, self.levels) = (earlier.previous, earlier.levels);
    }

    fn process(&mut self, input: &mut Input<Complex32>, output: &mut Output<f32>) -> Outcome {
        let (samples, Some(last)) = (input.items(), input.items().last()) else { return Ok(()) };
        let levels = room(output, samples.len());
        discriminate(samples, &[std::mem::replace(&mut self.previous, *last)], self.gain, levels);
        discriminate(&samples[1..], samples, self.gain, &mut levels[1..]);
        if let Some(Deemphasis { pole, weights }) = self.deemphasis {
            for level in levels {
                let (now, [before, given]) = (finite_or_zero(*level), self.levels);
                *level = pole * given + weights[0] * now + weights[1] * before;
                self.levels = [now, *level];
            }
        }
        input.release_all();
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::*;

    #[test]
    fn the_deemphasis_is_that_of_an_rc_filter() {
        for (rate, seconds) in [(48e3, 75e-6), (48e3, 50e-6), (240e3, 75e-6)] {
            for hz in [200.0, 2e3, 8e3, 15e3] {
                let audio: Vec<f32> =
                    tone(12_000, hz / rate).iter().map(|sample| sample.re).collect();
                let both = format!("deviation = 5e3, sample_rate = {rate}");
                let blocks = format!(
                    "fm_modulator {both} | fm_demodulator {both}, deemphasis = {seconds} | to_complex"
                );
                let gain = 2.0 * power(&run::<Reals, Samples>(&blocks, &audio)[2400..]);
                let error_db = 10.0 * (gain * (1.0 + (TAU * hz * seconds).powi(2))).log10();
                assert!(error_db.abs() < 0.11, "{hz} Hz at {rate}: {error_db}");
            }
        }
    }
}
