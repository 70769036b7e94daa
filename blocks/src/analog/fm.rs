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
        .params([deviation.clone(), sample_rate()])
        .stream(|config: &Config| {
            Ok(Modulator { turns: turns_per_level(config)?, phase: 0.0, phases: Vec::new() })
        }),
        BlockType::new(
            "fm_demodulator",
            "Gives the turn from each sample to the next, as an audio level",
        )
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
                memory: (-samples.recip()).exp() as f32,
                previous: Complex32::ZERO,
                level: 0.0,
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
    /// The share of the last level that the de-emphasis keeps.
    memory: f32,
    previous: Complex32,
    level: f32,
}

impl StreamStage for Demodulator {
    type In = Samples;
    type Out = Reals;
    const LIVE: bool = true;

    fn start(&mut self, _: &mut Frame) -> Outcome {
        (self.previous, self.level) = (Complex32::ZERO, 0.0);
        Ok(())
    }

    fn inherit(&mut self, earlier: &mut Self) {
        (self.previous, self.level) = (earlier.previous, earlier.level);
    }

    fn process(&mut self, input: &mut Input<Complex32>, output: &mut Output<f32>) -> Outcome {
        let (samples, Some(last)) = (input.items(), input.items().last()) else { return Ok(()) };
        let levels = room(output, samples.len());
        discriminate(samples, &[std::mem::replace(&mut self.previous, *last)], self.gain, levels);
        discriminate(&samples[1..], samples, self.gain, &mut levels[1..]);
        for level in levels.iter_mut().take_while(|_| self.memory > 0.0) {
            self.level = self.memory * self.level + (1.0 - self.memory) * finite_or_zero(*level);
            *level = self.level;
        }
        input.release_all();
        Ok(())
    }
}
