//! Systematic Reed-Solomon codes over GF(256).
//!
//! A block's first octet is its highest power and the parity follows the data. A frame's last
//! block is shortened, not filled out.

use super::galois::Field;
use crate::prelude::*;

const MOST_PARITY: usize = 64;

pub fn block_types() -> Vec<BlockType> {
    let shared = [
        Param::integer("n", "Octets in a whole code word").range(3, 255),
        Param::integer("k", "Data octets in it").range(1, 253),
        Param::integer(
            "first_root",
            "The generator's roots are the n - k powers of 2 from this one on",
        )
        .range(0, 254)
        .default(0),
        Param::integer("field_polynomial", "The primitive polynomial of the field")
            .range(0x100, 0x1ff)
            .default(0x11d),
    ];
    vec![
        BlockType::new("rs_encoder", "Reed-Solomon encoder; the last block is shortened")
            .also_called(&["reed_solomon", "reed_solomon_encoder"])
            .params(shared.clone())
            .stage(|config: &Config| Code::new(config).map(Encoder)),
        BlockType::new(
            "rs_decoder",
            "Reed-Solomon decoder; a block that it cannot correct is counted and passed on",
        )
        .also_called(&["reed_solomon_decoder"])
        .params(shared)
        .stage(|config: &Config| Code::new(config).map(Decoder)),
    ]
}

struct Code {
    field: Field,
    data: usize,
    parity: usize,
    first_root: usize,
    /// The generator, without its leading 1, times each octet: highest power in the lowest byte.
    multiples: Vec<[u128; MOST_PARITY / 16]>,
    /// For each power j of the error locator, 2^(-j p) for every position p, as logarithms.
    position_logs: Vec<[u8; 256]>,
}

/// The generator's coefficients, highest first.
fn generator(field: &Field, first_root: usize, parity: usize) -> Vec<u8> {
    (first_root..first_root + parity).fold(vec![1], |product, exponent| {
        let lower = [0]
            .into_iter()
            .chain(product.iter().map(|&c| field.multiply(c, field.power(exponent))));
        product.iter().chain(&[0]).zip(lower).map(|(a, b)| a ^ b).collect()
    })
}

impl Code {
    fn new(config: &Config) -> Result<Self, Error> {
        let (length, data, first_root): (usize, usize, usize) =
            (config.get("n")?, config.get("k")?, config.get("first_root")?);
        let parity = length.saturating_sub(data);
        if !(2..=MOST_PARITY).contains(&parity) {
            return Err(config.invalid("k", format!("n - k must lie from 2 to {MOST_PARITY}")));
        }
        let field = Field::new(config.get("field_polynomial")?);
        let field =
            field.ok_or_else(|| config.invalid("field_polynomial", "it is not primitive"))?;
        let generator = generator(&field, first_root, parity);
        let multiple = |octet: u8| {
            let bytes: [u8; MOST_PARITY] = std::array::from_fn(|index| {
                generator.get(index + 1).map_or(0, |&c| field.multiply(c, octet))
            });
            std::array::from_fn(|word| u128::from_le_bytes(bytes.as_chunks().0[word]))
        };
        let multiples = (0..=255).map(multiple).collect();
        let logs = |power: usize| {
            std::array::from_fn(|position| ((255 - position % 255) * power % 255) as u8)
        };
        Ok(Self {
            field,
            data,
            parity,
            first_root,
            multiples,
            position_logs: (0..=parity / 2).map(logs).collect(),
        })
    }

    /// The parity of `data`, in the first places.
    fn parity_of(&self, data: &[u8]) -> [u8; MOST_PARITY] {
        if self.parity <= 16 {
            self.divide::<1>(data)
        } else {
            self.divide::<{ MOST_PARITY / 16 }>(data)
        }
    }

