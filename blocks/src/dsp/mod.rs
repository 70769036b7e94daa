//! Arithmetic on slices of samples, written so that the compiler can vectorise it.
//!
//! Kernels use plain loops: an iterator's own method may be left outside the function that is
//! compiled for each instruction set.

pub mod designs;
pub mod kalman;
pub mod matrix;
mod products;
mod recycler;
mod sums;
pub mod transform;
pub mod vector;

use num_complex::Complex32;

pub use self::products::{add_products, convolve, multiply, multiply_conjugate, multiply_turned};
pub use self::recycler::Recycler;

/// Compiles a function once for each instruction set, to be chosen at run time.
macro_rules! vectorised {
    ($($function:item)*) => {$(
        #[multiversion::multiversion(targets(
            "x86_64+avx512f+avx512bw+avx512dq+avx512vl",
            "x86_64+avx2+fma",
        ))]
        $function
    )*};
}
pub(crate) use vectorised;

/// The samples as alternating real and imaginary parts.
#[inline(always)]
pub fn parts(samples: &[Complex32]) -> &[f32] {
    bytemuck::cast_slice(samples)
}

#[inline(always)]
pub fn parts_mut(samples: &mut [Complex32]) -> &mut [f32] {
    bytemuck::cast_slice_mut(samples)
}

/// Real or complex samples as plain floats.
pub fn floats<T: bytemuck::Pod>(samples: &[T]) -> &[f32] {
    bytemuck::cast_slice(samples)
}

pub fn floats_mut<T: bytemuck::Pod>(samples: &mut [T]) -> &mut [f32] {
    bytemuck::cast_slice_mut(samples)
}

/// As `extend_from_slice`, which copies arrays by `memcpy` but `Complex32` by a slower loop.
pub fn append(output: &mut Vec<Complex32>, samples: &[Complex32]) {
    phyflow_runtime::Storable::append(output, samples);
}

/// Samples that stay in the fastest cache from one short pass to the next.
pub const CACHED: usize = 1024;

/// Lengthens `output` by `count` samples, and gives those to be written.
#[inline(always)]
pub fn room(output: &mut Vec<Complex32>, count: usize) -> &mut [Complex32] {
    let done = output.len();
    output.resize(done + count, Complex32::ZERO);
    &mut output[done..]
}

/// The largest of `values` that are not negative, and its first place. NaN counts as 0.
#[inline(always)]
pub fn peak(values: &[f32]) -> (usize, f32) {
    // Such floats are in the order of their bits, and a maximum of integers may be taken in any order.
    let order = |value: f32| if value > 0.0 { value.to_bits() } else { 0 };
    let mut most = 0;
    for value in values {
        most = most.max(order(*value));
    }
    let mut first = 0;
    for run in values.as_chunks::<16>().0 {
        let mut is_here = false;
        for value in run {
            is_here |= order(*value) == most;
        }
        if is_here {
            break;
        }
        first += run.len();
    }
    let within = values[first..].iter().position(|value| order(*value) == most);
    (first + within.unwrap_or(0), f32::from_bits(most))
}

#[inline(always)]
pub fn dot(a: &[f32], b: &[f32]) -> f32 {
    let [even, odd, ..] = sums::of::<{ sums::PRODUCTS }>(a, b);
    even + odd
}

/// The sum of the samples times real weights, each of which is given twice.
#[inline(always)]
pub fn weigh(samples: &[Complex32], doubled_weights: &[f32]) -> Complex32 {
    let [re, im, ..] = sums::of::<{ sums::PRODUCTS }>(parts(samples), doubled_weights);
    Complex32::new(re, im)
}

#[inline(always)]
pub fn sum(samples: &[Complex32]) -> Complex32 {
    let [re, im, ..] = sums::of::<{ sums::VALUES }>(parts(samples), parts(samples));
    Complex32::new(re, im)
}

#[inline(always)]
pub fn total(values: &[f32]) -> f32 {
    let [even, odd, ..] = sums::of::<{ sums::VALUES }>(values, values);
    even + odd
}

#[inline(always)]
pub fn energy(samples: &[Complex32]) -> f32 {
    dot(parts(samples), parts(samples))
}

/// Their [`sum`] and their [`energy`], in one pass.
#[inline(always)]
pub fn moments(samples: &[Complex32]) -> (Complex32, f32) {
    let [even, odd, re, im] = sums::of::<{ sums::MOMENTS }>(parts(samples), parts(samples));
    (Complex32::new(re, im), even + odd)
}

