//! Parity-check matrices, from a quasi-cyclic table, from columns that cycle, or from an alist file.

use std::sync::Arc;

use crate::dsp::designs::{Design, try_shared};
use crate::prelude::*;

const MOST_BITS: usize = 1 << 16;
pub const MOST_REDUCED_CHECKS: usize = 1 << 13;

pub fn has(row: &[u64], bit: usize) -> bool {
    row[bit / 64] >> (bit % 64) & 1 == 1
}

/// A code's checks. Its words are the data bits and then the parity bits.
pub struct Matrix {
    pub length: usize,
    /// The bits in each check.
    pub checks: Vec<Vec<u32>>,
    /// As many as there are checks that do not follow from the others.
    pub parity_bits: usize,
    /// For each bit as it is sent, its place in such a word; empty where the two orders are one.
    pub order: Vec<u32>,
    #[cfg_attr(not(target_arch = "x86_64"), expect(dead_code))]
    pub circulants: Option<Circulants>,
    pub source: Option<Source>,
}

/// The same checks as the blocks of a quasi-cyclic matrix.
#[cfg_attr(not(target_arch = "x86_64"), expect(dead_code))]
pub struct Circulants {
    pub size: usize,
    pub columns: usize,
    /// For each row of blocks, the column of each that is not zero, and the bit in its first check.
    pub layers: Vec<Vec<(usize, usize)>>,
}

/// What a matrix is made from.
#[derive(Clone, PartialEq)]
pub enum Source {
    Alist(Arc<str>),
    Cycle { rows: Vec<i64>, columns: usize, size: usize },
    Table { shifts: Vec<i64>, columns: usize, size: usize, turn_right: bool },
}

impl Design for Matrix {
    fn bytes(&self) -> usize {
        let text = if let Some(Source::Alist(text)) = &self.source { text.len() } else { 0 };
        text + self.checks.iter().map(|check| 32 + 4 * check.len()).sum::<usize>()
    }
}

impl Matrix {
    pub fn params() -> [Param; 6] {
        [
            Param::integer("table", "A quasi-cyclic matrix by rows: -1 is a zero block, and s an identity with its columns turned left by s").range(-1, 4095).list().optional(),
            Param::integer("columns", "Blocks in each row of `table`; with `cycle`, columns after which the pattern moves on").range(1, 4096).optional(),
            Param::integer("size", "The side of a block; with `cycle`, the number of checks").range(1, 4096).optional(),
            Param::flag("turn_right", "The identities are turned right instead, as in 802.11"),
            Param::integer("cycle", "Instead: the rows with a one in each of the first `columns` columns; later ones repeat them a row higher each time").range(0, 4095).list().optional(),
            Param::text("alist", "Instead: the path of a matrix in MacKay's alist format").optional(),
        ]
    }

    pub fn new(config: &Config) -> Result<Arc<Self>, Error> {
        let listed = |name: &str| {
            config.optional::<Vec<i64>>(name).map(|list| list.filter(|list| !list.is_empty()))
        };
        let (path, cycle) = (config.optional::<String>("alist")?, listed("cycle")?);
        let is_cycle = cycle.is_some();
        let source = match (&path, cycle.or(listed("table")?)) {
            (Some(_), _) => {
                let text = phyflow_runtime::read_text(&config.path("alist")?, 1 << 26);
                Source::Alist(text.map_err(|error| config.blame("alist", error))?.into())
            }
            (_, Some(entries)) => {
                let (columns, size): (usize, usize) = (config.get("columns")?, config.get("size")?);
                if !entries.len().is_multiple_of(columns)
                    || columns * size > MOST_BITS
                    || entries.len() / columns >= columns
                {
                    return Err(config.invalid("columns", format!("the entries must fill whole rows, fewer than the columns, for at most {MOST_BITS} bits")));
                }
                if is_cycle {
                    Source::Cycle { rows: entries, columns, size }
                } else {
                    let turn_right = config.get("turn_right")?;
                    Source::Table { shifts: entries, columns, size, turn_right }
                }
            }
            _ => return Err(Error::new("it needs `table`, `cycle` or `alist`")),
        };
        try_shared(source.clone(), || {
            let matrix = match &source {
                Source::Alist(text) => Self::from_alist(text).map_err(|error| {
                    config.blame("alist", error.within(path.unwrap_or_default()))
                })?,
                Source::Cycle { rows, columns, size } => Self::from_cycle(rows, *columns, *size),
                Source::Table { shifts, columns, size, turn_right } => {
                    Self::from_table(shifts, *columns, *size, *turn_right)
                }
            };
            Self { source: Some(source), ..matrix }.checked()
        })
    }

    fn checked(self) -> Result<Self, Error> {
        let is_valid = |check: &Vec<u32>| {
            (2..=1024).contains(&check.len()) && check.is_sorted_by(|a, b| a < b)
        };
        if !self.checks.iter().all(is_valid) {
            return Err(Error::new("each check of the matrix must be on 2 to 1024 different bits"));
        }
        let is_alist = matches!(self.source, Some(Source::Alist(_)));
        let matrix = if is_alist { self.with_parity_last() } else { self };
        Some(matrix).filter(|matrix| (1..matrix.length).contains(&matrix.parity_bits)).ok_or_else(
            || Error::new("the matrix needs checks, and fewer independent ones than bits"),
        )
    }

    pub fn data_bits(&self) -> usize {
        self.length - self.parity_bits
    }

    pub fn of_checks(length: usize, checks: Vec<Vec<u32>>) -> Self {
        let (parity_bits, order) = (checks.len(), Vec::new());
        Self { length, parity_bits, checks, order, circulants: None, source: None }
    }

