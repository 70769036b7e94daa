//! Small Hermitian matrices, of which there is one for each tone.

use std::ops::{Index, IndexMut};

use num_complex::Complex64;
use smallvec::{SmallVec, smallvec};

#[derive(Clone)]
pub struct Matrix {
    pub side: usize,
    /// By rows.
    pub cells: SmallVec<[Complex64; 16]>,
}

impl Index<(usize, usize)> for Matrix {
    type Output = Complex64;

    fn index(&self, (row, column): (usize, usize)) -> &Complex64 {
        &self.cells[row * self.side + column]
    }
}

impl IndexMut<(usize, usize)> for Matrix {
    fn index_mut(&mut self, (row, column): (usize, usize)) -> &mut Complex64 {
        &mut self.cells[row * self.side + column]
    }
}

/// Inverts `cells`, which hold `side` rows, by Gauss-Jordan elimination. That needs no pivoting for a
/// positive definite matrix.
#[inline(always)]
pub fn invert(cells: &mut [Complex64], side: usize) {
    for pivot in 0..side {
        let scale = std::mem::replace(&mut cells[pivot * side + pivot], Complex64::ONE).re.recip();
        for column in 0..side {
            cells[pivot * side + column] *= scale;
        }
        for row in 0..side {
            if row != pivot {
                let factor = std::mem::take(&mut cells[row * side + pivot]);
                for column in 0..side {
                    cells[row * side + column] -= factor * cells[pivot * side + column];
                }
            }
        }
    }
}

impl Matrix {
    pub fn of(side: usize, cell: impl Fn(usize, usize) -> Complex64) -> Self {
        let mut matrix = Self { side, cells: smallvec![Complex64::ZERO; side * side] };
        for row in 0..side {
            (0..side).for_each(|column| matrix[(row, column)] = cell(row, column));
        }
        matrix
    }

    pub fn plus_identity(mut self, times: f64) -> Self {
        (0..self.side).for_each(|place| self[(place, place)] += times);
        self
    }

    /// Cholesky's lower triangle L, for which L L* is this matrix.
    pub fn lower_root(&self) -> Self {
        let mut root = Self::of(self.side, |_, _| Complex64::ZERO);
        for row in 0..self.side {
            for column in 0..=row {
                let known: Complex64 = (0..column)
                    .map(|inner| root[(row, inner)] * root[(column, inner)].conj())
                    .sum();
                let rest = self[(row, column)] - known;
                root[(row, column)] = if row == column {
                    rest.re.max(1e-12).sqrt().into()
                } else {
                    rest / root[(column, column)].re
                };
            }
        }
        root
    }
}
