//! The trellis walk for 64 states at rate 1/2, in AVX2 and AVX-512.
//!
//! States s and s + 32 lead to 2s and 2s + 1. Where both polynomials use the newest and the oldest
//! bit, those four branches have the metrics b, -b, -b and b.
#![allow(unsafe_code)]

use std::arch::x86_64::*;

use bytemuck::cast;

use super::{Code, Forward, UNREACHED, best_state};

/// Steps between subtractions of a common value, few enough for 16-bit metrics.
const RUN: usize = 8;

pub fn kernels(code: &Code) -> Vec<Forward> {
    let outputs = &code.outputs;
    let mut kernels: Vec<Forward> = Vec::new();
    if code.memory != 6
        || code.bits_per_input != 2
        || outputs[0] ^ outputs[1] != 3
        || outputs[0] ^ outputs[64] != 3
    {
        return kernels;
    }
    if is_x86_feature_detected!("avx2") {
        // SAFETY: the processor has AVX2, which is all that the function needs.
        kernels.push(|code, soft, decisions| unsafe { forward_avx2(code, soft, decisions) });
    }
    if is_x86_feature_detected!("avx512bw") {
        // SAFETY: the processor has AVX-512BW, which is all that the function needs.
        kernels.push(|code, soft, decisions| unsafe { forward_avx512(code, soft, decisions) });
    }
    kernels
}

/// For the branch from s to 2s, +1 or -1 as coded bit `place` is 1 or 0.
fn signs(code: &Code, place: usize) -> [i16; 32] {
    std::array::from_fn(|state| 2 * i16::from(code.outputs[2 * state] >> place & 1) - 1)
}

fn first_metrics() -> [i16; 64] {
    std::array::from_fn(|state| if state == 0 { 0 } else { UNREACHED })
}

#[target_feature(enable = "avx512f,avx512bw")]
fn forward_avx512(code: &Code, soft: &[i16], decisions: &mut [u64]) -> usize {
    let (first_signs, second_signs): (__m512i, __m512i) =
        (cast(signs(code, 0)), cast(signs(code, 1)));
    let alternate: [i16; 64] = std::array::from_fn(|state| (state / 2 + state % 2 * 32) as i16);
    let [lower_order, upper_order]: [__m512i; 2] = cast(alternate);
    let [mut lower, mut upper]: [__m512i; 2] = cast(first_metrics());
    for (soft, rows) in soft.as_chunks::<2>().0.chunks(RUN).zip(decisions.chunks_mut(RUN)) {
        // Taken before the run and subtracted after it, so that no step waits for it.
        let common = _mm512_broadcastw_epi16(_mm512_castsi512_si128(lower));
        for (&[first, second], row) in soft.iter().zip(rows) {
            let branch = _mm512_add_epi16(
                _mm512_mullo_epi16(_mm512_set1_epi16(first), first_signs),
                _mm512_mullo_epi16(_mm512_set1_epi16(second), second_signs),
            );
            let even = (_mm512_add_epi16(lower, branch), _mm512_sub_epi16(upper, branch));
            let odd = (_mm512_sub_epi16(lower, branch), _mm512_add_epi16(upper, branch));
            *row = cast([
                _mm512_cmpgt_epi16_mask(even.1, even.0),
                _mm512_cmpgt_epi16_mask(odd.1, odd.0),
            ]);
            let (even, odd) = (_mm512_max_epi16(even.0, even.1), _mm512_max_epi16(odd.0, odd.1));
            lower = _mm512_permutex2var_epi16(even, lower_order, odd);
            upper = _mm512_permutex2var_epi16(even, upper_order, odd);
        }
        (lower, upper) = (_mm512_sub_epi16(lower, common), _mm512_sub_epi16(upper, common));
    }
    best_state(&cast::<_, [i16; 64]>([lower, upper]))
}

#[target_feature(enable = "avx2")]
fn forward_avx2(code: &Code, soft: &[i16], decisions: &mut [u64]) -> usize {
    let (first_signs, second_signs): ([__m256i; 2], [__m256i; 2]) =
        (cast(signs(code, 0)), cast(signs(code, 1)));
    let mut metrics: [__m256i; 4] = cast(first_metrics());
    for (soft, rows) in soft.as_chunks::<2>().0.chunks(RUN).zip(decisions.chunks_mut(RUN)) {
        let common = _mm256_broadcastw_epi16(_mm256_castsi256_si128(metrics[0]));
        for (&[first, second], row) in soft.iter().zip(rows) {
            let (old, mut from_upper) = (metrics, [[_mm256_setzero_si256(); 2]; 2]);
            for half in 0..2 {
                let branch = _mm256_add_epi16(
                    _mm256_sign_epi16(_mm256_set1_epi16(first), first_signs[half]),
                    _mm256_sign_epi16(_mm256_set1_epi16(second), second_signs[half]),
                );
                let even =
                    (_mm256_add_epi16(old[half], branch), _mm256_sub_epi16(old[half + 2], branch));
                let odd =
                    (_mm256_sub_epi16(old[half], branch), _mm256_add_epi16(old[half + 2], branch));
                from_upper[0][half] = _mm256_cmpgt_epi16(even.1, even.0);
                from_upper[1][half] = _mm256_cmpgt_epi16(odd.1, odd.0);
                let (even, odd) =
                    (_mm256_max_epi16(even.0, even.1), _mm256_max_epi16(odd.0, odd.1));
                let (low, high) =
                    (_mm256_unpacklo_epi16(even, odd), _mm256_unpackhi_epi16(even, odd));
                metrics[2 * half] = _mm256_permute2x128_si256::<0x20>(low, high);
                metrics[2 * half + 1] = _mm256_permute2x128_si256::<0x31>(low, high);
            }
            let mask = |[low, high]: [__m256i; 2]| {
                _mm256_movemask_epi8(_mm256_permute4x64_epi64::<0xd8>(_mm256_packs_epi16(
                    low, high,
                )))
            };
            *row = cast([mask(from_upper[0]), mask(from_upper[1])]);
        }
        for quarter in &mut metrics {
            *quarter = _mm256_sub_epi16(*quarter, common);
        }
    }
    best_state(&cast::<_, [i16; 64]>(metrics))
}
