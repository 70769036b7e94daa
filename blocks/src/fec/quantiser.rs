//! Soft bits as small integers, for the decoders.

use crate::dsp::{self, vectorised};

/// Scales by the frame's own level, so that the soft bits' unit does not matter.
pub fn quantise(soft: &[f32], largest: f32, rounded: &mut Vec<i16>) {
    if largest == 0.0 {
        rounded.clear();
        return rounded.extend(soft.iter().map(|&x| i16::from(x > 0.0) - i16::from(x < 0.0)));
    }
    let (count, sum) = level(soft);
    let steps = Steps {
        // The finer the steps, the more room is left above the mean.
        scale: largest.powf(0.7) * count / sum.max(1e-30),
        // Bits on faded tones keep their sign. As erasures they would cost a punctured code frames at any SNR.
        least: if largest > 100.0 { 1.0 } else { 0.0 },
        largest,
    };
    rounded.resize(soft.len(), 0);
    #[cfg(target_arch = "x86_64")]
    let done = x86::round(soft, steps, rounded);
    #[cfg(not(target_arch = "x86_64"))]
    let done = 0;
    round_plainly(&soft[done..], steps, &mut rounded[done..]);
}

#[derive(Clone, Copy)]
struct Steps {
    scale: f32,
    least: f32,
    largest: f32,
}

vectorised! {
    /// How many soft bits tell the level, and the sum of their sizes.
    fn level(soft: &[f32]) -> (f32, f32) {
        const RUN: usize = 128;
        let (mut sums, mut count) = ([0.0f32; RUN], 0u32);
        // A fifth of a long frame tells its level well enough.
        for run in soft.chunks(RUN).step_by(if soft.len() < 64 * RUN { 1 } else { 5 }) {
            for (sum, x) in sums.iter_mut().zip(run) {
                // Punctured places, infinities and NaN say nothing about the level.
                let size = if x.abs() < 1e30 { x.abs() } else { 0.0 };
                (*sum, count) = (*sum + size, count.wrapping_add(u32::from(size > 0.0)));
            }
        }
        (count as f32, dsp::total(&sums))
    }
}

fn round_plainly(soft: &[f32], Steps { scale, least, largest }: Steps, rounded: &mut [i16]) {
    for (whole, x) in rounded.iter_mut().zip(soft) {
        let size = (x * scale).abs();
        let bounded = if size > least { size } else { least };
        let bounded = if bounded < largest { bounded } else { largest };
        *whole = dsp::nearest_small_integer(if size > 0.0 { bounded.copysign(*x) } else { 0.0 });
    }
}

/// Half of the work is done on 16-bit numbers, which the compiler does not find by itself.
#[cfg(target_arch = "x86_64")]
#[allow(unsafe_code)]
mod x86 {
    use std::arch::x86_64::*;

    use bytemuck::cast;

    use super::Steps;

    /// Returns how many it has rounded. Without AVX2 it does nothing.
    pub fn round(soft: &[f32], steps: Steps, rounded: &mut [i16]) -> usize {
        if is_x86_feature_detected!("avx2") {
            // SAFETY: the processor has AVX2, which is all that the function needs.
            return unsafe { round_avx2(soft, steps, rounded) };
        }
        0
    }

    #[target_feature(enable = "avx2")]
    fn round_avx2(soft: &[f32], steps: Steps, rounded: &mut [i16]) -> usize {
        let (scale, largest) = (_mm256_set1_ps(steps.scale), _mm256_set1_ps(steps.largest));
        let least = _mm256_set1_epi16(steps.least as i16);
        // The maximum makes 0 of NaN.
        let size = |soft| {
            let size = _mm256_andnot_ps(_mm256_set1_ps(-0.0), _mm256_mul_ps(soft, scale));
            _mm256_min_ps(_mm256_max_ps(size, _mm256_setzero_ps()), largest)
        };
        for (rounded, soft) in rounded.as_chunks_mut().0.iter_mut().zip(soft.as_chunks::<16>().0) {
            let [early, late]: [__m256; 2] = cast(*soft);
            let sizes = [size(early), size(late)];
            // Packing a float's bits keeps its sign, and whether it is 0.
            let floor = _mm256_min_epi16(_mm256_packs_epi32(cast(sizes[0]), cast(sizes[1])), least);
            let whole =
                _mm256_packs_epi32(_mm256_cvtps_epi32(sizes[0]), _mm256_cvtps_epi32(sizes[1]));
            let signs = _mm256_packs_epi32(cast(early), cast(late));
            let signed = _mm256_sign_epi16(_mm256_max_epi16(whole, floor), signs);
            *rounded = cast::<_, [i16; 16]>(_mm256_permute4x64_epi64::<0b1101_1000>(signed));
        }
        soft.len() / 16 * 16
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::noise;

    #[test]
    fn the_vector_kernel_rounds_as_the_plain_one() {
        let mut soft = dsp::parts(&noise(500, 1)).to_vec();
        let odd = [0.0, 1e-44, 1e-9, 1e31, f32::INFINITY, f32::NAN];
        soft.splice(3..3, odd.into_iter().flat_map(|odd| [odd, -odd]));
        for (largest, least) in [(7.0f32, 0.0), (127.0, 1.0), (511.0, 1.0)] {
            let ((count, sum), mut found) = (level(&soft), Vec::new());
            quantise(&soft, largest, &mut found);
            let (scale, mut plain) = (largest.powf(0.7) * count / sum, vec![0; soft.len()]);
            round_plainly(&soft, Steps { scale, least, largest }, &mut plain);
            assert_eq!(found, plain);
        }
    }
}
