//! What a transmitter's oscillator and a receiver's mixer do wrong.
//!
//! An oscillator that runs fast raises the carrier and squeezes the waveform, so the two offsets of
//! one transmitter have the same sign.

use rand::RngExt;

use crate::filter::mixer::Mixer;
use crate::filter::polyphase::Polyphase;
use crate::filter::resampler::interpolator;
use crate::prelude::*;
use crate::seed::Seed;

pub fn block_types() -> Vec<BlockType> {
    vec![
        BlockType::new("carrier_offset", "Shifts the carrier, from a random phase")
            .also_called(&["cfo", "frequency_offset"])
            .keeps_sample_rate()
            .params(Mixer::params())
            .param(Seed::param())
            .stream(|config: &Config| {
                Ok(CarrierOffset { mixer: Mixer::new(config)?, seed: Seed::of_block(config)? })
            }),
        BlockType::new(
            "clock_offset",
            "Resamples as if the transmitter's clock ran fast; a negative offset undoes that",
        )
        .also_called(&["sfo", "sco", "sample_rate_offset"])
        .reads([field::ARRIVAL])
        .sets([field::ONSET])
        .keeps_sample_rate()
        .param(
            Param::number("ppm", "How fast the transmitter's clock runs")
                .range(-50_000, 50_000)
                .unit("ppm")
                .per_frame(),
        )
        .param(
            Param::number("delay", "Delays the signal, also by a part of a sample")
                .range(0, 1 << 16)
                .unit("samples")
                .default(0)
                .per_frame(),
        )
        .param(Param::flag("random_delay", "Also delays by a random part of a sample"))
        .param(
            Param::number("passband", "The share of the sample rate that stays undistorted")
                .range(0.1, 0.98)
                .default(0.88),
        )
        .param(Seed::param())
        .stream(ClockOffset::new),
        BlockType::new("carrier_settling", "Lets the carrier start off its frequency and settle, as a transmitter's does when it is keyed")
            .reads([field::ARRIVAL])
            .param(Param::number("hz", "How far off it is at the burst's start").range(-1e13, 1e13).unit("Hz"))
            .param(Param::number("seconds", "The time constant").range(1e-12, 1e9).unit("s"))
            .param(sample_rate())
            .stage(|config: &Config| {
                let seconds: f64 = config.get("seconds")?;
                warn_of_alias(config, "first offset", config.get::<f64>("hz")? / config.get::<f64>("sample_rate")?);
                Ok(Settling { turns: config.get::<f64>("hz")? * seconds, samples: seconds * config.get::<f64>("sample_rate")? })
            }),
        BlockType::new("dc_offset", "Adds a constant of random phase")
            .keeps_sample_rate()
            .param(
                Param::number("level_db", "Its power, relative to a signal of unit power")
                    .range(-300, 100)
                    .unit("dB"),
            )
            .param(Seed::param())
            .stream(|config: &Config| {
                let amplitude = 10f32.powf(config.get::<f32>("level_db")? / 20.0);
                Ok(DcOffset { offset: amplitude.into(), amplitude, seed: Seed::of_block(config)? })
            }),
    ]
}

struct CarrierOffset {
    mixer: Mixer,
    seed: Seed,
}

impl StreamStage for CarrierOffset {
    type In = Samples;
    type Out = Samples;

    fn start(&mut self, frame: &mut Frame) -> Outcome {
        self.mixer.start_at(frame, self.seed.generator(frame.id()).random())
    }

    fn process(&mut self, input: &mut Input<Complex32>, output: &mut Output<Complex32>) -> Outcome {
        self.mixer.process(input, output)
    }
}

struct Settling {
    /// That it gains in all, and the time constant.
    turns: f64,
    samples: f64,
}

impl Stage for Settling {
    type In = Samples;
    type Out = Samples;

    fn process(
        &mut self,
        frame: &mut Frame,
        input: &[Complex32],
        output: &mut Vec<Complex32>,
    ) -> Outcome {
        let arrival: usize = frame.get("arrival").unwrap_or(0);
        output.extend(input.iter().enumerate().map(|(time, sample)| {
            let gained =
                -self.turns * (-(time.saturating_sub(arrival) as f64) / self.samples).exp_m1();
            sample * crate::dsp::cis_turns(gained.fract() as f32)
        }));
        Ok(())
    }
}

struct ClockOffset {
    ppm: PerFrame<f64>,
    delay: PerFrame<f64>,
    delay_seed: Option<Seed>,
    filter: Polyphase,
}

impl ClockOffset {
    fn new(config: &Config) -> Result<Self, Error> {
        let delay_seed = config.get::<bool>("random_delay")?.then_some(Seed::of_block(config)?);
        Ok(Self {
            ppm: config.per_frame("ppm")?,
            delay: config.per_frame("delay")?,
            delay_seed,
            filter: Polyphase::new(interpolator(1.0, config.get("passband")?)),
        })
    }
}

impl StreamStage for ClockOffset {
    type In = Samples;
    type Out = Samples;

    fn start(&mut self, frame: &mut Frame) -> Outcome {
        let random: f64 = self.delay_seed.map_or(0.0, |seed| seed.generator(frame.id()).random());
        let (delay, step) =
            (self.delay.get(frame, 0)? + random, 1.0 + 1e-6 * self.ppm.get(frame, 0)?);
        self.filter.start(-delay, step, 0.0);
        if let Some(arrival) = frame.get::<f64>("arrival") {
            frame.set("onset", (arrival + delay) / step);
        }
        Ok(())
    }

    fn process(&mut self, input: &mut Input<Complex32>, output: &mut Output<Complex32>) -> Outcome {
        self.filter.process(input, output)
    }
}

struct DcOffset {
    amplitude: f32,
    seed: Seed,
    offset: Complex32,
}

impl StreamStage for DcOffset {
    type In = Samples;
    type Out = Samples;

    fn start(&mut self, _: &mut Frame) -> Outcome {
        // A receiver's offset stays the same from one frame to the next.
        self.offset = Complex32::from_polar(
            self.amplitude,
            std::f32::consts::TAU * self.seed.generator(0).random::<f32>(),
        );
        Ok(())
    }

    fn process(&mut self, input: &mut Input<Complex32>, output: &mut Output<Complex32>) -> Outcome {
        output.items().extend(input.items().iter().map(|sample| sample + self.offset));
        input.release_all();
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::*;

    #[test]
    fn a_fast_clock_raises_every_frequency_and_shortens_the_signal() {
        let fast = run_stream("clock_offset ppm = 1000", &tone(10_001, 0.3));
        assert_eq!(fast.len(), 9991);
        assert!(error_db(&fast[100..9900], &tone(9900, 0.3003)[100..]) < -57.0);
    }

    #[test]
    fn offsets_have_their_size_and_a_seeded_phase() {
        let shifted =
            run_stream("carrier_offset hz = 1, sample_rate = 8, seed = 3", &[Complex32::ONE; 200]);
        let expected: Vec<_> = tone(200, 0.125).iter().map(|sample| sample * shifted[0]).collect();
        assert!(error_db(&shifted, &expected) < -100.0 && (shifted[0] - 1.0).norm() > 0.01);
        assert!(
            (power(&run_stream("dc_offset level_db = -10", &[Complex32::ZERO; 9])) - 0.1).abs()
                < 1e-6
        );
    }
}