    fn divide<const WORDS: usize>(&self, data: &[u8]) -> [u8; MOST_PARITY] {
        let mut register = [0u128; WORDS];
        for octet in data {
            let multiple = &self.multiples[usize::from(octet ^ register[0] as u8)];
            register = std::array::from_fn(|word| {
                (register[word] >> 8 | register.get(word + 1).map_or(0, |next| next << 120))
                    ^ multiple[word]
            });
        }
        let mut parity = [0; MOST_PARITY];
        parity
            .as_chunks_mut()
            .0
            .iter_mut()
            .zip(register)
            .for_each(|(bytes, word)| *bytes = word.to_le_bytes());
        parity
    }

    /// Corrects `data` and returns the number of wrong octets; none if there are too many.
    fn correct(&self, data: &mut [u8], parity: &[u8]) -> Option<usize> {
        let field = &self.field;
        // The word's remainder has the same syndromes as the word, and is far shorter.
        let mut remainder = self.parity_of(data);
        remainder.iter_mut().zip(parity).for_each(|(computed, received)| *computed ^= received);
        if remainder == [0; MOST_PARITY] {
            return Some(0);
        }
        let mut syndromes = [0; MOST_PARITY];
        for &coefficient in &remainder[..self.parity] {
            for (index, syndrome) in syndromes[..self.parity].iter_mut().enumerate() {
                *syndrome =
                    field.multiply(*syndrome, field.power(self.first_root + index)) ^ coefficient;
            }
        }
        let (locator, errors) = self.error_locator(&syndromes[..self.parity]);
        let locator = locator.get(..=errors).filter(|_| 2 * errors <= self.parity)?;
        // Chien's search, at every position at once.
        let (length, mut values) = (data.len() + self.parity, [0u8; 256]);
        for (&coefficient, logs) in
            locator.iter().zip(&self.position_logs).filter(|(c, _)| **c != 0)
        {
            let scaled = field.powers_from(field.logarithm(coefficient));
            values[..length]
                .iter_mut()
                .zip(logs)
                .for_each(|(value, &log)| *value ^= scaled[usize::from(log)]);
        }
        let positions = (0..length).filter(|&position| values[position] == 0);
        if positions.clone().count() != errors {
            return None;
        }
        // Forney's formula.
        let mut evaluator = [0; MOST_PARITY / 2];
        for (power, term) in evaluator[..errors].iter_mut().enumerate() {
            *term = (0..=power)
                .fold(0, |sum, j| sum ^ field.multiply(locator[j], syndromes[power - j]));
        }
        for position in positions.filter(|&position| position >= self.parity) {
            let root = field.power(255 - position);
            let slope =
                field.evaluate(locator[1..].iter().step_by(2).rev(), field.multiply(root, root));
            let value = field.divide(field.evaluate(evaluator[..errors].iter().rev(), root), slope);
            data[length - 1 - position] ^=
                field.multiply(value, field.power(position * (256 - self.first_root)));
        }
        Some(errors)
    }

    /// Berlekamp and Massey's algorithm: the locator, lowest power first, and the number of errors.
    fn error_locator(&self, syndromes: &[u8]) -> ([u8; MOST_PARITY + 1], usize) {
        let mut locator = [0; MOST_PARITY + 1];
        locator[0] = 1;
        let (mut earlier, mut earlier_discrepancy, mut shift, mut errors) = (locator, 1, 1, 0);
        for step in 0..syndromes.len() {
            let discrepancy = (0..=errors)
                .fold(0, |sum, j| sum ^ self.field.multiply(locator[j], syndromes[step - j]));
            if discrepancy != 0 {
                let (before, factor) =
                    (locator, self.field.divide(discrepancy, earlier_discrepancy));
                for (term, &old) in locator[shift..=step + 1].iter_mut().zip(&earlier) {
                    *term ^= self.field.multiply(factor, old);
                }
                if 2 * errors <= step {
                    (earlier, earlier_discrepancy, shift, errors) =
                        (before, discrepancy, 0, step + 1 - errors);
                }
            }
            shift += 1;
        }
        (locator, errors)
    }
}

struct Encoder(Code);

impl Stage for Encoder {
    type In = Octets;
    type Out = Octets;

    fn process(&mut self, _: &mut Frame, input: &[u8], output: &mut Vec<u8>) -> Outcome {
        for data in input.chunks(self.0.data) {
            output.extend_from_slice(data);
            output.extend_from_slice(&self.0.parity_of(data)[..self.0.parity]);
        }
        Ok(())
    }
}

