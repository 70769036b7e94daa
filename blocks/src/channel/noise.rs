//! White Gaussian noise.

use super::moment::{self, CELL, Moment};
use crate::dsp::{self, from_decibels, vectorised};
use crate::prelude::*;
use crate::seed::{Generator, Seed, draw_normals, part_of_normal};

pub fn block_types() -> Vec<BlockType> {
    let level = |name: &str, doc: &str| {
        Param::number(name, doc).range(-100, 300).unit("dB").optional().per_frame()
    };
    let rate = |name: &str, doc: &str| Param::number(name, doc).range(1e-3, 1e13).optional();
    let noise = BlockType::new("noise", "Adds white Gaussian noise, set by SNR or by Eb/N0")
        .also_called(&["awgn", "gaussian_noise"])
        .keeps_sample_rate()
        .reads([field::NOISE_POWER, field::SIMULATED_TIME, field::REALISATION])
        .sets([field::NOISE_POWER])
        .param(level("snr_db", "Signal power over the noise in `bandwidth`"))
        .param(level(
            "ebn0_db",
            "Energy of a bit over the noise density; takes the place of `snr_db`",
        ))
        .param(sample_rate().default(1))
        .param(rate("bandwidth", "The sample rate if left out").unit("Hz"))
        .param(rate("bit_rate", "Needed for `ebn0_db`").unit("bit/s").per_frame())
        .param(
            Param::number("signal_power", "The power that the signal is taken to have")
                .range(0, 1e30)
                .default(1)
                .per_frame(),
        )
        .param(Seed::param())
        .stream(Noise::new);
    vec![noise]
}

struct Noise {
    level_db: PerFrame<f64>,
    /// The bandwidth or the bit rate, as the level needs.
    reference_rate: PerFrame<f64>,
    signal_power: PerFrame<f64>,
    sample_rate: f64,
    seed: Seed,
    generator: Generator,
    deviation: f32,
    /// On an air: what the lane draws from, and the number of the frame's first sample.
    on_air: Option<(Seed, i64)>,
}

impl Noise {
    fn new(config: &Config) -> Result<Self, Error> {
        let (sample_rate, seed): (f64, _) = (config.get("sample_rate")?, Seed::of_block(config)?);
        let (level_db, reference_rate) =
            match (config.optional_per_frame("snr_db")?, config.optional_per_frame("ebn0_db")?) {
                (Some(snr_db), None) => {
                    (snr_db, config.optional("bandwidth")?.unwrap_or(sample_rate).into())
                }
                (None, Some(ebn0_db)) => (ebn0_db, config.per_frame("bit_rate")?),
                _ => return Err(Error::new("give either `snr_db` or `ebn0_db`")),
            };
        let is_in_hertz =
            |name: &&str| config.optional(name).is_ok_and(|rate: Option<f64>| rate > Some(100.0));
        if let Some(name) = ["bandwidth", "bit_rate"].into_iter().find(is_in_hertz) {
            super::warn_without_sample_rate(config, name)?;
        }
        Ok(Self {
            level_db,
            reference_rate,
            signal_power: config.per_frame("signal_power")?,
            sample_rate,
            seed,
            generator: seed.generator(0),
            deviation: 0.0,
            on_air: None,
        })
    }
}

vectorised! {
    fn add(parts: &[f32], draws: &[f64], deviation: f32, noisy: &mut [f32]) {
        for ((noisy, part), draw) in noisy.iter_mut().zip(parts).zip(draws) {
            *noisy = part + part_of_normal(*draw) * deviation;
        }
    }
}

impl StreamStage for Noise {
    type In = Samples;
    type Out = Samples;
    const LIVE: bool = true;

    fn inherit(&mut self, earlier: &mut Self) {
        std::mem::swap(&mut self.generator, &mut earlier.generator);
    }

    fn start(&mut self, frame: &mut Frame) -> Outcome {
        let power = self.sample_rate * self.signal_power.get(frame, 0)?
            / self.reference_rate.get(frame, 0)?
            / from_decibels(self.level_db.get(frame, 0)?);
        (self.generator, self.deviation) =
            (self.seed.of_lane(frame).generator(frame.id()), power.sqrt() as f32);
        self.on_air = Moment::of(frame, self.sample_rate).map(|moment| {
            (self.seed.of_lane(frame).of_realisation(moment.realisation), moment.first_sample())
        });
        frame.set("noise_power", frame.get("noise_power").unwrap_or(0.0) + power);
        Ok(())
    }

    fn process(&mut self, input: &mut Input<Complex32>, output: &mut Output<Complex32>) -> Outcome {
        let noisy = dsp::parts_mut(dsp::room(output.items(), input.items().len()));
        let (clean, mut draws) = (dsp::parts(input.items()), [0.0; 2 * CELL]);
        if let Some((seed, first)) = self.on_air {
            let mut done = 0;
            for (cell, places) in moment::cells(first + input.start() as i64, clean.len() / 2) {
                let draws = &mut draws[..2 * places.end];
                draw_normals(&mut seed.generator(cell as u64), draws);
                add(&clean[done..], &draws[2 * places.start..], self.deviation, &mut noisy[done..]);
                done += 2 * places.len();
            }
        } else {
            for (noisy, parts) in noisy.chunks_mut(CELL).zip(clean.chunks(CELL)) {
                draw_normals(&mut self.generator, &mut draws[..parts.len()]);
                add(parts, &draws, self.deviation, noisy);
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
    fn the_power_follows_bandwidth_and_bit_rate_and_the_seed_fixes_the_noise() {
        let of =
            |params: &str| run_stream(&format!("noise {params}"), &vec![Complex32::ZERO; 40_000]);
        assert!(
            (power(&of("snr_db = 10, sample_rate = 4, bandwidth = 2")) / 0.2 - 1.0).abs() < 0.02
        );
        assert!(
            (power(&of("ebn0_db = 20, sample_rate = 8, bit_rate = 1, signal_power = 2")) / 0.16
                - 1.0)
                .abs()
                < 0.02
        );
        assert_ne!(of("snr_db = 0, seed = 1"), of("snr_db = 0, seed = 2"));
    }

    #[test]
    fn bpsk_has_its_closed_form_error_rate() {
        let sent = random_bits(400_000, 1);
        let chain = "mapper constellation = 'bpsk' | noise ebn0_db = 4, bit_rate = 1 | demapper constellation = 'bpsk' | slicer";
        let errors =
            run::<Bits, Bits>(chain, &sent).iter().zip(&sent).filter(|(a, b)| a != b).count();
        // Q(sqrt(2 x 10^0.4)) = 1.25e-2, so 5000 errors with a deviation of 70.
        assert!((4750..5250).contains(&errors), "{errors}");
    }
}
