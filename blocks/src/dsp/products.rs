//! Products of two lists of samples, as far as the shortest list reaches, and of one with sliding weights.

use num_complex::Complex32;

use super::vector::{Vector, on_vectors};

/// The places that whole vectors leave over.
#[inline(always)]
fn rest(lengths: [usize; 3]) -> std::ops::Range<usize> {
    let count = lengths[0].min(lengths[1]).min(lengths[2]);
    count / 4 * 4..count
}

#[inline(always)]
fn fours<'a>(
    a: &'a [Complex32],
    b: &'a [Complex32],
) -> impl Iterator<Item = (&'a [Complex32; 4], &'a [Complex32; 4])> {
    a.as_chunks().0.iter().zip(b.as_chunks().0)
}

#[inline(always)]
fn convolve_whole_run<V: Vector>(
    samples: &[Complex32],
    weights: &[[f32; 2]],
    output: &mut [Complex32; 32],
) {
    let mut sums = [V::all(0.0); 8];
    for (window, [weight, _]) in samples.windows(32).zip(weights) {
        for (index, sum) in sums.iter_mut().enumerate() {
            *sum = *sum + V::at(window, 4 * index) * V::all(*weight);
        }
    }
    for (outputs, sum) in output.as_chunks_mut().0.iter_mut().zip(sums) {
        *outputs = sum.samples();
    }
}

/// Outputs of [`convolve`] that need `VECTORS` vectors, the last of which may overlap the one before.
#[inline(always)]
fn convolve_run<V: Vector, const VECTORS: usize>(
    samples: &[Complex32],
    weights: &[[f32; 2]],
    output: &mut [Complex32],
) {
    let (last, mut sums) = (output.len() - 4, [V::all(0.0); VECTORS]);
    let windows = samples.windows((4 * VECTORS - 4).max(1)).zip(samples[last..].windows(4));
    for ((window, end), [weight, _]) in windows.zip(weights) {
        for (index, sum) in sums.iter_mut().enumerate() {
            let samples =
                if index + 1 < VECTORS { V::at(window, 4 * index) } else { V::at(end, 0) };
            *sum = *sum + samples * V::all(*weight);
        }
    }
    for (index, sum) in sums.into_iter().enumerate() {
        output[last.min(4 * index)..][..4].copy_from_slice(&sum.samples());
    }
}

/// `a` times `b` times `turn`, for use inside a kernel.
#[inline(always)]
pub fn multiply_turned<V: Vector>(
    a: &[Complex32],
    b: &[Complex32],
    turn: Complex32,
    products: &mut [Complex32],
) {
    for (products, (a, b)) in products.as_chunks_mut().0.iter_mut().zip(fours(a, b)) {
        *products = V::of(*a).times(V::of(*b).times(V::of([turn; 4]))).samples();
    }
    for place in rest([a.len(), b.len(), products.len()]) {
        products[place] = a[place] * (b[place] * turn);
    }
}

on_vectors! {
    pub fn multiply(a: &[Complex32], b: &[Complex32], products: &mut [Complex32]) {
        for (products, (a, b)) in products.as_chunks_mut().0.iter_mut().zip(fours(a, b)) {
            *products = V::of(*a).times(V::of(*b)).samples();
        }
        for place in rest([a.len(), b.len(), products.len()]) {
            products[place] = a[place] * b[place];
        }
    }

    /// `a` times the conjugate of `b`, times `scale`.
    pub fn multiply_conjugate(a: &[Complex32], b: &[Complex32], scale: f32, products: &mut [Complex32]) {
        for (products, (a, b)) in products.as_chunks_mut().0.iter_mut().zip(fours(a, b)) {
            *products = (V::of(*a).times(V::of(*b).conj()) * V::all(scale)).samples();
        }
        for place in rest([a.len(), b.len(), products.len()]) {
            products[place] = a[place] * b[place].conj() * scale;
        }
    }

    pub fn add_products(a: &[Complex32], b: &[Complex32], sums: &mut [Complex32]) {
        for (sums, (a, b)) in sums.as_chunks_mut().0.iter_mut().zip(fours(a, b)) {
            *sums = (V::of(*sums) + V::of(*a).times(V::of(*b))).samples();
        }
        for place in rest([a.len(), b.len(), sums.len()]) {
            sums[place] += a[place] * b[place];
        }
    }

    /// Weighs the samples from each start on. Each weight is given twice. The order of the sums is always
    /// that of the weights, so an output does not depend on how many are asked for.
    pub fn convolve(samples: &[Complex32], doubled_weights: &[f32], output: &mut [Complex32]) {
        let weights = doubled_weights.as_chunks::<2>().0;
        if output.len() < 4 {
            for (first, output) in output.iter_mut().enumerate() {
                let terms = samples[first..].iter().zip(weights);
                *output = terms.fold(Complex32::ZERO, |sum, (sample, [weight, _])| sum + sample * weight);
            }
            return;
        }
        // Each sum waits for its last term, so a run takes as many as the registers hold.
        let runs = output.as_chunks_mut::<32>().0;
        let done = 32 * runs.len();
        for (index, run) in runs.iter_mut().enumerate() {
            convolve_whole_run::<V>(&samples[32 * index..], weights, run);
        }
        if done < output.len() {
            let first = done.min(output.len() - 4);
            let (samples, output) = (&samples[first..], &mut output[first..]);
            match output.len().div_ceil(4) {
                8 => convolve_run::<V, 8>(samples, weights, output),
                7 => convolve_run::<V, 7>(samples, weights, output),
                6 => convolve_run::<V, 6>(samples, weights, output),
                5 => convolve_run::<V, 5>(samples, weights, output),
                4 => convolve_run::<V, 4>(samples, weights, output),
                3 => convolve_run::<V, 3>(samples, weights, output),
                2 => convolve_run::<V, 2>(samples, weights, output),
                _ => convolve_run::<V, 1>(samples, weights, output),
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::noise;

    on_vectors! {
        fn turned_on_this_processor(a: &[Complex32], b: &[Complex32], turn: Complex32, products: &mut [Complex32]) {
            multiply_turned::<V>(a, b, turn, products)
        }
    }

    #[test]
    fn every_length_gives_the_products_of_the_obvious_loops() {
        let (a, b, turn) = (noise(80, 1), noise(80, 2), Complex32::new(0.6, -0.8));
        for length in 0..70 {
            let mut found = vec![Complex32::ZERO; length];
            let expected =
                |of: &dyn Fn(usize) -> Complex32| (0..length).map(of).collect::<Vec<_>>();
            multiply_conjugate(&a, &b, 0.3, &mut found);
            assert_eq!(found, expected(&|n| a[n] * b[n].conj() * 0.3));
            turned_on_this_processor(&a, &b, turn, &mut found);
            assert_eq!(found, expected(&|n| a[n] * (b[n] * turn)));
            multiply(&a, &b, &mut found);
            add_products(&a, &a, &mut found);
            assert_eq!(found, expected(&|n| a[n] * b[n] + a[n] * a[n]));
            convolve(&a, &[0.5, 0.5, -0.3, -0.3, 0.1, 0.1], &mut found);
            assert_eq!(found, expected(&|n| a[n] * 0.5 - a[n + 1] * 0.3 + a[n + 2] * 0.1));
        }
    }
}
