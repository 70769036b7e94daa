//! Automatic gain, and squelch.

use crate::dsp::from_decibels;
use crate::prelude::*;
use crate::signal::{Sample, Signal, finite_or_zero, for_signals};

pub fn block_types() -> Vec<BlockType> {
    let rate = |doc: &str| Param::number("rate", doc).range(1e-9, 1).default(1e-3);
    let agc = BlockType::new("agc", "Scales a stream to a steady rms level")
        .also_called(&["automatic_gain_control"])
        .keeps_sample_rate()
        .param(Param::number("level", "The rms level that comes out").range(1e-15, 1e15).default(1))
        .param(rate("The share of each sample in the running mean of the power"))
        .param(
            Param::number("max_gain_db", "So that silence is not raised to the level")
                .range(-300, 300)
                .unit("dB")
                .default(100),
        );
    let squelch = BlockType::new("squelch", "Gives zeros while a stream's mean power is low")
        .keeps_sample_rate()
        .param(
            Param::number("threshold_db", "Where a magnitude of 1 is 0 dB")
                .range(-300, 300)
                .unit("dB"),
        )
        .param(rate("The share of each sample in the running mean of the power"));
    vec![for_signals!(agc, stream, Leveller::agc), for_signals!(squelch, stream, Leveller::squelch)]
}

#[derive(Clone, Copy)]
enum Law {
    Agc { level: f32, most: f32 },
    Squelch { threshold: f32 },
}

/// A gain that follows the running mean of the power.
struct Leveller<T> {
    law: Law,
    rate: f64,
    power: f64,
    /// The sum of the weights so far, by which an AGC is right from the first sample on.
    weight: f64,
    items: PhantomData<T>,
}

impl<T> Leveller<T> {
    fn new(config: &Config, law: Law) -> Result<Self, Error> {
        Ok(Self { law, rate: config.get("rate")?, power: 0.0, weight: 0.0, items: PhantomData })
    }

    fn agc(config: &Config) -> Result<Self, Error> {
        let most = from_decibels(config.get("max_gain_db")?).sqrt() as f32;
        Self::new(config, Law::Agc { level: config.get("level")?, most })
    }

    fn squelch(config: &Config) -> Result<Self, Error> {
        Self::new(
            config,
            Law::Squelch { threshold: from_decibels(config.get("threshold_db")?) as f32 },
        )
    }
}

impl<T: Signal> StreamStage for Leveller<T> {
    type In = T;
    type Out = T;
    const LIVE: bool = true;

    fn start(&mut self, _: &mut Frame) -> Outcome {
        (self.power, self.weight) = (0.0, 0.0);
        Ok(())
    }

    fn inherit(&mut self, earlier: &mut Self) {
        (self.power, self.weight) = (earlier.power, earlier.weight);
    }

    fn process(&mut self, input: &mut Input<T::Item>, output: &mut Output<T::Item>) -> Outcome {
        // It keeps a long silence from decaying into denormal numbers, which are slow.
        const FLOOR: f64 = 1e-60;
        let (keep, rate) = (1.0 - self.rate, self.rate);
        output.items().extend(input.items().iter().map(|sample| {
            let sample = finite_or_zero(*sample);
            self.power = keep * self.power + rate * (f64::from(sample.power()) + FLOOR);
            self.weight = keep * self.weight + rate;
            sample
                * match self.law {
                    Law::Agc { level, most } => {
                        (level * (self.weight as f32 / self.power as f32).sqrt()).min(most)
                    }
                    Law::Squelch { threshold } => f32::from(self.power as f32 >= threshold),
                }
        }));
        input.release_all();
        Ok(())
    }
}
