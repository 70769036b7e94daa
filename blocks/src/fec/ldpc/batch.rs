//! Layered min-sum on 32 words at once, one in each lane of a vector. It makes the same decisions
//! as `layered::decode`, whatever the matrix.

use super::CERTAIN;
use super::lanes::{Iterate, LANES, Lanes};
use super::layered::{LARGEST, scaled};
use super::matrix::Matrix;
use super::words::Words;
use crate::dsp::vectorised;

/// For any processor.
fn iterate(matrix: &Matrix, beliefs: &mut [Lanes], mut messages: &mut [Lanes], begun: &Lanes) {
    let begun = begun.0;
    for check in &matrix.checks {
        let own;
        (own, messages) = messages.split_at_mut(check.len());
        let (mut least, mut second, mut signs) =
            ([LARGEST; LANES], [LARGEST; LANES], [0i16; LANES]);
        for (&bit, message) in check.iter().zip(&mut *own) {
            let (belief, mut told) = (beliefs[bit as usize].0, message.0);
            for lane in 0..LANES {
                told[lane] = belief[lane].saturating_sub(told[lane] & begun[lane]);
                let magnitude = told[lane].saturating_abs();
                second[lane] = second[lane].min(least[lane].max(magnitude));
                least[lane] = least[lane].min(magnitude);
                signs[lane] ^= told[lane];
            }
            message.0 = told;
        }
        let (mut usual, mut for_least) = ([0; LANES], [0; LANES]);
        for lane in 0..LANES {
            (usual[lane], for_least[lane]) = (scaled(least[lane]), scaled(second[lane]));
        }
        for (&bit, message) in check.iter().zip(own) {
            let (mut told, mut answer) = (message.0, [0; LANES]);
            for lane in 0..LANES {
                let magnitude = if told[lane].saturating_abs() == least[lane] {
                    for_least[lane]
                } else {
                    usual[lane]
                };
                let sign = (signs[lane] ^ told[lane]) >> 15;
                answer[lane] = (magnitude ^ sign).wrapping_sub(sign);
                told[lane] = told[lane].saturating_add(answer[lane]);
            }
            (beliefs[bit as usize].0, message.0) = (told, answer);
        }
    }
}

/// The kernels that this processor has, slowest first.
pub fn kernels() -> Vec<Iterate> {
    #[cfg(target_arch = "x86_64")]
    let vector = super::x86::kernel();
    #[cfg(not(target_arch = "x86_64"))]
    let vector = None;
    [iterate as Iterate].into_iter().chain(vector).collect()
}

vectorised! {
    /// All ones in the lanes that fail a check. Four lanes share a word, since only signs matter.
    fn failing(matrix: &Matrix, beliefs: &[Lanes]) -> Lanes {
        let mut any = [0u64; LANES / 4];
        for check in &matrix.checks {
            let mut signs = [0u64; LANES / 4];
            for &bit in check {
                let words: [u64; LANES / 4] = bytemuck::cast(beliefs[bit as usize].0);
                signs = std::array::from_fn(|word| signs[word] ^ words[word]);
            }
            any = std::array::from_fn(|word| any[word] | signs[word]);
        }
        Lanes(bytemuck::cast::<_, [i16; LANES]>(any).map(|signs| signs >> 15))
    }
}

/// The words under way.
pub struct Batch {
    iterate: Iterate,
    beliefs: Vec<Lanes>,
    messages: Vec<Lanes>,
}

impl Batch {
    pub fn new(iterate: Iterate) -> Self {
        Self { iterate, beliefs: Vec::new(), messages: Vec::new() }
    }

    /// Puts a word, which may be shortened, in a lane.
    fn load(&mut self, matrix: &Matrix, lane: usize, word: &[i16]) {
        let (data, parity) = word.split_at(word.len() - matrix.parity_bits);
        let (sent, rest) = self.beliefs.split_at_mut(data.len());
        let (unsent, checks) = rest.split_at_mut(rest.len() - parity.len());
        for (slots, soft) in [(sent, data), (checks, parity)] {
            slots.iter_mut().zip(soft).for_each(|(slot, soft)| slot.0[lane % LANES] = -soft);
        }
        unsent.iter_mut().for_each(|slot| slot.0[lane] = CERTAIN);
    }

    /// Gives the data bits of all words in `soft`, and returns how many still fail a check. A word
    /// that is done leaves its lane to the next, so that a slow one holds no other up.
    pub fn decode(
        &mut self,
        matrix: &Matrix,
        (soft, words): (&[i16], Words),
        iterations: usize,
        output: &mut Vec<u8>,
    ) -> usize {
        let (mut words, mut done) = (words.cut(soft), 0);
        output.resize(soft.len() - words.len() * matrix.parity_bits, 0);
        self.beliefs.resize(matrix.length, Lanes::default());
        self.messages.resize(matrix.checks.iter().map(Vec::len).sum(), Lanes::default());
        // For each lane, where the data of its word begin and end, and the passes that it has had.
        let (mut lanes, mut failed) = ([None::<([usize; 2], usize)>; LANES], 0);
        loop {
            let are_all_new = lanes.iter().all(Option::is_none);
            let free = lanes.iter_mut().enumerate().filter(|(_, held)| held.is_none());
            for ((lane, held), word) in free.zip(&mut words) {
                self.load(matrix, lane, word);
                let end = done + word.len() - matrix.parity_bits;
                *held = Some(([std::mem::replace(&mut done, end), end], 0));
            }
            if lanes.iter().all(Option::is_none) {
                return failed;
            }
            // Clean words need no pass, but are none the worse for one.
            if !are_all_new {
                let begun =
                    lanes.map(|held| -i16::from(held.is_some_and(|(_, passes)| passes > 0)));
                (self.iterate)(matrix, &mut self.beliefs, &mut self.messages, &Lanes(begun));
                lanes.iter_mut().flatten().for_each(|(_, passes)| *passes += 1);
            }
            let fails = failing(matrix, &self.beliefs).0.map(|lane| lane != 0);
            for (lane, held) in lanes.iter_mut().enumerate() {
                if let Some(([start, end], _)) =
                    held.take_if(|(_, passes)| !fails[lane] || *passes >= iterations)
                {
                    for (bit, beliefs) in output[start..end].iter_mut().zip(&self.beliefs) {
                        *bit = u8::from(beliefs.0[lane] < 0);
                    }
                    failed += usize::from(fails[lane]);
                }
            }
        }
    }
}
