//! Two walks in the two halves of each AVX-512 vector.
//!
//! The second starts a batch before the frame's middle, knowing nothing. Where the two have the same
//! metrics at the middle, as they nearly always do, its decisions are those that the first would make.

use std::arch::x86_64::*;
use std::arch::x86_64::{
    __m512i as Vector, _mm512_add_epi16 as add, _mm512_andnot_si512 as and_not,
    _mm512_max_epi16 as max, _mm512_or_si512 as or, _mm512_packus_epi16 as pack,
    _mm512_set1_epi16 as all, _mm512_shuffle_epi8 as shuffle_bytes,
    _mm512_shuffle_epi32 as shuffle_pairs, _mm512_sub_epi16 as subtract,
};

use bytemuck::cast;

use super::round::{self, ALIKE, TAGS, Tables};
use super::{BATCH, ROUND, Row, branch_metrics, first_metrics};

/// One step's, for each walk.
type Branches = [super::Branches; 2];
const ROWS: usize = BATCH / ROUND;

pub struct Walker(Tables<Vector>);

impl Walker {
    /// None if the processor lacks AVX-512.
    pub fn new(picks: &[[[u8; 32]; 4]; ROUND]) -> Option<Self> {
        let of_both = |own: [u8; 32]| cast([own, own.map(|byte| byte + 8)]);
        let tables = Tables::new(picks.map(|step| step.map(of_both)), |bytes| cast([bytes; 2]));
        is_x86_feature_detected!("avx512bw").then_some(Self(tables))
    }

    /// Fills the first rows. Returns how many, and the metrics after them; none for a short frame.
    pub fn walk(&self, soft: &[i16], rows: &mut [Row]) -> Option<(usize, [i16; 64])> {
        // SAFETY: there is a walker only if the processor has AVX-512BW, which is all that it needs.
        (soft.len() / 2 >= 3 * BATCH).then(|| unsafe { walk_both(&self.0, soft, rows) })
    }
}

round::define!("avx512f,avx512bw", zmm_reg);

#[inline]
#[target_feature(enable = "avx512f")]
fn spread(branches: &Branches) -> Vector {
    _mm512_broadcast_i32x4(cast(*branches))
}

#[inline]
#[target_feature(enable = "avx512f")]
fn swap_halves(vector: Vector) -> Vector {
    _mm512_shuffle_i64x2::<0b1011_0001>(vector, vector)
}

#[inline]
#[target_feature(enable = "avx512f,avx512bw")]
fn of_state_0(metrics: Vector) -> Vector {
    _mm512_permutexvar_epi16(cast([[0i16; 16], [16; 16]]), metrics)
}

fn of_walk(metrics: [Vector; 4], walk: usize) -> [i16; 64] {
    cast(metrics.map(|both| cast::<_, [[i16; 16]; 2]>(both)[walk]))
}

/// All that later decisions depend on.
fn differences(metrics: [i16; 64]) -> [i16; 64] {
    metrics.map(|metric| metric.wrapping_sub(metrics[0]))
}

#[target_feature(enable = "avx512f,avx512bw")]
fn walk_both(tables: &Tables<Vector>, soft: &[i16], rows: &mut [Row]) -> (usize, [i16; 64]) {
    let (soft, rows) = (soft.as_chunks::<{ 2 * BATCH }>().0, rows.as_chunks_mut::<ROWS>().0);
    let first: [[i16; 16]; 4] = cast(first_metrics());
    let mut metrics: [Vector; 4] = first.map(|early| cast([early, [0; 16]]));
    let (each, mut at_middle) = (soft.len().div_ceil(2), metrics);
    let mut branches = [[[0; 2]; 12]; BATCH / 12];
    for batch in 0..each {
        let places @ [early, late] = [batch, each - 1 + batch];
        let twelves = soft[early].as_chunks().0.iter().zip(soft[late].as_chunks().0);
        for (branches, (early, late)) in branches.iter_mut().zip(twelves) {
            let (early, late) = (branch_metrics(early), branch_metrics(late));
            *branches = std::array::from_fn(|step| [early[step], late[step]]);
        }
        let Ok([early, late]) = rows.get_disjoint_mut(places) else { return (0, first_metrics()) };
        let rounds = branches.as_flattened().as_chunks::<ROUND>().0;
        for (branches, (early, late)) in rounds.iter().zip(early.iter_mut().zip(late)) {
            let [a, b, c, d]: [__m256i; 4] = cast(round::walk!(metrics, tables, branches));
            (*early, *late) = (cast([a, c]), cast([b, d]));
        }
        if batch == 0 {
            at_middle = metrics;
        }
    }
    match differences(of_walk(metrics, 0)) == differences(of_walk(at_middle, 1)) {
        true => ((2 * each - 1) * ROWS, of_walk(metrics, 1)),
        false => (each * ROWS, of_walk(metrics, 0)),
    }
}
