//! The trellis walk of the usual code, 133 and 171, on soft bits of up to 8 bits, in AVX2 and AVX-512.
//!
//! The metrics stay in their lanes, as in `x86`. They are counted in eighths, and each of three steps
//! in a row sets one of the three spare bits on a lane's own branch. The maximum then breaks ties and
//! carries its decisions along, so that they are neither compared nor gathered at each step.
#![allow(unsafe_code)]

mod pair;
mod round;

use std::arch::x86_64::*;
use std::arch::x86_64::{
    __m256i as Vector, _mm256_add_epi16 as add, _mm256_andnot_si256 as and_not,
    _mm256_max_epi16 as max, _mm256_or_si256 as or, _mm256_packus_epi16 as pack,
    _mm256_set1_epi16 as all, _mm256_shuffle_epi8 as shuffle_bytes,
    _mm256_shuffle_epi32 as shuffle_pairs, _mm256_sub_epi16 as subtract,
};

use bytemuck::{cast, cast_slice};

use self::round::{ALIKE, STEP, TAGS, Tables};
use super::x86::{BATCH, ROUND, best_after, packed, picks, rotated, trace_in_parts};
use super::{Code, Forward, Kernel};

/// The largest soft bit with which no metric overflows.
pub const LARGEST: i16 = 127;

/// The metric of each pair of coded bits in one step.
type Branches = i64;
/// For each lane, what each half of a round has changed of its survivor's place among these bytes.
type Row = [u64; 8];

/// Lanes are held with their numbers' bits reversed, so that step k pairs those that differ in bit k.
const fn reversed(lane: usize) -> usize {
    (lane as u8).reverse_bits() as usize >> 2
}

fn held<T: Copy>(lanes: [T; 64]) -> [T; 64] {
    std::array::from_fn(|place| lanes[reversed(place)])
}

/// Those that this processor has, slowest first.
pub fn kernels(code: &Code) -> Vec<Kernel> {
    let picks: [[[u8; 32]; 4]; ROUND] = picks(code).map(|lanes| cast(held(lanes)));
    let fits = picks.iter().zip(ALIKE).all(|(picks, alike)| *picks == alike.map(|own| picks[own]));
    if !fits || !is_x86_feature_detected!("avx2") {
        return Vec::new();
    }
    let kernel = |pair: Option<pair::Walker>| {
        let tables = Tables::new(picks.map(cast), cast);
        let forward: Forward = Box::new(move |_, soft, decisions| {
            let rows = decisions.as_chunks_mut().0;
            let begun = pair.as_ref().and_then(|pair| pair.walk(soft, rows));
            let (rounds, metrics) = begun.unwrap_or_else(|| (0, first_metrics()));
            let (rest, rows) = (&soft[2 * ROUND * rounds..], &mut rows[rounds..]);
            // SAFETY: the processor has AVX2, which is all that the function needs.
            best_after(soft.len() / 2, held(unsafe { walk(&tables, metrics, rest, rows) }))
        });
        Kernel { words: |_, steps| 8 * steps.div_ceil(ROUND), forward, trace_back }
    };
    [None].into_iter().chain(pair::Walker::new(&picks).map(Some)).map(kernel).collect()
}

/// The tagged metric of each pair of coded bits, for twelve steps.
#[inline]
#[target_feature(enable = "avx2")]
fn branch_metrics(soft: &[i16; 24]) -> [i64; 12] {
    let word = |place: i64| (0x0100 + 0x0202 * place) * 0x0001_0001_0001_0001;
    let words = |[a, b, c, d]: [i64; 4]| cast::<_, __m256i>([word(a), word(b), word(c), word(d)]);
    let (first, second) = (words([0, 2, 4, 6]), words([1, 3, 5, 7]));
    let times = |soft, by: [i16; 4]| _mm256_mullo_epi16(soft, _mm256_set1_epi64x(cast(by)));
    let mut metrics = [first; 3];
    for (index, pairs) in soft.as_chunks::<8>().0.iter().enumerate() {
        let pairs = opaque(_mm256_broadcastsi128_si256(cast(*pairs)));
        let sums = _mm256_add_epi16(
            times(_mm256_shuffle_epi8(pairs, first), [-8, 8, -8, 8]),
            times(_mm256_shuffle_epi8(pairs, second), [-8, -8, 8, 8]),
        );
        let tag = |step: usize| [TAGS[(index + step) % 3]; 4];
        metrics[index] = _mm256_add_epi16(sums, cast([tag(0), tag(1), tag(2), tag(3)]));
    }
    cast(metrics)
}

