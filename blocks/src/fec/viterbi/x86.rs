//! The trellis walk for 64 states at rate 1/2, in AVX2.
//!
//! The metrics stay in their lanes: each step's new bit takes the place of the oldest in a lane's
//! number, so after k steps lane p holds the state that is p rotated left by k. A lane's survivor comes
//! from itself or from the lane that differs in that one bit. Where both polynomials use the newest
//! and the oldest bit, those two branches have the metrics b and -b. A row of decisions has a bit for
//! each lane, set where the survivor came from the other.
#![allow(unsafe_code)]

use std::arch::x86_64::*;

use bytemuck::cast;

use super::plain::words;
use super::{Code, Forward, Kernel, UNREACHED, tagged};

/// Steps after which the lanes are in the states' order again.
pub const ROUND: usize = 6;
/// Steps whose branch metrics are worked out at a time.
pub const BATCH: usize = 32 * ROUND;

pub fn kernels(code: &Code, largest: i16) -> Vec<Kernel> {
    let mut kernels = Vec::new();
    if !super::portable::has_butterflies(code) {
        return kernels;
    }
    let picks = picks(code).map(for_packing);
    if is_x86_feature_detected!("avx2") {
        // SAFETY: the processor has AVX2, which is all that the function needs.
        let forward: Forward =
            Box::new(move |_, soft, rows| unsafe { forward_avx2(&picks, soft, rows) });
        kernels.push(Kernel { words, forward, trace_back });
    }
    if largest <= tagged::LARGEST {
        kernels.extend(tagged::kernels(code));
    }
    kernels
}

pub fn rotated(lane: usize, steps: usize) -> usize {
    (lane << (steps % ROUND) | lane >> (ROUND - steps % ROUND)) & 63
}

/// For each step of a round and each lane, the two bytes of its own branch's metric among a step's four.
type Picks = [[[u8; 2]; 64]; ROUND];

pub fn picks(code: &Code) -> Picks {
    let pick = |state: usize| [0, 1].map(|byte| 2 * code.outputs[state << 1 | state >> 5] + byte);
    std::array::from_fn(|step| std::array::from_fn(|lane| pick(rotated(lane, step))))
}

/// The metric of each pair of coded bits, for each step.
#[inline]
#[target_feature(enable = "avx2")]
fn branch_metrics(soft: &[i16], metrics: &mut [i64; BATCH]) {
    // Each half of a vector has all four steps' pairs, and takes two steps' first or second bit.
    let signs = |signs: [i16; 4]| _mm256_set1_epi64x(cast(signs));
    let word = |place: i64| (0x0100 + 0x0202 * place) * 0x0001_0001_0001_0001;
    let words = |[a, b, c, d]: [i64; 4]| cast::<_, __m256i>([word(a), word(b), word(c), word(d)]);
    let (first, second) = (words([0, 2, 4, 6]), words([1, 3, 5, 7]));
    let of_four_steps = |pairs: [i16; 8]| {
        let pairs = _mm256_broadcastsi128_si256(cast(pairs));
        cast(_mm256_add_epi16(
            _mm256_sign_epi16(_mm256_shuffle_epi8(pairs, first), signs([-1, 1, -1, 1])),
            _mm256_sign_epi16(_mm256_shuffle_epi8(pairs, second), signs([-1, -1, 1, 1])),
        ))
    };
    let ((whole, rest), metrics) = (soft.as_chunks::<8>(), metrics.as_chunks_mut::<4>().0);
    for (metrics, pairs) in metrics.iter_mut().zip(whole) {
        *metrics = of_four_steps(*pairs);
    }
    if !rest.is_empty() {
        metrics[whole.len()] =
            of_four_steps(std::array::from_fn(|place| rest.get(place).copied().unwrap_or(0)));
    }
}

fn first_metrics() -> [i16; 64] {
    std::array::from_fn(|state| if state == 0 { 0 } else { UNREACHED })
}

pub fn best_after(steps: usize, metrics: [i16; 64]) -> usize {
    let (most, turns) = (metrics.iter().fold(i16::MIN, |most, own| most.max(*own)), steps % ROUND);
    (0..64).find(|state| metrics[rotated(*state, ROUND - turns)] == most).unwrap_or(0)
}

/// Runs `$step` for each step, given the four branch metrics and the step's place in its round, and
/// `$between` after each round.
macro_rules! walk {
    ($soft:expr, $decisions:expr, |$four:ident, $place:ident| $step:expr, $between:expr) => {
        let mut branches = [0; BATCH];
        for (soft, rows) in $soft.chunks(2 * BATCH).zip($decisions.chunks_mut(BATCH)) {
            branch_metrics(soft, &mut branches);
            for (fours, rows) in branches.as_chunks::<ROUND>().0.iter().zip(rows.chunks_mut(ROUND)) {
                walk!(@unrolled fours, rows, $four, $place, $step, 0 1 2 3 4 5);
                $between;
            }
        }
    };
    (@unrolled $fours:ident, $rows:ident, $four:ident, $place:ident, $step:expr, $($index:literal)*) => {$(
        if let Some(row) = $rows.get_mut($index) {
            const $place: usize = $index;
            let $four = $fours[$index];
            *row = $step;
        }
    )*};
}

