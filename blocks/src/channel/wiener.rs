//! A random walk of which any stretch can be drawn by itself, by Lévy's construction: the two ends
//! first, and then the middle of the half that holds the stretch, again and again.

use super::moment::CELL;
use crate::seed::{Seed, gaussian};

/// The walk is 2 to this power cells long, and begins half of that before time 0.
const LEVELS: u32 = 45;

/// Each sample's step has a variance of 1/2.
pub struct Walk(pub Seed);

impl Walk {
    /// At the start and at the end of the cell with this number, from the walk's beginning.
    fn ends(&self, number: u64) -> [f64; 2] {
        let draw = |edge: u64, cells: u64| {
            f64::from(gaussian(&mut self.0.generator(edge)).re)
                * (cells as f64 * CELL as f64).sqrt()
        };
        let mut ends = [0.0, draw(1 << LEVELS, 1 << LEVELS)];
        for level in (0..LEVELS).rev() {
            let edge = (number >> level | 1) << level;
            let middle = (ends[0] + ends[1] + draw(edge, 2 << level)) / 2.0;
            ends[usize::from(number < edge)] = middle;
        }
        ends
    }

    /// Its value at each sample of a cell.
    pub fn in_cell(&self, cell: i64) -> [f64; CELL] {
        let number = cell.wrapping_add(1 << (LEVELS - 1)) as u64 % (1 << LEVELS);
        let ([start, end], mut random) = (self.ends(number), self.0.generator(!number));
        let mut sum = 0.0;
        let free: [f64; CELL] = std::array::from_fn(|_| {
            let before = sum;
            sum += f64::from(gaussian(&mut random).re);
            before
        });
        let drift = (end - start - sum) / CELL as f64;
        std::array::from_fn(|place| start + free[place] + drift * place as f64)
    }
}
