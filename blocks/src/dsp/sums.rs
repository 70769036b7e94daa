//! Sums over two lists, in 16 lanes and a fixed order, so they give the same bits on every processor.
//! The compiler does not vectorise these reliably, so there is an AVX kernel beside the plain one.
#![allow(unsafe_code)]

const LANES: usize = 16;
type Vector = [f32; LANES];

/// What is summed: the first list's values; the products; those and the products with each pair of
/// the second list swapped; or the products and the values.
pub const VALUES: u8 = 0;
pub const PRODUCTS: u8 = 1;
pub const CROSSED: u8 = 2;
pub const MOMENTS: u8 = 3;

/// The sums over the even and over the odd places, and then the same for the second terms.
#[inline(always)]
pub fn of<const TERMS: u8>(a: &[f32], b: &[f32]) -> [f32; 4] {
    let length = a.len().min(b.len());
    let (a, b) = (&a[..length], &b[..length]);
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx") {
        // SAFETY: the processor has AVX, which is all that the function needs.
        return unsafe { x86::sums::<TERMS>(a, b) };
    }
    plain::<TERMS>(a, b)
}

/// The last vector of a list that is no whole number of them, and how many of its first lanes were
/// summed already.
#[inline(always)]
fn last_vector(values: &[f32]) -> (Vector, usize) {
    match values.last_chunk() {
        Some(last) => (*last, LANES - values.len() % LANES),
        None => (padded(values), 0),
    }
}

/// Kept apart, so that the kernel is small enough to be inlined.
#[inline(never)]
fn padded(values: &[f32]) -> Vector {
    std::array::from_fn(|lane| values.get(lane).copied().unwrap_or(0.0))
}

fn plain<const TERMS: u8>(a: &[f32], b: &[f32]) -> [f32; 4] {
    let mut sums = [[0.0; LANES]; 2];
    let mut add = |a: &Vector, b: &Vector, from: usize| {
        for lane in from..LANES {
            sums[0][lane] += if TERMS == VALUES { a[lane] } else { a[lane] * b[lane] };
            sums[1][lane] += match TERMS {
                CROSSED => a[lane] * b[lane ^ 1],
                MOMENTS => a[lane],
                _ => 0.0,
            };
        }
    };
    a.as_chunks().0.iter().zip(b.as_chunks().0).for_each(|(a, b)| add(a, b, 0));
    if !a.len().is_multiple_of(LANES) {
        let ((a, from), (b, _)) = (last_vector(a), last_vector(b));
        add(&a, &b, from);
    }
    for width in [8, 4, 2] {
        sums.iter_mut()
            .for_each(|sums| (0..width).for_each(|lane| sums[lane] += sums[lane + width]));
    }
    [sums[0][0], sums[0][1], sums[1][0], sums[1][1]]
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use bytemuck::cast;

    use super::{CROSSED, LANES, MOMENTS, VALUES, Vector, last_vector};

    /// 16 lanes off, then 16 on.
    static MASKS: [[u32; LANES]; 2] = [[0; LANES], [u32::MAX; LANES]];

    #[inline]
    #[target_feature(enable = "avx")]
    pub fn sums<const TERMS: u8>(a: &[f32], b: &[f32]) -> [f32; 4] {
        let (mut straight, mut second) = ([_mm256_setzero_ps(); 2], [_mm256_setzero_ps(); 2]);
        let mut add = |a: Vector, b: Vector, mask: [u32; LANES]| {
            let (a, b, mask): ([__m256; 2], [__m256; 2], [__m256; 2]) =
                (cast(a), cast(b), cast(mask));
            for half in 0..2 {
                let term = if TERMS == VALUES { a[half] } else { _mm256_mul_ps(a[half], b[half]) };
                straight[half] = _mm256_add_ps(straight[half], _mm256_and_ps(term, mask[half]));
                let term = match TERMS {
                    CROSSED => _mm256_mul_ps(a[half], _mm256_permute_ps::<0b1011_0001>(b[half])),
                    MOMENTS => a[half],
                    _ => continue,
                };
                second[half] = _mm256_add_ps(second[half], _mm256_and_ps(term, mask[half]));
            }
        };
        for (a, b) in a.as_chunks().0.iter().zip(b.as_chunks().0) {
            add(*a, *b, [u32::MAX; LANES]);
        }
        if !a.len().is_multiple_of(LANES) {
            let ((a, from), (b, _)) = (last_vector(a), last_vector(b));
            add(
                a,
                b,
                MASKS.as_flattened()[LANES - from..].first_chunk().copied().unwrap_or_default(),
            );
        }
        let quarter = |[low, high]: [__m256; 2]| {
            let half = _mm256_add_ps(low, high);
            _mm_add_ps(_mm256_castps256_ps128(half), _mm256_extractf128_ps::<1>(half))
        };
        let (straight, second) = (quarter(straight), quarter(second));
        cast(_mm_add_ps(_mm_movelh_ps(straight, second), _mm_movehl_ps(second, straight)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::noise;

    #[test]
    fn every_length_gives_the_plain_sums_to_the_bit() {
        let (a, b) = (noise(40, 1), noise(40, 2));
        for length in 0..80 {
            let (a, b) = (&crate::dsp::parts(&a)[..length], &crate::dsp::parts(&b)[..length]);
            assert_eq!(
                [
                    of::<VALUES>(a, b),
                    of::<PRODUCTS>(a, b),
                    of::<CROSSED>(a, b),
                    of::<MOMENTS>(a, b)
                ],
                [
                    plain::<VALUES>(a, b),
                    plain::<PRODUCTS>(a, b),
                    plain::<CROSSED>(a, b),
                    plain::<MOMENTS>(a, b)
                ]
            );
            assert!(
                (crate::dsp::dot(a, b) - a.iter().zip(b).map(|(a, b)| a * b).sum::<f32>()).abs()
                    < 1e-4
            );
        }
    }
}
