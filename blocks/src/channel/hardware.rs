//! What amplifiers, mixers and other transmitters do to a signal.

use rand::RngExt;

use super::moment::{self, Moment};
use super::paths::Paths;
use super::wiener::Walk;
use crate::dsp::{cis_turns, from_decibels};
use crate::filter::mixer::Oscillator;
use crate::prelude::*;
use crate::seed::{Generator, Seed, gaussian};

pub fn block_types() -> Vec<BlockType> {
    vec![
        BlockType::new("amplifier", "Compresses by Rapp's model; small signals pass unchanged")
            .also_called(&["pa", "rapp", "nonlinearity"])
            .keeps_sample_rate()
            .reads([field::PATHS, field::RAYS, field::DISTORTION])
            .sets([field::PATHS, field::RAYS, field::DISTORTION])
            .param(
                Param::number("backoff_db", "The saturated power over that of a unit signal")
                    .range(-40, 100)
                    .unit("dB"),
            )
            .param(
                Param::number("smoothness", "Rapp's p; a large one clips hard")
                    .range(0.5, 20)
                    .default(2),
            )
            .stream(|config: &Config| {
                let saturation = from_decibels(config.get("backoff_db")?);
                Ok(Amplifier { saturation, smoothness: config.get("smoothness")?, sums: [0.0; 3] })
            }),
        BlockType::new(
            "iq_imbalance",
            "Gives I and Q unequal gains and turns them towards each other",
        )
        .keeps_sample_rate()
        .sets([field::IQ_AXES])
        .param(
            Param::number("gain_db", "The gain on I over that on Q")
                .range(-20, 20)
                .unit("dB")
                .default(0),
        )
        .param(
            Param::number("phase_deg", "How far they are from a right angle")
                .range(-60, 60)
                .unit("degrees")
                .default(0),
        )
        .stream(|config: &Config| {
            let (gain, angle) = (
                10f32.powf(config.get::<f32>("gain_db")? / 40.0),
                config.get::<f32>("phase_deg")?.to_radians() / 2.0,
            );
            Ok(Imbalance([
                Complex32::cis(angle) * gain,
                Complex32::I * Complex32::cis(-angle) / gain,
            ]))
        }),
        BlockType::new(
            "phase_noise",
            "Lets the phase walk at random, as a free-running oscillator's does",
        )
        .keeps_sample_rate()
        .reads(moment::FIELDS)
        .param(
            Param::number("linewidth_hz", "The width of its line at half power")
                .range(0, 1e12)
                .unit("Hz"),
        )
        .param(sample_rate())
        .param(Seed::param())
        .stream(|config: &Config| {
            let (seed, share) = (
                Seed::of_block(config)?,
                config.get::<f64>("linewidth_hz")? / config.get::<f64>("sample_rate")?,
            );
            Ok(PhaseNoise {
                seed,
                random: seed.generator(0),
                step: (share / std::f64::consts::PI).sqrt(),
                turns: 0.0,
                sample_rate: config.get("sample_rate")?,
                moment: None,
            })
        }),
        BlockType::new("tone", "Adds a tone of random phase")
            .keeps_sample_rate()
            .reads([field::TONES, field::ARRIVAL, field::SIMULATED_TIME])
            .sets([field::TONES])
            .param(
                Param::number("level_db", "Its power, relative to a signal of unit power")
                    .range(-300, 100)
                    .unit("dB"),
            )
            .param(Param::number("hz", "Its frequency").range(-1e13, 1e13).unit("Hz"))
            .param(sample_rate())
            .param(Seed::param())
            .stream(|config: &Config| {
                let (amplitude, rate) = (
                    from_decibels(config.get("level_db")?).sqrt() as f32,
                    config.get::<f64>("hz")? / config.get::<f64>("sample_rate")?,
                );
                warn_of_alias(config, "tone", rate);
                Ok(Tone {
                    seed: Seed::of_block(config)?,
                    amplitude,
                    rate,
                    sample_rate: config.get("sample_rate")?,
                    oscillator: Oscillator::new(rate, 0.0),
                })
            }),
    ]
}

struct Amplifier {
    saturation: f64,
    smoothness: f64,
    /// Of the input's power times the gain to the power 0, 1 and 2.
    sums: [f64; 3],
}

impl StreamStage for Amplifier {
    type In = Samples;
    type Out = Samples;

    fn start(&mut self, _: &mut Frame) -> Outcome {
        self.sums = [0.0; 3];
        Ok(())
    }

    fn process(&mut self, input: &mut Input<Complex32>, output: &mut Output<Complex32>) -> Outcome {
        let Self { saturation, smoothness, sums } = self;
        output.items().extend(input.items().iter().map(|sample| {
            let power = f64::from(sample.norm_sqr());
            let gain = (1.0 + (power / *saturation).powf(*smoothness)).powf(-0.5 / *smoothness);
            *sums = [sums[0] + power, sums[1] + power * gain, sums[2] + power * gain * gain];
            sample * gain as f32
        }));
        input.release_all();
        Ok(())
    }

    fn conclude(&mut self, frame: &mut Frame) -> Outcome {
        Paths::add_bussgang(frame, self.sums);
        Ok(())
    }
}

/// What it makes of 1 and of j.
struct Imbalance([Complex32; 2]);

impl StreamStage for Imbalance {
    type In = Samples;
    type Out = Samples;