/// The compiler would pick `vpermq`, which takes twice as long on AMD's processors.
#[inline]
#[target_feature(enable = "avx2")]
fn swap_halves(vector: __m256i) -> __m256i {
    let swapped;
    // SAFETY: the instruction is part of AVX2, and touches only that register.
    unsafe {
        std::arch::asm!("vperm2i128 {0}, {1}, {1}, 1", lateout(ymm_reg) swapped, in(ymm_reg) vector, options(pure, nomem, nostack, preserves_flags));
    }
    swapped
}

round::define!("avx2", ymm_reg);

#[inline]
#[target_feature(enable = "avx2")]
fn spread(four: &Branches) -> Vector {
    _mm256_set1_epi64x(*four)
}

#[inline]
#[target_feature(enable = "avx2")]
fn of_state_0(metrics: Vector) -> Vector {
    _mm256_broadcastw_epi16(_mm256_castsi256_si128(metrics))
}

fn first_metrics() -> [i16; 64] {
    std::array::from_fn(|place| if place == 0 { 4 * STEP } else { -8 * STEP - 8 })
}

/// Goes on from `metrics` at the start of a round, and returns those at the end.
#[target_feature(enable = "avx2")]
fn walk(tables: &Tables<Vector>, metrics: [i16; 64], soft: &[i16], rows: &mut [Row]) -> [i16; 64] {
    let (mut metrics, mut branches): ([Vector; 4], _) = (cast(metrics), [[0; 12]; BATCH / 12]);
    for (soft, rows) in soft.chunks(2 * BATCH).zip(rows.chunks_mut(BATCH / ROUND)) {
        let (whole, rest) = soft.as_chunks();
        for (branches, soft) in branches.iter_mut().zip(whole) {
            *branches = branch_metrics(soft);
        }
        if !rest.is_empty() {
            let mut padded = [0; 24];
            padded[..rest.len()].copy_from_slice(rest);
            branches[whole.len()] = branch_metrics(&padded);
        }
        let (rounds, last) = branches.as_flattened()[..soft.len() / 2].as_chunks::<ROUND>();
        for (fours, row) in rounds.iter().zip(&mut *rows) {
            *row = cast(round::walk!(metrics, tables, fours));
        }
        if !last.is_empty() {
            rows[rounds.len()] = cast(round::walk!(metrics, tables, last));
        }
    }
    cast(metrics)
}

/// The six bits that were shifted in, for each place in a row.
static BITS: [[u8; ROUND]; 64] = {
    let (mut bits, mut index) = ([[0; ROUND]; 64], 0);
    while index < 64 * ROUND {
        bits[index / ROUND][index % ROUND] = (packed(index / ROUND) >> (index % ROUND) & 1) as u8;
        index += 1;
    }
    bits
};

fn trace_back(decisions: &[u64], _memory: usize, state: usize, shifted: &mut [u8]) {
    let back = |place: usize, row: &[u8; 64]| {
        let place = place & 63 ^ usize::from(row[place & 63] & 56);
        place ^ usize::from(row[place] & 7)
    };
    let (rows, (bits, last_bits)) = (cast_slice(decisions).as_chunks().0, shifted.as_chunks_mut());
    let mut place = packed(reversed(rotated(state, ROUND - last_bits.len())));
    last_bits.copy_from_slice(&BITS[place][..last_bits.len()]);
    let (rows, last_row) = rows.split_at(bits.len());
    place = last_row.iter().fold(place, back);
    trace_in_parts(rows, place, bits, back, |place| BITS[place & 63]);
}
