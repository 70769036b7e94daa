//! Four complex samples in one vector, for kernels that the compiler does not vectorise well by itself.
//!
//! A kernel is written once, inside [`on_vectors`], and gives the same bits with AVX as without.
#![allow(unsafe_code)]

use std::ops::{Add, Mul};

use bytemuck::cast;
use num_complex::Complex32;

/// `+` and `*` work on each of the eight floats by itself.
pub trait Vector: Copy + Add<Output = Self> + Mul<Output = Self> {
    fn of(samples: [Complex32; 4]) -> Self;
    fn samples(self) -> [Complex32; 4];
    /// Each real part changes places with its imaginary part.
    fn swapped(self) -> Self;
    /// Each float brought within those of `least` and `most`. NaN stays.
    fn clamped(self, least: Self, most: Self) -> Self;
    /// The complex products.
    fn times(self, other: Self) -> Self;
    /// The sum of each vector's four samples.
    fn totals(vectors: [Self; 4]) -> Self;

    #[inline(always)]
    fn all(float: f32) -> Self {
        Self::of([Complex32::new(float, float); 4])
    }

    /// The four samples from `first` on.
    #[inline(always)]
    fn at(samples: &[Complex32], first: usize) -> Self {
        Self::of(samples[first..first + 4].as_chunks().0[0])
    }

    #[inline(always)]
    fn conj(self) -> Self {
        self * Self::of([Complex32::new(1.0, -1.0); 4])
    }
}

/// Defines functions in which `V` is the best [`Vector`] that the processor has. They should hold no
/// closure that uses `V`, since one that is not inlined is compiled without AVX.
macro_rules! on_vectors {
    ($($(#[$attribute:meta])* $visible:vis fn $name:ident($($argument:ident: $type:ty),* $(,)?) $(-> $result:ty)? $body:block)*) => {$(
        $(#[$attribute])*
        #[allow(unsafe_code)]
        $visible fn $name($($argument: $type),*) $(-> $result)? {
            #[inline(always)]
            fn kernel<V: $crate::dsp::vector::Vector>($($argument: $type),*) $(-> $result)? $body

            #[cfg(target_arch = "x86_64")]
            if is_x86_feature_detected!("avx") {
                #[target_feature(enable = "avx")]
                fn with_avx($($argument: $type),*) $(-> $result)? {
                    kernel::<$crate::dsp::vector::Avx>($($argument),*)
                }
                // SAFETY: the processor has AVX, which is all that the function needs.
                return unsafe { with_avx($($argument),*) };
            }
            kernel::<$crate::dsp::vector::Plain>($($argument),*)
        }
    )*};
}
pub(crate) use on_vectors;

#[derive(Clone, Copy)]
pub struct Plain([f32; 8]);

impl Add for Plain {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self(std::array::from_fn(|lane| self.0[lane] + other.0[lane]))
    }
}

impl Mul for Plain {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Self(std::array::from_fn(|lane| self.0[lane] * other.0[lane]))
    }
}

impl Vector for Plain {
    #[inline(always)]
    fn of(samples: [Complex32; 4]) -> Self {
        Self(cast(samples))
    }

    #[inline(always)]
    fn samples(self) -> [Complex32; 4] {
        cast(self.0)
    }

    #[inline(always)]
    fn swapped(self) -> Self {
        Self(std::array::from_fn(|lane| self.0[lane ^ 1]))
    }

    #[inline(always)]
    fn clamped(self, least: Self, most: Self) -> Self {
        Self(std::array::from_fn(|lane| {
            let raised = if least.0[lane] > self.0[lane] { least.0[lane] } else { self.0[lane] };
            if most.0[lane] < raised { most.0[lane] } else { raised }
        }))
    }

    #[inline(always)]
    fn times(self, other: Self) -> Self {
        Self::of(std::array::from_fn(|place| self.samples()[place] * other.samples()[place]))
    }

    #[inline(always)]
    fn totals(vectors: [Self; 4]) -> Self {
        Self::of(vectors.map(Self::samples).map(|[a, b, c, d]| (a + b) + (c + d)))
    }
}