/// The sum of `a` times the conjugate of `b`.
#[inline(always)]
pub fn correlate(a: &[Complex32], b: &[Complex32]) -> Complex32 {
    let [re_re, im_im, re_im, im_re] = sums::of::<{ sums::CROSSED }>(parts(a), parts(b));
    Complex32::new(re_re + im_im, im_re - re_im)
}

/// Adding 1.5 x 2^23 pushes the fraction out of an `f32`.
pub const SHIFT: f32 = 12_582_912.0;

/// The nearest whole number, for magnitudes below 2^22.
#[inline(always)]
pub fn nearest_whole(x: f32) -> f32 {
    (x + SHIFT) - SHIFT
}

/// The nearest whole number, for magnitudes below 2^15.
#[inline(always)]
pub fn nearest_small_integer(x: f32) -> i16 {
    (x + SHIFT).to_bits() as i16
}

/// exp(2 pi j turns), to about 1e-6 and without a branch.
#[inline(always)]
pub fn cis_turns(turns: f32) -> Complex32 {
    // Taylor series of half the angle, then the double-angle formulas. Terms are paired, so that few
    // operations wait for each other.
    let x = (turns - nearest_whole(turns)) * std::f32::consts::PI;
    let q = x * x;
    let series = |[a, b, c, d, e, f]: [f32; 6]| {
        (a + b * q) + (c + d * q) * (q * q) + (e + f * q) * ((q * q) * (q * q))
    };
    let sin = x * series([
        1.0,
        -1.0 / 6.0,
        1.0 / 120.0,
        -1.0 / 5040.0,
        1.0 / 362_880.0,
        -1.0 / 39_916_800.0,
    ]);
    let cos = series([1.0, -0.5, 1.0 / 24.0, -1.0 / 720.0, 1.0 / 40_320.0, -1.0 / 3_628_800.0]);
    Complex32::new(cos * cos - sin * sin, 2.0 * sin * cos)
}

vectorised! {
    /// The energy of `span` samples from each start that has more after them. It has a floor, so
    /// that rounding in a transform cannot pass for a match in a silent stretch.
    pub fn sliding_energies(samples: &[Complex32], span: usize, energies: &mut Vec<f32>) {
        energies.resize(samples.len(), 0.0);
        for (power, sample) in energies.iter_mut().zip(samples) {
            *power = sample.norm_sqr();
        }
        // The sums are wide, so that a strong burst leaves no rounding behind to hide a weak one.
        let (mut sums, least) = ([0.0; 8], 1e-10 * total(energies) + 1e-30);
        let (eights, rest) = energies[..span].as_chunks::<8>();
        for powers in eights.iter().chain([&std::array::from_fn(|place| rest.get(place).copied().unwrap_or(0.0))]) {
            for (sum, power) in sums.iter_mut().zip(powers) {
                *sum += f64::from(*power);
            }
        }
        let (mut sum, starts) = (sums.iter().sum::<f64>(), samples.len() - span);
        energies.resize(samples.len() + 8, 0.0);
        // Only the sum from run to run must wait for the one before.
        for first in (0..starts).step_by(8) {
            let (leaving, entering) = (&energies[first..first + 8], &energies[first + span..first + span + 8]);
            let (mut run, mut within) = ([0.0; 8], 0.0);
            for place in 0..8 {
                let energy = (sum + within) as f32;
                run[place] = if energy > least { energy } else { least };
                within += f64::from(entering[place]) - f64::from(leaving[place]);
            }
            energies[first..first + 8].copy_from_slice(&run);
            sum += within;
        }
        energies.truncate(starts);
    }
}

/// sin(pi x) / (pi x)
pub fn sinc(x: f64) -> f64 {
    let angle = std::f64::consts::PI * x;
    if angle.abs() < 1e-9 { 1.0 } else { angle.sin() / angle }
}

/// The samples of `first..first + count` that `start..start + length` covers: their places in the two.
#[doc(hidden)]
pub fn overlap(first: i64, count: usize, start: i64, length: usize) -> [std::ops::Range<usize>; 2] {
    let (from, to) = (first.max(start), (first + count as i64).min(start + length as i64));
    [first, start]
        .map(|own| if from < to { (from - own) as usize..(to - own) as usize } else { 0..0 })
}

