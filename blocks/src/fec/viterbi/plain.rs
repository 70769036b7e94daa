//! The trellis walk for any code on any processor. The vector kernels are tested against it.

use smallvec::{SmallVec, smallvec};

use super::{Code, UNREACHED, best_state};

pub fn words(code: &Code, steps: usize) -> usize {
    steps * code.states().div_ceil(64)
}

/// A row has a bit for each state, the even ones first, set where the survivor came from the upper half.
pub fn forward(code: &Code, soft: &[i16], decisions: &mut [u64]) -> usize {
    let (states, half) = (code.states(), code.states() / 2);
    let unreached =
        i32::from(UNREACHED) * if code.memory * code.bits_per_input > 12 { 4 } else { 1 };
    let mut both: SmallVec<[i32; 128]> = smallvec![unreached; 2 * states];
    let (mut metrics, mut next) = both.split_at_mut(states);
    metrics[0] = 0;
    let steps = soft.chunks_exact(code.bits_per_input);
    for (soft, row) in steps.zip(decisions.chunks_exact_mut(states.div_ceil(64))) {
        let mut likeness = [0; 16];
        for (coded, likeness) in likeness[..1 << soft.len()].iter_mut().enumerate() {
            let signed = |(place, &x): (usize, &i16)| {
                if coded >> place & 1 == 1 { i32::from(x) } else { -i32::from(x) }
            };
            *likeness = soft.iter().enumerate().map(signed).sum();
        }
        row.fill(0);
        for (state, next) in next.iter_mut().enumerate() {
            let via = |register: usize| {
                metrics[register >> 1] - metrics[0] + likeness[usize::from(code.outputs[register])]
            };
            let (lower, upper) = (via(state), via(state + states));
            let place = state / 2 + state % 2 * half;
            row[place / 64] |=
                u64::from(upper > lower || upper == lower && state % 2 == 1) << (place % 64);
            *next = lower.max(upper);
        }
        std::mem::swap(&mut metrics, &mut next);
    }
    best_state(metrics)
}

pub fn trace_back(decisions: &[u64], memory: usize, mut state: usize, shifted: &mut [u8]) {
    for (bit, row) in
        shifted.iter_mut().zip(decisions.chunks_exact((1usize << memory).div_ceil(64))).rev()
    {
        *bit = (state & 1) as u8;
        let place = state >> 1 | (state & 1) << (memory - 1);
        state = state >> 1 | ((row[place / 64] >> (place % 64) & 1) as usize) << (memory - 1);
    }
}
