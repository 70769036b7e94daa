//! Depuncturing in AVX2. The compiler does not turn a table of places into a permutation of lanes.
#![allow(unsafe_code)]

use std::arch::x86_64::*;

use bytemuck::cast;

/// For each octet of a pattern, the soft bit that each of its places takes, or -1 for none.
static SOURCES: [[i32; 8]; 256] = {
    let (mut sources, mut index) = ([[-1; 8]; 256], 0usize);
    while index < 8 * 256 {
        let (octet, place) = (index / 8, index % 8);
        if octet >> place & 1 == 1 {
            sources[octet][place] = (octet % (1 << place)).count_ones() as i32;
        }
        index += 1;
    }
    sources
};

/// Fills eight places for each of the repeating `octets`, while eight soft bits are left, and returns how
/// many it has filled. Without AVX2 it does nothing.
pub fn spread(octets: &[u8], input: &[f32], output: &mut [f32]) -> usize {
    if is_x86_feature_detected!("avx2") && is_x86_feature_detected!("popcnt") {
        // SAFETY: the processor has both features that the function needs.
        return unsafe { spread_avx2(octets, input, output) };
    }
    0
}

#[target_feature(enable = "avx2,popcnt")]
fn spread_avx2(octets: &[u8], mut input: &[f32], output: &mut [f32]) -> usize {
    let mut filled = 0;
    for period in output.as_chunks_mut::<8>().0.chunks_mut(octets.len()) {
        for (places, octet) in period.iter_mut().zip(octets) {
            let Some(soft) = input.first_chunk::<8>() else { return filled };
            let sources = cast(SOURCES[usize::from(*octet)]);
            let placed = _mm256_permutevar8x32_epi32(cast(*soft), sources);
            *places = cast(_mm256_andnot_si256(_mm256_srai_epi32::<31>(sources), placed));
            (input, filled) = (&input[octet.count_ones() as usize..], filled + 8);
        }
    }
    filled
}
