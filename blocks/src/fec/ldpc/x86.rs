//! One pass of `batch`'s min-sum in AVX2, which the compiler does not find by itself.
#![allow(unsafe_code)]

use std::arch::x86_64::*;

use bytemuck::cast;

use super::lanes::{Iterate, Lanes};
use super::layered::LARGEST;
use super::matrix::Matrix;

pub fn kernel() -> Option<Iterate> {
    // SAFETY: it is handed out only if the processor has AVX2, which is all that the function needs.
    let kernel: Iterate =
        |matrix, beliefs, messages, begun| unsafe { iterate(matrix, beliefs, messages, begun) };
    is_x86_feature_detected!("avx2").then_some(kernel)
}

#[inline]
#[target_feature(enable = "avx2")]
pub fn scaled(value: __m256i) -> __m256i {
    let less = _mm256_add_epi16(_mm256_srai_epi16::<3>(value), _mm256_srai_epi16::<4>(value));
    _mm256_sub_epi16(value, less)
}

#[target_feature(enable = "avx2")]
fn iterate(matrix: &Matrix, beliefs: &mut [Lanes], mut messages: &mut [Lanes], begun: &Lanes) {
    let (halves, zero) = (|lanes: &Lanes| cast::<_, [__m256i; 2]>(lanes.0), _mm256_setzero_si256());
    let (begun, one) = (halves(begun), _mm256_set1_epi16(1));
    // As an unsigned number, the size of the lowest value is right too.
    let size = |value| _mm256_abs_epi16(value);
    for check in &matrix.checks {
        let own;
        (own, messages) = messages.split_at_mut(check.len());
        let (mut least, mut signs) = ([_mm256_set1_epi16(LARGEST); 2], [zero; 2]);
        let mut second = least;
        for (&bit, message) in check.iter().zip(&mut *own) {
            let (belief, mut told) = (halves(&beliefs[bit as usize]), halves(message));
            for half in 0..2 {
                told[half] =
                    _mm256_subs_epi16(belief[half], _mm256_and_si256(told[half], begun[half]));
                second[half] =
                    _mm256_min_epu16(second[half], _mm256_max_epu16(least[half], size(told[half])));
                least[half] = _mm256_min_epu16(least[half], size(told[half]));
                signs[half] = _mm256_xor_si256(signs[half], told[half]);
            }
            message.0 = cast(told);
        }
        let (usual, for_least) =
            ([scaled(least[0]), scaled(least[1])], [scaled(second[0]), scaled(second[1])]);
        for (&bit, message) in check.iter().zip(own) {
            let (mut told, mut answer) = (halves(message), [zero; 2]);
            for half in 0..2 {
                let magnitude = _mm256_blendv_epi8(
                    usual[half],
                    for_least[half],
                    _mm256_cmpeq_epi16(size(told[half]), least[half]),
                );
                answer[half] = _mm256_sign_epi16(
                    magnitude,
                    _mm256_or_si256(_mm256_xor_si256(signs[half], told[half]), one),
                );
                told[half] = _mm256_adds_epi16(told[half], answer[half]);
            }
            (beliefs[bit as usize].0, message.0) = (cast(told), cast(answer));
        }
    }
}
