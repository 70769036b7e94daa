//! The trellis walk of the usual code, 133 and 171, on soft bits of up to 8 bits, in AVX2.
//!
//! The metrics stay in their lanes, as in `x86`. They are counted in eighths, and each of three steps
//! in a row sets one of the three spare bits on a lane's own branch. The maximum then breaks ties and
//! carries its decisions along, so that they are neither compared nor gathered at each step.
#![allow(unsafe_code)]

use std::arch::x86_64::*;

use bytemuck::{cast, cast_slice};

use super::x86::{BATCH, ROUND, best_after, picks, rotated, trace_in_parts};
use super::{Code, Forward, Kernel};

/// The largest soft bit with which no metric overflows.
pub const LARGEST: i16 = 127;
/// The most that one step adds to a metric or takes from it.
const STEP: i16 = 8 * 2 * LARGEST;
/// For each step of a round and each vector, the first vector with the same branch metrics.
const ALIKE: [[usize; 4]; ROUND] =
    [[0, 1, 2, 3], [0, 1, 1, 0], [0, 0, 2, 2], [0, 1, 0, 1], [0, 0, 2, 2], [0, 1, 0, 1]];

/// Given at run time, since the compiler would trade these constants for more instructions.
struct Tables {
    picks: [[__m256i; 4]; ROUND],
    swap_neighbours: __m256i,
    spare_bits: __m256i,
    /// Where the metric of state 0 is held.
    level: __m256i,
}

/// For each lane, what each half of a round has changed of its survivor's place among these bytes.
type Row = [__m256i; 2];

/// Lanes are held with their numbers' bits reversed, so that step k pairs those that differ in bit k.
const fn reversed(lane: usize) -> usize {
    (lane as u8).reverse_bits() as usize >> 2
}

/// Packing takes two vectors' halves in turn.
const fn packed(place: usize) -> usize {
    place & !24 | place >> 1 & 8 | place << 1 & 16
}

fn held<T: Copy>(lanes: [T; 64]) -> [T; 64] {
    std::array::from_fn(|place| lanes[reversed(place)])
}

pub fn kernel(code: &Code) -> Option<Kernel> {
    let picks: [[[u8; 32]; 4]; ROUND] = picks(code).map(|lanes| cast(held(lanes)));
    let fits = picks.iter().zip(ALIKE).all(|(picks, alike)| *picks == alike.map(|own| picks[own]));
    let tables = std::hint::black_box(Tables {
        picks: picks.map(cast),
        swap_neighbours: cast(std::array::from_fn::<u8, 32, _>(|byte| byte as u8 & 15 ^ 2)),
        spare_bits: cast([7i16; 16]),
        level: cast([-6 * STEP; 16]),
    });
    // SAFETY: it is handed out only if the processor has AVX2, which is all that the function needs.
    let forward: Forward = Box::new(move |_, soft, rows| unsafe { forward(&tables, soft, rows) });
    let words = |_: &Code, steps: usize| 8 * steps.div_ceil(ROUND);
    (fits && is_x86_feature_detected!("avx2")).then_some(Kernel { words, forward, trace_back })
}

/// What a step adds to its own branch and takes from the other. The first of three takes only `-3`,
/// so that the spare bits end as a number from 0 to 7.
const TAGS: [i16; 3] = [4, 1, 2];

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

#[inline]
#[target_feature(enable = "avx2")]
fn step<const PLACE: usize>(
    old: [__m256i; 4],
    tables: &Tables,
    four: Option<&i64>,
) -> [__m256i; 4] {
    let mut new = old;
    for (vector, new) in new.iter_mut().enumerate() {
        // Past the frame's end, each lane is its own survivor.
        let Some(four) = four else {
            *new = _mm256_add_epi16(*new, _mm256_set1_epi16(TAGS[PLACE % 3]));
            continue;
        };
        let other = match PLACE {
            0 => _mm256_shuffle_epi8(*new, tables.swap_neighbours),
            1 => _mm256_shuffle_epi32::<0b1011_0001>(*new),
            2 => _mm256_shuffle_epi32::<0b0100_1110>(*new),
            3 => swap_halves(*new),
            4 => old[vector ^ 1],
            _ => old[vector ^ 2],
        };
        let added = _mm256_shuffle_epi8(
            _mm256_set1_epi64x(*four),
            tables.picks[PLACE][ALIKE[PLACE][vector]],
        );
        let taken = if PLACE.is_multiple_of(3) {
            opaque(_mm256_sub_epi16(added, tables.spare_bits))
        } else {
            added
        };
        *new = _mm256_max_epi16(_mm256_add_epi16(*new, added), _mm256_sub_epi16(other, taken));
    }
    new
}

