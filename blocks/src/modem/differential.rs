//! Differential encoding of phase, and of bits.

use super::constellation::Constellation;
use crate::prelude::*;

pub fn block_types() -> Vec<BlockType> {
    let of_bits = [
        Param::integer("initial", "Of bits: the coded bit before the first").range(0, 1).default(0),
        count("restart", "Of bits: so many are coded, and then it starts afresh")
            .range(1, MOST_ITEMS)
            .default(MOST_ITEMS),
    ];
    vec![
        BlockType::new(
            "differential_encoder",
            "Multiplies each point by the one given out before it, or XORs each bit with it",
        )
        .param(
            Param::integer(
                "group",
                "Points that are all multiplied by the last of the group before, as in CCK",
            )
            .range(1, 4096)
            .default(1),
        )
        .param(count("grouped_from", "The points before this one are taken singly").default(0))
        .params(of_bits.clone())
        .stage(|config: &Config| {
            Ok(Encoder {
                group: config.get("group")?,
                grouped_from: config.per_frame("grouped_from")?,
            })
        })
        .stage(|config: &Config| Runs::new(config).map(BitEncoder)),
        BlockType::new(
            "differential_decoder",
            "Gives each point's turn from the one before, so one point fewer; or undoes the coding of soft bits",
        )
        .params(Constellation::params())
        .param(
            Param::flag(
                "coherent",
                "The carrier is recovered, so the earlier point is first decided on",
            )
            .default(true),
        )
        .params(of_bits)
        .stage(|config: &Config| {
            Ok(Decoder {
                decide_by: config
                    .get::<bool>("coherent")?
                    .then(|| Constellation::new(config))
                    .transpose()?,
            })
        })
        .stage(|config: &Config| Runs::new(config).map(BitDecoder)),
    ]
}

/// How bits are cut into runs that are each coded from the same state.
struct Runs {
    initial: u8,
    length: PerFrame<usize>,
}

impl Runs {
    fn new(config: &Config) -> Result<Self, Error> {
        Ok(Self { initial: config.get("initial")?, length: config.per_frame("restart")? })
    }
}

struct BitEncoder(Runs);

impl Stage for BitEncoder {
    type In = Bits;
    type Out = Bits;

    fn process(&mut self, frame: &mut Frame, input: &[u8], output: &mut Vec<u8>) -> Outcome {
        for run in input.chunks(self.0.length.get(frame, input.len())?) {
            output.extend(run.iter().scan(self.0.initial, |coded, bit| {
                *coded ^= bit & 1;
                Some(*coded)
            }));
        }
        Ok(())
    }
}

struct BitDecoder(Runs);

impl Stage for BitDecoder {
    type In = SoftBits;
    type Out = SoftBits;

    fn process(&mut self, frame: &mut Frame, input: &[f32], output: &mut Vec<f32>) -> Outcome {
        let certain = if self.0.initial == 1 { f32::MAX } else { f32::MIN };
        for run in input.chunks(self.0.length.get(frame, input.len())?) {
            // The max-log XOR is as sure as the less sure of its two bits.
            let earlier = std::iter::once(&certain).chain(run);
            let xor = |(a, b): (&f32, &f32)| -a.signum() * b.signum() * a.abs().min(b.abs());
            output.extend(run.iter().zip(earlier).map(xor));
        }
        Ok(())
    }
}

struct Encoder {
    group: usize,
    grouped_from: PerFrame<usize>,
}

impl Stage for Encoder {
    type In = Samples;
    type Out = Samples;

    fn process(
        &mut self,
        frame: &mut Frame,
        input: &[Complex32],
        output: &mut Vec<Complex32>,
    ) -> Outcome {
        let (single, grouped) =
            input.split_at(self.grouped_from.get(frame, input.len())?.min(input.len()));
        for group in single.chunks(1).chain(grouped.chunks(self.group)) {
            let earlier = output.last().copied().unwrap_or(Complex32::ONE);
            // One Newton step keeps rounding from building up in the magnitude.
            let earlier = earlier * (1.5 - 0.5 * earlier.norm_sqr());
            output.extend(group.iter().map(|point| point * earlier));
        }
        Ok(())
    }
}

struct Decoder {
    decide_by: Option<Constellation>,
}

impl Stage for Decoder {
    type In = Samples;
    type Out = Samples;

    fn process(
        &mut self,
        _: &mut Frame,
        input: &[Complex32],
        output: &mut Vec<Complex32>,
    ) -> Outcome {
        output.extend_from_slice(&input[..input.len().saturating_sub(1)]);
        if let Some(constellation) = &self.decide_by {
            constellation.decide(input, output);
        }
        output
            .iter_mut()
            .zip(input.iter().skip(1))
            .for_each(|(earlier, point)| *earlier = point * earlier.conj());
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::*;

    #[test]
    fn turns_add_up_singly_and_in_groups() {
        let (one, j) = (Complex32::ONE, Complex32::I);
        let sent = run::<Samples, Samples>(
            "differential_encoder group = 2, grouped_from = 2",
            &[j, j, one, j, -one, one],
        );
        assert_eq!(sent, [j, -one, -one, -j, j, -j]);
        assert_eq!(
            run::<Samples, Samples>(
                "differential_decoder constellation = 'qpsk_axes'",
                &[j * 0.5 + 0.1, -one]
            ),
            [j]
        );
    }

    #[test]
    fn bits_are_coded_in_runs_and_soft_bits_decoded() {
        let coded =
            run::<Bits, Bits>("differential_encoder initial = 1, restart = 4", &bits("0110 10"));
        assert_eq!(coded, bits("1011 00"));
        let decoded = run::<SoftBits, SoftBits>(
            "differential_decoder initial = 1, restart = 4",
            &[3.0, -2.0, 5.0, 1.0, -4.0, -6.0],
        );
        assert_eq!(decoded, [-3.0, 2.0, 2.0, -1.0, 4.0, -4.0]);
    }

    #[test]
    fn dbpsk_has_its_closed_form_error_rates() {
        let sent = random_bits(300_000, 1);
        // At 6 dB: exp(-Eb / N0) / 2, and 2 p (1 - p) with p = Q(sqrt(2 Eb / N0)).
        for (coherent, expected) in [(false, 9.33e-3), (true, 4.77e-3)] {
            let decoder = format!(
                "differential_decoder constellation = 'bpsk', coherent = {coherent} | demapper constellation = 'bpsk' | slicer"
            );
            let received = run::<Bits, Bits>(
                &format!(
                    "mapper constellation = 'bpsk' | differential_encoder | noise snr_db = 6 | {decoder}"
                ),
                &sent,
            );
            let errors = received.iter().zip(&sent[1..]).filter(|(a, b)| a != b).count();
            assert!((errors as f64 / 3e5 / expected - 1.0).abs() < 0.1, "{errors}");
        }
    }
}
