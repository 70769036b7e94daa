//! Systematic encoding by the reduced parity-check matrix.

use std::sync::Arc;

use super::matrix::{MOST_REDUCED_CHECKS, Matrix, has};
use super::words::{Count, Words};
use crate::dsp::designs::try_shared;
use crate::dsp::vectorised;
use crate::prelude::*;

/// Parity bits that are worked out at a time.
type Run = [u64; 8];
const RUN: usize = 8 * size_of::<Run>();

pub struct Encoder {
    matrix: Arc<Matrix>,
    words: Count,
    /// For each run of parity bits and each data bit, those that it flips.
    flips: Arc<Vec<Run>>,
}

impl Encoder {
    pub fn new(config: &Config) -> Result<Self, Error> {
        let matrix = Matrix::new(config)?;
        let flips = try_shared(matrix.source.clone(), || flips(&matrix))?;
        Ok(Self { matrix, words: Count::new(config)?, flips })
    }
}

fn flips(matrix: &Matrix) -> Result<Vec<Run>, Error> {
    if matrix.checks.len() > MOST_REDUCED_CHECKS {
        return Err(Error::new(format!(
            "it can encode codes of up to {MOST_REDUCED_CHECKS} checks"
        )));
    }
    let (pivots, rows): (Vec<_>, Vec<_>) = matrix.reduced().into_iter().unzip();
    if !pivots.into_iter().eq(matrix.data_bits()..matrix.length) {
        let error = Error::new(
            "the matrix's last columns cannot be inverted, so the parity bits cannot stand last",
        );
        return Err(error.help("give it as an `alist`, whose parity bits may stand anywhere"));
    }
    let run = |rows: &[Vec<u64>], bit: usize| {
        let mut run = Run::default();
        for (place, row) in rows.iter().enumerate() {
            run[place / 64] |= u64::from(has(row, bit)) << (place % 64);
        }
        run
    };
    let of_run = |rows| (0..matrix.data_bits()).map(move |bit| run(rows, bit));
    Ok(rows.chunks(RUN).flat_map(of_run).collect())
}

vectorised! {
    fn parity(data: &[u8], flips: &[Run]) -> [u8; RUN] {
        let mut sum = Run::default();
        for (bit, flips) in data.iter().zip(flips) {
            let mask = u64::from(bit & 1).wrapping_neg();
            for (word, flips) in sum.iter_mut().zip(flips) {
                *word ^= flips & mask;
            }
        }
        let mut bits = [0; RUN];
        for (bits, word) in bits.as_chunks_mut::<64>().0.iter_mut().zip(sum) {
            for (place, bit) in bits.iter_mut().enumerate() {
                *bit = (word >> place & 1) as u8;
            }
        }
        bits
    }
}

impl Stage for Encoder {
    type In = Bits;
    type Out = Bits;

    fn process(&mut self, frame: &mut Frame, input: &[u8], output: &mut Vec<u8>) -> Outcome {
        let (data_bits, parity_bits) = (self.matrix.data_bits(), self.matrix.parity_bits);
        let words = Words::of(self.words.get(frame, input.len())?, input.len(), 0, data_bits)?;
        frame.must_fit(input.len() + words.lengths().len() * parity_bits)?;
        for data in words.cut(input) {
            let done = output.len();
            output.extend_from_slice(data);
            for (first, flips) in (0..parity_bits).step_by(RUN).zip(self.flips.chunks(data_bits)) {
                output.extend_from_slice(&parity(data, flips)[..RUN.min(parity_bits - first)]);
            }
            self.matrix.reorder(&mut output[done..], true);
        }
        Ok(())
    }
}