    /// Gauss-Jordan elimination from the last bit back. Gives each independent check with the bit
    /// that it alone holds, in the order of those bits.
    pub fn reduced(&self) -> Vec<(usize, Vec<u64>)> {
        let dense = |check: &Vec<u32>| {
            let mut row = vec![0u64; self.length.div_ceil(64)];
            check.iter().for_each(|&bit| row[bit as usize / 64] |= 1 << (bit % 64));
            row
        };
        let (mut rows, mut pivots): (Vec<_>, Vec<(usize, Vec<u64>)>) =
            (self.checks.iter().map(dense).collect(), Vec::new());
        for bit in (0..self.length).rev() {
            let Some(place) = rows.iter().position(|row| has(row, bit)) else { continue };
            let pivot = rows.swap_remove(place);
            for row in rows
                .iter_mut()
                .chain(pivots.iter_mut().map(|(_, row)| row))
                .filter(|row| has(row, bit))
            {
                row.iter_mut().zip(&pivot).for_each(|(word, pivot)| *word ^= pivot);
            }
            pivots.push((bit, pivot));
        }
        pivots.reverse();
        pivots
    }

    /// A matrix that is too large to reduce is taken to have its parity bits last already.
    fn with_parity_last(mut self) -> Self {
        if self.checks.len() > MOST_REDUCED_CHECKS {
            return self;
        }
        let parity: Vec<_> = self.reduced().into_iter().map(|(bit, _)| bit).collect();
        self.parity_bits = parity.len();
        if parity.first().is_some_and(|first| *first < self.data_bits()) {
            let place = |bit: usize| {
                parity
                    .binary_search(&bit)
                    .map_or_else(|before| bit - before, |rank| self.data_bits() + rank)
                    as u32
            };
            self.order = (0..self.length).map(place).collect();
            for check in &mut self.checks {
                check.iter_mut().for_each(|bit| *bit = self.order[*bit as usize]);
                check.sort_unstable();
            }
        }
        self
    }

    /// Puts words, the last of which may be shortened, into the order sent, or back out of it.
    pub fn reorder<T: Copy>(&self, words: &mut [T], to_sent: bool) {
        for word in words.chunks_mut(self.length).take_while(|_| !self.order.is_empty()) {
            let (copy, unsent) = (word.to_vec(), self.length - word.len());
            let places = self.order.iter().map(|place| *place as usize).filter_map(|place| {
                match place < self.data_bits() {
                    true => (place + unsent < self.data_bits()).then_some(place),
                    false => Some(place - unsent),
                }
            });
            for (sent, place) in places.enumerate() {
                if to_sent { word[sent] = copy[place] } else { word[place] = copy[sent] }
            }
        }
    }

    /// IEEE 802.15.3c-2009, clause 12.
    fn from_table(table: &[i64], columns: usize, size: usize, turn_right: bool) -> Self {
        let first_bit =
            |shift: i64| (if turn_right { shift } else { -shift }).rem_euclid(size as i64) as usize;
        let layer = |shifts: &[i64]| {
            let blocks = shifts.iter().enumerate().filter(|(_, shift)| **shift >= 0);
            blocks.map(|(column, shift)| (column, first_bit(*shift))).collect()
        };
        let layers: Vec<Vec<_>> = table.chunks(columns).map(layer).collect();
        let check = |layer: &[(usize, usize)], row: usize| {
            layer
                .iter()
                .map(|(column, first)| (column * size + (first + row) % size) as u32)
                .collect()
        };
        let checks = layers.iter().flat_map(|layer| (0..size).map(|row| check(layer, row)));
        let matrix = Self::of_checks(columns * size, checks.collect());
        Self { circulants: Some(Circulants { size, columns, layers }), ..matrix }
    }

    fn from_cycle(rows: &[i64], columns: usize, size: usize) -> Self {
        let (mut checks, weight) = (vec![Vec::new(); size], rows.len() / columns);
        for bit in 0..columns * size {
            for row in &rows[bit % columns * weight..][..weight] {
                checks[(row - (bit / columns) as i64).rem_euclid(size as i64) as usize]
                    .push(bit as u32);
            }
        }
        Self::of_checks(columns * size, checks)
    }

    /// Sizes, largest weights, each column's and row's weight, then each column's ones, counted
    /// from 1 and perhaps padded with zeros. The rows' lists that follow say the same again.
    fn from_alist(text: &str) -> Result<Self, Error> {
        let mut words = text
            .lines()
            .filter(|line| !line.trim_start().starts_with('#'))
            .flat_map(str::split_whitespace);
        let mut next = |skips_zero: bool| loop {
            let word = words.next().ok_or_else(|| Error::new("the file ends too early"))?;
            match word.parse::<usize>() {
                Ok(0) if skips_zero => {}
                Ok(number) if number <= MOST_BITS => return Ok(number),
                _ => {
                    return Err(Error::new(format!(
                        "`{word:.20}` is not a count from 0 to {MOST_BITS}"
                    )));
                }
            }
        };
        let (length, rows, ..) = (next(false)?, next(false)?, next(false)?, next(false)?);
        let weights = (0..length + rows).map(|_| next(false)).collect::<Result<Vec<_>, _>>()?;
        let mut checks = vec![Vec::new(); rows];
        for (bit, &weight) in weights[..length].iter().enumerate() {
            for _ in 0..weight {
                let row = next(true)?;
                checks
                    .get_mut(row - 1)
                    .ok_or_else(|| Error::new(format!("there is no row {row}")))?
                    .push(bit as u32);
            }
        }
        match checks.iter().map(Vec::len).eq(weights[length..].iter().copied()) && rows > 0 {
            true => Ok(Self::of_checks(length, checks)),
            false => Err(Error::new("the columns do not give the rows their stated weights")),
        }
    }
}
