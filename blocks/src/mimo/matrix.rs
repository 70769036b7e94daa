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

    /// By Gauss-Jordan elimination, which needs no pivoting for a positive definite matrix.
    pub fn inverse(mut self) -> Self {
        for pivot in 0..self.side {
            let scale = std::mem::replace(&mut self[(pivot, pivot)], Complex64::ONE).re.recip();
            (0..self.side).for_each(|column| self[(pivot, column)] *= scale);
            for row in (0..self.side).filter(|row| *row != pivot) {
                let factor = std::mem::take(&mut self[(row, pivot)]);
                for column in 0..self.side {
                    let above = self[(pivot, column)];
                    self[(row, column)] -= factor * above;
                }
            }
        }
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
