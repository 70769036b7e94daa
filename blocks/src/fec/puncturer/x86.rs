//! Puncturing and depuncturing in AVX2. The compiler does not turn a table of places into a permutation of lanes.
#![allow(unsafe_code)]

use std::arch::x86_64::*;
use std::mem::MaybeUninit;

use bytemuck::cast;

/// For each half of each octet of a pattern, the bytes of soft bits that its places take, or -1 for none.
static SOURCES: [[i8; 32]; 256] = {
    let (mut sources, mut index) = ([[-1; 32]; 256], 0usize);
    while index < 32 * 256 {
        let (octet, byte) = (index / 32, index % 32);
        let (half, place) = (octet >> (byte / 16 * 4), byte % 16 / 4);
        if half >> place & 1 == 1 {
            sources[octet][byte] = 4 * (half % (1 << place)).count_ones() as i8 + byte as i8 % 4;
        }
        index += 1;
    }
    sources
};

/// For each octet of a pattern, the places that are sent.
static SENT: [[u8; 8]; 256] = {
    let (mut sent, mut index) = ([[0; 8]; 256], 0usize);
    while index < 8 * 256 {
        let (octet, place) = (index / 8, index % 8);
        sent[octet][(octet % (1 << place)).count_ones() as usize] = place as u8;
        index += 1;
    }
    sent
};

fn is_supported() -> bool {
    is_x86_feature_detected!("avx2") && is_x86_feature_detected!("popcnt")
}

/// Appends what is sent of the bits that fill the repeating `octets` wholly, and returns how many those
/// are. Without AVX2 it does nothing.
pub fn thin_out(octets: &[u8], input: &[u8], output: &mut Vec<u8>) -> usize {
    // SAFETY: the processor has both features that the function needs.
    if is_supported() { unsafe { thin_out_avx2(octets, input, output) } } else { 0 }
}

#[target_feature(enable = "avx2,popcnt")]
fn thin_out_avx2(octets: &[u8], input: &[u8], output: &mut Vec<u8>) -> usize {
    let (mut filled, periods) = (output.len(), input.as_chunks::<8>().0.chunks_exact(octets.len()));
    let taken = 8 * octets.len() * periods.len();
    output.resize(filled + taken, 0);
    let room = &mut output[..];
    for period in periods {
        for (bits, octet) in period.iter().zip(octets) {
            let [bits, places] =
                [bits, &SENT[usize::from(*octet)]].map(|bytes| i64::from_le_bytes(*bytes));
            let sent = _mm_shuffle_epi8(_mm_cvtsi64_si128(bits), _mm_cvtsi64_si128(places));
            room[filled..filled + 8].copy_from_slice(&_mm_cvtsi128_si64(sent).to_le_bytes());
            filled += octet.count_ones() as usize;
        }
    }
    output.truncate(filled);
    taken
}

/// Appends eight places for each of the repeating `octets`, while eight soft bits are left and `output`
/// has room. Without AVX2 it does nothing.
pub fn spread(octets: &[u8], input: &[f32], output: &mut Vec<f32>) {
    if is_supported() {
        // SAFETY: the processor has both features that the function needs, which has filled so many.
        unsafe {
            let filled = spread_avx2(octets, input, output.spare_capacity_mut());
            output.set_len(output.len() + filled);
        }
    }
}

#[target_feature(enable = "avx2,popcnt")]
fn spread_avx2(octets: &[u8], input: &[f32], output: &mut [MaybeUninit<f32>]) -> usize {
    let (mut taken, mut filled) = (0, 0);
    for period in output.as_chunks_mut::<8>().0.chunks_mut(octets.len()) {
        for (done, (places, octet)) in period.iter_mut().zip(octets).enumerate() {
            let Some(soft) = input.get(taken..taken + 8) else { return filled + 8 * done };
            let late = &soft[(octet & 15).count_ones() as usize..];
            let [early, late] = [soft, late].map(|soft| cast(soft.as_chunks::<4>().0[0]));
            let sources = cast(SOURCES[usize::from(*octet)]);
            let placed: [f32; 8] =
                cast(_mm256_shuffle_epi8(_mm256_set_m128i(late, early), sources));
            *places = placed.map(MaybeUninit::new);
            taken += octet.count_ones() as usize;
        }
        filled += 8 * period.len();
    }
    filled
}