#[cfg(target_arch = "x86_64")]
pub use x86::Avx;

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use super::{Add, Complex32, Mul, Vector, cast};

    /// Only [`on_vectors`] may name it, since that asks the processor for AVX first.
    #[derive(Clone, Copy)]
    pub struct Avx(__m256);

    impl Add for Avx {
        type Output = Self;

        #[inline(always)]
        fn add(self, other: Self) -> Self {
            // SAFETY: this type is used only where the processor has AVX.
            Self(unsafe { _mm256_add_ps(self.0, other.0) })
        }
    }

    impl Mul for Avx {
        type Output = Self;

        #[inline(always)]
        fn mul(self, other: Self) -> Self {
            // SAFETY: this type is used only where the processor has AVX.
            Self(unsafe { _mm256_mul_ps(self.0, other.0) })
        }
    }

    impl Vector for Avx {
        #[inline(always)]
        fn of(samples: [Complex32; 4]) -> Self {
            Self(cast(samples))
        }

        #[inline(always)]
        fn all(float: f32) -> Self {
            // SAFETY: this type is used only where the processor has AVX.
            Self(unsafe { _mm256_set1_ps(float) })
        }

        #[inline(always)]
        fn samples(self) -> [Complex32; 4] {
            cast(self.0)
        }

        #[inline(always)]
        fn swapped(self) -> Self {
            // SAFETY: this type is used only where the processor has AVX.
            Self(unsafe { _mm256_permute_ps::<0b1011_0001>(self.0) })
        }

        #[inline(always)]
        fn clamped(self, least: Self, most: Self) -> Self {
            // SAFETY: this type is used only where the processor has AVX.
            Self(unsafe { _mm256_min_ps(most.0, _mm256_max_ps(least.0, self.0)) })
        }

        #[inline(always)]
        fn times(self, other: Self) -> Self {
            // SAFETY: this type is used only where the processor has AVX.
            unsafe {
                let (re, im) = (_mm256_moveldup_ps(other.0), _mm256_movehdup_ps(other.0));
                Self(_mm256_addsub_ps((self * Self(re)).0, (self.swapped() * Self(im)).0))
            }
        }

        #[inline(always)]
        fn totals([Self(a), Self(b), Self(c), Self(d)]: [Self; 4]) -> Self {
            // SAFETY: this type is used only where the processor has AVX.
            unsafe {
                let ab =
                    _mm256_add_ps(_mm256_shuffle_ps::<0x44>(a, b), _mm256_shuffle_ps::<0xee>(a, b));
                let cd =
                    _mm256_add_ps(_mm256_shuffle_ps::<0x44>(c, d), _mm256_shuffle_ps::<0xee>(c, d));
                Self(_mm256_permute2f128_ps::<0x21>(ab, cd)) + Self(_mm256_blend_ps::<0xf0>(ab, cd))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::noise;

    fn every_operation<V: Vector>(samples: &[Complex32]) -> [[Complex32; 4]; 6] {
        let [a, b, c, d] = [0, 4, 8, 12].map(|first| V::at(samples, first));
        let clamped = a.clamped(V::all(-0.2), V::all(0.4));
        [a + b * V::all(0.3), a.swapped(), a.conj(), a.times(b), V::totals([a, b, c, d]), clamped]
            .map(V::samples)
    }

    on_vectors! {
        fn on_this_processor(samples: &[Complex32]) -> [[Complex32; 4]; 6] {
            every_operation::<V>(samples)
        }
    }

    #[test]
    fn every_operation_gives_the_plain_result_to_the_bit() {
        for x in (0..20).map(|seed| noise(16, seed)) {
            let found = on_this_processor(&x);
            assert_eq!(found, every_operation::<Plain>(&x));
            let total = (x[4] + x[5]) + (x[6] + x[7]);
            let clamped = Complex32::new(x[1].re.clamp(-0.2, 0.4), x[1].im.clamp(-0.2, 0.4));
            let second = [
                x[1] + x[5] * 0.3,
                Complex32::I * x[1].conj(),
                x[1].conj(),
                x[1] * x[5],
                total,
                clamped,
            ];
            assert_eq!(found.map(|samples| samples[1]), second);
        }
    }
}
