//! O-QPSK as one point for each chip (IEEE 802.15.4-2011, 10.2.5). A pulse shaper at the chip rate
//! then gives Q its lag of one chip.

use crate::prelude::*;

pub fn block_types() -> Vec<BlockType> {
    vec![
        BlockType::new("oqpsk_mapper", "Puts even chips on I and odd chips on Q, with 1 as +1")
            .stage(|_: &Config| Ok(Mapper)),
        BlockType::new(
            "oqpsk_demapper",
            "Takes soft chips from I and Q in turn; the frame's first `weights` gives the SNR",
        )
        .reads([field::WEIGHTS])
        .stage(|_: &Config| Ok(Demapper)),
    ]
}

struct Mapper;

impl Stage for Mapper {
    type In = Bits;
    type Out = Samples;

    fn process(&mut self, _: &mut Frame, input: &[u8], output: &mut Vec<Complex32>) -> Outcome {
        let axes = [Complex32::ONE, Complex32::I];
        output.extend(
            input
                .iter()
                .enumerate()
                .map(|(index, &chip)| axes[index % 2] * (2.0 * f32::from(chip & 1) - 1.0)),
        );
        Ok(())
    }
}

struct Demapper;

impl Stage for Demapper {
    type In = Samples;
    type Out = SoftBits;

    fn process(
        &mut self,
        frame: &mut Frame,
        input: &[Complex32],
        output: &mut Vec<f32>,
    ) -> Outcome {
        let scale = 4.0 * super::demapper::weights(frame)[0];
        let (pairs, last) = input.as_chunks();
        output.extend(pairs.iter().flat_map(|[even, odd]| [even.re * scale, odd.im * scale]));
        output.extend(last.iter().map(|even| even.re * scale));
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::*;

    #[test]
    fn half_sine_pulses_make_a_constant_envelope() {
        let chips = random_bits(101, 1);
        let shaped = run::<Bits, Samples>(
            "oqpsk_mapper | pulse_shaper shape = 'half_sine', samples_per_symbol = 4",
            &chips,
        );
        assert!(
            shaped[4..shaped.len() - 4].iter().all(|sample| (sample.norm() - 1.0).abs() < 1e-6)
        );
        assert_eq!(
            run::<Bits, Samples>("oqpsk_mapper", &[1, 1, 0, 0]),
            [Complex32::ONE, Complex32::I, -Complex32::ONE, -Complex32::I]
        );
        assert_eq!(run::<Bits, Bits>("oqpsk_mapper | oqpsk_demapper | slicer", &chips), chips);
    }
}
