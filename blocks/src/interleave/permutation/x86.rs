//! Permutes eight blocks of floats at once, in AVX. With the blocks in the lanes, an item of each moves
//! by one load.
#![allow(unsafe_code)]

use std::arch::x86_64::*;

use bytemuck::cast;

pub const BLOCKS: usize = 8;

/// Returns how many items it has permuted, in whole eights of blocks. Without AVX it does nothing.
pub fn permute(
    sources: &[u32],
    input: &[f32],
    across: &mut Vec<[f32; BLOCKS]>,
    output: &mut [f32],
) -> usize {
    if sources.len() >= 8
        && input.len() >= BLOCKS * sources.len()
        && is_x86_feature_detected!("avx")
    {
        across.resize(sources.len(), [0.0; BLOCKS]);
        // SAFETY: the processor has AVX, which is all that the function needs.
        return unsafe { permute_avx(sources, input, across, output) };
    }
    0
}

/// Transposes each half of four vectors.
#[inline]
#[target_feature(enable = "avx")]
fn transposed([a, b, c, d]: [__m256; 4]) -> [__m256; 4] {
    let (ab, cd) = (
        [_mm256_shuffle_ps::<0x44>(a, b), _mm256_shuffle_ps::<0xee>(a, b)],
        [_mm256_shuffle_ps::<0x44>(c, d), _mm256_shuffle_ps::<0xee>(c, d)],
    );
    [
        _mm256_shuffle_ps::<0x88>(ab[0], cd[0]),
        _mm256_shuffle_ps::<0xdd>(ab[0], cd[0]),
        _mm256_shuffle_ps::<0x88>(ab[1], cd[1]),
        _mm256_shuffle_ps::<0xdd>(ab[1], cd[1]),
    ]
}

#[target_feature(enable = "avx")]
fn permute_avx(
    sources: &[u32],
    input: &[f32],
    across: &mut [[f32; BLOCKS]],
    output: &mut [f32],
) -> usize {
    let length = sources.len();
    // The last eight items overlap those before.
    let firsts = (0..length.div_ceil(8)).map(|eight| (8 * eight).min(length - 8));
    let groups = input.chunks_exact(BLOCKS * length).zip(output.chunks_exact_mut(BLOCKS * length));
    for (input, output) in groups {
        for first in firsts.clone() {
            for (first, items) in
                [first, first + 4].into_iter().zip(across[first..first + 8].as_chunks_mut::<4>().0)
            {
                // SAFETY: there are eight whole blocks, and `first` leaves four items of each.
                let pair = |block: usize| unsafe {
                    let low = input.as_ptr().add(block * length + first);
                    _mm256_loadu2_m128(low.add(4 * length), low)
                };
                *items = cast(transposed([pair(0), pair(1), pair(2), pair(3)]));
            }
        }
        for first in firsts.clone() {
            let sources = &sources[first..first + 8];
            let items: [&[f32; BLOCKS]; 8] =
                std::array::from_fn(|item| &across[sources[item] as usize]);
            for half in [0, 4] {
                let pair = |item: usize| {
                    let of = |item: usize| cast(items[item].as_chunks::<4>().0[half / 4]);
                    _mm256_set_m128(of(item + 4), of(item))
                };
                for (block, items) in (half..).zip(transposed([pair(0), pair(1), pair(2), pair(3)]))
                {
                    // SAFETY: there are eight whole blocks, and `first` leaves eight items of each.
                    unsafe {
                        _mm256_storeu_ps(output.as_mut_ptr().add(block * length + first), items)
                    };
                }
            }
        }
    }
    input.len().min(output.len()) / (BLOCKS * length) * BLOCKS * length
}
