//! Layered min-sum on 32 words at once, one in each lane of a vector. It makes the same decisions
//! as `layered::decode`, whatever the matrix.

use super::layered::{LARGEST, scaled};
use super::matrix::Matrix;
use crate::dsp::vectorised;

pub const LANES: usize = 32;

#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub struct Lanes(pub [i16; LANES]);

/// One pass over the checks, with beliefs and messages. Words that are not active keep their beliefs.
pub type Iterate = fn(&Matrix, &mut [Lanes], &mut [Lanes], &Lanes);

/// For any processor.
fn iterate(matrix: &Matrix, beliefs: &mut [Lanes], mut messages: &mut [Lanes], active: &Lanes) {
    let active = active.0;
    for check in &matrix.checks {
        let own;
        (own, messages) = messages.split_at_mut(check.len());
        let (mut least, mut second, mut signs) =
            ([LARGEST; LANES], [LARGEST; LANES], [0i16; LANES]);
        for (&bit, message) in check.iter().zip(&mut *own) {
            let (belief, mut told) = (beliefs[bit as usize].0, message.0);
            for lane in 0..LANES {
                told[lane] = belief[lane].saturating_sub(told[lane] & active[lane]);
                let magnitude = told[lane].saturating_abs();
                second[lane] = second[lane].min(least[lane].max(magnitude));
                least[lane] = least[lane].min(magnitude);
                signs[lane] ^= told[lane];
            }
            message.0 = told;
        }
        let (mut usual, mut for_least) = ([0; LANES], [0; LANES]);
        for lane in 0..LANES {
            (usual[lane], for_least[lane]) =
                (scaled(least[lane]) & active[lane], scaled(second[lane]) & active[lane]);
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

/// Improves `beliefs` in place, and returns how many words still fail a check.
pub fn decode(
    iterate: Iterate,
    matrix: &Matrix,
    beliefs: &mut [Lanes],
    messages: &mut Vec<Lanes>,
    iterations: usize,
) -> usize {
    let mut active = failing(matrix, beliefs);
    for iteration in 0..iterations {
        if active.0 == [0; LANES] {
            break;
        }
        if iteration == 0 {
            messages.clear();
            messages.resize(matrix.checks.iter().map(Vec::len).sum(), Lanes::default());
        }
        iterate(matrix, beliefs, messages, &active);
        active = failing(matrix, beliefs);
    }
    active.0.iter().filter(|lane| **lane != 0).count()
}
