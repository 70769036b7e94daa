//! Differential encoding of phase.

use super::constellation::Constellation;
use crate::prelude::*;

pub fn block_types() -> Vec<BlockType> {
    vec![
        BlockType::new(
            "differential_encoder",
            "Multiplies each point by the one given out before it",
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
        .stage(|config: &Config| {
            Ok(Encoder {
                group: config.get("group")?,
                grouped_from: config.per_frame("grouped_from")?,
            })
        }),
        BlockType::new(
            "differential_decoder",
            "Gives each point's turn from the one before, so one point fewer",
        )
        .params(Constellation::params())
        .param(
            Param::flag(
                "coherent",
                "The carrier is recovered, so the earlier point is first decided on",
            )
            .default(true),
        )
        .stage(|config: &Config| {
            Ok(Decoder {
                decide_by: config
                    .get::<bool>("coherent")?
                    .then(|| Constellation::new(config))
                    .transpose()?,
            })
        }),
    ]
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
