//! What a receiver's analog-to-digital converter does to a signal.

use super::paths::Paths;
use crate::dsp::{self, from_decibels};
use crate::prelude::*;

pub fn block_types() -> Vec<BlockType> {
    let converter =
        BlockType::new("converter", "Clips I and Q at full scale, and rounds them to so many bits")
            .keeps_sample_rate()
            .reads([field::PATHS, field::RAYS, field::DISTORTION, field::NOISE_POWER])
            .sets([field::PATHS, field::RAYS, field::DISTORTION, field::NOISE_POWER])
            .param(Param::integer("bits", "For each of I and Q").range(1, 24))
            .param(
                Param::number(
                    "full_scale_db",
                    "The largest I or Q, over the rms of that in a signal of unit power",
                )
                .range(-40, 100)
                .unit("dB"),
            )
            .stream(|config: &Config| {
                let full_scale = (from_decibels(config.get("full_scale_db")?) / 2.0).sqrt() as f32;
                let levels = (1u32 << (config.get::<u32>("bits")? - 1)) as f32;
                Ok(Converter { step: full_scale / levels, levels, sums: [0.0; 3] })
            });
    vec![converter]
}

struct Converter {
    step: f32,
    /// On each side of zero.
    levels: f32,
    /// Of the input times itself, of the input times the output, and of the output times itself.
    sums: [f64; 3],
}

impl StreamStage for Converter {
    type In = Samples;
    type Out = Samples;

    fn start(&mut self, _: &mut Frame) -> Outcome {
        self.sums = [0.0; 3];
        Ok(())
    }

    fn process(&mut self, input: &mut Input<Complex32>, output: &mut Output<Complex32>) -> Outcome {
        let rounded = dsp::parts_mut(room(output, input.items().len()));
        for (rounded, &part) in rounded.iter_mut().zip(dsp::parts(input.items())) {
            // The levels lie on both sides of zero and none on it, so that there is no DC.
            *rounded = ((part / self.step).floor().clamp(-self.levels, self.levels - 1.0) + 0.5)
                * self.step;
            for (sum, product) in
                self.sums.iter_mut().zip([part * part, part * *rounded, *rounded * *rounded])
            {
                *sum += f64::from(product);
            }
        }
        input.release_all();
        Ok(())
    }

    fn conclude(&mut self, frame: &mut Frame) -> Outcome {
        if let Some(gain) = Paths::add_bussgang(frame, self.sums) {
            frame.set("noise_power", frame.get("noise_power").unwrap_or(0.0) * gain * gain);
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use crate::testing::*;

    #[test]
    fn it_has_the_noise_of_its_steps_and_clips_at_full_scale() {
        // 6.02 dB a bit and 4.77 dB, less the headroom.
        let sent = noise(50_000, 1);
        let error = error_db(&run_stream("converter bits = 8, full_scale_db = 14", &sent), &sent);
        assert!((error + 6.02 * 8.0 + 4.77 - 14.0).abs() < 0.2, "{error}");
        let clipped = run_stream(
            "converter bits = 2, full_scale_db = 3.0103",
            &[num_complex::Complex32::new(9.0, -0.1)],
        );
        assert!((clipped[0].re - 0.75).abs() < 1e-4 && (clipped[0].im + 0.25).abs() < 1e-4);
    }
}
