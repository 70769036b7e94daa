//! The precoder that makes MSK equal pi/2-BPSK at the chip instants (IEEE 802.15.3c-2009, clause 12).

use crate::prelude::*;

pub fn block_types() -> Vec<BlockType> {
    vec![
        BlockType::new("msk_precoder", "Gives 1 where a BPSK point equals the one before, from +1, for an `fsk_modulator` of index 0.5").stage(|_: &Config| Ok(Precoder)),
        BlockType::new("msk_postcoder", "Undoes `msk_precoder`").stage(|_: &Config| Ok(Postcoder)),
    ]
}

struct Precoder;

impl Stage for Precoder {
    type In = Samples;
    type Out = Bits;

    fn process(&mut self, _: &mut Frame, input: &[Complex32], output: &mut Vec<u8>) -> Outcome {
        let earlier = std::iter::once(&Complex32::ONE).chain(input);
        output.extend(
            input.iter().zip(earlier).map(|(point, earlier)| u8::from(point.re * earlier.re > 0.0)),
        );
        Ok(())
    }
}

struct Postcoder;

impl Stage for Postcoder {
    type In = Bits;
    type Out = Samples;

    fn process(&mut self, _: &mut Frame, input: &[u8], output: &mut Vec<Complex32>) -> Outcome {
        output.extend(input.iter().scan(Complex32::ONE, |point, &same| {
            *point *= 2.0 * f32::from(same & 1) - 1.0;
            Some(*point)
        }));
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::*;

    #[test]
    fn precoded_msk_is_pi_2_bpsk_at_the_chip_instants_as_published_and_as_drafted() {
        let (chips, j) = (random_bits(200, 1), Complex32::I);
        let msk = "mapper constellation = 'bpsk' | msk_precoder | fsk_modulator samples_per_symbol = 4, modulation_index = 0.5";
        let instants: Vec<_> =
            run::<Bits, Samples>(msk, &chips).into_iter().skip(11).step_by(4).take(200).collect();
        let turned = run::<Bits, Samples>(
            "mapper constellation = 'bpsk' | multiplier gains = [[0, 1], -1, [0, -1], 1]",
            &chips,
        );
        assert!(error_db(&instants, &turned) < -90.0);
        // The draft: an XOR, a clockwise step, and a start at d = 1 and -j. It lies a quarter turn behind.
        let drafted = chips.iter().scan((1, -j), |(earlier, point), &chip| {
            (*point, *earlier) = (*point * if chip != *earlier { -j } else { j }, chip);
            Some(*point * j)
        });
        assert!(error_db(&instants, &drafted.collect::<Vec<_>>()) < -90.0);
        assert_eq!(
            run::<Bits, Bits>(
                "mapper constellation = 'bpsk' | msk_precoder | msk_postcoder | demapper constellation = 'bpsk' | slicer",
                &chips
            ),
            chips
        );
    }
}