struct Decoder(Code);

impl Stage for Decoder {
    type In = Octets;
    type Out = Octets;

    fn process(&mut self, frame: &mut Frame, input: &[u8], output: &mut Vec<u8>) -> Outcome {
        for word in input.chunks(self.0.data + self.0.parity) {
            let (data, parity) = word.split_at(word.len().saturating_sub(self.0.parity));
            if data.is_empty() {
                return Err(Reject::new("partial_block"));
            }
            let start = output.len();
            output.extend_from_slice(data);
            match self.0.correct(&mut output[start..], parity) {
                Some(0) => {}
                Some(errors) => frame.count("octets_corrected", errors as u64),
                None => frame.count("blocks_uncorrectable", 1),
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::random_payload;
    use crate::seed::Seed;
    use crate::testing::*;

    #[test]
    fn the_generators_have_their_published_coefficients() {
        let field = Field::new(0x11d).unwrap();
        let logs = |first_root| {
            generator(&field, first_root, 16)
                .iter()
                .map(|&c| field.logarithm(c))
                .collect::<Vec<_>>()
        };
        assert_eq!(
            generator(&field, 0, 16),
            [1, 59, 13, 104, 189, 68, 209, 30, 8, 163, 65, 41, 229, 98, 50, 36, 59]
        );
        assert_eq!(
            logs(0),
            [0, 120, 104, 107, 109, 102, 161, 76, 3, 91, 191, 147, 169, 182, 194, 225, 120]
        );
        assert_eq!(hex::encode(generator(&field, 1, 16)), "017634671f687ebbe81138b73164512c4f");
        assert_eq!(
            logs(1),
            [0, 121, 106, 110, 113, 107, 167, 83, 11, 100, 201, 158, 181, 195, 208, 240, 136]
        );
    }

    #[test]
    fn known_messages_have_their_parity() {
        for (code, message, parity) in [
            ("n = 204, k = 188", 1..=20, "6deea3831ce1d2132edcde638c1ac290"),
            ("n = 204, k = 188", 0..=0xbb, "311d78d6c860f878b7189f1a54961d5f"),
            ("n = 255, k = 239, first_root = 1", 1..=0x11, "e7e118e314d6a81500e2242937f207bc"),
            ("n = 255, k = 239, first_root = 1", 0..=0xee, "3aec982c581f14a8793c200abfa60465"),
        ] {
            let message: Vec<u8> = message.collect();
            assert_eq!(
                hex::encode(
                    &run::<Octets, Octets>(&format!("rs_encoder {code}"), &message)
                        [message.len()..]
                ),
                parity
            );
        }
    }

    #[test]
    fn up_to_half_the_parity_is_corrected_and_more_is_counted() {
        let mut random = Seed::new(1, "test").generator(0);
        for (n, k, first_root) in [(204, 188, 0), (255, 239, 1), (255, 223, 112), (40, 25, 3)] {
            let code = format!("n = {n}, k = {k}, first_root = {first_root}");
            let message = random_payload(1, 0, k + 20);
            let coded = run::<Octets, Octets>(&format!("rs_encoder {code}"), &message);
            let most = (n - k) / 2;
            let spoil = |trial: usize| {
                let mut word = coded.clone();
                for block in word.chunks_mut(n) {
                    let (start, length) = (random.random_range(0..block.len()), block.len());
                    (0..trial % (most + 2)).for_each(|error| {
                        block[(start + 2 * error) % length] ^= random.random_range(1..=255)
                    });
                }
                (Frame::new(trial as u64), word)
            };
            let (decoded, report) = run_frames::<Octets, Octets>(
                &format!("rs_decoder {code}"),
                (0..10 * (most + 2)).map(spoil).collect(),
            );
            assert!(
                decoded
                    .iter()
                    .all(|(frame, data)| (*data == message)
                        || frame.id() as usize % (most + 2) > most)
            );
            assert_eq!(report.events("blocks_uncorrectable"), 20, "{code}");
        }
    }
}
