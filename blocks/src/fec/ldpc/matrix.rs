//! Parity-check matrices, from a quasi-cyclic table, from columns that cycle, or from an alist file.

use crate::prelude::*;

const MOST_BITS: usize = 1 << 16;

/// A code's checks. Its words are the data bits and then one parity bit for each check.
pub struct Matrix {
    pub length: usize,
    /// The bits in each check.
    pub checks: Vec<Vec<u32>>,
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

    pub fn new(config: &Config) -> Result<Self, Error> {
        let listed = |name: &str| {
            config.optional::<Vec<i64>>(name).map(|list| list.filter(|list| !list.is_empty()))
        };
        let matrix = match (config.optional::<String>("alist")?, listed("cycle")?, listed("table")?)
        {
            (Some(path), ..) => {
                let text = phyflow_runtime::read_text(&config.path("alist")?, 1 << 26);
                text.and_then(|text| Self::from_alist(&text).map_err(|error| error.within(&path)))
                    .map_err(|error| config.blame("alist", error))?
            }
            (_, Some(entries), _) | (_, _, Some(entries)) => {
                let (columns, size): (usize, usize) = (config.get("columns")?, config.get("size")?);
                if !entries.len().is_multiple_of(columns)
                    || columns * size > MOST_BITS
                    || entries.len() / columns >= columns
                {
                    return Err(config.invalid("columns", format!("the entries must fill whole rows, fewer than the columns, for at most {MOST_BITS} bits")));
                }
                match listed("cycle")? {
                    Some(_) => Self::from_cycle(&entries, columns, size),
                    None => Self::from_table(&entries, columns, size, config.get("turn_right")?),
                }
            }
            _ => return Err(Error::new("it needs `table`, `cycle` or `alist`")),
        };
        let is_sound = |check: &Vec<u32>| {
            (2..=1024).contains(&check.len()) && check.is_sorted_by(|a, b| a < b)
        };
        match matrix.checks.len() < matrix.length && matrix.checks.iter().all(is_sound) {
            true => Ok(matrix),
            false => Err(Error::new(
                "the matrix needs fewer checks than bits, each on 2 to 1024 different bits",
            )),
        }
    }

    pub fn data_bits(&self) -> usize {
        self.length - self.checks.len()
    }

    /// IEEE 802.15.3c-2009, clause 12.
    fn from_table(table: &[i64], columns: usize, size: usize, turn_right: bool) -> Self {
        let check = |shifts: &[i64], row: i64| {
            let ones = (0..).zip(shifts).filter(|(_, shift)| **shift >= 0);
            ones.map(|(block, &shift): (i64, _)| {
                (block * size as i64
                    + (if turn_right { row + shift } else { row - shift }).rem_euclid(size as i64))
                    as u32
            })
            .collect()
        };
        Self {
            length: columns * size,
            checks: table
                .chunks(columns)
                .flat_map(|shifts| (0..size as i64).map(move |row| check(shifts, row)))
                .collect(),
        }
    }

    fn from_cycle(rows: &[i64], columns: usize, size: usize) -> Self {
        let (mut checks, weight) = (vec![Vec::new(); size], rows.len() / columns);
        for bit in 0..columns * size {
            for row in &rows[bit % columns * weight..][..weight] {
                checks[(row - (bit / columns) as i64).rem_euclid(size as i64) as usize]
                    .push(bit as u32);
            }
        }
        Self { length: columns * size, checks }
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
            true => Ok(Self { length, checks }),
            false => Err(Error::new("the columns do not give the rows their stated weights")),
        }
    }
}