/// Keeps the compiler from taking a shared sum apart, to add each term to each vector.
#[inline]
#[target_feature(enable = "avx2")]
fn opaque(mut vector: __m256i) -> __m256i {
    // SAFETY: it holds no instruction.
    unsafe {
        std::arch::asm!("/* {0} */", inout(ymm_reg) vector, options(pure, nomem, nostack, preserves_flags));
    }
    vector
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

/// The second half of a round changes the upper three bits of a place, two of them exchanged.
const UPPER_BITS: [[u8; 8]; 4] = [[0, 16, 8, 24, 32, 48, 40, 56]; 4];

/// Clears the spare bits, and gives a byte for each lane with those set where it took the other branch.
#[inline]
#[target_feature(enable = "avx2")]
fn take_tags(metrics: &mut [__m256i; 4], spare: __m256i) -> Row {
    let mut tags = *metrics;
    for (tags, metrics) in tags.iter_mut().zip(metrics) {
        (*tags, *metrics) =
            (_mm256_andnot_si256(*metrics, spare), _mm256_andnot_si256(spare, *metrics));
    }
    [_mm256_packus_epi16(tags[0], tags[1]), _mm256_packus_epi16(tags[2], tags[3])]
}

/// Expands to a round, of as many steps as there are `$fours`, and gives its row.
macro_rules! round {
    ($metrics:ident, $tables:ident, $fours:expr) => {{
        $metrics = step::<0>($metrics, $tables, $fours.first());
        $metrics = step::<1>($metrics, $tables, $fours.get(1));
        $metrics = step::<2>($metrics, $tables, $fours.get(2));
        let early = take_tags(&mut $metrics, $tables.spare_bits);
        // Taken early, so that no step waits for it. Until the next is subtracted, every sum is from
        // 9 steps below it to 21 above, since any state is reached from the best one in six.
        let common = _mm256_broadcastw_epi16(_mm256_castsi256_si128($metrics[0]));
        let common = opaque(_mm256_sub_epi16(common, $tables.level));
        $metrics = step::<3>($metrics, $tables, $fours.get(3));
        $metrics = step::<4>($metrics, $tables, $fours.get(4));
        $metrics = step::<5>($metrics, $tables, $fours.get(5));
        let mut row = take_tags(&mut $metrics, $tables.spare_bits);
        // In a frame that ends within its first round, the states not reached would wrap around.
        for metrics in $metrics.iter_mut().filter(|_| $fours.len() == ROUND) {
            *metrics = _mm256_sub_epi16(*metrics, common);
        }
        for (late, early) in row.iter_mut().zip(early) {
            *late = _mm256_or_si256(early, _mm256_shuffle_epi8(cast(UPPER_BITS), *late));
        }
        cast::<Row, [u64; 8]>(row)
    }};
}

#[target_feature(enable = "avx2")]
fn forward(tables: &Tables, soft: &[i16], decisions: &mut [u64]) -> usize {
    let mut first = [-8 * STEP - 8; 64];
    first[0] = 4 * STEP;
    let (mut metrics, mut branches): ([__m256i; 4], _) = (cast(first), [[0; 12]; BATCH / 12]);
    let rows = decisions.as_chunks_mut::<8>().0;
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
            *row = round!(metrics, tables, fours);
        }
        if !last.is_empty() {
            rows[rounds.len()] = round!(metrics, tables, last);
        }
    }
    best_after(soft.len() / 2, held(cast(metrics)))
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
