//! Systematic encoding of any matrix whose parity part can be inverted.

use super::matrix::Matrix;
use crate::prelude::*;

const MOST_CHECKS: usize = 1 << 13;

pub struct Encoder {
    data_bits: usize,
    parity_bits: usize,
    /// For each data bit, the parity bits that it flips, 64 to a word.
    flips: Vec<u64>,
}

impl Encoder {
    pub fn new(config: &Config) -> Result<Self, Error> {
        let matrix = Matrix::new(config)?;
        let (data_bits, parity_bits) = (matrix.data_bits(), matrix.checks.len());
        if parity_bits > MOST_CHECKS {
            return Err(Error::new(format!("it can encode codes of up to {MOST_CHECKS} checks")));
        }
        let has = |row: &[u64], bit: usize| row[bit / 64] >> (bit % 64) & 1 == 1;
        let dense = |check: &Vec<u32>| {
            let mut row = vec![0u64; matrix.length.div_ceil(64)];
            check.iter().for_each(|&bit| row[bit as usize / 64] |= 1 << (bit % 64));
            row
        };
        // Gauss-Jordan elimination leaves each row with one parity bit.
        let mut rows: Vec<_> = matrix.checks.iter().map(dense).collect();
        for place in 0..parity_bits {
            let pivot = (place..parity_bits).find(|&row| has(&rows[row], data_bits + place));
            rows.swap(place, pivot.ok_or_else(|| Error::new("the matrix's last columns cannot be inverted, so the parity bits cannot stand last"))?);
            let pivot = std::mem::take(&mut rows[place]);
            for row in rows.iter_mut().filter(|row| !row.is_empty() && has(row, data_bits + place))
            {
                row.iter_mut().zip(&pivot).for_each(|(word, pivot)| *word ^= pivot);
            }
            rows[place] = pivot;
        }
        let word = |bit: usize, rows: &[Vec<u64>]| {
            rows.iter().rev().fold(0, |word, row| word << 1 | u64::from(has(row, bit)))
        };
        let flips = (0..data_bits)
            .flat_map(|bit| rows.chunks(64).map(move |rows| word(bit, rows)))
            .collect();
        Ok(Self { data_bits, parity_bits, flips })
    }
}

impl Stage for Encoder {
    type In = Bits;
    type Out = Bits;

    fn process(&mut self, frame: &mut Frame, input: &[u8], output: &mut Vec<u8>) -> Outcome {
        frame.must_fit(input.len() + input.len().div_ceil(self.data_bits) * self.parity_bits)?;
        let mut parity = vec![0u64; self.parity_bits.div_ceil(64)];
        for data in input.chunks(self.data_bits) {
            parity.fill(0);
            for (&bit, flips) in data.iter().zip(self.flips.chunks_exact(parity.len())) {
                let mask = u64::from(bit & 1).wrapping_neg();
                parity.iter_mut().zip(flips).for_each(|(word, flips)| *word ^= flips & mask);
            }
            output.extend_from_slice(data);
            output.extend(
                (0..self.parity_bits).map(|place| (parity[place / 64] >> (place % 64) & 1) as u8),
            );
        }
        Ok(())
    }
}