pub fn decibels(power: f64) -> f64 {
    10.0 * power.max(1e-30).log10()
}

pub fn from_decibels(level: f64) -> f64 {
    10f64.powf(level / 10.0)
}

/// Where the parabola through three equally spaced values peaks, from the middle one.
pub fn peak_offset(before: f32, peak: f32, after: f32) -> f32 {
    let curvature = before - 2.0 * peak + after;
    if curvature < 0.0 { (0.5 * (before - after) / curvature).clamp(-0.5, 0.5) } else { 0.0 }
}

/// Solves `matrix` x = `vector` in place, for a positive definite matrix in row order.
pub fn solve_positive_definite(matrix: &mut [f64], vector: &mut [f64]) {
    eliminate(matrix, vector.len());
    solve_eliminated(matrix, vector);
}

/// Gaussian elimination of a symmetric matrix, of which only the upper half is read and changed.
pub fn eliminate(matrix: &mut [f64], size: usize) {
    for pivot in 0..size {
        let (done, rest) = matrix.split_at_mut((pivot + 1) * size);
        let pivot_row = &done[pivot * size..];
        let scale = pivot_row[pivot].recip();
        for (row, cells) in (pivot + 1..).zip(rest.chunks_exact_mut(size)) {
            let factor = pivot_row[row] * scale;
            cells[row..]
                .iter_mut()
                .zip(&pivot_row[row..])
                .for_each(|(cell, above)| *cell -= factor * above);
        }
    }
}

pub fn solve_eliminated(matrix: &[f64], vector: &mut [f64]) {
    let size = vector.len();
    let rows = matrix.chunks_exact(size.max(1)).enumerate();
    for (pivot, row) in rows.clone() {
        let factor = vector[pivot] / row[pivot];
        let later = vector[pivot + 1..].iter_mut().zip(&row[pivot + 1..]);
        later.for_each(|(value, cell)| *value -= factor * cell);
    }
    for (pivot, row) in rows.rev() {
        let known: f64 =
            vector.iter().zip(row).skip(pivot + 1).map(|(value, cell)| value * cell).sum();
        vector[pivot] = (vector[pivot] - known) / row[pivot];
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::noise;

    #[test]
    fn sums_agree_with_the_obvious_loops() {
        for length in [0, 1, 7, 8, 9, 100] {
            let (a, b) = (noise(length, 1), noise(length, 2));
            let expected: Complex32 = a.iter().zip(&b).map(|(a, b)| a * b.conj()).sum();
            assert!((correlate(&a, &b) - expected).norm() < 1e-4);
            assert_eq!(moments(&a), (sum(&a), energy(&a)));
            assert!((sum(&a) - a.iter().sum::<Complex32>()).norm() < 1e-4);
            assert!((energy(&a) - a.iter().map(Complex32::norm_sqr).sum::<f32>()).abs() < 1e-4);
        }
    }

    #[test]
    fn sliding_energies_stay_exact_after_a_strong_burst() {
        let (mut samples, mut energies) = (noise(500, 1), Vec::new());
        samples[..100].iter_mut().for_each(|sample| *sample *= 1e4);
        for span in [5, 64, 131] {
            sliding_energies(&samples, span, &mut energies);
            assert_eq!(energies.len(), 500 - span);
            let is_exact = |(found, window): (&f32, &[Complex32])| {
                (found / energy(window).max(1e-10 * energy(&samples)) - 1.0).abs() < 1e-4
            };
            assert!(energies.iter().zip(samples.windows(span)).all(is_exact));
        }
    }

    #[test]
    fn the_fast_exponential_is_accurate() {
        for step in -3000..3000 {
            let turns = step as f32 / 1024.0;
            let exact = num_complex::Complex64::cis(std::f64::consts::TAU * f64::from(turns));
            let fast = cis_turns(turns);
            assert!((f64::from(fast.re) - exact.re).hypot(f64::from(fast.im) - exact.im) < 2e-6);
        }
    }

    #[test]
    fn a_small_system_is_solved() {
        let mut vector = [6.0, 9.0, 8.0];
        solve_positive_definite(&mut [4.0, 1.0, 0.0, 1.0, 2.5, 1.0, 0.0, 1.0, 2.0], &mut vector);
        assert!(
            vector.iter().zip([1.0, 2.0, 3.0]).all(|(found, exact)| (found - exact).abs() < 1e-12)
        );
    }
}
