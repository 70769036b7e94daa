//! On-off keying and dual alternate mark inversion, as baseband symbols of unit mean power
//! (IEEE 802.15.3c-2009).

use std::f32::consts::{FRAC_1_SQRT_2, SQRT_2};

use crate::prelude::*;

pub fn block_types() -> Vec<BlockType> {
    let demodulator = |name: &str, doc: &str, level: fn(&Complex32) -> f32| {
        BlockType::new(name, doc)
            .reads([field::WEIGHTS])
            .stage(move |_: &Config| Ok(Demodulator(level)))
    };
    vec![
        BlockType::new("ook_modulator", "Sends 1 as the square root of 2, and 0 as nothing")
            .stage(|_: &Config| Ok(Modulator { alternates: false })),
        BlockType::new(
            "dami_modulator",
            "Sends each 1 with the opposite sign to the last 1 an even number of symbols before it",
        )
        .stage(|_: &Config| Ok(Modulator { alternates: true })),
        demodulator("ook_demodulator", "Coherent soft bits of OOK at unit power", |symbol| {
            symbol.re
        }),
        demodulator(
            "ook_envelope_detector",
            "Soft bits of OOK at unit power, without the carrier's phase",
            |symbol| symbol.norm(),
        ),
        demodulator(
            "dami_demodulator",
            "Coherent soft bits of DAMI at unit power, symbol by symbol",
            |symbol| symbol.re.abs(),
        ),
    ]
}

struct Modulator {
    alternates: bool,
}

impl Stage for Modulator {
    type In = Bits;
    type Out = Samples;

    fn process(&mut self, _: &mut Frame, input: &[u8], output: &mut Vec<Complex32>) -> Outcome {
        let mut precoded = [0, 0];
        for (index, bit) in input.iter().enumerate() {
            let earlier = if self.alternates { precoded[index % 2] } else { 0 };
            precoded[index % 2] = earlier ^ (bit & 1);
            output.push((SQRT_2 * (f32::from(precoded[index % 2]) - f32::from(earlier))).into());
        }
        Ok(())
    }
}

struct Demodulator(fn(&Complex32) -> f32);

impl Stage for Demodulator {
    type In = Samples;
    type Out = SoftBits;

    fn process(
        &mut self,
        frame: &mut Frame,
        input: &[Complex32],
        output: &mut Vec<f32>,
    ) -> Outcome {
        let scale = 2.0 * SQRT_2 * super::demapper::weights(frame)[0];
        output.extend(input.iter().map(|symbol| scale * (self.0(symbol) - FRAC_1_SQRT_2)));
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::*;

    #[test]
    fn the_error_rates_are_the_closed_forms() {
        let sent = random_bits(400_000, 1);
        // At 8 dB, Q(sqrt(Eb / N0)) is 6.00e-3. DAMI's zero has two neighbours, which makes 1.5 times that.
        for (name, expected) in [("ook", 6.00e-3), ("dami", 9.01e-3)] {
            let received = run::<Bits, Bits>(
                &format!(
                    "{name}_modulator | noise ebn0_db = 8, bit_rate = 1 | {name}_demodulator | slicer"
                ),
                &sent,
            );
            let errors = received.iter().zip(&sent).filter(|(a, b)| a != b).count();
            assert!((errors as f64 / 4e5 / expected - 1.0).abs() < 0.07, "{name}: {errors}");
        }
        let signs: Vec<_> = run::<Bits, Samples>("dami_modulator", &bits("111011"))
            .iter()
            .map(|symbol| (symbol.re / SQRT_2).round())
            .collect();
        assert_eq!(signs, [1.0, 1.0, -1.0, 0.0, 1.0, -1.0]);
        assert_eq!(
            run::<Bits, Bits>(
                "ook_modulator | carrier_offset hz = 0.1, sample_rate = 1 | ook_envelope_detector | slicer",
                &sent[..99]
            ),
            sent[..99]
        );
    }
}