    fn start(&mut self, frame: &mut Frame) -> Outcome {
        frame.set("iq_axes", Value::Samples(self.0.into()));
        Ok(())
    }

    fn process(&mut self, input: &mut Input<Complex32>, output: &mut Output<Complex32>) -> Outcome {
        let [along_i, along_q] = self.0;
        output
            .items()
            .extend(input.items().iter().map(|sample| along_i * sample.re + along_q * sample.im));
        input.release_all();
        Ok(())
    }
}

struct PhaseNoise {
    seed: Seed,
    random: Generator,
    /// In turns, for a Gaussian value of variance 1/2.
    step: f64,
    turns: f64,
    sample_rate: f64,
    moment: Option<Moment>,
}

impl StreamStage for PhaseNoise {
    type In = Samples;
    type Out = Samples;

    fn start(&mut self, frame: &mut Frame) -> Outcome {
        (self.random, self.turns) = (self.seed.generator(frame.id()), 0.0);
        self.moment = Moment::of(frame, self.sample_rate);
        Ok(())
    }

    fn process(&mut self, input: &mut Input<Complex32>, output: &mut Output<Complex32>) -> Outcome {
        let mut samples = input.items().iter();
        if let Some(moment) = self.moment {
            let walk = Walk(self.seed.of_realisation(moment.realisation));
            let step = if moment.is_reversed { -self.step } else { self.step };
            let first = moment.first_sample() + input.start() as i64;
            for (cell, places) in moment::cells(first, samples.len()) {
                let turned = |(walked, sample): (&f64, &Complex32)| {
                    sample * cis_turns((step * walked).fract() as f32)
                };
                output
                    .items()
                    .extend(walk.in_cell(cell)[places].iter().zip(&mut samples).map(turned));
            }
        } else {
            for sample in samples {
                self.turns =
                    (self.turns + self.step * f64::from(gaussian(&mut self.random).re)).fract();
                output.items().push(sample * cis_turns(self.turns as f32));
            }
        }
        input.release_all();
        Ok(())
    }
}

struct Tone {
    seed: Seed,
    amplitude: f32,
    rate: f64,
    sample_rate: f64,
    oscillator: Oscillator,
}

impl StreamStage for Tone {
    type In = Samples;
    type Out = Samples;

    fn start(&mut self, frame: &mut Frame) -> Outcome {
        let phase = match Moment::of(frame, self.sample_rate) {
            Some(moment) => {
                let turns = self.rate * moment.first_sample() as f64;
                self.seed.generator(0).random::<f64>() + turns.fract()
            }
            None => self.seed.generator(frame.id()).random(),
        };
        self.oscillator = Oscillator::new(self.rate, phase);
        // Before the gap is put in, its time is not yet the receiver's.
        if frame.field("arrival").is_some() {
            let earlier: Vec<f64> = frame.get("tones").unwrap_or_default();
            let tones = earlier.into_iter().chain([self.amplitude.into(), self.rate, phase]);
            frame.set("tones", tones.collect::<Value>());
        }
        Ok(())
    }

    fn process(&mut self, input: &mut Input<Complex32>, output: &mut Output<Complex32>) -> Outcome {
        let (done, output) = (output.items().len(), output.items());
        self.oscillator.mix(&vec![self.amplitude.into(); input.items().len()], output);
        output[done..].iter_mut().zip(input.items()).for_each(|(sum, sample)| *sum += sample);
        input.release_all();
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::{correlate, decibels};
    use crate::testing::*;

    #[test]
    fn the_amplifier_is_linear_at_first_and_saturates_at_its_backoff() {
        let levels = run_stream(
            "amplifier backoff_db = 6.0206",
            &[0.01.into(), 2.0.into(), Complex32::new(0.0, 1e3)],
        );
        assert!(
            error_db(
                &levels,
                &[0.01.into(), (2.0 / 2f32.powf(0.25)).into(), Complex32::new(0.0, 2.0)]
            ) < -90.0
        );
    }

    #[test]
    fn iq_imbalance_has_its_closed_form_image() {
        let mixed = run_stream("iq_imbalance gain_db = 1, phase_deg = 5", &tone(1000, 0.1));
        let image =
            (correlate(&mixed, &tone(1000, -0.1)) / correlate(&mixed, &tone(1000, 0.1))).norm_sqr();
        let (gain, cosine) = (10f64.powf(0.05), 5f64.to_radians().cos());
        assert!(
            (decibels(image.into())
                - decibels(
                    (1.0 - 2.0 * gain * cosine + gain * gain)
                        / (1.0 + 2.0 * gain * cosine + gain * gain)
                ))
            .abs()
                < 0.01
        );
    }

    #[test]
    fn phase_noise_decays_by_its_linewidth_and_a_tone_has_its_level() {
        let carrier = run_stream(
            "phase_noise linewidth_hz = 1, sample_rate = 100",
            &vec![Complex32::ONE; 60_000],
        );
        // exp(-pi x linewidth x time)
        assert!((correlate(&carrier[20..], &carrier).re / 6e4 - 0.533).abs() < 0.04);
        let added =
            run_stream("tone level_db = -20, hz = 1, sample_rate = 8", &[Complex32::ZERO; 80]);
        assert!((correlate(&added, &tone(80, 0.125)).norm() / 80.0 - 0.1).abs() < 1e-5);
    }
}