/// Packing two vectors takes their halves in turn, which exchanges the middle two of every four eights.
pub const fn packed(place: usize) -> usize {
    place & !24 | place >> 1 & 8 | place << 1 & 16
}

/// The lanes are kept exchanged, so that their decisions come out in order.
fn for_packing<T: Copy>(lanes: [T; 64]) -> [T; 64] {
    std::array::from_fn(|lane| lanes[packed(lane)])
}

#[target_feature(enable = "avx2")]
fn forward_avx2(picks: &Picks, soft: &[i16], decisions: &mut [u64]) -> usize {
    let picks = picks.map(cast::<_, [__m256i; 4]>);
    let mut metrics: [__m256i; 4] = cast(first_metrics());
    let (mut common, swap): (_, __m256i) = (
        _mm256_setzero_si256(),
        cast(std::array::from_fn::<u8, 32, _>(|byte| byte as u8 & 15 ^ 2)),
    );
    walk!(
        soft,
        decisions,
        |four, PLACE| {
            let (old, mut crossed) = (metrics, [common; 4]);
            for quarter in 0..4 {
                let other = match PLACE {
                    0 => old[quarter ^ 2],
                    1 => _mm256_permute2x128_si256::<1>(old[quarter], old[quarter]),
                    2 => old[quarter ^ 1],
                    3 => _mm256_shuffle_epi32::<0b0100_1110>(old[quarter]),
                    4 => _mm256_shuffle_epi32::<0b1011_0001>(old[quarter]),
                    _ => _mm256_shuffle_epi8(old[quarter], swap),
                };
                let branch = _mm256_shuffle_epi8(_mm256_set1_epi64x(four), picks[PLACE][quarter]);
                let (own, other) =
                    (_mm256_add_epi16(old[quarter], branch), _mm256_sub_epi16(other, branch));
                (metrics[quarter], crossed[quarter]) =
                    (_mm256_max_epi16(own, other), _mm256_cmpgt_epi16(other, own));
            }
            let mask = |low, high| _mm256_movemask_epi8(_mm256_packs_epi16(low, high));
            cast([mask(crossed[0], crossed[1]), mask(crossed[2], crossed[3])])
        },
        {
            metrics = [0, 1, 2, 3].map(|quarter| _mm256_sub_epi16(metrics[quarter], common));
            common = _mm256_broadcastw_epi16(_mm256_castsi256_si128(metrics[0]));
        }
    );
    best_after(decisions.len(), for_packing(cast(metrics)))
}

/// One round back from `lane`, at whose end the lane's number is the six bits that were shifted in.
#[inline(always)]
fn back_a_round(lane: usize, rows: &[u64]) -> usize {
    let back = |lane: usize, (place, row): (usize, &u64)| {
        lane ^ (row.rotate_left(5 - place as u32).rotate_right(lane as u32) as usize & 32 >> place)
    };
    rows.iter().enumerate().rev().fold(lane, back)
}

/// A lane's six bits, the highest first. One multiplication spreads them over the bytes.
#[inline(always)]
fn bits_of(lane: usize) -> [u8; ROUND] {
    let bytes =
        ((lane as u64).wrapping_mul(0x0000_2010_0804_0201) >> 5 & 0x0101_0101_0101).to_le_bytes();
    std::array::from_fn(|place| bytes[place])
}

#[multiversion::multiversion(targets("x86_64+bmi1+bmi2"))]
fn trace_back(decisions: &[u64], _memory: usize, state: usize, shifted: &mut [u8]) {
    let ((rounds, last_rows), (bits, last_bits)) =
        (decisions.as_chunks::<ROUND>(), shifted.as_chunks_mut::<ROUND>());
    let lane = rotated(state, ROUND - last_rows.len());
    last_bits.copy_from_slice(&bits_of(lane)[..last_rows.len()]);
    let back = |lane, rows: &[u64; ROUND]| back_a_round(lane, rows);
    trace_in_parts(rounds, back_a_round(lane, last_rows), bits, back, bits_of);
}

/// Each step back must wait for the one before, so several parts of the frame are traced at once,
/// from a guessed lane. Each part's end is then traced again from the true lane, until the two meet.
#[inline(always)]
pub fn trace_in_parts<Round>(
    rounds: &[Round],
    mut lane: usize,
    bits: &mut [[u8; ROUND]],
    back: impl Fn(usize, &Round) -> usize,
    bits_of: impl Fn(usize) -> [u8; ROUND],
) {
    const PARTS: usize = 4;
    let each = if rounds.len() < 32 * PARTS { 0 } else { rounds.len() / PARTS };
    let (mut guesses, bits) = ([0; PARTS], &mut bits[..rounds.len()]);
    for round in (0..each).rev() {
        for (part, lane) in guesses.iter_mut().enumerate() {
            bits[part * each + round] = bits_of(*lane);
            *lane = back(*lane, &rounds[part * each + round]);
        }
    }
    let mut left = rounds.len();
    while let Some(round) = left.checked_sub(1) {
        if round < PARTS * each && bits[round] == bits_of(lane) {
            (lane, left) = (guesses[round / each], round / each * each);
        } else {
            bits[round] = bits_of(lane);
            (lane, left) = (back(lane, &rounds[round]), round);
        }
    }
}
