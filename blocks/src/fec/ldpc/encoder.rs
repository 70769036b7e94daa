//! Systematic encoding by the reduced parity-check matrix.

use super::matrix::{MOST_REDUCED_CHECKS, Matrix, has};
use super::words::{Count, Words};
use crate::prelude::*;

pub struct Encoder {
    matrix: Matrix,
    words: Count,
    data_bits: usize,
    parity_bits: usize,
    /// For each data bit, the parity bits that it flips, 64 to a word.
    flips: Vec<u64>,
}

impl Encoder {
    pub fn new(config: &Config) -> Result<Self, Error> {
        let matrix = Matrix::new(config)?;
        let (data_bits, parity_bits) = (matrix.data_bits(), matrix.parity_bits);
        if matrix.checks.len() > MOST_REDUCED_CHECKS {
            return Err(Error::new(format!(
                "it can encode codes of up to {MOST_REDUCED_CHECKS} checks"
            )));
        }
        let (pivots, rows): (Vec<_>, Vec<_>) = matrix.reduced().into_iter().unzip();
        if !pivots.into_iter().eq(data_bits..matrix.length) {
            let error = Error::new(
                "the matrix's last columns cannot be inverted, so the parity bits cannot stand last",
            );
            return Err(error.help("give it as an `alist`, whose parity bits may stand anywhere"));
        }
        let word = |bit: usize, rows: &[Vec<u64>]| {
            rows.iter().rev().fold(0, |word, row| word << 1 | u64::from(has(row, bit)))
        };
        let flips = (0..data_bits)
            .flat_map(|bit| rows.chunks(64).map(move |rows| word(bit, rows)))
            .collect();
        Ok(Self { matrix, words: Count::new(config)?, data_bits, parity_bits, flips })
    }
}

impl Stage for Encoder {
    type In = Bits;
    type Out = Bits;

    fn process(&mut self, frame: &mut Frame, input: &[u8], output: &mut Vec<u8>) -> Outcome {
        let words = Words::of(self.words.get(frame, input.len())?, input.len(), 0, self.data_bits)?
            .cut(input);
        frame.must_fit(input.len() + words.len() * self.parity_bits)?;
        let mut parity = vec![0u64; self.parity_bits.div_ceil(64)];
        for data in words {
            let done = output.len();
            parity.fill(0);
            for (&bit, flips) in data.iter().zip(self.flips.chunks_exact(parity.len())) {
                let mask = u64::from(bit & 1).wrapping_neg();
                parity.iter_mut().zip(flips).for_each(|(word, flips)| *word ^= flips & mask);
            }
            output.extend_from_slice(data);
            output.extend(
                (0..self.parity_bits).map(|place| (parity[place / 64] >> (place % 64) & 1) as u8),
            );
            self.matrix.reorder(&mut output[done..], true);
        }
        Ok(())
    }
}
